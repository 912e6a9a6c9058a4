"""Executes a notebook, and reads its outputs."""

import base64
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from chaoslib.plotting import small_png

#: What a cell draws if it computes one panel of a figure, and so is too costly to run twice.
PANEL = "a panel"


def code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(*cells: Any) -> list[Any]:
    """Return the data of every output of these cells that holds an image."""
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [output.data for output in outputs if "image/png" in output.get("data", {})]


def execute(notebook: Any, folder: Path) -> None:
    """Run a notebook in place. Store small images, and nothing that varies between runs.

    Each plot's cell then runs once more, as it does when a reader saves it, and must draw the same.
    """
    plots = [cell for cell in notebook.cells if "plot" in cell.metadata]
    again = [new_code_cell(cell.source) for cell in plots if cell.metadata.plot != PANEL]
    whole = new_notebook(cells=notebook.cells + again)
    options: dict[str, Any] = {"timeout": 1800, "record_timing": False, "coalesce_streams": True}
    NotebookClient(whole, resources={"metadata": {"path": folder}}, **options).execute()
    notebook.cells, again = whole.cells[: len(notebook.cells)], whole.cells[len(notebook.cells) :]
    plots = [cell for cell in notebook.cells if "plot" in cell.metadata]
    if lost := [cell.metadata.plot for cell in plots if not pictures(cell)]:
        raise RuntimeError(f"No picture came out for {', '.join(lost)}. End with plt.show().")
    for first, second in zip([c for c in plots if c.metadata.plot != PANEL], again, strict=True):
        if pictures(first) != pictures(second):
            raise RuntimeError(
                f"After all cells have run, {first.metadata.plot} comes out differently. A later "
                f"cell has changed a variable that this one reads:\n{first.source}"
            )
    for data in pictures(*notebook.cells):
        data["image/png"] = small_png(base64.b64decode(data["image/png"]))
