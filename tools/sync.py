"""Syncs each chapter with its notebook and refreshes the outputs: python -m tools.sync [names]."""

import argparse
import base64
import hashlib
import json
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


def checksum(path: Path) -> str:
    return hashlib.sha256(json.dumps(inputs(path), sort_keys=True).encode()).hexdigest()[:16]


def edited_file(text: Path, paired: Path) -> Path:
    """Return the file that has changed since the last sync, which the notebook remembers."""
    if not paired.exists() or checksum(paired) == checksum(text):
        return text
    last = nbformat.read(paired, as_version=4).metadata.get("synced")
    if last not in (checksum(text), checksum(paired)):
        raise SystemExit(
            f"{text.name} and {paired.name} were both edited, and neither was touched now. Carry "
            f"what you want to keep into {text.name}, delete {paired.name}, and sync again."
        )
    return paired if last == checksum(text) else text


def replace(path: Path, content: str) -> None:
    """Write a file whole or not at all."""
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(content.rstrip("\n") + "\n", encoding="utf-8", newline="\n")
    draft.replace(path)


def sync(name: str) -> None:
    text, paired = BOOK / f"{name}.md", BOOK / f"{name}.ipynb"
    source = edited_file(text, paired)
    before = {path: checksum(path) for path in (text, paired) if path.exists()}
    content = text.read_text("utf-8")
    if source == paired:
        content = jupytext.writes(jupytext.read(paired), fmt="md:myst")
    notebook = jupytext.reads(content, fmt="md:myst")
    # Neither file is written unless the run succeeds, so a mended typo is still the only edit.
    execute(notebook, BOOK)
    # An edit of a source text meanwhile is safe: it will differ from `synced`, and win next time.
    for path in before.keys() - ({text} if source == text else set()):
        if checksum(path) != before[path]:
            raise SystemExit(
                f"{path.name} was edited while it ran, and is left as it is. Sync again."
            )
    if source == paired:
        replace(text, content)
    synced = checksum(text) if source == paired else before[text]
    # Nothing that varies between runs is stored, so the file changes only if its content does.
    notebook.metadata.pop("language_info", None)
    notebook.metadata["synced"] = synced
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
    for data in pictures(notebook):
        data["image/png"] = small_png(base64.b64decode(data["image/png"]))
    replace(paired, nbformat.writes(notebook))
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
