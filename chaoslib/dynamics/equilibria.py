"""The fixed points of a finite network, by Newton's method from many starts."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from .._runtime import interrupt
from .._runtime.threads import single_threaded
from ..checks import Array
from ..errors import ConvergenceError
from ..results import Result
from .engine.ensemble import Flow
from .engine.factored import row_blocks
from .engine.streams import random_stream
from .model import Linearised, as_states
from .network import Network, as_network
from .state import State

#: Up to this many neurons, Jacobians are formed and factorised. Beyond, they only multiply.
_DIRECT = 1000
#: Relative to a point's size: the velocity and the step at which it is found, and the distance
#: within which two points are one.
_AT_REST, _SETTLED, _SAME = 1e-11, 1e-7, 1e-5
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


class Search:
    """Takes Newton steps and measures stability, for `rows` states at a time."""

    def __init__(self, net: Network, rows: int) -> None:
        self._net, self._flow, self._matrix = net, Flow(net, rows), None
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
            # A full step would throw a neuron from one flat end of φ to the other, and back.
            reach = 1 + np.abs(x) / 2
            x = x + step.clip(-reach, reach)
            found.append(x[done])
            if not len(x := x[~done & np.isfinite(x).all(axis=1)]):
                break
        return np.concatenate(found)

    def growth_rates(self, x: Array) -> Array:
        """Return the largest real part of an eigenvalue at each fixed point."""
        # In silence the synapses feel no disturbance, which halves the size of the problem.
        silent = not np.any(np.abs(self._net._phi.function(x)) > 1e-12)
        tau = 0.0 if silent and self._net.n > 1 else self._net.tau
        if self._matrix is not None:
            jacobians = Linearised(self._net, self._flow, x).dense(self._matrix, tau)
            rates = np.linalg.eigvals(jacobians).real.max(axis=1)
        else:
            rates = np.array([_rightmost(Linearised(self._net, self._flow, x[0]).operator(tau))])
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
) -> Equilibria:
    r"""Search for fixed points, stable or not, by Newton's method on `velocity`.

    .. math:: x \leftarrow x - (\partial \dot x / \partial x)^{-1}\, \dot x

    Each neuron's step is limited to :math:`1 + |x_i|/2`. The points do not depend on τ, but their
    stability does. A step costs N³ for each start. Beyond 1000 neurons it is solved by GMRES
    instead, which suits stable points, and a growth rate is then good to about 0.1%.

    Parameters
    ----------
    net : Network
        As in `velocity`.
    starts : int, array_like, State or result
        The number of random starts, or the starts themselves, one in each row. In a large network,
        start from the end of a run.
    max_iterations : int
        A start that needs more has failed.
    seed : int, optional
        Seed of the random starts. The network's by default.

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
    if np.isscalar(checks.unwrap(starts)):
        count = checks.integer("starts", starts, 1)
        checks.memory(f"{count:,} starts", 24 * count * net.n, "Use fewer starts.")
        # Starts reach to where φ′ has fallen below 1/g. From there, steps find the right size.
        largest = max(3, 1.5 * np.log1p(4 * (net.g + abs(net.rule.kappa))))
        x = random.uniform(0.5, largest, (count, 1)) * random.standard_normal((count, net.n))
    else:
        x = as_states("starts", net, starts)[0]
    blocks = row_blocks(len(x), net.n**2)
    search = Search(net, blocks[0].stop)
    with single_threaded():  # The work alternates between NumPy's and SciPy's thread pools.
        ends = np.concatenate([search.ends(x[rows], iterations) for rows in blocks])
        points = _distinct(ends)
        q = np.mean(net._phi.function(points) ** 2, axis=1)
        points, q = points[np.argsort(q, kind="stable")], np.sort(q)
        rates = [search.growth_rates(points[rows]) for rows in row_blocks(len(points), net.n**2)]
    growth = np.concatenate([[], *rates])
    return Equilibria(len(points), len(x) - len(ends), points, q, growth, growth < -MARGINAL)
