"""What nbval cannot see: stale notebooks, ones that were never run, and missing parts."""

import base64
import dataclasses
import re
import subprocess
import sys

import jupytext
import nbformat
import numpy as np
import pytest

import chaoslib as cl
from tests.support import ROOT, python_blocks
from tools.notebooks import files
from tools.notebooks.cells import notebook_of, reference_of
from tools.notebooks.outline import BOOK, CHAPTERS, FIGURES, NOTEBOOKS, Outline
from tools.notebooks.plain import LEFTOVER
from tools.notebooks.running import code_cells, pictures
from tools.sync import README_PICTURE

OUTLINE = Outline()
each_chapter = pytest.mark.parametrize("name", CHAPTERS)
each_notebook = pytest.mark.parametrize("name", NOTEBOOKS)
each_page = pytest.mark.parametrize("name", OUTLINE.pages)


def stored(name):
    return nbformat.read(OUTLINE.path(name), 4)


def source_cells(name):
    return code_cells(jupytext.read(BOOK / f"{name}.md"))


def tags(cell):
    return set(cell.metadata.get("tags", []))


def shown_text(cell):
    outputs = cell.get("outputs", [])
    return "\n".join(o.get("text") or o.get("data", {}).get("text/markdown", "") for o in outputs)


def prose(name):
    """Return all the Markdown that the reader of a generated file sees."""
    if name not in NOTEBOOKS:
        return OUTLINE.path(name).read_text("utf-8")
    cells = stored(name).cells
    return "\n".join(c.source if c.cell_type == "markdown" else shown_text(c) for c in cells)


def test_the_table_of_contents_lists_every_page():
    sources = [*BOOK.glob("*.md"), *BOOK.glob("reference/*.md")]
    assert sorted(page.source for page in OUTLINE.pages.values()) == sorted(sources)
    numbered = sorted(OUTLINE.folder.glob("[0-9][0-9]-*.ipynb"))
    assert numbered == [OUTLINE.path(name) for name in CHAPTERS]


@each_page
def test_the_generated_file_is_in_step_with_its_source(name):
    assert not files.was_edited(OUTLINE.path(name))
    if name in NOTEBOOKS:
        wanted, found = notebook_of(OUTLINE, name), stored(name)
        assert files.inputs(found) == files.inputs(wanted), "run make sync"
        assert list(map(tags, found.cells)) == list(map(tags, wanted.cells)), "run make sync"
    else:
        assert prose(name) == files.stamped(reference_of(OUTLINE, name)), "run make sync"


