"""What a chapter needs in order to run as a notebook or a script. Needs the `book` extra."""

from typing import Any

import matplotlib

from ..sweeps.progress import kernel_shell
from .cell_bars import counted, watch_cells
from .parameters import ParameterError, Range, count, function, number, numbers, read_parameters

__all__ = ["ParameterError", "count", "counted", "function", "number", "numbers", "set_up"]

_NOTEBOOK_BACKENDS = ("inline", "ipympl", "widget")


def set_up(values: dict[str, Any], /, **ranges: Range) -> None:
    """Check and tidy a chapter's parameters, and prepare the kernel if there is one.

    A value outside its range gets a warning. In a kernel, plots go into the notebook whatever
    ``MPLBACKEND`` says, and a slow cell gets a progress bar while a person is watching.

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
    shell = kernel_shell()
    if shell is not None:
        if not any(name in matplotlib.get_backend() for name in _NOTEBOOK_BACKENDS):
            shell.run_line_magic("matplotlib", "inline")
        watch_cells(shell)
    read_parameters(values, ranges)
