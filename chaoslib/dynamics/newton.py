"""Newton's method on the velocity, and the stability of the points that it finds."""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from .._runtime import interrupt
from ..activation import bounds_of
from ..checks import Array
from .engine.flow import Flow
from .jacobian import Linearised
from .network import Network, activation_of

#: Up to this many neurons, Jacobians are formed and factorised. Beyond, they only multiply.
_DIRECT = 1000
#: Relative to a point's size: the velocity and the step at which it is found.
_AT_REST = 1e-11
_SETTLED = 1e-7
#: Relative to their size, two points within this distance are one.
SAME = 1e-5
#: A relative velocity below this is rounding.
_ROUNDING = 4e-15
#: The steps of 0.1 for which `Search.relaxed` follows the flow.
_RELAXING_STEPS = 300
#: A growth rate nearer to zero is marginal, and does not count as stable.
MARGINAL = 1e-9
#: Rounding can move the eigenvalues of a far from normal matrix a long way. So a rate counts only
#: if two computations agree to this, when they are direct and when they are iterative.
_DIRECT_AGREEMENT = 1e-4
_ITERATIVE_AGREEMENT = 5e-3
#: Up to this size, a Jacobian is formed after all where the iteration fails.
_AFFORDABLE = 4000


def current_scale(net: Network) -> float:
    """Return the size of current at which a bounded activation saturates, which is one for tanh."""
    bounds = bounds_of(activation_of(net))
    if not (bounds.bounded and bounds.slope):
        return 1.0
    ends = activation_of(net).function(np.array([-1.0, 1.0]) * min(bounds.reach, 1e6))
    return float(np.ptp(ends)) / (2 * bounds.slope) or 1.0


class Search:
    """Takes Newton steps and measures stability, for `rows` states at a time."""

    def __init__(self, net: Network, rows: int, current: Array | float = 0.0) -> None:
        self._net = net
        self._flow = Flow(net, rows, current=current)
        self._matrix = None
        self.scale = current_scale(net)
        if net.n <= _DIRECT:
            columns = np.empty((net.n, net.n))
            self._flow.couplings.product()(np.eye(net.n), columns)
            self._matrix = columns.T

    def _steps(self, x: Array, velocity: Array) -> Array:
        """Solve Jacobian × step = −velocity for each state."""
        if self._matrix is None:
            operator = Linearised(self._net, self._flow, x[0]).operator()
            step, _ = scipy.sparse.linalg.gmres(
                operator, -velocity[0], rtol=1e-3, restart=40, maxiter=5
            )
            return step[None]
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
            step = self._steps(x, velocity)
            size = 1 + np.abs(x).max(axis=1)
            done = np.abs(velocity).max(axis=1) < _AT_REST * size
            done &= np.abs(step).max(axis=1) < _SETTLED * size
            # On a line of fixed points, rounding alone gives a long step along it.
            exact = np.abs(velocity).max(axis=1) < _ROUNDING * size
            exact &= np.abs(step).max(axis=1) > SAME * size
            step[exact & ~done] = 0
            done = done | exact
            # A full step would throw a neuron from one flat end of φ to the other, and back.
            reach = self.scale + np.abs(x) / 2
            x = x + step.clip(-reach, reach)
            found.append(x[done])
            x = x[~done & np.isfinite(x).all(axis=1)]
            if not len(x):
                break
        return np.concatenate(found)

    def relaxed(self, x: Array) -> Array:
        """Follow the flow towards a stable point. Around a kink, Newton's method can cycle."""
        for _ in range(_RELAXING_STEPS):
            interrupt.poll()
            x = (x + 0.1 * self._flow(x)[1]).clip(-1e3 * self.scale, 1e3 * self.scale)
        return x

    def stability(self, x: Array) -> Array:
        """Return the growth rate at each fixed point. On a kink one slope cannot decide it."""
        side = _SETTLED * self.scale
        jumps = np.abs(self._flow.phi.slope(x + side) - self._flow.phi.slope(x - side))
        kinked = jumps.max(axis=1) > 1e-3 * bounds_of(self._flow.phi).slope
        return np.where(kinked, np.nan, self.growth_rates(x))

    def growth_rates(self, x: Array, shift: float | Array = 0.0, only_sign: bool = False) -> Array:
        """Return the largest real part of an eigenvalue, with φ′ at x + shift, or else NaN."""
        # In silence the synapses feel no disturbance, which halves the size of the problem.
        silent = not np.any(np.abs(self._flow.phi.function(x)) > 1e-12)
        tau = 0.0 if silent and self._net.n > 1 else self._net.tau
        if self._matrix is not None:
            jacobians = Linearised(self._net, self._flow, x, shift).dense(self._matrix, tau)
            rates = _rightmost(jacobians, only_sign)
        else:
            operator = Linearised(self._net, self._flow, x[0], shift).operator(tau)
            rates = np.array([_rightmost_of_operator(operator)])
        # The rest of δL decays by itself. A lone active neuron has no such rest.
        own = self._net.tau
        return np.maximum(rates, -1 / own) if own and self._net.n > 1 else rates


def _rightmost(matrices: Array, only_sign: bool = False) -> Array:
    """Compare each matrix with a shuffled transpose, in which rounding takes another course."""
    first = np.linalg.eigvals(matrices).real.max(axis=1)
    if only_sign and np.all(first < 0):  # Rounding spreads a spectrum, so it hides no growth.
        return np.asarray(first)
    order = np.random.default_rng(0).permutation(matrices.shape[1])
    second = np.linalg.eigvals(matrices[:, order][:, :, order].mT).real.max(axis=1)
    return np.where(np.abs(first - second) < _DIRECT_AGREEMENT * (1 + abs(first)), first, np.nan)


def _rightmost_of_operator(operator: Any) -> float:
    """Iterate from both sides. Eigenvectors that hardly overlap magnify the iteration's error."""
    size = operator.shape[0]
    start = np.random.default_rng(0).standard_normal(size)
    options = {"which": "LR", "ncv": 60, "tol": 1e-4, "v0": start, "maxiter": 500}
    with suppress(scipy.sparse.linalg.ArpackError):
        values, right = scipy.sparse.linalg.eigs(operator, 6, **options)
        others, left = scipy.sparse.linalg.eigs(operator.T, 6, **options)
        rate, vector = values[values.real.argmax()], right[:, values.real.argmax()]
        residual = np.linalg.norm(operator @ vector - rate * vector)
        overlap = max(np.abs(vector @ left).max(), np.abs(vector @ left.conj()).max())
        allowed = _ITERATIVE_AGREEMENT * (1 + abs(rate.real))
        if abs(rate.real - others.real.max()) < allowed and residual < allowed * overlap:
            return float(rate.real)
    return float(_rightmost((operator @ np.eye(size))[None])[0]) if size <= _AFFORDABLE else np.nan
