"""Pictures inside HTML, which a notebook shows until it may run a script."""

import html
import io

import matplotlib.pyplot as plt

from .plotting import small_png


def inline_image(alt: str) -> str:
    """Close the current figure, and return it as an HTML image."""
    png = io.BytesIO()
    plt.savefig(png, format="png", dpi=100)
    plt.close()
    source = f"data:image/png;base64,{small_png(png.getvalue())}"
    return f'<img alt="{html.escape(alt)}" style="max-width:100%" src="{source}">'


def still_until_trusted(kind: str, image: str, script: str) -> str:
    """Return a picture, and a script that replaces the content of its `box` where scripts run."""
    script = script.replace("</", "<\\/")
    return (
        f'<div class="{kind} still">{image}<p><em>This is only a picture, because scripts do not '
        "run here. To bring it to life, run the notebook in JupyterLab, or open it with "
        "<code>make lab</code>.</em></p></div>"
        f'<script>document.querySelectorAll(".{kind}.still").forEach((box) => {{\n'
        "if (document.currentScript && box.nextSibling !== document.currentScript) return;\n"
        # On any key, JupyterLab would move the focus from a slider to its cell.
        "box.onkeydown = (event) => event.stopPropagation();\n"
        f'box.classList.remove("still");\n{script}\n}});</script>'
    )
