"""The results of the mean-field theory."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...checks import Array
from ...results import Result

LAGS = 2001


class Turn(NamedTuple):
    """The gain and the activity on a line of the phase diagram, and their errors."""

    g: float
    q: float
    g_error: float = 0.0
    q_error: float = 0.0


@dataclass(frozen=True, repr=False)
class MeanField(Result):
    r"""A stationary state of an infinite network.

    Attributes
    ----------
    variance : float
        Variance of x, over neurons and time.
    q : float
        Mean squared rate.
    exponent : float
        Largest Lyapunov exponent, per unit time.
    lags, autocorrelation : ndarray
        The covariance of x(t) and x(t + lag), until it has decayed to its static part.
    phase : str
        ``"silent"``, ``"static"``, ``"chaotic"`` or ``"frozen"``.
    q_error, exponent_error : float
        Standard errors, which include the bias of the window, the step and the sample size. For an
        expansion they are the size of what it neglects, and for a frozen state they span its
        possible pasts. Zero where nothing is approximated.
    method : str
        ``"exact"``, ``"expansion"``, ``"sampling"`` or, at or near freezing, ``"relays"``.
    """

    variance: float
    q: float
    exponent: float
    lags: Array
    autocorrelation: Array
    phase: str = ""
    q_error: float = 0.0
    exponent_error: float = 0.0
    method: str = "exact"

    axes: ClassVar = {"lags": ("lag",), "autocorrelation": ("lag",)}

    def __post_init__(self) -> None:
        if not self.phase:
            static = "static" if self.exponent < 0 else "chaotic"
            object.__setattr__(self, "phase", static if self.q > 0 else "silent")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # Pickles of release 0.1.0 have no phase.


def at_rest(variance: float, q: float, exponent: float) -> MeanField:
    """Return a state in which nothing moves."""
    lags = np.linspace(0, 100, LAGS)
    phase = "static" if q > 0 else "silent"
    return MeanField(variance, q, exponent, lags, np.full(LAGS, variance), phase)
