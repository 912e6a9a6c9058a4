"""Three experiments that several chapters repeat."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from ..dynamics.network import Network
from ..plasticity import Rule, hebbian
from ..ramps import dying_gain, ramp
from ..sweeps.run import sweep
from ..theory.replica.solvers import solve

if TYPE_CHECKING:
    import xarray


def dies_at(net: Network, first_gain: float = 1.05, wait: float = 120) -> float:
    """Lower the gain of an active network in steps of 0.025, and return where its activity dies.

    The gains multiply the couplings of `net`, so build that with g = 1. The network starts from
    currents of standard deviation 2, and runs for `wait` time units at each gain.

    Examples
    --------
    >>> from chaoslib.notebook.experiments import dies_at
    >>> 0.7 < dies_at(cl.Network(500, 1.0, cl.hebbian(1.6)), 1.2, 40) < 1
    True
    """
    gains = np.arange(first_gain, 0, -0.025)
    runs = ramp(net, gains, wait, dt=1.0, amplitude=2)
    return dying_gain(gains, (run.q[-1] for run in runs))


def jump_strength() -> float:
    """Return the Hebbian strength from which the paper's theory is already active at g = 1.

    Examples
    --------
    >>> from chaoslib.notebook.experiments import jump_strength
    >>> round(jump_strength(), 3)
    0.946
    """

    def excess_activity(k: float) -> float:
        return solve(1.0, hebbian(k)).q - 0.01

    return float(scipy.optimize.bisect(excess_activity, 0.7, 1.1, xtol=1e-5))


def log_errors(
    train: Callable[..., Any],
    rule: Callable[..., Rule] | Rule | None,
    over: Mapping[str, Iterable[Any]],
    **options: Any,
) -> "xarray.Dataset":
    """Sweep `fit_readout` or `force`, and return log₁₀ of their mean squared errors.

    The variable ``fitted`` covers the last 1000 training steps. If the target goes on after the
    training, ``held_out`` covers the rest. The options go to `sweep`.

    Examples
    --------
    >>> from chaoslib.notebook.experiments import log_errors
    >>> task = {"target": np.sin(0.1 * np.arange(300)), "train_steps": 200}
    >>> list(log_errors(cl.fit_readout, None, {"g": [1.5]}, n=50, **task))
    ['fitted', 'held_out']
    """
    output = sweep(train, rule, over, keep=["output"], **options)["output"]
    squares = (output - options["target"]) ** 2
    end = options["train_steps"]
    parts = {"fitted": squares[..., :end][..., -1000:], "held_out": squares[..., end:]}
    errors = output.coords.to_dataset().drop_dims("step", errors="ignore")
    for name, part in parts.items():
        if part.size:
            errors[name] = np.log10(part.mean("step", skipna=False))
    return errors
