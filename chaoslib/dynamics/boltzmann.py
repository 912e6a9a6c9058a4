"""Hamiltonian Monte Carlo sampling of `eq-boltzmann`, which measures `eq-overlaps`."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import checks
from .._runtime import interrupt, notices
from .._runtime.jit import vector_kernel
from ..checks import Array
from ..errors import MixingWarning
from ..results import Result
from ..series import disagreement, standard_error
from .couplings.streams import random_stream
from .engine.stepper import quiet_overflow
from .network import Network, activation_of, as_network
from .potential import Potential

_TARGET_ACCEPTANCE = 0.75
_LARGEST_R_HAT = 1.1


@dataclass(frozen=True, repr=False, eq=False)
class Samples(Result):
    """Averages over the Boltzmann measure of one network.

    Attributes
    ----------
    q, Q, energy : float
        Mean squared rate, mean overlap between different chains, and E per neuron.
    q_stderr, Q_stderr, energy_stderr : float
        Their standard errors, allowing for correlation between draws.
    acceptance_rate : float
        Mean probability of accepting a proposal, after tuning.
    step_size : float
        The tuned leapfrog step, averaged over chains.
    r_hat : float
        The largest split R-hat of q, the energy and each chain's overlap with the others.
    mixed : bool
        Whether `r_hat` is below 1.1 and every chain moves.
    history : ndarray
        q with shape (draw, chain).
    x : ndarray
        The last state of each chain.
    """

    q: float
    q_stderr: float
    Q: float
    Q_stderr: float
    energy: float
    energy_stderr: float
    acceptance_rate: float
    step_size: float
    r_hat: float
    mixed: bool
    history: Array
    x: Array

    axes: ClassVar = {"history": ("draw", "chain"), "x": ("chain", "neuron")}


@vector_kernel
def _leap(x: Array, momentum: Array, gradient: Array, step: Array, beta: float) -> None:
    """Kick each chain's momentum, and let its state drift."""
    for chain in range(x.shape[0]):
        size = step[chain, 0]
        for i in range(x.shape[1]):
            momentum[chain, i] -= beta * size * gradient[chain, i]
            x[chain, i] += size * momentum[chain, i]


class _Chains:
    """Independent chains that share their matrix products."""

    def __init__(
        self, potential: Potential, beta: float, x: Array, random: np.random.Generator
    ) -> None:
        self.potential = potential
        self.beta = beta
        self.x = x
        self.random = random
        self.energy, self.gradient = potential(x)

    def move(self, step_sizes: Array, leaps: int) -> Array:
        """Make one proposal in each chain, and return the probabilities of accepting them."""
        # A random step keeps trajectories from returning to where they started.
        step = (step_sizes * self.random.uniform(0.6, 1.2, len(self.x)))[:, None]
        momentum = self.random.standard_normal(self.x.shape)
        before = self.beta * self.energy + np.vecdot(momentum, momentum) / 2
        x = self.x.copy()
        energy = self.energy
        gradient = self.gradient
        for leap in range(leaps):
            interrupt.poll()
            _leap(x, momentum, gradient, step, self.beta if leap else self.beta / 2)
            energy, gradient = self.potential(x)
        momentum -= self.beta / 2 * step * gradient
        gain = before - self.beta * energy - np.vecdot(momentum, momentum) / 2
        probability = np.where(np.isfinite(gain), np.exp(np.minimum(gain, 0)), 0.0)
        taken = self.random.random(len(x)) < probability
        self.x[taken] = x[taken]
        self.energy[taken] = energy[taken]
        self.gradient[taken] = gradient[taken]
        return probability

    def tune(self, draws: int, leaps: int) -> Array:
        """Adapt each chain's step towards the target acceptance, by ever smaller changes."""
        log_steps = np.full(len(self.x), math.log(0.1 / math.sqrt(self.beta)))
        for draw in range(draws):
            error = self.move(np.exp(log_steps), leaps) - _TARGET_ACCEPTANCE
            log_steps += error / (1 + 20 * (draw / draws) ** 2)
        return np.exp(log_steps)


