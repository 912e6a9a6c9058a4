"""The progress bar of a sweep, shown only if a person is watching."""

import io
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: The bars that are counting, the outermost first.
open_bars: list[Any] = []
#: Set while a chapter's cell has a bar of its own, which then shows the count.
cell_has_bar = threading.Event()


def kernel_shell() -> Any:
    """Return the IPython shell if this process is the kernel of a notebook, and otherwise None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def watched() -> bool:
    shell = kernel_shell()
    if shell is None:
        return sys.stderr is not None and sys.stderr.isatty()
    # A front end offers the kernel a keyboard. Programs that execute notebooks do not.
    return bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin"))


@contextmanager
def progress_bar(show: bool | None, done: int, total: int, label: str) -> Iterator[Any]:
    """Open a text bar, which needs no widgets in a notebook."""
    from tqdm import tqdm

    class Bar(tqdm):
        """Has a plain lock. The default one would fix the start method of `multiprocessing`."""

        _lock = threading.RLock()
        monitor_interval = 0  # Otherwise every sweep would leave a thread behind.

    stream = sys.stderr if kernel_shell() is None else sys.stdout  # Notebooks paint stderr red.
    if show is None and cell_has_bar.is_set():
        stream = io.StringIO()
    hidden = not (watched() if show is None else show)
    count = {"total": total, "initial": done, "unit": "point", "miniters": 1}
    with Bar(desc=label, file=stream, disable=hidden, **count) as bar:
        open_bars.append(bar)
        try:
            yield bar
        finally:
            open_bars[:] = [other for other in open_bars if other is not bar]
