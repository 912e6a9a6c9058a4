"""Checks the arguments of a sweep, and turns them into points and batches."""

import difflib
import inspect
import itertools
import math
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from .. import checks
from .._runtime import notices
from ..activation import Activation, as_activation
from ..dynamics.couplings.matrices import own_matrix
from ..dynamics.exponents.largest import max_lyapunov, max_lyapunov_ensemble
from ..dynamics.exponents.spectrum import lyapunov_spectrum, lyapunov_spectrum_ensemble
from ..dynamics.inheritance import scheme_of
from ..dynamics.network import network_on
from ..dynamics.options import unmarked
from ..dynamics.simulation import simulate, simulate_ensemble
from ..errors import SweepWarning
from ..plasticity import Rule, as_rule
from ..reservoir.force import force, force_ensemble, inherited
from ..reservoir.ridge import fit_readout, fit_readout_ensemble

#: Functions whose points can advance together, and the version that advances them.
BATCHED: dict[Callable[..., Any], Callable[..., Any]] = {
    simulate: simulate_ensemble,
    max_lyapunov: max_lyapunov_ensemble,
    lyapunov_spectrum: lyapunov_spectrum_ensemble,
    fit_readout: fit_readout_ensemble,
    force: force_ensemble,
}
REQUIRED = inspect.Parameter.empty
NETWORK: dict[str, Any] = {"n": REQUIRED, "g": REQUIRED, "tau": 0.0, "seed": 0, "dtype": "float64"}
#: These choose the kind of network. A function may use such a name for something else of its own.
KINDS: dict[str, Any] = {"matrix_free": False, "couplings": None, "activation": "tanh"}
#: Points that differ only in these, and in their rule, share their matrix products.
PER_MEMBER = ("g", "tau", "amplitude")
_LONGEST_AXIS = 10**6


class Point(NamedTuple):
    """One call: its place in the flattened grid, its rule, its arguments and its network's."""

    place: int
    rule: Rule
    arguments: dict[str, Any]
    network: dict[str, Any]


def parameters_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return a function's named parameters with their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return {
        p.name: p.default for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }


def is_builtin(function: Callable[..., Any]) -> bool:
    """Tell the package's own functions from a user's."""
    module = getattr(function, "__module__", None) or ""  # A wrapper may have copied it.
    name = getattr(function, "__name__", "")
    return module.startswith("chaoslib.") and getattr(sys.modules[module], name, None) is function


def batched(function: Callable[..., Any]) -> Callable[..., Any] | None:
    """Return the version of a function that advances points together, if it has one."""
    return BATCHED.get(function) if is_builtin(function) else None  # A user's may be unhashable.


def declared_result(function: Callable[..., Any]) -> Any:
    """Return the type that a function of the package returns, and None for a user's."""
    return get_type_hints(function).get("return") if is_builtin(function) else None


def _own_activations(over: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[str, Activation]]:
    """Put labels in the place of swept `Activation` objects. Return the grid, and those objects."""
    values = over.get("activation")
    own = {}
    if not isinstance(values, list | tuple):
        return over, {}
    labels = [value.name if isinstance(value, Activation) else value for value in values]
    for place, (label, value) in enumerate(zip(labels.copy(), values, strict=True)):
        if isinstance(value, Activation):
            shared = sum(getattr(other, "name", other) == label for other in values) > 1
            labels[place] = f"{label} {place}" if shared else label
            own[labels[place]] = value
    return {**over, "activation": labels}, own


def _axis(name: str, values: Any) -> list[Any]:
    if (
        isinstance(values, str)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", 1) != 1
    ):
        raise TypeError(f"over[{name!r}] must be a list of values, got {reprlib.repr(values)}")
    items = list(map(checks.unwrap, checks.listed(f"over[{name!r}]", values, _LONGEST_AXIS)))
    if name == "dtype":
        items = [checks.parameter(name, item) for item in items]
    kinds = int | float | str if name == "matrix_free" else int | float
    numeric = all(isinstance(item, kinds) for item in items)
    if not items or not (numeric or all(isinstance(item, str) for item in items)):
        raise ValueError(f"over[{name!r}] must hold numbers or strings, got {reprlib.repr(items)}")
    return items


