import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from pytest import approx

from chaoslib import plotting, reporting


@pytest.fixture
def ax():
    yield plotting.panels()[0]
    plt.close("all")


def test_seeds_become_a_mean_and_its_standard_error(ax):
    data = xr.DataArray([[1, 2, 3], [4, np.nan, 4]], {"g": [1, 2], "seed": range(3)})
    plotting.curves(ax, data, "none")
    line, _, (bars,) = ax.containers[0]
    assert line.get_ydata()[0] == 2
    assert bars.get_segments()[0][:, 1] == approx([2 - 3**-0.5, 2 + 3**-0.5])
    assert np.isnan(line.get_ydata()[1])  # A failed point is not averaged away.


def test_bad_arguments_are_named(ax):
    grid = xr.DataArray(np.ones((2, 2)), {"g": [1, 2], "k": [0, 1]})
    with pytest.raises(ValueError, match="one dimension"):
        plotting.curves(ax, grid, "none")
    with pytest.raises(ValueError, match="rule must be one of"):
        plotting.curves(ax, grid, "hebb", by="k")
    with pytest.raises(ValueError, match="values"):
        plotting.slider(print, [], "g", "Nothing")


@pytest.mark.parametrize("test", [reporting.check, reporting.confirm])
@pytest.mark.parametrize("holds", [False, np.array([1, -1]) > 0, np.array([np.nan]) > 0, np.nan])
def test_a_check_can_fail(test, holds, capsys):
    test("it holds", holds)
    assert capsys.readouterr().out == "no: it holds\n"


@pytest.mark.parametrize("nothing", [np.array([]) > 0, [], iter([]), None])
def test_a_check_of_no_data_does_not_pass(nothing, capsys):
    reporting.check("it holds", nothing)
    assert capsys.readouterr().out == "no: it holds\n"


def test_an_agreement_of_no_data_does_not_pass():
    assert not reporting.agree([], [], effect=1)


@pytest.mark.parametrize(
    ("gaps", "errors", "answer"),
    [([0.25, -0.1], [0.1, 0.05], "yes"), ([0.2, -0.25], [0.1, 0.05], "no"), (0.0, 0.4, "no")],
    ids=["close", "one is too far for its own error", "the error hides the effect"],
)
def test_an_agreement_needs_small_gaps_and_small_errors(gaps, errors, answer, capsys):
    reporting.check_agreement("they agree", gaps, errors, effect=1)
    assert capsys.readouterr().out.startswith(f"{answer}: they agree")
