"""The paper's Algorithm 1: a damped Monte Carlo iteration of the zero-temperature equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks, interrupt
from .._jit import kernel
from ..activation import derivatives
from ..checks import Array
from ..plasticity import Rule, as_rule
from ..results import Result
from .neuron import Neuron, cost, height
from .static import spread

_START = {"q": 0.5, "chi": 1.0, "r": 0.1, "q_hat": 0.1, "chi_hat": 0.0}
_GOLDEN = (math.sqrt(5) - 1) / 2
_CHUNK = 50_000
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


@kernel
def _golden_section(low: float, high: float, pull: float, neuron: Neuron) -> tuple[float, float]:
    """Return the maximiser of pull φ − f within a bracket, and the maximum."""
    best = high - _GOLDEN * (high - low)
    top = height(best, pull, neuron)
    for _ in range(26):
        other = low + high - best
        value = height(other, pull, neuron)
        if value > top:
            best, other, top = other, best, value
        if other < best:
            low = other
        else:
            high = other
    return best, top


@kernel
def _maximisers(pulls: Array, fields: Array, c: float, a: float, rho: float, grid: Array) -> Array:
    """Return x* and φ(x*) for each sample, searching every peak that the grid shows."""
    rates, levers, costs = np.empty(len(grid)), np.empty(len(grid)), np.empty(len(grid))
    for j in range(len(grid)):
        rates[j] = derivatives(grid[j])[0]
        levers[j] = grid[j] - c * rates[j]
        costs[j] = cost(grid[j], rates[j], (0.0, c, a, rho))
    found, heights = np.zeros((2, len(pulls))), np.empty(len(grid))
    for i in range(len(pulls)):
        for j in range(len(grid)):
            heights[j] = pulls[i] * rates[j] + fields[i] * levers[j] - costs[j]
        top = -math.inf
        for j in range(1, len(grid) - 1):
            if heights[j - 1] <= heights[j] > heights[j + 1]:
                neuron = (fields[i], c, a, rho)
                x, peak = _golden_section(grid[j - 1], grid[j + 1], pulls[i], neuron)
                if peak > top:
                    found[0, i], top = x, peak
        found[1, i] = derivatives(found[0, i])[0]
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
