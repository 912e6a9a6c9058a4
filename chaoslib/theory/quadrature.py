"""Gaussian averages of functions that are sharp near a few known points."""

import math

import numpy as np

from .._runtime.jit import inline_kernel, kernel
from ..activation.kernels import derivatives, point_of_slope
from ..checks import Array

#: Gaussian variables are integrated over ±REACH, which leaves out a mass of 1e-15.
REACH = 8.0
WIDEST_PANEL = 2.0
#: Gauss-Legendre nodes (row 0) and weights (row 1): the working rule, a finer one to check it,
#: and a coarse one that only has to tell signs.
COARSE = np.array(np.polynomial.legendre.leggauss(5))
WORKING = np.array(np.polynomial.legendre.leggauss(10))
FINE = np.array(np.polynomial.legendre.leggauss(16))


@inline_kernel
def density(z: float) -> float:
    """Return the standard Gaussian density."""
    return math.exp(-0.5 * z * z) * 0.3989422804014327


@kernel
def graded_nodes(points: Array, widths: Array, widest: float, gauss: Array) -> tuple[Array, Array]:
    """Return nodes and Gaussian weights on panels that grow away from the sorted `points`.

    The panel beside points[i] has width widths[i]. Nodes move continuously with the arguments,
    so the averages do too, which Newton's method needs.
    """
    order = gauss.shape[1]
    capacity = order * (int(2 * REACH / widest) + 56 * len(points) + 2)
    nodes = np.empty(capacity)
    weights = np.empty(capacity)
    count = 0
    for i in range(len(points)):
        for side in (-1, 1):
            beside = i + side
            end = REACH
            if 0 <= beside < len(points):
                end = min(end, side * 0.5 * (points[i] + points[beside]))
            origin = side * points[i]
            edge = max(origin, -REACH)
            while edge < end:
                width = min(max(widths[i], 1e-10, 2.0 * (edge - origin)), widest)
                half = 0.5 * min(width, end - edge)
                for j in range(order):
                    nodes[count] = side * (edge + half * (1.0 + gauss[0, j]))
                    weights[count] = half * gauss[1, j] * density(nodes[count])
                    count += 1
                edge += width
    return nodes[:count], weights[:count]


@kernel
def field_nodes(
    spread: float, mean: float, self_gain: float, blur: float, table: int, gauss: Array
) -> tuple[Array, Array]:
    """Return nodes v and weights for averages over the field y = mean + spread * v.

    The root of x − self_gain φ(x) = y is sharp at y = 0 and, if self_gain > 1, at two folds.
    `blur` is the strength of the other noise, which rounds those features off.
    With no mean only v > 0 is returned, with doubled weights: the integrand must be even.
    """
    if spread == 0.0:
        return np.zeros(1), np.ones(1)
    rounding = math.sqrt(blur)
    centre = min(max(rounding, max(1.0 - self_gain, 0.0) ** 1.5), max(10.0 * blur, 0.2 * spread))
    points = np.full(1, -mean / spread)
    widths = np.full(1, centre / spread)
    if self_gain > 1.0:
        x = point_of_slope(1.0 / self_gain, table)
        fold = (self_gain * derivatives(x, table)[0] - x) / spread
        points = np.full(3, points[0])
        widths = np.full(3, widths[0])
        points[0] -= fold
        points[2] += fold
        widths[0] = widths[2] = 0.5 * rounding / spread
    widest = min(WIDEST_PANEL, max(3.0 * max(1.0, rounding) / spread, 0.1))
    nodes, weights = graded_nodes(points, widths, widest, gauss)
    if mean != 0.0:
        return nodes, weights
    count = 0
    for j in range(len(nodes)):
        if nodes[j] > 0.0:
            nodes[count] = nodes[j]
            weights[count] = 2.0 * weights[j]
            count += 1
    return nodes[:count], weights[:count]
