"""The arrays and tables of other libraries, each as a dict of named members, and back."""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ..checks import Array, unwrap

Parts = tuple[str, dict[str, Any]]


def take_apart(name: str, value: Any) -> Parts | None:
    """Return the kind and the members of a container, and None for anything else."""
    if isinstance(value, np.ma.MaskedArray):
        fill = None if value is np.ma.masked else value.fill_value
        return "masked", {"data": value.data, "mask": np.ma.getmaskarray(value), "fill": fill}
    if isinstance(value, np.ndarray) and value.dtype == object:
        items = [
            unwrap(item) if isinstance(item, np.number | np.bool_) else item for item in value.flat
        ]
        if all(isinstance(item, int | float | str | None) for item in items):
            return "objects", {"shape": value.shape, "text": json.dumps(items)}
    if scipy.sparse.issparse(value):
        if value.ndim > 2:
            raise TypeError(f"thing holds {name!r}, a sparse array that is no matrix")
        rows = value.tocsr()
        members = {part: getattr(rows, part) for part in ("data", "indices", "indptr", "shape")}
        form = f"{value.format}_{'array' if isinstance(value, scipy.sparse.sparray) else 'matrix'}"
        return "csr", members if form == "csr_array" else members | {"form": form}
    if (xarray := sys.modules.get("xarray")) and isinstance(
        value, xarray.Dataset | xarray.DataArray
    ):
        return _of_labelled(name, value)
    return None


def _of_labelled(name: str, value: Any) -> Parts:
    def variable(source: Any) -> dict[str, Any]:
        described = {"dims": source.dims, "data": source.values, "attrs": source.attrs}
        text = source.encoding.get("dtype")  # A sweep's long integers go to netCDF as text.
        return described | ({"encoding": {"dtype": text}} if isinstance(text, str) else {})

    coords = {key: variable(source) for key, source in value.coords.items()}
    if hasattr(value, "data_vars"):
        data = {key: variable(source) for key, source in value.data_vars.items()}
        kind = "table"
        members = {"data": data, "coords": coords, "attrs": value.attrs}
    else:
        kind = "column"
        members = {"name": value.name, "data": variable(value), "coords": coords}
    if not BUILDERS[kind](**members).identical(value):
        raise TypeError(
            f"thing holds {name!r}, whose index cannot be saved: call reset_index on it"
        )
    return kind, members


def _table(data: dict[str, Any], coords: dict[str, Any], attrs: dict[str, Any]) -> Any:
    import xarray

    return xarray.Dataset.from_dict({"data_vars": data, "coords": coords, "attrs": attrs})


def _column(name: Any, data: dict[str, Any], coords: dict[str, Any]) -> Any:
    import xarray

    return xarray.DataArray.from_dict(data | {"name": name, "coords": coords})


def _masked(data: Array, mask: Array, fill: Any) -> Array:
    return np.ma.masked_array(data, mask, fill_value=fill)


def _objects(shape: tuple[int, ...], text: str) -> Array:
    return np.array(json.loads(text), object).reshape(shape)


def _csr(data: Array, indices: Array, indptr: Array, shape: Any, form: str = "csr_array") -> Any:
    matrix = scipy.sparse.csr_array((data, indices, indptr), shape=shape)
    matrix.check_format()
    layout, _, flavour = form.partition("_")
    return (scipy.sparse.csr_matrix(matrix) if flavour == "matrix" else matrix).asformat(layout)


BUILDERS: dict[str, Callable[..., Any]] = {
    "table": _table,
    "column": _column,
    "masked": _masked,
    "objects": _objects,
    "csr": _csr,
}
