import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import chaoslib as cl
from chaoslib._runtime.threads import Pacer, blas_threads, single_threaded
from tests.support import with_two_threads


@with_two_threads
def test_the_limit_lasts_until_its_last_user_leaves_and_no_longer():
    before, entered, leave = blas_threads(), threading.Event(), threading.Event()

    def last_user():
        with single_threaded():
            entered.set()
            leave.wait(30)
            return blas_threads()

    with ThreadPoolExecutor(1) as pool:
        with single_threaded():
            inside = pool.submit(last_user)
            entered.wait(30)
        leave.set()
        assert inside.result() == 1
    assert blas_threads() == before


@with_two_threads
def test_a_sweep_leaves_the_threads_as_it_found_them():
    before = blas_threads()
    with ThreadPoolExecutor(3) as pool:
        for executor in (None, pool):
            over = {"n": [20, 300, 40]}
            cl.sweep(cl.simulate, None, over, g=1.5, duration=20, executor=executor)
            assert blas_threads() == before


def test_threads_that_wait_for_each_other_are_rested_and_tried_again(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("chaoslib._runtime.threads.perf_counter", lambda: clock[0])

    def time_of(steps, seconds_in_threads):
        pacer, start = Pacer(2), clock[0]
        while steps > 0:
            repeats = min(pacer.allowance, 10)
            clock[0] += repeats * (1e-4 if pacer.start() == 1 else seconds_in_threads(steps))
            pacer.stop(repeats)
            steps -= repeats
        return clock[0] - start

    assert time_of(100_000, lambda _: 5e-5) < 5.1  # One thread would take 10 seconds.
    assert time_of(100_000, lambda _: 4e-3) < 11
    assert time_of(100_000, lambda left: 4e-3 if left > 50_000 else 5e-5) < 8.5


def test_a_limit_of_one_thread_still_holds_once_numba_has_started_its_own():
    script = """import numba; numba.get_num_threads()
from chaoslib._runtime.threads import usable_cores; print(usable_cores())"""
    limits = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "2"}
    assert (
        int(subprocess.check_output([sys.executable, "-c", script], env=os.environ | limits)) == 1
    )


@with_two_threads
def test_a_run_leaves_the_users_processes_and_threads_alone():
    import multiprocessing

    import numba

    net = cl.Network(1000, 1.5)
    shared = cl.simulate(net, 50).x
    cl.sweep(cl.simulate, None, {"seed": [0, 1]}, n=20, g=1.5, duration=1, progress=True)
    assert multiprocessing.get_start_method(allow_none=True) is None
    assert not numba.np.ufunc.parallel._is_initialized
    with single_threaded():
        assert (cl.simulate(net, 50).x == shared).all()
    for thread in threading.enumerate():
        if "tqdm" not in thread.name and thread is not threading.main_thread():
            thread.join(5)
            assert not thread.is_alive()
