"""Compiles the kernels, executes the lighter chapters two at a time, and then the rest.

The lighter ones get half of the cores each, since they spend much of their time on work
that leaves all but one core idle.
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from unittest.mock import patch

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.parallel import parallel_available

from chaoslib._runtime.threads import blas_threads

#: These keep every core busy, so they run one after the other.
HEAVY = ("claims", "computing", "freezing", "lasting-activity", "lyapunov")
#: These are the longest of the others. They go first, so that both lanes end together.
LONG = ("zero-temperature", "replicas", "other-activations", "intro")
#: Each lane compiles its own kernels. In the chapters, both would compile the same ones.
FIRST_CALLS = (
    """cl.solve(1.2, rule, beta=20); cl.iterate_saddle(1.2, rule, 10, max_sweeps=1)
cl.count_fixed_points(2, rule, stable=True); cl.mean_field(2, rule)
cl.freezing_gain(cl.hebbian(2.5))""",
    """for dtype in ("float64", "float32"):
    cl.max_lyapunov(net := cl.Network(300, 2, rule, 1, dtype=dtype), 5, 0)
cl.quasi_potential(net, net.feedback_weights)""",
)
#: These keep nothing from the pages that are read, but do not tell Sphinx so.
STATELESS = (
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
    "sphinx_jupyterbook_latex",
)
LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_held_back: list[str] = []
_lanes = ExitStack()


def _one_by_one(pages: list[str], _: int) -> list[list[str]]:
    return [[page] for page in pages]


def _compile() -> None:
    start = "import chaoslib as cl; rule = cl.hebbian(1)\n"
    jobs = [subprocess.Popen([sys.executable, "-c", start + c]) for c in FIRST_CALLS]
    if any([job.wait() for job in jobs]):
        raise RuntimeError("chaoslib failed at its first calls: see the traceback above")


def open_lanes(app: Sphinx, _: BuildEnvironment, pages: list[str]) -> None:
    """Leave only the lighter chapters to Sphinx, which reads them in two processes."""
    light = [page for page in pages if page not in HEAVY and "/" not in page]
    threads = blas_threads() // 2
    # Sphinx reads fewer than six pages in one lane anyway.
    if not (parallel_available and threads and len(light) > 5):
        return
    # Sphinx starts the first two pages at once, and takes the others from the end.
    light.sort(key=lambda page: (*LONG, page).index(page))
    _held_back[:], pages[:] = sorted(set(pages) - set(light)), light[:2] + light[:1:-1]
    for name in STATELESS:
        app.extensions[name].parallel_read_safe = True
    limits = dict.fromkeys(LIMITS, str(threads))
    _lanes.enter_context(patch.dict(os.environ, limits))
    _lanes.enter_context(patch("sphinx.builders.make_chunks", _one_by_one))
    _compile()
    app.parallel = 2


def read_the_rest(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Read the heavy chapters and the reference on all cores, for Sphinx to write."""
    _lanes.close()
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
