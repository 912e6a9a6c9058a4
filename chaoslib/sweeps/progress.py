"""The progress bar of a sweep, shown only if a person is watching."""

import sys
import threading
from typing import Any


def _watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return sys.stderr is not None and sys.stderr.isatty()
    # A front end offers the kernel a keyboard. Programs that execute notebooks do not.
    return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def progress_bar(show: bool | None, done: int, total: int) -> Any:
    """Return a text bar, which needs no widgets in a notebook."""
    from tqdm import tqdm

    class Bar(tqdm):
        """Has a plain lock. The default one would fix the start method of `multiprocessing`."""

        _lock = threading.RLock()
        monitor_interval = 0  # Otherwise every sweep would leave a thread behind.

    hidden = not (_watched() if show is None else show)
    return Bar(total=total, initial=done, unit="point", miniters=1, disable=hidden)
