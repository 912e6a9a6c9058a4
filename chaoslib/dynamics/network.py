"""A finite network: its random couplings, its plasticity rule and its seed."""

import math
import reprlib
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from .._runtime import interrupt
from ..activation import Activation, as_activation
from ..checks import Array
from ..plasticity import Rule, as_rule
from ..results import Result
from .couplings.closed_loop import WithLoop
from .couplings.factored import FactoredMatrix
from .couplings.interface import Couplings
from .couplings.labels import Labels, in_order
from .couplings.matrices import check_room, freeze, own_matrix
from .couplings.matrix_free import MatrixFree
from .couplings.stored import as_couplings
from .couplings.streams import random_stream
from .couplings.structured import Structured
from .couplings.vectors import aligned, row_blocks

_DEFAULT_TOLERANCE = 0.01
#: In single precision, a smaller share of a vector is mostly rounding.
_FINEST_SINGLE = 1e-5


def _gaussian_matrix(n: int, g: float, seed: int, dtype: str) -> Array:
    check_room(n, dtype, "Use fewer neurons, dtype='float32' or matrix_free='structured'.")
    matrix, random = aligned((n, n), dtype), random_stream(seed, "couplings")
    for rows in row_blocks(n):
        interrupt.poll()
        np.multiply(random.standard_normal(matrix[rows].shape), g / math.sqrt(n), out=matrix[rows])
    np.fill_diagonal(matrix, 0)
    return matrix


