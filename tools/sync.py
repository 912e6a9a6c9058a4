"""Syncs each chapter with its notebook and refreshes the outputs: python -m tools.sync [names]."""

import argparse
import base64
import time
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbclient import NotebookClient

from chaoslib.plotting import small_png

BOOK = Path(__file__).resolve().parents[1] / "book"
CHAPTERS = sorted(path.stem for path in BOOK.glob("*.md"))
#: The README shows the first figure of the introduction.
README_PICTURE = BOOK / "transition.png"


def inputs(path: Path) -> list[tuple[str, str, dict[str, Any]]]:
    """Return what the two files of a pair must share."""
    return [
        (cell.cell_type, cell.source, {key: cell.metadata.get(key) for key in ("tags", "mystnb")})
        for cell in jupytext.read(path).cells
    ]


def pictures(notebook: Any) -> list[Any]:
    """Return the data of every output that holds an image."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.data for output in outputs if "image/png" in output.get("data", {})]


def execute(notebook: Any, folder: Path) -> None:
    """Run a notebook in place, with no timestamps in the result."""
    options: dict[str, Any] = {"timeout": 1800, "record_timing": False, "coalesce_streams": True}
    NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()


def sync(name: str) -> None:
    text, paired = BOOK / f"{name}.md", BOOK / f"{name}.ipynb"
    newer = paired.exists() and paired.stat().st_mtime > text.stat().st_mtime
    if newer and inputs(paired) != inputs(text):
        jupytext.write(jupytext.read(paired), text, fmt="md:myst")
    notebook = jupytext.read(text)
    execute(notebook, BOOK)
    # Nothing that varies between runs is stored, so the file changes only if its content does.
    notebook.metadata.pop("language_info", None)
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
    for data in pictures(notebook):
        data["image/png"] = small_png(base64.b64decode(data["image/png"]))
    nbformat.write(notebook, paired)
    if name == "intro":
        README_PICTURE.write_bytes(base64.b64decode(pictures(notebook)[0]["image/png"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"all by default: {', '.join(CHAPTERS)}")
    names = [Path(name).stem for name in parser.parse_args().names] or CHAPTERS
    if unknown := set(names) - set(CHAPTERS):
        parser.error(f"no chapter {', '.join(unknown)}. Choose from {', '.join(CHAPTERS)}")
    for name in names:
        start = time.perf_counter()
        sync(name)
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
