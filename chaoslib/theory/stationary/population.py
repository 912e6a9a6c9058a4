"""A sample of neurons whose field is brought into agreement with their own rates.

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
from ..model import Model
from .neurons import disturb, memory_weights, respond
from .spectra import Field, correlation_of, power, spectrum_of

#: Steps of all neurons in one round.
_SAMPLES = 2**18
#: Bistable neurons get a shorter window, beyond which `ladder` is the better method.
_SHORTEST_WINDOW, _LONGEST_WINDOW, _LONGEST_IF_BISTABLE = 64.0, 2048.0, 512.0
#: The window doubles while more than this share of the decay of C lies beyond a quarter of it.
_LARGEST_TAIL = 0.12
_DAMPING = 0.4
_GROUPS = 16


class Unresolved(Exception):
    """Sampling gives no settled answer, for the reason in the message."""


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
        self.dt = dt = time_step(model, g)
        self.model, self.tau = model, tau
        self.random = np.random.default_rng(seed)
        self.biased = bool(model.delta or model.h)
        lags = dt * np.arange(round(_SHORTEST_WINDOW / dt))
        self.spectrum = spectrum_of(1 / np.cosh(np.minimum(lags, _SHORTEST_WINDOW - lags) / 4))
        self.of_disturbance, self.exponent = self.spectrum, 0.1
        self._correlation = correlation_of(self.spectrum)
        self._weighted: Array | None = None
        self._unit_weights: dict[int, Array] = {}

    @property
    def window(self) -> float:
        return self.dt * (2 * len(self.spectrum) - 2)

    def tail(self) -> float:
        """Return the share of the decay of C that is left after a quarter of the window."""
        c, half = self._correlation, len(self._correlation) // 2
        final = c[half] if self.biased else 0.0
        moving = c[0] - final
        return (
            float(np.abs(c[half // 2 : half + 1] - final).max() / moving) if moving > 1e-4 else 1.0
        )

    def fits(self, margin: float = 1.0) -> bool:
        return self.tail() < margin * _LARGEST_TAIL

    def settle(self, q: float, g: float) -> None:
        """Relax the spectrum at q, and double the window until C decays within it."""
        for _ in range(3):
            self.relax(q, g)
        while not self.fits():
            for _ in range(3):
                self.relax(q, g)
            if self.fits():
                return
            bistable = self.model.kappa * q > 1
            if self.window >= (_LONGEST_IF_BISTABLE if bistable else _LONGEST_WINDOW):
                raise (TooSlow if bistable else Unresolved)(
                    f"the correlation outlasts a window of {self.window:g} time units"
                )
            self.spectrum, self.of_disturbance = map(_widened, (self.spectrum, self.of_disturbance))
            self._correlation = correlation_of(self.spectrum)
            for _ in range(5):
                self.relax(q, g)

    def excess(self, q: float, g: float, rounds: int) -> tuple[float, float]:
        """Return F(q) and its standard error."""
        self.settle(q, g)
        return mean_and_error([self.relax(q, g)[0].excess for _ in range(rounds)])

    def work(self, q: float) -> float:
        """Return the cost of a round, relative to the cheapest."""
        steps = 2 * len(self.spectrum) - 2
        return max(steps * self.fewest_neurons / _SAMPLES, 1) * (1 + len(self._weights(q, 1)) / 60)

    def _weights(self, q: float, stride: int) -> Array:
        if self._weighted is not self.spectrum:  # A round asks for the same weights several times.
            self._weighted, self._unit_weights = self.spectrum, {}
        if stride not in self._unit_weights:
            correlation = correlation_of(self.spectrum)[::stride]
            self._unit_weights[stride] = memory_weights(correlation, stride * self.dt, self.tau)
        return q * self._unit_weights[stride]

    def _warm_up(self, weights: Array, stride: int) -> int:
        dt = stride * self.dt
        bistable = self.model.kappa * weights.sum() > -0.8 * math.expm1(-dt)
        return len(weights) + round((self.window if bistable else self.window / 8 + 15) / dt)

    def _respond(self, y: Array, q: float, stride: int) -> Round:
        x, weights = y[::stride].copy(), self._weights(q, stride)
        phi, own = np.empty_like(x), (self.model.kappa * weights).astype(np.float32)
        decay, warm_up = math.exp(-stride * self.dt), self._warm_up(weights, stride)
        respond(x, phi, own, decay, warm_up, self.model.phi.table)
        return Round(mean_square(phi) / q - 1, x, phi)

    def _draw(self, q: float, g: float) -> tuple[Field, Array, float]:
        """Return a field, the leak's response to it, and the couplings' share of its constant."""
        interrupt.poll()
        neurons = max(_SAMPLES // (2 * len(self.spectrum) - 2), self.fewest_neurons)
        field = Field(self.spectrum, neurons, self.random, ordered=True)
        y = field.filtered(1.0, self.window, g * g * q)
        remembered = self._remembered(q)
        random = g * math.sqrt(q * self.spectrum[0])
        added = math.hypot(random, self.model.delta * remembered) - random
        y += (added * field.unit[0].real + self.model.h * remembered).astype(np.float32)
        return field, y, (random / (random + added)) ** 2 if added else 1.0

    def _remembered(self, q: float) -> float:
        return float(self._weights(q, 1).sum() / -math.expm1(-self.dt))

    def relax(self, q: float, g: float, strides: tuple[int, ...] = (1,)) -> list[Round]:
        """Draw a field, improve the spectrum, and return the neurons' answer at each stride."""
        field, y, share = self._draw(q, g)
        rounds = [self._respond(y, q, stride) for stride in strides]
        target = field.next_spectrum(rounds[0].phi, _GROUPS if self.biased else 1, share)
        self.spectrum = _DAMPING * self.spectrum + (1 - _DAMPING) * target
        self._correlation = (self._correlation + correlation_of(self.spectrum)) / 2
        return rounds

    def follow(self, rounds: list[Round], q: float, g: float) -> list[Disturbance]:
        """Drive disturbances exp(λt) ε through the neurons of `relax`, and improve λ."""
        neurons, found = rounds[0].phi.shape[1], []
        field = Field(self.of_disturbance, neurons, self.random, ordered=False)
        y = field.filtered(1 + self.exponent, self.window)
        for excess, x, phi in rounds:
            stride = len(y) // len(phi)
            weights, dt = self._weights(q, stride), stride * self.dt
            own = self.model.kappa * weights * np.exp(-self.exponent * dt * np.arange(len(weights)))
            change, out = y[::stride].copy(), np.empty_like(phi)
            lap = math.exp(-(1 + self.exponent) * dt), self._warm_up(weights, stride)
            disturb(change, out, x, own.astype(np.float32), *lap, self.model.phi.table)
            squares = np.einsum("tm,tm->m", out, out).astype(float) / len(out)
            if stride == 1:
                self._improve(field, out)
                # The neurons' own feedback slows a disturbance as much as it amplifies it.
                slowing = math.sqrt(np.vdot(change, change) / np.vdot(y, y))
                sensitivity = (1 + self.exponent) / (2 * max(slowing, 1.0))
            growth = math.log(g * g / (1 + excess) * squares.mean())
            found.append(
                Disturbance(
                    self.exponent + sensitivity * growth, sensitivity, squares / squares.sum()
                )
            )
        self.exponent += (1 - _DAMPING) * (max(found[0].exponent, -0.02) - self.exponent)
        return found

    def _improve(self, field: Field, out: Array) -> None:
        target = field.next_spectrum(out, _GROUPS if self.biased else 1, None)
        self.of_disturbance = _DAMPING * self.of_disturbance + (1 - _DAMPING) * target


