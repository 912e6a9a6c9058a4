"""The largest exponent of the static state, from the edge of its Jacobian's spectrum."""

import math

import numpy as np
import scipy

from ...checks import Array
from ..model import Model
from ..quadrature import FINE, field_nodes
from ..static_roots import outermost_roots, spread
from .outcomes import MeanField, at_rest


def _edge(g: float, first: Array, weights: Array, coupling: float, tau: float) -> float:
    """Return the largest Re λ at which g² [|φ′ / (1 + λ − κqφ′/(1 + λτ))|²] reaches one."""
    own = coupling * first
    # Only delayed inhibition can make the edge bulge away from the real axis.
    highest = 2 * math.sqrt(-coupling / tau) if coupling < 0 < tau else 0.0
    frequencies = np.linspace(0, highest, 200 if highest else 1)[:, None]

    def excess(real: float) -> float:
        z = real + 1j * frequencies
        gains = np.abs(g * first / (1 + z - own / (1 + z * tau))) ** 2 @ weights
        return float(gains.max()) - 1

    # The edge is not left of a lone neuron's eigenvalues, which obey (1 + λ)(1 + λτ) = κqφ′.
    floor = max(np.roots([tau, 1 + tau, 1 - value]).real.max() for value in (own.min(), own.max()))
    floor = max(floor, -1 / tau) if tau else floor
    if excess(floor + 1e-9) < 0:
        return float(floor)
    return float(scipy.optimize.brentq(excess, floor + 1e-9, g + abs(coupling) + 1, xtol=1e-13))


def static_state(g: float, model: Model, tau: float, q: float) -> MeanField:
    """Describe the fixed point with activity q, for κq <= 1. Its exponent may be positive."""
    width = spread(q, g, model)
    coupling = model.kappa * q
    blur = 0.0 if coupling > 0.9 else 0.01
    table = model.phi.table
    v, weights = field_nodes(width, model.h * q, coupling, blur, table, FINE)
    x = outermost_roots(model.h * q + width * v, coupling, table)
    phi = model.phi.unit.function(x)
    first = model.phi.unit.slope(x)
    exponent = _edge(g, first, weights, coupling, tau)

    # One more mode changes q itself, and with it the random field and the plastic current.
    per_width = v / width if width else 0.0
    random = g * g * per_width
    plastic = model.kappa * phi + model.delta**2 * q * per_width + model.h

    def loop_gain(growth: float) -> float:
        lag = 1 / (1 + growth * tau)
        change = (random + (1 + lag) * plastic) / (1 + growth - coupling * lag * first)
        return float(weights @ (phi * first * change)) - 1

    growths = exponent + np.geomspace(1e-9, 10 + g + abs(model.kappa), 60)
    if (above := np.flatnonzero([loop_gain(growth) > 0 for growth in growths])).size:
        exponent = scipy.optimize.brentq(loop_gain, *growths[above[-1] : above[-1] + 2], xtol=1e-13)
    mean = weights @ x if model.h else 0.0
    return at_rest(float(weights @ x**2 - mean**2), q, float(exponent))
