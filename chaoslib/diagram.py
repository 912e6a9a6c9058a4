"""The curves of the Hebbian phase diagram, which several chapters draw. Needs the `plot` extra."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from matplotlib.axes import Axes

from . import checks
from .activation import Activation, as_activation
from .checks import Array
from .plasticity import Rule
from .sweeps.local import on_all_cores
from .theory.lines import lines_of
from .theory.model import Model
from .theory.stationary.mean_field import state_of, sustained_onset


class Line(NamedTuple):
    """One boundary of the phase diagram: what it marks, its dashes, and its points."""

    label: str
    dashes: tuple[float, ...]
    k: Array
    g: Array


_BOUNDARIES = (
    ("the paper's line", (1, 2), "replica"),
    ("fixed points can exist", (4, 2), "counted"),
    ("activity lasts", (), "lasting"),
    ("stable fixed points", (4, 1.5, 1, 1.5), "stable"),
    ("freezing line", (9, 2), "freezing"),
)


def hebbian_lines(*, whole: bool = False, activation: str | Activation = "tanh") -> list[Line]:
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
    wanted = _BOUNDARIES[: 5 if checks.flag("whole", whole) else 3]
    lines = []
    traced = lines_of(as_activation(activation))
    # The fold takes longest, and computes the freezing line on its way.
    others = [name for *_, name in wanted if name not in ("lasting", "freezing")]
    on_all_cores(partial(getattr, traced), ["lasting", *others])
    for label, dashes, name in wanted:
        strengths, gains = np.array(getattr(traced, name)).T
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
    """Draw the five lines of the whole diagram for tanh, and colour and name its regions.

    Examples
    --------
    >>> from chaoslib.diagram import Line, draw_diagram
    >>> from chaoslib.plotting import panels
    >>> draw_diagram(ax := panels()[0], 5 * [Line("", (), np.arange(4), np.ones(4))])
    >>> ax.texts[0].get_text()
    'silent'
    """
    k = np.linspace(0, 3, 601)
    top = 2.0
    counted, lasting, stable, freezing = (
        np.interp(k, line.k, line.g, left=left)
        for line, left in zip(lines[1:], (1, 1, top, 0), strict=True)
    )
    moving = np.maximum(lasting, freezing)
    regions: list[tuple[Array | float, str]] = [  # Each is painted over those before it.
        (counted, "0.88"),
        (lasting, "#dbe9f6"),
        (1, "#a9cbe8"),
        (moving, "#fbe6d4"),
        (np.maximum(moving, 1), "#f0b080"),
        (np.clip(stable, np.maximum(moving, 1), top), "#f6cba8"),
    ]
    for low, color in regions:
        ax.fill_between(k, low, top, color=color, lw=0)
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
    words = "silent, though the\nmean count is large"
    ax.annotate(words, (1.68, 0.48), (0.5, 0.2), arrowprops=arrow)
    ax.set(xlim=(0, 3), ylim=(0, top))


def activity_curve(
    rule: Rule, largest_gain: float, *, activation: str | Activation = "tanh"
) -> tuple[Array, Array, Array]:
    """Return g and q along the active states of `mean_field`, and which of them are stable.

    The gain is a smooth function of the activity, also at the fold, so it is interpolated between
    five to seven computed states. If `largest_gain` is below the fold, the curve ends at the fold.

    Examples
    --------
    >>> from chaoslib.diagram import activity_curve
    >>> g, q, stable = activity_curve(cl.hebbian(0), 2.0)
    >>> round(float(np.interp(1.5, g, q)), 2), bool(stable.all())
    (0.34, True)
    """
    fold = sustained_onset(rule, activation=activation)
    model = Model.of(rule, activation)
    least = 1 if fold.continuous else 0
    reach = checks.real("largest_gain", largest_gain, least, 20, above=fold.continuous) - fold.g
    places = [(fold.g + reach * share, 1) for share in (0.12, 0.3, 0.6, 1) if reach > 0]
    places += [] if fold.continuous else [(0.75 + 0.25 * fold.g, -1)]
    found = on_all_cores(lambda at: state_of(at[0], model, 0.0, 0, at[1], only_q=True).q, places)
    points = {0.0: 1.0, fold.q: fold.g} | {q: g for q, (g, _) in zip(found, places, strict=True)}
    known, gains = np.array(sorted(points.items())).T
    q = np.union1d(np.linspace(0, known[-1], 100), [fold.q])
    # Unlike q, its logarithmic distance from saturation has room for any gain.
    top = model.unit_of("q")
    curve = scipy.interpolate.pchip(np.log1p(-known / top)[::-1], gains[::-1])
    return curve(np.log1p(-q / top)), q, q >= fold.q
