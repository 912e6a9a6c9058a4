"""A finite network: its random couplings, its plasticity rule and its seed."""

import math
import reprlib
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..activation import Activation, as_activation
from ..checks import Array
from ..plasticity import Rule, as_rule
from ..results import Result
from .couplings.closed_loop import WithLoop
from .couplings.gaussian import (
    random_couplings,
)
from .couplings.interface import Couplings, circular_extent
from .couplings.labels import Labels, in_order
from .couplings.matrices import check_room, freeze, own_matrix
from .couplings.matrix_free import MatrixFree
from .couplings.stored import as_couplings
from .couplings.streams import random_stream
from .couplings.structured import Structured
from .couplings.vectors import aligned

#: From this size on, a Gaussian matrix exceeds the extent of an infinite one by less than a
#: quarter.
_LARGE = 100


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
        n = checks.parameter("n", n)
        seed = checks.parameter("seed", seed)
        dtype = checks.parameter("dtype", dtype)
        g = checks.parameter("g", g)
        rule = as_rule(rule)
        tau = checks.parameter("tau", tau)
        as_activation(activation)
        matrix_free = checks.parameter("matrix_free", matrix_free)
        _set_fields(
            self,
            n=n,
            g=g,
            rule=rule,
            tau=tau,
            seed=seed,
            dtype=dtype,
            couplings=random_couplings(n, g, seed, dtype, matrix_free),
            feedback_weights=None,
            labels=None,
            activation=activation,
        )
        if not matrix_free and n >= _LARGE:
            self._operator.bound = circular_extent(1.25 * g)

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
            later. A graph's edge (j, i) gives its ``weight``, in any letter case, to the entry
            (i, j), or one if no edge has a number. Nodes that are integers are sorted. The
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
        return network_on(
            matrix,
            labels,
            rule=rule,
            tau=tau,
            seed=seed,
            feedback_weights=feedback_weights,
            activation=activation,
            kind=cls,
        )

    @property
    def matrix_free(self) -> bool | str:
        """True if the couplings are drawn during each run, "structured", or else False."""
        matrix = self.couplings.base if isinstance(self.couplings, WithLoop) else self.couplings
        return "structured" if isinstance(matrix, Structured) else isinstance(matrix, MatrixFree)

    @cached_property
    def _operator(self) -> Couplings:
        return as_couplings(self.couplings)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_operator"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        freeze(self.couplings)
        freeze(self.feedback_weights)


def _set_fields(net: Network, **values: Any) -> Network:
    """Give a new network all of its fields, and return it. Every network passes through here."""
    weights = values["feedback_weights"]
    if weights is None:
        weights = random_stream(values["seed"], "feedback").standard_normal(values["n"])
    weights = in_order("feedback_weights", weights, values["labels"])
    shape = (values["n"],)
    values["feedback_weights"] = checks.shaped_array(
        "feedback_weights", weights, shape, values["dtype"]
    )
    if not isinstance(values["activation"], Activation):
        values["activation"] = as_activation(values["activation"]).name
    net.__setstate__({field.name: values[field.name] for field in fields(Network)})
    return net


def network_on(
    matrix: Any,
    labels: Labels | None,
    *,
    rule: Rule | None = None,
    tau: float = 0.0,
    seed: int = 0,
    feedback_weights: ArrayLike | None = None,
    activation: str | Activation = "tanh",
    kind: type[Network] = Network,
) -> Network:
    """Build a network on a matrix that has been checked, without copying it."""
    n = matrix.shape[0]
    entries = matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data
    return _set_fields(
        kind.__new__(kind),
        n=n,
        g=float(scipy.linalg.norm(entries)) / math.sqrt(n),
        rule=as_rule(rule),
        tau=checks.parameter("tau", tau),
        seed=checks.parameter("seed", seed),
        dtype=matrix.dtype.name,
        couplings=matrix,
        feedback_weights=feedback_weights,
        labels=labels,
        activation=activation,
    )


def changed(net: Network, **changes: Any) -> Network:
    """Return a network of the same neurons, with some fields replaced."""
    values = {field.name: getattr(net, field.name) for field in fields(Network)}
    return _set_fields(net.__new__(type(net)), **values | changes)


def with_outer_products(net: Network, left: Array, right: Array) -> Network:
    """Return the network whose matrix has gained left @ right.T."""
    left = left.astype(net.dtype)
    right = right.astype(net.dtype)
    if not operator_of(net).dense:
        return changed(net, couplings=WithLoop(net.couplings, left, right))
    check_room(net.n, net.dtype, "Use fewer neurons.")
    matrix = np.matmul(left, right.T, out=aligned((net.n, net.n), net.dtype))
    matrix += net.couplings
    return changed(net, couplings=matrix)


def operator_of(net: Network) -> Couplings:
    """Return J⁰ behind the interface that every kind of matrix has."""
    return net._operator


def activation_of(net: Network) -> Activation:
    """Return φ, also if the network knows it by its name."""
    return as_activation(net.activation)


def as_network(net: Any) -> Network:
    """Check a `net` argument."""
    if not isinstance(net, Network):
        raise TypeError(
            f"net must be a Network, such as Network(100, 1.5), got {reprlib.repr(net)}"
        )
    return net