def mean_and_error(series: Array | list[float], block: int = 4) -> tuple[float, float]:
    """Return the mean of successive rounds, and its standard error from blocks of them."""
    values = np.asarray(series)
    means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    errors = (part.std(ddof=1) / math.sqrt(len(part)) for part in (values, means) if len(part) > 3)
    return float(values.mean()), float(max(errors))


def mean_square(values: Array) -> float:
    return float(np.vecdot(values, values).mean(dtype=float)) / values.shape[1]


def _widened(spectrum: Array) -> Array:
    """Return the spectrum on a window of twice the length, with C a little slower."""
    correlation = correlation_of(spectrum)
    length = len(correlation)
    lags = np.minimum(np.arange(2 * length), np.arange(2 * length, 0, -1))
    stretched = np.interp(lags / 1.3, np.arange(length // 2 + 1), correlation[: length // 2 + 1])
    # A trace of motion lets a spectrum that has collapsed into its constant mode recover.
    return spectrum_of(0.9 * stretched + 0.1 / np.cosh(16 * lags / length))


def covariance(x: Array) -> Array:
    """Return the covariance of currents at each lag of the window."""
    spectrum = power(scipy.fft.rfft(x, axis=0, norm="forward"))
    return correlation_of(spectrum) - x.mean(dtype=float) ** 2
