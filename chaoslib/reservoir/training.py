"""What a later run takes over from a trained readout, and what it has to be told."""

from dataclasses import replace
from typing import TYPE_CHECKING

from .._runtime import notices
from ..dynamics.engine.drive import Drive
from ..dynamics.inheritance import with_scheme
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
    """Start from a readout, and take its scheme and its noise where the options leave them out."""
    options = with_scheme(replace(options, x0=trained))
    if trained.settings is not None and left_out(options.noise):
        options = replace(options, noise=trained.settings.noise)
    check_drive(options, trained)
    return options


def check_drive(options: RunOptions, trained: "Readout") -> None:
    """Refuse to run trained weights with no word on the inputs and the noise of the training."""
    if (before := trained.settings) is None:
        if unknown := [name for name in ("dt", "method") if left_out(getattr(options, name))]:
            notices.warn(
                "The readout is from an earlier release, which did not keep the settings of its "
                f"training. This run uses the default {', '.join(unknown)}: give the training's.",
                InputWarning,
            )
        return
    for name, used in (("inputs", before.input_weights is not None), ("noise", before.noise)):
        if used and left_out(getattr(options, name)):
            raise ValueError(
                f"The readout was trained with {name}. Give {name}= again, or {name}=0 for none."
            )
