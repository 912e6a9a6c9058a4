import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import sparse

import chaoslib as cl
from chaoslib.dynamics.engine import time_loop
from chaoslib.sweeps.plan import make_plan

SINE = np.sin(0.02 * np.pi * np.arange(120))
GRID = {"g": [0.5, 1.5, 2.0], "k": [-0.5, 1.0], "seed": range(2)}
SHORT = {"n": 40, "duration": 8, "transient": 2}


@pytest.mark.parametrize(
    ("function", "options", "field"),
    [
        (cl.simulate, {"duration": 5}, "q"),
        (cl.max_lyapunov, {"duration": 8, "transient": 2}, "exponent"),
        (cl.max_lyapunov, {"duration": 8, "transient": 2, "algorithm": "separation"}, "exponent"),
        (cl.lyapunov_spectrum, {"count": 3, "duration": 5, "transient": 1}, "exponents"),
        (cl.fit_readout, {"target": SINE, "ridge": 1e-3}, "test_error"),
        (cl.force, {"target": SINE}, "test_error"),
        (cl.slowest_state, {"q": 0.01, "starts": 1}, "speed"),
    ],
)
def test_a_point_equals_the_call_made_alone(function, options, field):
    def rule(k):
        return cl.hebbian(k) + cl.feedback(0.5)

    table = cl.sweep(function, rule, GRID | {"tau": [0, 2]}, n=30, **options)
    assert table[field].dims[:4] == ("g", "k", "seed", "tau")
    for g, k, seed, tau in [(0.5, 1.0, 0, 2), (1.5, -0.5, 1, 0), (2.0, 1.0, 1, 2)]:
        alone = function(cl.Network(30, g, rule(k), tau, seed), **options)
        swept = table[field].sel(g=g, k=k, seed=seed, tau=tau).values
        assert swept == approx(getattr(alone, field), rel=1e-7)


def test_sweeps_of_the_theory():
    table = cl.sweep(cl.solve, cl.homeostatic, {"g": [0.5, 1.5], "beta": [10, np.inf]}, k=0.5)
    assert table.q.sel(g=1.5, beta=10) == cl.solve(1.5, cl.homeostatic(0.5), 10).q
    assert table.phase.sel(beta=np.inf).values.tolist() == ["quiescent", "chaotic"]
    branches = cl.sweep(cl.saddle_points, cl.hebbian(1.2), {"g": [0.1, 0.7]})
    assert branches.phase.values.tolist() == [["quiescent", ""], ["quiescent", "metastable"]]
    assert cl.sweep(cl.chaos_onset, cl.feedback, {"delta": [0]}).value.item() == 1
    assert cl.sweep(cl.critical_gain, cl.hebbian, {"k": [1.5]}).g.item() == approx(0.4578, abs=1e-4)


@pytest.fixture
def multiplied(monkeypatch):
    """Record how many rows each call of the compiled loop multiplies, and for how many stages."""
    calls, run = [], time_loop.run

    def counting(machine, work, links, watch, log, stretch):
        steps, stages = (
            stretch.end_step - stretch.first_step,
            stretch.end_stage - stretch.first_stage,
        )
        calls.append((len(work.live), steps * stages))
        run(machine, work, links, watch, log, stretch)

    monkeypatch.setattr(time_loop, "run", counting)
    return calls


def test_points_that_share_a_matrix_share_one_product_and_one_stretch(multiplied):
    with ThreadPoolExecutor(1) as here:
        cl.sweep(
            cl.simulate, cl.hebbian, GRID, n=20, duration=5, dt=0.1, method="euler", executor=here
        )
    assert multiplied == [(6, 50), (6, 50)]


@pytest.mark.parametrize("tau", [0, 30])
@pytest.mark.parametrize("kind", [False, "structured"])
def test_silent_members_stop_costing_and_keep_their_numbers(multiplied, kind, tau):
    fixed = {"n": 300, "tau": tau, "dtype": "float32", "matrix_free": kind}

    def swept(function, **options):
        grid, rule = {"g": [0.1, 0.2, 0.3]}, cl.hebbian(0.3)
        fixed_too = fixed | options | {"duration": 150, "dt": 0.5}
        return cl.sweep(function, rule, grid | {"amplitude": [0, 1]}, **fixed_too)

    table = swept(cl.simulate)
    # Half of them start silent, and the others need a third of the run to become so.
    assert multiplied[0][0] == 6 and sum(rows * stages for rows, stages in multiplied) < 3 * 1200
    assert (table.q[..., -1] == 0).all() and (table.q[:, 1, 20] > 0).all()
    found = swept(cl.max_lyapunov, transient=100).exponent.sel(g=0.3)
    assert multiplied[-1][0] == 6
    matrix = np.asarray(cl.Network(g=0.3, **fixed).couplings)
    slowest = -1 / tau if tau else np.linalg.eigvals(matrix).real.max() - 1
    assert found.values == approx([slowest] * 2, abs=0.01)


