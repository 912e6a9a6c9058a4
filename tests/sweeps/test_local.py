"""The worker processes behind the default executor."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

import chaoslib as cl
from chaoslib.sweeps import dispatch, local


@pytest.fixture
def workers(monkeypatch):
    """Give sweeps two cores, and workers of their own that start at once."""
    monkeypatch.setattr(dispatch, "usable_cores", lambda: 2)
    monkeypatch.setattr(local, "_workers", fresh := local._Workers())
    monkeypatch.setattr(local, "_PATIENCE", 0)
    yield fresh
    fresh.stop()


def exponents():
    grid = {"g": [0.5, 2.0], "tau": [0, 1.5], "seed": range(4)}
    return cl.sweep(cl.max_lyapunov, cl.hebbian(1), grid, n=40, duration=20, transient=0)


def assert_same(first, second):
    """Allow for the last digit, in which a kernel that was just compiled can differ."""
    xr.testing.assert_allclose(first, second, rtol=1e-10, atol=1e-12)
    assert first.attrs == second.attrs


def test_processes_give_the_numbers_of_threads(workers, monkeypatch):
    in_processes = exponents()
    assert workers.run(os.getpid) != os.getpid()
    workers.stop()
    monkeypatch.setattr(local, "_PATIENCE", 1e9)
    assert_same(exponents(), in_processes)
    assert workers.run(os.getpid) == os.getpid()


def test_a_sweep_survives_the_death_of_a_worker(workers):
    expected = exponents()
    psutil.Process(workers.run(os.getpid)).kill()
    assert_same(exponents(), expected)


def test_a_bad_argument_comes_back_from_a_worker(workers):
    with pytest.raises(ValueError, match="count"):
        cl.sweep(cl.lyapunov_spectrum, None, {"seed": [0, 1]}, n=3, g=1, count=4, duration=1)


def test_a_users_function_stays_in_this_process(workers):
    assert (cl.sweep(lambda a: os.getpid(), None, {"a": [1, 2]}).value == os.getpid()).all()


def test_idle_workers_stop(workers, monkeypatch):
    monkeypatch.setattr(local, "_LINGER", 0.0)
    pid = workers.run(os.getpid)
    workers.stop_later()
    assert wait_until(lambda: not alive(pid))


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


ENDLESS = """
import signal
import chaoslib as cl
from chaoslib.sweeps import dispatch, local
signal.signal(signal.SIGINT, signal.default_int_handler)
local._PATIENCE, dispatch.usable_cores = 0, lambda: 2
cl.sweep(cl.max_lyapunov, None, {"seed": [0, 1]}, n=50, g=2, duration=1e9)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_busy_workers_end_with_their_sweep(name):
    with psutil.Popen([sys.executable, "-c", ENDLESS], stderr=subprocess.DEVNULL) as parent:
        try:
            assert wait_until(lambda: sum(c.cpu_times().user > 2 for c in parent.children()) == 2)
            children = [child.pid for child in parent.children()]
            parent.send_signal(getattr(signal, name))
            assert wait_until(lambda: not any(map(alive, [parent.pid, *children])))
        finally:
            if parent.is_running():
                parent.kill()
