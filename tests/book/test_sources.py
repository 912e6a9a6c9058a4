"""What nbval cannot see: stale pairs, notebooks that were never run, and missing parts."""

import base64
import re
import subprocess
import sys

import nbformat
import pytest
import yaml

import chaoslib as cl
from tests.support import python_blocks
from tools.sync import BOOK, CHAPTERS, README_PICTURE, inputs, pictures

each_chapter = pytest.mark.parametrize("name", CHAPTERS)


def stored(name):
    return nbformat.read(BOOK / f"{name}.ipynb", 4)


def code_cells(name):
    return [cell for cell in stored(name).cells if cell.cell_type == "code"]


def test_the_table_of_contents_lists_every_page():
    toc = yaml.safe_load((BOOK / "_toc.yml").read_text())
    listed = {toc["root"], *(page["file"] for part in toc["parts"] for page in part["chapters"])}
    assert listed == {*CHAPTERS, *(f"reference/{p.stem}" for p in BOOK.glob("reference/*.md"))}
    assert sorted(path.stem for path in BOOK.glob("*.ipynb")) == CHAPTERS


@each_chapter
def test_the_pair_agrees(name):
    assert inputs(BOOK / f"{name}.md") == inputs(BOOK / f"{name}.ipynb"), "run make sync"


@each_chapter
def test_no_cell_prints_on_both_sides_of_a_sentence(name):
    """The book joins all that a cell prints, which would tear a check from its sentence."""
    for cell in code_cells(name):
        calls = re.findall(
            r"^ *(say|table|print|check|check_agreement)\(", cell.source, re.MULTILINE
        )
        kinds = "".join("s" if call in ("say", "table") else "p" for call in calls)
        assert not re.search("ps+p", kinds), cell.source


@each_chapter
def test_the_notebook_ran_from_top_to_bottom_without_complaint(name):
    cells = code_cells(name)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        assert not re.search("^no: ", output.get("text", ""), re.MULTILINE)
    assert (BOOK / f"{name}.ipynb").stat().st_size < 1e6


@each_chapter
def test_the_chapter_has_parameters_and_exercises(name):
    tags = [cell.metadata.get("tags", []) for cell in code_cells(name)]
    assert "parameters" in tags[0]
    exercises = re.findall(r"^\*\*\d\.\*\* ", (BOOK / f"{name}.md").read_text("utf-8"), re.M)
    assert 2 <= len(exercises) == tags.count(["hide-cell"])


@each_chapter
def test_every_figure_has_a_caption_and_alt_text(name):
    for cell in code_cells(name):
        drawn = any("image/png" in output.get("data", {}) for output in cell.outputs)
        described = cell.metadata.get("mystnb", {})
        assert drawn == ("caption" in described.get("figure", {})), cell.source
        assert drawn == ("alt" in described.get("image", {})), cell.source


@each_chapter
def test_visible_cells_are_short_and_no_number_is_missing_from_a_notebook(name):
    for cell in code_cells(name):
        assert cell.metadata.get("tags") or len(cell.source.splitlines()) <= 20, cell.source
    assert "{glue" not in (BOOK / f"{name}.md").read_text("utf-8")


def test_the_recipe_for_files_runs(tmp_path):
    (script,) = python_blocks("book/reference/files.md")
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert script.endswith(f"# {printed}")


def test_the_readme_shows_the_first_figure_of_the_book():
    first = base64.b64decode(pictures(stored("intro"))[0]["image/png"])
    assert README_PICTURE.read_bytes() == first, "run make sync CHAPTERS=intro"


def test_the_api_page_lists_every_public_name():
    page = (BOOK / "reference/api.md").read_text()
    listed = re.findall(r"auto(?:function|class|exception):: chaoslib\.(\w+)", page)
    assert sorted(listed) == sorted(set(cl.__all__) - {"__version__"})


@pytest.mark.parametrize("script", python_blocks("book/reference/sweeps.md"), ids=["local", "dask"])
def test_the_sweep_recipes_run(script, tmp_path):
    (tmp_path / "recipe.py").write_text(script)
    printed = subprocess.check_output([sys.executable, "recipe.py"], cwd=tmp_path, text=True)
    assert "DataArray 'exponent'" in printed and "nan" not in printed
