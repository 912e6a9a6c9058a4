"""A sweep keeps whatever a function returns, and the values of its axes."""

import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import chaoslib as cl
from chaoslib.plotting import curves, panels

GAINS = {"g": [1.0, 2.0]}
NAN = np.nan


@pytest.fixture(params=["computed", "from a checkpoint", "through netCDF"])
def swept(request, tmp_path):
    def run(function, over=GAINS, **fixed):
        path = tmp_path / "checkpoint" if request.param == "from a checkpoint" else None
        table = cl.sweep(function, None, over, checkpoint=path, **fixed)
        if path:
            table = cl.sweep(function, None, over, checkpoint=path, **fixed)
        if request.param == "through netCDF":
            table.to_netcdf(tmp_path / "table.nc")
            table = xr.load_dataset(tmp_path / "table.nc")
        assert not table.failed.any()
        return table

    return run


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda g: g * 1j, {"value": [1j, 2j]}),
        (lambda g: np.ones(2) if g > 1 else None, {"value": [[NAN, NAN], [1, 1]]}),
        (lambda g: np.ones(int(g)), {"value": [[1, NAN], [1, 1]]}),
        (lambda g: (g, np.full(2, g)), {"value_0": [1, 2], "value_1": [[1, 1], [2, 2]]}),
        (lambda g: {"a": cl.Transition(g, 0.5, True)}, {"a_g": [1, 2], "a_q": [0.5, 0.5]}),
        (lambda g: {"name": f"g{g:g}"}, {"name": ["g1", "g2"]}),
        (lambda g: 2**60 + int(g), {"value": [2**60 + 1, 2**60 + 2]}),
    ],
)
def test_plain_values(swept, function, expected):
    table = swept(function)
    for name, values in expected.items():
        np.testing.assert_equal(table[name].values.tolist(), values)


def test_a_function_that_belongs_to_no_module(swept):
    function = eval("lambda g: 2 * g", {})
    assert function.__module__ is None
    assert swept(function, {"g": [1.0, 2.0]})["value"].values.tolist() == [2, 4]


def test_complex_eigenvalues(swept):
    table = swept(lambda net: np.linalg.eigvals(net.couplings), n=6)
    expected = np.linalg.eigvals(cl.Network(6, 2.0).couplings)
    assert table.value.sel(g=2).values == approx(expected) and np.iscomplex(expected).any()


def test_labelled_arrays_meet_by_their_labels(swept):
    def series(g):
        return pd.Series({"a": 1, "b": 2} if g == 1 else {"c": 3, "a": 4}).rename_axis("cell")

    np.testing.assert_equal(swept(series).value.sel(cell=["a", "c"]).values, [[1, NAN], [4, 3]])


def test_a_data_array_keeps_its_coordinates(swept):
    table = swept(lambda g: xr.DataArray([g, -g], {"lag": [0.5, 1.5]}))
    assert table.value.sel(g=2, lag=1.5) == -2


def test_what_cannot_be_kept_is_reported_at_the_first_point():
    calls = []

    def slow(g):
        calls.append(time.sleep(0.02))
        return {"act": object(), "square": g * g}

    with pytest.raises(cl.SweepWarning, match="cannot hold 'act'"):
        cl.sweep(slow, None, {"g": range(1000)}, batch_size=1)
    assert len(calls) < 500
    with pytest.warns(cl.SweepWarning):
        assert cl.sweep(lambda g: object(), None, GAINS).failed.all()


def test_a_default_that_differs_from_the_networks_is_refused():
    with pytest.raises(ValueError, match="tau=5"):
        cl.sweep(lambda net, tau=5.0: net.tau, None, GAINS, n=2)
    assert (cl.sweep(lambda net, tau=5.0: net.tau, None, GAINS, n=2, tau=5).value == 5).all()


def test_single_precision_axes_can_be_selected(swept):
    assert swept(lambda g: g, {"g": np.float32([0.1, 0.2])}).value.sel(g=0.1) == approx(0.1)


def test_a_repeated_value_runs_with_a_warning():
    with pytest.warns(cl.SweepWarning, match="g"):
        assert cl.sweep(lambda g: g, None, {"g": [1, 2, 1]}).value.values.tolist() == [1, 2, 1]


@pytest.mark.parametrize("seeds", [[1, 2**100], np.uint64([1, 2**64 - 1]), [1, 3_000_000_000]])
def test_large_seeds_stay_exact(swept, seeds):
    table = swept(lambda net: net.couplings[0, 1], {"seed": seeds}, n=2, g=1)
    assert int(table.seed.values[1]) == int(seeds[1])
    assert table.value[1] == approx(cl.Network(2, 1, seed=int(seeds[1])).couplings[0, 1])


def test_a_large_fixed_seed_stays_exact(swept):
    assert int(swept(cl.simulate, n=2, duration=1, seed=2**100).attrs["seed"]) == 2**100


def test_curves_can_be_told_apart_by_a_string():
    table = cl.sweep(cl.max_lyapunov, None, GAINS | {"method": ["euler", "rk4"]}, n=4, duration=1)
    curves(ax := panels()[0], table.exponent, "none", by="method")
    assert [line.get_label() for line in ax.lines] == ["euler", "rk4"]
