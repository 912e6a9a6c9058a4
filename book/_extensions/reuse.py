"""The directive `reuse`, which shows on one page what a cell of a chapter has put out.

Its arguments are the chapter, and the name of the cell's plot or one of its tags.
"""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective


class Placeholder(nodes.General, nodes.Element):
    """Stands for the output until every chapter has run."""


class Reuse(SphinxDirective):
    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        return [Placeholder(chapter=self.arguments[0], name=self.arguments[1])]


def _output(chapter: nodes.document, name: str) -> nodes.Element:
    for cell in chapter.findall(nodes.container):
        metadata = cell.get("cell_metadata", {})
        plot = metadata.get("mystnb", {}).get("figure", {}).get("name")
        if name in (plot, *metadata.get("tags", [])):
            return cell.children[-1]
    raise ValueError(f"{chapter['source']} has no cell with the plot or the tag {name}")


class FillPlaceholders(SphinxPostTransform):
    default_priority = 1  # The copy must pass through the steps that resolve outputs.

    def run(self, **_: Any) -> None:
        for place in list(self.document.findall(Placeholder)):
            output = _output(self.env.get_doctree(place["chapter"]), place["name"])
            place.replace_self(self._moved(output.deepcopy()))

    def _moved(self, output: nodes.Element) -> nodes.Element:
        for link in list(output.findall(addnodes.pending_xref)):
            link["refdoc"] = self.env.docname
            if link["reftype"] == "term":  # This page has its own links to the glossary.
                link.replace_self(nodes.Text(link.astext()))
        for figure in output.findall(nodes.figure):
            # Only its own chapter gives a plot a number, and a legend has none.
            caption = figure.pop(figure.first_child_matching_class(nodes.caption))
            figure.next_node(nodes.legend).insert(0, nodes.paragraph("", "", *caption))
            figure["ids"] = []
        return nodes.container("", output, classes=["cell", "reused"])


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("reuse", Reuse)
    app.add_post_transform(FillPlaceholders)
    return {"parallel_read_safe": True}