@dataclass(frozen=True)
class Plan:
    """A checked sweep. `settings` holds every argument that is not swept, defaults included."""

    function: Callable[..., Any]
    rule_name: str
    axes: dict[str, list[Any]]
    settings: dict[str, Any]
    defaults: dict[str, Any]
    points: list[Point]
    #: The axes that came in a narrower type than float64, in which their labels must stay.
    narrow: dict[str, Any]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def batches(self, done: Iterable[int], size: int) -> list[list[Point]]:
        """Group the remaining points into even batches of at most `size`."""
        finished = set(done)
        points = [point for point in self.points if point.place not in finished]
        if "n" in self.axes and is_builtin(self.function):
            points.sort(key=lambda point: -point.network["n"])  # Long jobs should not come last.
        if batched(self.function) is None:
            return [[point] for point in points]
        shared = [name for name in self.axes if name not in PER_MEMBER]
        groups: dict[tuple[Any, ...], list[Point]] = {}
        for point in points:
            values = point.arguments | point.network
            groups.setdefault(tuple(map(values.get, shared)), []).append(point)
        batches = []
        for group in groups.values():
            count = math.ceil(len(group) / _batch_size(group[0].network, size))
            batches += [group[start::count] for start in range(count)]
        if len(batches) > 1 and len(batches) % 2 and len(batches[-1]) >= 4:
            last = batches.pop()  # Halved, so that one worker is not left to finish it alone.
            batches += [last[::2], last[1::2]]
        return batches


