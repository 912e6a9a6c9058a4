"""The paper's Algorithm 1: a damped Monte Carlo iteration of the zero-temperature equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ..._runtime import interrupt
from ...activation import Activation
from ...checks import Array
from ...plasticity import Rule
from ...results import Result
from ..model import Model
from ..static_roots import spread
from .golden_section import maximisers
from .solution import Solution
from .zero_temperature import branches

_START = {"q": 0.5, "chi": 1.0, "r": 0.1, "q_hat": 0.1, "chi_hat": 0.0}
_CHUNK = 4000
_WINDOW = 10
#: A converged q is at most this far from an exact one.
_NEAR = 0.01


@dataclass(frozen=True, repr=False)
class Iteration(Result):
    """The outcome of Algorithm 1.

    Attributes
    ----------
    q, chi, r, q_hat, chi_hat, r_hat : float
        The last iterate. It solves the equations only if `converged`.
    converged : bool
        Whether every parameter has stopped drifting, at one of the exact solutions.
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


class Order(NamedTuple):
    """The six order parameters."""

    q: float
    chi: float
    r: float
    q_hat: float
    chi_hat: float
    r_hat: float


class Means(NamedTuple):
    """The averages over u and v at x* that the equations need."""

    phi2: float
    u_phi: float
    xi2: float
    xi_phi: float
    xi_v: float
    xi: float


def _right_hand_sides(old: Order, mean: Means, g: float, model: Model) -> Order:
    """Evaluate the saddle-point equations, `eq-cold-saddle`."""
    sigma2 = 1 + g * g * old.chi
    ds_dq = (g * g + 2 * model.delta**2 * old.q) / (2 * spread(old.q, g, model))
    return Order(
        q=mean.phi2,
        chi=mean.u_phi / math.sqrt(2 * old.q_hat),
        r=-mean.xi_phi / sigma2,
        q_hat=g * g * mean.xi2 / (2 * sigma2 * sigma2),
        chi_hat=2 * model.kappa * old.r - 2 * (ds_dq * mean.xi_v + model.h * mean.xi) / sigma2,
        r_hat=model.kappa * old.q,
    )


