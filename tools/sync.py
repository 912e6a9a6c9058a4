"""Generates book/notebooks from the book's sources: python -m tools.sync [names] [--overwrite].

The named chapters are executed, by default all. The others keep their outputs and get their text
anew, since a number or a link in it may have changed.
"""

import argparse
import base64
import re
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from tools.notebooks import files
from tools.notebooks.cells import notebook_of, reference_of
from tools.notebooks.outline import Outline
from tools.notebooks.running import code_cells, execute, pictures

#: The README shows the first plot of the introduction.
README_PICTURE = "transition.png"


def stored_files(outline: Outline, name: str) -> list[Path]:
    """Return a page's generated files. A chapter that has moved has one under its old number."""
    if outline.pages[name].is_chapter:
        return sorted(outline.folder.glob(f"[0-9][0-9]-{name}.ipynb"))
    return list(filter(Path.exists, [outline.path(name)]))


def copy_outputs(stored: Any, notebook: Any) -> bool:
    """Give a notebook the stored outputs, if its code is the code that gave them."""

    def code(cell: Any) -> str:  # A plot's number can change with no change of its code.
        return re.sub(r"\A# Draw Plot .*", "", cell.source)

    old, new = code_cells(stored), code_cells(notebook)
    if list(map(code, old)) != list(map(code, new)):
        return False
    for before, after in zip(old, new, strict=True):
        after.outputs = before.outputs
        after.execution_count = before.execution_count
    return True


def refuse_edits(outline: Outline, name: str) -> None:
    for path in filter(files.was_edited, stored_files(outline, name)):
        raise FileExistsError(
            f"{path.name} was edited, and is left as it is. Keep your version under another name, "
            f"or carry the change into book/{name}.md. To discard it, run: "
            f"make sync CHAPTERS={name} OVERWRITE=1"
        )


def sync_notebook(outline: Outline, name: str, run: bool, overwrite: bool) -> None:
    notebook = notebook_of(outline, name)
    stored = stored_files(outline, name)
    if run:
        start = time.perf_counter()
        with TemporaryDirectory() as folder:
            execute(notebook, Path(folder))
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    elif not (stored and copy_outputs(nbformat.read(stored[0], 4), notebook)):
        print(f"{name} has new code, and needs: make sync CHAPTERS={name}")
        return
    if not overwrite:
        refuse_edits(outline, name)  # A reader may have saved it while it ran.
    files.write(outline.path(name), notebook)
    for path in set(stored) - {outline.path(name)}:
        path.unlink()
    if run and name == "intro":
        picture = pictures(*notebook.cells)[0]["image/png"]
        (outline.book / README_PICTURE).write_bytes(base64.b64decode(picture))


def sync(outline: Outline, names: list[str], overwrite: bool = False) -> list[str]:
    """Bring every generated file up to date. Return a message for each one that was edited."""
    refusals = []
    for name, page in outline.pages.items():
        asked = name in names
        try:
            if not (overwrite and asked):
                refuse_edits(outline, name)
            if page.has_cells:
                sync_notebook(outline, name, asked, overwrite and asked)
            else:
                files.write(outline.path(name), reference_of(outline, name))
        except FileExistsError as refusal:
            refusals.append(str(refusal))
    return refusals


def main() -> None:
    outline = Outline()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="pages, as in _toc.yml")
    parser.add_argument("--overwrite", action="store_true", help="discard edits to these pages")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(outline.pages):
        parser.error(f"no page {', '.join(unknown)}. Choose from {', '.join(outline.pages)}")
    if refusals := sync(outline, arguments.names or list(outline.pages), arguments.overwrite):
        raise SystemExit("\n".join(refusals))


if __name__ == "__main__":
    main()
