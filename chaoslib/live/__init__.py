"""A plastic network that runs in the reader's browser, with no kernel. Needs the `book` extra."""

from importlib.resources import files
from string import Template

from IPython.display import HTML

from ..diagram import Line


def live_network(lines: list[Line]) -> HTML:
    """Return the panel, with the boundaries of `hebbian_lines` on its phase diagram.

    Examples
    --------
    >>> from chaoslib.live import live_network
    >>> "<script>" in live_network([]).data
    True
    """
    curves, legend = "", ""
    for row, line in enumerate(lines):
        dashes = f'stroke-dasharray="{" ".join(str(2 * dash) for dash in line.dashes)}"'
        shown = [(k, g) for k, g in zip(line.k, line.g, strict=True) if k <= 2.6 and g <= 2]
        points = " ".join(f"{k:.3f},{-g:.3f}" for k, g in shown)
        curves += f'<polyline {dashes} points="{points}"/>'
        legend += (
            f'<path {dashes} d="M 40 {138 + 14 * row} h 20"/>'
            f'<text x="63" y="{142 + 14 * row}">{line.label.partition(":")[0]}</text>'
        )
    page, script = (
        files(__name__).joinpath(name).read_text("utf-8") for name in ("panel.html", "network.js")
    )
    return HTML(Template(page).substitute(curves=curves, legend=legend, script=script))
