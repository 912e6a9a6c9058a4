"""Runs every notebook at the ends of its ranges. This is `make scan`, and not `make test`."""

import re

import nbformat
import pytest

from tests.book.corners import corners
from tests.support import ROOT
from tools.notebooks.cells import notebook_of
from tools.notebooks.outline import NOTEBOOKS, Outline
from tools.notebooks.running import execute, pictures

CASES = {f"{name}-{i}": (name, code) for name in NOTEBOOKS for i, code in enumerate(corners(name))}
WATCH = f"import runpy; runpy.run_path({str(ROOT / 'tests/book/axes.py')!r})['watch']()"
#: A failed check, a warning about a range, and a number that is none.
COMPLAINT = re.compile(r"^no: .*|leaves its range.*|.{0,60}\bnan\b", re.MULTILINE)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def texts(notebook):
    return [o.get("text") or o.get("data", {}).get("text/markdown", "") for o in outputs(notebook)]


@pytest.mark.parametrize(("name", "change"), CASES.values(), ids=CASES)
def test_a_corner_gives_other_results_and_no_complaint(name, change, tmp_path):
    outline = Outline()
    before = nbformat.read(outline.path(name), 4)
    after = notebook_of(outline, name)
    (cell,) = (cell for cell in after.cells if "parameters" in cell.metadata.get("tags", []))
    cell.source += f"\n{change}\n{WATCH}"
    execute(after, tmp_path)
    nbformat.write(after, tmp_path / f"{name}.ipynb")  # To look at, with pytest's --basetemp.
    warnings = [output.text for output in outputs(after) if output.get("name") == "stderr"]
    assert not warnings + COMPLAINT.findall("\n".join(texts(after)))
    assert texts(after) != texts(before) or name == "intro"  # Its few numbers are rounded.
    old, new = pictures(*before.cells), pictures(*after.cells)
    assert len(new) == len(old) and (new != old or not old)
