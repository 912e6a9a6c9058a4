"""Names that every docstring example may use, and plots without a window."""

import matplotlib
import numpy as np
import pytest

import chaoslib as cl

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, object]) -> None:
    doctest_namespace.update(cl=cl, np=np)
