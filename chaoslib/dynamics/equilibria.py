"""The fixed points of a finite network, by Newton's method from many starts."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from .._runtime import interrupt, notices
from .._runtime.threads import single_threaded
from ..checks import Array
from ..errors import ConvergenceError, InputWarning
from ..results import Result
from .couplings.streams import random_stream
from .couplings.vectors import row_blocks
from .engine.ensemble import Flow
from .model import Linearised, as_states, constant_current, resting
from .network import Network, as_network
from .state import State

#: Up to this many neurons, Jacobians are formed and factorised. Beyond, they only multiply.
_DIRECT = 1000
#: Relative to a point's size: the velocity and the step at which it is found, and the distance
#: within which two points are one.
_AT_REST, _SETTLED, _SAME = 1e-11, 1e-7, 1e-5
_ROUNDING = 4e-15
#: If all random starts fail, so many of them follow the flow, for so many steps of 0.1.
_RELAXED, _RELAXING_STEPS = 4, 300
#: A growth rate nearer to zero is marginal, and does not count as stable.
MARGINAL = 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Result):
    """The distinct fixed points that a search found, in order of their activity. More may exist.

    Attributes
    ----------
    count : int
        How many there are.
    failed : int
        How many of the starts led to none.
    x : ndarray
        Their currents, with shape (point, neuron).
    q : ndarray
        Their mean squared rates.
    growth_rate : ndarray
        For each, the largest real part of an eigenvalue of the neurons and synapses together.
    stable : ndarray
        Whether that rate is negative.
    """

    count: int
    failed: int
    x: Array
    q: Array
    growth_rate: Array
    stable: Array

    axes: ClassVar = {"x": ("point", "neuron")} | dict.fromkeys(
        ("q", "growth_rate", "stable"), ("point",)
    )
    kept: ClassVar = ("q", "growth_rate", "stable")


def _scale(net: Network) -> float:
    """Return the size of current at which a bounded activation saturates, which is one for tanh."""
    bounds = net._phi._bounds
    if not (bounds.bounded and bounds.slope):
        return 1.0
    ends = net._phi.function(np.array([-1.0, 1.0]) * min(bounds.reach, 1e6))
    return float(np.ptp(ends)) / (2 * bounds.slope) or 1.0


class Search:
    """Takes Newton steps and measures stability, for `rows` states at a time."""

    def __init__(self, net: Network, rows: int, current: Array | float = 0.0) -> None:
        self._net, self._flow, self._matrix = net, Flow(net, rows, current=current), None
        self.scale = _scale(net)
        if net.n <= _DIRECT:
            self._flow.couplings.product()(np.eye(net.n), columns := np.empty((net.n, net.n)))
            self._matrix = columns.T

    def _steps(self, x: Array, velocity: Array) -> Array:
        """Solve Jacobian × step = −velocity for each state."""
        if self._matrix is None:
            operator = Linearised(self._net, self._flow, x[0]).operator()
            return scipy.sparse.linalg.gmres(
                operator, -velocity[0], rtol=1e-3, restart=40, maxiter=5
            )[0][None]
        jacobians = Linearised(self._net, self._flow, x).dense(self._matrix)
        try:
            return np.linalg.solve(jacobians, -velocity[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return (np.linalg.pinv(jacobians) @ -velocity[..., None])[..., 0]

    def ends(self, x: Array, iterations: int) -> Array:
        """Return the fixed points that these starts reach."""
        found = [x[:0]]
        for _ in range(iterations):
            interrupt.poll()
            velocity = self._flow(x)[1]
            step, size = self._steps(x, velocity), 1 + np.abs(x).max(axis=1)
            done = np.abs(velocity).max(axis=1) < _AT_REST * size
            done &= np.abs(step).max(axis=1) < _SETTLED * size
            # On a line of fixed points, rounding alone gives a long step along it.
            exact = np.abs(velocity).max(axis=1) < _ROUNDING * size
            exact &= np.abs(step).max(axis=1) > _SAME * size
            step[exact & ~done], done = 0, done | exact
            # A full step would throw a neuron from one flat end of φ to the other, and back.
            reach = self.scale + np.abs(x) / 2
            x = x + step.clip(-reach, reach)
            found.append(x[done])
            if not len(x := x[~done & np.isfinite(x).all(axis=1)]):
                break
        return np.concatenate(found)

    def relaxed(self, x: Array) -> Array:
        """Follow the flow towards a stable point. Around a kink, Newton's method can cycle."""
        for _ in range(_RELAXING_STEPS):
            interrupt.poll()
            x = (x + 0.1 * self._flow(x)[1]).clip(-1e3 * self.scale, 1e3 * self.scale)
        return x

    def stability(self, x: Array) -> Array:
        """Return the growth rate at each fixed point. On a kink, take the worse side."""
        rates, side = self.growth_rates(x), _SETTLED * self.scale
        slopes = self._net._phi.slope(x + side) - self._net._phi.slope(x - side)
        if np.abs(slopes).max() <= 1e-3 * self._net._phi._bounds.slope:
            return rates
        notices.warn(
            "A fixed point lies on a kink of the activation, where one slope cannot decide its "
            "stability. Its growth rate is the larger of those of the two sides. To be sure, "
            "simulate from nearby starts.",
            InputWarning,
        )
        return np.max([self.growth_rates(x, shift) for shift in (-side, side)], axis=0)

    def growth_rates(self, x: Array, shift: float | Array = 0.0) -> Array:
        """Return the largest real part of an eigenvalue at each point, with φ′ at x + shift."""
        # In silence the synapses feel no disturbance, which halves the size of the problem.
        silent = not np.any(np.abs(self._net._phi.function(x)) > 1e-12)
        tau = 0.0 if silent and self._net.n > 1 else self._net.tau
        if self._matrix is not None:
            jacobians = Linearised(self._net, self._flow, x, shift).dense(self._matrix, tau)
            rates = np.linalg.eigvals(jacobians).real.max(axis=1)
        else:
            linear = Linearised(self._net, self._flow, x[0], shift)
            rates = np.array([_rightmost(linear.operator(tau))])
        # The rest of δL decays by itself. A lone active neuron has no such rest.
        own = self._net.tau
        return np.maximum(rates, -1 / own) if own and self._net.n > 1 else rates


