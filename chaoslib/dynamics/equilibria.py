"""The fixed points of a finite network, by Newton's method from many starts."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._runtime.threads import single_threaded
from ..activation import bounds_of
from ..checks import Array
from ..plasticity import post
from ..results import Result
from .couplings.streams import random_stream
from .couplings.vectors import row_blocks
from .inheritance import check_loop
from .network import Network, activation_of, as_network, operator_of
from .newton import MARGINAL, SAME, Search, current_scale
from .state import State, state_of, synapses_of
from .velocity import as_states, constant_drive, resting

#: If all random starts fail, so many of them follow the flow and try again.
_RELAXED = 4


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Result):
    """The distinct fixed points that a search found, in order of their activity. More may exist.

    Attributes
    ----------
    count : int
        How many there are.
    failed : int
        How many of the starts led to none.
    x : ndarray
        Their currents, with shape (point, neuron).
    q : ndarray
        Their mean squared rates.
    growth_rate : ndarray
        For each, the largest real part of an eigenvalue of the neurons and synapses together. NaN
        on a kink of the activation, and where rounding leaves it undecided.
    stable : ndarray
        Whether that rate is negative.
    state : State or None
        The points, with the halted synapses and the input weights under which they were found.
    """

    count: int
    failed: int
    x: Array
    q: Array
    growth_rate: Array
    stable: Array
    state: State | None = field(default=None, repr=False, metadata={"derived": True})

    axes: ClassVar = {"x": ("point", "neuron")} | dict.fromkeys(
        ("q", "growth_rate", "stable"), ("point",)
    )
    kept: ClassVar = ("q", "growth_rate", "stable")


def _distinct(x: Array) -> Array:
    """Keep one of each cluster of rows. Only those with nearly the same projection are compared."""
    tolerance = SAME * (1 + np.abs(x).max(initial=0))
    heights = x @ np.random.default_rng(0).dirichlet(np.ones(x.shape[1]))
    order = np.argsort(heights)
    kept = []
    for group in np.split(order, 1 + np.flatnonzero(np.diff(heights[order]) > tolerance)):
        while len(group):
            kept.append(group[0])
            group = group[np.abs(x[group] - x[group[0]]).max(axis=1) > tolerance]
    return x[kept]


def _random_starts(
    net: Network, current: Array | float, count: int, random: np.random.Generator
) -> Array:
    """Draw currents around zero, and replace every second row by the field of random rates."""
    # They reach to where φ′ has fallen below 1/g. From there, steps find the right size.
    largest = max(3, 1.5 * np.log1p(4 * (net.g + abs(net.rule.kappa))))
    x = random.uniform(0.5, largest, (count, 1)) * random.standard_normal((count, net.n))
    x *= current_scale(net)
    phi = activation_of(net)
    rates = phi.function(x[1::2])
    if bounds_of(phi).bounded:  # Most are saturated, wherever the threshold lies.
        levels = phi.function(
            np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(min(bounds_of(phi).reach, 1e6)))
        )
        rates = levels.min() + np.ptp(levels) * random.beta(0.3, 0.3, rates.shape)
    fields = np.empty_like(rates)
    operator_of(net).astype("float64").product()(rates, fields)
    q = np.mean(rates**2, axis=1, keepdims=True)
    x[1::2] = fields + q * post(net.rule, rates, net.feedback_weights) + current
    return x


def find_fixed_points(
    net: Network,
    starts: int | ArrayLike | State | Result = 100,
    *,
    max_iterations: int = 50,
    seed: int | None = None,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
) -> Equilibria:
    r"""Search for fixed points, stable or not, by Newton's method on `velocity`.

    .. math:: x \leftarrow x - (\partial \dot x / \partial x)^{-1}\, \dot x

    Each neuron's step is limited to :math:`1 + |x_i|/2`. The points do not depend on τ, but their
    stability does. A step costs N³ for each start. Beyond 1000 neurons it is solved by GMRES
    instead, which suits stable points, and a growth rate is then good to about 0.5%.

    Parameters
    ----------
    net : Network
        As in `velocity`.
    starts : int, array_like, State or result
        The number of random starts, or the starts themselves, one in each row. In a large network,
        start from the end of a run. Beside random starts, the search tries the origin. If none
        succeeds, it follows the flow from a few, and tries again.
    max_iterations : int
        A start that needs more has failed.
    seed : int, optional
        Seed of the random starts. The network's by default.
    inputs, input_weights : optional
        A constant input, as in `velocity`.

    Returns
    -------
    Equilibria

    Examples
    --------
    Each of these two neurons can rest at three currents.

    >>> found = cl.find_fixed_points(cl.Network.from_couplings(2 * np.eye(2)), 200)
    >>> found.count, int(found.stable.sum())
    (9, 4)
    """
    net = as_network(net)
    iterations = checks.parameter("max_iterations", max_iterations)
    random = random_stream(net.seed if seed is None else checks.parameter("seed", seed), "search")
    drive = constant_drive("starts", net, starts, inputs, input_weights)
    current = drive.last_current()
    run = state_of(starts)
    if run is not None:
        check_loop("starts", run, net.rule)
    halted = synapses_of(net, run) if run is not None and net.tau == math.inf else None
    net = resting(net, starts)
    if drawn := np.isscalar(checks.unwrap(starts)):
        count = checks.integer("starts", starts, 1, checks.MOST_REPEATS)
        checks.memory(f"{count:,} starts", 24 * count * net.n, "Use fewer starts.")
        x = _random_starts(net, current, count, random)
    else:
        x = as_states("starts", net, starts)[0]
    blocks = row_blocks(len(x), net.n**2)
    search = Search(net, blocks[0].stop, current)
    with single_threaded():  # The work alternates between NumPy's and SciPy's thread pools.
        ends = np.concatenate([search.ends(x[rows], iterations) for rows in blocks])
        further = [np.zeros((1, net.n))] if drawn else []
        further += [search.relaxed(x[blocks[0]][:_RELAXED])] if drawn and not len(ends) else []
        points = _distinct(np.vstack([ends, *(search.ends(y, iterations) for y in further)]))
        q = np.mean(activation_of(net).function(points) ** 2, axis=1)
        points = points[np.argsort(q, kind="stable")]
        q = np.sort(q)
        rates = [search.stability(points[rows]) for rows in row_blocks(len(points), net.n**2)]
    growth = np.concatenate([[], *rates])
    state = State(0.0, points, halted, labels=net.labels, **drive.record())
    return Equilibria(len(points), len(x) - len(ends), points, q, growth, growth < -MARGINAL, state)
