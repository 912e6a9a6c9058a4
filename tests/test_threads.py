import threading
from concurrent.futures import ThreadPoolExecutor

import chaoslib as cl
from chaoslib._runtime.threads import blas_threads, single_threaded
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
