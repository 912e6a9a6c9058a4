"""How many fixed points a large network has, and from which gain on it can have active ones."""

from dataclasses import dataclass
from functools import cache
from typing import overload

from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..plasticity import Rule, as_rule
from ..results import Result
from .counting.peak import RESOLUTION, highest_peak
from .counting.saddle import SMALLEST_GAIN, Complexity
from .solvers import over_activities
from .transitions import Transition, first_active_gain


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
def complexity(q: float, g: float, rule: Rule | None = None) -> float: ...
@overload
def complexity(q: ArrayLike, g: float, rule: Rule | None = None) -> Array: ...
def complexity(q: ArrayLike, g: float, rule: Rule | None = None) -> float | Array:
    r"""Return Σ(q): a network has on average :math:`e^{N \Sigma}` fixed points with activity q.

    .. math:: \Sigma = \max_{t \ge 0} \min_l\ -\frac t2 + \Big[ \ln \int dx\, P(x)\,
              \sqrt{(1 - \kappa q \phi')^2 + t g^2 \phi'^2}\; e^{l (\phi^2 - q)} \Big]_U

    P is the Gaussian density of :math:`x - q (\kappa \phi + \delta U + h)` with the variance
    :math:`g^2 q`. Where Σ < 0, a large network has no such fixed point. A positive Σ is an upper
    bound for a typical network. It counts unstable fixed points too, and does not depend on τ.

    Parameters
    ----------
    q : float or array_like
        Activities in [0, 1). Zero gives the limit of small q, without the silent state itself.
    g, rule
        As in `solve`.

    Returns
    -------
    float or ndarray
        With the shape of `q`.

    Examples
    --------
    >>> cl.complexity([0.27, 0.723], 0.9, cl.hebbian(1.2)).round(4).tolist()
    [-0.0064, -0.042]
    """
    return over_activities(Complexity(checks.parameter("g", g), as_rule(rule)), q)


def count_fixed_points(g: float, rule: Rule | None = None) -> FixedPoints:
    r"""Find the peak of the `complexity`, which dominates the mean number of fixed points.

    .. math:: \frac1N \ln \overline{\mathcal N} \to \max_{q > 0} \Sigma(q)

    Parameters
    ----------
    g, rule
        As in `solve`.

    Returns
    -------
    FixedPoints

    Examples
    --------
    >>> peak = cl.count_fixed_points(2.0)
    >>> round(peak.complexity, 4), round(peak.q, 3)
    (0.0248, 0.385)
    """
    return FixedPoints(*highest_peak(checks.parameter("g", g), as_rule(rule)))


def fixed_point_onset(rule: Rule | None = None) -> Transition:
    r"""Find the gain from which active fixed points can exist.

    .. math:: g = \inf \{ g : \max_{q > 0} \Sigma(q) \ge 0 \}

    Below it a large network has none. That is a tighter bound than `critical_gain`.

    Parameters
    ----------
    rule : Rule, optional
        Plasticity rule. None means no plasticity.

    Returns
    -------
    Transition

    Examples
    --------
    >>> round(cl.fixed_point_onset(cl.hebbian(1.5)).g, 4)
    0.5555
    """
    checked = as_rule(rule)

    @cache
    def shortfall(g: float) -> tuple[float, float]:
        value, q = highest_peak(g, checked)
        if q > 0 and (value == 0 or value > RESOLUTION):
            return -value or -0.01, q  # On the static branch Σ is zero, and only the sign counts.
        return min(abs(value) * g * g, 1.0) or RESOLUTION, q

    return first_active_gain(shortfall, SMALLEST_GAIN)
