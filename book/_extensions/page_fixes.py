"""Two adjustments to the pages that Jupyter Book writes."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx


def offer_notebook(
    app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any
) -> None:
    """Add a notebook download, which the theme offers only beside a launch button."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    if executed.exists():
        sources = Path(app.outdir) / "_sources"
        sources.mkdir(exist_ok=True)
        shutil.copy(executed, sources)
        context["ipynb_source"] = executed.name


def drop_thebe(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Leave out the unused Thebe, whose settings load twice and cause a script error."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", offer_notebook, priority=100)
    app.connect("html-page-context", drop_thebe)
    return {"parallel_read_safe": True}
