"""The classes that a file can hold, each as a dict of named members. Nothing else is ever built."""

import dataclasses
import inspect
from typing import Any

from ..activation import Activation
from ..dynamics.couplings.closed_loop import WithLoop
from ..dynamics.couplings.factored import FactoredMatrix
from ..dynamics.couplings.matrix_free import Drawn, MatrixFree
from ..dynamics.couplings.structured import Structured
from ..dynamics.couplings.vectors import aligned
from ..dynamics.network import Network
from ..dynamics.state import Tangents
from ..plasticity import Rule
from ..reservoir.least_squares import InverseCorrelation
from ..results import Result
from . import containers


class UnknownPartError(Exception):
    """A file holds a kind or a member that a later release has added."""


def _dataclasses() -> dict[str, type]:
    kinds: list[type[Result]] = [Result]
    for kind in kinds:
        kinds += [sub for sub in kind.__subclasses__() if sub.__module__.startswith("chaoslib.")]
    return {
        kind.__name__: kind
        for kind in (*kinds[1:], Rule, Tangents, Drawn, MatrixFree, Structured, WithLoop)
    }


def take_apart(name: str, value: Any) -> tuple[str, dict[str, Any]]:
    """Return the kind of an object and its members."""
    if type(value) in _dataclasses().values():
        fields = dataclasses.fields(value)
        return type(value).__name__, {field.name: getattr(value, field.name) for field in fields}
    if isinstance(value, FactoredMatrix):
        return "factored", _of_factored(value)
    if isinstance(value, InverseCorrelation):
        return "inverse_correlation", value.parts()
    if parts := containers.take_apart(name, value):
        return parts
    raise TypeError(
        "thing must be a Network, a State, a result, a table, or an array of numbers or text, or a "
        f"list or dict of them, but its {name!r} is a {type(value).__name__}"
        + (f" of {value.dtype}" if hasattr(value, "dtype") else "")
    )


def assemble(kind: str, members: dict[str, Any]) -> Any:
    """Undo `take_apart`. A member that is missing from an older file gets its default."""
    special = {"factored": _factored, "inverse_correlation": InverseCorrelation.of}
    builders: dict[str, Any] = special | containers.BUILDERS | _dataclasses()
    if (build := builders.get(kind)) is None:
        raise UnknownPartError(f"an object of the kind {kind!r}")
    known = getattr(build, "__dataclass_fields__", None) or inspect.signature(build).parameters
    if unknown := [name for name in members if name not in known]:
        raise UnknownPartError(f"a {kind} with the field {unknown[0]!r}")
    if build in (Network, Activation):  # Their constructors take other arguments.
        (thing := build.__new__(build)).__setstate__(members)
        return thing
    return build(**members)


def _of_factored(matrix: FactoredMatrix) -> dict[str, Any]:
    return {
        "left": None if matrix.left is matrix.right else matrix.left[: matrix.rank],
        "right": matrix.right[: matrix.rank],
        "weights": matrix.weights[: matrix.rank],
        "base": matrix.base,
        "base_weight": matrix.base_weight,
        "room": len(matrix.weights),
        "may_turn_dense": matrix.may_turn_dense,
    }


def _factored(
    left: Any,
    right: Any,
    weights: Any,
    base: Any,
    base_weight: float,
    room: int,
    may_turn_dense: bool,
) -> FactoredMatrix:
    def padded(rows: Any) -> Any:
        # The room decides when the terms are next compressed, and so the last digits of a run.
        array = aligned((room, *rows.shape[1:]), rows.dtype)
        array[: len(rows)] = rows
        return array

    matrix = FactoredMatrix(right.shape[1], right.dtype.name, base)
    matrix.rank = len(right)
    matrix.weights = padded(weights)
    matrix.right = padded(right)
    matrix.left = matrix.right if left is None else padded(left)
    matrix.base_weight = base_weight
    matrix.may_turn_dense = may_turn_dense
    return matrix
