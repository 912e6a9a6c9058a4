"""Reduces a sweep to JSON that changes whenever its results could."""

import dataclasses
import dis
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..dynamics.engine.factored import FactoredMatrix
from ..dynamics.state import State
from .plan import Plan, is_builtin, plain

_PLAIN = bool | int | float | str | None


def _digest(array: Any) -> str:
    array = np.ascontiguousarray(array, "<c16" if np.iscomplexobj(array) else "<f8")
    return f"array {array.shape} {hashlib.sha256(array.data).hexdigest()[:32]}"


def _version_1(value: Any) -> Any:
    """Describe a setting as version 1 did: a function by its name, a result by its state."""
    value = plain(getattr(value, "state", value))
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, np.ndarray):
        return _digest(value.real)
    if isinstance(value, State):
        return [value.t, _digest(value.x), _version_1(value.synapses)]
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if f.name != "labels"]
        return {name: _version_1(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {str(key): _version_1(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_version_1(item) for item in value]
    if hasattr(value, "func"):  # functools.partial
        return _version_1([value.func, value.args, value.keywords])
    return getattr(value, "__qualname__", repr(value))


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _function(function: Any, seen: tuple[int, ...]) -> Any:
    """Describe a user's function by its code, its defaults and the values that it looks up.

    Flags, lists and other objects are left out, because programs use them to count and to stop.
    """
    steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outside = {s.argval: function.__globals__.get(s.argval) for s in steps if "GLOBAL" in s.opname}
    outside |= {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
    assigned = {s.argval for s in steps if s.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    kinds = int | float | complex | str | tuple | np.ndarray | np.number | np.ufunc
    used = {
        name: value
        for name, value in sorted(outside.items())
        if name not in assigned
        and not isinstance(value, bool)
        and (isinstance(value, kinds) or _same_module(value, function) or _frozen(value))
    }
    code = [(s.opname, None if isinstance(s.argval, types.CodeType) else s.argval) for s in steps]
    parts = _describe([code, function.__defaults__, function.__kwdefaults__, used], seen)
    checksum = hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
    return f"{function.__qualname__} (Python 3.{sys.version_info.minor}, code {checksum})"


def _same_module(value: Any, function: Any) -> bool:
    return isinstance(value, types.FunctionType) and value.__module__ == function.__module__


def _frozen(value: Any) -> bool:
    return bool(getattr(getattr(type(value), "__dataclass_params__", None), "frozen", False))


def _describe(value: Any, seen: tuple[int, ...] = ()) -> Any:
    if isinstance(value, _PLAIN):
        return value
    if id(value) in seen:
        return "itself"
    seen += (id(value),)
    parts: Any = None
    if isinstance(value, types.FunctionType) and not is_builtin(value):
        return _function(value, seen)
    if isinstance(value, types.MethodType):
        parts = [value.__func__, value.__self__]
    elif hasattr(value, "func") and hasattr(value, "keywords"):
        parts = [value.func, value.args, value.keywords]
    elif hasattr(value, "indptr"):
        parts = [value.shape, value.data, value.indices, value.indptr]
    elif isinstance(value, FactoredMatrix):
        terms = [part[: value.rank] for part in (value.left, value.right, value.weights)]
        parts = [*terms, value.base, value.base_weight]
    elif hasattr(value, "parts") and callable(value.parts) and not dataclasses.is_dataclass(value):
        parts = value.parts()
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.name
            not in {
                "Drawn": ("signal",),
                "State": ("labels", "noise_seed"),
                "Readout": ("update_every", "settings", "output_names"),
            }.get(type(value).__name__, ())
        }
    elif hasattr(value, "iloc"):
        parts = [value.to_numpy(), [list(map(str, axis)) for axis in value.axes]]
    if parts is not None:
        return _describe(parts, seen)
    return _describe_data(value, seen)


def _describe_data(value: Any, seen: tuple[int, ...]) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _describe(item, seen) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(item, seen)) for item in value)
    if isinstance(array := plain(value), np.ndarray) or hasattr(value, "__array_interface__"):
        array = np.asarray(array)
        return _digest(array) if array.dtype.kind in "biufc" else _describe(array.tolist(), seen)
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, np.random.Generator):
        return _describe(value.bit_generator.state, seen)
    if type(value).__repr__ is object.__repr__ and hasattr(value, "__dict__"):
        call = vars(type(value)).get("__call__")
        return [type(value).__qualname__, _describe([call, vars(value)], seen)]
    return getattr(value, "__qualname__", repr(value))


def describe(value: Any, version: int) -> Any:
    """Describe one setting, as files of a format version do."""
    return _version_1(value) if version == 1 else _describe(value)


def identity(plan: Plan, keep: tuple[str, ...] | None, version: int) -> dict[str, Any]:
    """Describe a whole sweep."""
    rules = [(point.rule.kappa, point.rule.delta, point.rule.h) for point in plan.points]
    return {
        "function": plan.name if is_builtin(plan.function) else describe(plan.function, version),
        "over": [[name, values] for name, values in plan.axes.items()],
        "rule": _digest(rules),
        "keep": None if keep is None else sorted(keep),
        "settings": {name: describe(value, version) for name, value in plan.settings.items()},
    }
