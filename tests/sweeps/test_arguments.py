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


@pytest.mark.parametrize(
    "matrix", [np.ones((1, 1)), sparse.csr_array([[1.0]]), pd.DataFrame([[1.0]])]
)
def test_a_change_in_place_does_not_reach_the_next_point(matrix):
    def scaled(g, J):
        J *= g
        return float(np.sum(np.asarray(J.sum())))

    assert cl.sweep(scaled, None, {"g": [2, 3, 4]}, J=matrix)["value"].values.tolist() == [2, 3, 4]


def test_the_table_keeps_a_copy_of_an_array():
    table = cl.sweep(cl.simulate, None, {"seed": [0]}, duration=1, x0=(x0 := np.ones(5)), **SMALL)
    x0[:] = 0
    assert table.attrs["input_x0"].all()


def test_numbers_on_a_joined_axis_are_in_order():
    def series(reach):
        return pd.Series(1.0, pd.Index(range(-reach, reach + 1), name="lag"))

    table = cl.sweep(series, None, {"reach": [0, 1]})
    assert table["lag"].values.tolist() == [-1, 0, 1]
    assert table["value"].fillna(0).values.tolist() == [[0, 1, 0], [1, 1, 1]]


@pytest.mark.parametrize(
    "options",
    [{"over": {"duration": [10, 20, 1e9]}, "n": 5}, {"over": {"n": [5, 6, 10**7]}, "duration": 1}],
)
def test_a_point_that_does_not_fit_fails_alone(options):
    with pytest.warns(cl.SweepWarning, match="1 of 3 points failed.*MemoryLimitError"):
        table = cl.sweep(cl.simulate, g=1.5, **options)
    assert table["failed"].values.tolist() == [False, False, True]


def test_a_table_that_will_not_fit_is_refused_after_the_first_batch(monkeypatch):
    monkeypatch.setattr("chaoslib.checks.available_memory", lambda: 10**8)
    with pytest.raises(cl.MemoryLimitError, match="The table of 1,000 points"):
        cl.sweep(lambda i: np.zeros(20_000), None, {"i": range(1000)})


def test_a_name_that_netcdf_refuses_is_pointed_out():
    with pytest.warns(cl.SweepWarning, match="'dq/dg' before to_netcdf"):
        cl.sweep(lambda g: {"dq/dg": g}, None, {"g": [1]})
