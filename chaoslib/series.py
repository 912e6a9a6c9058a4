"""Error bars for independent values and for correlated series."""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .checks import Array


def sem(values: ArrayLike, axis: int = 0) -> Any:
    """Return the standard error of the mean of independent values, without loading scipy.stats."""
    array = np.asarray(values)
    return array.std(axis, ddof=1) / math.sqrt(array.shape[axis])


def _error_and_window(series: Array) -> tuple[float, int]:
    """Return the standard error of the mean, and the pairs of lags over which it was summed."""
    count = len(series)
    spectrum = np.fft.rfft(series - series.mean(), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2] / count
    pairs = covariance[::2] + covariance[1::2]
    window = int(np.argmax(pairs <= 0)) if np.any(pairs <= 0) else len(pairs)
    variance = max(2 * pairs[:window].sum() - covariance[0], covariance[0])
    # Subtracting the sample mean hides about one window's worth of the variance.
    return math.sqrt(variance / max(count - 2 * window, count / 2)), window


def standard_error(series: Array) -> float:
    """Return the standard error of the mean of a correlated series, or infinity if it is too short.

    The autocovariance is summed over neighbouring pairs of lags until a pair is negative.
    """
    return _error_and_window(series)[0] if len(series) >= 4 else math.inf


def cautious_error(series: Array) -> float:
    """Return `standard_error`, widened so that twice the result covers 95% in a short series too.

    An error that rests on few independent stretches is itself uncertain, as in Student's t.
    """
    if len(series) < 4:
        return math.inf
    error, window = _error_and_window(series)
    stretches = max(len(series) / (4 * max(window, 1) - 1), 1)
    return error * float(scipy.special.stdtrit(stretches, scipy.special.ndtr(2))) / 2


def disagreement(chains: Array) -> float:
    """Return the split R-hat of an array (draw, chain). It tends to one as the chains mix."""
    half = len(chains) // 2
    parts = np.hstack([chains[:half], chains[half : 2 * half]])
    within = parts.var(axis=0, ddof=1).mean()
    if within == 0:
        return math.inf
    return math.sqrt((half - 1) / half + parts.mean(axis=0).var(ddof=1) / within)
