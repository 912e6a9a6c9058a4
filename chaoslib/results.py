"""The base class of every result."""

import dataclasses
from typing import Any, ClassVar

import numpy as np


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<array {value.shape}>"
    if isinstance(value, float):
        return f"{value:.4g}"
    return repr(value)


class Result:
    """Prints a dataclass with four digits, and arrays by their shape."""

    #: Names of the axes of the array fields that a sweep can keep.
    axes: ClassVar[dict[str, tuple[str, ...]]] = {}
    #: The array fields that a sweep keeps unless told otherwise.
    kept: ClassVar[tuple[str, ...]] = ()

    def __repr__(self) -> str:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        shown = [f"{f.name}={_show(getattr(self, f.name))}" for f in fields if f.repr]
        line = f"{type(self).__name__}({', '.join(shown)})"
        if len(line) <= 88:
            return line
        return f"{type(self).__name__}(\n" + "".join(f"    {item},\n" for item in shown) + ")"
