"""Lines up labelled arguments, from pandas and xarray alike. Nothing else reads a label.

Labels are compared as text, since a CSV file gives numbers for rows and text for columns.
"""

import re
import reprlib
from collections import Counter
from typing import Any

from ..._runtime import notices
from ...errors import InputWarning

Labels = tuple[str, ...]


def _indexes(value: Any) -> list[Any]:
    """Return the pandas index of each axis, or None for an axis that has none."""
    if hasattr(value, "dims") and hasattr(value, "isel"):
        return [value.indexes.get(dimension) for dimension in value.dims]
    return list(value.axes) if hasattr(value, "iloc") else []


def _take(value: Any, axis: int, places: list[int]) -> Any:
    if hasattr(value, "isel"):
        return value.isel({value.dims[axis]: places})
    return value.take(places, axis=axis)


def _keys(labels: Any) -> list[str]:
    """Return what is compared. A missing value turns a column of ids such as 7 into 7.0."""
    return [re.sub(r"^(-?\d+)\.0$", r"\1", str(label)) for label in labels]


def _counts(labels: Any) -> bool:
    return _keys(labels) == _keys(range(len(labels)))


def _automatic(index: Any) -> bool:
    """Tell the numbers that pandas gives to an axis without labels."""
    return _counts(index) and bool(re.fullmatch(r"None|dim_\d", str(index.name)))


def _places(given: Any, wanted: Any) -> list[int] | None:
    """Return where each wanted label stands, or None unless both have the same ones, once each."""
    place = {key: i for i, key in enumerate(_keys(given))}
    same = len(place) == len(given) == len(wanted) and place.keys() == set(_keys(wanted))
    return [place[key] for key in _keys(wanted)] if same else None


def _overlap(first: Any, second: Any) -> bool:
    return not set(_keys(first)).isdisjoint(_keys(second))


def _mismatch(given: Any, wanted: Any) -> str:
    have = Counter(_keys(given))
    want = Counter(_keys(wanted))
    odd = {
        "has the unknown": [key for key in have if key not in want],
        "lacks": [key for key in want if key not in have],
        "repeats": [key for key, count in have.items() if count > 1],
    }
    return " and ".join(f"{verb} {reprlib.repr(keys)}" for verb, keys in odd.items() if keys)


def _by_position(name: str, cause: str) -> None:
    notices.warn(
        f"{cause}, so {name} is used by position. Mend the labels or, if that is right, pass "
        f"{name}.to_numpy().",
        InputWarning,
    )


def labels_of(value: Any, axis: int) -> Labels | None:
    """Return the labels along an axis, if it has distinct ones."""
    index = [*_indexes(value), None, None][axis]
    if index is None or _automatic(index) or not index.is_unique:
        return None
    return tuple(map(str, index))


def in_order(name: str, value: Any, labels: Labels | None, axis: int = 0) -> Any:
    """Put an axis of a labelled argument in the order of `labels`. Leave other values alone.

    A table that has those labels on its other axis is turned round first.
    """
    indexes = _indexes(value)
    if not -len(indexes) <= axis < len(indexes):
        return value
    index = indexes[axis]
    axis = axis % len(indexes)
    if labels is None:
        if index is not None and _places(index, range(len(index))) and not _counts(index):
            _by_position(name, f"{name} has shuffled numbers as labels, with nothing to match")
        return value
    if index is not None and (places := _places(index, labels)):
        return _take(value, axis, places)
    other = indexes[1 - axis] if len(indexes) == 2 else None
    if other is not None and not _automatic(other) and (places := _places(other, labels)):
        return _take(value.T, axis, places)
    if index is None or _keys(index) == _keys(labels):
        return value
    if (_automatic(index) or _counts(labels)) and not _overlap(index, labels):
        return value
    if _automatic(index) and len(index) == len(labels):
        _by_position(name, f"{name} is numbered from zero, and {_mismatch(index, labels)}")
        return value
    raise ValueError(
        f"{name} must have the labels {reprlib.repr(list(labels))}, but it "
        f"{_mismatch(index, labels)}. To go by position, pass {name}.to_numpy()."
    )


def positions(name: str, chosen: list[str], labels: Labels | None) -> list[int]:
    """Return the index of each chosen label."""
    place = {key: i for i, key in enumerate(_keys(labels or ()))}
    if unknown := [key for key in _keys(chosen) if key not in place]:
        raise ValueError(f"{name} has {reprlib.repr(unknown)}, but no neuron has such a label")
    return [place[key] for key in _keys(chosen)]


def neurons_named(name: str, given: Labels | None, labels: Labels | None) -> list[int]:
    """Return the neurons that these labels name, if they seem meant to name any."""
    folded = {key.strip().casefold() for key in _keys(labels or ())}
    if given is None or folded.isdisjoint(key.strip().casefold() for key in _keys(given)):
        return []
    return positions(name, list(given), labels)


def check_same(name: str, given: Labels | None, wanted: Labels | None) -> None:
    """Refuse a result whose network gave some of these labels to other neurons."""
    if given and wanted and _keys(given) != _keys(wanted) and _overlap(given, wanted):
        cause = _mismatch(given, wanted) or f"has them in the order {reprlib.repr(list(given))}"
        raise ValueError(
            f"{name} comes from a network with other labels: it {cause}. Build both networks in "
            "one order, or pass the currents as a Series."
        )


def square(name: str, table: Any) -> tuple[Any, Labels | None]:
    """Put the columns of a labelled matrix in the order of its rows, and return their labels."""
    if hasattr(table, "isel") and len(_indexes(table)) == 2:
        table = table.to_pandas()
    if len(_indexes(table)) != 2:
        return table, None
    rows, columns = table.axes
    if places := _places(columns, rows):
        table = _take(table, 1, places)
    elif _keys(rows) != _keys(columns):
        rows = _reconcile(name, rows, columns)
    return table, tuple(map(str, rows)) if len(set(_keys(rows))) == len(rows) else None


def _reconcile(name: str, rows: Any, columns: Any) -> Any:
    """Return the axis that names the neurons, if the other one does not contradict it."""
    odd = sorted(set(_keys(rows)) ^ set(_keys(columns)))
    cause = f"only one of them has {reprlib.repr(odd)}" if odd else "some are repeated"
    doubt = f"The rows and columns of {name} must name the same neurons, but {cause}"
    overlap = _overlap(rows, columns)
    fits = len(rows) == len(columns)
    for blank, named in ((rows, columns), (columns, rows)):
        if _automatic(blank) and not overlap:
            return named
        if _automatic(blank) and fits and type(blank).__name__ == "RangeIndex":
            _by_position(name, doubt)
            return named
    ids = all(key.lstrip("-").isdecimal() for key in odd)
    if overlap or ids or not fits:
        raise ValueError(
            f"{doubt}. Give both axes all labels with reindex or, to go by position, pass "
            f"{name}.to_numpy()."
        )
    if not all(a in b or b in a for a, b in zip(_keys(rows), _keys(columns), strict=True)):
        _by_position(name, doubt)  # Unlike "a" and "from a", they may be different neurons.
    return rows
