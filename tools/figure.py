"""Runs the notebook of one of the paper's figures in the terminal: python -m tools.figure N."""

import sys
import time
import warnings
from typing import Any

import matplotlib
import nbformat

from tools.notebooks.outline import Outline
from tools.notebooks.running import code_cells


def main(number: str) -> None:
    outline = Outline()
    figures = {page.name.removeprefix("figure-"): page for page in outline.figures}
    if number not in figures:
        given = f"The paper has no Figure {number}." if number else "Which figure?"
        raise SystemExit(f"{given} Give N from 1 to {len(figures)}, as in: make figure N=1")
    path = outline.path(figures[number].name)
    cells = code_cells(nbformat.read(path, 4))
    print(f"Running {path}. The first run also compiles, for up to half a minute.")
    matplotlib.use("agg")
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    start = time.perf_counter()
    variables: dict[str, Any] = {"__name__": "__main__"}
    for place, cell in enumerate(cells, 1):
        label = cell.source.partition("\n")[0].removeprefix("# ")
        print(f"[{place}/{len(cells)}, {time.perf_counter() - start:.0f} s] {label}", flush=True)
        exec(compile(cell.source, f"{path.name}, cell {place}", "exec"), variables)


if __name__ == "__main__":
    main(" ".join(sys.argv[1:]))
