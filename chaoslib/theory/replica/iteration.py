"""The paper's Algorithm 1: a damped Monte Carlo iteration of the zero-temperature equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import checks
from ..._runtime import interrupt
from ..._runtime.jit import kernel, vector_kernel
from ...activation import compiled_rate
from ...checks import Array
from ...plasticity import Rule, as_rule
from ...results import Result
from ..static import spread
from .neuron import Neuron, cost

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


@vector_kernel
def _height(x: float, pull: float, neuron: Neuron) -> float:
    phi = compiled_rate(x)
    return pull * phi - cost(x, phi, neuron)


@vector_kernel
def _golden_sections(brackets: Array, c: float, a: float, rho: float) -> Array:
    """Return the maximiser of pull φ − f in each bracket, and the maximum.

    The brackets narrow side by side, so that the inner loop vectorises.
    """
    lows, highs, pulls, fields = brackets[0], brackets[1], brackets[2], brackets[3]
    found = np.empty((2, len(lows)))
    bests, tops = found[0], found[1]
    for i in range(len(lows)):
        bests[i] = highs[i] - _GOLDEN * (highs[i] - lows[i])
        tops[i] = _height(bests[i], pulls[i], (fields[i], c, a, rho))
    for _ in range(26):
        for i in range(len(lows)):
            low, high, best, top = lows[i], highs[i], bests[i], tops[i]
            trial = low + high - best
            value = _height(trial, pulls[i], (fields[i], c, a, rho))
            best, other = (trial, best) if value > top else (best, trial)
            bests[i], tops[i] = best, value if value > top else top
            lows[i], highs[i] = (other, high) if other < best else (low, other)
    return found


@kernel
def _peaks(pulls: Array, fields: Array, c: float, a: float, rho: float, grid: Array) -> Array:
    """Return the sample and the grid point of every peak that the grid shows."""
    rates, levers, costs = np.empty(len(grid)), np.empty(len(grid)), np.empty(len(grid))
    for j in range(len(grid)):
        rates[j] = compiled_rate(grid[j])
        levers[j] = grid[j] - c * rates[j]
        costs[j] = cost(grid[j], rates[j], (0.0, c, a, rho))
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
def _keep_highest(owners: Array, places: Array, tops: Array, x: Array, phi: Array) -> None:
    top = -math.inf
    for i in range(len(owners)):
        if i == 0 or owners[i] != owners[i - 1] or tops[i] > top:
            x[owners[i]], phi[owners[i]], top = places[i], compiled_rate(places[i]), tops[i]


def _maximisers(pulls: Array, fields: Array, c: float, a: float, rho: float, grid: Array) -> Array:
    """Return x* and φ(x*) for each sample."""
    owners, nodes = _peaks(pulls, fields, c, a, rho, grid)
    brackets = np.array([grid[nodes - 1], grid[nodes + 1], pulls[owners], fields[owners]])
    found = np.zeros((2, len(pulls)))
    places, tops = _golden_sections(brackets, c, a, rho)
    _keep_highest(owners, places, tops, found[0], found[1])
    return found


def _right_hand_sides(
    state: Array, g: float, rule: Rule, eta: float, samples: int, random: np.random.Generator
) -> Array:
    q, chi, _, q_hat, chi_hat, r_hat = state.tolist()
    sigma2, s, noise = 1 + g * g * chi, spread(q, g, rule), math.sqrt(2 * q_hat)
    a, b = sigma2 * chi_hat, sigma2 * noise
    reach = 7 * s + abs(rule.h) * q + abs(r_hat) + math.sqrt(28 * b + abs(a)) + 1
    core = min(0.5, 5 * (s + b) + 1e-100)  # Keeps the grid fine where a fading state lives.
    grid = core * np.sinh(np.linspace(-1, 1, 81) * math.asinh(reach / core))
    sums = np.zeros(6)
    for done in range(0, samples, _CHUNK):
        interrupt.poll()
        u, v = random.standard_normal((2, min(_CHUNK, samples - done)))
        fields = s * v + rule.h * q
        x, phi = _maximisers(b * u, fields, r_hat, a, eta * sigma2, grid)
        xi = fields + r_hat * phi - x
        sums += [term.sum() for term in (phi * phi, u * phi, xi * xi, xi * phi, xi * v, xi)]
    phi2, u_phi, xi2, xi_phi, xi_v, xi_mean = (sums / samples).tolist()
    growth = (g * g + 2 * rule.delta**2 * q) / (2 * s)
    new_chi_hat = 2 * rule.kappa * state[2] - 2 * (growth * xi_v + rule.h * xi_mean) / sigma2
    new_q_hat = g * g * xi2 / (2 * sigma2 * sigma2)
    return np.array([phi2, u_phi / noise, -xi_phi / sigma2, new_q_hat, new_chi_hat, rule.kappa * q])


def _first_iterate(start: Any, rule: Rule) -> Array:
    if isinstance(start, Iteration):
        start = {name: getattr(start, name) for name in (*_START, "r_hat")}
    if not isinstance(start, Mapping):
        raise TypeError(f"start must be an Iteration or a dict, got {start!r}")
    for name in start:
        checks.choice("a key of start", name, (*_START, "r_hat"))
    values = {
        name: checks.real(f"start[{name!r}]", v) for name, v in (_START | dict(start)).items()
    }
    checks.real("start['q']", values["q"], 0, 1, above=True)
    checks.real("start['q_hat']", values["q_hat"], 0, above=True)
    checks.real("start['chi']", values["chi"], 0)
    values.setdefault("r_hat", rule.kappa * values["q"])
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

    Returns
    -------
    Iteration

    Examples
    --------
    >>> run = cl.iterate_saddle(1.5, samples=5000, max_sweeps=40)
    >>> run.converged, bool(run.history["chi"][40] > run.history["chi"][20])
    (False, True)
    """
    g, rule = checks.real("g", g, 0, above=True), as_rule(rule)
    eta, tol = checks.parameter("eta", eta), checks.real("tol", tol, 0, above=True)
    samples = checks.integer("samples", samples, 1)
    max_sweeps = checks.integer("max_sweeps", max_sweeps, 1)
    if (damping := checks.real("damping", damping, 0, 1)) == 1:
        raise ValueError("damping must be >= 0 and < 1, got 1")
    random = np.random.default_rng(checks.parameter("seed", seed))
    history = [_first_iterate({} if start is None else start, rule)]
    reason = "reached max_sweeps while still drifting"
    while len(history) <= max_sweeps:
        new = _right_hand_sides(history[-1], g, rule, eta, samples, random)
        new = damping * history[-1] + (1 - damping) * new
        if not (np.isfinite(new).all() and 0 <= new[1] < 1e100 and min(new[0], new[3]) > 1e-250):
            reason = "the next iterate has q or q_hat at zero, or chi negative or infinite"
            break
        history.append(new)
        if _settled(history, tol):
            reason = "converged"
            break
    columns = dict(zip((*_START, "r_hat"), np.array(history).T.copy(), strict=True))
    last: dict[str, Any] = {name: float(column[-1]) for name, column in columns.items()}
    return Iteration(
        **last,
        converged=reason == "converged",
        reason=reason,
        sweeps=len(history) - 1,
        history=columns,
    )
