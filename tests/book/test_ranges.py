"""Every parameter has a range, the scan visits its ends, and a chapter refuses nonsense."""

import ast
import re
import symtable
from unittest.mock import patch

import jupytext
import numpy as np
import papermill
import pytest

from chaoslib.notebook import ParameterError
from chaoslib.plotting import panels
from tests.book.axes import lost_data
from tests.book.corners import SIZES, code_of, corners
from tests.book.paper import PANELS
from tools.notebooks.outline import BOOK, FIGURES, NOTEBOOKS, Outline, figure_of

each_chapter = pytest.mark.parametrize("name", NOTEBOOKS)


def parameters(name, change=""):
    """Run a chapter up to its call of set_up, and return its variables."""
    first, second, *_ = code_of(name)
    values = {}
    exec(f"{first}\n{change}", values)
    for statement in ast.parse(second).body:
        exec(ast.unparse(statement), values)
        if ast.unparse(statement).startswith("set_up("):
            return values
    pytest.fail("the second cell must call set_up")


def ranges(name):
    with patch("chaoslib.notebook.read_parameters") as read:
        parameters(name)
    return read.call_args.args[1]


def ends(name):
    return {key: allowed.ends for key, allowed in ranges(name).items() if allowed.ends}


@each_chapter
def test_papermill_finds_every_parameter_with_its_range(name):
    found = papermill.inspect_notebook(str(Outline().path(name)))
    functions = {key for key in ranges(name) if f"def {key}(" in code_of(name)[0]}
    assert set(found) == set(ranges(name)) - functions
    for key, (low, high) in ends(name).items():
        stated = re.search(r"\((?:only )?(\S+) to (\S+)\)$", found[key]["help"]).groups()
        assert tuple(map(float, stated)) == (low, high), key
        value = ast.literal_eval(found[key]["default"])
        assert low <= np.min(value) <= np.max(value) <= high


@each_chapter
def test_the_corners_reach_both_ends_of_every_range(name):
    visited = [parameters(name, change) for change in corners(name)]
    for key, (low, high) in ends(name).items():
        tried = np.hstack([corner[key] for corner in visited])
        assert tried.min() == low, key
        assert tried.max() == high or (key in SIZES and tried.max() < high), key


@each_chapter
def test_a_chapter_warns_at_its_top_outside_a_range(name, capsys):
    key, (_, high) = next(iter(ends(name).items()))
    parameters(name)
    assert not capsys.readouterr().out
    parameters(name, f"{key} = {high + 1}")
    assert re.search(f"`{key}` = .* leaves its range", capsys.readouterr().out)


@each_chapter
@pytest.mark.parametrize("nonsense", ['"0.5"', "None", "[]", "float('nan')", "True"])
def test_nonsense_stops_a_chapter_with_the_name_of_the_parameter(name, nonsense):
    for key in ranges(name):
        with pytest.raises(ParameterError, match=f"^The parameter {key} cannot be .* Give a "):
            parameters(name, f"{key} = {nonsense}")


def free_names(code):
    """Return the names that a cell reads and does not define."""
    nodes = list(ast.walk(ast.parse(code)))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return {node.id for node in names} - own


@each_chapter
def test_a_plot_takes_its_labels_from_its_data(name):
    """After an interrupted run, the parameters are newer than the results."""
    for cell in filter(figure_of, jupytext.read(BOOK / f"{name}.md").cells):
        plot = figure_of(cell)["name"]
        computes_its_data = plot == "fig-potential"
        assert computes_its_data or not free_names(cell.source) & set(ranges(name)), plot


@pytest.mark.parametrize("name", FIGURES)
def test_no_panel_needs_another_panel(name):
    cells = [code for code in code_of(name) if code.startswith("# Panel (")]
    assert len(cells) == len(PANELS[name])
    for code in cells:
        others = set().union(*(global_names(other) for other in cells if other != code))
        assert not (free_names(code) - global_names(code)) & others, code


def global_names(code):
    symbols = symtable.symtable(code, "cell", "exec").get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()}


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
