"""Measures the constants of the mean field again: ``python -m benchmarks.constants``.

Each is a number that was found by experiment, and that enters a result or its error. The command
prints it beside fresh measurements, and fails if they contradict it.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import chaoslib as cl
from chaoslib.ramps import dying_gain, ramp
from chaoslib.theory.model import Model
from chaoslib.theory.static_roots import static_roots
from chaoslib.theory.stationary import expansion, frozen, ladder
from chaoslib.theory.stationary.outcomes import MeanField
from chaoslib.theory.stationary.population import time_step
from chaoslib.theory.stationary.sampled import exponent_of, sampled_state
from chaoslib.theory.stationary.stretched import Relays, Stretched, threshold

from . import agreement


class Constant(NamedTuple):
    """A constant, how to measure it, and the range in which the code needs the mean to lie."""

    name: str
    value: float
    measure: Callable[[], list[float]]
    #: As multiples of the value. An error may be an overestimate, so its range starts at zero.
    allowed: tuple[float, float]


def large_network(g: float, k: float, seed: int = 0) -> cl.Network:
    return cl.Network(
        16_384, g, cl.hebbian(k), seed=seed, dtype="float32", matrix_free="structured"
    )


def neglected_factor() -> list[float]:
    """Compare the expansion with sampling. Its error is proportional to the factor."""
    factors = []
    for g, k in ((1.4, 0.4), (1.8, 0.4), (1.6, -0.8), (2.0, -0.5)):
        model = Model.of(cl.hebbian(k))
        expanded = expansion.expanded_state(static_roots(g, model)[-1].q, g, model, 0.0)
        assert expanded is not None
        sampled = sampled_state(g, model, 0.0, expanded.q, seed=0)
        assert isinstance(sampled, MeanField)
        factors.append(expansion.NEGLECTED * abs(expanded.q - sampled.q) / expanded.q_error)
    return factors


def bend() -> list[float]:
    """Put a rung of 2048 steps between the infinite one and that of 512."""
    bends = []
    for g, k, q in ((1.4, 2.5, 0.972), (0.9, 2.0, 0.93), (2.0, 3.0, 0.985)):
        model = Model.of(cl.hebbian(k))
        finite = [Stretched(model, 0.0, 0, time_step(model, g), width) for width in (2048, 512)]
        means = []
        for rung in (Relays(model, 0), *finite):
            means.append(np.mean([rung.stretch(q, g) for _ in range(130)][10:], axis=0))
        infinite, middle, fast = means
        share, w = (middle - infinite) / (fast - infinite)
        bends.append((w - share) / (w * (1 - w)))
    return bends


def exponent_power() -> list[float]:
    """Follow disturbances on rungs of 32 and of 512 steps."""
    powers = []
    for g, k, q in ((1.4, 2.5, 0.972), (0.9, 2.0, 0.93)):
        model = Model.of(cl.hebbian(k))
        exponents = []
        for width in (32, 512):
            rung = Stretched(model, 0.0, 0, time_step(model, g), width)
            rounds = [rung.follow(rung.relax(q, g), q, g)[0] for _ in range(130)]
            exponents.append(exponent_of(rounds[10:])[0])
        powers.append(math.log(exponents[0] / exponents[1]) / math.log(512 / 32))
    return powers


def biased_error() -> list[float]:
    """Compare slow chaos under a set point or feedback with networks."""
    shares = []
    for g, rule in ((1.0, cl.Rule(1.44, 0, 0.92)), (1.3, cl.Rule(1.65, 1.38, 1.5))):
        q = cl.mean_field(g, rule).q
        networks = agreement.simulated(agreement.Model(g, rule, 0.0))
        shares.append(abs(networks.q - q) / (static_roots(g, Model.of(rule))[-1].q - q))
    return shares


def freezing_level() -> list[float]:
    """Evaluate θ/σ on the Hebbian freezing line."""
    levels = []
    for k in (1.9, 2.2, 2.6, 3.0):
        line = cl.freezing_gain(cl.hebbian(k))
        levels.append(threshold(k * line.q, Model.of(None).phi) / (line.g * math.sqrt(line.q)))
    return levels


def model_error() -> list[float]:
    """Lower the gain of networks slowly, and see how far they are from the gentle frozen state."""
    misses = []
    for k in (2.1, 2.5):
        gains = np.linspace(cl.freezing_gain(cl.hebbian(k)).g + 0.3, 0.5, 16)
        *_, last = ramp(large_network(1.0, k), gains, 300, 0.5, amplitude=4)
        gentle, _ = frozen.activity(0.5, Model.of(cl.hebbian(k)), gentle=True)
        misses.append(abs(last.q[-1] - gentle))
    return misses


def collapse_error() -> list[float]:
    """Lower the gain of frozen networks until they collapse."""
    misses = []
    for k in (1.88, 1.94):
        gains = np.r_[np.arange(0.8, 0.3, -0.05), np.arange(0.3, 0, -0.01)]
        runs = ramp(large_network(1.0, k), gains, 200, 0.5, amplitude=4)
        found = dying_gain(gains, (run.q[-1] for run in runs))
        misses.append(abs(found - cl.sustained_onset(cl.hebbian(k)).g))
    return misses


CONSTANTS = (
    Constant("expansion.NEGLECTED", expansion.NEGLECTED, neglected_factor, (0, 1.5)),
    Constant("ladder.BEND", ladder.BEND, bend, (2 / 3, 4 / 3)),
    Constant("ladder.EXPONENT_POWER", ladder.EXPONENT_POWER, exponent_power, (0, 2)),
    Constant("ladder.BIASED_ERROR", ladder.BIASED_ERROR, biased_error, (0, 1.5)),
    Constant("frozen.FREEZING_LEVEL", frozen.FREEZING_LEVEL, freezing_level, (0.97, 1.03)),
    Constant("frozen.MODEL_ERROR", frozen.MODEL_ERROR, model_error, (0, 1.5)),
    Constant("frozen.COLLAPSE_ERROR", frozen.COLLAPSE_ERROR, collapse_error, (0, 1.5)),
)


def main() -> None:
    print("| constant | in the code | measured | holds |\n" + "| --- " * 4 + "|")
    verdicts = []
    for name, value, measure, (low, high) in CONSTANTS:
        found = measure()
        verdicts.append(low * value <= np.mean(found) <= high * value)
        listed = ", ".join(f"{number:.2g}" for number in found)
        print(
            f"| `{name}` | {value:.2g} | {listed} | {'yes' if verdicts[-1] else 'no'} |", flush=True
        )
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
