"""Checks a user's matrix, whether it is an array, a SciPy sparse matrix or a labelled table."""

import reprlib
import sys
from typing import Any

import numpy as np

from .. import checks

Labels = tuple[str, ...]


def _is_sparse(matrix: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def _names(index: Any) -> Labels:
    """Return labels as text, since a CSV file gives numbers for rows and text for columns."""
    return tuple(map(str, index))


def _unlabel(name: str, table: Any) -> tuple[Any, Labels | None]:
    """Put the columns of a DataFrame in the order of its rows, and return those labels."""
    rows, columns = _names(table.index), _names(table.columns)
    unnamed = _names(range(len(rows)))
    if len(rows) == len(columns) and rows != columns:
        if set(table.index) == set(table.columns) and table.index.is_unique:
            table = table[table.index]
        elif set(rows) == set(columns) and len(set(rows)) == len(rows):
            table = table.set_axis(columns, axis=1)[list(rows)]
        elif rows == unnamed:
            rows = columns
        elif columns != unnamed and set(rows) & set(columns):
            odd = sorted(set(rows) ^ set(columns))
            cause = f"only one of them has {reprlib.repr(odd)}" if odd else "some are repeated"
            raise ValueError(
                f"The rows and columns of {name} must name the same neurons, but {cause}. "
                f"To ignore the labels, pass {name}.to_numpy()."
            )
    if hasattr(table, "sparse") and all(kind.fill_value == 0 for kind in table.dtypes):
        table = table.sparse.to_coo()
    return table, rows if len(set(rows)) == len(rows) else None


def own_matrix(name: str, matrix: Any, dtype: str) -> tuple[Any, Labels | None]:
    """Return a private copy as an array or in CSR form, and the neurons' labels if it has some."""
    labels = None
    if hasattr(matrix, "to_pandas") and getattr(matrix, "ndim", None) == 2:
        matrix = matrix.to_pandas()
    if hasattr(matrix, "columns") and hasattr(matrix, "index"):
        matrix, labels = _unlabel(name, matrix)
    if not _is_sparse(matrix):
        matrix = checks.real_array(name, matrix, booleans=True)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise ValueError(f"{name} must be square and not empty, got shape {shape}")
    if not _is_sparse(matrix):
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


def in_order(labels: Labels | None, values: Any) -> Any:
    """Sort the rows of a Series or DataFrame that has the neurons' labels. Leave all else alone."""
    if labels is None or not hasattr(values, "iloc"):
        return values
    places = {label: place for place, label in enumerate(_names(values.index))}
    if len(values) != len(labels) or set(places) != set(labels):
        return values
    return values.iloc[[places[label] for label in labels]]


def freeze(matrix: Any) -> None:
    """Make an array, or the arrays inside a sparse one, read-only."""
    parts = (matrix.data, matrix.indices, matrix.indptr) if _is_sparse(matrix) else (matrix,)
    for part in parts:
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
