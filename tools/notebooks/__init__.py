"""Turns the book's MyST sources into notebooks and pages of plain Markdown."""
