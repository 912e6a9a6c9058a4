"""The book's pages, and the numbers that the HTML gives to chapters, equations and plots."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jupytext
import yaml

BOOK = Path(__file__).resolve().parents[2] / "book"
EQUATION_LABEL = re.compile(r"^\$\$ \(([\w-]+)\)$", re.MULTILINE)
SECTION_LABEL = re.compile(r"^\(([\w-]+)\)=\n", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    """A chapter, or a page without cells. `number` is zero if the HTML does not number it."""

    name: str
    number: int
    source: Path

    @cached_property
    def is_chapter(self) -> bool:
        return "\nkernelspec:\n" in self.text

    @property
    def file(self) -> str:
        """The name of the generated file, within the folder of notebooks."""
        return f"{self.number:02}-{self.name}.ipynb" if self.is_chapter else f"{self.name}.md"

    @property
    def text(self) -> str:
        return self.source.read_text("utf-8")

    @property
    def title(self) -> str:
        return re.findall(r"^# (.*)", self.text, re.MULTILINE)[0]


@dataclass(frozen=True)
class Target:
    """What a label stands for. A section has no number."""

    page: Page
    number: str = ""


def pages_of(book: Path) -> dict[str, Page]:
    """Return the pages by name, in the order of the table of contents."""
    contents = yaml.safe_load((book / "_toc.yml").read_text("utf-8"))
    numbers = {contents["root"]: 0}
    for part in contents["parts"]:
        for entry in part["chapters"]:
            numbers[entry["file"]] = max(numbers.values()) + 1 if part.get("numbered") else 0
    return {name: Page(name, number, book / f"{name}.md") for name, number in numbers.items()}


def figure_of(cell: Any) -> dict[str, str]:
    """Return the name and the caption of the plot that a cell draws, or nothing."""
    return dict(cell.metadata.get("mystnb", {}).get("figure", {}))


def _numbered(page: Page, labels: list[str]) -> Iterator[tuple[str, Target]]:
    chapter = f"{page.number}." if page.number else ""
    for count, label in enumerate(labels, 1):
        yield label, Target(page, f"{chapter}{count}")


class Outline:
    """The pages of a book, and the targets of its labels."""

    def __init__(self, book: Path = BOOK) -> None:
        self.book = book
        self.folder = book / "notebooks"
        self.pages = pages_of(book)
        self.chapters = [page for page in self.pages.values() if page.is_chapter]
        self.targets: dict[str, Target] = {}
        for page in self.chapters:
            figures = map(figure_of, jupytext.read(page.source).cells)
            self.targets.update(_numbered(page, [figure["name"] for figure in figures if figure]))
            self.targets.update(_numbered(page, EQUATION_LABEL.findall(page.text)))
        for page in self.pages.values():
            self.targets.update(dict.fromkeys(SECTION_LABEL.findall(page.text), Target(page)))

    def path(self, name: str) -> Path:
        """Return where the notebook or the plain copy of a page belongs."""
        return self.folder / self.pages[name].file


CHAPTERS = [name for name, page in pages_of(BOOK).items() if page.is_chapter]
