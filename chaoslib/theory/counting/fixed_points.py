"""How many fixed points a large network has, and from which gain on it can have active ones."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import overload

import scipy
from numpy.typing import ArrayLike

from ... import checks
from ...activation import Activation
from ...checks import Array
from ...errors import ConvergenceError
from ...plasticity import Rule
from ...results import Result
from ..model import Model, over_activities
from ..transitions import Transition, first_active_gain
from .peak import RESOLUTION, highest_peak
from .saddle import SMALLEST_GAIN, Complexity


@dataclass(frozen=True, repr=False)
class FixedPoints(Result):
    """The peak of the complexity.

    Attributes
    ----------
    complexity : float
        The mean number of active fixed points is exp(N × complexity). If that is negative, a large
        network has none.
    q : float
        The activity at the peak. Zero if the complexity falls from q = 0 on.
    """

    complexity: float
    q: float


@overload
def complexity(
    q: float,
    g: float,
    rule: Rule | None = None,
    *,
    stable: bool = False,
    activation: str | Activation = "tanh",
) -> float: ...
@overload
def complexity(
    q: ArrayLike,
    g: float,
    rule: Rule | None = None,
    *,
    stable: bool = False,
    activation: str | Activation = "tanh",
) -> Array: ...
def complexity(
    q: ArrayLike,
    g: float,
    rule: Rule | None = None,
    *,
    stable: bool = False,
    activation: str | Activation = "tanh",
) -> float | Array:
    r"""Return Σ(q): a network has on average :math:`e^{N \Sigma}` fixed points with activity q.

    .. math:: \Sigma = \max_{t \ge 0} \min_l\ -\frac t2 + \Big[ \ln \int dx\, P\, D\,
              e^{l (\phi^2 - q)} \Big]_U

    .. math:: D^2 = (1 - \kappa q \phi')^2 + t g^2 \phi'^2

    P is the Gaussian density of :math:`x - q (\kappa \phi + \delta U + h)` with the variance
    :math:`g^2 q`. Where Σ < 0, a large network has no such fixed point. A positive Σ is an upper
    bound for a typical network. It counts unstable fixed points too, and does not depend on τ.

    With :math:`c = 1 - \kappa q \phi'`, the stable ones alone have

    .. math:: \Sigma_s = \min_{l,\ m \ge 0} \Big[ \ln \int_{c > 0} dx\, P(x)\, c\;
              e^{l (\phi^2 - q) + m (1 - g^2 \phi'^2 / c^2)} \Big]_U .

    This asks that the bulk of the Jacobian's spectrum be stable, and is minus infinity where it
    cannot be. One more eigenvalue belongs to a change of q, and is unstable at low q:
    `count_fixed_points` checks it. With κ < 0, slow synapses can destabilise further points.

    Parameters
    ----------
    q : float or array_like
        Activities, as in `landscape`. Zero gives the limit of small q, without silence itself.
    g, rule, activation
        As in `solve`.
    stable : bool
        Count only the stable fixed points.

    Returns
    -------
    float or ndarray
        With the shape of `q`.

    Examples
    --------
    >>> cl.complexity([0.27, 0.723], 0.9, cl.hebbian(1.2)).round(4).tolist()
    [-0.0064, -0.042]
    """
    g = checks.parameter("g", g)
    stable = checks.flag("stable", stable)
    model = Model.of(rule, activation)
    return over_activities(Complexity(g, model, stable), q, model)


def count_fixed_points(
    g: float,
    rule: Rule | None = None,
    *,
    stable: bool = False,
    activation: str | Activation = "tanh",
) -> FixedPoints:
    r"""Find the peak of the `complexity`, which dominates the mean number of fixed points.

    .. math:: \frac1N \ln \overline{\mathcal N} \to \max_{q > 0} \Sigma(q)

    Parameters
    ----------
    g, rule, activation
        As in `solve`.
    stable : bool
        Count only the stable ones. A peak that is unstable to a change of q is passed over.

    Returns
    -------
    FixedPoints

    Examples
    --------
    >>> peak = cl.count_fixed_points(2.0)
    >>> round(peak.complexity, 4), round(peak.q, 3)
    (0.0248, 0.385)
    >>> round(cl.count_fixed_points(2.0, cl.hebbian(3.0), stable=True).complexity, 3)
    0.387
    """
    g = checks.parameter("g", g)
    stable = checks.flag("stable", stable)
    model = Model.of(rule, activation)
    return model.restore(FixedPoints(*highest_peak(g, model, stable)))


def fixed_point_onset(
    rule: Rule | None = None, *, stable: bool = False, activation: str | Activation = "tanh"
) -> Transition:
    r"""Find the gain from which active fixed points can exist.

    .. math:: g = \inf \{ g : \max_{q > 0} \Sigma(q) \ge 0 \}

    Below it a large network has none. Above it their mean number is large, which does not show
    that a typical network has one. ``critical_gain(rsb=True)`` is at least as tight a bound.

    Parameters
    ----------
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    stable : bool
        Ask for stable ones. Their onset can lie above g = 1.
    activation : str or Activation
        As in `solve`.

    Returns
    -------
    Transition

    Raises
    ------
    ConvergenceError
        If the rule has no stable active fixed points at any gain up to 20.

    Examples
    --------
    >>> round(cl.fixed_point_onset(cl.hebbian(1.5)).g, 4)
    0.5555
    >>> round(cl.fixed_point_onset(cl.hebbian(1.5), stable=True).g, 3)
    0.574
    """
    model = Model.of(rule, activation)
    return model.restore(_onset(model, checks.flag("stable", stable)))


def _onset(model: Model, stable: bool) -> Transition:

    @cache
    def shortfall(g: float) -> tuple[float, float]:
        value, q = highest_peak(g, model, stable)
        if q > 0 and (value == 0 or value > RESOLUTION):
            return -value or -0.01, q  # On the static branch Σ is zero, and only the sign counts.
        return min(abs(value) * g * g, 1.0) or RESOLUTION, q

    # Feedback or a set point lets a stable fixed point grow out of silence at g = 1.
    if not stable or shortfall(1.0)[0] < 0 or shortfall(1 + 1e-7)[0] < 0:
        return first_active_gain(shortfall, SMALLEST_GAIN)
    gains = [1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0, 20.0]
    for low, high in pairwise(gains):
        if shortfall(high)[0] < 0:
            return first_active_gain(shortfall, low, high)
    # At the weakest plasticity that has any, they exist only in a narrow range of gains.
    best = min(range(1, len(gains) - 1), key=lambda i: shortfall(gains[i])[0])
    nearest = scipy.optimize.minimize_scalar(
        lambda g: shortfall(g)[0],
        bounds=(gains[best - 1], gains[best + 1]),
        options={"xatol": 0.01},
    )
    if nearest.fun < 0:
        return first_active_gain(shortfall, gains[best - 1], float(nearest.x))
    raise ConvergenceError(
        f"{model} has no stable active fixed points at any gain up to 20, so there is no onset. "
        "They need feedback, a set point, or a stronger Hebbian part."
    )
