"""Checks a user's matrix, whether it is an array, a sparse matrix, a labelled table or a graph."""

import math
import numbers
import reprlib
import sys
from typing import Any

import numpy as np

from ... import checks
from .labels import Labels, square


def is_sparse(matrix: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def _is_number(value: Any) -> bool:
    """Tell a number, also one that a file has left as text."""
    try:
        return math.isfinite(float(value)) and not isinstance(value, bool)
    except (TypeError, ValueError):
        return False


def _weight_of(name: str, edges: list[dict[Any, Any]]) -> Any:
    """Return the attribute that holds the edges' weights, or None if each edge counts as one."""
    keys = list(dict.fromkeys(key for edge in edges for key in edge))
    named = [key for key in keys if str(key).strip().lower() == "weight"]
    numeric = [key for key in keys if key != "id" and any(_is_number(e.get(key)) for e in edges)]
    if not named and numeric:
        raise ValueError(
            f"The edges of {name} have the numbers {reprlib.repr(numeric)}, but no weight. "
            "Copy one "
            "of them to the attribute 'weight', or set that to 1 on every edge."
        )
    weight = "weight" if "weight" in named else next(iter(named), None)
    if named and (lacking := sum(not _is_number(edge.get(weight)) for edge in edges)):
        raise ValueError(
            f"{lacking} of the {len(edges)} edges of {name} have no number as their {weight!r}. "
            "Give every edge a weight."
        )
    return weight


def _of_graph(name: str, graph: Any) -> tuple[Any, Labels | None]:
    """Return the weights of a networkx graph. It has an edge's source in the row, and we do not."""
    numbered = all(isinstance(node, numbers.Integral) for node in graph)
    nodes = sorted(graph) if numbered else list(graph)
    if not nodes:
        return [], None
    weight = _weight_of(name, [edge for *_, edge in graph.edges(data=True)])
    matrix = sys.modules["networkx"].to_scipy_sparse_array(graph, nodes, float, weight)
    labels = tuple(map(str, nodes))
    return matrix.T, labels if len(set(labels)) == len(labels) else None


def own_matrix(name: str, matrix: Any, dtype: str) -> tuple[Any, Labels | None]:
    """Return a private copy as an array or in CSR form, and the neurons' labels if it has some."""
    if "networkx" in sys.modules and isinstance(matrix, sys.modules["networkx"].Graph):
        matrix, labels = _of_graph(name, matrix)
    else:
        matrix, labels = square(name, matrix)
    if hasattr(matrix, "sparse") and all(kind.fill_value == 0 for kind in matrix.dtypes):
        matrix = matrix.sparse.to_coo()
    if not is_sparse(matrix):
        matrix = checks.real_array(name, matrix, booleans=True)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise ValueError(f"{name} must be square and not empty, got shape {shape}")
    if not is_sparse(matrix):
        check_room(shape[0], dtype, "Pass a SciPy sparse matrix, or use dtype='float32'.")
        return checks.shaped_array(name, matrix, shape, dtype, booleans=True), labels
    matrix = sys.modules["scipy.sparse"].csr_array(matrix, copy=True)
    matrix.sum_duplicates()
    entries = f"the stored entries of {name}"
    matrix.data = checks.shaped_array(entries, matrix.data, (matrix.nnz,), dtype, booleans=True)
    return matrix, labels


def check_room(n: int, dtype: str, remedy: str) -> None:
    """Refuse a dense matrix that would not fit in memory."""
    checks.memory(f"A network of n = {n:,} neurons", n**2 * np.dtype(dtype).itemsize, remedy)


def freeze(matrix: Any) -> None:
    """Make an array, or the arrays inside a sparse one, read-only."""
    parts = (matrix.data, matrix.indices, matrix.indptr) if is_sparse(matrix) else (matrix,)
    for part in parts:
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
