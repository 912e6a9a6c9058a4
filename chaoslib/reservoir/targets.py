"""Checks the targets and the weights of a readout, which have a column for each output."""

from typing import Any

from .. import checks
from ..checks import Array


def as_columns(name: str, value: Any, rows: str) -> tuple[Array, bool]:
    """Check an array with one or several outputs. Return it as columns, and whether it was flat."""
    array = checks.real_array(name, value, booleans=True)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, outputs), got {array.shape}"
        )
    return array.reshape(len(array), -1).astype(float), array.ndim == 1


def as_target(value: Any, known_outputs: bool = False) -> tuple[Array, bool]:
    """Check a target as `as_columns` does, and refuse one that has more outputs than steps."""
    layout = (
        "Time runs along the rows, and each column is an output. Give the transpose of a signal "
        "that lies in a "
        "row, and join several sequences with np.concatenate."
    )
    try:
        target, flat = as_columns("target", value, "steps")
    except ValueError as error:
        raise ValueError(f"{error}. {layout}") from None
    steps, outputs = target.shape
    if outputs > steps and not known_outputs:
        raise ValueError(f"target has {outputs} outputs and only {steps} steps. {layout}")
    return target, flat


def training_steps(train_steps: Any, target: Array) -> int:
    """Check `train_steps`, which is half of the target by default."""
    if train_steps is None:
        return (len(target) + 1) // 2
    return checks.integer("train_steps", train_steps, 1, len(target))
