"""A rule and an activation, in the units that the theories use.

If φ saturates at B, then φ(Bx)/B saturates at one and still has the slope one. The solvers see only
that function, with a rule that is scaled to match. `Model.restore` scales their results back.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..activation import Activation, address_of, as_activation, bounds_of
from ..activation.kernels import bounds_between
from ..checks import Array
from ..plasticity import Rule, as_rule

Outcome = TypeVar("Outcome")

#: The power of B in each field of a result that has a unit.
_POWERS = {"speed": 1} | dict.fromkeys(("q", "q_error", "Q", "r", "q_hat", "Q_hat"), 2)
_POWERS |= dict.fromkeys(("energy", "free_energy", "variance", "autocorrelation"), 2)
#: A smaller slope may be mostly rounding, as in 1 − tanh². From there on it falls as a power.
_FAINT = 1e-9
_X = np.geomspace(1e-6, 1e12, 4000)


@dataclass(frozen=True, eq=False)
class Sigmoid:
    """An activation that saturates at one, with what the solvers need to know of it."""

    unit: Activation
    #: B, and the x at which the scaled function has reached one.
    height: float
    saturation: float

    @property
    def table(self) -> int:
        return address_of(self.unit)

    @property
    def bend(self) -> float:
        """A bound on |φ″|."""
        return float(bounds_between(0.0, 0.385, self.table)[1])

    def curvature(self, x: float = 1e-3) -> float:
        """Return the k_c = −φ‴(0)/2 of a cubic that has the slope of φ at x."""
        return max(float(1 - self.unit.slope(x)) / x**2, 1e-6) if self.table else 1.0

    @property
    def cubic(self) -> bool:
        """Whether φ first leaves the diagonal like x³, as the expansions at the onset assume."""
        return math.isclose(self.curvature(0.01), self.curvature(0.02), rel_tol=0.02)


def _lack(activation: Activation) -> str | None:
    """Name the first property that the theories need and the activation does not have."""
    phi = activation.function(_X)
    mirrored = activation.function(-_X)
    first = activation.slope(_X)
    if np.any(np.abs(phi + mirrored) > 1e-9 * np.maximum(np.abs(phi), 1)):
        return "is not odd"
    if np.any(first < -1e-8) or np.any((first[1:] < _FAINT) & (first[:-1] > 1e-3)):
        return "is not strictly increasing"
    if not (bounds_of(activation).bounded and np.isfinite(phi).all()):
        return "is not bounded"
    if abs((at_zero := float(activation.slope(0.0))) - 1) > 1e-5:
        return f"does not have the slope one at zero, but {at_zero:.7g}"
    if np.any(first - np.minimum.accumulate(first) > 1e-7):
        return "is not concave for x > 0"
    return None


@lru_cache(32)
def _sigmoid(activation: Activation) -> Sigmoid:
    if not address_of(activation):
        return Sigmoid(activation, 1.0, 25.0)
    if lack := _lack(activation):
        raise ValueError(
            f"The theory does not apply to the activation {activation.name!r}, because it {lack}. "
            "It needs an odd, increasing, bounded φ with slope one at zero that is concave for "
            "x > 0. Simulate a Network with it instead."
        )
    height = float(f"{activation.function(_X[-1]):.11g}")
    slopes = activation.slope(_X)
    last = min(int(np.argmax(slopes < _FAINT)) or len(_X), len(_X)) - 1
    power = math.log(slopes[last - 1] / slopes[last]) / math.log(_X[1] / _X[0])

    def slope(x: Array) -> Array:
        beyond = np.abs(height * x) / _X[last]
        tail = slopes[last] * np.maximum(np.maximum(beyond, 1) ** -power, 1e-140)
        return np.where(beyond > 1, tail, activation.slope(height * x))

    unit = Activation(lambda x: activation.function(height * x) / height, slope, activation.name)
    return Sigmoid(unit, height, max(25.0, 2 * _X[last] / height))


@dataclass(frozen=True)
class Model:
    """The scaled κ, δ and h, and the activation."""

    kappa: float
    delta: float
    h: float
    phi: Sigmoid

    @classmethod
    def of(cls, rule: Any, activation: Any = "tanh") -> "Model":
        """Check the two arguments of a theory."""
        rule = as_rule(rule)
        phi = _sigmoid(as_activation(activation))
        return cls(rule.kappa * phi.height**2, rule.delta * phi.height, rule.h * phi.height, phi)

    @property
    def plastic(self) -> bool:
        return bool(self.kappa or self.delta or self.h)

    def __str__(self) -> str:
        size = self.phi.height
        rule = Rule(
            *(round(v, 12) for v in (self.kappa / size**2, self.delta / size, self.h / size))
        )
        return f"{rule} with the activation {self.phi.unit.name!r}" if self.phi.table else str(rule)

    def unit_of(self, name: str) -> float:
        """Return the factor from the solvers' value of a quantity to the user's."""
        return float(self.phi.height ** _POWERS.get(name, 0))

    def restore(self, result: Outcome) -> Outcome:
        """Return a result in the user's units."""
        values = {name: v for name, v in vars(result).items() if name in _POWERS and v is not None}
        scaled = {name: value * self.unit_of(name) for name, value in values.items()}
        return dataclasses.replace(result, **scaled)  # type: ignore[type-var]


def over_activities(
    function: Callable[[float], float], q: ArrayLike, model: Model
) -> float | Array:
    """Check the argument `q`, and evaluate a function on its distinct values in rising order."""
    activities = checks.real_array("q", q).astype(float)
    outside = activities[(activities < 0) | (activities >= (top := model.unit_of("q")))]
    if outside.size:
        raise ValueError(f"q must be >= 0 and < {top:g}, got {outside[0]:g}")
    distinct, places = np.unique(activities / top, return_inverse=True)
    result = np.array([function(value) for value in distinct.tolist()])[places]
    return result.reshape(activities.shape) if activities.ndim else float(result.item())
