"""The independent streams of random numbers that one seed gives."""

import numpy as np

# The position of a name fixes its random numbers: add new ones at the end.
_STREAMS = (
    "couplings",
    "feedback",
    "start",
    "perturbation",
    "sampling",
    "search",
    "input",
    "noise",
)


def random_stream(seed: int, purpose: str, *part: int) -> np.random.Generator:
    """Return a generator that is independent of those for other purposes, or other parts of one."""
    key = (_STREAMS.index(purpose), *part)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
