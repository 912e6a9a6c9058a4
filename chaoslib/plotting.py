"""The book's style, and the plots that several chapters share. Needs the `plot` extra."""

import base64
import html
import io
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from PIL import Image

from . import checks
from .dynamics.simulation import Trajectory

if TYPE_CHECKING:
    import xarray

#: One colour for each rule, from the colour-blind-safe palette of Okabe and Ito.
COLORS = {
    "none": "#555555",
    "hebbian": "#D55E00",
    "feedback": "#0072B2",
    "homeostatic": "#009E73",
    "combined": "#CC79A7",
}
#: For several curves under one rule: a colour map that changes in hue too, and its two ends.
_RAMPS = {
    "none": ("Greys", 0.45, 1.0),
    "hebbian": ("inferno", 0.8, 0.08),
    "feedback": ("YlGnBu", 0.45, 1.0),
    "homeostatic": ("viridis", 0.8, 0.2),
    "combined": ("RdPu", 0.45, 1.0),
}
_MARKERS = "os^Dv"
_SYMBOLS = {"delta": r"\delta", "tau": r"\tau", "beta": r"\beta", "r_target": r"r_\mathrm{tg}"}
_SYMBOLS |= {"n": "N", "k1": "k_1", "k2": "k_2"}
#: In inches. Shrunk to the width of a phone, the smallest text is still eight pixels high.
_WIDTH = 6.0
_STYLE: dict[Any, Any] = {
    "figure.dpi": 115,
    "figure.facecolor": "white",  # Opaque, so that figures can be read on a dark page.
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 11,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 10,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
}


def panels(
    rows: int = 1,
    columns: int = 1,
    titles: Sequence[str] = (),
    height: float = 2.9,
    *,
    width: float = _WIDTH,
    **options: Any,
) -> list[Axes]:
    """Switch to the book's style and open a figure. Return its axes, row by row.

    Panels are lettered unless their title starts with a bracket. `height` is that of one row and
    `width` that of the figure, in inches. `options` go to ``plt.subplots``.

    Examples
    --------
    >>> from chaoslib.plotting import panels
    >>> panels(1, 2, ["theory", "simulation"])[1].get_title("left")
    '(b) simulation'
    """
    rows = checks.integer("rows", rows, 1)
    columns = checks.integer("columns", columns, 1)
    plt.rcParams.update(_STYLE)
    width = checks.real("width", width, 0, above=True)
    size = (width, rows * checks.real("height", height, 0, above=True))
    axes = list(plt.subplots(rows, columns, figsize=size, squeeze=False, **options)[1].flat)
    for ax, letter, title in zip(axes, ascii_lowercase, [*titles, *[""] * len(axes)], strict=False):
        ax.set_title(title if title.startswith("(") or len(axes) == 1 else f"({letter}) {title}")
    return axes


def legend_above(ax: Axes, columns: int = 3) -> None:
    """Put the legend of these axes above the whole figure, where it hides no data.

    Examples
    --------
    >>> from chaoslib.plotting import legend_above, panels
    >>> (ax,) = panels()
    >>> _ = ax.plot([0, 1], label="theory")
    >>> legend_above(ax)
    >>> len(ax.figure.legends)
    1
    """
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns)


def shades(rule: str, count: int) -> list[str]:
    """Return `count` colours around that of a rule, from light to dark.

    Examples
    --------
    >>> from chaoslib.plotting import shades
    >>> shades("feedback", 1)
    ['#0072b2']
    """
    checks.choice("rule", rule, tuple(COLORS))
    if checks.integer("count", count, 1) == 1:
        return [to_hex(COLORS[rule])]
    name, light, dark = _RAMPS[rule]
    return list(map(to_hex, plt.get_cmap(name)(np.linspace(light, dark, count))))


def _label(name: str, value: Any) -> str:
    return value if isinstance(value, str) else f"${_SYMBOLS.get(name, name)}$ = {value:g}"


def curves(
    ax: Axes, data: "xarray.DataArray", rule: str, by: str | None = None, **style: Any
) -> None:
    """Draw a variable of a sweep against its remaining dimension, one curve for each value of `by`.

    A dimension ``seed`` becomes the mean and its standard error. `style` goes to Matplotlib.

    Examples
    --------
    >>> from chaoslib.plotting import curves, panels
    >>> table = cl.sweep(cl.solve, cl.hebbian, {"k": [0, 0.5], "g": [0.5, 1.5]})
    >>> (ax,) = panels()
    >>> curves(ax, table["q"], "hebbian", by="k")
    >>> [line.get_label() for line in ax.lines]
    ['$k$ = 0', '$k$ = 0.5']
    """
    across = [str(name) for name in data.dims if name not in (by, "seed")]
    if len(across) != 1 or by not in (None, *data.dims):
        raise ValueError(f"data needs one dimension besides seed and by={by!r}, got {data.dims}")
    parts = [data] if by is None else [data.isel({by: i}) for i in range(data.sizes[by])]
    for index, (part, color) in enumerate(zip(parts, shades(rule, len(parts)), strict=True)):
        label = None if by is None else _label(by, part[by].item())
        options: dict[str, Any] = {"color": color, "label": label}
        if "seed" in part.dims:
            count = part.sizes["seed"]
            error = part.std("seed", skipna=False) / np.sqrt(count - 1) if count > 1 else None
            options |= {"marker": _MARKERS[index % len(_MARKERS)], "lw": 1}
            ax.errorbar(part[across[0]], part.mean("seed", skipna=False), error, **options | style)
        else:
            ax.plot(part[across[0]], part, **options | style)
    ax.set_xlabel(f"${_SYMBOLS.get(across[0], across[0])}$")


