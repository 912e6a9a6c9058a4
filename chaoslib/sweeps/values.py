"""Turns whatever a swept function returns into named numbers, strings and labelled arrays."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..results import Result

#: Causes of failure that may be gone at the next attempt.
_PASSING = ("MemoryLimitError", "MemoryError", "_ArrayMemoryError", "KilledWorker")


class Record(NamedTuple):
    """What one point gave: its values, the axes of those that are arrays, and any message."""

    place: int
    values: dict[str, Any]
    axes: dict[str, list[str]]
    error: str = ""
    warning: str = ""
    #: The labels along those axes that have some.
    labels: dict[str, Array] | None = None
    #: What the function returned but a table cannot hold.
    lost: str = ""

    @property
    def lasting(self) -> bool:
        return not self.error.startswith(_PASSING)


def failure(place: int, error: BaseException) -> Record:
    return Record(place, {}, {}, error=f"{type(error).__name__}: {error}")


def _as_array(value: Any) -> Array | None:
    """Return a rectangular array of numbers or strings, with NaN for None, if there is one."""
    if isinstance(value, list | tuple):
        if len({isinstance(item, str) for item in value if item is not None}) > 1:
            return None
        if any(hasattr(item, "dims") or hasattr(item, "iloc") for item in value):
            return None
    try:
        array = np.array(value.astype(float).filled(np.nan) if np.ma.is_masked(value) else value)
    except ValueError:
        return None
    if array.dtype.kind in "OT":
        if all(isinstance(item, str) for item in array.flat):
            return array.astype(object).astype(str)
        if all(item is None or isinstance(item, numbers.Number) for item in array.flat):
            imaginary = any(isinstance(item, complex) for item in array.flat)
            return array.astype(complex if imaginary else float)
    return array if array.dtype.kind in "biufcU" else None


def _members(value: Any) -> dict[str, Any] | None:
    """Return the named parts of a container."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.repr}
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        return {str(key): item for key, item in value.items()}
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    return (
        {str(i): item for i, item in enumerate(value)} if isinstance(value, list | tuple) else None
    )


class _Collector:
    def __init__(self, keep: tuple[str, ...] | None) -> None:
        self.keep = keep
        self.values: dict[str, Any] = {}
        self.axes: dict[str, list[str]] = {}
        self.labels: dict[str, Array] = {}
        self.lost: list[str] = []

    def add(self, path: tuple[str, ...], value: Any, owner: Any = None) -> None:
        name = "_".join(path) or "value"
        while name in self.values:
            name += "_"
        if isinstance(value, np.generic) or (hasattr(value, "item") and not np.ndim(value)):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | complex | str):
            if value is not None or path[-1:] not in [(key,) for key in _axes_of(owner)]:
                self.values[name] = np.nan if value is None else value
        elif isinstance(value, list) and value and all(map(dataclasses.is_dataclass, value)):
            self._add_rows(path, value)
        elif not isinstance(value, Mapping) and (array := _as_array(value)) is not None:
            if self._wanted(path, name, owner):
                self._add_array(name, array, value, _axes_of(owner).get((name, *path)[-1]))
        elif (members := _members(value)) is not None:
            nameless = type(value) in (list, tuple) and not path
            for key, member in members.items():
                self.add(("value", key) if nameless else (*path, key), member, value)
        else:
            self.lost.append(f"{name!r} (a {type(value).__name__})")

    def _wanted(self, path: tuple[str, ...], name: str, owner: Any) -> bool:
        if self.keep is not None:
            return bool({name, *path} & set(self.keep))
        return not isinstance(owner, Result) or path[-1] in owner.kept

    def _add_rows(self, path: tuple[str, ...], results: list[Any]) -> None:
        rows = [_members(result) or {} for result in results]
        for key in dict.fromkeys(key for row in rows for key in row):
            name = "_".join((*path, key))
            column = [row.get(key) for row in rows]
            if (array := _as_array(column)) is None:
                self.add((*path, key), tuple(column))
            elif self._wanted((*path, key), name, None):
                further = [f"{name}_axis{i}" for i in range(1, array.ndim)]
                self._add_array(name, array, None, ["branch", *further])

    def _add_array(self, name: str, array: Array, value: Any, axes: Any) -> None:
        if not array.ndim:
            self.values[name] = array.item()
            return
        axes = list(axes or [f"{name}_axis{i}" for i in range(array.ndim)])[: array.ndim]
        indexes: list[Any] = []
        if hasattr(value, "dims"):
            axes = list(map(str, value.dims))
            indexes = [value.indexes.get(d) for d in value.dims]
        elif hasattr(value, "iloc"):
            indexes = list(value.axes)
            axes = [str(index.name or axis) for index, axis in zip(indexes, axes, strict=True)]
        for place, index in enumerate(indexes):
            if index is not None:
                axes[place] = self._label(name, axes[place], index)
        self.values[name] = array
        self.axes[name] = axes

    def _label(self, name: str, axis: str, index: Any) -> str:
        """Note the labels of an axis, and rename it if another array has labelled it otherwise."""
        labels = _as_array(index)
        labels = np.array(list(map(str, index))) if labels is None else labels
        if not np.array_equal(self.labels.get(axis, labels), labels):
            axis = f"{name}_{axis}"
        if index.is_unique:
            self.labels[axis] = labels
        else:
            self.values[f"{axis}_labels"] = labels
            self.axes[f"{axis}_labels"] = [axis]
        return axis


def _axes_of(owner: Any) -> dict[str, tuple[str, ...]]:
    return owner.axes if isinstance(owner, Result) else {}


def record(place: int, result: Any, keep: tuple[str, ...] | None, warning: str = "") -> Record:
    """Take a result apart. The parts of nested containers get names joined by underscores."""
    if isinstance(result, Exception):
        return failure(place, result)
    found = _Collector(keep)
    found.add((), result)
    lost = f"A table cannot hold {', '.join(found.lost)}." if found.lost else ""
    error = f"TypeError: {lost}" if lost and not found.values else ""
    return Record(place, found.values, found.axes, error, warning, found.labels, lost)
