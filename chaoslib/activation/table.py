"""Turns an activation into a table of polynomials, which kernels can read and files can hold.

Each doubling of 1 + |x| has 32 cells on either side of zero, so the bits of that number name the
cell. A cell in which a polynomial does not fit, as at a kink, is split into 16, and so on. Row 0 is
a header. The last two unsplit rows continue the function beyond the table.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..checks import Array

#: The columns of a cell: its smallest |x|, one over its width, and the row of its first part. Then
#: come φ and φ′ as polynomials in the place within the cell, and the largest |φ″| from it outwards.
START = 0
SCALE = 1
PARTS = 2
RATE = 3
SLOPE = 9
BEND = 15
COLUMNS = 16
#: The columns of the header: the number of cells on one side, and the slope at zero.
CELLS = 0
AT_ZERO = 1
BITS = 5
SPLIT = 16
_DOUBLINGS = 40
_FEWEST_DOUBLINGS = 4
_DEEPEST = 7
_MOST_PARTS = 16_000
#: The errors allowed in φ, in φ′, and between them, relative to their size.
_OF_RATE = 1e-11
_OF_SLOPE = 1e-8
_BETWEEN = 1e-6
# φ is fitted at the ends too, which keeps it continuous. φ′ is not, since it may jump there.
_RATE_NODES = (1 - np.cos(np.pi * np.arange(6) / 5)) / 2
_SLOPE_NODES = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
_PROBES = np.array([1e-4, 0.19, 0.5, 0.81, 1 - 1e-4])

Function = Callable[[Array], Any]


def _evaluate(name: str, function: Function, x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(x.ravel().copy()))
    except Exception as error:
        raise TypeError(
            f"{name} must take a NumPy array of currents, but it raised {error!r}"
        ) from error
    if values.dtype.kind not in "biuf" or values.shape not in ((), (x.size,)):
        raise TypeError(
            f"{name} must return one real number for each current, got {values.dtype} of shape "
            f"{values.shape} for {x.size} currents"
        )
    return np.broadcast_to(values.astype(float), x.size).reshape(x.shape)


def _fit(function: Function, slope: Function, starts: Array, widths: Array, sides: Array) -> Array:
    """Return the rows of these cells. PARTS is 1 where a polynomial does not fit."""
    rows = np.zeros((len(starts), COLUMNS))
    rows[:, START] = starts
    rows[:, SCALE] = 1 / widths
    for name, own, column, nodes, allowed in (
        ("function", function, RATE, _RATE_NODES, _OF_RATE),
        ("slope", slope, SLOPE, _SLOPE_NODES, _OF_SLOPE),
    ):
        x = sides[:, None] * (starts[:, None] + widths[:, None] * np.r_[nodes, _PROBES])
        known, probed = np.split(_evaluate(name, own, x), [6], axis=1)
        fit = (known - known[:, :1]) @ np.linalg.inv(np.vander(nodes, increasing=True)).T
        fit[:, 0] = known[:, 0] + (fit[:, 0] if nodes[0] else 0)
        misfit = np.abs(fit @ np.vander(_PROBES, 6, increasing=True).T - probed).max(axis=1)
        rows[:, column : column + 6] = fit + 0 * misfit[:, None]  # Passes a NaN on.
        rows[misfit > allowed * np.maximum(np.abs(known).max(axis=1), 1), PARTS] = 1
    return rows


def _check_slope(rows: Array, sides: Array) -> None:
    """Refuse a slope whose integral over a cell is not the rise of the function."""
    widths = 1 / rows[:, SCALE]
    rise = sides * rows[:, RATE + 1 : SLOPE].sum(axis=1) / widths
    mean = rows[:, SLOPE:BEND] @ (1 / np.arange(1, 7))
    rounding = 100 * _OF_RATE * np.maximum(np.abs(rows[:, RATE]), 1) / widths
    excess = np.abs(rise - mean) - _BETWEEN * np.maximum(np.abs(rise), 1) - rounding
    if excess.max(initial=0) > 0:
        i = excess.argmax()
        raise ValueError(
            f"slope must be the derivative of function, and take x as it does. Near x = "
            f"{sides[i] * (rows[i, START] + widths[i] / 2):.3g} it gives {mean[i]:.6g}, but the "
            f"function rises by {rise[i]:.6g} per unit"
        )


def _doubling(function: Function, slope: Function, index: int, room: int) -> list[Array] | None:
    """Return the cells of one doubling, level by level, or None if they cannot be tabulated."""
    width = 2.0 ** (index - BITS)
    levels = list[Array]()
    starts = np.repeat(2.0**index - 1 + width * np.arange(2**BITS), 2)
    sides = np.tile([1.0, -1.0], 2**BITS)
    while len(starts):
        with np.errstate(all="ignore"):
            rows = _fit(function, slope, starts, np.full(len(starts), width), sides)
        rows[:, PARTS] *= len(levels) < _DEEPEST
        levels.append(rows)
        split = rows[:, PARTS] > 0
        if not np.isfinite(rows).all() or (room := room - SPLIT * int(split.sum())) < 0:
            return None
        _check_slope(rows[~split], sides[~split])
        width /= SPLIT
        starts = (starts[split, None] + width * np.arange(SPLIT)).ravel()
        sides = np.repeat(sides[split], SPLIT)
    return levels


def _beyond(function: Function, slope: Function, reach: float) -> Array:
    """Return two rows that go on as straight lines, or give NaN if the function is not straight."""
    rows = np.zeros((2, COLUMNS))
    x = np.outer([1, -1], reach * np.linspace(1, 0.5, 7))
    rates = _evaluate("function", function, x)
    slopes = _evaluate("slope", slope, x)
    rises = np.where(np.abs(slopes[:, 0]) * reach < _BETWEEN, 0, slopes[:, 0] * [1, -1])
    rows[:, START] = reach
    rows[:, SCALE] = 1
    rows[:, SLOPE] = slopes[:, 0]
    rows[:, RATE] = rates[:, 0]
    rows[:, RATE + 1] = rises
    rows[~(np.ptp(slopes, axis=1) < _OF_SLOPE), RATE:BEND] = np.nan
    return rows


def tabulate(function: Function, slope: Function) -> Array:
    """Return the table, as far out as the function is finite and not too rough."""
    try:
        return _tabulate(function, slope)
    except ValueError:
        # Two causes show up as a slope that does not match, and need another remedy.
        x = np.outer([-1, 1], np.geomspace(1e-12, 15, 200)).ravel()
        with np.errstate(all="ignore"):
            single = any(np.asarray(own(x.copy())).dtype == np.float32 for own in (function, slope))
        if single:
            raise ValueError("function and slope must compute in float64, got float32") from None
        near, far = np.abs(_evaluate("slope", slope, np.outer([1e-12, 1e-6], [-1, 1]))).max(axis=1)
        if near > 2 * far > 0:
            raise ValueError("slope must be bounded, but it grows without limit at x = 0") from None
        raise


def _tabulate(function: Function, slope: Function) -> Array:
    doublings: list[list[Array]] = []
    room = _MOST_PARTS
    while len(doublings) < _DOUBLINGS and (
        levels := _doubling(function, slope, len(doublings), room)
    ):
        doublings.append(levels)
        room -= sum(map(len, levels[1:]))
    if len(doublings) < _FEWEST_DOUBLINGS:
        raise ValueError(
            "function and slope must be finite, computed in double precision, and smooth between "
            f"a few kinks, for |x| < 15. They fail beyond |x| = {2 ** len(doublings) - 1}"
        )
    count = len(doublings) * 2**BITS
    parts = []
    free = 2 * count + 3
    for levels in doublings:
        for rows, below in pairwise(levels):
            rows[rows[:, PARTS] > 0, PARTS] = free + np.arange(0, len(below), SPLIT)
            parts.append(below)
            free += len(below)
    ends = _beyond(function, slope, 2.0 ** len(doublings) - 1)
    table = np.concatenate([np.zeros((1, COLUMNS)), *(own[0] for own in doublings), ends, *parts])
    whole = np.flatnonzero(table[1:, PARTS] == 0) + 1
    whole = whole[np.argsort(-table[whole, START], kind="stable")]
    bends = np.abs(table[whole, SLOPE + 1 : BEND]) @ np.arange(1, 6) * table[whole, SCALE]
    table[whole, BEND] = np.fmax.accumulate(bends)
    table[0, CELLS] = count
    return table


def innermost(table: Array, row: int) -> int:
    """Return the row of the first part of a cell, however often that was split."""
    return innermost(table, int(table[row, PARTS])) if table[row, PARTS] else row
