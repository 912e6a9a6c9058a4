"""The curves of the Hebbian phase diagram, which several chapters draw. Needs the `plot` extra."""

from typing import NamedTuple

import numpy as np
import scipy
from matplotlib.axes import Axes

from .checks import Array
from .plasticity import Rule, hebbian
from .sweeps.run import sweep
from .theory.fixed_points import fixed_point_onset
from .theory.mean_field import mean_field, sustained_onset
from .theory.transitions import critical_gain


class Line(NamedTuple):
    """One boundary of the phase diagram: what it marks, its dashes, and its points."""

    label: str
    dashes: tuple[int, ...]
    k: Array
    g: Array


#: The strengths at which each boundary is computed. Beyond 1.72 the fold is costly, then frozen.
_BOUNDARIES = (
    ("replica theory: min G = 0", (1, 2), critical_gain, [0.945, 1.1, 1.3, 1.6, 1.8, 2.017]),
    ("fixed points can exist", (4, 2), fixed_point_onset, [*np.linspace(1, 2, 21), 2.017]),
    ("activity can last", (), sustained_onset, [1, 1.1, 1.2, 1.4, 1.6, 1.72]),
)


def hebbian_lines() -> list[Line]:
    """Compute `critical_gain`, `fixed_point_onset` and `sustained_onset` against k, for τ = 0.

    Examples
    --------
    >>> from chaoslib.diagram import hebbian_lines
    >>> lines = hebbian_lines()
    >>> [round(float(np.interp(1.5, line.k, line.g)), 1) for line in lines]
    [0.5, 0.6, 0.9]
    """
    lines = []
    for label, dashes, onset, strengths in _BOUNDARIES:
        found = sweep(onset, hebbian, {"k": [-1, *strengths]}, batch_size=1)
        k = np.union1d(np.linspace(-1, strengths[-1], 100), strengths)
        lines.append(Line(label, dashes, k, scipy.interpolate.pchip(found["k"], found["g"])(k)))
    return lines


def draw_lines(ax: Axes, lines: list[Line]) -> None:
    """Draw boundaries in the plane of k and g.

    Examples
    --------
    >>> from chaoslib.diagram import Line, draw_lines
    >>> from chaoslib.plotting import panels
    >>> line = Line("g = 1", (), np.arange(2), np.ones(2))
    >>> draw_lines(ax := panels()[0], [line])
    >>> ax.get_ylabel()
    'gain $g$'
    """
    for line in lines:
        ax.plot(line.k, line.g, color="k", lw=1.6, linestyle=(0, line.dashes), label=line.label)
    ax.set(xlabel="Hebbian strength $k$", ylabel="gain $g$")


def activity_curve(rule: Rule, largest_gain: float) -> tuple[Array, Array, Array]:
    """Return g and q along the active states of `mean_field`, and which of them are stable.

    The gain is a smooth function of the activity, also at the fold, so it is interpolated between
    five to seven computed states.

    Examples
    --------
    >>> from chaoslib.diagram import activity_curve
    >>> g, q, stable = activity_curve(cl.hebbian(0), 2.0)
    >>> round(float(np.interp(1.5, g, q)), 2), bool(stable.all())
    (0.34, True)
    """
    fold = sustained_onset(rule)
    gains = fold.g + (largest_gain - fold.g) * np.array([0.12, 0.3, 0.6, 1])
    found = sweep(mean_field, rule, {"g": gains}, batch_size=1)["q"].values
    points = {0.0: 1.0, fold.q: fold.g} | dict(zip(found, gains, strict=True))
    if not fold.continuous:
        below_one = 0.75 + 0.25 * fold.g
        points[mean_field(below_one, rule, branch="unstable").q] = below_one
    known, gains = np.array(sorted(points.items())).T
    q = np.union1d(np.linspace(0, known[-1], 100), [fold.q])
    # The squared current, unlike q, does not saturate.
    curve = scipy.interpolate.pchip(np.arctanh(known**0.5) ** 2, gains)
    return curve(np.arctanh(q**0.5) ** 2), q, q >= fold.q
