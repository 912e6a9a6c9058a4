"""Compiles the kernels, and then executes the chapters two at a time.

Each gets half of the cores, since every chapter spends part of its time on work that
leaves all but one core idle.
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

#: The longest chapters go first, so that both lanes end together.
LONG = ["figure-5", "figure-6", "freezing", "slow-synapses", "figure-1"]
LONG += ["zero-temperature", "lasting-activity", "symmetry-breaking", "own-rule"]
LONG += ["intro", "counting", "replicas", "computing", "random-networks", "claims"]
LONG += ["lyapunov", "other-activations", "figure-3", "quasi-potential", "own-network"]
#: Each lane compiles its own kernels. In the chapters, both would compile the same ones.
FIRST_CALLS = (
    """cl.solve(1.2, rule, beta=20); cl.iterate_saddle(1.2, rule, 10, max_sweeps=1)
cl.count_fixed_points(2, rule, stable=True); cl.mean_field(2, rule)
cl.freezing_gain(cl.hebbian(2.5)); cl.landscape(0.5, 1, c=1)""",
    """for dtype in ("float64", "float32"):
    cl.max_lyapunov(net := cl.Network(300, 2, rule, 1, dtype=dtype), 5, 0)
cl.quasi_potential(net, net.feedback_weights)
cl.force(cl.Network(9, 1, cl.feedback(1), dtype=dtype), [0, 1])""",
)
#: These keep nothing from the pages that are read, but do not tell Sphinx so.
STATELESS = (
    "sphinx-mathjax-offline",
    "sphinx_multitoc_numbering",
    "sphinx_jupyterbook_latex",
)
LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_lanes = ExitStack()


def _one_by_one(pages: list[str], _: int) -> list[list[str]]:
    return [[page] for page in pages]


def _compile() -> None:
    start = "import chaoslib as cl; rule = cl.hebbian(1)\n"
    jobs = [subprocess.Popen([sys.executable, "-c", start + c]) for c in FIRST_CALLS]
    if any([job.wait() for job in jobs]):
        raise RuntimeError("chaoslib failed at its first calls: see the traceback above")


def open_lanes(app: Sphinx, _: BuildEnvironment, pages: list[str]) -> None:
    """Make Sphinx read the pages in two processes, with the reference last."""
    threads = blas_threads() // 2
    # Sphinx reads fewer than six pages in one lane anyway.
    if not (parallel_available and threads and len(pages) > 5):
        return
    pages.sort(key=lambda page: ("/" in page, (*LONG, page).index(page)))
    # Sphinx starts the first two pages at once, and takes the others from the end.
    pages[2:] = pages[:1:-1]
    for name in STATELESS:
        app.extensions[name].parallel_read_safe = True
    limits = dict.fromkeys(LIMITS, str(threads))
    _lanes.enter_context(patch.dict(os.environ, limits))
    _lanes.enter_context(patch("sphinx.builders.make_chunks", _one_by_one))
    _compile()
    app.parallel = 2


def close_lanes(app: Sphinx, _: BuildEnvironment) -> None:
    """Write the pages in one process."""
    _lanes.close()
    app.parallel = 1


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("env-before-read-docs", open_lanes, priority=900)
    app.connect("env-updated", close_lanes, priority=0)
    return {"parallel_read_safe": True}
