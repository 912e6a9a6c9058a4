"""Runs ruff on the chapters' code cells: python -m tools.lint_chapters [--fix]."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import jupytext
import nbformat

from tools.notebooks.outline import BOOK, NOTEBOOKS


def ruff(folder: Path, *arguments: str) -> int:
    settings = ["--no-cache", "--config", str(BOOK / "ruff.toml")]
    return subprocess.call([sys.executable, "-m", "ruff", *arguments, *settings], cwd=folder)


def write_back(name: str, folder: Path) -> None:
    """Put the cells that ruff has changed into the chapter, and leave the rest of its text."""
    source = BOOK / f"{name}.md"
    text = source.read_text("utf-8")
    fixed = nbformat.read(folder / f"{name}.ipynb", 4)
    for old, new in zip(jupytext.read(source).cells, fixed.cells, strict=True):
        text = text.replace(f"\n{old.source}\n```", f"\n{new.source}\n```")
    source.write_text(text, "utf-8", newline="\n")


def main(fix: bool) -> int:
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in NOTEBOOKS:
            nbformat.write(jupytext.read(BOOK / f"{name}.md"), folder / f"{name}.ipynb")
        if not fix:
            return ruff(folder, "check") | ruff(folder, "format", "--diff")
        failed = ruff(folder, "format") | ruff(folder, "check", "--fix")
        for name in NOTEBOOKS:
            write_back(name, folder)
        return failed


if __name__ == "__main__":
    sys.exit(main("--fix" in sys.argv[1:]))
