"""Offers every plot as a PDF and its numbers as CSV, from links beside its caption.

The notebook of one of the paper's figures writes its own files. For a chapter, the kernel
makes them, with `plot_attachments`. A plot whose numbers lack a name gives a warning,
which makes the build fail.
"""

import base64
import json
import os
from pathlib import Path
from typing import Any

from docutils import nodes
from nbclient import NotebookClient
from sphinx.application import Sphinx
from sphinx.util import logging

FOLDER = "plots"
_start = NotebookClient.__init__


def _start_with_attachments(
    client: NotebookClient, nb: Any, *args: Any, **kw: Any
) -> None:
    if any("figure" in cell.metadata.get("mystnb", {}) for cell in nb.cells):
        kw["extra_arguments"] = ["--ext=plot_attachments"]
    _start(client, nb, *args, **kw)


def _attached(app: Sphinx, page: str) -> dict[str, dict[str, Any]]:
    """Return the metadata of each plot that a page has drawn, by the name of the plot."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    cells = json.loads(executed.read_text("utf-8"))["cells"] if executed.exists() else []
    return {
        figure["name"]: output["metadata"]
        for cell in cells
        if "name" in (figure := cell["metadata"].get("mystnb", {}).get("figure", {}))
        for output in cell.get("outputs", [])
        if "files" in output.get("metadata", {})
    }


def _offer(app: Sphinx, name: str, files: dict[str, bytes]) -> nodes.raw:
    """Put the files of a plot into the site, and return the links to them."""
    folder = Path(app.outdir) / FOLDER
    folder.mkdir(parents=True, exist_ok=True)
    for kind, content in files.items():
        (folder / f"{name}.{kind}").write_bytes(content)
    links = (f'<a href="{FOLDER}/{name}.{k}" download>{k.upper()}</a>' for k in files)
    html = f'<p class="plot-files">Download: {" · ".join(links)}</p>'
    return nodes.raw("", html, format="html")


def write_files(app: Sphinx, tree: nodes.document) -> None:
    page = app.env.docname
    figures = {name: f for f in tree.findall(nodes.figure) for name in f["names"]}
    for name, attached in _attached(app, page).items():
        if problem := attached.get("problem"):
            logging.getLogger(__name__).warning(f"{name}: {problem}", location=page)
        files = {kind: base64.b64decode(data) for kind, data in attached["files"].items()}
        figures[name] += nodes.legend("", _offer(app, name, files))
    for cell in tree.findall(nodes.container):
        if "tag_whole-figure" in cell["classes"]:
            saved = Path(app.srcdir) / "results" / page
            files = {
                k: saved.with_suffix(f".{k}").read_bytes() for k in ("pdf", "png", "csv")
            }
            cell += _offer(app, page, files)


def setup(app: Sphinx) -> dict[str, bool]:
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    NotebookClient.__init__ = _start_with_attachments  # type: ignore
    app.connect("doctree-read", write_files)
    return {"parallel_read_safe": True}
