"""Citations by name and year, and the list of references."""

from functools import cache
from pathlib import Path

from pybtex.database import BibliographyData, Person, parse_file
from pybtex.plugin import find_plugin
from pybtex.richtext import Text


@cache
def _entries(book: Path) -> BibliographyData:
    return parse_file(book / "references.bib")


def _surname(person: Person) -> str:
    name = " ".join(person.prelast_names + person.last_names)
    return str(Text.from_latex(name).render_as("text"))


def authors_and_year(book: Path, key: str) -> tuple[str, str]:
    entry = _entries(book).entries[key]
    names = [_surname(person) for person in entry.persons["author"]]
    authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    return authors, entry.fields["year"]


def bibliography(book: Path) -> str:
    style = find_plugin("pybtex.style.formatting", "plain")()
    entries = style.format_bibliography(_entries(book))
    lines = (entry.text.render_as("markdown") for entry in entries)
    return "\n".join(f"- {' '.join(line.split())}" for line in lines)