def _rightmost(operator: Any) -> float:
    start = np.random.default_rng(0).standard_normal(operator.shape[0])
    options = {"which": "LR", "ncv": 60, "tol": 1e-3, "v0": start, "return_eigenvectors": False}
    try:
        return float(scipy.sparse.linalg.eigs(operator, 6, maxiter=500, **options).real.max())
    except scipy.sparse.linalg.ArpackError as error:
        raise ConvergenceError(
            "A fixed point was found, but not its leading eigenvalue. Use max_lyapunov instead."
        ) from error


def _distinct(x: Array) -> Array:
    """Keep one of each cluster of rows. Only those with nearly the same projection are compared."""
    tolerance = _SAME * (1 + np.abs(x).max(initial=0))
    heights = x @ np.random.default_rng(0).dirichlet(np.ones(x.shape[1]))
    order, kept = np.argsort(heights), []
    for group in np.split(order, 1 + np.flatnonzero(np.diff(heights[order]) > tolerance)):
        while len(group):
            kept.append(group[0])
            group = group[np.abs(x[group] - x[group[0]]).max(axis=1) > tolerance]
    return x[kept]


def find_fixed_points(
    net: Network,
    starts: int | ArrayLike | State | Result = 100,
    *,
    max_iterations: int = 50,
    seed: int | None = None,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> Equilibria:
    r"""Search for fixed points, stable or not, by Newton's method on `velocity`.

    .. math:: x \leftarrow x - (\partial \dot x / \partial x)^{-1}\, \dot x

    Each neuron's step is limited to :math:`1 + |x_i|/2`. The points do not depend on τ, but their
    stability does. A step costs N³ for each start. Beyond 1000 neurons it is solved by GMRES
    instead, which suits stable points, and a growth rate is then good to about 0.1%. That does
    not hold for a feed-forward matrix, and the rate of a ring may not converge: use `max_lyapunov`.

    Parameters
    ----------
    net : Network
        As in `velocity`.
    starts : int, array_like, State or result
        The number of random starts, or the starts themselves, one in each row. In a large network,
        start from the end of a run. Beside random starts, the search tries the origin. If none
        succeeds, it follows the flow from a few, and tries again.
    max_iterations : int
        A start that needs more has failed.
    seed : int, optional
        Seed of the random starts. The network's by default.
    inputs, input_weights : optional
        A constant input, as in `velocity`.

    Returns
    -------
    Equilibria

    Examples
    --------
    Each of these two neurons can rest at three currents.

    >>> found = cl.find_fixed_points(cl.Network.from_couplings(2 * np.eye(2)), 200)
    >>> found.count, int(found.stable.sum())
    (9, 4)
    """
    net, iterations = as_network(net), checks.integer("max_iterations", max_iterations, 1)
    random = random_stream(net.seed if seed is None else checks.parameter("seed", seed), "search")
    current, net = constant_current(net, inputs, input_weights), resting(net, starts)
    if drawn := np.isscalar(checks.unwrap(starts)):
        count = checks.integer("starts", starts, 1)
        checks.memory(f"{count:,} starts", 24 * count * net.n, "Use fewer starts.")
        # Starts reach to where φ′ has fallen below 1/g. From there, steps find the right size.
        largest = max(3, 1.5 * np.log1p(4 * (net.g + abs(net.rule.kappa))))
        x = random.uniform(0.5, largest, (count, 1)) * random.standard_normal((count, net.n))
        x *= _scale(net)
    else:
        x = as_states("starts", net, starts)[0]
    blocks = row_blocks(len(x), net.n**2)
    search = Search(net, blocks[0].stop, current)
    with single_threaded():  # The work alternates between NumPy's and SciPy's thread pools.
        ends = np.concatenate([search.ends(x[rows], iterations) for rows in blocks])
        further = [np.zeros((1, net.n))] if drawn else []
        further += [search.relaxed(x[blocks[0]][:_RELAXED])] if drawn and not len(ends) else []
        points = _distinct(np.vstack([ends, *(search.ends(y, iterations) for y in further)]))
        q = np.mean(net._phi.function(points) ** 2, axis=1)
        points, q = points[np.argsort(q, kind="stable")], np.sort(q)
        rates = [search.stability(points[rows]) for rows in row_blocks(len(points), net.n**2)]
    growth = np.concatenate([[], *rates])
    return Equilibria(len(points), len(x) - len(ends), points, q, growth, growth < -MARGINAL)
