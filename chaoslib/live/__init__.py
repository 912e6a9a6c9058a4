"""A plastic network that runs in the reader's browser, with no kernel. Needs the `book` extra."""

import json
from importlib.resources import files
from string import Template

from IPython.display import HTML

from ..diagram import Line, draw_lines
from ..dynamics.network import Network
from ..dynamics.simulation import simulate
from ..plotting import COLORS, inline_image, panels, still_until_trusted, traces


def _picture(lines: list[Line]) -> str:
    """Draw what the panel shows at its start, for readers whose program runs no scripts."""
    left, right = panels(1, 2, ["five currents", "place in the phase diagram"], height=2.6)
    traces(left, simulate(Network(300, 1.5), 100, 0.25, neurons=range(5)), "hebbian")
    draw_lines(right, lines)
    right.plot(0, 1.5, "o", color=COLORS["hebbian"], ms=9)
    right.set(xlim=(-1, 2.6), ylim=(0, 2))
    return inline_image("Five irregular currents, and a dot in the chaotic part of the diagram")


def live_network(lines: list[Line]) -> HTML:
    """Return the panel, with the boundaries of `hebbian_lines` on its phase diagram.

    Examples
    --------
    >>> from chaoslib.live import live_network
    >>> "<script>" in live_network([]).data
    True
    """
    curves = ""
    legend = ""
    for row, line in enumerate(lines):
        dashes = f'stroke-dasharray="{" ".join(str(1.5 * dash) for dash in line.dashes)}"'
        shown = [(k, g) for k, g in zip(line.k, line.g, strict=True) if k <= 2.6 and g <= 2]
        points = " ".join(f"{k:.3f},{-g:.3f}" for k, g in shown)
        curves += f'<polyline {dashes} points="{points}"/>'
        legend += (
            f'<path {dashes} d="M 40 {138 + 14 * row} h 20"/>'
            f'<text x="63" y="{142 + 14 * row}">{line.label}</text>'
        )
    page, script = (
        files(__name__).joinpath(name).read_text("utf-8") for name in ("panel.html", "network.js")
    )
    panel = Template(page).substitute(curves=curves, legend=legend)
    start = f"box.innerHTML = {json.dumps(panel)};\nstartLiveNetwork(box.querySelector('.live'));"
    return HTML(still_until_trusted("live-network", _picture(lines), script + start))
