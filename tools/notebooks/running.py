"""Executes a notebook, and reads its outputs."""

import base64
from pathlib import Path
from typing import Any

from nbclient import NotebookClient

from chaoslib.plotting import small_png


def code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(*cells: Any) -> list[Any]:
    """Return the data of every output of these cells that holds an image."""
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [output.data for output in outputs if "image/png" in output.get("data", {})]


def execute(notebook: Any, folder: Path) -> None:
    """Run a notebook in place. Store small images, and nothing that varies between runs."""
    options: dict[str, Any] = {"timeout": 1800, "record_timing": False, "coalesce_streams": True}
    NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    notebook.metadata["language_info"] = {"name": "python"}
    lost = [c.metadata.plot for c in notebook.cells if "plot" in c.metadata and not pictures(c)]
    if lost:
        raise RuntimeError(f"No picture came out for {', '.join(lost)}. End with plt.show().")
    for data in pictures(*notebook.cells):
        data["image/png"] = small_png(base64.b64decode(data["image/png"]))
