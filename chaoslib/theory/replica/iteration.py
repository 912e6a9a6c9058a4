"""The paper's Algorithm 1: a damped Monte Carlo iteration of the zero-temperature equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ..._runtime import interrupt
from ..._runtime.jit import kernel, vector_kernel
from ...activation import Activation
from ...activation.kernels import fill_rates
from ...checks import Array
from ...plasticity import Rule
from ...results import Result
from ..model import Model
from ..static_roots import spread
from .neuron import cost

_START = {"q": 0.5, "chi": 1.0, "r": 0.1, "q_hat": 0.1, "chi_hat": 0.0}
_GOLDEN = (math.sqrt(5) - 1) / 2
_CHUNK = 4000
_WINDOW = 10


@dataclass(frozen=True, repr=False)
class Iteration(Result):
    """The outcome of Algorithm 1.

    Attributes
    ----------
    q, chi, r, q_hat, chi_hat, r_hat : float
        The last iterate. It solves the equations only if `converged`.
    converged : bool
        Whether every parameter has stopped drifting.
    reason : str
        Why the iteration ended.
    sweeps : int
        Number of updates made.
    history : dict of ndarray
        Each parameter by name. Entry i is its value after i sweeps.
    """

    q: float
    chi: float
    r: float
    q_hat: float
    chi_hat: float
    r_hat: float
    converged: bool
    reason: str
    sweeps: int
    history: dict[str, Array] = field(repr=False)


#: c, a, ρ and the activation: what all neurons share.
Shared = tuple[float, float, float, int]


@vector_kernel
def _golden_sections(brackets: Array, shared: Shared) -> Array:
    """Return the maximiser of pull φ − f in each bracket, and the maximum.

    The brackets narrow side by side, so that the inner loops vectorise.
    """
    lows, highs, pulls, fields = brackets[0], brackets[1], brackets[2], brackets[3]
    c, a, rho, activation = shared
    found, trials, rates = np.empty((2, len(lows))), np.empty(len(lows)), np.empty(len(lows))
    bests, tops = found[0], found[1]
    for i in range(len(lows)):
        bests[i] = highs[i] - _GOLDEN * (highs[i] - lows[i])
        trials[i] = lows[i] + highs[i] - bests[i]
    fill_rates(bests, rates, activation)
    for i in range(len(lows)):
        tops[i] = pulls[i] * rates[i] - cost(bests[i], rates[i], (fields[i], c, a, rho, 0))
    for _ in range(26):
        fill_rates(trials, rates, activation)
        for i in range(len(lows)):
            low, high, best, top, trial = lows[i], highs[i], bests[i], tops[i], trials[i]
            value = pulls[i] * rates[i] - cost(trial, rates[i], (fields[i], c, a, rho, 0))
            best, other = (trial, best) if value > top else (best, trial)
            bests[i], tops[i] = best, value if value > top else top
            low, high = (other, high) if other < best else (low, other)
            lows[i], highs[i], trials[i] = low, high, low + high - best
    return found


@kernel
def _peaks(pulls: Array, fields: Array, shared: Shared, grid: Array) -> Array:
    """Return the sample and the grid point of every peak that the grid shows."""
    rates, levers, costs = np.empty(len(grid)), np.empty(len(grid)), np.empty(len(grid))
    c, a, rho, activation = shared
    fill_rates(grid, rates, activation)
    for j in range(len(grid)):
        levers[j] = grid[j] - c * rates[j]
        costs[j] = cost(grid[j], rates[j], (0.0, c, a, rho, activation))
    found, count = np.empty((2, len(pulls) * (len(grid) // 2)), np.int32), 0
    heights = np.empty(len(grid))
    for i in range(len(pulls)):
        for j in range(len(grid)):
            heights[j] = pulls[i] * rates[j] + fields[i] * levers[j] - costs[j]
        for j in range(1, len(grid) - 1):
            if heights[j - 1] <= heights[j] > heights[j + 1]:
                found[0, count], found[1, count] = i, j
                count += 1
    return found[:, :count]


@kernel
def _keep_highest(owners: Array, places: Array, tops: Array, x: Array) -> None:
    top = -math.inf
    for i in range(len(owners)):
        if i == 0 or owners[i] != owners[i - 1] or tops[i] > top:
            x[owners[i]], top = places[i], tops[i]


def _maximisers(pulls: Array, fields: Array, shared: Shared, grid: Array) -> Array:
    """Return x* and φ(x*) for each sample."""
    owners, nodes = _peaks(pulls, fields, shared, grid)
    brackets = np.array([grid[nodes - 1], grid[nodes + 1], pulls[owners], fields[owners]])
    found = np.zeros((2, len(pulls)))
    places, tops = _golden_sections(brackets, shared)
    _keep_highest(owners, places, tops, found[0])
    fill_rates(found[0], found[1], shared[3])
    return found


def _right_hand_sides(
    state: Array, g: float, model: Model, eta: float, samples: int, random: np.random.Generator
) -> Array:
    q, chi, _, q_hat, chi_hat, r_hat = state.tolist()
    sigma2, s, noise = 1 + g * g * chi, spread(q, g, model), math.sqrt(2 * q_hat)
    a, b = sigma2 * chi_hat, sigma2 * noise
    reach = 7 * s + abs(model.h) * q + abs(r_hat) + math.sqrt(28 * b + abs(a)) + 1
    core = min(0.5, 5 * (s + b) + 1e-100)  # Keeps the grid fine where a fading state lives.
    grid = core * np.sinh(np.linspace(-1, 1, 81) * math.asinh(reach / core))
    sums = np.zeros(6)
    for done in range(0, samples, _CHUNK):
        interrupt.poll()
        u, v = random.standard_normal((2, min(_CHUNK, samples - done)))
        fields = s * v + model.h * q
        x, phi = _maximisers(b * u, fields, (r_hat, a, eta * sigma2, model.phi.table), grid)
        xi = fields + r_hat * phi - x
        sums += [term.sum() for term in (phi * phi, u * phi, xi * xi, xi * phi, xi * v, xi)]
    phi2, u_phi, xi2, xi_phi, xi_v, xi_mean = (sums / samples).tolist()
    growth = (g * g + 2 * model.delta**2 * q) / (2 * s)
    new_chi_hat = 2 * model.kappa * state[2] - 2 * (growth * xi_v + model.h * xi_mean) / sigma2
    new_q_hat = g * g * xi2 / (2 * sigma2 * sigma2)
    return np.array(
        [phi2, u_phi / noise, -xi_phi / sigma2, new_q_hat, new_chi_hat, model.kappa * q]
    )


def _first_iterate(start: Any, model: Model) -> Array:
    if isinstance(start, Iteration):
        start = {name: getattr(start, name) for name in (*_START, "r_hat")}
    if not isinstance(start, Mapping):
        raise TypeError(f"start must be an Iteration or a dict, got {start!r}")
    for name in start:
        checks.choice("a key of start", name, (*_START, "r_hat"))
    if "q" in start:
        checks.real("start['q']", start["q"], 0, model.unit_of("q"), above=True)
    values = _START | {
        name: checks.real(f"start[{name!r}]", v) / model.unit_of(name) for name, v in start.items()
    }
    checks.real("start['q_hat']", values["q_hat"], 0, above=True)
    checks.real("start['chi']", values["chi"], 0)
    values.setdefault("r_hat", model.kappa * values["q"])
    return np.array(list(values.values()))


def _settled(history: list[Array], tol: float) -> bool:
    if len(history) <= 2 * _WINDOW:
        return False
    drift = np.mean(history[-_WINDOW:], 0) - np.mean(history[-2 * _WINDOW : -_WINDOW], 0)
    # A growing χ can hover for a while by luck, so it must also be level over half of the run.
    quarter = max(len(history) // 4, _WINDOW)
    chi = np.array(history[-2 * quarter :])[:, 1]
    level = abs(chi[quarter:].mean() / chi[:quarter].mean() - 1) < 0.05
    return bool(np.abs(drift).max() / _WINDOW < tol and level and chi.std() < 0.1 * chi.mean())


def iterate_saddle(
    g: float,
    rule: Rule | None = None,
    samples: int = 100_000,
    damping: float = 0.2,
    tol: float = 1e-3,
    seed: int = 0,
    *,
    eta: float = 0.0,
    max_sweeps: int = 200,
    start: Iteration | Mapping[str, float] | None = None,
    activation: str | Activation = "tanh",
) -> Iteration:
    r"""Run Algorithm 1 of the paper.

    Each sweep draws fresh Gaussian pairs (u, v), finds :math:`x^*` for each by golden-section
    search of every peak of :math:`\mathcal H_0`, and updates the order parameters by

    .. math:: \mathcal O_{t+1} = \alpha\, \mathcal O_t + (1 - \alpha) F(\mathcal O_t).

    In the chaotic phase χ grows without bound, so there is no fixed point: use `solve`. Because one
    noisy step can be small by luck, the paper's test :math:`|\Delta \mathcal O| <` `tol` is applied
    to the drift per sweep over the last 20 sweeps, and χ must have stayed within 5% over the
    second half of the run.

    Parameters
    ----------
    g : float
        Synaptic gain, above zero.
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    samples : int
        Pairs (u, v) in each sweep.
    damping : float
        The weight α of the old value, in [0, 1).
    tol : float
        Largest drift per sweep that counts as converged.
    seed : int
        Seed of the samples.
    eta : float
        Weight of the penalty :math:`\eta \|x\|^2`.
    max_sweeps : int
        The iteration stops here, with ``converged=False``.
    start : Iteration or dict, optional
        A warm start: an earlier result, or some of q, chi, r, q_hat, chi_hat and r_hat.
        The default is q = 0.5, χ = 1, r = q̂ = 0.1 and χ̂ = 0.
    activation : str or Activation
        As in `solve`.

    Returns
    -------
    Iteration

    Examples
    --------
    >>> run = cl.iterate_saddle(1.5, samples=5000, max_sweeps=40)
    >>> run.converged, bool(run.history["chi"][40] > run.history["chi"][20])
    (False, True)
    """
    g, model = checks.real("g", g, 0, above=True), Model.of(rule, activation)
    eta, tol = checks.parameter("eta", eta), checks.real("tol", tol, 0, above=True)
    samples = checks.integer("samples", samples, 1)
    max_sweeps = checks.integer("max_sweeps", max_sweeps, 1)
    if (damping := checks.real("damping", damping, 0, 1)) == 1:
        raise ValueError("damping must be >= 0 and < 1, got 1")
    random = np.random.default_rng(checks.parameter("seed", seed))
    history = [_first_iterate({} if start is None else start, model)]
    reason = "reached max_sweeps while still drifting"
    while len(history) <= max_sweeps:
        new = _right_hand_sides(history[-1], g, model, eta, samples, random)
        new = damping * history[-1] + (1 - damping) * new
        if not (np.isfinite(new).all() and 0 <= new[1] < 1e100 and min(new[0], new[3]) > 1e-250):
            reason = "the next iterate has q or q_hat at zero, or chi negative or infinite"
            break
        history.append(new)
        if _settled(history, tol):
            reason = "converged"
            break
    names = *_START, "r_hat"
    columns = {name: np.array(history)[:, i] * model.unit_of(name) for i, name in enumerate(names)}
    last: dict[str, Any] = {name: float(column[-1]) for name, column in columns.items()}
    return Iteration(
        **last,
        converged=reason == "converged",
        reason=reason,
        sweeps=len(history) - 1,
        history=columns,
    )
