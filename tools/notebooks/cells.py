"""A chapter as a notebook for its reader: with captions, folded cells and links to the others."""

from collections.abc import Iterator
from textwrap import indent
from typing import Any

import jupytext
import nbformat
from ipykernel.ipkernel import IPythonKernel
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .outline import Outline, draws, figure_of
from .plain import Converter
from .ranges import stated_ranges, with_ranges
from .running import PANEL, code_cells

#: Cells with these tags are folded. One that the HTML removes is still needed to run the rest.
_FOLDED = {"hide-input", "remove-input", "hide-cell", "remove-cell"}
#: The other tags are instructions to the HTML.
_KEPT = {"parameters", "algorithm", "exercise"}
_SOLUTION = "# Check the solution\nfrom chaoslib.reporting import folded\n\nwith folded():"
_SAVING = (
    'To save a plot, run all cells. Then open its cell, put `plt.savefig("plot.pdf")` above '
    "`plt.show()`, and run it again. To save the numbers of a sweep, write "
    '`cl.sweep(cl.solve, None, {"g": [1.2, 1.5]}).to_dataframe().to_csv("sweep.csv")`.'
)
#: JupyterLab writes this into a notebook that it opens, and asks to save it if it differed.
_KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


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
    if draws(cell):
        whole = "the whole figure" if "whole-figure" in tags else PANEL
        metadata["plot"] = figure.get("name", whole)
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
    chapters = plain.outline.figures if plain.page.is_figure else plain.outline.chapters
    place = chapters.index(plain.page)
    neighbours = {"Previous": chapters[:place][-1:], "Next": chapters[place + 1 :][:1]}
    links = [
        f"{side}: {plain.link(page.title, page.name)}"
        for side, pages in neighbours.items()
        for page in pages
    ]
    for name in ("reference/glossary", "reference/notation", "reference/api"):
        links.append(plain.link(plain.outline.pages[name].title, name))
    saving = "" if plain.page.is_figure else f"{_SAVING}\n\n"
    return f"---\n\n{saving}{' · '.join(links)}"


def notebook_of(outline: Outline, name: str) -> nbformat.NotebookNode:
    """Return the notebook of a chapter or a figure, not yet executed."""
    page = outline.pages[name]
    plain = Converter(outline, page)
    source = jupytext.read(page.source)
    if page.number:
        source.cells[0].source = source.cells[0].source.replace("# ", f"# {page.number}. ", 1)
    ranges = stated_ranges("".join(cell.source for cell in code_cells(source)[:1]))
    cells: list[Any] = []
    for place, cell in enumerate(source.cells):
        if cell.cell_type == "code":
            cell.source = with_ranges(cell.source, ranges)
            made = list(_code_cells(cell, plain))
        else:
            made = [new_markdown_cell(plain(cell.source))]
        for new, suffix in zip(made, ("", "-caption"), strict=False):
            new.id = f"cell-{place}{suffix}"  # Links lead to these.
        cells += made
    cells.append(new_markdown_cell(_footer(plain), id="footer"))
    metadata = {"kernelspec": _KERNEL, "language_info": IPythonKernel.language_info}
    return new_notebook(cells=cells, metadata=metadata)


def reference_of(outline: Outline, name: str) -> str:
    """Return a page without cells in plain Markdown."""
    page = outline.pages[name]
    return Converter(outline, page)(page.text)