def _random_couplings(n: int, g: float, seed: int, dtype: str, matrix_free: Any) -> Any:
    if not matrix_free:
        return _gaussian_matrix(n, g, seed, dtype)
    checks.memory(f"A network of n = {n:,} neurons", 64 * n, "Use fewer neurons.")
    if matrix_free == "structured":
        return Structured(n, g, seed, dtype)
    tolerance = _DEFAULT_TOLERANCE if matrix_free is True else matrix_free
    if dtype == "float32":
        checks.real("matrix_free, in float32,", tolerance, _FINEST_SINGLE)
    return MatrixFree(n, g, seed, dtype, tolerance)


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
        Time constant of the synapses. Zero makes them instant. ``math.inf`` halts them, so that a
        continued run keeps the L that it had.
    seed : int
        Fixes the couplings up to the factor g, the feedback weights and the default start.
    dtype : {"float64", "float32"}
        Precision of the couplings and of simulations.
    matrix_free : "structured", bool or float
        ``"structured"`` gives one fixed matrix of cosine transforms and random diagonals, which
        acts like a Gaussian one. It takes memory of order N, and a product takes N log N.

        True draws an exactly Gaussian :math:`J^0`, but only in the directions that a run visits. It
        takes memory of order N × duration, and each start meets another matrix. A new direction is
        left out if it holds less than 0.01 of a vector, or the share given here. Neither kind has a
        zero diagonal.
    activation : str or Activation
        φ: ``"tanh"``, ``"erf"``, ``"algebraic"``, ``"relu"``, ``"logistic"``, or your own.

    Attributes
    ----------
    couplings : ndarray or scipy.sparse.csr_array
        :math:`J^0`, with g included. Read-only. A structured matrix offers ``@``, ``.T`` and
        ``.toarray()``, and with ``matrix_free=True`` there is only a placeholder.
    feedback_weights : ndarray
        The standard Gaussian vector U of the feedback rule. Read-only.
    labels : tuple of str or None
        The neurons' names, if the matrix came with some.

    Examples
    --------
    >>> cl.Network(200, 1.5, cl.hebbian(0.5)).couplings.shape
    (200, 200)
    >>> large = cl.Network(100_000, 1.5, matrix_free="structured")
    >>> cl.simulate(large, 2, dt=0.5, neurons=[]).state.x.shape
    (100000,)
    """

    n: int
    g: float
    rule: Rule
    tau: float
    seed: int
    dtype: str
    couplings: Any = field(repr=False)
    feedback_weights: Array = field(repr=False)
    labels: Labels | None = field(default=None, repr=False)
    activation: str | Activation = "tanh"

    def __init__(
        self,
        n: int,
        g: float,
        rule: Rule | None = None,
        tau: float = 0.0,
        seed: int = 0,
        *,
        dtype: DTypeLike = "float64",
        matrix_free: bool | float | str = False,
        activation: str | Activation = "tanh",
    ) -> None:
        n, seed, dtype = (
            checks.parameter(*pair) for pair in (("n", n), ("seed", seed), ("dtype", dtype))
        )
        g, rule, tau = checks.real("g", g, 0, 1e15), as_rule(rule), checks.parameter("tau", tau)
        as_activation(activation)
        couplings = _random_couplings(
            n, g, seed, dtype, checks.parameter("matrix_free", matrix_free)
        )
        self._assemble(couplings, n, g, rule, tau, seed, dtype, activation=activation)

    def _assemble(
        self,
        couplings: Any,
        n: int,
        g: float,
        rule: Rule,
        tau: float,
        seed: int,
        dtype: str,
        weights: ArrayLike | None = None,
        labels: Labels | None = None,
        activation: str | Activation = "tanh",
    ) -> "Network":
        """Set the fields, and return the network. Every new network passes through here."""
        if weights is None:
            weights = random_stream(seed, "feedback").standard_normal(n)
        weights = in_order("feedback_weights", weights, labels)
        weights = checks.shaped_array("feedback_weights", weights, (n,), dtype)
        phi = activation if isinstance(activation, Activation) else as_activation(activation).name
        values = n, g, rule, tau, seed, dtype, couplings, weights, labels, phi
        self.__setstate__({f.name: value for f, value in zip(fields(Network), values, strict=True)})
        return self

    @classmethod
    def from_couplings(
        cls,
        matrix: Any,
        rule: Rule | None = None,
        tau: float = 0.0,
        feedback_weights: ArrayLike | None = None,
        *,
        seed: int = 0,
        dtype: DTypeLike = "float64",
        activation: str | Activation = "tanh",
    ) -> "Network":
        r"""Build a network on a given matrix :math:`J^0`.

        Parameters
        ----------
        matrix : array_like, SciPy sparse matrix, DataFrame, DataArray or networkx graph
            A square matrix of numbers or booleans, whose entry (i, j) leads from neuron j to neuron
            i. It is copied as it is, diagonal included, and a sparse one stays sparse. Labelled
            columns are put in the order of the rows, and so is any labelled argument that you pass
            later. A graph's edge (j, i) gives its ``weight``, or one, to the entry (i, j). The
            network's `g` is :math:`\|J^0\|_F / \sqrt N`.
        rule, tau, seed, dtype, activation
            As in `Network`.
        feedback_weights : array_like, optional
            The vector U. By default it is drawn from the seed.

        Returns
        -------
        Network

        Examples
        --------
        >>> cl.Network.from_couplings([[0, 2], [-2, 0]], cl.hebbian(1.0)).n
        2
        """
        matrix, labels = own_matrix("matrix", matrix, checks.parameter("dtype", dtype))
        return cls._on(matrix, labels, rule, tau, seed, feedback_weights, activation)

    @classmethod
    def _on(
        cls,
        matrix: Any,
        labels: Labels | None,
        rule: Rule | None = None,
        tau: float = 0.0,
        seed: int = 0,
        weights: ArrayLike | None = None,
        activation: str | Activation = "tanh",
    ) -> "Network":
        """Build a network on a matrix that has been checked, without copying it."""
        n, entries = (
            matrix.shape[0],
            matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data,
        )
        g = float(scipy.linalg.norm(entries)) / math.sqrt(n)
        rest = as_rule(rule), checks.parameter("tau", tau), checks.parameter("seed", seed)
        return cls.__new__(cls)._assemble(
            matrix, n, g, *rest, matrix.dtype.name, weights, labels, activation
        )

    def _with(self, couplings: Any, rule: Rule, dtype: str) -> "Network":
        """Return a network of the same neurons, with other couplings."""
        values = self.n, self.g, rule, self.tau, self.seed, dtype, self.feedback_weights
        return self.__new__(type(self))._assemble(couplings, *values, self.labels, self.activation)

    def _with_loop(self, feedback: Array, readout: Array) -> "Network":
        """Return the network whose matrix has gained feedback @ readout.T, and whose δ is zero."""
        factors = feedback.astype(self.dtype), readout.astype(self.dtype)
        matrix: Any = WithLoop(self.couplings, *factors)
        if self._operator.dense:
            check_room(self.n, self.dtype, "Use fewer neurons.")
            matrix = np.matmul(factors[0], factors[1].T, out=aligned((self.n, self.n), self.dtype))
            matrix += self.couplings
        return self._with(matrix, replace(self.rule, delta=0.0), self.dtype)

    def _with_fixed(self, plastic: FactoredMatrix | None) -> "Network":
        """Return the network without plasticity whose matrix is J⁰ + L."""
        net = self
        if plastic is not None:
            rank = plastic.rank
            left = (plastic.left[:rank] * plastic.weights[:rank, None]).T
            right = plastic.right[:rank].T
            if plastic.base is not None:
                left = np.hstack([left, plastic.base_weight * plastic.base])
                right = np.hstack([right, np.eye(self.n)])
            net = self._with_loop(left, right)
        values = self.n, self.g, Rule(), 0.0, self.seed, self.dtype, self.feedback_weights
        return self.__new__(type(self))._assemble(
            net.couplings, *values, self.labels, self.activation
        )

    @property
    def matrix_free(self) -> bool | str:
        """True if the couplings are drawn during each run, "structured", or else False."""
        matrix = self.couplings.base if isinstance(self.couplings, WithLoop) else self.couplings
        return "structured" if isinstance(matrix, Structured) else isinstance(matrix, MatrixFree)

    @cached_property
    def _operator(self) -> Couplings:
        return as_couplings(self.couplings)

    @property
    def _phi(self) -> Activation:
        return as_activation(self.activation)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_operator"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        freeze(self.couplings)
        freeze(self.feedback_weights)


def as_network(net: Any) -> Network:
    """Check a `net` argument."""
    if not isinstance(net, Network):
        raise TypeError(
            f"net must be a Network, such as Network(100, 1.5), got {reprlib.repr(net)}"
        )
    return net
