"""Runs in a chapter's kernel, and attaches a PDF and a CSV to each figure."""

import base64
import io
from typing import Any

from matplotlib.figure import Figure
from plot_numbers import numbers_of


def pdf_of(figure: Figure) -> bytes:
    """Lay the figure out once, as its usual picture would, and draw the PDF."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine("none")
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", dpi=200)
    return pdf.getvalue()


def attachments(figure: Figure) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return no further picture, and the files as metadata of the usual one."""
    contents = {"pdf": pdf_of(figure)}
    try:
        table = numbers_of(figure)
    except ValueError as problem:
        return {}, {"files": {}, "problem": str(problem)}
    if not table.empty:
        contents["csv"] = table.to_csv(index=False, float_format="%.7g").encode()
    encoded = {kind: base64.b64encode(data).decode() for kind, data in contents.items()}
    return {}, {"files": encoded}


def load_ipython_extension(shell: Any) -> None:
    shell.display_formatter.mimebundle_formatter.for_type(Figure, attachments)
