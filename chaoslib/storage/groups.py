"""Writes nested values as HDF5 groups and datasets. The attribute `kind` says what each one is."""

import re
from typing import Any

import numpy as np
import scipy

from .. import checks
from .._runtime import interrupt
from ..dynamics.couplings.structured import Structured
from ..dynamics.couplings.vectors import aligned
from ..errors import StorageError
from .kinds import assemble, take_apart

_SCALARS = {"bool": bool, "float": float, "complex": complex, "int": int, "str": str}
_SEQUENCES = {"list": list, "tuple": tuple}


def _is_text(item: Any) -> bool:
    """Tell a string that HDF5 can hold: one with no NUL and no half of a surrogate pair."""
    return isinstance(item, str) and not re.search("[\0\ud800-\udfff]", item)


def _is_dataset(value: Any) -> bool:
    # Another subclass may hold more than its entries, as a mask or a unit.
    if type(value) not in (np.ndarray, np.memmap, np.matrix):
        return False
    return value.dtype.kind in "biufc" or (
        value.dtype.kind in "UT" and all(map(_is_text, value.flat))
    )


def _write_array(parent: Any, name: str, array: checks.Array) -> Any:
    import h5py

    if array.dtype.kind in "UT":
        return parent.create_dataset(name, data=array.astype(object), dtype=h5py.string_dtype())
    return parent.create_dataset(name, data=array)


def write(parent: Any, name: str, value: Any, written: dict[int, Any] | None = None) -> None:
    """Store a value under a name. An object that occurs twice is linked, and so stored once."""
    interrupt.poll()
    written = {} if written is None else written
    if id(value) in written:
        if (node := written[id(value)][0]) is None:
            raise TypeError(f"thing holds itself, as {name!r}, and so cannot be saved")
        parent[name] = node
        return
    if isinstance(value, np.generic) and value.dtype.kind in "biufcU":
        value = value.item()
    if isinstance(value, str) and not _is_text(value):
        raise TypeError(f"thing holds {name!r}, a text with a NUL or a broken character")
    if _is_dataset(value):
        kind = "array"
        node = _write_array(parent, name, value)
    elif type(value) in _SCALARS.values():
        huge = isinstance(value, int) and abs(value) >= 2**63
        scalar = np.array([str(value) if huge else value])
        kind = type(value).__name__
        node = _write_array(parent, name, scalar)
    elif type(value) is tuple and value and all(map(_is_text, value)):  # Labels can be many.
        kind = "labels"
        node = _write_array(parent, name, np.array(value))
    else:
        kind, members = _members(name, value)
        node = parent.create_group(name, track_order=True)
        written[id(value)] = None, value
        for key, member in members.items():
            write(node, key, member, written)
        del written[id(value)]
    node.attrs["kind"] = kind
    if isinstance(value, Structured):
        node.attrs["fingerprint"] = value.fingerprint()
    if kind not in ("none", *_SCALARS):
        written[id(value)] = node, value  # Holding the value keeps its id from being reused.


def _members(name: str, value: Any) -> tuple[str, dict[str, Any]]:
    if value is None:
        return "none", {}
    if type(value) in _SEQUENCES.values():
        return type(value).__name__, {str(place): item for place, item in enumerate(value)}
    if not isinstance(value, dict) or scipy.sparse.issparse(value):  # One sparse form is a dict.
        return take_apart(name, value)
    if all(
        type(key) is str and _is_text(key) and re.fullmatch("(?!\\.$)[^/]+", key) for key in value
    ):
        return "dict", value
    return "pairs", {"keys": list(value), "values": list(value.values())}


def read(node: Any, known: dict[Any, Any]) -> Any:
    """Return the value of a group or dataset."""
    if node not in known:
        known[node] = value = _read(node, known)
        if (
            "fingerprint" in node.attrs
            and abs(node.attrs["fingerprint"] - value.fingerprint()) > 1e-6
        ):
            raise StorageError(
                "The file holds a structured matrix as its seed, and this version of NumPy draws "
                "another matrix from that seed. Load it with the version that saved it."
            )
    return known[node]


def _check_written(dataset: Any, array: checks.Array) -> None:
    """Refuse the zeros that an interrupted `save` could leave in a file of format version 1."""
    chunks = list(dataset.iter_chunks())
    lost = dataset.id.get_num_chunks() < len(chunks)
    if dataset.name.endswith("/couplings") and dataset.parent.attrs.get("kind") == "Network":
        # A blank chunk passes Fletcher's checksum, but takes its share of the gain with it.
        short = (
            scipy.linalg.norm(array.ravel()) < 0.9999 * dataset.parent["g"][0] * len(array) ** 0.5
        )
        lost |= short and not all(array[chunk].any() for chunk in chunks)
    if lost:
        raise ValueError(f"a part of {dataset.name} was never written")


def _read(node: Any, known: dict[Any, Any]) -> Any:
    interrupt.poll()
    kind = node.attrs["kind"]
    if kind in ("array", "labels", *_SCALARS):
        if node.dtype.kind == "O":
            array = np.array(node.asstr()[()], str)
        else:
            checks.memory(f"The array {node.name}", node.nbytes, "Load it on a larger machine.")
            array = aligned(node.shape, node.dtype)
            if array.size:
                node.read_direct(array)
            if node.chunks:
                _check_written(node, array)
        if kind == "labels":
            return tuple(array.tolist())
        return array if kind == "array" else _SCALARS[kind](array.item())
    members = {name: read(node[name], known) for name in node}
    if kind in _SEQUENCES:
        return _SEQUENCES[kind](members[str(place)] for place in range(len(members)))
    if kind == "pairs":
        return dict(zip(members["keys"], members["values"], strict=True))
    return None if kind == "none" else members if kind == "dict" else assemble(kind, members)
