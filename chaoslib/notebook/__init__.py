"""What a chapter needs in order to run as a notebook or a script. Needs the `book` extra."""

import io
import sys
import time
from typing import Any

import matplotlib
from matplotlib_inline.backend_inline import set_matplotlib_formats

from ..sweeps.progress import kernel_shell, watched
from .cell_bars import counted, watch_cells
from .figure_files import save_figure
from .parameters import ParameterError, Range, count, function, number, numbers, read_parameters

__all__ = [
    "ParameterError",
    "count",
    "counted",
    "function",
    "number",
    "numbers",
    "save_figure",
    "set_up",
]

_NOTEBOOK_BACKENDS = ("inline", "ipympl", "widget")


def set_up(values: dict[str, Any], /, **ranges: Range) -> None:
    """Check and tidy a chapter's parameters, and prepare the kernel if there is one.

    A value outside its range gets a warning. Your own settings of Matplotlib are put aside. In a
    kernel, plots go into the notebook whatever ``MPLBACKEND`` says, and a slow cell gets a progress
    bar while a person is watching.

    Parameters
    ----------
    values : dict
        The chapter's variables, ``globals()``. Each parameter is replaced by its tidy form.
    **ranges
        What each parameter may be: a `number`, `numbers`, a `count` or a `function`.

    Raises
    ------
    ParameterError
        If a parameter is missing or makes no sense.

    Examples
    --------
    >>> from chaoslib.notebook import count, numbers, set_up
    >>> values = {"n": 1e3, "strengths": 1.2}
    >>> set_up(values, n=count(500, 5000), strengths=numbers(-1, 1.7))
    >>> values
    {'n': 1000, 'strengths': [1.2]}
    """
    matplotlib.rcdefaults()
    if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows, redirected output has no τ.
        sys.stdout.reconfigure(errors="backslashreplace")
    shell = kernel_shell()
    if shell is not None:
        if not any(name in matplotlib.get_backend() for name in _NOTEBOOK_BACKENDS):
            shell.run_line_magic("matplotlib", "inline")
        # The style lays a figure out itself. Trimming it would draw it once more.
        set_matplotlib_formats("png", bbox_inches=None)
        watch_cells(shell)
    try:
        read_parameters(values, ranges)
    except ParameterError:
        # After an error the kernel drops the cells that wait. In a warm kernel, those of "Run All"
        # may still be on their way. ipykernel 7 ignores its own `stop_on_error_timeout`.
        if shell is not None and watched():
            time.sleep(2)
        raise