def _sampled_means(
    order: Order, g: float, model: Model, eta: float, samples: int, random: np.random.Generator
) -> Means:
    """Draw pairs (u, v), maximise `eq-h0` for each, and average."""
    sigma2 = 1 + g * g * order.chi
    s = spread(order.q, g, model)
    # σ² times H₀ is ½aφ² + buφ − ρx² − ½ξ².
    a = sigma2 * order.chi_hat
    b = sigma2 * math.sqrt(2 * order.q_hat)
    shared = order.r_hat, a, eta * sigma2, model.phi.table
    reach = 7 * s + abs(model.h) * order.q + abs(order.r_hat) + math.sqrt(28 * b + abs(a)) + 1
    core = min(0.5, 5 * (s + b) + 1e-100)  # Keeps the grid fine where a fading state lives.
    grid = core * np.sinh(np.linspace(-1, 1, 81) * math.asinh(reach / core))

    sums = np.zeros(len(Means._fields))
    for done in range(0, samples, _CHUNK):
        interrupt.poll()
        count = min(_CHUNK, samples - done)
        u, v = random.standard_normal((2, (count + 1) // 2))
        # In pairs ±u, the noise of [uφ] shrinks with q̂. Otherwise it would swamp χ.
        u, v = np.r_[u, -u][:count], np.r_[v, v][:count]
        fields = s * v + model.h * order.q
        x, phi = maximisers(b * u, fields, shared, grid)
        xi = fields + order.r_hat * phi - x
        sums += [term.sum() for term in (phi * phi, u * phi, xi * xi, xi * phi, xi * v, xi)]
    return Means(*(sums / samples).tolist())


def _usable(order: Order) -> bool:
    finite = all(map(math.isfinite, order))
    return finite and 0 <= order.chi < 1e100 and min(order.q, order.q_hat) > 1e-250


def _first_iterate(start: Any, model: Model) -> Order:
    if isinstance(start, Iteration):
        start = {name: getattr(start, name) for name in Order._fields}
    if not isinstance(start, Mapping):
        raise TypeError(f"start must be an Iteration or a dict, got {start!r}")
    for name in start:
        checks.choice("a key of start", name, Order._fields)
    if "q" in start:
        checks.real("start['q']", start["q"], 0, model.unit_of("q"), above=True)
    values = _START | {
        name: checks.real(f"start[{name!r}]", v) / model.unit_of(name) for name, v in start.items()
    }
    checks.real("start['q_hat']", values["q_hat"], 0, above=True)
    checks.real("start['chi']", values["chi"], 0)
    values.setdefault("r_hat", model.kappa * values["q"])
    return Order(**values)


def _settled(history: list[Order], tol: float, damping: float) -> bool:
    if len(history) <= 2 * _WINDOW:
        return False
    drift = np.mean(history[-_WINDOW:], 0) - np.mean(history[-2 * _WINDOW : -_WINDOW], 0)
    # A growing χ can hover for a while by luck, so it must also be level over half of the run.
    quarter = max(len(history) // 4, _WINDOW)
    chi = np.array([order.chi for order in history[-2 * quarter :]])
    level = abs(chi[quarter:].mean() / chi[:quarter].mean() - 1) < 0.05
    return bool(
        np.abs(drift).max() / _WINDOW < tol * (1 - damping)
        and level
        and chi.std() < 0.1 * chi.mean()
    )


def _at_a_solution(last: Order, solutions: list[Solution]) -> bool:
    """Tell a solution from a pause. Where χ is large, q creeps too slowly for a test of drift."""
    return any(
        abs(last.q - exact.q) < _NEAR and math.isclose(last.chi, exact.chi, rel_tol=0.1)
        for exact in solutions
    )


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

    Each sweep draws fresh Gaussian pairs (±u, v), finds :math:`x^*` for each by golden-section
    search of every peak of :math:`\mathcal H_0`, and updates the order parameters by

    .. math:: \mathcal O_{t+1} = \alpha\, \mathcal O_t + (1 - \alpha) F(\mathcal O_t).

    In the chaotic phase χ grows without bound, so there is no fixed point: use `solve`. Because one
    noisy step can be small by luck, the paper's test :math:`|\Delta \mathcal O| <` `tol` is applied
    to the undamped drift per sweep over the last 20 sweeps, and χ must have stayed within 5% over
    the second half of the run. An iteration can also pause far from any solution. So it has
    converged only within 0.01 in q, and a tenth in χ, of one of the `saddle_points`.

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
    g = checks.real("g", checks.parameter("g", g), 0, above=True)
    model = Model.of(rule, activation)
    eta = checks.parameter("eta", eta)
    tol = checks.real("tol", tol, 0, above=True)
    samples = checks.parameter("samples", samples)
    max_sweeps = checks.parameter("max_sweeps", max_sweeps)
    if (damping := checks.real("damping", damping, 0, 1)) == 1:
        raise ValueError("damping must be >= 0 and < 1, got 1")
    random = np.random.default_rng(checks.parameter("seed", seed))
    history = [_first_iterate({} if start is None else start, model)]
    solutions = cache(partial(branches, g, model, eta))
    reason = "reached max_sweeps while still drifting"
    while len(history) <= max_sweeps:
        old = history[-1]
        target = _right_hand_sides(
            old, _sampled_means(old, g, model, eta, samples, random), g, model
        )
        new = Order(*(damping * np.array(old) + (1 - damping) * np.array(target)).tolist())
        if not _usable(new):
            reason = "the next iterate has q or q_hat at zero, or chi negative or infinite"
            break
        history.append(new)
        if _settled(history, tol, damping) and _at_a_solution(new, solutions()):
            reason = "converged"
            break
    columns = {
        name: np.array(history)[:, i] * model.unit_of(name) for i, name in enumerate(Order._fields)
    }
    last: dict[str, Any] = {name: float(column[-1]) for name, column in columns.items()}
    return Iteration(
        **last,
        converged=reason == "converged",
        reason=reason,
        sweeps=len(history) - 1,
        history=columns,
    )
