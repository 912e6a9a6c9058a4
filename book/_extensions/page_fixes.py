"""Adjustments to the pages that Jupyter Book writes."""

import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx


def offer_notebook(
    app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any
) -> None:
    """Add a notebook download, which the theme offers only beside a launch button."""
    sources = Path(app.outdir) / "_sources"
    folder = Path(app.srcdir) / "notebooks"
    for notebook in [
        *folder.glob(f"[0-9][0-9]-{page}.ipynb"),
        *folder.glob(f"{page}.ipynb"),
    ]:
        text = notebook.read_text("utf-8")
        sources.mkdir(exist_ok=True)
        (sources / notebook.name).write_text(text, "utf-8")
        # A page on disk may load a script, but no other file: see _static/download.js.
        call = f"saveNotebook({json.dumps(notebook.name)}, {json.dumps(text)});"
        (sources / f"{notebook.name}.js").write_text(call, "utf-8")
        context["ipynb_source"] = notebook.name


def drop_thebe(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Leave out the unused Thebe, whose settings load twice and cause a script error."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", offer_notebook, priority=100)
    app.connect("html-page-context", drop_thebe)
    return {"parallel_read_safe": True}
