"""The Gaussian field of `eq-field` on a periodic window, and the step to its next spectrum.

A spectrum lists the variance at each frequency from zero up, so its sum is C(0).
"""

from functools import cache

import numpy as np
import scipy

from ..._runtime.jit import bare_kernel
from ...checks import Array

#: Frequencies beyond the last one with this share of the largest variance are not drawn.
_NEGLIGIBLE = 1e-7


@cache
def _multiplicity(count: int) -> Array:
    return np.r_[1.0, np.full(count - 2, 2.0), 1.0]


def correlation_of(spectrum: Array) -> Array:
    """Return C at each step of the window."""
    return np.asarray(scipy.fft.irfft(spectrum / _multiplicity(len(spectrum)), norm="forward"))


def spectrum_of(correlation: Array) -> Array:
    """Return the spectrum of a periodic C, kept positive and scaled to a sum of one."""
    spectrum = scipy.fft.rfft(correlation).real
    spectrum = np.maximum(spectrum * _multiplicity(len(spectrum)), 1e-14 * spectrum.max())
    return np.asarray(spectrum / spectrum.sum())


def power(modes: Array, count: int | None = None) -> Array:
    """Return the spectrum of Fourier modes with the shape (frequency, neuron)."""
    parts = modes.view(np.float32)
    squares = np.vecdot(parts, parts).astype(float) / modes.shape[1]
    return np.asarray(squares * _multiplicity(count or len(modes))[: len(modes)])


@cache
def _quantiles() -> Array:
    return np.asarray(scipy.special.ndtri((np.arange(2**16) + 0.5) / 2**16), np.float32)


@bare_kernel
def _pick(values: Array, lots: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = values[lots[i]]


def _gaussians(random: np.random.Generator, rows: int, columns: int) -> Array:
    """Draw among 65,536 quantiles, which is faster than NumPy's exact method."""
    lots = random.bit_generator.random_raw(-(-rows * columns // 4)).view(np.uint16)
    drawn = np.empty(rows * columns, np.float32)
    _pick(_quantiles(), lots, drawn)
    return drawn.reshape(rows, columns)


class Field:
    """Gaussian modes for each neuron, with exactly the wanted variance at every frequency.

    With `ordered`, the constant modes are evenly spread quantiles, in increasing order.
    """

    def __init__(
        self, spectrum: Array, neurons: int, random: np.random.Generator, ordered: bool
    ) -> None:
        self.spectrum = spectrum
        band = np.flatnonzero(spectrum[1:-1] > _NEGLIGIBLE * spectrum[1:].max())
        rows = 2 + (band[-1] if band.size else 0)
        self.unit = _gaussians(random, rows, 2 * neurons).view(np.complex64)
        constant = self.unit[0].real
        if ordered:
            constant = scipy.special.ndtri(
                (np.arange(neurons) + random.uniform(0.001, 0.999, neurons)) / neurons
            )
        self.unit[0] = constant - constant.mean()
        self.unit *= (power(self.unit, len(spectrum)) ** -0.5).astype(np.float32)[:, None]

    def filtered(self, leak: float, window: float, variance: float = 1.0) -> Array:
        """Return the solution y(t) of dy/dt = −leak y + field."""
        rows = len(self.unit)
        response = np.sqrt(variance * self.spectrum[:rows]) / (
            leak + 2j * np.pi / window * np.arange(rows)
        )
        modes = self.unit * response.astype(np.complex64)[:, None]
        return np.asarray(scipy.fft.irfft(modes, 2 * len(self.spectrum) - 2, 0, norm="forward"))

    def next_spectrum(self, output: Array, groups: int, share: float | None, trust: float) -> Array:
        """Return the spectrum that the field should have, given the neurons' output.

        Copying the output's spectrum would converge slowly, because most of it is the field's own,
        passed on linearly. Instead solve S μ = ρ S + rest, where ρ is the linear gain, measured in
        groups of neurons with similar constant modes, and μ keeps the sum at one. If the groups
        are sorted by that mode, `share` is the part of its variance that the field supplies.

        Only the part `trust` of the gain is solved for, and the remainder is copied. Any such part
        has the same solution.
        """
        modes = scipy.fft.rfft(output, axis=0, norm="forward")
        total = power(modes)
        (rows, neurons) = self.unit.shape
        field, answer = (a[:rows].reshape(rows, groups, -1) for a in (self.unit, modes))
        explained = np.abs(np.vecdot(field, answer)) ** 2 / np.vecdot(field, field).real
        linear = np.zeros_like(total)
        linear[:rows] = explained.sum(axis=1) / neurons * _multiplicity(len(total))[:rows]
        if share is not None:
            linear[0] = share * abs(np.vecdot(self.unit[0], modes[0]) / neurons) ** 2
        rest = np.maximum(total - linear, 1e-6 * total + 1e-30)
        gain = linear / self.spectrum
        noise = 2 * gain * rest / (self.spectrum * neurons)
        _smooth(gain, noise, self.spectrum, first=int(groups > 1))
        copied = (1 - trust) * gain * self.spectrum
        return _balanced(trust * gain, rest + copied, self.spectrum)


def _smooth(gain: Array, noise: Array, spectrum: Array, first: int) -> None:
    """Pull the gain towards one over a polynomial in ω², as far as `noise` explains the misfit.

    Near an onset the gain differs between frequencies by less than its noise.
    """
    band = np.flatnonzero((spectrum > 0.003 * spectrum[1:].max()) & (gain > 0))
    band = band[band >= first]
    if len(band) < 6:
        return
    degree = min(max(len(band) // 6, 2), 8)
    powers = np.polynomial.chebyshev.chebvander(2 * (band / band[-1]) ** 2 - 1, degree)
    weights = gain[band] ** 2 / np.sqrt(noise[band])
    inverse = powers @ np.linalg.lstsq(powers * weights[:, None], weights / gain[band])[0]
    if inverse.min() > 0:
        misfit = gain[band] - 1 / inverse
        gain[band] -= misfit * min((len(band) - degree) / np.sum(misfit**2 / noise[band]), 1)


def _balanced(gain: Array, rest: Array, spectrum: Array) -> Array:
    # Where the field is faint, the measured gain is mostly noise. Any gain has the same solution.
    largest = gain[spectrum > 0.01 * spectrum[1:].max()].max()
    rest = rest + np.maximum(gain - 0.5 * largest, 0) * spectrum * (gain > largest)
    gap = largest - np.where(gain > largest, 0.5 * largest, gain)
    bracket = np.log([rest[gap.argmin()] / 2, 2 * rest.sum()])
    room = scipy.optimize.brentq(
        lambda s: np.sum(rest / (gap + np.exp(s))) - 1, *bracket, xtol=1e-6
    )
    balanced = rest / (gap + np.exp(room))
    return np.asarray(balanced / balanced.sum())
