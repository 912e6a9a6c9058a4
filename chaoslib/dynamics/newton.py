"""Newton's method on the velocity, and the stability of the points that it finds."""

from typing import Any

import numpy as np
import scipy

from .._runtime import interrupt, notices
from ..activation import bounds_of
from ..checks import Array
from ..errors import ConvergenceError, InputWarning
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
        """Return the growth rate at each fixed point. On a kink, take the worse side."""
        rates = self.growth_rates(x)
        side = _SETTLED * self.scale
        slopes = self._flow.phi.slope(x + side) - self._flow.phi.slope(x - side)
        if np.abs(slopes).max() <= 1e-3 * bounds_of(self._flow.phi).slope:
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
        silent = not np.any(np.abs(self._flow.phi.function(x)) > 1e-12)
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
