"""What a sweep sends to the workers of an executor."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import xarray as xr

import chaoslib as cl


class Weighing(ProcessPoolExecutor):
    sent = 0

    def submit(self, job):
        self.sent += len(pickle.dumps(job))
        return super().submit(job)


@pytest.mark.slow
def test_a_large_matrix_goes_to_each_worker_once():
    matrices = np.random.default_rng(0).standard_normal((2, 500, 500)) / 500**0.5
    with Weighing(2, multiprocessing.get_context("spawn")) as pool:
        for matrix in matrices:  # The second sweep must not get the matrix of the first.
            pool.sent = 0
            arguments = cl.simulate, None, {"seed": range(40)}
            remote = cl.sweep(*arguments, couplings=matrix, duration=5, executor=pool)
            xr.testing.assert_allclose(remote, cl.sweep(*arguments, couplings=matrix, duration=5))
            # A batch with the matrix can land on the worker that has it already.
            assert matrix.nbytes < pool.sent < 6 * matrix.nbytes
