"""Draws the random couplings J⁰ of `eq-network`, in the form that a network asks for."""

import math
from typing import Any

import numpy as np

from ... import checks
from ..._runtime import interrupt
from ...checks import Array
from .matrices import check_room
from .matrix_free import MatrixFree
from .streams import random_stream
from .structured import Structured
from .vectors import aligned, row_blocks

_DEFAULT_TOLERANCE = 0.01
#: In single precision, a smaller share of a vector is mostly rounding.
_FINEST_SINGLE = 1e-5


def _gaussian_matrix(n: int, g: float, seed: int, dtype: str) -> Array:
    check_room(n, dtype, "Use fewer neurons, dtype='float32' or matrix_free='structured'.")
    matrix = aligned((n, n), dtype)
    random = random_stream(seed, "couplings")
    for rows in row_blocks(n):
        interrupt.poll()
        np.multiply(random.standard_normal(matrix[rows].shape), g / math.sqrt(n), out=matrix[rows])
    np.fill_diagonal(matrix, 0)
    return matrix


def random_couplings(n: int, g: float, seed: int, dtype: str, matrix_free: Any) -> Any:
    if not matrix_free:
        return _gaussian_matrix(n, g, seed, dtype)
    checks.memory(f"A network of n = {n:,} neurons", 64 * n, "Use fewer neurons.")
    if matrix_free == "structured":
        return Structured(n, g, seed, dtype)
    tolerance = _DEFAULT_TOLERANCE if matrix_free is True else matrix_free
    if dtype == "float32":
        checks.real("matrix_free, in float32,", tolerance, _FINEST_SINGLE)
    return MatrixFree(n, g, seed, dtype, tolerance)
