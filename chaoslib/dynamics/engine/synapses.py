"""Slow synapses: τ dL/dt = −L + ΔJ, and the same equation for each perturbation of L."""

from collections.abc import Sequence

import numpy as np

from ...checks import Array
from ...plasticity import Rule
from .factored import FactoredMatrix


def _stage_weights(offsets: Sequence[float], shares: Sequence[float], ratio: float) -> Array:
    """Write L after each stage of a step as a sum of its old value and each stage's ΔJ.

    The equation is linear in L, so the scheme can act on these weights. `ratio` is dt/τ.
    """
    basis = np.eye(len(shares) + 1)
    stages, total = [basis[0]], basis[0].copy()
    for stage, share in enumerate(shares):
        change = ratio * (basis[stage + 1] - stages[stage])
        total += share * change
        stages.append(basis[0] + offsets[stage] * change if stage < len(offsets) else total)
    return np.array(stages)


class SlowSynapses:
    """The matrix L of one network, followed by one matrix δL for each perturbation."""

    def __init__(
        self,
        matrices: list[FactoredMatrix],
        rule: Rule,
        u: Array,
        scheme: tuple[Sequence[float], Sequence[float]],
        ratio: float,
    ) -> None:
        self.matrices, self._kappa = matrices, rule.kappa
        self._constant = rule.delta * u + rule.h
        weights = _stage_weights(*scheme, ratio)
        self._decay = (weights[1:, 0] / weights[:-1, 0]).tolist()
        # ΔJ is one outer product, and its perturbation is two.
        single = [row[1 : i + 2] / len(u) for i, row in enumerate(weights[1:])]
        self._symmetric = not self._constant.any()
        self._recent = {
            1: [rule.kappa * row for row in single] if self._symmetric else single,
            2: [np.repeat(row, 2) for row in single],
        }

    def currents(self, rates: Array, out: Array, stage: int, finite: bool) -> None:
        """Add L φ and its perturbations to `out`, then move L on to the next stage."""
        phi, plastic = rates[0], self.matrices[0]
        if stage == 0:
            for row, matrix in enumerate(self.matrices):
                matrix.make_room(len(self._decay) * (2 if row else 1))
        plastic.add_product(rates, out)
        plastic.append(phi if self._symmetric else self._postsynaptic(phi), phi)
        self._reweigh(plastic, stage, 1)
        for row, matrix in enumerate(self.matrices[1:], start=1):
            other = phi + rates[row] if finite else phi
            matrix.add_product(other[None], out[row : row + 1])
            matrix.append(self._kappa * rates[row], other)
            matrix.append(self._postsynaptic(phi), rates[row])
            self._reweigh(matrix, stage, 2)

    def _postsynaptic(self, phi: Array) -> Array:
        return self._kappa * phi + self._constant

    def _reweigh(self, matrix: FactoredMatrix, stage: int, terms: int) -> None:
        recent = self._recent[terms][stage]
        matrix.scale(self._decay[stage])
        matrix.weights[matrix.rank - len(recent) : matrix.rank] = recent
