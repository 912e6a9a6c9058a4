"""Runs one batch of a sweep, in whichever thread or process it lands."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from .._runtime import notices
from .._runtime.threads import single_threaded
from ..dynamics.engine.ensemble import Ensemble, Member
from ..dynamics.engine.step_size import check_step, split_of
from ..dynamics.exponents.spectrum import lyapunov_spectrum
from ..dynamics.network import Network, network_on
from ..dynamics.options import RunOptions
from ..errors import ChaoslibError, MemoryLimitError, StepSizeError
from ..reservoir.force import force
from ..reservoir.ridge import fit_readout
from .plan import BATCHED, Point, batched, is_builtin, parameters_of
from .values import Record, record


def _network(point: Point, **changes: Any) -> Network:
    values: dict[str, Any] = point.network | {"rule": point.rule} | changes
    if (base := values.pop("couplings", None)) is None:
        return Network(**values)
    matrix = base.couplings if values["g"] == 1 else values["g"] * base.couplings
    matrix = matrix.astype(values["dtype"], copy=False)
    return network_on(
        matrix,
        base.labels,
        rule=values["rule"],
        tau=values["tau"],
        seed=values["seed"],
        activation=values.get("activation", "tanh"),
    )


def _private(value: Any) -> Any:
    """Copy an array or a table, so that a change in place cannot reach the next point."""
    changeable = getattr(getattr(value, "flags", None), "writeable", True)
    return (
        value.copy() if changeable and hasattr(value, "shape") and hasattr(value, "copy") else value
    )


def _alone(function: Callable[..., Any], point: Point) -> Any:
    arguments = point.arguments | {"rule": point.rule}
    own = parameters_of(function)
    if not is_builtin(function):
        arguments = {name: _private(value) for name, value in arguments.items()}
    try:
        if "net" in own:
            arguments["net"] = _network(point)
        return function(**{name: arguments[name] for name in own})
    except ChaoslibError as error:
        return error
    except Exception as error:
        if is_builtin(function):  # A bad argument, which no other point would survive either.
            raise
        return error


def _member(point: Point) -> Member:
    return Member(
        point.network["g"], point.rule, point.network["tau"], point.arguments["amplitude"]
    )


def _by_step(
    function: Callable[..., Any], points: list[Point], net: Network
) -> list[tuple[Any, str]]:
    """Advance together the points that need the same step. Return each outcome and its warnings."""
    options, _ = RunOptions.split(points[0].arguments)
    outcomes: dict[int, tuple[Any, str]] = {}
    groups: dict[int, list[Point]] = {}
    for point in points:
        try:
            split = 1
            if function not in (fit_readout, force):
                split = split_of(net, _member(point), options, function is lyapunov_spectrum)
            check_step(net, _member(point), options.dt / split, options.method)
            groups.setdefault(split, []).append(point)
        except StepSizeError as error:
            outcomes[point.place] = error, ""
    for group in groups.values():
        outcomes |= zip((p.place for p in group), _together(function, group, net), strict=True)
    return [outcomes[point.place] for point in points]


def _together(
    function: Callable[..., Any], points: list[Point], net: Network
) -> list[tuple[Any, str]]:
    """Advance points in one ensemble, or in several if the memory is short."""
    options, shared = RunOptions.split(points[0].arguments)
    start = getattr(options.x0, "state", options.x0)
    if getattr(start, "drawn", None):
        # Points are separate runs, so none is warned of having parted from another.
        options = replace(options, x0=replace(start, drawn=start.drawn.branch()))
    try:
        with notices.collected() as messages:
            results = BATCHED[function](
                Ensemble(net, list(map(_member, points))), options, **shared
            )
    except MemoryLimitError as error:
        if len(points) == 1:
            return [(error, "")]
        half = len(points) // 2
        return _together(function, points[:half], net) + _together(function, points[half:], net)
    except ChaoslibError as error:
        results = [error] * len(points)
    return [(result, messages.get(index, "")) for index, result in enumerate(results)]


def run_batch(
    function: Callable[..., Any],
    points: list[Point],
    keep: tuple[str, ...] | None,
    ticket: str = "",
) -> list[Record]:
    """Return a record for each point.

    A batch that shares the machine has a `ticket`, and keeps BLAS to one thread. The ticket is
    unique, or Dask would answer with an earlier task's result, or with its cancellation.
    """
    with single_threaded() if ticket else nullcontext():
        if batched(function):
            if "neurons" in points[0].arguments and "x" not in (keep or ()):
                points = [p._replace(arguments=p.arguments | {"neurons": []}) for p in points]
            try:
                outcomes = _by_step(function, points, _network(points[0], g=1.0))
            except MemoryLimitError as error:  # The network itself is too large.
                outcomes = [(error, "")] * len(points)
        else:
            with notices.collected() as messages:
                outcomes = [(_alone(function, points[0]), messages.get(0, ""))]
    return [
        record(point.place, result, keep, warning)
        for point, (result, warning) in zip(points, outcomes, strict=True)
    ]
