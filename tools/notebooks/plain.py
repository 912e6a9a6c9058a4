"""MyST text as plain Markdown with dollar maths, which needs no extension to be read."""

import posixpath
import re
from textwrap import dedent

from .api import documented
from .citations import authors_and_year, bibliography
from .outline import EQUATION_LABEL, SECTION_LABEL, Outline, Page

_DIRECTIVE = re.compile(r"^(```|:::)\{([\w-]+)\} *(.*)\n((?::\w+:.*\n)*)((?s:.*?))^\1$", re.M)
_ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")
_LINK = re.compile(r"\[([^\]\[]*)\]\(([\w./-]+)\.md\)")
#: What may not be left in a generated text: a role, a directive, a label or an empty link.
LEFTOVER = re.compile(r"\{[a-z:]+\}`|^(```|:::)\{|^\([\w-]+\)=|^\$\$ \(|\[\]\(|:math:", re.M)


class Converter:
    """Converts the texts of one page. Whatever it does not know raises a `ValueError`."""

    def __init__(self, outline: Outline, page: Page) -> None:
        self.outline = outline
        self.page = page

    def __call__(self, text: str) -> str:
        # Links go first, since the later steps write links of their own.
        text = _LINK.sub(self._page_link, text)
        text = _DIRECTIVE.sub(self._directive, text)
        text = self.roles(text)
        text = EQUATION_LABEL.sub(self._tag, text)
        text = SECTION_LABEL.sub("", text)
        if left := LEFTOVER.search(text):
            raise ValueError(f"{self.page.name}.md: cannot convert {text[left.start() :][:40]!r}")
        return text

    def roles(self, text: str) -> str:
        """Convert the roles alone, as in the text that a cell writes."""
        return _ROLE.sub(self._role, text)

    def link(self, words: str, name: str, place: str = "") -> str:
        """Link to a file. JupyterLab finds the `place` in it, and other programs open its top."""
        if name == self.page.name and not place:
            return words
        here = posixpath.dirname(self.page.file) or "."
        return f"[{words}]({posixpath.relpath(self.outline.pages[name].file, here)}{place})"

    def _page_link(self, link: re.Match[str]) -> str:
        name = posixpath.normpath(posixpath.join(posixpath.dirname(self.page.name), link[2]))
        return self.link(link[1] or self.outline.pages[name].title, name)

    def _tag(self, label: re.Match[str]) -> str:
        return f"\\tag{{{self.outline.targets[label[1]].number}}}\n$$"

    def _directive(self, block: re.Match[str]) -> str:
        _, kind, title, options, body = block.groups()
        if kind == "dropdown" or (kind == "admonition" and "dropdown" in options):
            if "$" in title:
                raise ValueError(f"{self.page.name}.md: a fold's title cannot show maths: {title}")
            return f"<details>\n<summary><b>{title}</b></summary>\n\n{body.strip()}\n\n</details>"
        if kind == "glossary":
            entries = (entry.split("\n", 1) for entry in body.strip().split("\n\n"))
            return "\n\n".join(f"**{term}.** {dedent(meaning)}" for term, meaning in entries)
        if kind == "bibliography":
            return bibliography(self.outline.book)
        if kind == "eval-rst":
            return documented(body)
        if kind == "raw":  # This is for the web page alone.
            return ""
        return block[0]

    def _role(self, role: re.Match[str]) -> str:
        kind, content = role.groups()
        words, _, label = content.removesuffix(">").rpartition(" <")
        if kind in ("eq", "numref", "ref"):
            target = self.outline.targets[label]
            default = {"eq": f"({target.number})", "numref": f"Plot {target.number}"}
            words = words or default[kind]
            if target.page == self.page and kind != "ref":  # Its number is enough to find it.
                return words
            place = f"#cell-id=cell-{target.cell}" if target.page.has_cells else ""
            return self.link(words, target.page.name, place)
        if kind in ("cite:t", "cite:p"):
            authors, year = authors_and_year(self.outline.book, label)
            if kind == "cite:t":
                return self.link(f"{authors} ({year})", "reference/bibliography")
            return f"({self.link(f'{authors}, {year}', 'reference/bibliography')})"
        if kind == "term":
            return self.link(words or label, "reference/glossary")
        if kind == "func":
            name = label.removeprefix("chaoslib.")
            return self.link(f"`{name.rpartition('.')[2]}`", "reference/api", f"#{name}")
        return role[0]
