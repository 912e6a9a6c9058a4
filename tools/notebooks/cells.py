"""A chapter as a notebook for its reader: with captions, folded cells and links to the others."""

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
_SAVING = (
    'To save a plot, open its cell and put `plt.savefig("plot.pdf")` above `plt.show()`. '
    'To save the numbers of a sweep, use `table["q"].to_dataframe().to_csv("q.csv")`.'
)


def _code_cells(cell: Any, plain: Converter) -> Iterator[Any]:
    """Yield a code cell, and its caption if it has one. A folded cell shows its first line."""
    tags = set(cell.metadata.get("tags", []))
    code = plain.roles(cell.source)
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
    return f"---\n\n{_SAVING}\n\n{' · '.join(links)}"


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
    """Return a page without cells in plain Markdown."""
    page = outline.pages[name]
    return Converter(outline, page)(page.text)
