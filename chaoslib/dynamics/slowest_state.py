"""A local search for the slowest state of a finite network."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from .. import checks
from .._runtime import interrupt
from .._runtime.threads import single_threaded
from ..activation import Activation
from ..checks import Array
from ..errors import ConvergenceError
from ..results import Result
from .couplings.streams import random_stream
from .network import Network, activation_of, as_network
from .potential import Potential


@dataclass(frozen=True, repr=False, eq=False)
class SlowState(Result):
    """The slowest state that a search found. Slower ones may exist.

    Attributes
    ----------
    speed : float
        Root-mean-square speed of the neurons, to compare with the landscape G(q).
    q : float
        Mean squared rate.
    converged : int
        How many of the searches reached a local minimum.
    x : ndarray
        The state.
    speeds : ndarray
        The speed at each of those minima, in increasing order.
    """

    speed: float
    q: float
    converged: int
    x: Array
    speeds: Array

    axes: ClassVar = {"x": ("neuron",), "speeds": ("start",)}


def _scale_to(z: Array, q: float, phi: Activation) -> float:
    """Return the factor that gives z the activity q."""

    def excess(factor: float) -> float:
        return float(np.mean(phi.function(factor * z) ** 2)) - q

    low = high = math.sqrt(q / np.mean(z * z))
    for _ in range(64):
        if (too_much := excess(low) > 0) or excess(high) < 0:
            low, high = (low / 2, low) if too_much else (high, 2 * high)
        else:
            return float(scipy.optimize.brentq(excess, low, high, xtol=1e-15 * low))
    raise ValueError(f"q must be an activity that random currents can have, got {q:g}")


def slowest_state(
    net: Network,
    q: float | None = None,
    *,
    starts: int = 4,
    amplitude: float = 1.0,
    max_iterations: int = 20_000,
    seed: int | None = None,
) -> SlowState:
    r"""Search for the slowest state, freely or at a fixed activity, by L-BFGS from random starts.

    .. math:: \min_x \sqrt{2 E(x) / N} \quad \text{with} \quad \tfrac1N \|\phi(x)\|^2 = q

    The search is local, so it bounds the minimum from above. `landscape` bounds it from below.

    Parameters
    ----------
    net : Network
    q : float, optional
        The activity, below the largest φ². A free search often ends at the silent state.
    starts : int
        Number of searches.
    amplitude : float
        Standard deviation of the starts of a free search.
    max_iterations : int
        A search that takes more is left out.
    seed : int, optional
        Seed of the starts. The network's by default.

    Returns
    -------
    SlowState

    Raises
    ------
    ConvergenceError
        If no search reaches a minimum.

    Examples
    --------
    Uncoupled neurons are slowest when all have the same size, here artanh(0.5).

    >>> round(cl.slowest_state(cl.Network(20, 0.0), q=0.25).speed, 4)
    0.5493
    """
    net = as_network(net)
    starts = checks.integer("starts", starts, 1, checks.MOST_REPEATS)
    phi = activation_of(net)
    if q is not None:
        top = float(np.fmax.reduce(phi.function([-1e12, 1e12]) ** 2))
        if (q := checks.real("q", q, 0, above=True)) >= top:
            raise ValueError(f"q must be > 0 and < {top:g}, got {q:g}")
    amplitude = checks.parameter("amplitude", amplitude)
    limit = checks.parameter("max_iterations", max_iterations)
    random = random_stream(net.seed if seed is None else checks.parameter("seed", seed), "search")
    potential = Potential(net, 0.0, 1)
    unit = 1.0 if q is None else q

    def objective(z: Array) -> tuple[float, Array]:
        interrupt.poll()
        factor = 1.0 if q is None else _scale_to(z, q, phi)
        (energy,), (gradient,) = potential(factor * z[None])
        if q is not None:  # The factor changes with z, which removes the part along ∇q.
            normal = phi.function(factor * z) * phi.slope(factor * z)
            gradient = factor * (gradient - normal * (gradient @ z) / (normal @ z))
        return energy / unit, gradient / unit

    found = []
    options = {"maxiter": limit, "maxfun": 2 * limit, "ftol": 1e-11, "gtol": 1e-7}
    with single_threaded():  # The loop alternates between NumPy's and SciPy's thread pools.
        for _ in range(starts):
            z = random.standard_normal(net.n) * (amplitude if q is None else 1)
            end = scipy.optimize.minimize(
                objective, z, jac=True, method="L-BFGS-B", options=options
            )
            if end.success or np.abs(end.jac).max() < 1e-6:
                x = end.x if q is None else _scale_to(end.x, q, phi) * end.x
                found.append((math.sqrt(2 * end.fun * unit / net.n), x))
    if not found:
        raise ConvergenceError(f"No search converged in {limit} steps. Increase max_iterations.")
    speed, x = min(found, key=lambda pair: pair[0])
    speeds = np.sort([pair[0] for pair in found])
    return SlowState(speed, float(np.mean(phi.function(x) ** 2)), len(found), x, speeds)
