"""The search for the highest point of Σ(q)."""

import numpy as np
import scipy

from ..model import Model
from ..static_roots import static_roots
from .saddle import Complexity

_SCAN = np.concatenate([[0.01, 0.04], np.linspace(0.1, 0.9, 9), [0.952, 0.985]])
#: Complexities this close count as equal, and then the larger activity is reported.
RESOLUTION = 1e-11
#: Stands for minus infinity, which a search cannot interpolate.
_IMPOSSIBLE = -1e30


def highest_peak(g: float, model: Model, stable: bool) -> tuple[float, float]:
    """Return the largest Σ and its activity, which is zero if Σ only falls."""
    sigma = Complexity(g, model, stable)
    roots = static_roots(g, model)

    def rough(q: float) -> float:
        return max(sigma(q, precise=False), _IMPOSSIBLE)

    # Σ is at least zero at a root of the static equation, and peaks at zero at a stable one.
    # Every second root is unstable to a change of q.
    counted = [root for root in roots[::-2] if root.margin > 0] if stable else roots
    peaks = [(0.0, root.q) for root in counted] + [(sigma.at_zero(), 0.0)]
    exact = [root.q for root in roots if root.margin > 0 and model.kappa * root.q <= 1]
    grid = set(_SCAN.tolist())
    for root in roots:
        grid |= {root.q, root.q / 2} if root.q < 0.1 else {root.q}
    grid_list = [0.0, *sorted(grid)]
    values = [0.0 if q in exact else rough(q) for q in grid_list]
    while values[-1] >= values[-2] or grid_list[-1] in [root.q for root in roots]:
        grid_list.append(1 - (1 - grid_list[-1]) / 3)
        values.append(rough(grid_list[-1]))
    for i in range(1, len(values) - 1):
        if values[i - 1] < values[i] >= values[i + 1] and grid_list[i] not in exact:
            low, high = grid_list[i - 1], grid_list[i + 1]
            # At a small gain Σ falls like the squared distance from the peak over g².
            precision = (high - low) * min(1e-3, max(g, 1e-5) / 100)
            q = scipy.optimize.minimize_scalar(
                lambda q: -rough(q), bounds=(low, high), options={"xatol": precision}
            ).x
            peak = sigma(float(q)), float(q)
            if sigma.admits(float(q)):
                peaks.append(peak)
    best = max(value for value, _ in peaks)
    return max((peak for peak in peaks if peak[0] >= best - RESOLUTION), key=lambda peak: peak[1])
