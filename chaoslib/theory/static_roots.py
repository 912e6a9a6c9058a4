"""The static branch: one stable fixed point, x = s v + κ q φ(x) + h q with q = [φ²].

That is `eq-velocity` at rest, with the random currents joined in one Gaussian field. Its stability
is decided by the A of `eq-static`.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from .._runtime.jit import kernel
from ..activation.kernels import derivatives
from ..checks import Array
from ..errors import ConvergenceError
from .model import Model
from .quadrature import FINE, WORKING, field_nodes

# Below the first point the equation for q is linear to twelve digits.
_SCAN = np.concatenate(
    [np.geomspace(1e-6, 0.02, 12), np.linspace(0.04, 0.9, 23), 1 - np.geomspace(0.07, 2e-11, 14)]
)


class StaticRoot(NamedTuple):
    """A root q, and its margin 1 − g²A, which is positive if the fixed point is stable."""

    q: float
    margin: float
    response: float
    residual: float


def spread(q: float, g: float, model: Model) -> float:
    """Return s, the standard deviation of the field at zero temperature."""
    return math.sqrt(g * g * q + (model.delta * q) ** 2)


@kernel
def _outermost_root(field: float, c: float, table: int) -> float:
    y = abs(field)
    x = y + c if c > 0.0 else 0.0  # From this side Newton's method converges monotonically.
    for _ in range(200):
        phi, first, _ = derivatives(x, table)
        step = (x - c * phi - y) / max(1.0 - c * first, 1e-100)
        x -= step
        if abs(step) <= 1e-10 * abs(x):
            break
    return math.copysign(x, field)


@kernel
def outermost_roots(fields: Array, c: float, table: int) -> Array:
    """Solve x − c φ(x) = y for each field y. Of several roots, take the one on the side of y."""
    roots = np.empty(len(fields))
    for j in range(len(fields)):
        roots[j] = _outermost_root(fields[j], c, table)
    return roots


@kernel
def _moments(spread: float, mean: float, c: float, table: int, gauss: Array) -> tuple[float, float]:
    """Return [φ²] and A = [(φ′ / (1 − c φ′))²] at the outermost root of x − c φ(x) = y."""
    nodes, weights = field_nodes(spread, mean, c, 0.0 if 0.9 < c < 1.1 else 0.01, table, gauss)
    activity = response = 0.0
    for j in range(len(nodes)):
        phi, first, _ = derivatives(_outermost_root(mean + spread * nodes[j], c, table), table)
        activity += weights[j] * phi * phi
        response += weights[j] * (first / (1.0 - c * first)) ** 2
    return activity, response


def _moments_at(q: float, g: float, model: Model, gauss: Array) -> tuple[float, float]:
    return _moments(spread(q, g, model), model.h * q, model.kappa * q, model.phi.table, gauss)


def _excess(q: float, g: float, model: Model) -> float:
    return _moments_at(q, g, model, WORKING)[0] / q - 1


def _roots(g: float, model: Model) -> list[float]:
    points = {float(q): _excess(q, g, model) for q in _SCAN}
    grid = list(points)
    values = list(points.values())
    if values[-1] > 0:
        raise ConvergenceError(
            f"q is within 1e-10 of 1 for g = {g:g} and {model}. Use weaker plasticity."
        )
    # Near a fold, two roots hide between neighbouring points.
    for i in range(1, len(grid) - 1):
        if max(values[i - 1], values[i + 1]) < values[i] < 0 and values[i] > -0.2:
            peak = scipy.optimize.minimize_scalar(
                lambda q: -_excess(q, g, model),
                bounds=(grid[i - 1], grid[i + 1]),
                options={"xatol": 1e-7 * grid[i]},
            )
            points[float(peak.x)] = -float(peak.fun)
    grid = sorted(points)
    at_zero = (g - 1) * (g + 1)
    at_first = points[grid[0]]
    roots = [grid[0] * at_zero / (at_zero - at_first)] if at_zero * at_first < 0 else []
    for low, high in pairwise(grid):
        if (points[low] > 0) != (points[high] > 0):
            roots.append(scipy.optimize.brentq(_excess, low, high, (g, model), xtol=1e-14 * low))
    return roots


def static_roots(g: float, model: Model) -> list[StaticRoot]:
    """Return every root with q > 0, stable or not, in increasing order."""
    found = []
    for q in _roots(g, model):
        activity, response = _moments_at(q, g, model, FINE)
        margin = 1 - g * g * response
        if q < 1e-5:  # Rounding would swamp the margin.
            margin = (model.delta**2 + model.h**2) * q - 4 * (model.phi.curvature() * q) ** 2 / 3
        found.append(StaticRoot(q, margin, response, abs(activity - q)))
    return found
