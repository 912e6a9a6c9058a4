"""Helpers that several tests share."""

import os
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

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
