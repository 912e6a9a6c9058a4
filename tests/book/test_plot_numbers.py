"""The numbers that the build reads back from a figure are those that were drawn."""

import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest

from chaoslib.plotting import panels
from tools.notebooks.outline import BOOK

numbers_of = runpy.run_path(str(BOOK / "_extensions/plot_numbers.py"))["numbers_of"]


def test_curves_bars_and_named_levels_with_a_hidden_axis_label():
    top, bottom = panels(2, 1, ["one", "two"])
    top.errorbar([1, 2], [3, 4], [[0.5, 1], [2, 3]], fmt="o", label=r"$\delta$ = 1")
    top.axhline(7, label="_limit", ls="--")
    top.axhline(0)
    bottom.plot([5, np.nan, 6], [8, np.nan, 9])
    top.set(ylabel=r"exponent $\lambda$")
    bottom.set(xlabel="$g$", ylabel="$q$")
    assert numbers_of(top.figure).to_csv(index=False, float_format="%g").splitlines() == [
        'panel,series,drawn as,g,exponent lambda,"exponent lambda, low","exponent lambda, high",q',
        "(a) one,delta = 1,points,1,3,2.5,5,",
        "(a) one,delta = 1,points,2,4,3,7,",
        "(a) one,limit,line,,7,,,",
        "(b) two,q,line,5,,,,8",
        "(b) two,q,line,6,,,,9",
    ]


def test_each_colour_comes_with_its_place_and_a_lone_panel_has_a_name():
    (ax,) = panels()
    x, y = np.arange(3.0), np.array([10.0, 20.0])
    ax.figure.colorbar(ax.pcolormesh(x, y, x + y[:, None]), label="sum")
    ax.set(xlabel="x", ylabel="y")
    table = numbers_of(ax.figure)
    assert len(table) == 6 and (table["sum"] == table["x"] + table["y"]).all()
    assert set(table["panel"]) == {"main"}


def test_an_image_is_refused_since_it_has_no_sampled_points():
    panels()[0].imshow(np.eye(2))
    with pytest.raises(ValueError, match="pcolormesh"):
        numbers_of(plt.gcf())


def test_an_axis_without_a_label_is_refused():
    (ax,) = panels()
    ax.plot([0, 1], label="curve")
    with pytest.raises(ValueError, match="lacks the label of an axis"):
        numbers_of(ax.figure)
