"""Arranges the records of a sweep as an xarray Dataset."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import numpy as np

from .._runtime import notices
from ..checks import Array
from ..errors import SweepWarning
from .plan import Plan, declared_result, is_builtin, plain
from .values import Record

if TYPE_CHECKING:
    import xarray


def _exact_integers(values: list[int]) -> Array:
    for kind in (np.int64, np.uint64):
        if np.iinfo(kind).min <= min(values) and max(values) <= np.iinfo(kind).max:
            return np.array(values, kind)
    return np.array(values, object)


def _blank(arrays: list[Array], shape: tuple[int, ...]) -> Array:
    """Return a column of gaps that can hold these arrays: NaN, "" or False."""
    kinds = {array.dtype.kind for array in arrays}
    rounded = any(a.dtype.kind in "iuO" and a.size and abs(a).max() > 2**53 for a in arrays)
    if rounded and kinds <= set("iu") and sum(a.size for a in arrays) == np.prod(shape):
        extremes = [int(extreme) for a in arrays for extreme in (a.min(), a.max())]
        return np.zeros(shape, _exact_integers(extremes).dtype)
    if rounded or "U" in kinds:
        return np.full(shape, "", object)
    return (
        np.zeros(shape, bool)
        if kinds == {"b"}
        else np.full(shape, np.nan + 0j if "c" in kinds else np.nan)
    )


def _all_labels(records: list[Record]) -> dict[str, Array]:
    """Join the labels that the points have along each axis. Numbers that differ are sorted."""
    seen: dict[str, dict[tuple[Any, ...], None]] = {}
    for record in records:
        for axis, labels in (record.labels or {}).items():
            seen.setdefault(axis, {})[tuple(labels.tolist())] = None
    joined = {}
    for axis, lists in seen.items():
        labels = np.array(list(dict.fromkeys(label for own in lists for label in own)))
        joined[axis] = np.sort(labels) if len(lists) > 1 and labels.dtype.kind in "iuf" else labels
    return joined


class _Table:
    """Stacks each value of all points. Arrays meet by their labels, or else from their start."""

    def __init__(self, records: list[Record]) -> None:
        self.labels = _all_labels(records)
        self._records = records
        self._sizes = {axis: len(labels) for axis, labels in self.labels.items()}
        self._groups: dict[tuple[str, tuple[str, ...]], dict[int, Array]] = {}
        for row, record in enumerate(records):
            for name, value in record.values.items():
                axes = tuple(record.axes.get(name, ()))
                array = np.asarray(value)
                self._groups.setdefault((name, axes), {})[row] = array
                for axis, size in zip(axes, array.shape, strict=True):
                    self._sizes[axis] = max(self._sizes.get(axis, 0), size)
        self.labels = {a: found for a, found in self.labels.items() if len(found) == self._sizes[a]}
        self._rows = {a: {v: i for i, v in enumerate(f.tolist())} for a, f in self.labels.items()}

    def _places(self, row: int, axis: str, size: int) -> Any:
        own = (self._records[row].labels or {}).get(axis)
        if own is None or axis not in self._rows or len(own) != size:
            return range(size)
        return [self._rows[axis].get(label, len(self._rows[axis]) - 1) for label in own.tolist()]

    def columns(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        found: dict[str, tuple[tuple[str, ...], Array]] = {}
        for (name, axes), arrays in sorted(self._groups.items(), key=lambda item: not item[0][1]):
            # A NaN in place of an array is a gap. Any other change of shape gets its own variable.
            if name in found and not axes and all(a != a for a in arrays.values()):
                continue
            shape = (len(self._records), *(self._sizes[axis] for axis in axes))
            column = _blank(list(arrays.values()), shape)
            for row, array in arrays.items():
                places = [self._places(row, *pair) for pair in zip(axes, array.shape, strict=True)]
                if array.ndim or array == array or column.dtype != object:
                    column[(row, *np.ix_(*places))] = array if array.ndim else array.item()
            while name in found:
                name = f"{name}_{len(axes)}d"
            found[name] = axes, column.astype(str) if column.dtype == object else column
        order = dict.fromkeys(name for name, _ in self._groups)
        return {name: found[name] for name in order | found}


def _declared_numbers(function: Callable[..., Any]) -> list[str]:
    """Name the numbers that a function of the package returns, without calling it."""
    result = declared_result(function)
    fields = get_type_hints(result) if dataclasses.is_dataclass(result) else {"value": result}
    return [name for name, kind in fields.items() if {int, float} & {kind, *get_args(kind)}]


def _coordinate(name: str, plan: Plan) -> tuple[Any, ...]:
    values = plan.axes[name]
    if not all(type(value) is int for value in values):
        return name, np.array(values, plan.narrow.get(name))
    array = _exact_integers(values)
    digits = max(len(str(value)) for value in values)
    # netCDF has no integers beyond 64 bits, so there they become text.
    return name, array, {}, {"dtype": f"U{digits}"} if array.dtype == object else {}


def to_dataset(plan: Plan, records: dict[int, Record], versions: str) -> "xarray.Dataset":
    """Return a variable for each field, with the settings as attributes."""
    import xarray

    ordered = [records[point.place] for point in plan.points]
    grid = tuple(map(len, plan.axes.values()))
    table = _Table(ordered)
    columns = table.columns()
    if all(record.error for record in ordered):
        gaps = np.full(len(ordered), np.nan)
        columns = {name: ((), gaps.copy()) for name in _declared_numbers(plan.function)}
    status = {
        "failed": np.array([bool(record.error) for record in ordered]),
        "error": np.array([record.error for record in ordered]),
        "warning": np.array([f"{record.warning} {record.lost}".strip() for record in ordered]),
    }

    if unfit := [name for name in columns if "/" in name]:
        notices.warn(
            f"netCDF allows no slash in a name, so rename {unfit[0]!r} before to_netcdf. cl.save "
            "takes it as it is.",
            SweepWarning,
        )

    def free(name: str) -> str:
        return f"{name}_result" if name in plan.axes or name in status else name

    variables: dict[str, Any] = {
        free(name): ([*plan.axes, *map(free, axes)], column.reshape(grid + column.shape[1:]))
        for name, (axes, column) in columns.items()
    }
    for name, column in status.items():
        variables[free(name) if name in plan.axes else name] = [*plan.axes], column.reshape(grid)
    coordinates = {name: _coordinate(name, plan) for name in plan.axes}
    coordinates |= {
        free(a): (free(a), found) for a, found in table.labels.items() if a not in columns
    }
    names = getattr(plan.settings.get("couplings"), "labels", None)
    if names and plan.settings.get("neurons") is None and is_builtin(plan.function):
        coordinates |= {
            a: (a, np.array(names)) for axes, _ in columns.values() for a in axes if a == "neuron"
        }
    attributes: dict[str, Any] = {"function": plan.name, "rule": plan.rule_name}
    for name, value in plan.settings.items():
        value = plain(value)
        if isinstance(value, np.ndarray):
            # As a variable it would multiply the rows of `to_dataframe`. An attribute must be flat.
            attributes[f"input_{name}"] = value.astype(
                "i1" if value.dtype == bool else value.dtype
            ).ravel()
            if value.ndim != 1:
                attributes[f"input_{name}_shape"] = np.array(value.shape)
        elif type(value) in (float, str) or (type(value) is int and -(2**63) <= value < 2**64):
            attributes[name] = value
        else:  # netCDF attributes cannot hold None, booleans or longer integers.
            attributes[name] = repr(value)
    return xarray.Dataset(variables, coordinates, attributes | {"chaoslib_version": versions})
