"""Error bars for correlated series."""

import math

import numpy as np

from ..checks import Array


def standard_error(series: Array) -> float:
    """Return the standard error of the mean of a correlated series, or infinity if it is too short.

    The autocovariance is summed over neighbouring pairs of lags until a pair is negative.
    """
    count = len(series)
    if count < 4:
        return math.inf
    spectrum = np.fft.rfft(series - series.mean(), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2] / count
    pairs = covariance[::2] + covariance[1::2]
    window = int(np.argmax(pairs <= 0)) if np.any(pairs <= 0) else len(pairs)
    variance = max(2 * pairs[:window].sum() - covariance[0], covariance[0])
    # Subtracting the sample mean hides about one window's worth of the variance.
    return math.sqrt(variance / max(count - 2 * window, count / 2))


def disagreement(chains: Array) -> float:
    """Return the split R-hat of an array (draw, chain). It tends to one as the chains mix."""
    half = len(chains) // 2
    parts = np.hstack([chains[:half], chains[half : 2 * half]])
    within = parts.var(axis=0, ddof=1).mean()
    if within == 0:
        return math.inf
    return math.sqrt((half - 1) / half + parts.mean(axis=0).var(ddof=1) / within)
