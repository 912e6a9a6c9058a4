"""The comparisons, each with its target."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import lyapynov
import numpy as np
from reservoirpy.nodes import RLS
from scipy import sparse

import chaoslib as cl

from . import baselines, peers
from .timing import Row, bare_products, best_time

N = 1000


def euler_step(net: cl.Network, steps: int = 3000, x0: cl.Trajectory | None = None) -> float:
    return best_time(lambda: cl.simulate(net, steps / 10, method="euler", x0=x0)) / steps


def theory() -> Iterator[Row]:
    ours = best_time(lambda: cl.solve(1.2, cl.hebbian(0.5)))
    other = best_time(lambda: baselines.algorithm_one(1.2, 0.5, 100, 100_000), repeats=1)
    job = "`solve`, against 100 sweeps of Algorithm 1 in NumPy"
    yield Row(job, ours / 1e3, other / 1e3, "ms", 200, speedup=True)


def mean_field() -> Iterator[Row]:
    for tau in (0.0, 2.5):
        net = cl.Network(4000, 2.0, cl.hebbian(1.0), tau, dtype="float32")
        ours = best_time(partial(cl.mean_field, net.g, net.rule, tau), 2) / 1e3
        other = best_time(partial(cl.max_lyapunov, net, 300, 0, dt=0.5), 2) / 1e3
        job = f"`mean_field` at τ = {tau:g}, against `max_lyapunov` at N = 4000"
        yield Row(job, ours, other, "ms", 2, speedup=True)


def counting() -> Iterator[Row]:
    for g, rule in ((1.2, cl.hebbian(0.5)), (0.8, cl.hebbian(1.8)), (2.0, cl.feedback(1.0))):
        ours, other = (best_time(partial(f, g, rule)) for f in (cl.count_fixed_points, cl.solve))
        yield Row(f"`count_fixed_points` at g = {g:g}, against `solve`", ours, other, "µs", 1)


def broken_symmetry() -> Iterator[Row]:
    for q, g, k in ((0.723, 0.9, 1.2), (0.7423, 0.4578, 1.5), (0.318, 1.5, 0.0)):
        rule = cl.hebbian(k)
        other = best_time(partial(cl.solve, g, rule)) / 1e3
        for name, c, rsb in (("c=2", 2.0, False), ("rsb=True", 0.0, True)):
            ours = best_time(partial(cl.landscape, q, g, rule, c=c, rsb=rsb)) / 1e3
            yield Row(f"`landscape({name})` at k = {k:g}, against `solve`", ours, other, "ms", 3)
    for k in (1.2, 1.5, 1.8):
        rule = cl.hebbian(k)
        line = cl.critical_gain(rule, rsb=True)
        ours = best_time(partial(cl.critical_gain, rule, rsb=True), 1) / 1e3
        other = best_time(partial(cl.solve, line.g, rule)) / 1e3
        job = f"`critical_gain(rsb=True)` at k = {k:g}, against `solve`"
        yield Row(job, ours, other, "ms", 200)


def frozen_corner() -> Iterator[Row]:
    rule = cl.hebbian(2.5)
    ours, other = (
        best_time(partial(cl.count_fixed_points, 2, rule, stable=s)) for s in (True, False)
    )
    yield Row("The stable count, against that of all fixed points", ours, other, "µs", 1)
    seeds = iter(range(100))  # The line is remembered for each seed.
    ours = best_time(lambda: cl.freezing_gain(rule, seed=next(seeds)), 2) / 1e3
    yield Row("`freezing_gain`, against 3 s", ours, 3000, "ms", 1)
    for g, k, tau in ((0.5, 2.5, 0), (1.4, 2.5, 0), (0.55, 1.85, 1.5)):
        ours = best_time(partial(cl.mean_field, g, cl.hebbian(k), tau, seed=next(seeds)), 1) / 1e3
        job = f"`mean_field` at g = {g:g}, k = {k:g} and τ = {tau:g}, against 10 s"
        yield Row(job, ours, 10_000, "ms", 1)


def activations() -> Iterator[Row]:
    rule = cl.hebbian(0.5)
    theories: dict[str, Callable[..., object]] = {
        "solve": cl.solve,
        "count_fixed_points": cl.count_fixed_points,
        "iterate_saddle": partial(cl.iterate_saddle, samples=20_000, max_sweeps=10),
        "mean_field": cl.mean_field,
    }
    for name, theory in theories.items():
        ours, other = (
            best_time(partial(theory, 1.5, rule, activation=a), 2) for a in ("erf", "tanh")
        )
        yield Row(f"`{name}` with erf, against tanh", ours / 1e3, other / 1e3, "ms", 2)
    ours, other = (euler_step(cl.Network(N, 1.5, rule, activation=a)) for a in ("erf", "tanh"))
    yield Row("Euler step with erf, against tanh", ours, other, "µs", 1.2)


def stepping() -> Iterator[Row]:
    net, x = cl.Network(N, 1.5, cl.hebbian(0.5)), np.random.default_rng(0).standard_normal(N)
    product = bare_products(net.couplings, x, 3000)
    yield Row("Euler step, against a matrix-vector product", euler_step(net), product, "µs", 1.3)

    slow = cl.Network(N, 1.5, cl.hebbian(0.5), tau=1.5)
    yield Row("The same at τ = 1.5", euler_step(slow), product, "µs", 1.6)

    for tau, dtype in ((0.0, "float64"), (0.0, "float32"), (1.5, "float64")):
        fading, active = (cl.Network(N, g, cl.hebbian(0.5), tau, dtype=dtype) for g in (0.2, 1.5))
        job = f"Step of a decaying state, against an active one (τ = {tau:g}, {dtype})"
        yield Row(job, euler_step(fading, 12_000), euler_step(active), "µs", 1.2)


def against_peers() -> Iterator[Row]:
    for n, steps in ((30, 5000), (100, 5000), (300, 2000), (N, 500)):
        net, x = cl.Network(n, 1.5), np.random.default_rng(0).standard_normal(n)
        ours = best_time(partial(cl.simulate, net, steps / 10, x0=x)) / steps
        other = best_time(peers.simulation(net.couplings, x, steps)) / steps
        job = f"RK4 step of `simulate` at N = {n}, against a JAX loop"
        yield Row(job, ours, other, "µs", 1, speedup=True)
        with warnings.catch_warnings(action="ignore", category=cl.DriftWarning):
            ours = best_time(partial(cl.max_lyapunov, net, steps / 10, 0, x0=x)) / steps
        other = best_time(peers.exponents(net.couplings, x, 1, steps)) / steps
        job = f"RK4 step of `max_lyapunov` at N = {n}, against lyapax"
        yield Row(job, ours, other, "µs", 1.5 if n == N else 1.2, speedup=True)
    ours = best_time(lambda: cl.lyapunov_spectrum(net, 50, 10, 0, x0=x), 2) / 100
    other = best_time(peers.exponents(net.couplings, x, 50, 100), 2) / 100
    yield Row("RK4 step of 50 exponents, against lyapax", ours, other, "µs", 1.5, speedup=True)


def large_run(n: int, duration: float, kind: bool | str = "structured", repeats: int = 3) -> float:
    """Return the milliseconds to build a network and simulate it."""

    def job() -> None:
        net = cl.Network(n, 1.5, cl.hebbian(1.0), dtype="float32", matrix_free=kind)
        cl.simulate(net, duration, dt=0.5, neurons=range(5))

    return best_time(job, repeats) / 1e3


def large_networks() -> Iterator[Row]:
    matrix = np.full((20_000, 20_000), 0.5, np.float32)
    other = 800 * bare_products(matrix, matrix[0].copy(), 10) / 1e3
    del matrix
    job = "{} run at N = 20,000, against its 800 dense float32 products"
    ours = large_run(20_000, 100)
    yield Row(job.format("Structured"), ours, other, "ms", 100, speedup=True)
    yield Row(
        job.format("Matrix-free"), large_run(20_000, 100, True), other, "ms", 10, speedup=True
    )
    yield Row("Structured run of ten times the duration", large_run(20_000, 1000), ours, "ms", 11)
    yield Row("Structured run at the prime N = 20,011", large_run(20_011, 100), ours, "ms", 1.5)

    other = large_run(10**6, 20)
    tracemalloc.start()
    ours = large_run(10**7, 20, repeats=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Row("Structured run at N = 10⁷, against N = 10⁶", ours, other, "ms", 20)
    yield Row("Its peak memory, against 1.5 GB", peak / 1e6, 1500, "MB", 1)

    random, n = np.random.default_rng(0), 200_000
    thin = sparse.random_array((n, n), density=20 / n, rng=random, format="csr")
    thin.data = 1.5 / 20**0.5 * random.standard_normal(thin.nnz)
    net, x = cl.Network.from_couplings(thin, cl.hebbian(0.5)), random.standard_normal(n)
    ours = best_time(lambda: cl.simulate(net, 20, method="euler", neurons=range(5))) / 200
    other = best_time(lambda: [thin @ x for _ in range(20)], 10) / 20
    yield Row("Sparse Euler step at N = 200,000, against SciPy's product", ours, other, "µs", 1.5)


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


def sweeps() -> Iterator[Row]:
    def batch(gains: list[float]) -> float:
        options: dict = {"n": N, "duration": 1000, "dt": 0.5, "dtype": "float32", "progress": False}
        return best_time(lambda: cl.sweep(cl.simulate, None, {"g": gains}, **options), 2) / 1e3

    active, silent = [*np.linspace(1.5, 2, 8)], [*np.linspace(0.2, 0.6, 56)]
    job = "Batch of 8 active and 56 silent points, against the 8 alone"
    yield Row(job, batch(active + silent), batch(active), "ms", 2)

    def trivial(points: int) -> float:
        job = partial(cl.sweep, lambda a: a, None, {"a": range(points)}, progress=False)
        return best_time(job, 1) / points

    yield Row(
        "Point of a sweep of 100,000, against one of 10,000",
        trivial(10**5),
        trivial(10**4),
        "µs",
        2,
    )


def starting_up() -> Iterator[Row]:
    for call in ("solve(1.2, cl.hebbian(1.5))", "simulate(cl.Network(1000, 1.5), 10)"):
        command = [sys.executable, "-c", f"import chaoslib as cl; cl.{call}"]
        with tempfile.TemporaryDirectory() as cache:
            run = partial(
                subprocess.check_call, command, env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            for state, limit in (("with nothing compiled", 15), ("from the cache", 2)):
                job = f"Import and first `{call.partition('(')[0]}`, {state}, against {limit} s"
                yield Row(job, best_time(run, 1) / 1e6, limit, "s", 1)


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