def traces(ax: Axes, run: Trajectory, rule: str, inset: Sequence[float] | None = None) -> Axes:
    """Draw the recorded currents of a run, and return the axes used.

    With `inset` = (left, bottom, width, height), as fractions of `ax`, they go in a small frame.

    Examples
    --------
    >>> from chaoslib.plotting import panels, traces
    >>> run = cl.simulate(cl.Network(50, 1.5), 5, neurons=range(3))
    >>> len(traces(panels()[0], run, "none").lines)
    3
    """
    size = None
    if inset is not None:
        ax = ax.inset_axes((inset[0], inset[1], inset[2], inset[3]))
        size = 7
        ax.tick_params(labelsize=size, length=2, pad=1)
        ax.spines[:].set_visible(True)
    for i, color in enumerate(shades(rule, run.x.shape[1])):
        ax.plot(run.t, run.x[:, i], color=color, lw=0.7 if size else 1, label=f"_neuron {i + 1}")
    ax.set_xlabel("$t$", fontsize=size, labelpad=0)
    ax.set_ylabel("$x_i$", fontsize=size, labelpad=0)
    return ax


def small_png(png: bytes) -> str:
    """Reduce an image to 256 colours, and return it in base 64.

    Examples
    --------
    >>> import io
    >>> from chaoslib.plotting import panels, small_png
    >>> panels()[0].figure.savefig(png := io.BytesIO())
    >>> small_png(png.getvalue())[:5]
    'iVBOR'
    """
    reduced = io.BytesIO()
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize().save(reduced, "png", optimize=True)
    return base64.b64encode(reduced.getvalue()).decode()


def inline_image(alt: str) -> str:
    """Close the current figure, and return it as an HTML image."""
    png = io.BytesIO()
    plt.savefig(png, format="png", dpi=100)
    plt.close()
    source = f"data:image/png;base64,{small_png(png.getvalue())}"
    return f'<img alt="{html.escape(alt)}" style="max-width:100%" src="{source}">'


def still_until_trusted(kind: str, image: str, script: str) -> str:
    """Return a picture, and a script that replaces the content of its `box` where scripts run."""
    script = script.replace("</", "<\\/")
    return (
        f'<div class="{kind} still">{image}<p><em>This is only a picture, because scripts do not '
        "run here. To bring it to life, run the notebook in JupyterLab, or open it with "
        "<code>make lab</code>.</em></p></div>"
        f'<script>document.querySelectorAll(".{kind}.still").forEach((box) => {{\n'
        "if (document.currentScript && box.nextSibling !== document.currentScript) return;\n"
        # On any key, JupyterLab would move the focus from a slider to its cell.
        "box.onkeydown = (event) => event.stopPropagation();\n"
        f'box.classList.remove("still");\n{script}\n}});</script>'
    )


@dataclass(frozen=True, repr=False)
class Slider:
    """Figures behind a slider, which a notebook displays. It needs no kernel and no network."""

    html: str

    def __repr__(self) -> str:
        return "<Slider>"

    def _repr_html_(self) -> str:
        return self.html


def slider(draw: Callable[[float], object], values: Iterable[float], name: str, alt: str) -> Slider:
    """Call `draw`, which opens a figure, for each value, and put the figures behind a slider.

    `name` labels the slider, and `alt` describes the figures.

    Examples
    --------
    >>> from chaoslib.plotting import panels, slider
    >>> shown = slider(lambda g: panels()[0].plot([0, g]), [1, 2], "g", "A line")
    >>> shown.html.count("<img")
    2
    """
    images: list[str] = []
    values = list(values)
    labels = [html.escape(f"{name} = {value:g}") for value in values]
    if not labels:
        raise ValueError("values must hold at least one number, got none")
    for value in values:
        draw(value)
        images.append(inline_image(f"{alt}, {name} = {value:g}"))
    control = (
        f'<input type="range" aria-label="{html.escape(name)}" min="0" max="{len(images) - 1}" '
        'value="0" autocomplete="off" data-lm-suppress-shortcuts '
        'style="width:60%;height:2em;margin:1em;vertical-align:middle"><output></output>'
    )
    script = f"""
const show = () => {{
  const place = box.querySelector("input").value;
  box.querySelector("div").innerHTML = frames[place];
  box.querySelector("output").innerHTML = {json.dumps(labels)}[place];
}};
const frames = [box.querySelector("img").outerHTML, ...{json.dumps(images[1:])}];
box.innerHTML = {json.dumps(f'<div class="frame"></div>{control}')};
box.oninput = show;
show();"""
    return Slider(still_until_trusted("slider", images[0], script))
