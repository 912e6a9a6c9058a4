"""Links the first use of each of the glossary's terms in a chapter."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

#: Only running text gets links: no heading, formula, code, output or other link.
_PROSE = (nodes.paragraph, nodes.strong, nodes.emphasis)


@cache
def _terms(book: Path) -> dict[str, re.Pattern[str]]:
    """Return a pattern for each term, longest first, so "mean field" is no "field"."""
    entries = (
        (book / "reference/glossary.md").read_text("utf-8").partition("{glossary}")[2]
    )
    terms = sorted(
        re.findall(r"^[A-Za-z].*", entries, re.MULTILINE), key=len, reverse=True
    )
    return {
        t: re.compile(re.sub("[ -]", r"[\\s-]", t) + "s?", re.IGNORECASE) for t in terms
    }


def _link(text: str, term: str, page: str) -> nodes.Element:
    words = nodes.inline(text, text, classes=["xref", "std", "std-term"])
    target = {"refdomain": "std", "reftype": "term", "reftarget": term, "refdoc": page}
    return addnodes.pending_xref("", words, refexplicit=True, refwarn=True, **target)


def _join_lines(element: Any) -> None:
    """Merge neighbouring texts, or a term that spans two lines would be missed."""
    for place in range(len(element) - 1, 0, -1):
        if all(isinstance(child, nodes.Text) for child in element[place - 1 : place + 1]):
            element[place - 1] = nodes.Text(element[place - 1] + element.pop(place))


def link_first_uses(app: Sphinx, tree: nodes.document) -> None:
    if "/" in (page := app.env.docname):
        return
    terms, linked = _terms(Path(app.srcdir)), set()
    any_term = "|".join(pattern.pattern for pattern in terms.values())
    for element in tree.findall(lambda node: isinstance(node, _PROSE)):
        _join_lines(element)
    for text in list(tree.findall(nodes.Text)):
        if not isinstance(text.parent, _PROSE):
            continue
        pieces: list[nodes.Node] = []
        for place, piece in enumerate(
            re.split(rf"(?i)(?<![\w-])({any_term})(?![\w-])", text)
        ):
            term = (
                next(t for t in terms if terms[t].fullmatch(piece)) if place % 2 else None
            )
            pieces.append(
                _link(piece, term, page)
                if term and term not in linked
                else nodes.Text(piece)
            )
            linked.add(term)
        text.parent.replace(text, pieces)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", link_first_uses)
    return {"parallel_read_safe": True}
