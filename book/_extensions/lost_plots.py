"""Warns of a caption whose cell drew no picture, which makes the build fail."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging


def find_lost_plots(app: Sphinx, tree: nodes.document, page: str) -> None:
    source = Path(app.env.doc2path(page)).read_text("utf-8")
    wanted = set(re.findall(r"^ +name: (fig-[\w-]+)$", source, re.MULTILINE))
    figures = [f for f in tree.findall(nodes.figure) if f.next_node(nodes.image)]
    for name in sorted(wanted - {name for figure in figures for name in figure["names"]}):
        logging.getLogger(__name__).warning(f"no picture for {name}", location=page)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", find_lost_plots)
    return {"parallel_read_safe": True}
