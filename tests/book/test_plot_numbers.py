"""The numbers that the build reads back from a figure are those that were drawn."""

import runpy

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
        "(a) one,limit,dashed line,,7,,,",
        "(b) two,q,line,5,,,,8",
        "(b) two,q,line,6,,,,9",
    ]


@pytest.mark.parametrize("kind", ["mesh", "lower", "upper"])
def test_each_colour_comes_with_its_place(kind):
    (ax,) = panels()
    x, y = np.arange(3.0), np.array([10.0, 20.0])
    values = x + y[:, None]
    if kind == "mesh":
        image = ax.pcolormesh(x, y, values)
    else:
        rows = values if kind == "lower" else values[::-1]
        image = ax.imshow(rows, origin=kind, extent=(-0.5, 2.5, 5, 25))
    ax.figure.colorbar(image, label="sum")
    ax.set(xlabel="x", ylabel="y")
    table = numbers_of(ax.figure)
    assert len(table) == 6 and (table["sum"] == table["x"] + table["y"]).all()


def test_an_axis_without_a_label_is_refused():
    (ax,) = panels()
    ax.plot([0, 1], label="curve")
    with pytest.raises(ValueError, match="lacks the label of an axis"):
        numbers_of(ax.figure)
