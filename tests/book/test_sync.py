"""The conversion of a small book, and a sync that never loses a reader's edit."""

import shutil

import nbformat
import pytest

from tools import sync
from tools.notebooks.cells import notebook_of
from tools.notebooks.outline import BOOK, Outline
from tools.notebooks.running import execute

HEAD = (BOOK / "intro.md").read_text("utf-8").partition("\n# ")[0]
CONTENTS = """
root: start
parts:
  - {numbered: 1, chapters: [{file: one}, {file: two}]}
  - chapters: [{file: reference/glossary}, {file: reference/notation}, {file: reference/api},
               {file: reference/bibliography}]
"""
ONE = """
# One

$$
x = 1
$$ (eq-x)

```{code-cell} ipython3
---
mystnb:
  figure: {caption: "A line, by {eq}`eq-x`.", name: fig-line}
---
print("no plot")
```
"""
TWO = """
# Two

See {eq}`eq-x`, {numref}`fig-line` and [](one.md), by {cite:t}`du2024` {cite:p}`pazo2024`.
"""


def pretend_to_run(notebook, _):
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [nbformat.v4.new_output("stream", text="a result")]


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr(sync, "execute", pretend_to_run)
    shutil.copy(BOOK / "references.bib", tmp_path)
    (tmp_path / "_toc.yml").write_text(CONTENTS)
    (tmp_path / "reference").mkdir()
    for name in ("glossary", "notation", "api", "bibliography"):
        (tmp_path / f"reference/{name}.md").write_text(f"# {name}\n")
    for name, text in {"start": "\n# Start\n", "one": ONE, "two": TWO}.items():
        (tmp_path / f"{name}.md").write_text(HEAD + text)
    assert not sync.sync(Outline(tmp_path), ["start", "one", "two"])
    return tmp_path


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_labels_become_numbers_and_links(book):
    one, two = (notebook_of(Outline(book), name).cells for name in ("one", "two"))
    assert one[0].source == "# 1. One\n\n$$\nx = 1\n\\tag{1.1}\n$$"
    assert one[2].source == "**Plot 1.1.** A line, by (1.1)."
    assert two[0].source.endswith(
        "See [(1.1)](01-one.ipynb#cell-id=cell-0), [Plot 1.1](01-one.ipynb#cell-id=cell-1) and "
        "[One](01-one.ipynb), by "
        "[Du and Huang (2024)](reference/bibliography.md) "
        "([Pazó, 2024](reference/bibliography.md))."
    )


@pytest.mark.parametrize("myst", ["{sub}`2`", "```{note}\nText\n```"])
def test_unknown_myst_is_refused(book, myst):
    edit(book / "two.md", "See", f"{myst}\n")
    with pytest.raises(ValueError, match="cannot convert"):
        notebook_of(Outline(book), "two")


def test_a_plot_whose_data_a_later_cell_overwrites_fails(book):
    plot = "import matplotlib.pyplot as plt\nplt.plot(globals().get('y', [0, 1]))\nplt.show()"
    edit(book / "one.md", 'print("no plot")', f"{plot}\n```\n```{{code-cell}}\ny = [1, 0]")
    with pytest.raises(RuntimeError, match="fig-line comes out differently"):
        execute(notebook_of(Outline(book), "one"), book)


def test_a_lost_plot_fails(book):
    with pytest.raises(RuntimeError, match="No picture came out for fig-line"):
        execute(notebook_of(Outline(book), "one"), book)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("one", "no plot", "mine"), ("one", '"cells"', "<<<<"), ("reference/api", "# api", "# mine")],
    ids=["a cell", "a broken file", "a reference page"],
)
def test_an_edit_is_only_overwritten_on_request(book, name, old, new):
    path = Outline(book).path(name)
    edit(path, old, new)
    for names in ([], [name]):
        (refusal,) = sync.sync(Outline(book), names)
        assert f"CHAPTERS={name} OVERWRITE=1" in refusal
    assert sync.sync(Outline(book), ["two"], overwrite=True)
    assert new in path.read_text("utf-8")
    assert not sync.sync(Outline(book), [name], overwrite=True)
    assert new not in path.read_text("utf-8")


def test_an_edit_during_the_run_is_kept(book, monkeypatch):
    path = Outline(book).path("one")
    monkeypatch.setattr(sync, "execute", lambda *_: edit(path, "no plot", "mine"))
    assert sync.sync(Outline(book), ["one"])
    assert "mine" in path.read_text("utf-8")


def test_a_notebook_that_was_only_run_and_saved_counts_as_unedited(book):
    edit(Outline(book).path("one"), "a result", "another result")
    assert not sync.sync(Outline(book), ["one"])


def test_a_failed_run_leaves_the_notebook(book, monkeypatch):
    path = Outline(book).path("one")
    before = path.read_bytes()
    edit(book / "one.md", "no plot", "a typo")
    monkeypatch.setattr(sync, "execute", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sync.sync(Outline(book), ["one"])
    assert path.read_bytes() == before


def test_moved_chapters_are_renumbered_and_keep_their_outputs(book):
    edit(book / "_toc.yml", "{file: one}, {file: two}", "{file: two}, {file: one}")
    assert not sync.sync(Outline(book), [])
    texts = {path.name: path.read_text("utf-8") for path in book.glob("notebooks/*.ipynb")}
    assert sorted(texts) == ["00-start.ipynb", "01-two.ipynb", "02-one.ipynb"]
    assert "[Plot 2.1](02-one.ipynb#cell-id=cell-1)" in texts["01-two.ipynb"]
    assert "a result" in texts["02-one.ipynb"]


def test_new_code_never_gets_old_outputs(book, capsys):
    edit(book / "one.md", "no plot", "new code")
    sync.sync(Outline(book), [])
    assert "new code" not in Outline(book).path("one").read_text("utf-8")
    assert "make sync CHAPTERS=one" in capsys.readouterr().out
