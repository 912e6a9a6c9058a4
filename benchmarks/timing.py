"""How a comparison is timed and printed."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison. A `speedup` must reach its target, and any other ratio must stay below it."""

    job: str
    ours: float
    other: float
    unit: str
    target: float
    speedup: bool = False

    def __str__(self) -> str:
        ratio = self.other / self.ours if self.speedup else self.ours / self.other
        met = ratio >= self.target if self.speedup else ratio <= self.target
        word, sign = ("faster", "≥") if self.speedup else ("as much", "≤")
        ours, other = (f"{v:,.{int(v < 100)}f} {self.unit}" for v in (self.ours, self.other))
        return (
            f"| {self.job} | {ours} | {other} | "
            f"{ratio:.3g}× {word} | {sign} {self.target:g} | {'yes' if met else 'no'} |"
        )


def best_time(job: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several timings in microseconds. That also leaves out compilation."""
    times = []
    time.sleep(0.3)  # Lets the previous job's BLAS threads stop spinning.
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return 1e6 * min(times)


def bare_products(left: np.ndarray, right: np.ndarray, count: int) -> float:
    out = left @ right

    def job() -> None:
        for _ in range(count):
            np.dot(left, right, out=out)

    return best_time(job) / count


def best_of(group: Callable[[], Iterator[Row]], rounds: int) -> Iterator[Row]:
    """Alternate the two sides of each comparison, so that a slow spell cannot favour one."""
    for rows in zip(*(list(group()) for _ in range(rounds)), strict=True):
        yield rows[0]._replace(ours=min(r.ours for r in rows), other=min(r.other for r in rows))
