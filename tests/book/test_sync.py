"""`make sync` never loses an edit, whenever it is made."""

import contextlib

import jupytext
import pytest

from tools import sync

TEXT = (sync.BOOK / "intro.md").read_text("utf-8").partition("\n# ")[0] + "\n# A first title\n"


def edit(path, title):
    path.write_text(path.read_text("utf-8").replace("A first", title), "utf-8")


@pytest.fixture
def pair(tmp_path, monkeypatch):
    monkeypatch.setattr(sync, "BOOK", tmp_path)
    monkeypatch.setattr(sync, "execute", lambda *_: None)
    (tmp_path / "page.md").write_text(TEXT, "utf-8")
    sync.sync("page")
    return tmp_path / "page.md", tmp_path / "page.ipynb"


def titles(pair):
    return [jupytext.read(path).cells[0].source for path in pair]


@pytest.mark.parametrize("side", [0, 1], ids=["text", "notebook"])
@pytest.mark.parametrize("during", [False, True], ids=["before", "during"])
def test_an_edit_reaches_both_files(pair, side, during, monkeypatch):
    if during:
        with monkeypatch.context() as patch, contextlib.suppress(SystemExit):
            patch.setattr(sync, "execute", lambda *_: edit(pair[side], "A new"))
            sync.sync("page")
    else:
        edit(pair[side], "A new")
        pair[1 - side].touch()
    sync.sync("page")
    assert titles(pair) == ["# A new title"] * 2


def test_two_different_edits_are_both_kept(pair):
    edit(pair[0], "One")
    edit(pair[1], "Another")
    with pytest.raises(SystemExit, match="both edited"):
        sync.sync("page")
    assert titles(pair) == ["# One title", "# Another title"]


@pytest.mark.parametrize("side", [0, 1], ids=["text", "notebook"])
def test_a_typo_can_be_mended_after_a_failed_sync(pair, side, monkeypatch):
    edit(pair[side], "Typo. A first")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(sync, "execute", lambda *_: 1 / 0)
        sync.sync("page")
    edit(pair[side], "A mended")
    sync.sync("page")
    assert titles(pair) == ["# Typo. A mended title"] * 2
