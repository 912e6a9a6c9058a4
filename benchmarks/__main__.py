"""Prints every speed and memory ratio as a Markdown table. Run it on an idle machine."""

import os
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import NamedTuple

import lyapynov
import numpy as np
from reservoirpy.nodes import RLS
from threadpoolctl import threadpool_info

import chaoslib as cl

from . import baselines

N = 1000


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
        return (
            f"| {self.job} | {self.ours:,.0f} {self.unit} | {self.other:,.0f} {self.unit} | "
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


def euler_step(net: cl.Network, steps: int = 3000, x0: cl.Trajectory | None = None) -> float:
    return best_time(lambda: cl.simulate(net, steps / 10, method="euler", x0=x0)) / steps


def theory() -> Iterator[Row]:
    ours = best_time(lambda: cl.solve(1.2, cl.hebbian(0.5)))
    other = best_time(lambda: baselines.algorithm_one(1.2, 0.5, 100, 100_000), repeats=1)
    job = "`solve`, against 100 sweeps of Algorithm 1 in NumPy"
    yield Row(job, ours / 1e3, other / 1e3, "ms", 200, speedup=True)


def stepping() -> Iterator[Row]:
    net, x = cl.Network(N, 1.5, cl.hebbian(0.5)), np.random.default_rng(0).standard_normal(N)
    product = bare_products(net.couplings, x, 3000)
    yield Row("Euler step, against a matrix-vector product", euler_step(net), product, "µs", 1.3)

    slow = cl.Network(N, 1.5, cl.hebbian(0.5), tau=1.5)
    exact = baselines.dense_slow_synapses(slow.couplings, x, 0.5, 1.5, 600)
    error = np.abs(cl.simulate(slow, 60, method="euler", x0=x).x[-1] - exact).max()
    dense = best_time(lambda: baselines.dense_slow_synapses(slow.couplings, x, 0.5, 1.5, 100)) / 100
    job = f"Euler step at τ = 1.5, against dense NumPy (x differs by {error:.0e} after 600 steps)"
    yield Row(job, euler_step(slow), dense, "µs", 25, speedup=True)

    for tau, dtype in ((0.0, "float64"), (0.0, "float32"), (1.5, "float64")):
        fading, active = (cl.Network(N, g, cl.hebbian(0.5), tau, dtype=dtype) for g in (0.2, 1.5))
        job = f"Step of a decaying state, against an active one (τ = {tau:g}, {dtype})"
        yield Row(job, euler_step(fading, 12_000), euler_step(active), "µs", 1.2)


def exponents() -> Iterator[Row]:
    net = cl.Network(N, 1.5)
    matrix, identity = net.couplings, np.eye(N)
    system = lyapynov.ContinuousDS(
        np.random.default_rng(0).standard_normal(N),
        0.0,
        lambda x, t: -x + matrix @ np.tanh(x),
        lambda x, t: matrix * (1 - np.tanh(x) ** 2) - identity,
        0.1,
    )
    other = best_time(lambda: lyapynov.mLCE(system, 0, 100, False)) / 100
    ours = best_time(lambda: cl.max_lyapunov(net, 100, transient=0)) / 1000
    yield Row("RK4 step of `max_lyapunov`, against lyapynov", ours, other, "µs", 4, speedup=True)

    grid = {"g": np.linspace(0.6, 2, 8), "k": np.linspace(-0.5, 1.5, 8)}
    options: dict = {"n": N, "duration": 50, "transient": 0, "dtype": "float32", "progress": False}
    ours = best_time(lambda: cl.sweep(cl.max_lyapunov, cl.hebbian, grid, **options), 2) / 500
    single = matrix.astype("float32")
    vectors = single[:128].copy()
    bare = 4 * min(bare_products(vectors, single.T, 200), bare_products(single, vectors.T, 200))
    yield Row("RK4 step of a 64-point float32 sweep, against its products", ours, bare, "µs", 1.5)


def learning() -> Iterator[Row]:
    net = cl.Network(N, 1.5, cl.feedback(1.0))
    target = np.sin(0.02 * np.pi * np.arange(3000))
    ours = best_time(lambda: cl.force(net, target, train_steps=3000)) / 3000
    rates, node = np.tanh(cl.simulate(net, 9.9).x), RLS(alpha=1.0, fit_bias=False)
    other = best_time(lambda: node.partial_fit(rates, target[:100, None])) / 100
    job = "Whole FORCE step, against reservoirpy's RLS update"
    yield Row(job, ours, other, "µs", 10, speedup=True)


def memory() -> Iterator[Row]:
    for tau, target in ((0.0, 1.5), (1.5, 2.5)):
        tracemalloc.start()
        net = cl.Network(10_000, 1.5, cl.hebbian(0.5), tau)
        cl.simulate(net, 60, method="euler", neurons=range(5))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        job = f"Peak memory at N = 10,000 and τ = {tau:g}, against J⁰"
        yield Row(job, peak / 1e6, net.couplings.nbytes / 1e6, "MB", target)


def best_of(group: Callable[[], Iterator[Row]], rounds: int) -> Iterator[Row]:
    """Alternate the two sides of each comparison, so that a slow spell cannot favour one."""
    for rows in zip(*(list(group()) for _ in range(rounds)), strict=True):
        yield rows[0]._replace(ours=min(r.ours for r in rows), other=min(r.other for r in rows))


def main() -> None:
    pool = threadpool_info()[0]
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, {os.cpu_count()} cores, "
        f"{pool['internal_api']} with {pool.get('architecture')} kernels\n"
    )
    print("| job | chaoslib | other | ratio | target | met |\n" + "| --- " * 6 + "|")
    for group, rounds in ((theory, 1), (stepping, 4), (exponents, 3), (learning, 3), (memory, 1)):
        for row in best_of(group, rounds):
            print(row, flush=True)


if __name__ == "__main__":
    main()