@each_page
def test_no_myst_is_left_and_every_link_leads_to_a_generated_file(name):
    text = prose(name)
    assert not LEFTOVER.search(text)
    generated = {OUTLINE.path(page) for page in OUTLINE.pages}
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", re.sub(r"`[^`]*`|\$[^$]*\$", "", text)):
        file, _, place = link.partition("#")
        assert (path := (OUTLINE.path(name).parent / file).resolve()) in generated, link
        if place.startswith("cell-id="):
            assert f'"id": "{place.removeprefix("cell-id=")}"' in path.read_text("utf-8"), link


def test_the_readme_links_to_every_notebook_and_to_no_missing_file():
    links = re.findall(r"\]\((book/[^)]*)\)", (ROOT / "README.md").read_text("utf-8"))
    assert all((ROOT / link).exists() for link in links)
    assert {OUTLINE.path(name) for name in NOTEBOOKS} <= {ROOT / link for link in links}


@each_notebook
def test_no_cell_prints_on_both_sides_of_a_sentence(name):
    """The book joins all that a cell prints, which would tear a check from its sentence."""
    for cell in source_cells(name):
        calls = re.findall(r"^ *(say|table|print|check|check_agreement)\(", cell.source, re.M)
        kinds = "".join("s" if call in ("say", "table") else "p" for call in calls)
        assert not re.search("ps+p", kinds), cell.source


@each_notebook
def test_the_notebook_ran_from_top_to_bottom_without_complaint(name):
    cells = code_cells(stored(name))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        assert "<progress" not in output.get("data", {}).get("text/html", "")
    assert not re.search("^no: |point/s", prose(name), re.MULTILINE)
    assert OUTLINE.path(name).stat().st_size < 1e6


@each_chapter
def test_the_chapter_has_parameters_and_exercises_with_folded_answers(name):
    assert "parameters" in tags(source_cells(name)[0])
    exercises = re.findall(r"^\*\*\d\.\*\* ", prose(name), re.MULTILINE)
    answers = [c for c in code_cells(stored(name)) if c.source.startswith("# Check the solution")]
    assert 2 <= len(exercises) == len(answers) == prose(name).count("<b>Solution</b>")
    for cell in answers:
        assert cell.metadata.jupyter.source_hidden
        (output,) = cell.outputs
        assert output.data["text/markdown"].startswith("<details>")


@each_chapter
def test_each_algorithm_has_an_exercise_whose_solution_prints_what_is_promised(name):
    cells = stored(name).cells
    places = [i for i, cell in enumerate(cells) if "exercise" in tags(cell)]
    assert len(places) == sum("algorithm" in tags(cell) for cell in cells)
    for i in places:
        (promised,) = re.findall("You should see `(.*)`", cells[i - 1].source)
        assert f"\n{promised}\n" in shown_text(cells[i + 2])
        assert promised not in shown_text(cells[i])
        exec(cells[i].source, {})  # It must run in a fresh kernel too.


@each_chapter
def test_every_figure_has_a_caption_and_alt_text(name):
    for source, cell in zip(source_cells(name), code_cells(stored(name)), strict=True):
        described = source.metadata.get("mystnb", {})
        assert bool(pictures(cell)) == ("caption" in described.get("figure", {})), cell.source
        assert bool(pictures(cell)) == ("alt" in described.get("image", {})), cell.source


@each_chapter
def test_visible_cells_are_short_and_folded_ones_say_what_they_do(name):
    for cell in code_cells(stored(name)):
        if "jupyter" in cell.metadata:
            assert cell.source.startswith("# "), cell.source
        else:
            assert tags(cell) or len(cell.source.splitlines()) <= 21, cell.source


def test_the_recipe_for_files_runs(tmp_path):
    (script,) = python_blocks("book/reference/files.md")
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert script.endswith(f"# {printed}")


def test_the_readme_shows_the_first_figure_of_the_book():
    first = base64.b64decode(pictures(*stored("intro").cells)[0]["image/png"])
    assert (BOOK / README_PICTURE).read_bytes() == first, "run make sync CHAPTERS=intro"


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_has_a_seed_and_shows_the_code_of_every_picture(name):
    cells = source_cells(name)
    assert "parameters" in tags(cells[0]) and "\nseed = " in cells[0].source
    for source, cell in zip(cells, code_cells(stored(name)), strict=True):
        assert bool(pictures(cell)) == ("alt" in source.metadata.get("mystnb", {}).get("image", {}))
        assert not (pictures(cell) and "jupyter" in cell.metadata)
    assert "| the paper | here |" in prose(name) and "| verdict |" in prose(name)


def test_the_recipe_for_a_csv_in_the_footer_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (recipe,) = re.findall(r"`(cl\.sweep.*?)`", stored("rules").cells[-1].source)
    exec(recipe, {"cl": cl})
    assert "1.5,chaotic,0.31" in (tmp_path / "sweep.csv").read_text()


def test_every_test_that_a_page_names_exists():
    pages = "".join(page.text for page in OUTLINE.pages.values())
    paths = list(ROOT.glob("tests/**/test_*.py"))
    known = "".join(f"{path.name}\n{path.read_text('utf-8')}" for path in paths)
    named = re.findall(r"`(test_[\w.]+)`", pages)
    assert len(named) > 5 and not [name for name in named if name not in known]


def test_the_recipe_for_partly_symmetric_couplings_runs(capsys):
    (script,) = python_blocks("book/open-questions.md")
    exec(script, names := {})
    assert script.endswith(f"# {capsys.readouterr().out}")
    assert np.corrcoef(names["J"].ravel(), names["J"].T.ravel())[0, 1] == pytest.approx(
        0.5, abs=0.01
    )


def test_every_term_of_the_glossary_leads_to_a_page():
    entries = prose("reference/glossary").split("\n\n**")[1:]
    assert len(entries) > 40
    assert not [entry for entry in entries if not re.search(r"See\s+\[", entry)]


def test_the_api_page_lists_every_public_name():
    page = (BOOK / "reference/api.md").read_text()
    listed = re.findall(r"auto(?:function|class|exception):: chaoslib\.(\w+)", page)
    assert sorted(listed) == sorted(set(cl.__all__) - {"__version__"})


@pytest.mark.parametrize("script", python_blocks("book/reference/sweeps.md"), ids=["local", "dask"])
def test_the_sweep_recipes_run(script, tmp_path):
    (tmp_path / "recipe.py").write_text(script)
    printed = subprocess.check_output([sys.executable, "recipe.py"], cwd=tmp_path, text=True)
    assert "DataArray 'exponent'" in printed and "nan" not in printed


@pytest.mark.parametrize("kind", [cl.State, cl.Readout])
def test_every_field_is_documented(kind):
    described = ",".join(re.findall(r"^ *(\w[\w, ]*) : ", kind.__doc__, re.MULTILINE))
    assert {field.name for field in dataclasses.fields(kind)} == set(re.split(", ?", described))
