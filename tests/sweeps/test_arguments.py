"""A swept function and its network get what was asked for, and nothing changes behind the table."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import chaoslib as cl

SMALL = {"n": 5, "g": 1.5}


def test_a_function_may_ask_for_the_kind_of_its_network():
    names = ["tanh", "erf", "relu", "algebraic"]
    table = cl.sweep(
        lambda net, activation: f"{net.activation} {activation}",
        None,
        {"activation": names},
        **SMALL,
    )
    assert table["value"].values.tolist() == [f"{name} {name}" for name in names]
    over = {"matrix_free": [False, "structured"]}
    table = cl.sweep(lambda net, matrix_free: net.matrix_free == matrix_free, None, over, **SMALL)
    assert table["value"].all()
    table = cl.sweep(
        lambda net, couplings: (net.couplings / couplings).mean(),
        None,
        {"g": [2, 3]},
        couplings=np.ones((2, 2)),
    )
    assert table["value"].values.tolist() == [2, 3]


def test_such_a_name_can_still_mean_something_else():
    over = {"activation": ["early", "late"]}
    table = cl.sweep(lambda net, activation: f"{net.activation} {activation}", None, over, **SMALL)
    assert table["value"].values.tolist() == ["tanh early", "tanh late"]
