"""Bistable neurons in a field that is too slow for any window.

The half-width of C is held fixed, by rescaling time after each round, and the round tells by what
factor ν of `eq-stretch` the neurons would have stretched it. A state is stationary where ν = 1.
"""

import math

import numpy as np
import scipy

from ..._runtime.jit import vector_kernel
from ...activation.kernels import point_of_slope
from ...checks import Array
from ..model import Model, Sigmoid
from .field import correlation_of, power, spectrum_of
from .population import Population, Round, mean_square

#: The window, in half-widths.
_WIDTHS = 16
#: A rough path crosses a level between its samples about as often as the samples cross one that is
#: nearer by this many rms steps. It is −ζ(1/2)/√(2π).
_OVERSHOOT = 0.5826
_TABLE = 2048


def threshold(coupling: float, phi: Sigmoid) -> float:
    """Return the θ of `eq-threshold`, at which a neuron with this self-coupling has to flip."""
    x = point_of_slope(1 / coupling, phi.table)
    return float(coupling * phi.unit.function(x) - x)


def upper_rates(fields: Array, coupling: float, phi: Sigmoid) -> Array:
    """Return φ at the positive stable root of x − coupling φ(x) = y, for each field y >= −θ."""
    reach = max(float(fields.max()), 0.0) + 2 * coupling
    x = point_of_slope(1 / coupling, phi.table) + reach * np.linspace(0, 1, _TABLE) ** 2
    rates = phi.unit.function(x)
    return np.asarray(np.interp(fields, x - coupling * rates, rates))


class Stretched(Population):
    """Neurons whose field has a half-width of `width` steps of `dt`."""

    fewest_neurons = 32

    def __init__(self, model: Model, tau: float, seed: int, dt: float, width: int) -> None:
        super().__init__(model, tau, 1.0, seed)
        self.dt = dt
        self.width = width
        self._lags = np.arange(_WIDTHS * width // 2 + 1)
        self._set(2.0 ** -(self._lags / width))
        self.of_disturbance = self.spectrum
        #: ln ν of the last round, at each stride.
        self.slowing = np.zeros(1)

    def _set(self, half: Array) -> None:
        self.spectrum = spectrum_of(np.concatenate([half, half[-2:0:-1]]))

    def _warm_up(self, weights: Array, stride: int) -> int:
        return len(weights) + _WIDTHS * self.width // (2 * stride)

    def stretch(self, q: float, g: float) -> tuple[float, float]:
        """Take one round, and return F and ln ν."""
        return self.relax(q, g)[0].excess, float(self.slowing[0])

    def relax(self, q: float, g: float, strides: tuple[int, ...] = (1,)) -> list[Round]:
        """Replace C by that of the neurons, with its old half-width, and note the stretch."""
        _, y, _ = self._draw(q, g)
        rounds = [self._respond(y, q, stride) for stride in strides]
        # Of all measures of the stretch, the early decay is defined even if C never halves.
        lag = self.width // 2
        before = correlation_of(self.spectrum)
        decays = [
            mean_square(found.phi - np.roll(found.phi, lag // stride, 0)) / (1 + found.excess)
            for found, stride in zip(rounds, strides, strict=True)
        ]
        self.slowing = np.log(2 * q * (1 - before[lag]) / np.maximum(decays, 1e-12))
        after = correlation_of(power(scipy.fft.rfft(rounds[0].phi, axis=0, norm="forward")))
        after = after[: len(self._lags)]
        rest = after[len(after) // 2 :].mean() if self.biased else 0.0
        halved = np.interp(-(after[0] + rest) / 2, np.maximum.accumulate(-after), self._lags)
        if halved < 3 * self.width:  # Of a slower C, the window shows too little.
            shape = np.interp(self._lags * max(halved, 1.0) / self.width, self._lags, after)
            self._set(0.4 * before[: len(shape)] + 0.6 * shape / shape[0])
        return rounds


@vector_kernel
def _flip(y: Array, phi: Array, level: float, rates: Array, spacing: float) -> None:
    """Fill in φ of relays that flip beyond ±level. `rates` has the upper branch from −level on."""
    length = len(y)
    last = len(rates) - 2
    side = np.where(y[length // 2] > 0, 1.0, -1.0)
    for n in range(-length // 2, length):
        field, out = y[n], phi[n]
        for i in range(len(side)):
            side[i] = -side[i] if side[i] * field[i] < -level else side[i]
        if n >= 0:
            for i in range(len(side)):
                place = (side[i] * field[i] + level) / spacing
                j = min(int(place), last)
                out[i] = side[i] * (rates[j] + (place - j) * (rates[j + 1] - rates[j]))


class Relays(Stretched):
    """The limit of an infinitely slow field, in which a neuron is a relay with hysteresis."""

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, 0.0, seed, 1e9, 64)

    def _remembered(self, q: float) -> float:
        return q

    def work(self, q: float) -> float:
        return 1.0

    def pinned_share(self) -> float:
        """Return the part of C that does not decay."""
        correlation = correlation_of(self.spectrum)
        return float(correlation[len(correlation) // 2])

    def stretch(self, q: float, g: float) -> tuple[float, float]:
        """Extrapolate both to a step of zero. What `_OVERSHOOT` leaves is linear in the step."""
        fine, coarse = (found.excess for found in self.relax(q, g, (1, 2)))
        return 2 * fine - coarse, float(2 * self.slowing[0] - self.slowing[1])

    def _respond(self, y: Array, q: float, stride: int) -> Round:
        y = np.ascontiguousarray(y[::stride])
        coupling = self.model.kappa * q
        step = math.sqrt(mean_square(np.diff(y[:256], axis=0)))
        level = max(threshold(coupling, self.model.phi) - _OVERSHOOT * step, 0.0)
        fields = np.linspace(-level, float(max(y.max(), -y.min())), _TABLE)
        upper = upper_rates(fields, coupling, self.model.phi)
        phi = np.empty_like(y)
        _flip(y, phi, level, upper, fields[1] - fields[0])
        return Round(mean_square(phi) / q - 1, y + np.float32(coupling) * phi, phi)
