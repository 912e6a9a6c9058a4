"""The search for the highest point of Σ(q)."""

import numpy as np
import scipy

from ...activation import rate
from ...plasticity import Rule
from ..static import static_roots
from .saddle import Complexity

_SCAN = np.concatenate([[0.01, 0.04], np.linspace(0.1, 0.9, 9), rate(np.array([2.2, 2.8])) ** 2])
#: Complexities this close count as equal, and then the larger activity is reported.
RESOLUTION = 1e-11


def highest_peak(g: float, rule: Rule) -> tuple[float, float]:
    """Return the largest Σ and its activity, which is zero if Σ only falls."""
    sigma, roots = Complexity(g, rule), static_roots(g, rule)
    # Σ is at least zero at a root of the static equation, and peaks at zero at a stable one.
    peaks = [(0.0, root.q) for root in roots] + [(sigma.at_zero(), 0.0)]
    exact = [root.q for root in roots if root.margin > 0 and rule.kappa * root.q <= 1]
    grid = set(_SCAN.tolist())
    for root in roots:
        grid |= {root.q, root.q / 2} if root.q < 0.1 else {root.q}
    grid_list = [0.0, *sorted(grid)]
    values = [0.0 if q in exact else sigma(q, precise=False) for q in grid_list]
    while values[-1] > values[-2] or grid_list[-1] in [root.q for root in roots]:
        grid_list.append(1 - (1 - grid_list[-1]) / 3)
        values.append(sigma(grid_list[-1], precise=False))
    for i in range(1, len(values) - 1):
        if values[i - 1] < values[i] >= values[i + 1] and grid_list[i] not in exact:
            low, high = grid_list[i - 1], grid_list[i + 1]
            # At a small gain Σ falls like the squared distance from the peak over g².
            precision = (high - low) * min(1e-3, max(g, 1e-5) / 100)
            q = scipy.optimize.minimize_scalar(
                lambda q: -sigma(q, precise=False), bounds=(low, high), options={"xatol": precision}
            ).x
            peaks.append((sigma(float(q)), float(q)))
    best = max(value for value, _ in peaks)
    return max((peak for peak in peaks if peak[0] >= best - RESOLUTION), key=lambda peak: peak[1])