def test_the_dataset_records_its_origin_and_survives_netcdf(tmp_path):
    with pytest.warns(cl.SweepWarning):
        table = cl.sweep(
            cl.force, cl.hebbian, GRID | {"k": [-50, 1]}, n=10, target=SINE, keep=["output"]
        )
    assert table.attrs["chaoslib_version"] == cl.__version__
    assert (table.attrs["n"], table.attrs["dt"], table.attrs["rule"]) == (10, 0.1, "hebbian")
    table.to_netcdf(tmp_path / "table.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "table.nc"), table)


def test_failed_points_stay_with_their_reason_and_warn_once():
    with pytest.warns(cl.SweepWarning, match="4 of 6 points failed") as caught:
        table = cl.sweep(
            cl.max_lyapunov, cl.hebbian, {"g": [1, 2], "k": [-60, -40, 0]}, dt=0.1, **SHORT
        )
    assert len(caught) == 1
    assert table.failed.values.tolist() == 2 * [[True, True, False]]
    assert "StepSizeError" in table.error.values[0, 0] and np.isnan(table.exponent.values[0, 0])
    assert table.exponent.values[1, 2] == approx(cl.max_lyapunov(cl.Network(40, 2), 8, 2).exponent)


def test_the_numbers_are_nan_even_if_every_point_fails():
    with pytest.warns(cl.SweepWarning, match="2 of 2 points failed"):
        failed = cl.sweep(cl.max_lyapunov, cl.hebbian, {"k": [-60, -40]}, g=1, dt=0.1, **SHORT)
    sound = cl.sweep(cl.max_lyapunov, cl.hebbian, {"k": [0, 1]}, g=1, **SHORT)
    numbers = [name for name in sound if sound[name].dtype == float]
    assert "exponent" in numbers and failed[numbers].to_dataarray().isnull().all()


def test_a_member_that_blows_up_leaves_the_others_alone():
    with pytest.warns(cl.SweepWarning, match="blew up"):
        table = cl.sweep(
            cl.simulate, None, {"amplitude": [1, 1e30]}, g=1.5, n=20, duration=10, dtype="float32"
        )
    alone = cl.simulate(cl.Network(20, 1.5), 10)
    assert table.q.values[0] == approx(alone.q, abs=1e-4) and table.failed.values[1]


def test_a_users_function():
    def ratio(net, scale):
        return {"ratio": net.g / scale}

    with pytest.warns(cl.SweepWarning, match="ZeroDivisionError"):
        table = cl.sweep(ratio, None, {"scale": [0, 2]}, n=3, g=1.0)
    assert table.ratio.values[1] == 0.5


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        distributed = pytest.importorskip("distributed", reason="needs the dask extra")
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with (
            distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
            distributed.Client(cluster) as client,
        ):
            assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
            yield client.get_executor()


def test_executors_give_the_local_result(executor):
    for function, over, fixed in [
        (cl.max_lyapunov, GRID, SHORT),
        (cl.max_lyapunov, GRID, SHORT | {"n": 30, "couplings": OWN}),
        (cl.max_lyapunov, GRID, SHORT | {"n": 300, "matrix_free": "structured"}),
        (cl.solve, {"g": [0.9, 1.2], "k": [0, 1.2]}, {}),
    ]:
        remote = cl.sweep(function, cl.hebbian, over, executor=executor, **fixed)
        local = cl.sweep(function, cl.hebbian, over, **fixed)
        # A kernel that was just compiled can differ from its cached copy in the last digit.
        xr.testing.assert_allclose(remote, local, rtol=1e-8, atol=1e-10)
        assert remote.attrs == local.attrs


SWEEP = "import chaoslib as cl; cl.sweep(cl.solve, None, {'g': [0.1, 0.2]})"


@pytest.mark.slow
def test_a_progress_bar_in_a_terminal_and_none_in_a_pipe():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run([sys.executable, "-c", SWEEP], stderr=terminal, check=True)
    assert b"2/2" in os.read(reader, 10_000)
    assert not subprocess.run([sys.executable, "-c", SWEEP], capture_output=True, check=True).stderr


@pytest.mark.slow
def test_a_progress_bar_in_a_live_notebook_and_none_in_an_executed_one():
    manager, client = pytest.importorskip("jupyter_client.manager").start_new_kernel()
    try:
        for live in (True, False):
            messages = []
            client.execute_interactive(SWEEP, allow_stdin=live, output_hook=messages.append)
            assert ("2/2" in "".join(m["content"].get("text", "") for m in messages)) == live
            assert not any(m["content"].get("name") == "stderr" for m in messages)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_large_networks_start_first_and_an_odd_last_batch_is_halved():
    over = {"n": [10, 30, 20], "g": range(6)}
    batches = make_plan(cl.simulate, None, over, {"duration": 1}).batches([], 64)
    assert [(b[0].network["n"], len(b)) for b in batches] == [(30, 6), (20, 6), (10, 3), (10, 3)]
    assert sorted(point.place for batch in batches for point in batch) == list(range(18))


OWN = sparse.random_array((30, 30), density=0.2, rng=0) - 0.1 * sparse.eye_array(30)


@pytest.mark.filterwarnings("ignore:.*nothing is fed back")
@pytest.mark.parametrize("matrix", [OWN, OWN.toarray(), OWN > 0.5], ids=["sparse", "dense", "bool"])
@pytest.mark.parametrize(
    ("function", "options", "field"),
    [
        (cl.max_lyapunov, {"duration": 8, "transient": 2}, "exponent"),
        (cl.force, {"target": SINE}, "test_error"),
        (cl.slowest_state, {"q": 0.01, "starts": 1}, "speed"),
    ],
)
def test_a_sweep_over_a_users_matrix(matrix, function, options, field):
    table = cl.sweep(function, cl.hebbian, GRID, couplings=matrix, tau=1, **options)
    for g, k, seed in [(0.5, 1.0, 0), (2.0, -0.5, 1)]:
        net = cl.Network.from_couplings(g * matrix, cl.hebbian(k), 1, seed=seed)
        alone = getattr(function(net, **options), field)
        assert table[field].sel(g=g, k=k, seed=seed) == approx(alone, rel=1e-6)


def test_a_users_matrix_fixes_the_size_and_is_known_to_the_checkpoint(tmp_path):
    options = {"over": {"seed": [0, 1]}, "duration": 1, "checkpoint": tmp_path / "own"}
    table = cl.sweep(cl.simulate, couplings=OWN, **options)
    assert (table.attrs["g"], table.attrs["n"]) == (1, 30)
    table.to_netcdf(tmp_path / "table.nc")
    xr.testing.assert_identical(cl.sweep(cl.simulate, couplings=OWN.tocsc(), **options), table)
    with pytest.raises(cl.CheckpointError, match="couplings"):
        cl.sweep(cl.simulate, couplings=OWN.T, **options)
    for extra in ({"n": 31}, {"matrix_free": True}):
        with pytest.raises(ValueError, match=next(iter(extra))):
            cl.sweep(cl.simulate, couplings=OWN, **options, **extra)


def test_a_matrix_free_point_equals_the_call_made_alone():
    table = cl.sweep(cl.max_lyapunov, cl.hebbian, GRID, matrix_free=True, **SHORT | {"n": 300})
    net = cl.Network(300, 2.0, cl.hebbian(1.0), seed=1, matrix_free=True)
    assert table.exponent[-1, -1, -1] == approx(cl.max_lyapunov(net, 8, 2).exponent)


def test_the_work_of_waiting_is_linear_in_the_points():
    class Watched(Future):
        looks = 0

        def __getattribute__(self, name):
            Watched.looks += 1
            return super().__getattribute__(name)

    class OneByOne(ThreadPoolExecutor):
        def submit(self, task):
            future = Watched()
            super().submit(lambda: (time.sleep(1e-4), future.set_result(task())))
            return future

    def looks(points):
        before = Watched.looks
        with OneByOne(1) as pool:
            cl.sweep(lambda a: a, None, {"a": range(points)}, executor=pool)
        return Watched.looks - before

    assert looks(2000) < 20 * looks(200)  # Linear work gives 10, and quadratic work 100.


@pytest.mark.parametrize("progress", [False, True])
def test_sweeps_leave_no_threads_behind(progress):
    before = threading.active_count()
    for _ in range(10):
        cl.sweep(lambda g: g, None, {"g": [1]}, progress=progress)
    assert threading.active_count() <= before
