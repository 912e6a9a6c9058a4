"""The options that every kind of run takes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from .. import checks
from ..results import Result
from .couplings.labels import Labels

Value = TypeVar("Value")


class _DefaultFloat(float):
    pass


class _DefaultInt(int):
    pass


class _DefaultStr(str):
    pass


_DEFAULTS: dict[type, Any] = {float: _DefaultFloat, int: _DefaultInt, str: _DefaultStr}


def default(value: Value) -> Value:
    """Mark a default in a signature. It equals the value, but `left_out` tells the two apart."""
    return _DEFAULTS[type(value)](value)


def left_out(value: Any) -> bool:
    return value is None or type(value) in _DEFAULTS.values()


def unmarked(value: Any) -> Any:
    return type(value).__bases__[0](value) if type(value) in _DEFAULTS.values() else value


@dataclass(frozen=True, repr=False, eq=False)
class RunOptions(Result):
    """How a network is started, stepped and driven. The names are those of `simulate`.

    `channels` names the columns of `inputs` and `input_weights`, if they had labels.
    """

    dt: float
    method: str
    x0: Any = None
    amplitude: float = 1.0
    inputs: Any = None
    input_weights: Any = None
    noise: float = 0.0
    noise_seed: int | None = None
    channels: Labels | None = None

    def __post_init__(self) -> None:
        for name in ("dt", "method", "amplitude", "noise", "noise_seed"):
            value = getattr(self, name)
            if type(value) not in _DEFAULTS.values():
                object.__setattr__(self, name, checks.parameter(name, value))

    @classmethod
    def split(cls, arguments: Mapping[str, Any]) -> tuple["RunOptions", dict[str, Any]]:
        """Take the options out of a function's arguments, and return the others too."""
        rest = dict(arguments)
        return cls(**{f.name: rest.pop(f.name) for f in fields(cls) if f.name in rest}), rest

    def steps_of(self, transient: float) -> int:
        """Check a transient, and return it in steps."""
        return checks.steps("transient", transient, self.dt, least=0)
