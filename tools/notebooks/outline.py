"""The book's pages, and the numbers that the HTML gives to chapters, equations and plots."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import yaml
from nbformat.v4 import new_markdown_cell

BOOK = Path(__file__).resolve().parents[2] / "book"
EQUATION_LABEL = re.compile(r"^\$\$ \(([\w-]+)\)$", re.MULTILINE)
SECTION_LABEL = re.compile(r"^\(([\w-]+)\)=\n", re.MULTILINE)


@dataclass(frozen=True)
class Page:
    """A page of the book. `number` is zero if the HTML does not number it."""

    name: str
    number: int
    source: Path

    @cached_property
    def has_cells(self) -> bool:
        return "\nkernelspec:\n" in self.text

    @property
    def is_figure(self) -> bool:
        return self.name.startswith("figure-")

    @property
    def is_chapter(self) -> bool:
        return self.has_cells and not self.is_figure

    @property
    def file(self) -> str:
        """The name of the generated file, within the folder of notebooks."""
        prefix = f"{self.number:02}-" if self.is_chapter else ""
        return f"{prefix}{self.name}.{'ipynb' if self.has_cells else 'md'}"

    @property
    def text(self) -> str:
        return self.source.read_text("utf-8")

    @property
    def title(self) -> str:
        return re.findall(r"^# (.*)", self.text, re.MULTILINE)[0]


@dataclass(frozen=True)
class Target:
    """What a label stands for, and the place of its cell. A section has no number."""

    page: Page
    cell: int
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


def draws(cell: Any) -> bool:
    """Tell whether a cell draws a picture. A panel of a figure has alt text, but no caption."""
    return bool({"figure", "image"} & set(cell.metadata.get("mystnb", {})))


def _targets(page: Page) -> Iterator[tuple[str, Target]]:
    chapter = f"{page.number}." if page.number else ""
    plots, equations = count(1), count(1)
    cells = jupytext.read(page.source).cells if page.has_cells else [new_markdown_cell(page.text)]
    for place, cell in enumerate(cells):
        if figure := figure_of(cell):
            yield figure["name"], Target(page, place, f"{chapter}{next(plots)}")
        for label in EQUATION_LABEL.findall(cell.source):
            yield label, Target(page, place, f"{chapter}{next(equations)}")
        for label in SECTION_LABEL.findall(cell.source):
            yield label, Target(page, place)


class Outline:
    """The pages of a book, and the targets of its labels."""

    def __init__(self, book: Path = BOOK) -> None:
        self.book = book
        self.folder = book / "notebooks"
        self.pages = pages_of(book)
        self.notebooks = [page for page in self.pages.values() if page.has_cells]
        self.chapters = [page for page in self.notebooks if page.is_chapter]
        self.figures = [page for page in self.notebooks if page.is_figure]
        self.targets = dict(pair for page in self.pages.values() for pair in _targets(page))

    def path(self, name: str) -> Path:
        """Return where the notebook or the plain copy of a page belongs."""
        return self.folder / self.pages[name].file


NOTEBOOKS = [name for name, page in pages_of(BOOK).items() if page.has_cells]
FIGURES = [name for name, page in pages_of(BOOK).items() if page.is_figure]
CHAPTERS = [name for name in NOTEBOOKS if name not in FIGURES]
