"""How checkpoints of format versions 1 and 2 describe a sweep. These texts must never change."""

import dataclasses
import dis
import hashlib
import json
import re
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dynamics.couplings.factored import FactoredMatrix
from ..dynamics.options import unmarked
from ..dynamics.state import State
from .digest import codes
from .plan import Plan, plain

_PLAIN = bool | int | float | str | None
#: The fields that classes have gained since.
_LATER = {
    "Drawn": ("signal",),
    "Readout": ("update_every", "settings", "output_names"),
    "State": (
        "labels",
        "noise_seed",
        "instant_rule",
        "scale",
        "input_weights",
        "channels",
        "driven",
        "noisy",
    ),
}


def _ours(value: Any) -> bool:
    return (getattr(value, "__module__", None) or "").startswith("chaoslib.")


def _fields(value: Any) -> list[Any]:
    """Return the fields of a dataclass. Networks had no activation, and that meant tanh."""
    implied = _ours(value) and getattr(value, "activation", None) == "tanh"
    return [f for f in dataclasses.fields(value) if not (implied and f.name == "activation")]


def digest_of_numbers(array: Any) -> str:
    array = np.ascontiguousarray(array, "<c16" if np.iscomplexobj(array) else "<f8")
    return f"array {array.shape} {hashlib.sha256(array.data).hexdigest()[:32]}"


def _version_1(value: Any) -> Any:
    """Describe a setting as version 1 did: a function by its name, a result by its state."""
    value = plain(getattr(value, "state", value))
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, np.ndarray):
        return digest_of_numbers(value.real)
    if isinstance(value, State):
        return [value.t, digest_of_numbers(value.x), _version_1(value.synapses)]
    if dataclasses.is_dataclass(value):
        names = [f.name for f in _fields(value) if f.name != "labels"]
        return {name: _version_1(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {str(key): _version_1(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_version_1(item) for item in value]
    if hasattr(value, "func"):  # functools.partial
        return _version_1([value.func, value.args, value.keywords])
    return getattr(value, "__qualname__", repr(value))


def _function(function: Any, seen: tuple[int, ...]) -> Any:
    """Describe a user's function by its code, its defaults and the values that it looks up.

    Flags, lists and other objects are left out, because programs use them to count and to stop.
    """
    steps = [step for code in codes(function.__code__) for step in dis.get_instructions(code)]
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
        return unmarked(value)
    if id(value) in seen:
        return "itself"
    seen += (id(value),)
    parts: Any = None
    if isinstance(value, types.FunctionType) and not _ours(value):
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
        later = _LATER.get(type(value).__name__, ()) if _ours(value) else ()
        names = [field.name for field in _fields(value) if field.name not in later]
        parts = {name: getattr(value, name) for name in names}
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
    array = plain(value)
    if isinstance(array, np.ndarray) or hasattr(value, "__array_interface__"):
        array = np.asarray(array)
        return (
            digest_of_numbers(array)
            if array.dtype.kind in "biufc"
            else _describe(array.tolist(), seen)
        )
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, np.random.Generator):
        return _describe(value.bit_generator.state, seen)
    if type(value).__repr__ is object.__repr__ and hasattr(value, "__dict__"):
        call = vars(type(value)).get("__call__")
        return [type(value).__qualname__, _describe([call, vars(value)], seen)]
    return getattr(value, "__qualname__", repr(value))


def changes(stored: dict[str, Any], plan: Plan) -> list[tuple[str, Any, Any]]:
    """List the name, the stored and the present description of each part that differs."""
    describe = _version_1 if stored["version"] == 1 else _describe
    function = plan.name if _ours(plan.function) else describe(plan.function)
    # An option added since the file was written must still be at its default.
    before = {name: describe(value) for name, value in plan.defaults.items()}
    before |= stored.get("settings", {})
    pairs = [("function", stored.get("function"), function)]
    pairs += [(name, before.get(name), describe(value)) for name, value in plan.settings.items()]
    return [pair for pair in pairs if not same(*pair[1:])]


def unrecorded(plan: Plan) -> list[str]:
    """Name what can have changed without a trace in these descriptions."""

    def whole(value: Any) -> bool:
        if hasattr(value, "dims") or np.ma.isMaskedArray(value):
            return False
        numbers = isinstance(plain(value), _PLAIN | np.ndarray | np.ufunc | range | slice)
        return numbers or _ours(value)

    names = [name for name, value in plan.settings.items() if not whole(value)]
    return names if _ours(plan.function) else [f"the function {plan.name}", *names]


def same(stored: Any, present: Any) -> bool:
    # As text, NaN equals itself. A ufunc is described by its name only in newer NumPy.
    first, second = (re.sub(r"<ufunc '(\w+)'>", r"\1", json.dumps(v)) for v in (stored, present))
    return bool(stored == present) or first == second
