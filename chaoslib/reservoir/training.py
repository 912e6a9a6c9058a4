"""What a later run takes over from a trained readout, and what it is warned about."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._runtime import notices
from ..dynamics.engine.drive import Drive
from ..dynamics.options import RunOptions, left_out, unmarked
from ..errors import InputWarning

if TYPE_CHECKING:
    from .readout import Readout

#: The numbers and names among the settings that a readout keeps.
SCALARS = ("dt", "method", "noise")


def settings_of(options: RunOptions, drive: Drive) -> RunOptions:
    """Return what a readout keeps: no start and no signal, but the input weights that were used."""
    return RunOptions(
        **{name: unmarked(getattr(options, name)) for name in SCALARS},
        input_weights=None if drive.weights is None else drive.weights.T,
        noise_seed=drive.noise_seed,
        channels=drive.channels,
    )


def going_on(options: RunOptions, trained: "Readout") -> RunOptions:
    """Start from a readout, and take from its training whatever the options leave out."""
    options = replace(options, x0=trained)
    if (before := trained.settings) is None:
        return options
    taken = {name: getattr(before, name) for name in SCALARS if left_out(getattr(options, name))}
    if options.input_weights is None and before.input_weights is not None:
        taken |= {"input_weights": before.input_weights, "channels": before.channels}
        if options.inputs is None:
            _warn([_NO_INPUTS])
            taken["inputs"] = 0.0
    return replace(options, **taken)


_NO_INPUTS = "inputs is left out, but the training had some (for none, pass inputs=0)"


def _warn(causes: list[str]) -> None:
    notices.warn(
        f"This run differs from the readout's training: {'; '.join(causes)}. Give these arguments, "
        "or go on with the readout's own settings by its method run.",
        InputWarning,
    )


def _input_doubts(options: RunOptions, now: RunOptions, before: RunOptions) -> list[str]:
    if before.input_weights is None:
        return []
    if now.input_weights is None:
        return [_NO_INPUTS]
    weights, names = now.input_weights, now.channels
    if names and before.channels and names != before.channels:
        order = [names.index(name) for name in before.channels if name in names]
        if len(order) < len(names) or not np.array_equal(weights[:, order], before.input_weights):
            return [f"the channels are {names}, and were {before.channels}"]
    elif options.input_weights is None and not np.array_equal(weights, before.input_weights):
        return ["input_weights is left out, but the training had its own"]
    return []


def compare(options: RunOptions, now: RunOptions, trained: "Readout", **own: object) -> None:
    """Warn if an argument was left out, and the run therefore differs from the training.

    `now` holds the run's settings, and `own` any further arguments that a readout records.
    """
    given = {name: getattr(options, name) for name in SCALARS} | own
    missing = [name for name, value in given.items() if left_out(value)]
    recorded = vars(trained) | (vars(trained.settings) if trained.settings else {})
    causes = [
        f"{name} is left out and so {given[name]!r}, but was {recorded[name]!r}"
        for name in missing
        if recorded.get(name) is not None and np.any(recorded[name] != given[name])
    ]
    if trained.settings is not None:
        causes += _input_doubts(options, now, trained.settings)
    else:
        unknown = [name for name in missing if name in ("dt", "method")]
        if options.inputs is not None and options.input_weights is None:
            unknown.append("input_weights")
        if unknown:
            notices.warn(
                "The readout is from an earlier release, which did not keep the settings of its "
                f"training. This run uses the default {', '.join(unknown)}: give the training's.",
                InputWarning,
            )
    if causes:
        _warn(causes)
