"""Helpers that several tests share."""

import os
import re
import tracemalloc
from pathlib import Path

import pytest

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
