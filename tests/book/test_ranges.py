"""Every parameter has a range, the scan visits its ends, and a chapter warns outside it."""

import ast

import numpy as np
import pytest

from chaoslib.plotting import panels
from tests.book.axes import lost_data
from tests.book.corners import CORNERS, SIZES, code_of
from tools.sync import CHAPTERS

each_chapter = pytest.mark.parametrize("name", CHAPTERS)


def parameters(name, change=""):
    values = {}
    exec(f"{code_of(name)[0]}\n{change}", values)
    return values


@each_chapter
def test_every_parameter_has_a_range_that_holds_it(name):
    values, cell = parameters(name), ast.parse(code_of(name)[0])
    assigned = {
        node.id
        for line in cell.body
        if isinstance(line, ast.Assign)
        for node in ast.walk(line.targets[0])
        if isinstance(node, ast.Name)
    }
    assert assigned - {"ranges"} == set(values["ranges"])
    for key, (low, high) in values["ranges"].items():
        assert low <= np.min(values[key]) <= np.max(values[key]) <= high


@each_chapter
def test_the_corners_reach_both_ends_of_every_range(name):
    corners = [parameters(name, change) for change in CORNERS[name]]
    for key, (low, high) in parameters(name)["ranges"].items():
        tried = np.hstack([corner[key] for corner in corners])
        assert tried.min() == low, key
        assert tried.max() == high or (key in SIZES and tried.max() < high), key


@each_chapter
def test_a_chapter_warns_at_its_top_outside_a_range(name, monkeypatch):
    said, (key, (_, high)) = [], next(iter(parameters(name)["ranges"].items()))
    monkeypatch.setattr("chaoslib.reporting.say", said.append)
    setup, call, _ = code_of(name)[1].partition("check_ranges(ranges, globals())")
    exec(setup + call, parameters(name))
    assert not said
    exec(setup + call, parameters(name, f"{key} = {high + 1}"))
    assert len(said) == 1 and f"`{key}` = {high + 1} leaves its range" in said[0]


def test_the_scan_notices_data_outside_the_axes():
    (ax,) = panels()
    ax.plot([0, 1], [0, 1], "o", label="points")
    ax.plot([0, 1], [0.2, 0.4], label="curve")
    assert not list(lost_data(ax.figure))
    ax.set_ylim(0.5, 2)
    assert [loss.split()[:3] for loss in lost_data(ax.figure)] == [
        ["50%", "of", "points"],
        ["0%", "of", "curve"],
    ]