def _mean_and_error(series: Array) -> tuple[float, float]:
    """Average an array (draw, chain). The error is the larger of within and between chains."""
    between = series.mean(axis=0).std(ddof=1) / math.sqrt(series.shape[1])
    return float(series.mean()), max(standard_error(series.mean(axis=1)), float(between))


@quiet_overflow
def sample_boltzmann(
    net: Network,
    beta: float,
    eta: float = 0.0,
    *,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 200,
    leaps: int = 32,
    amplitude: float = 1.0,
    seed: int | None = None,
) -> Samples:
    r"""Sample :math:`P(x) \propto e^{-\beta E(x)}` by Hamiltonian Monte Carlo.

    Each chain plays the part of a replica:

    .. math:: q = \frac1N \langle \phi^a \cdot \phi^a \rangle, \qquad
              Q = \frac1N \langle \phi^a \cdot \phi^b \rangle \quad (a \ne b).

    Parameters
    ----------
    net : Network
    beta : float
        Inverse temperature, finite and above zero.
    eta : float
        Weight of the penalty :math:`\eta \|x\|^2`.
    chains : int
        Number of chains, at least two.
    draws, warmup : int
        Proposals that are measured, and proposals before them that tune the step.
    leaps : int
        Leapfrog steps in a proposal. Low temperatures need more.
    amplitude : float
        Standard deviation of the chains' independent starts.
    seed : int, optional
        Seed of the chains. The network's by default.

    Returns
    -------
    Samples

    Warns
    -----
    MixingWarning
        If the chains disagree.

    Examples
    --------
    Equipartition gives uncoupled neurons an energy of 1/(2β) each.

    >>> net = cl.Network(100, 0.0)
    >>> round(cl.sample_boltzmann(net, beta=5.0, leaps=8).energy, 2)
    0.1
    """
    net = as_network(net)
    beta = checks.real("beta", checks.parameter("beta", beta))
    chains = checks.integer("chains", chains, 2, checks.MOST_REPEATS)
    draws = checks.integer("draws", draws, 8, checks.MOST_REPEATS)
    warmup = checks.integer("warmup", warmup, 1, checks.MOST_REPEATS)
    leaps = checks.integer("leaps", leaps, 1, checks.MOST_REPEATS)
    amplitude = checks.parameter("amplitude", amplitude)
    random = random_stream(net.seed if seed is None else checks.parameter("seed", seed), "sampling")
    checks.memory("Sampling", 8 * chains * (4 * draws + 12 * net.n), "Use fewer draws or chains.")
    potential = Potential(net, eta, chains, repeated=True)
    walkers = _Chains(potential, beta, amplitude * random.standard_normal((chains, net.n)), random)
    step_sizes = walkers.tune(warmup, leaps)
    q, overlap, energy, acceptance = np.empty((4, draws, chains))
    for draw in range(draws):
        acceptance[draw] = walkers.move(step_sizes, leaps)
        phi = activation_of(net).function(walkers.x)
        q[draw] = np.vecdot(phi, phi) / net.n
        energy[draw] = walkers.energy / net.n
        overlap[draw] = (phi @ phi.sum(axis=0) / net.n - q[draw]) / (chains - 1)
    r_hat = max(disagreement(series) for series in (q, overlap, energy))
    mixed = bool(r_hat < _LARGEST_R_HAT and acceptance.mean(axis=0).min() > 0.2)
    if not mixed:
        notices.warn(
            f"The chains have not mixed at beta = {beta:g} (R-hat {r_hat:.2f}, acceptance "
            f"{acceptance.mean():.2f}). Increase draws, warmup or leaps, or lower beta.",
            MixingWarning,
        )
    return Samples(
        *_mean_and_error(q),
        *_mean_and_error(overlap),
        *_mean_and_error(energy),
        acceptance_rate=float(acceptance.mean()),
        step_size=float(step_sizes.mean()),
        r_hat=r_hat,
        mixed=mixed,
        history=q,
        x=walkers.x,
    )
