"""The experiments that several notebooks repeat."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from ..dynamics.network import Network
from ..plasticity import Rule, hebbian
from ..ramps import dying_gain, ramp
from ..sweeps.local import on_all_cores
from ..sweeps.run import sweep
from ..theory.replica.iteration import iterate_saddle
from ..theory.replica.solvers import solve

#: The paper's stopping rule looks at these. It cannot look at χ, which diverges in chaos.
_WATCHED = ("q", "r", "q_hat", "chi_hat", "r_hat")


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


def warm_starts(
    rule: Rule | None,
    gains: ArrayLike,
    samples: int = 100_000,
    seeds: Sequence[int] = range(5),
    *,
    tol: float = 1e-3,
    max_iterations: int = 200,
    silent: float = 0.01,
) -> xr.Dataset:
    r"""Run Algorithm 1 along rising gains, once for each seed, as Appendix B of the paper does.

    At each gain it iterates until :math:`|\mathcal O_{t+1} - \mathcal O_t| <` `tol` for every
    order parameter but χ, or for `max_iterations`. The next gain starts from that result. If its q
    is below `silent`, it starts afresh, since q = 0 solves the equations at every gain.

    Returns
    -------
    xarray.Dataset
        The last ``q`` and ``r``, and the number of ``iterations``, along ``g`` and ``seed``.

    Examples
    --------
    >>> from chaoslib.notebook.experiments import warm_starts
    >>> found = warm_starts(cl.hebbian(1.5), [0.3, 0.35], samples=20_000, seeds=[0])
    >>> found["q"].values.round(1).tolist()
    [[0.7], [0.7]]
    """

    def chain(seed: int) -> Iterator[tuple[float, float, int]]:
        random = np.random.default_rng(seed)
        last = None
        for g in rising:
            last = last if last is not None and last.q >= silent else None
            iterations, change = 0, np.inf
            while last is None or (change >= tol and iterations < max_iterations):
                fresh = int(random.integers(2**62))
                last = iterate_saddle(g, rule, samples, seed=fresh, max_sweeps=1, start=last)
                change = max(np.ptp(last.history[name]) for name in _WATCHED)
                iterations += 1
            yield last.q, last.r, iterations

    rising = np.sort(gains)
    found = np.transpose(on_all_cores(lambda seed: list(chain(seed)), seeds))
    columns = zip(("q", "r", "iterations"), found, strict=True)
    variables = {name: (("g", "seed"), column) for name, column in columns}
    return xr.Dataset(variables, {"g": rising, "seed": list(seeds)})


def log_errors(
    train: Callable[..., Any],
    rule: Callable[..., Rule] | Rule | None,
    over: Mapping[str, Iterable[Any]],
    **options: Any,
) -> xr.Dataset:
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
