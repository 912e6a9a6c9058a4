"""Lines up labelled arguments, from pandas and xarray alike. Nothing else reads a label.

Labels are compared as text, since a CSV file gives numbers for rows and text for columns.
"""

import re
import reprlib
from collections import Counter
from typing import Any

Labels = tuple[str, ...]
#: Words in the name of an axis that say at which end of a synapse its neurons are.
_SENDING = {"pre", "presynaptic", "presyn", "source", "sources", "src", "from", "sender", "origin"}
_RECEIVING = {"post", "postsynaptic", "postsyn", "target", "targets", "dst", "to", "receiver"}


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


def _in_doubt(name: str, cause: str) -> ValueError:
    return ValueError(f"{cause}. Mend the labels or, to go by position, pass {name}.to_numpy().")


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
        places = None if index is None else _places(index, range(len(index)))
        return _take(value, axis, places) if places else value  # Neuron i has the label i.
    if index is not None and (places := _places(index, labels)):
        return _take(value, axis, places)
    other = indexes[1 - axis] if len(indexes) == 2 else None
    if other is not None and not _automatic(other) and (places := _places(other, labels)):
        return _take(value.T, axis, places)
    if index is None or _keys(index) == _keys(labels):
        return value
    if (_automatic(index) or _counts(labels)) and not _overlap(index, labels):
        return value
    cause = f"{name} must have the labels {reprlib.repr(list(labels))}"
    raise _in_doubt(name, f"{cause}, but it {_mismatch(index, labels)}")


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


def _words(name: Any) -> set[str]:
    """Split a name such as pre_id, bodyIdPost or "Source neuron"."""
    return {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}


def square(name: str, table: Any) -> tuple[Any, Labels | None]:
    """Put the columns of a labelled matrix in the order of its rows, and return their labels."""
    if hasattr(table, "isel") and len(_indexes(table)) == 2:
        table = table.to_pandas()
    if len(_indexes(table)) != 2:
        return table, None
    rows, columns = table.axes
    if _words(rows.name) & _SENDING or _words(columns.name) & _RECEIVING:
        raise ValueError(
            f"The axes of {name} are called {rows.name!r} and {columns.name!r}, so its edges seem "
            f"to lead from row to column. Here they lead from column to row: pass {name}.T. If the "
            f"names are out of date, pass {name}.rename_axis(index=None, columns=None)."
        )
    if places := _places(columns, rows):
        table = _take(table, 1, places)
    elif _keys(rows) != _keys(columns):
        rows = _reconcile(name, rows, columns)
    return table, tuple(map(str, rows)) if len(set(_keys(rows))) == len(rows) else None


def _reconcile(name: str, rows: Any, columns: Any) -> Any:
    """Return the axis that names the neurons, if the other one does not contradict it."""
    for blank, named in ((rows, columns), (columns, rows)):
        if _automatic(blank) and not _overlap(rows, columns):
            return named
    odd = sorted(set(_keys(rows)) ^ set(_keys(columns)))
    # Pairs such as "a" and "from a" name one neuron, but the ids 1 and 11 do not.
    words = not _overlap(rows, columns) and not all(key.lstrip("-").isdecimal() for key in odd)
    pairs = zip(_keys(rows), _keys(columns), strict=False)
    if words and len(rows) == len(columns) and all(a in b or b in a for a, b in pairs):
        return rows
    cause = f"only one of them has {reprlib.repr(odd)}" if odd else "some are repeated"
    raise ValueError(
        f"The rows and columns of {name} must name the same neurons, but {cause}. Give both axes "
        f"all labels with reindex or, to go by position, pass {name}.to_numpy()."
    )
