"""The curves of the Hebbian phase diagram, which several chapters draw. Needs the `plot` extra."""

from typing import NamedTuple

import numpy as np
import scipy
from matplotlib.axes import Axes

from . import checks
from .checks import Array
from .plasticity import Rule
from .sweeps.run import sweep
from .theory import lines as boundaries
from .theory.mean_field import mean_field, sustained_onset


class Line(NamedTuple):
    """One boundary of the phase diagram: what it marks, its dashes, and its points."""

    label: str
    dashes: tuple[float, ...]
    k: Array
    g: Array


_BOUNDARIES = (
    ("the paper's line: min G = 0", (1, 2), boundaries.replica),
    ("fixed points can exist", (4, 2), boundaries.counted),
    ("activity lasts", (), boundaries.lasting),
    ("stable fixed points", (4, 1.5, 1, 1.5), boundaries.stable),
    ("freezing line", (9, 2), boundaries.freezing),
)


def hebbian_lines(*, whole: bool = False) -> list[Line]:
    """Compute `critical_gain`, `fixed_point_onset` and `sustained_onset` against k, for τ = 0.

    The `whole` diagram has two more lines: the onset of stable fixed points, and `freezing_gain`.
    A process computes each line once.

    Examples
    --------
    >>> from chaoslib.diagram import hebbian_lines
    >>> lines = hebbian_lines()
    >>> [round(float(np.interp(1.5, line.k, line.g)), 1) for line in lines]
    [0.5, 0.6, 0.9]
    """
    lines = []
    for label, dashes, points in _BOUNDARIES[: 5 if checks.flag("whole", whole) else 3]:
        strengths, gains = np.array(points()).T
        k = np.union1d(np.linspace(strengths[0], strengths[-1], 150), strengths)
        lines.append(Line(label, dashes, k, scipy.interpolate.pchip(strengths, gains)(k)))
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


def draw_diagram(ax: Axes, lines: list[Line]) -> None:
    """Draw the five lines of the whole diagram, and colour and name the regions between them.

    Examples
    --------
    >>> from chaoslib.diagram import Line, draw_diagram
    >>> from chaoslib.plotting import panels
    >>> draw_diagram(ax := panels()[0], 5 * [Line("", (), np.arange(4), np.ones(4))])
    >>> ax.texts[0].get_text()
    'silent'
    """
    k, top = np.linspace(0, 3, 601), 2.0
    counted, lasting, stable, freezing = (
        np.interp(k, line.k, line.g, left=left)
        for line, left in zip(lines[1:], (1, 1, top, 0), strict=True)
    )
    moving = np.maximum(lasting, freezing)
    for low, high, color in [  # Each is painted over those before it.
        (counted, top, "0.88"),
        (lasting, top, "#dbe9f6"),
        (1, top, "#a9cbe8"),
        (moving, top, "#fbe6d4"),
        (np.maximum(moving, 1), top, "#f0b080"),
        (np.clip(stable, np.maximum(moving, 1), top), top, "#f6cba8"),
    ]:
        ax.fill_between(k, low, high, color=color, lw=0)
    draw_lines(ax, lines)
    for x, y, name in [
        (0.45, 0.83, "silent"),
        (0.6, 1.5, "chaos"),
        (2.0, 1.55, "chaos, which ends\nin a small network"),
        (2.76, 1.11, "frozen"),
        (2.5, 0.5, "frozen\nor silent"),
        (1.93, 0.87, "chaos\nor silent"),
    ]:
        ax.text(x, y, name, ha="center", va="center")
    arrow = {"arrowstyle": "->", "lw": 0.8}
    ax.annotate("silent, despite\nfixed points", (1.68, 0.48), (0.88, 0.2), arrowprops=arrow)
    ax.set(xlim=(0, 3), ylim=(0, top))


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
