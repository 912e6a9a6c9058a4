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
        self._single = [rule.kappa * row for row in single] if self._symmetric else single
        self._double = [np.repeat(row, 2) for row in single]

    def currents(self, rates: Array, out: Array, stage: int, finite: bool) -> None:
        """Add L φ and its perturbations to `out`, then move L on to the next stage."""
        phi, plastic = rates[0], self.matrices[0]
        if stage == 0:
            for row, matrix in enumerate(self.matrices):
                matrix.make_room(len(self._decay) * (2 if row else 1))
        plastic.add_product(rates, out)
        decay = self._decay[stage]
        post = phi if self._symmetric else self._postsynaptic(phi)
        plastic.append(post, phi, decay, self._single[stage])
        for row in range(1, len(self.matrices)):
            matrix, other = self.matrices[row], phi + rates[row] if finite else phi
            matrix.add_product(other[None], out[row : row + 1])
            matrix.append(self._kappa * rates[row], other, 1.0, self._double[stage][:1])
            matrix.append(self._postsynaptic(phi), rates[row], decay, self._double[stage])

    def _postsynaptic(self, phi: Array) -> Array:
        return self._kappa * phi + self._constant
