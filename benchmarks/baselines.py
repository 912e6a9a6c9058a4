"""A straightforward NumPy version of Algorithm 1, against which `solve` is timed."""

import numpy as np

from chaoslib.checks import Array

GOLDEN = (np.sqrt(5) - 1) / 2


def algorithm_one(g: float, k: float, sweeps: int, samples: int) -> float:
    """Iterate the Hebbian equations with one vectorised golden-section bracket, and return q."""
    random = np.random.default_rng(0)
    state = np.array([0.5, 1.0, 0.1, 0.1, 0.0])
    for _ in range(sweeps):
        q, chi, r, q_hat, chi_hat = state
        u, v = random.standard_normal((2, samples))
        sigma2, field, noise = 1 + g * g * chi, g * np.sqrt(q) * v, np.sqrt(2 * q_hat)
        x = _golden_maximum(chi_hat / 2, noise * u, field, k * q, sigma2)
        phi = np.tanh(x)
        xi = field + k * q * phi - x
        new = [
            np.mean(phi**2),
            np.mean(u * phi) / noise,
            -np.mean(xi * phi) / sigma2,
            g * g * np.mean(xi**2) / (2 * sigma2**2),
            2 * k * r - g * np.mean(xi * v) / (sigma2 * np.sqrt(q)),
        ]
        state = 0.2 * state + 0.8 * np.array(new)
    return float(state[0])


def _golden_maximum(tilt: float, pull: Array, field: Array, gain: float, sigma2: float) -> Array:
    def hamiltonian(x: Array) -> Array:
        phi = np.tanh(x)
        return tilt * phi**2 + pull * phi - (field + gain * phi - x) ** 2 / (2 * sigma2)

    low, high = np.full_like(field, -10), np.full_like(field, 10)
    for _ in range(40):
        left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        rising = hamiltonian(left) < hamiltonian(right)
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return (low + high) / 2
