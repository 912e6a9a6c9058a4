"""Slow synapses: τ dL/dt = −L + ΔJ, and the same equation for each perturbation of L.

Each stage of a step adds its ΔJ to L as an outer product. The compiled loop does that, and reaches
the arrays of each `FactoredMatrix` by their addresses. Python compresses them when they are full.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import bare_kernel, matrix_at
from ...checks import Array
from ..couplings.factored import FactoredMatrix
from ..couplings.products import Compiled, multiply
from ..couplings.vectors import add_factored

#: The entries of a link: four addresses, the terms before this step, and the terms that fit.
_LEFT, _RIGHT, _WEIGHTS, _BASE, _RANK, _ROOM = range(6)


class Links(NamedTuple):
    """All slow synapses of an ensemble, as compiled code sees them."""

    #: Shape (member, row, 6): a link to L and to each δL. Zero where the synapses are instant.
    table: Array
    #: Shape (member, row): the factor of each dense base.
    base_weights: Array
    #: Shape (member, stage + 1, stage + 1), from `_stage_weights`.
    stage_weights: Array
    #: Shape (member, 3): κ, δ and h.
    rules: Array
    #: Shape (2, neuron), for a vector and its product with a base. `first` lists that one vector.
    scratch: Array
    first: Array


def _stage_weights(scheme: Array, ratio: float) -> Array:
    """Write L before each stage, and after the last, as a sum of its old value and each stage's ΔJ.

    The equation is linear in L, so the scheme can act on these weights. `ratio` is dt/τ.
    """
    basis = np.eye(scheme.shape[1] + 1)
    stages, total = [basis[0]], basis[0].copy()
    for stage, (offset, share) in enumerate(scheme.T):
        change = ratio * (basis[stage + 1] - stages[stage])
        total += share * change
        stages.append(basis[0] + offset * change if offset else total)
    return np.array(stages)


@bare_kernel
def is_halted(links: Links, member: int) -> bool:
    """Tell whether a member's τ is infinite, so that no stage's ΔJ gets any weight."""
    return bool(links.stage_weights[member, -1, 1] == 0 and links.stage_weights[member, -1, 0] == 1)


@bare_kernel
def add_currents(
    links: Links, member: int, stage: int, rates: Array, out: Array, finite: bool, boxes: Array
) -> None:
    """Add L φ to row 0 of `out`, and L δφ + δL φ to each further row."""
    vector, image, carry = links.scratch[0], links.scratch[1], links.stage_weights[member, stage, 0]
    n = rates.shape[1]
    for job in range(2 * len(rates) - 1):
        row, of_change = (job + 1) // 2, job > 0 and job % 2 == 0
        which = row if of_change else 0
        source, shift = rates[0 if of_change else row], rates.dtype.type(of_change and finite)
        for i in range(len(vector)):
            vector[i] = source[i] + shift * rates[row, i]
        link, target = links.table[member, which], out[row]
        left, right = (
            matrix_at(link[_LEFT], link[_ROOM], n, rates),
            matrix_at(link[_RIGHT], link[_ROOM], n, rates),
        )
        weights = matrix_at(link[_WEIGHTS], 1, link[_ROOM], rates)[0]
        zero: Any = np.int64(0)  # A literal zero would make numba compile the callees again.
        # The terms from before this step have yet to decay by `carry`. Those of this step have not.
        old, end = link[_RANK], link[_RANK] + stage * (2 if which else 1)
        for start, stop, scale in ((zero, old, carry), (old, end, 1.0)):
            add_factored(
                left[start:stop], right[start:stop], weights[start:stop], scale, vector, target
            )
        if link[_BASE]:
            base = Compiled(link[_BASE], zero, zero)
            multiply(base, links.scratch[:1], links.scratch[1:], links.first, stage, boxes)
            factor = rates.dtype.type(carry * links.base_weights[member, which])
            for i in range(len(target)):
                target[i] += factor * image[i]


@bare_kernel
def learn(links: Links, member: int, stage: int, rates: Array, u: Array, finite: bool) -> None:
    """Append this stage's ΔJ to L. Its perturbation, which goes to each δL, is two terms."""
    real, n, phi = rates.dtype.type, len(u), rates[0]
    kappa, delta, h = links.rules[member, 0], links.rules[member, 1], links.rules[member, 2]
    after = links.stage_weights[member, stage + 1]
    for row in range(len(rates)):
        link, own = links.table[member, row], rates[row]
        left, right = (
            matrix_at(link[_LEFT], link[_ROOM], n, rates),
            matrix_at(link[_RIGHT], link[_ROOM], n, rates),
        )
        weights = matrix_at(link[_WEIGHTS], 1, link[_ROOM], rates)[0]
        per_stage, old = 2 if row else 1, link[_RANK]
        new = old + stage * per_stage
        # A symmetric L keeps φ once, as both factors, and κ in the weight.
        symmetric = link[_LEFT] == link[_RIGHT]
        c0, c1, c2 = real(1.0 if symmetric else kappa), real(delta), real(h)
        post, pre = left[new], right[new]
        for i in range(n):
            post[i] = c0 * phi[i] + c1 * u[i] + c2
        for i in range(n):
            pre[i] = own[i]
        if row:
            post, pre, shift = left[new + 1], right[new + 1], real(finite)
            for i in range(n):
                post[i], pre[i] = c0 * own[i], phi[i] + shift * own[i]
        for k in range((stage + 1) * per_stage):
            weights[old + k] = after[1 + k // per_stage] * (kappa if symmetric else 1.0) / n
        if stage == len(after) - 2:
            for k in range(old):
                weights[k] *= real(after[0])
            links.base_weights[member, row] *= after[0]
            link[_RANK] = new + per_stage


class SlowSynapses:
    """Holds the matrices, and keeps them in step with their `links`."""

    def __init__(self, shape: tuple[int, int, int], dtype: str, scheme: Array) -> None:
        (members, rows, n), stages = shape, scheme.shape[1]
        self._scheme, self._n, self._dtype = scheme, n, dtype
        self.links = Links(
            np.zeros((members, rows, 6), np.int64),
            np.ones((members, rows)),
            np.zeros((members, stages + 1, stages + 1)),
            np.zeros((members, 3)),
            np.zeros((2, 0), dtype),
            np.zeros(1, np.int64),
        )
        self._terms_per_step = stages * np.minimum(np.arange(rows) + 1, 2)
        self._matrices: dict[int, list[FactoredMatrix]] = {}
        #: The members whose matrices Python has had in hand since they were last linked.
        self._opened: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._matrices)

    def add(
        self,
        member: int,
        plastic: FactoredMatrix | None,
        rule: Sequence[float],
        ratio: float,
        dense: bool,
    ) -> None:
        """Give a member slow synapses, which start at `plastic` and may turn `dense`."""
        matrices = [plastic or FactoredMatrix(self._n, self._dtype)]
        matrices += [FactoredMatrix(self._n, self._dtype) for _ in self._terms_per_step[1:]]
        for matrix in matrices:
            matrix.may_turn_dense = dense
        if not self:
            self.links = self.links._replace(scratch=np.zeros((2, self._n), self._dtype))
        self.links.stage_weights[member] = _stage_weights(self._scheme, ratio)
        self.links.rules[member], self._matrices[member] = rule, matrices
        self._opened.add(member)

    def of(self, member: int) -> list[FactoredMatrix]:
        """Return a member's L followed by each δL, which may be changed until the next step."""
        matrices = self._matrices.get(member, [])
        if matrices and member not in self._opened:
            self._opened.add(member)
            ranks, factors = self.links.table[member, :, _RANK], self.links.base_weights[member]
            for matrix, rank, factor in zip(
                matrices, ranks.tolist(), factors.tolist(), strict=True
            ):
                matrix.rank, matrix.base_weight = rank, factor
        return matrices

    def changing(self, member: int) -> list[FactoredMatrix]:
        """Return the same, or nothing for halted synapses, which have no perturbation."""
        return [] if is_halted(self.links, member) else self.of(member)

    def drop(self, member: int) -> None:
        self._matrices.pop(member, None)
        self._opened.discard(member)
        self.links.table[member] = 0

    def fade(self, member: int, steps: int) -> None:
        """Let L decay as it does in so many steps of silence."""
        for matrix in self.of(member):
            matrix.scale(float(self.links.stage_weights[member, -1, 0]) ** steps)

    def prepare(self) -> int:
        """Make room for a step and link what has changed. Return how many steps fit."""
        table = self.links.table
        members = np.fromiter(self._matrices, int)
        room = (table[members, :, _ROOM] - table[members, :, _RANK]) // self._terms_per_step
        for member in self._opened.union(members[room.min(axis=1) < 1].tolist()):
            for row, matrix in enumerate(self.of(member)):
                if row or self.links.rules[member, 1:].any():
                    matrix.part_factors()
                matrix.make_room(int(self._terms_per_step[row]))
                base = 0 if matrix.base is None else matrix.base.ctypes.data
                addresses = (
                    array.ctypes.data for array in (matrix.left, matrix.right, matrix.weights)
                )
                table[member, row] = *addresses, base, matrix.rank, len(matrix.weights)
                self.links.base_weights[member, row] = matrix.base_weight
        self._opened.clear()
        return int(
            ((table[members, :, _ROOM] - table[members, :, _RANK]) // self._terms_per_step).min()
        )