def _batch_size(network: dict[str, Any], wanted: int) -> int:
    if network["matrix_free"] == "structured":  # Large ones gain nothing from sharing a product.
        return min(wanted, max(2**16 // network["n"], 1))
    return 1 if network["matrix_free"] else wanted  # Each such run draws a matrix of its own.


def _check_names(given: Iterable[str], known: dict[str, Any]) -> None:
    names = list(given)
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"Unknown sweep parameter {name!r}.{hint} Allowed: {', '.join(known)}")
        if names.count(name) > 1:
            raise TypeError(f"{name!r} is both in over and a fixed keyword: give it once")
    if missing := [
        name for name, default in known.items() if default is REQUIRED and name not in names
    ]:
        raise TypeError(f"sweep needs {', '.join(missing)}, in over or as a keyword")


def _chooses_the_network(name: str, over: Any, fixed: dict[str, Any]) -> bool:
    """Tell whether an argument is given, with values that a network can take."""
    try:
        for value in over[name] if name in over else [fixed[name]]:
            if name == "couplings":
                own_matrix(name, value, "float64")
            else:
                as_activation(value) if name == "activation" else checks.parameter(name, value)
    except (KeyError, TypeError, ValueError):
        return False
    return True


def _network_parameters(own: dict[str, Any], over: Any, fixed: dict[str, Any]) -> dict[str, Any]:
    """Return the network's parameters with their defaults. A user's matrix is checked here."""
    if "net" not in own:
        return {}
    kinds = [name for name in KINDS if name not in own or _chooses_the_network(name, over, fixed)]
    network = NETWORK | {name: KINDS[name] for name in kinds}
    if "couplings" not in network:
        return network
    if "couplings" in over:
        raise TypeError("couplings must be one matrix, given as a keyword: run a sweep for each")
    if fixed.get("couplings") is None:
        return network
    if "matrix_free" in over or fixed.get("matrix_free"):
        raise ValueError("matrix_free draws a random matrix: give it or couplings, not both")
    dtype = checks.parameter("dtype", fixed.get("dtype", "float64"))
    fixed["couplings"] = base = network_on(*own_matrix("couplings", fixed["couplings"], dtype))
    if "n" in over or checks.unwrap(fixed.get("n", base.n)) != base.n:
        raise ValueError(f"couplings has {base.n} neurons, which fixes n: leave n out")
    return network | {"n": base.n, "g": 1.0}


def _narrow_type(values: Any) -> Any:
    return np.float32 if np.asarray(values).dtype == np.float32 else None


def _check_defaults(declared: dict[str, Any], defaults: dict[str, Any], fixed: Any) -> None:
    """Refuse a function whose own default differs from that of the network or the rule."""
    for name in declared.keys() & defaults.keys() - fixed.keys():
        own, used = declared[name], defaults[name]
        if own is not REQUIRED and own is not used and not np.array_equal(own, used):
            raise ValueError(
                f"The function has the default {name}={own!r}, but the network or the rule has "
                f"{used!r}. Give {name} as a keyword of the sweep, or rename the parameter."
            )


def make_plan(function: Any, rule: Any, over: Any, fixed: dict[str, Any]) -> Plan:
    """Check every point of a sweep before any of them runs."""
    if not callable(function):
        raise TypeError(f"function must be callable, such as solve, got {reprlib.repr(function)}")
    if not isinstance(over, Mapping) or not over:
        raise TypeError(f"over must be a dict such as {{'g': [1, 2]}}, got {reprlib.repr(over)}")
    own = parameters_of(function)
    if rule is not None and "rule" not in own and "net" not in own:
        raise TypeError(f"rule must be None for a function with no rule or net, got {rule!r}")
    given = fixed
    fixed = dict(fixed)
    network = _network_parameters(own, over, fixed)
    over, activations = _own_activations(over)
    declared = {name: default for name, default in own.items() if name not in ("net", "rule")}
    own = declared | network
    of_rule = parameters_of(rule) if callable(rule) else {}
    if "phi" in of_rule and "phi" not in (*over, *fixed):
        as_rule(rule)  # A function of the rate makes no rule, and this says where to run one.
    known = own | of_rule
    _check_names([*over, *fixed], known)
    axes = {name: _axis(name, values) for name, values in over.items()}
    defaults = {name: v for name, v in known.items() if v is not REQUIRED and name not in axes}
    handed = scheme_of(fixed.get("x0")) if is_builtin(function) else {}
    handed |= inherited(fixed.get("resume")) if function is force else {}
    defaults |= {name: value for name, value in handed.items() if name in defaults}
    settings = defaults | {name: checks.unwrap(value) for name, value in fixed.items()}

    checked = [
        name for name in (own if is_builtin(function) else network) if name in checks.PARAMETERS
    ]
    for name in checked:
        if name in axes:
            axes[name] = [checks.parameter(name, value) for value in axes[name]]
        elif name in fixed:  # A default stays as it is, so that it still counts as left out.
            settings[name] = checks.parameter(name, settings[name])
    if "activation" in (own if is_builtin(function) else network):
        for value in axes.get("activation") or [settings["activation"]]:
            as_activation(activations.get(value, value) if activations else value)
    if activations:  # The axis has only their labels, which would hide a change from a checkpoint.
        settings["activations"] = activations
    size = math.prod(map(len, axes.values()))
    checks.memory(f"A sweep of {size:,} points", 2000 * size, "Use a coarser grid.")
    points = []
    for place, combination in enumerate(itertools.product(*axes.values())):
        values = settings | dict(zip(axes, combination, strict=True))
        if activations:
            values["activation"] = activations.get(values["activation"], values["activation"])
        made = rule(**{name: values[name] for name in of_rule}) if callable(rule) else rule
        if "duration" in checked:
            checks.steps("duration", values["duration"], values["dt"])
        arguments, of_network = (
            {name: values[name] for name in part} for part in (declared, network)
        )
        if "couplings" in arguments and "couplings" in given:  # The function gets it as it came.
            arguments["couplings"] = given["couplings"]
        points.append(Point(place, as_rule(made), arguments, of_network))
    if not is_builtin(function):
        _check_defaults(declared, defaults, fixed)
    for name in (name for name, values in axes.items() if len(set(values)) < len(values)):
        advice = "repeats a value, so .sel cannot pick it out: use .isel."
        notices.warn(f"over[{name!r}] {advice}", SweepWarning)
    narrow = {name: kind for name, values in over.items() if (kind := _narrow_type(values))}
    rule_name = getattr(rule, "__name__", repr(rule))
    return Plan(function, rule_name, axes, settings, defaults, points, narrow)


def plain(value: Any) -> Any:
    """Return a setting as numbers, strings or an array where it has such a form."""
    if isinstance(value, list | tuple | range) or hasattr(value, "__array__"):
        with suppress(ValueError):  # A ragged list, or a matrix that is never stored.
            array = np.asarray(value)
            return array if array.dtype.kind in "fiub" else value
    return unmarked(value)
