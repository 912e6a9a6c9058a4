"""Slow synapses: τ dL/dt = −L + ΔJ of `eq-coupled`, and the same for each perturbation δL.

Each stage of a step adds its ΔJ to L as an outer product. The compiled loop does that, and reaches
the arrays of each `FactoredMatrix` by their addresses. Python compresses them when they are full.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import inner_kernel, matrix_at, spliced_kernel
from ...checks import Array
from ...plasticity import Rule, post, post_change
from ..couplings.factored import FactoredMatrix
from ..couplings.products import Compiled, multiply
from ..couplings.vectors import add_factored
from .equation import in_precision
from .schemes import Scheme, take_stage

#: A `FactoredMatrix` as compiled code sees it. Its arrays are addresses, `rank` counts the terms
#: from before this step, and `room` those that fit.
_LINK = np.dtype(
    [(name, np.int64) for name in ("left", "right", "weights", "base", "rank", "room")]
    + [("base_weight", float)]
)
#: A member's rule, whether it has slow synapses at all, and whether their τ is infinite.
_MEMBER = np.dtype(
    [("kappa", float), ("delta", float), ("h", float), ("slow", bool), ("halted", bool)], align=True
)


class Links(NamedTuple):
    """All slow synapses of an ensemble, as compiled code sees them."""

    members: Array
    #: Shape (member, row): a link to L, and to each δL.
    table: Array
    #: Shape (member, stage + 1, stage + 1), from `_stage_weights`.
    stage_weights: Array
    #: Shape (3, neuron): a vector, its product with a dense base, and a perturbed φ.
    scratch: Array
    #: Lists the first row, as `multiply` wants it.
    first_row: Array


def _stage_weights(scheme: Scheme, tau: float) -> Array:
    """Write L before each stage, and after the last, as a sum of its old value and each stage's ΔJ.

    The equation is linear in L, so the scheme can act on the weights of that sum.
    """
    scheme = scheme._replace(floor=0.0)
    old, *changes = np.eye(scheme.stages + 1)[:, None]
    x = old.copy()
    trial = old.copy()
    total = old.copy()
    points = []
    for stage, change in enumerate(changes):
        points.append(trial.copy())
        take_stage(scheme, stage, x, trial, total, (change - points[-1]) / tau)
    return np.concatenate([*points, x])


@spliced_kernel
def add_currents(
    links: Links, member: int, stage: int, rates: Array, out: Array, finite: bool, boxes: Array
) -> None:
    """Add L φ to row 0 of `out`, and L δφ + δL φ to each further row."""
    done = 0 if links.members[member].halted else stage  # The stages that have added terms.
    decay = links.stage_weights[member, done, 0]
    phi = rates[0]
    perturbed = links.scratch[2]
    for row in range(len(rates)):
        _add_product(links, links.table[member, 0], done, decay, rates[row], out[row], boxes)
        if row > 0:
            for i in range(len(phi)):
                perturbed[i] = phi[i] + rates[row, i] if finite else phi[i]
            _add_product(
                links, links.table[member, row], 2 * done, decay, perturbed, out[row], boxes
            )


@inner_kernel
def _add_product(
    links: Links, link: Any, fresh: int, decay: float, vector: Array, out: Array, boxes: Array
) -> None:
    """Add a matrix times a vector. All but its `fresh` terms, of this step, have yet to `decay`."""
    left, right, weights = _terms(link, vector)
    old, end = link.rank, link.rank + fresh
    add_factored(left[:old], right[:old], weights[:old], decay, vector, out)
    add_factored(left[old:end], right[old:end], weights[old:end], 1.0, vector, out)
    if link.base:
        source, image = links.scratch[:1], links.scratch[1:2]
        for i in range(len(out)):
            source[0, i] = vector[i]
        none: Any = np.int64(0)  # A literal zero would make numba compile `multiply` again.
        multiply(Compiled(link.base, none, none), source, image, links.first_row, fresh, boxes)
        factor = out.dtype.type(decay * link.base_weight)
        for i in range(len(out)):
            out[i] += factor * image[0, i]


@inner_kernel
def learn(links: Links, member: int, stage: int, rates: Array, u: Array, finite: bool) -> None:
    """Append this stage's ΔJ = post φᵀ/N to L, and its change, which is two terms, to each δL."""
    if links.members[member].halted:
        return
    n = len(u)
    phi = rates[0]
    rule = in_precision(links.members[member], rates)
    after = links.stage_weights[member, stage + 1]

    link = links.table[member, 0]
    left, right, _ = _terms(link, phi)
    new = link.rank + stage
    # A symmetric L keeps φ once, as both factors, and has κ in its weights.
    symmetric = link.left == link.right
    for i in range(n):
        right[new, i] = phi[i]
    for i in range(0 if symmetric else n):
        left[new, i] = post(rule, phi[i], u[i])
    _weigh(link, stage, 1, after, (links.members[member].kappa if symmetric else 1.0) / n, phi)

    for row in range(1, len(rates)):
        link = links.table[member, row]
        d_phi = rates[row]
        left, right, _ = _terms(link, phi)
        new = link.rank + 2 * stage
        for i in range(n):
            left[new, i] = post(rule, phi[i], u[i])
            right[new, i] = d_phi[i]
        for i in range(n):
            left[new + 1, i] = post_change(rule, d_phi[i])
            right[new + 1, i] = phi[i] + d_phi[i] if finite else phi[i]
        _weigh(link, stage, 2, after, 1.0 / n, phi)


