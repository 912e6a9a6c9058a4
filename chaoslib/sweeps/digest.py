"""A checksum of everything that an object can reach, which is the same in every process.

Objects are taken apart as pickle and cloudpickle do it, so no list of known types is needed. Their
bytes would not do: those hold file names, line numbers and the order of sets, and name a function
of an importable module without its code.
"""

import dis
import hashlib
import os
import pickle
import sys
import sysconfig
import types
import weakref
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ..activation import Activation
from ..storage.kinds import take_apart

_ATOMS = (type(None), bool, int, float, complex, str, bytes, type(...), type(NotImplemented))
_CODE = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_exceptiontable"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)
#: What Python itself writes into modules, classes and functions.
_BOOKKEEPING = {
    *("__annotate__", "__annotate_func__", "__annotations__", "__annotations_cache__", "__doc__"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__name__", "__package__"),
    *("__path__", "__spec__", "__warningregistry__", "__dict__", "__firstlineno__", "__module__"),
    *("__slotnames__", "__weakref__", "_abc_impl"),
}
#: Where an activation is sampled. The last digits of its table differ between processors.
_PROBES = np.sinh(np.linspace(-7, 7.1, 400))
#: These reach values that no name in the code gives away.
_DYNAMIC = ("eval", "exec", "globals", "__import__", "import_module")


@cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    folders = (sysconfig.get_path("stdlib"), Path(__file__).parents[1])
    inside = any(path.is_relative_to(Path(str(folder)).resolve()) for folder in folders)
    if inside or not {"site-packages", "dist-packages"}.isdisjoint(path.parts):
        return True
    # Wherever pip puts a package, it lists the files beside it.
    return any(path.relative_to(folder).as_posix() in _recorded(folder) for folder in path.parents)


@cache
def _recorded(folder: Path) -> set[str]:
    lines = []
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines += record.read_text("utf-8").splitlines()
    return {line.partition(",")[0] for line in lines}


def source_of_package(module: str) -> dict[str, str]:
    """Return a checksum of an installed module's package, whose edits no digest covers."""
    name = module.partition(".")[0]
    if name in ("chaoslib", *sys.stdlib_module_names) or not _is_library(name):
        return {}
    package = vars(sys.modules[name])
    files = [file for path in package.get("__path__", ()) for file in Path(path).rglob("*.py")]
    checksum = hashlib.sha256()
    for file in sorted(files) or [Path(package["__file__"])]:
        checksum.update(file.read_bytes())
    return {f"the source of {name}": checksum.hexdigest()[:32]}


def _is_library(name: Any) -> bool:
    """Tell a module of Python, of this package or of an installed library from the user's own."""
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if name == "__main__" or spec is None:
        return False
    places = [spec.origin] if spec.origin else spec.submodule_search_locations or ()
    return all(place in ("built-in", "frozen") or _is_installed(place) for place in places)


def _library_name(value: Any) -> bool:
    """Tell whether a class or a function is a library's, and can be found there by its name."""
    with suppress(Exception):
        return _is_library(value.__module__) and bool(pickle.dumps(value))
    return isinstance(value, type) and value.__module__ == "builtins"


def _own(namespace: Any) -> dict[str, Any]:
    return {name: namespace[name] for name in sorted(namespace.keys() - _BOOKKEEPING)}


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a function's code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes(constant)


def _without_line_number(body: types.CodeType) -> list[Any]:
    """Return the steps of a class's body. From Python 3.13 on, one of them stores its line."""
    steps = [(step.opname, step.argval) for step in dis.get_instructions(body)]
    place = steps.index(("STORE_NAME", "__firstlineno__"))
    return steps[: place - 1] + steps[place:]


class Walk:
    """Digests objects. On the way it notes what it cannot see into, and what lies outside them."""

    def __init__(self, literal: bool = False) -> None:
        #: Whether to count line numbers and the last digits of a table, as release 0.3 did.
        self._literal = literal
        #: The parts that no digest covers.
        self.opaque: list[str] = []
        #: The versions of the libraries that were met, and the strings, which may name a file.
        self.libraries: dict[str, str] = {}
        self.strings: set[str] = set()
        #: Whether some code imports or looks up things by a name that is a string.
        self.dynamic = False
        self._known: dict[int, tuple[str, Any]] = {}

    def __call__(self, value: Any, name: str) -> str:
        """Return the digest of a value. `name` says in a warning where it was found."""
        if type(value) is str:
            self.strings.add(value)
        if type(value) in _ATOMS:
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = "itself", value  # Held, so that no other object gets its id.
            try:
                text = f"{type(value).__name__} {self._text(value, name)}"
            except Exception:  # Taking an object apart runs its own code, which may raise anything.
                self.opaque.append(f"{name} (a {type(value).__name__})")
                text = type(value).__name__
            self._known[id(value)] = hashlib.sha256(text.encode()).hexdigest()[:32], value
        return self._known[id(value)][0]

    def _text(self, value: Any, name: str) -> str:
        if type(value) in (list, tuple):
            return " ".join(self(item, name) for item in value)
        if type(value) in (set, frozenset):
            return " ".join(sorted(self(item, name) for item in value))
        if type(value) is dict:
            inner = {k: f"{name}.{k}" if isinstance(k, str) else name for k in value}
            return " ".join(self(k, name) + self(v, inner[k]) for k, v in list(value.items()))
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            data = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
            return f"{value.dtype.descr} {value.shape} {hashlib.sha256(data.data).hexdigest()}"
        return self(self._parts(value), name)

    def _parts(self, value: Any) -> Any:
        """Return simpler objects that hold all that this one does."""
        kind = type(value)
        package = type(value).__module__.partition(".")[0]
        if isinstance(value, types.ModuleType):
            return (
                self._library(value.__name__) if _is_library(value.__name__) else _own(vars(value))
            )
        if isinstance(value, Activation) and not self._literal:
            return value.name, [f"{phi:.6g}" for phi in value.function(_PROBES).round(9) + 0.0]
        if isinstance(value, types.CodeType):
            if "__firstlineno__" in value.co_names and not self._literal:
                return _without_line_number(value)
            return [getattr(value, name) for name in _CODE]
        if isinstance(value, type | types.FunctionType):
            if _library_name(value):
                return self._library(value.__module__), value.__qualname__
            if isinstance(value, type):
                return value.__name__, value.__bases__, _own(vars(value))
            return self.function(value)
        if value is np.random.mtrand._rand:
            return "NumPy's global random state"  # Each of SciPy's distributions refers to it.
        if isinstance(value, weakref.ref):
            return value()
        if isinstance(value, os.PathLike):
            self.strings.add(os.fsdecode(value))
        # The next kinds hold caches, or identifiers of their process, beside their values.
        if package == "chaoslib" or kind.__module__.startswith("scipy.sparse._"):
            with suppress(TypeError):
                return _stored_parts(value)
        if package == "pandas" and hasattr(value, "to_numpy"):
            return _pandas_parts(value)
        if package == "xarray" and hasattr(value, "to_dict"):
            return value.to_dict(data="array")
        if package == "numba" and hasattr(value, "__wrapped__"):
            return value.__wrapped__, getattr(value, "targetoptions", None)
        reduce = cloudpickle.Pickler.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # Pickle would store the name alone.
            return getattr(value, "__wrapped__", None) or (pickle.dumps(value) and recipe)
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _library(self, name: str) -> str:
        """Note a library's version. Return the public part of the name, which seldom moves."""
        package = name.partition(".")[0]
        if package not in ("chaoslib", *sys.stdlib_module_names):
            version = vars(sys.modules[package]).get("__version__")
            self.libraries[package] = str(version)
            if version is None and f"the source of {package}" not in self.libraries:
                self.libraries |= source_of_package(package)
        return package if package == "chaoslib" else name.partition("._")[0]

    def function(self, function: Any) -> dict[str, Any]:
        """Return a function's code and defaults, and each value that it takes from outside."""
        code, scope = function.__code__, function.__globals__
        parts = {"code": code, "defaults": (function.__defaults__, function.__kwdefaults__)}
        parts = {f"<{name}>": part for name, part in parts.items()} | _own(vars(function))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                parts[name] = cell.cell_contents
        if _is_library(scope.get("__name__")):  # A library's wrapper around the user's function.
            return parts | {"<code>": code.co_qualname}
        for inner in codes(code):
            steps = [s for s in dis.get_instructions(inner) if s.opname != "EXTENDED_ARG"]
            for place, step in enumerate(steps):
                if step.opname == "IMPORT_NAME":
                    level, names = (s.argval for s in steps[place - 2 : place])
                    parts[f"import {step.argval} {names}"] = _imported(
                        step.argval, scope, names, level
                    )
                elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
                    parts.setdefault(step.argval, scope[step.argval])
                if step.argval in _DYNAMIC and step.opcode in dis.hasname:
                    self.opaque.append(f"what {function.__name__} reaches through {step.argval}")
                    self.dynamic = True
        return parts


def own_module(name: str) -> str | None:
    """Return the file of the user's own module that has this name, if there is one."""
    with suppress(ImportError, ValueError, AttributeError):
        top = find_spec(name.partition(".")[0]) if name.replace(".", "_").isidentifier() else None
        if top and not (top.origin and (not top.has_location or _is_installed(top.origin))):
            return find_spec(name).origin  # type: ignore[union-attr]
    return None


def _imported(name: str, scope: dict[str, Any], names: Any, level: int) -> Any:
    """Return the module that an import inside a function gives, or the name of a library."""
    try:
        spec = None if level else find_spec(name.partition(".")[0])
        if spec and spec.origin and (not spec.has_location or _is_installed(spec.origin)):
            return name
        return __import__(name, scope, {}, names, level)
    except (ImportError, ValueError):  # The function may be prepared for that.
        return name


def _stored_parts(value: Any) -> Any:
    """Return what a file holds. A field at its default is left out, since a release may add it."""
    kind, members = take_apart("", value)
    declared = getattr(value, "__dataclass_fields__", {})
    unset = {
        name
        for name, field in declared.items()
        if field.metadata.get("derived")
        or (type(member := members.get(name)) is type(field.default) and member == field.default)
    }
    return kind, {name: member for name, member in members.items() if name not in unset}


def _pandas_parts(value: Any) -> Any:
    if hasattr(value, "columns"):
        return value.index, value.columns, [column for _, column in value.items()], value.attrs
    index = value.index if hasattr(value, "iloc") else getattr(value, "names", None)
    return index, getattr(value, "name", None), repr(value.dtype), value.to_numpy()
