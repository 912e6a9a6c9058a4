"""A finite network: its random couplings, its plasticity rule and its seed."""

import math
import reprlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from .._runtime import interrupt
from ..checks import Array
from ..plasticity import Rule, as_rule
from ..results import Result

# The position of a name fixes its random numbers: add new ones at the end.
_STREAMS = ("couplings", "feedback", "start", "perturbation", "sampling", "search")
_SMALLER = "Use fewer neurons, or dtype='float32'."


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """Return a generator that is independent of those for other purposes."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAMS.index(purpose),)))


def row_blocks(n: int) -> list[slice]:
    """Split the rows of an n × n matrix, so that temporaries stay small."""
    rows = max(1, 2**18 // n)
    return [slice(start, min(start + rows, n)) for start in range(0, n, rows)]


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Network(Result):
    r"""A recurrent network with plastic synapses.

    .. math:: \dot x = -x + (J^0 + L)\, \phi(x), \qquad \tau \dot L = -L + \Delta J(x)

    Parameters
    ----------
    n : int
        Number of neurons.
    g : float
        Gain: :math:`J^0_{ij}` is Gaussian with variance :math:`g^2/N`, and zero for i = j.
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    tau : float
        Time constant of the synapses. Zero makes them instant.
    seed : int
        Fixes the couplings up to the factor g, the feedback weights and the default start.
    dtype : {"float64", "float32"}
        Precision of the couplings and of simulations.

    Attributes
    ----------
    couplings : ndarray
        :math:`J^0`, with g included. Read-only.
    feedback_weights : ndarray
        The standard Gaussian vector u of the feedback rule. Read-only.

    Examples
    --------
    >>> cl.Network(200, 1.5, cl.hebbian(0.5)).couplings.shape
    (200, 200)
    """

    n: int
    g: float
    rule: Rule
    tau: float
    seed: int
    dtype: str
    couplings: Array = field(repr=False)
    feedback_weights: Array = field(repr=False)

    def __init__(
        self,
        n: int,
        g: float,
        rule: Rule | None = None,
        tau: float = 0.0,
        seed: int = 0,
        *,
        dtype: DTypeLike = "float64",
    ) -> None:
        self._configure(rule, n=n, g=g, tau=tau, seed=seed, dtype=dtype)
        checks.real("g", self.g, 0, 1e15)
        couplings = np.empty((self.n, self.n), self.dtype)
        random = random_stream(self.seed, "couplings")
        for rows in row_blocks(self.n):
            interrupt.poll()
            block = random.standard_normal(couplings[rows].shape)
            np.multiply(block, self.g / math.sqrt(self.n), out=couplings[rows])
        np.fill_diagonal(couplings, 0)
        self._attach(couplings, None)

    @classmethod
    def from_couplings(
        cls,
        matrix: ArrayLike,
        rule: Rule | None = None,
        tau: float = 0.0,
        feedback_weights: ArrayLike | None = None,
        *,
        seed: int = 0,
        dtype: DTypeLike = "float64",
    ) -> "Network":
        r"""Build a network on a given matrix :math:`J^0`.

        Parameters
        ----------
        matrix : array_like
            A square matrix. It is copied as it is, diagonal included. The network's `g` is
            :math:`\|J^0\|_F / \sqrt N`.
        rule, tau, seed, dtype
            As in `Network`.
        feedback_weights : array_like, optional
            The vector u. By default it is drawn from the seed.

        Returns
        -------
        Network

        Examples
        --------
        >>> cl.Network.from_couplings([[0, 2], [-2, 0]], cl.hebbian(1.0)).n
        2
        """
        given = checks.real_array("matrix", matrix)
        if given.ndim != 2 or given.shape[0] != given.shape[1] or given.size == 0:
            raise ValueError(f"matrix must be square and not empty, got shape {given.shape}")
        net = cls.__new__(cls)
        net._configure(rule, n=len(given), tau=tau, seed=seed, dtype=dtype)
        net._attach(checks.shaped_array("matrix", given, given.shape, net.dtype), feedback_weights)
        net.__dict__["g"] = float(scipy.linalg.norm(net.couplings.ravel())) / math.sqrt(net.n)
        return net

    def _configure(self, rule: Rule | None, **values: Any) -> None:
        checked = {name: checks.parameter(name, value) for name, value in values.items()}
        self.__dict__.update(checked, rule=as_rule(rule))
        size = self.n**2 * np.dtype(self.dtype).itemsize
        checks.memory(f"A network of n = {self.n:,} neurons", size, _SMALLER)

    def _attach(self, couplings: Array, weights: ArrayLike | None) -> None:
        if weights is None:
            weights = random_stream(self.seed, "feedback").standard_normal(self.n)
        weights = checks.shaped_array("feedback_weights", weights, (self.n,), self.dtype)
        couplings.flags.writeable = weights.flags.writeable = False
        self.__dict__.update(couplings=couplings, feedback_weights=weights)


def as_network(net: Any) -> Network:
    """Check a `net` argument."""
    if not isinstance(net, Network):
        raise TypeError(
            f"net must be a Network, such as Network(100, 1.5), got {reprlib.repr(net)}"
        )
    return net
