"""Sweeps on a Dask cluster of one worker process."""

import os
import time

import dask
import numpy as np
import pytest
from distributed import Client

import chaoslib as cl

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def executor():
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        Client(host="127.0.0.1", silence_logs=50, **options) as client,
    ):
        yield client.get_executor()


def test_a_lack_of_memory_keeps_its_name(executor):
    with pytest.raises(cl.MemoryLimitError, match="matrix_free"):
        executor.submit(cl.Network, 10**6, 1.0).result()
    with pytest.warns(cl.SweepWarning, match="MemoryLimitError.*matrix_free"):
        cl.sweep(cl.simulate, None, {"g": [1]}, n=10**6, duration=1, executor=executor)


def test_random_results_are_not_reused(executor):
    def draw(g):
        return np.random.default_rng().random()

    first, second = (cl.sweep(draw, None, {"g": [1]}, executor=executor) for _ in range(2))
    assert first.value != second.value


def test_a_sweep_resumes_right_after_ctrl_c(executor, tmp_path, monkeypatch):
    def interrupt(*args, **kwargs):
        time.sleep(0.3)
        raise KeyboardInterrupt

    options = {"over": {"g": range(20)}, "checkpoint": tmp_path / "a", "executor": executor}
    slow = lambda g: time.sleep(0.05) or g  # noqa: E731
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("chaoslib.sweeps.dispatch.wait", interrupt)
        cl.sweep(slow, **options)
    assert cl.sweep(slow, **options).value.values.tolist() == list(range(20))


def test_a_point_that_kills_its_worker_is_a_failed_point(executor):
    def deadly(g):
        if g == 2:
            time.sleep(1)  # Dask may not replace a worker that dies while it is still starting.
            os._exit(1)
        return g

    with pytest.warns(cl.SweepWarning, match="KilledWorker"):
        table = cl.sweep(deadly, None, {"g": range(6)}, executor=executor)
    np.testing.assert_equal(table.value.values, [0, 1, np.nan, 3, 4, 5])
