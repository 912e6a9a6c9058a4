"""Offers every plot as a PDF and its numbers as CSV, from links beside its caption.

The kernels make the files, with `plot_attachments`. A plot whose numbers lack a name
gives a warning, which makes the build fail.
"""

import base64
import json
import os
from functools import partialmethod
from pathlib import Path
from typing import Any

from docutils import nodes
from nbclient import NotebookClient
from sphinx.application import Sphinx
from sphinx.util import logging

FOLDER = "plots"


def _attached(app: Sphinx, page: str) -> dict[str, dict[str, Any]]:
    """Return the metadata of each plot that a page has drawn, by the name of the plot."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    cells = json.loads(executed.read_text("utf-8"))["cells"] if executed.exists() else []
    return {
        cell["metadata"]["mystnb"]["figure"]["name"]: output["metadata"]
        for cell in cells
        for output in cell.get("outputs", [])
        if "files" in output.get("metadata", {})
        and "figure" in cell["metadata"]["mystnb"]
    }


def write_files(app: Sphinx, tree: nodes.document) -> None:
    page, folder = app.env.docname, Path(app.outdir) / FOLDER
    figures = {name: f for f in tree.findall(nodes.figure) for name in f["names"]}
    for name, attached in _attached(app, page).items():
        if problem := attached.get("problem"):
            logging.getLogger(__name__).warning(f"{name}: {problem}", location=page)
        folder.mkdir(parents=True, exist_ok=True)
        links = []
        for kind, data in sorted(attached["files"].items(), reverse=True):
            (folder / f"{name}.{kind}").write_bytes(base64.b64decode(data))
            links.append(f'<a href="{FOLDER}/{name}.{kind}" download>{kind.upper()}</a>')
        html = f'<p class="plot-files">Download: {" · ".join(links)}</p>'
        figures[name] += nodes.legend("", nodes.raw("", html, format="html"))


def setup(app: Sphinx) -> dict[str, bool]:
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    arguments = ["--ext=plot_attachments"]
    start = partialmethod(NotebookClient.__init__, extra_arguments=arguments)
    NotebookClient.__init__ = start  # type: ignore
    app.connect("doctree-read", write_files)
    return {"parallel_read_safe": True}
