"""The average [ln [e^(−c m)]_{u,v}]_U of one step of symmetry breaking.

The weight can move the field y = g √q v + q (δU + h) many standard deviations away, so the panels
in y are halved wherever some U has weight that they do not resolve. All U share these panels.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime import interrupt
from ...activation.kernels import point_of_rate, point_of_slope
from ...checks import Array
from ..model import Model
from ..quadrature import COARSE, field_nodes
from .tilted import LOG_WEIGHT, PHI2, PHI4, STEIN, tilted_neurons

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
#: These give the two highest Legendre coefficients on a panel, which estimate its error.
_HIGHEST = np.polynomial.legendre.legvander(_NODES, 7)[:, 6:] * _WEIGHTS[:, None] * [6.5, 7.5]
#: In standard deviations of the field. On a wider panel a peak could hide between the nodes.
_WIDEST_PANEL = 3.5
#: A panel whose logarithm stays this far below the top is left as it is.
_NEGLIGIBLE = 14.0


class Unresolved(ArithmeticError):
    """A bound could not be computed to its tolerance."""


class Lifted(NamedTuple):
    """The average of the logarithm, the weighted [φ²], and −d[φ²]/dl."""

    log_weight: float
    phi2: float
    response: float


class LiftedAverage:
    """The average at one q and c, as a function of t = 2γ and l."""

    def __init__(self, q: float, c: float, g: float, model: Model) -> None:
        self.q = q
        self.c = c
        self.g = g
        self.model = model
        self.width = g * math.sqrt(q)
        self_gain = model.kappa * q
        table = model.phi.table
        blur = self.width**2
        u, weights = field_nodes(model.delta * q, model.h * q, self_gain, blur, table, COARSE)
        kept = weights > 1e-8
        self.means = q * (model.delta * u[kept] + model.h)
        self.weights = weights[kept] / weights[kept].sum()
        self.edges = self._first_edges()

    def _first_edges(self) -> Array:
        """Return edges in |y|, since m is even. The weight is sharp at zero and at the fold."""
        q = self.q
        table = self.model.phi.table
        self_gain = self.model.kappa * self.q
        centre = np.abs(self.means).max()
        # The weight moves v by about c g √q, and never far beyond where φ has saturated.
        saturated = 4 * point_of_rate(math.sqrt((1 + q) / 2), table) + 10 + abs(self_gain)
        reach = centre + self.width * 9 + min(9 * self.c * self.width**2, saturated)
        edges = [0.0, *(self.width * np.array([1.0, 3.5])), centre + 6.5 * self.width, reach]
        if self_gain > 1:
            turn = point_of_slope(1 / self_gain, table)
            edges.append(self_gain * float(self.model.phi.unit.function(turn)) - turn)
        return np.unique(np.minimum(edges, reach).round(14))

    def _panels(self, low: Array, high: Array, t: float, multiplier: float) -> tuple[Array, Array]:
        """Return the moments (row, panel, node), and the log of the integrand (U, panel, node)."""
        y = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
        self_gain = self.model.kappa * self.q
        table = self.model.phi.table
        a = -2 * multiplier * t
        moments = tilted_neurons(y.ravel(), self_gain, self.g, self.c, t, a, table)
        moments = moments.reshape(-1, *y.shape)
        v, mirrored = ((side * y - self.means[:, None, None]) / self.width for side in (1, -1))
        return moments, moments[LOG_WEIGHT] + np.logaddexp(-v * v / 2, -mirrored * mirrored / 2)

    def __call__(self, t: float, multiplier: float, tolerance: float) -> Lifted:
        """Evaluate the average, with about this error in its logarithm."""
        low, high = self.edges[:-1], self.edges[1:]
        moments, logs = self._panels(low, high, t, multiplier)
        for _ in range(60):
            interrupt.poll()
            sizes = (high - low) / self.width
            top = logs.max(axis=(1, 2), keepdims=True)
            values = np.exp(logs - top) * sizes[:, None] / 2
            totals = (values @ _WEIGHTS).sum(axis=1)
            errors = (self.weights / totals) @ np.abs(values @ _HIGHEST).sum(axis=2)
            matters = (logs - top).max(axis=(0, 2)) + (sizes / 8) ** 2 > -_NEGLIGIBLE
            # Gauss's rule is far better than the interpolation whose error we estimate.
            split = (errors > 100 * tolerance) | (matters & (sizes > _WIDEST_PANEL))
            if not split.any():
                self.edges = np.sort(np.r_[0, high])  # The next call is likely to need the same.
                shares = values * _WEIGHTS / totals[:, None, None]
                log_totals = top.ravel() + np.log(totals / math.sqrt(2 * math.pi))
                return self._summed(moments, shares, log_totals)
            middle = (low[split] + high[split]) / 2
            halves = np.r_[low[split], middle], np.r_[middle, high[split]]
            new_moments, new_logs = self._panels(*halves, t, multiplier)
            low = np.r_[low[~split], halves[0]]
            high = np.r_[high[~split], halves[1]]
            moments = np.concatenate([moments[:, ~split], new_moments], axis=1)
            logs = np.concatenate([logs[:, ~split], new_logs], axis=1)
        raise Unresolved

    def _summed(self, moments: Array, shares: Array, log_totals: Array) -> Lifted:
        means = moments.reshape(len(moments), -1) @ shares.reshape(len(shares), -1).T
        variance = means[PHI4] - means[PHI2] ** 2
        # The first term is the change of x* with l, and the second that of the weight.
        response = 4 * means[STEIN] / (3 * self.g) + self.c * variance
        found = Lifted(*(np.array([log_totals, means[PHI2], response]) @ self.weights).tolist())
        if not all(map(math.isfinite, found)):
            raise Unresolved
        return found
