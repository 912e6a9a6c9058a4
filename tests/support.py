"""Helpers that several tests share."""

import functools
import os
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import loky
import numpy as np
import pytest
from scipy import stats

from chaoslib._runtime.threads import blas_threads, spare_threads

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    """Skip for want of an outside tool. CI sets NO_SKIPS, so that it cannot pass that way."""
    (pytest.fail if os.environ.get("NO_SKIPS") else pytest.skip)(reason)


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", (ROOT / path).read_text(encoding="utf-8"), re.DOTALL)


def peak_memory(job):
    job()  # Leaves compilation out.
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def assert_mean(values, expected, *, resolves, error=0.0):
    """Require the 99.9% interval of a mean to hold `expected`, and to be narrower than `resolves`.

    `error` is the standard error of the expected value.
    """
    values = np.asarray(values)
    reach = np.hypot(stats.t.ppf(0.9995, len(values) - 1) * stats.sem(values), 3.3 * error)
    assert reach < resolves, "the sample is too small to see the effect"
    assert values.mean() == pytest.approx(expected, abs=reach)


def with_two_threads(test):
    """Run a test in its own process with two threads, since `make test` allows only one."""

    @functools.wraps(test)
    def launch():
        if os.environ.get("TWO_THREADS"):
            assert blas_threads() == spare_threads() == 2
            return test()
        if loky.cpu_count() < 2:
            unavailable("this machine has one core")
        limits = dict.fromkeys(("TWO_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "2")
        call = f"from {test.__module__} import *; {test.__name__}()"
        subprocess.run([sys.executable, "-c", call], cwd=ROOT, env=os.environ | limits, check=True)

    return launch
