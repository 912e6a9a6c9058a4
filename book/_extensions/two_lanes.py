"""Executes the lighter chapters two at a time, on half of the cores each, then the rest.

The lighter ones spend much of their time importing, compiling and drawing, which leaves
all but one core idle. The heavy ones then find their kernels compiled.
"""

import os
from contextlib import ExitStack
from unittest.mock import patch

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.parallel import parallel_available

from chaoslib._runtime.threads import blas_threads

#: These keep every core busy, so they run one after the other.
HEAVY = ("computing", "freezing", "lasting-activity", "lyapunov")
#: These keep nothing from the pages that are read, but do not tell Sphinx so.
STATELESS = (
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
    "sphinx_jupyterbook_latex",
)
LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_held_back: list[str] = []
_thread_limits = ExitStack()


def open_lanes(app: Sphinx, _: BuildEnvironment, pages: list[str]) -> None:
    """Leave only the lighter chapters to Sphinx, which reads them in two processes."""
    light = [page for page in pages if page not in HEAVY and "/" not in page]
    threads = blas_threads() // 2
    # Sphinx reads fewer than six pages in one lane anyway.
    if not (parallel_available and threads and len(light) > 5):
        return
    _held_back[:], pages[:] = sorted(set(pages) - set(light)), light
    for name in STATELESS:
        app.extensions[name].parallel_read_safe = True
    limits = dict.fromkeys(LIMITS, str(threads))
    _thread_limits.enter_context(patch.dict(os.environ, limits))
    app.parallel = 2


def read_the_rest(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Read the heavy chapters and the reference on all cores, for Sphinx to write."""
    _thread_limits.close()
    app.parallel, pages, _held_back[:] = 1, list(_held_back), []
    for page in pages:
        app.emit("env-purge-doc", env, page)
        env.clear_doc(page)
        app.builder.read_doc(page)
    return pages


def setup(app: Sphinx) -> dict[str, bool]:
    # Other extensions must see all pages before the reading, and again after it.
    app.connect("env-before-read-docs", open_lanes, priority=900)
    app.connect("env-updated", read_the_rest, priority=0)
    return {"parallel_read_safe": True}
