"""Reads the numbers back from a drawn figure, as a table with one row for each point.

The columns are named after the axes, and each series after its label. A label that starts
with an underscore names a series and keeps it out of the legend.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch

_AUTOMATIC_LABEL = re.compile(r"_(child\d+|container\d+|nolegend_)")
#: The label of an artist, how it is drawn, and its columns by their keys x, y and z.
Series = tuple[str, str, dict[str, Any]]


def plain(label: str) -> str:
    """Return a label without its TeX."""
    label = re.sub(r"\\math(?:rm|cal)\{(\w+)\}", r"\1", label)
    label = label.replace(r"\langle ", "<").replace(r" \rangle", ">")
    return " ".join(re.sub(r"\\,|[$\\{}]", "", label).split())


def _label(artist: Any) -> str:
    label = str(artist.get_label() or "")
    return "" if _AUTOMATIC_LABEL.fullmatch(label) else plain(label.lstrip("_"))


def _style(line: Line2D) -> str:
    points = "" if line.get_marker() in ("None", "") else "points"
    stroke = "" if line.get_linestyle() == "None" else "line"
    return " and ".join(filter(None, [points, stroke]))


def _axis_name(ax: Axes, axis: str) -> str:
    """Return the label of an axis, or that of the nearest panel in line with it."""
    others = [ax]
    if place := ax.get_subplotspec():
        span = "colspan" if axis == "x" else "rowspan"
        for other in ax.figure.axes:
            spec = other.get_subplotspec()
            if spec and getattr(spec, span) == getattr(place, span):
                others.append(other)
    others += getattr(ax, f"get_shared_{axis}_axes")().get_siblings(ax)
    labels = (getattr(other, f"get_{axis}label")() for other in others)
    return plain(next(filter(None, labels), ""))


def _with_bars(bars: ErrorbarContainer) -> Series:
    line, _, collections = bars.lines
    columns = dict(zip("xy", np.transpose(line.get_xydata()), strict=True))
    axes = "x" * bars.has_xerr + "y" * bars.has_yerr
    for axis, collection in zip(axes, collections, strict=True):
        ends = np.array([path.vertices for path in collection.get_paths()])
        columns[f"{axis}, low"], columns[f"{axis}, high"] = ends.T["xy".index(axis)]
    return _label(bars), _style(line), columns


def _line(line: Line2D, ax: Axes) -> Iterator[Series]:
    """Yield a curve. A line across the panel is a mere guide, unless it is named."""
    in_data = line.get_transform().contains_branch_seperately(ax.transData)
    values = zip("xy", np.transpose(line.get_xydata()), in_data, strict=True)
    columns = {axis: column for axis, column, counts in values if counts}
    if all(in_data):
        yield _label(line), _style(line), columns
    elif _label(line):
        yield _label(line), _style(line), {axis: v[:1] for axis, v in columns.items()}


def _colours(artist: QuadMesh) -> Series:
    """Return the value and the centre of each cell of a colour map."""
    values: Any = np.ma.filled(np.ma.asarray(artist.get_array(), float), np.nan)
    corners = np.asarray(artist.get_coordinates())
    across, down = corners[0, :, 0], corners[:, 0, 1]
    x, y = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (across, down)))
    name = plain(artist.colorbar.long_axis.get_label_text()) if artist.colorbar else ""
    columns = {"x": x.ravel(), "y": y.ravel(), "z": values.ravel()}
    return _label(artist) or name, "colours", columns


def _series(ax: Axes) -> Iterator[Series]:
    grouped = {id(part) for group in ax.containers for part in group.get_children()}
    for group in ax.containers:
        if isinstance(group, ErrorbarContainer):
            yield _with_bars(group)
        elif isinstance(group, BarContainer):
            x = [bar.get_center()[0] for bar in group]
            yield _label(group), "bars", {"x": x, "y": group.datavalues}
    for artist in ax.get_children():
        if id(artist) in grouped:
            continue
        if isinstance(artist, AxesImage):
            raise ValueError("an image does not know its sampled points: use pcolormesh")
        if isinstance(artist, Line2D):
            yield from _line(artist, ax)
        elif isinstance(artist, QuadMesh):
            yield _colours(artist)
        elif isinstance(artist, StepPatch):
            heights, edges, _ = artist.get_data()
            yield (
                _label(artist),
                "bars",
                {"x": (edges[1:] + edges[:-1]) / 2, "y": heights},
            )
        elif isinstance(artist, LineCollection | PolyCollection) and _label(artist):
            x, y = np.vstack([path.vertices for path in artist.get_paths()]).T
            yield _label(artist), "outline", {"x": x, "y": y}


def _panels(figure: Figure) -> Iterator[tuple[str, Any]]:
    for ax in figure.axes:
        is_sketch = not any(spine.get_visible() for spine in ax.spines.values())
        if not is_sketch and ax.get_label() != "<colorbar>":
            title = plain(ax.get_title("left")) or "main"
            yield title, ax
            yield from ((f"{title}, inset", inset) for inset in ax.child_axes)


def numbers_of(figure: Figure) -> pd.DataFrame:
    """Return all that a figure plots. Raise a `ValueError` if any of it lacks a name."""
    tables, seen = [], set()
    for title, ax in _panels(figure):
        found = list(_series(ax))
        for label, style, columns in found:
            names = {axis: _axis_name(ax, axis) for axis in "xy"} | {"z": label}
            # A panel's only curve needs no other name than that of its axis.
            series = label or (names["y"] if len(found) == 1 else "")
            if not series or (title, series, style) in seen:
                raise ValueError(f"{style} in the panel {title!r}: give it its own label")
            if not all(names[key[0]] for key in columns):
                raise ValueError(f"the panel {title!r} lacks the label of an axis")
            seen.add((title, series, style))
            named = {names[key[0]] + key[1:]: column for key, column in columns.items()}
            head = {"panel": title, "series": series, "drawn as": style}
            tables.append(
                pd.DataFrame(head | named).dropna(how="all", subset=list(named))
            )
    return pd.concat(tables) if tables else pd.DataFrame()
