"""Executes the lighter chapters two at a time, each on half of the cores.

They spend much of their time importing and drawing, which leaves all but one core idle.
"""

import os

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.parallel import parallel_available

from chaoslib._runtime.threads import blas_threads

#: These keep every core busy, so they run first, one after the other.
HEAVY = ("computing", "lasting-activity", "lyapunov")
#: These keep nothing from the pages that are read, but do not tell Sphinx so.
STATELESS = (
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
    "sphinx_jupyterbook_latex",
)
LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def share_cores(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Read the heavy chapters and the reference, and leave the rest to two lanes."""
    light = [page for page in pages if page not in HEAVY and "/" not in page]
    threads = blas_threads() // 2
    # Sphinx reads fewer than six pages in one lane anyway.
    if not (parallel_available and threads and len(light) > 5):
        return
    for page in sorted(set(pages) - set(light)):
        app.emit("env-purge-doc", env, page)
        env.clear_doc(page)
        app.builder.read_doc(page)
    pages[:] = light
    for name in STATELESS:
        app.extensions[name].parallel_read_safe = True
    os.environ.update(dict.fromkeys(LIMITS, str(threads)))
    app.parallel = 2


def write_in_one_lane(app: Sphinx, _: BuildEnvironment) -> None:
    app.parallel = 1


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("env-before-read-docs", share_cores, priority=900)
    app.connect("env-updated", write_in_one_lane)
    return {"parallel_read_safe": True}