@spliced_kernel
def _weigh(link: Any, stage: int, per_stage: int, after: Array, size: float, like: Array) -> None:
    """Give this step's terms their weights `after` a stage. After the last, the old terms decay."""
    weights = _terms(link, like)[2]
    fresh = (stage + 1) * per_stage
    for k in range(fresh):
        weights[link.rank + k] = size * after[1 + k // per_stage]
    if stage == len(after) - 2:
        for k in range(link.rank):
            weights[k] *= like.dtype.type(after[0])
        link.base_weight *= after[0]
        link.rank += fresh


@spliced_kernel
def _terms(link: Any, like: Array) -> tuple[Array, Array, Array]:
    left = matrix_at(link.left, link.room, len(like), like)
    right = matrix_at(link.right, link.room, len(like), like)
    return left, right, matrix_at(link.weights, 1, link.room, like)[0]


class SlowSynapses:
    """Holds the matrices, and keeps them in step with their `links`."""

    def __init__(self, shape: tuple[int, int, int], dtype: str, scheme: Scheme) -> None:
        members, rows, self._n = shape
        self._dtype = dtype
        self._scheme = scheme
        self.links = Links(
            members=np.zeros(members, _MEMBER),
            table=np.zeros((members, rows), _LINK),
            stage_weights=np.zeros((members, scheme.stages + 1, scheme.stages + 1)),
            scratch=np.zeros((3, 0), dtype),
            first_row=np.zeros(1, np.int64),
        )
        self._terms_per_step = scheme.stages * np.minimum(np.arange(rows) + 1, 2)
        self._matrices: dict[int, list[FactoredMatrix]] = {}
        #: The members whose matrices Python has had in hand since they were last linked.
        self._opened: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._matrices)

    def add(
        self, member: int, plastic: FactoredMatrix | None, rule: Rule, tau: float, dense: bool
    ) -> None:
        """Give a member slow synapses, which start at `plastic` and may turn `dense`."""
        matrices = [plastic or FactoredMatrix(self._n, self._dtype)]
        matrices += [FactoredMatrix(self._n, self._dtype) for _ in self._terms_per_step[1:]]
        for matrix in matrices:
            matrix.may_turn_dense = dense
        if not self:
            self.links = self.links._replace(scratch=np.zeros((3, self._n), self._dtype))
        self.links.members[member] = rule.kappa, rule.delta, rule.h, True, tau == math.inf
        self.links.stage_weights[member] = _stage_weights(self._scheme, tau)
        self._matrices[member] = matrices
        self._opened.add(member)

    def of(self, member: int) -> list[FactoredMatrix]:
        """Return a member's L followed by each δL, which may be changed until the next step."""
        matrices = self._matrices.get(member, [])
        if matrices and member not in self._opened:
            self._opened.add(member)
            for matrix, link in zip(matrices, self.links.table[member], strict=True):
                matrix.rank = int(link["rank"])
                matrix.base_weight = float(link["base_weight"])
        return matrices

    def changing(self, member: int) -> list[FactoredMatrix]:
        """Return the same, or nothing for halted synapses, which have no perturbation."""
        return [] if self.links.members["halted"][member] else self.of(member)

    def drop(self, member: int) -> None:
        self._matrices.pop(member, None)
        self._opened.discard(member)
        self.links.members["slow"][member] = False

    def fade(self, member: int, steps: int) -> None:
        """Let L decay as it does in so many steps of silence."""
        for matrix in self.of(member):
            matrix.scale(float(self.links.stage_weights[member, -1, 0]) ** steps)

    def prepare(self) -> int:
        """Make room for a step and link what has changed. Return how many steps fit."""
        members = np.fromiter(self._matrices, int)
        steps = self._steps_that_fit(members)
        if self._opened or steps.min() < 1:
            for member in self._opened.union(members[steps < 1].tolist()):
                self._link(member)
            self._opened.clear()
            steps = self._steps_that_fit(members)
        return int(steps.min())

    def _steps_that_fit(self, members: Array) -> Array:
        free = self.links.table["room"] - self.links.table["rank"]
        return np.asarray((free[members] // self._terms_per_step).min(axis=1))

    def _link(self, member: int) -> None:
        own = self.links.members[member]
        for row, matrix in enumerate(self.of(member)):
            if row or own["delta"] or own["h"]:  # Only a Hebbian L is symmetric.
                matrix.part_factors()
            matrix.make_room(int(self._terms_per_step[row]))
            self.links.table[member, row] = (
                matrix.left.ctypes.data,
                matrix.right.ctypes.data,
                matrix.weights.ctypes.data,
                0 if matrix.base is None else matrix.base.ctypes.data,
                matrix.rank,
                len(matrix.weights),
                matrix.base_weight,
            )
