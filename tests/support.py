"""Helpers for the tests of the book and of the installed package."""

import os
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    """Skip for want of an outside tool. CI sets NO_SKIPS, so that it cannot pass that way."""
    (pytest.fail if os.environ.get("NO_SKIPS") else pytest.skip)(reason)


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", (ROOT / path).read_text(encoding="utf-8"), re.DOTALL)
