"""The mean-field iteration, on a sample of neurons.

One round draws a Gaussian field with the covariance g² C of `eq-field`, solves
`eq-one-moving-neuron` for each neuron, and moves C towards the correlation of their rates.

The activity q that sets the field's variance and the plastic current is held fixed, and only the
shape of C relaxes. That works on the unstable branch too. A state is stationary where the neurons
give the same q back.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..._runtime import interrupt
from ...checks import Array
from ...series import standard_error
from ..model import Model
from .field import Field, correlation_of, power, spectrum_of
from .response import disturb, memory_weights, respond

#: Steps of all neurons in one round.
_SAMPLES = 2**18
_SHORTEST_WINDOW = 64.0
LONGEST_WINDOW = 2048.0
#: Bistable neurons get a shorter window, beyond which `ladder` is the better method.
_LONGEST_IF_BISTABLE = 512.0
#: The window doubles while more than this share of the decay of C lies beyond a quarter of it.
_LARGEST_TAIL = 0.12
#: Slow Hebbian synapses remember the tail of C, and magnify its error.
_LARGEST_REMEMBERED_TAIL = 0.04
#: The share of the old spectrum in the new one.
_DAMPING = 0.4
#: The iteration has converged if a round wants to change C by less than this share of C(0).
#: Sampling noise alone makes up to a tenth.
_LARGEST_RESIDUAL = 0.15
#: The values of `Population.trust`, in the order in which they are tried.
_TRUSTS = (1.0, 0.9, 0.75, 0.5)
#: Biased neurons are sorted into so many groups by the constant part of their field.
_GROUPS = 16


class Unresolved(Exception):
    """Sampling gives no settled answer, for the reason in the message."""

    def __init__(self, reason: str, remedy: str = "Try a point nearby") -> None:
        super().__init__(reason)
        self.remedy = remedy


class TooSlow(Unresolved):
    """Bistable neurons flip too rarely for a window."""


class Round(NamedTuple):
    """One sample: the relative excess of its q, and its currents and rates."""

    excess: float
    x: Array
    phi: Array


class Disturbance(NamedTuple):
    """One sample of disturbances."""

    #: The exponent at which they would have neither grown nor shrunk.
    exponent: float
    #: The change of the exponent for a relative change of their mean square.
    sensitivity: float
    #: Each neuron's share of that mean square.
    shares: Array


def time_step(model: Model, g: float) -> float:
    """Return the step. Strong fields and strong self-couplings make a neuron switch quickly."""
    speed = max(g / 3, abs(model.kappa) / 2, 1)
    return 0.5 / 2.0 ** math.ceil(math.log2(speed))


class Population:
    """The spectra of the rates and of their disturbances, on a window that grows as needed."""

    fewest_neurons = 256

    def __init__(self, model: Model, tau: float, g: float, seed: int) -> None:
        self.model = model
        self.tau = tau
        self.dt = time_step(model, g)
        self.random = np.random.default_rng(seed)
        self.biased = bool(model.delta or model.h)
        #: How far a round relies on the neurons' gain staying as it is: see `Field.next_spectrum`.
        #: With delayed inhibition that gain follows C closely, and full trust would overshoot.
        self.trust = _TRUSTS[1] if model.kappa < 0 < tau else _TRUSTS[0]
        #: The largest change of C that the last round asked for.
        self.residual = 0.0

        lags = self.dt * np.arange(round(_SHORTEST_WINDOW / self.dt))
        self.spectrum = spectrum_of(1 / np.cosh(np.minimum(lags, _SHORTEST_WINDOW - lags) / 4))
        self.of_disturbance = self.spectrum
        self.exponent = 0.1
        self._recent_correlation = correlation_of(self.spectrum)
        self._weighted: Array | None = None
        self._unit_weights: dict[int, Array] = {}

    @property
    def window(self) -> float:
        return self.dt * (2 * len(self.spectrum) - 2)

    @property
    def groups(self) -> int:
        return _GROUPS if self.biased else 1

    @property
    def lag(self) -> int:
        """The further rounds that C needs to relax, because slow Hebbian synapses feed it back."""
        return math.ceil(min(self.tau, 16)) if self.model.kappa > 0 else 0

    def relax(self, q: float, g: float, strides: tuple[int, ...] = (1,)) -> list[Round]:
        """Take one round of the iteration. Return the neurons' answer at each stride of steps."""
        field, y, share = self._draw(q, g)
        rounds = [self._respond(y, q, stride) for stride in strides]
        target = field.next_spectrum(rounds[0].phi, self.groups, share, self.trust)
        self.residual = float(np.abs(correlation_of(target - self.spectrum)).max())
        self.spectrum = _DAMPING * self.spectrum + (1 - _DAMPING) * target
        self._recent_correlation = (self._recent_correlation + correlation_of(self.spectrum)) / 2
        return rounds

    def settle(self, q: float, g: float) -> None:
        """Relax C at q until it has converged, on a window within which it decays."""
        self._converge(q, g, 3 + self.lag)
        while not self._fits(q):
            self._converge(q, g, 3)  # The tail may have been noise.
            if self._fits(q):
                return
            if self.window >= self._longest_window(q):
                failure = TooSlow if self._bistable(q) else Unresolved
                raise failure(f"the correlation outlasts a window of {self.window:g} time units")
            self.widen(stretch=1.3, motion=0.1)
            self._converge(q, g, 5 + self.lag)

    def excess(self, q: float, g: float, rounds: int) -> tuple[float, float]:
        """Return F(q) and its standard error."""
        self.settle(q, g)
        return mean_and_error([self.relax(q, g)[0].excess for _ in range(rounds)])

    def moving_share(self) -> float:
        """Return the part of C that decays. Feedback and a set point hold the remainder."""
        correlation = self._recent_correlation
        return float(correlation[0] - correlation[len(correlation) // 2]) if self.biased else 1.0

    def tail(self) -> float:
        """Return the share of the decay of C that is left after a quarter of the window."""
        moving = self.moving_share()
        if moving <= 1e-4:  # The window is too short to hold any motion.
            return 1.0
        half = len(self._recent_correlation) // 2
        late = self._recent_correlation[half // 2 : half + 1]
        return float(np.abs(late - (1 - moving)).max() / moving)

    def still_fits(self) -> bool:
        """Tell whether C decays within the window, with a margin for the noise of a long sample."""
        size = self.moving_share() if self.window >= LONGEST_WINDOW else 1.0
        return size * self.tail() < 1.5 * _LARGEST_TAIL

    def widen(self, stretch: float = 1.0, motion: float = 0.0) -> None:
        """Double the window. C is made slower by `stretch`, and gets a share of fresh `motion`."""
        self.spectrum = _widened(self.spectrum, stretch, motion)
        self.of_disturbance = _widened(self.of_disturbance, stretch, motion)
        self._recent_correlation = correlation_of(self.spectrum)

    def work(self, q: float) -> float:
        """Return the cost of a round, relative to the cheapest."""
        steps = 2 * len(self.spectrum) - 2
        return max(steps * self.fewest_neurons / _SAMPLES, 1) * (1 + len(self._weights(q, 1)) / 60)

    def follow(self, rounds: list[Round], q: float, g: float) -> list[Disturbance]:
        """Solve `eq-disturbed-memory` along the paths of `relax`, and improve λ."""
        neurons = rounds[0].phi.shape[1]
        field = Field(self.of_disturbance, neurons, self.random, ordered=False)
        y = field.filtered(1 + self.exponent, self.window)
        found = []
        for excess, x, phi in rounds:
            stride = len(y) // len(phi)
            epsilon, out = self._disturb(y, x, q, stride)
            if stride == 1:
                target = field.next_spectrum(out, self.groups, None, self.trust)
                self.of_disturbance = _DAMPING * self.of_disturbance + (1 - _DAMPING) * target
                # The neurons' own feedback slows a disturbance as much as it amplifies it.
                slowing = math.sqrt(np.vdot(epsilon, epsilon) / np.vdot(y, y))
                sensitivity = (1 + self.exponent) / (2 * max(slowing, 1.0))
            squares = np.einsum("tm,tm->m", out, out).astype(float) / len(out)
            growth = math.log(g * g / (1 + excess) * squares.mean())
            exponent = self.exponent + sensitivity * growth
            found.append(Disturbance(exponent, sensitivity, squares / squares.sum()))
        self.exponent += (1 - _DAMPING) * (max(found[0].exponent, -0.02) - self.exponent)
        return found

    def _converge(self, q: float, g: float, rounds: int) -> None:
        """Take at least so many rounds. While they overshoot, trust the neurons' gain less."""
        for _ in range(rounds):
            self.relax(q, g)
        while self.residual > _LARGEST_RESIDUAL:
            residuals = []
            for _ in range(6):
                self.relax(q, g)
                residuals.append(self.residual)
            if np.mean(residuals[3:]) < _LARGEST_RESIDUAL:
                return
            if self.trust == _TRUSTS[-1]:
                raise Unresolved("the iteration of the correlation does not converge")
            self.trust = _TRUSTS[_TRUSTS.index(self.trust) + 1]

    def _bistable(self, q: float) -> bool:
        return self.model.kappa * q > 1

    def _longest_window(self, q: float) -> float:
        return _LONGEST_IF_BISTABLE if self._bistable(q) else LONGEST_WINDOW

    def _fits(self, q: float) -> bool:
        if self.window < self._longest_window(q):
            return self.tail() < (_LARGEST_REMEMBERED_TAIL if self.lag else _LARGEST_TAIL)
        # A faint motion about a fixed point may outlast any window, and has little effect on q.
        size = 1.0 if self._bistable(q) else self.moving_share()
        return size * self.tail() < _LARGEST_TAIL

    def _draw(self, q: float, g: float) -> tuple[Field, Array, float]:
        """Return a field, the leak's response to it, and the couplings' share of its constant."""
        interrupt.poll()
        neurons = max(_SAMPLES // (2 * len(self.spectrum) - 2), self.fewest_neurons)
        field = Field(self.spectrum, neurons, self.random, ordered=True)
        y = field.filtered(1.0, self.window, g * g * q)
        # The current δU is Gaussian and constant, so it joins the constant mode of the field.
        remembered = self._remembered(q)
        random = g * math.sqrt(q * self.spectrum[0])
        added = math.hypot(random, self.model.delta * remembered) - random
        y += (added * field.unit[0].real + self.model.h * remembered).astype(np.float32)
        share = (random / (random + added)) ** 2 if added else 1.0
        return field, y, share

    def _respond(self, y: Array, q: float, stride: int) -> Round:
        """Add each neuron's response to its own past rates."""
        weights = self._weights(q, stride)
        own = (self.model.kappa * weights).astype(np.float32)
        decay = math.exp(-stride * self.dt)
        x = y[::stride].copy()
        phi = np.empty_like(x)
        respond(x, phi, own, decay, self._warm_up(weights, stride), self.model.phi.table)
        return Round(mean_square(phi) / q - 1, x, phi)

    def _disturb(self, y: Array, x: Array, q: float, stride: int) -> tuple[Array, Array]:
        """Do the same for a disturbance exp(λt) ε. Return ε and φ′ε."""
        weights = self._weights(q, stride)
        dt = stride * self.dt
        discount = np.exp(-self.exponent * dt * np.arange(len(weights)))
        own = (self.model.kappa * weights * discount).astype(np.float32)
        decay = math.exp(-(1 + self.exponent) * dt)
        epsilon = y[::stride].copy()
        out = np.empty_like(x)
        disturb(epsilon, out, x, own, decay, self._warm_up(weights, stride), self.model.phi.table)
        return epsilon, out

    def _weights(self, q: float, stride: int) -> Array:
        """Return the memory kernel C(t) exp(−t/τ)/τ, as `memory_weights` has it."""
        if self._weighted is not self.spectrum:  # A round asks for the same weights several times.
            self._weighted = self.spectrum
            self._unit_weights = {}
        if stride not in self._unit_weights:
            correlation = correlation_of(self.spectrum)[::stride]
            self._unit_weights[stride] = memory_weights(correlation, stride * self.dt, self.tau)
        return q * self._unit_weights[stride]

    def _remembered(self, q: float) -> float:
        """Return the integral of the memory kernel, which is q for instant synapses."""
        return float(self._weights(q, 1).sum() / -math.expm1(-self.dt))

    def _warm_up(self, weights: Array, stride: int) -> int:
        """Return the steps in which a neuron forgets its start. A bistable one needs a lap."""
        dt = stride * self.dt
        nearly_bistable = self.model.kappa * weights.sum() > -0.8 * math.expm1(-dt)
        time = self.window if nearly_bistable else self.window / 8 + 15
        return len(weights) + round(time / dt)


def mean_and_error(series: Array | list[float], block: int = 4) -> tuple[float, float]:
    """Return the mean of successive rounds, and its standard error, allowing for correlation."""
    values = np.asarray(series)
    means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    errors = [part.std(ddof=1) / math.sqrt(len(part)) for part in (values, means) if len(part) > 3]
    if len(values) >= 8 * block:  # Only a long series shows a correlation beyond one block.
        errors.append(standard_error(values))
    return float(values.mean()), float(max(errors))


def mean_square(values: Array) -> float:
    return float(np.vecdot(values, values).mean(dtype=float)) / values.shape[1]


def covariance(x: Array) -> Array:
    """Return the covariance of currents at each lag of the window."""
    spectrum = power(scipy.fft.rfft(x, axis=0, norm="forward"))
    return correlation_of(spectrum) - x.mean(dtype=float) ** 2


def _widened(spectrum: Array, stretch: float, motion: float) -> Array:
    correlation = correlation_of(spectrum)
    length = len(correlation)
    lags = np.minimum(np.arange(2 * length), np.arange(2 * length, 0, -1))
    known = correlation[: length // 2 + 1]
    stretched = np.interp(lags / stretch, np.arange(len(known)), known)
    # A trace of motion lets a spectrum that has collapsed into its constant mode recover.
    return spectrum_of((1 - motion) * stretched + motion / np.cosh(16 * lags / length))
