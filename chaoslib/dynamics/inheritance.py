"""What a call takes over from the result that it is given, and what it has to ask for.

What has no neutral value is inherited. The state holds L and the input weights, and a readout also
hands on its scheme and its step. Inputs and noise are off in a run unless they are given, but a
function that describes a state cannot know whether they are meant to go on.
"""

from dataclasses import replace
from typing import Any

from ..plasticity import Rule
from .options import RunOptions, left_out
from .state import state_of


def scheme_of(result: Any) -> dict[str, Any]:
    """Return the step and the scheme of a readout, and nothing for any other result."""
    settings = getattr(result, "settings", None)
    return {} if settings is None else {"dt": settings.dt, "method": settings.method}


def with_scheme(options: RunOptions) -> RunOptions:
    """Fill in the step and the scheme that the start hands on, where they are left out."""
    handed = scheme_of(options.x0).items()
    taken = {name: value for name, value in handed if left_out(getattr(options, name))}
    return replace(options, **taken) if taken else options


def ask_for_drive(name: str, result: Any, inputs: Any, noise: float = 0.0) -> None:
    """Refuse to describe the state of a run whose input or noise was on, unless told about them."""
    if (state := state_of(result)) is None:
        return
    for argument, was_on, given in (
        ("inputs", state.driven, inputs),
        ("noise", state.noisy, noise),
    ):
        if was_on and left_out(given):
            raise ValueError(
                f"{name} comes from a run that ended with {argument} on. Give "
                f"{argument}= again, or {argument}=0 for the network without."
            )


def check_loop(name: str, result: Any, rule: Rule) -> None:
    """Refuse to feed back q, as the untrained network does, where a run fed back its output."""
    if rule.delta and (state := state_of(result)) is not None and state.fed_back:
        raise ValueError(
            f"{name} comes from a readout whose output was fed back, but net is the untrained "
            "network. Pass the readout's closed_loop as net or, for the untrained network, pass "
            f"only the currents, {name}.state.x."
        )
