"""Arranges the records of a sweep as an xarray Dataset."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import numpy as np

from ..checks import Array
from ..version import __version__
from .batch import Record
from .plan import Plan, declared_result, plain

if TYPE_CHECKING:
    import xarray


def _column(values: list[Any]) -> Array:
    """Stack one field of all points. Gaps, and the ends of shorter arrays, are NaN, "" or False."""
    arrays = {place: np.asarray(value) for place, value in enumerate(values) if value is not None}
    kinds = {array.dtype.kind for array in arrays.values()}
    shape = (len(values), *np.max([array.shape for array in arrays.values()], axis=0).astype(int))
    column: Array = np.full(shape, np.nan)
    if "U" in kinds:
        column = np.full(shape, "", object)
    elif kinds == {"b"}:
        column = np.zeros(shape, bool)
    for place, array in arrays.items():
        index: Any = (place, *map(slice, array.shape))
        column[index] = array
    return column.astype(str) if "U" in kinds else column


def _declared_numbers(function: Callable[..., Any]) -> list[str]:
    """Name the numbers that a function of the package returns, without calling it."""
    result = declared_result(function)
    fields = get_type_hints(result) if dataclasses.is_dataclass(result) else {"value": result}
    return [name for name, kind in fields.items() if {int, float} & {kind, *get_args(kind)}]


def to_dataset(plan: Plan, records: dict[int, Record]) -> "xarray.Dataset":
    """Return a variable for each field, with the settings as attributes."""
    import xarray

    ordered = [records[point.place] for point in plan.points]
    grid = tuple(map(len, plan.axes.values()))
    axes = {name: axis for record in ordered for name, axis in record.axes.items()}
    columns = {
        name: _column([record.values.get(name) for record in ordered])
        for name in dict.fromkeys(name for record in ordered for name in record.values)
    }
    if all(record.error for record in ordered):
        columns = {name: np.full(len(ordered), np.nan) for name in _declared_numbers(plan.function)}
    status = {
        "failed": np.array([bool(record.error) for record in ordered]),
        "error": np.array([record.error for record in ordered]),
        "warning": np.array([record.warning for record in ordered]),
    }
    variables = {}
    for name, column in (columns | status).items():
        taken = name in plan.axes or (name in status and column is not status[name])
        values = column.reshape(grid + column.shape[1:])
        variables[f"{name}_result" if taken else name] = ([*plan.axes, *axes.get(name, [])], values)
    attributes: dict[str, Any] = {"function": plan.name, "rule": plan.rule_name}
    for name, value in plan.settings.items():
        value = plain(value)
        if isinstance(value, np.ndarray):
            variables[f"input_{name}"] = ([f"input_{name}_{i}" for i in range(value.ndim)], value)
        else:  # netCDF attributes cannot hold None or booleans.
            attributes[name] = value if type(value) in (int, float, str) else repr(value)
    return xarray.Dataset(variables, plan.axes, attributes | {"chaoslib_version": __version__})
