"""A chapter as a notebook for its reader: with captions, folded cells and links to the others."""

import re
from collections.abc import Iterator
from textwrap import indent
from typing import Any

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .outline import Outline, figure_of
from .plain import Converter

#: Cells with these tags are folded. One that the HTML removes is still needed to run the rest.
_FOLDED = {"hide-input", "remove-input", "hide-cell", "remove-cell"}
#: The other tags are instructions to the HTML.
_KEPT = {"parameters", "algorithm", "exercise"}
_SOLUTION = "# Check the solution\nfrom chaoslib.reporting import folded\n\nwith folded():"


def _with_notebook_names(code: str, outline: Outline) -> str:
    """Make the links that a cell writes lead to notebooks."""
    files = {f"{page.name}.md": page.file for page in outline.chapters}
    return re.sub(r'(?<=")[\w-]+\.md(?=")', lambda name: files.get(name[0], name[0]), code)


def _code_cells(cell: Any, plain: Converter) -> Iterator[Any]:
    """Yield a code cell, and its caption if it has one. A folded cell shows its first line."""
    tags = set(cell.metadata.get("tags", []))
    code = _with_notebook_names(cell.source, plain.outline)
    metadata: dict[str, Any] = {}
    caption = None
    if figure := figure_of(cell):
        plot = f"Plot {plain.outline.targets[figure['name']].number}"
        code = f"# Draw {plot}\n{code}"
        caption = new_markdown_cell(f"**{plot}.** {plain(figure['caption'])}")
        metadata["plot"] = figure["name"]
    if "hide-cell" in tags:
        # JupyterLab unfolds an output whenever its cell runs, so the output folds itself.
        code = f"{_SOLUTION}\n{indent(code, '    ')}"
    if tags & _FOLDED and "parameters" not in tags:
        metadata["jupyter"] = {"source_hidden": True}
    if tags & _KEPT:
        metadata["tags"] = sorted(tags & _KEPT)
    yield new_code_cell(code, metadata=metadata)
    if caption:
        yield caption


def _footer(plain: Converter) -> str:
    chapters = plain.outline.chapters
    place = chapters.index(plain.page)
    neighbours = {"Previous": chapters[:place][-1:], "Next": chapters[place + 1 :][:1]}
    links = [
        f"{side}: {plain.link(page.title, page.name)}"
        for side, pages in neighbours.items()
        for page in pages
    ]
    for name in ("reference/glossary", "reference/notation", "reference/api"):
        links.append(plain.link(plain.outline.pages[name].title, name))
    return f"---\n\n{' · '.join(links)}"


def notebook_of(outline: Outline, name: str) -> nbformat.NotebookNode:
    """Return the notebook of a chapter, not yet executed."""
    page = outline.pages[name]
    plain = Converter(outline, page)
    source = jupytext.read(page.source)
    if page.number:
        source.cells[0].source = source.cells[0].source.replace("# ", f"# {page.number}. ", 1)
    cells: list[Any] = []
    for cell in source.cells:
        if cell.cell_type == "code":
            cells += _code_cells(cell, plain)
        else:
            cells.append(new_markdown_cell(plain(cell.source)))
    cells.append(new_markdown_cell(_footer(plain)))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    metadata = {"kernelspec": source.metadata.kernelspec, "language_info": {"name": "python"}}
    return new_notebook(cells=cells, metadata=metadata)


def reference_of(outline: Outline, name: str) -> str:
    """Return a reference page in plain Markdown."""
    page = outline.pages[name]
    return Converter(outline, page)(page.text)
