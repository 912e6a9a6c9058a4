"""What a page shows of another chapter, taken from that chapter's stored notebook."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jupytext
import nbformat

from .outline import Outline, Page, figure_of
from .running import code_cells, pictures

#: Where the plain pages find their pictures, within the folder of notebooks.
PICTURES = "figures"


def reused_cell(outline: Outline, chapter: str, name: str) -> tuple[Any, Any]:
    """Return the source and the executed form of the cell that has this plot or tag."""
    sources = code_cells(jupytext.read(outline.pages[chapter].source))
    executed = code_cells(nbformat.read(outline.path(chapter), 4))
    for source, cell in zip(sources, executed, strict=True):
        if name in (figure_of(source).get("name"), *source.metadata.get("tags", [])):
            return source, cell
    raise ValueError(f"{chapter}.md has no cell with the plot or the tag {name}")


def reused_pictures(outline: Outline, page: Page) -> Iterator[tuple[Path, bytes]]:
    """Yield the file and the content of each picture that a page reuses."""
    for chapter, name in re.findall(r"^```\{reuse\} (\S+) (\S+)$", page.text, re.MULTILINE):
        for data in pictures(reused_cell(outline, chapter, name)[1]):
            yield outline.folder / PICTURES / f"{name}.png", base64.b64decode(data["image/png"])
