"""Frozen states, in which each bistable neuron keeps the branch that its past has left it on.

Three pasts span the possible activities:

- aligned: every neuron is on the side of its field. That is the root of the static equation.
- gentle: the gain was lowered slowly through the freezing line. A neuron is on the branch on which
  its wandering field left it there.
- sudden: the branches are chosen at random. Networks that are started suddenly end a little above.

`python -m benchmarks.constants` measures the constants that were found by experiment.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...checks import Array
from ..model import Model
from ..static_roots import outermost_roots, spread, static_roots
from .outcomes import MeanField, Turn, at_rest
from .resting import static_state
from .stretched import threshold, upper_rates

#: θ/σ where a network freezes. Along the Hebbian line it runs from 0.75 to 0.8.
FREEZING_LEVEL = 0.77
_Z = np.linspace(-6, 6, 600)
_WEIGHTS = np.exp(-_Z * _Z / 2) / np.exp(-_Z * _Z / 2).sum()
#: The scatter of simulated activities about their history's, in large networks.
MODEL_ERROR = 0.002
#: As the gain falls some neurons still flip. Simulated collapses are within this of the model.
COLLAPSE_ERROR = 0.02


def bistable_share(q: float, g: float, model: Model) -> float:
    """Return the share of the neurons whose field lets them rest on either branch."""
    if model.kappa * q <= 1:
        return 0.0
    if not model.h:  # However few they are, nothing decides their branch.
        return 1.0
    edges = np.array([-1, 1]) * threshold(model.kappa * q, model.phi)
    return float(np.ptp(scipy.special.ndtr((edges - abs(model.h) * q) / spread(q, g, model))))


def _moments(q: float, g: float, model: Model, gentle: bool) -> tuple[float, float]:
    """Return [φ²] and the variance of x, after a gentle or a sudden past."""
    coupling = model.kappa * q
    width = max(g, 1e-9) * math.sqrt(q)
    u, of_u = np.polynomial.hermite_e.hermegauss(24 if model.delta else 1)
    centres = q * (model.delta * u[:, None] + model.h)
    y = centres + width * _Z
    weights = np.outer(of_u / of_u.sum(), _WEIGHTS)
    if coupling <= 1:
        roots = outermost_roots(y.ravel(), coupling, model.phi.table)
        branches = model.phi.unit.function(roots).reshape(1, *y.shape)
        shares = np.ones_like(branches)
    else:
        theta = threshold(coupling, model.phi)
        upper = np.where(np.abs(y) < theta, 0.5, y > 0)
        if gentle:
            upper = _from_above(y, centres, width, min(FREEZING_LEVEL * width, theta))
        shares = np.array([upper, 1 - upper])
        branches = np.array([side * upper_rates(side * y, coupling, model.phi) for side in (1, -1)])
    x = y + coupling * branches
    weights = weights * shares
    variance = np.sum(weights * x * x) - np.sum(weights * x) ** 2
    return float(np.sum(weights * branches**2)), float(variance)


def _from_above(y: Array, centres: Array, width: float, edge: float) -> Array:
    """Return the probability that an Ornstein-Uhlenbeck field was at +edge later than at −edge."""
    z = [(v - centres) / (width * math.sqrt(2)) for v in (-edge, y.clip(-edge, edge), edge)]
    # The integral of exp(z²), scaled so that it cannot overflow.
    largest = np.maximum(z[0] ** 2, z[2] ** 2)
    low, here, high = (np.exp(v * v - largest) * scipy.special.dawsn(v) for v in z)
    return np.asarray((here - low) / (high - low))


def excess(q: float, g: float, model: Model, gentle: bool = True) -> float:
    """Return F(q) of the frozen neurons."""
    return _moments(q, g, model, gentle)[0] / q - 1


def _peak(g: float, model: Model, gentle: bool) -> tuple[float, float]:
    """Return the q at which bistable neurons have the largest F, and that F."""
    found = scipy.optimize.minimize_scalar(
        lambda q: -excess(q, g, model, gentle), bounds=(1 / model.kappa, 1), options={"xatol": 1e-4}
    )
    return float(found.x), -float(found.fun)


def activity(g: float, model: Model, gentle: bool) -> tuple[float, bool]:
    """Return the upper root of F and True, or else its peak and False."""
    q, height = _peak(g, model, gentle)
    if height < 0:
        return q, False
    return float(scipy.optimize.brentq(excess, q, 1, (g, model, gentle), xtol=1e-7)), True


def frozen_state(g: float, model: Model, tau: float) -> MeanField | None:
    """Return the frozen state, or None if it collapses even after a gentle history."""
    gentle, survives = activity(g, model, gentle=True)
    if not survives or not (roots := static_roots(g, model)):
        return None
    sudden, survives = activity(g, model, gentle=False)
    q = (gentle + sudden) / 2 if survives else gentle
    aligned = roots[-1].q
    return replace(
        at_rest(_moments(q, g, model, gentle=True)[1], q, 0.0),
        phase="frozen",
        q_error=max(aligned - q, q - sudden) + MODEL_ERROR,
        exponent_error=abs(static_state(g, model, tau, aligned).exponent),
        method="relays",
    )


def collapse(model: Model, freezing_gain: float) -> Turn:
    """Return the gain, below that of the freezing line, down to which a frozen state survives."""

    def height(g: float) -> float:
        return _peak(g, model, gentle=True)[1]

    g = 0.0 if height(0.0) >= 0 else freezing_gain
    if g and height(g) > 0:
        g = float(scipy.optimize.brentq(height, 0, g, xtol=1e-5))
    q, nearby = (_peak(gain, model, gentle=True)[0] for gain in (g, g + COLLAPSE_ERROR))
    return Turn(g, q, COLLAPSE_ERROR, abs(nearby - q) + MODEL_ERROR)
