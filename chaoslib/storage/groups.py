"""Writes nested values as HDF5 groups and datasets. The attribute `kind` says what each one is."""

from typing import Any

import numpy as np

from .. import checks
from .._runtime import interrupt
from ..dynamics.engine.products import aligned
from .kinds import assemble, take_apart

_SCALARS = {"bool": bool, "float": float, "complex": complex, "int": int, "str": str}
_SEQUENCES = {"list": list, "tuple": tuple}


def _write_array(parent: Any, name: str, array: checks.Array) -> Any:
    import h5py

    if array.dtype.kind in "UOT" and all(isinstance(item, str) for item in array.flat):
        return parent.create_dataset(name, data=array.astype(object), dtype=h5py.string_dtype())
    if array.dtype.kind not in "biufc":
        raise TypeError(f"thing holds {name!r}, an array of {array.dtype}, which cannot be saved")
    return parent.create_dataset(name, data=array)


def write(parent: Any, name: str, value: Any, written: dict[int, Any] | None = None) -> None:
    """Store a value under a name. An object that occurs twice is linked, and so stored once."""
    interrupt.poll()
    written = {} if written is None else written
    if id(value) in written:
        parent[name] = written[id(value)][0]
        return
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray):
        kind, node = "array", _write_array(parent, name, value)
    elif type(value) in _SCALARS.values():
        huge = isinstance(value, int) and abs(value) >= 2**63
        scalar = np.array([str(value) if huge else value])
        kind, node = type(value).__name__, _write_array(parent, name, scalar)
    else:
        kind, members = _members(name, value)
        node = parent.create_group(name, track_order=True)
        for key, member in members.items():
            write(node, key, member, written)
    node.attrs["kind"] = kind
    if kind not in ("none", *_SCALARS):
        written[id(value)] = node, value  # Holding the value keeps its id from being reused.


def _members(name: str, value: Any) -> tuple[str, dict[str, Any]]:
    if value is None:
        return "none", {}
    if type(value) in _SEQUENCES.values():
        return type(value).__name__, {str(place): item for place, item in enumerate(value)}
    if not isinstance(value, dict):
        return take_apart(name, value)
    if all(isinstance(key, str) and key not in ("", ".") and "/" not in key for key in value):
        return "dict", value
    return "pairs", {"keys": list(value), "values": list(value.values())}


def read(node: Any, known: dict[Any, Any]) -> Any:
    """Return the value of a group or dataset."""
    if node not in known:
        known[node] = _read(node, known)
    return known[node]


def _check_written(dataset: Any) -> None:
    """Refuse a dataset with parts that were never written, for which HDF5 would give zeros."""
    if dataset.chunks:
        expected = np.prod(np.ceil(np.divide(dataset.shape, dataset.chunks)))
        if dataset.id.get_num_chunks() < expected:
            raise ValueError(f"a part of {dataset.name} was never written")


def _read(node: Any, known: dict[Any, Any]) -> Any:
    interrupt.poll()
    kind = node.attrs["kind"]
    if kind == "array" or kind in _SCALARS:
        if node.dtype.kind == "O":
            array = np.array(node.asstr()[()], str)
        else:
            checks.memory(f"The array {node.name}", node.nbytes, "Load it on a larger machine.")
            array = aligned(node.shape, node.dtype)
            if array.size:
                _check_written(node)
                node.read_direct(array)
        return array if kind == "array" else _SCALARS[kind](array.item())
    members = {name: read(node[name], known) for name in node}
    if kind in _SEQUENCES:
        return _SEQUENCES[kind](members[str(place)] for place in range(len(members)))
    if kind == "pairs":
        return dict(zip(members["keys"], members["values"], strict=True))
    return None if kind == "none" else members if kind == "dict" else assemble(kind, members)
