"""A bar under each slow cell of a chapter. It is labelled by the comment that opens the cell."""

import html
import threading
import time
from collections.abc import Collection, Iterator
from contextvars import copy_context
from typing import Any, TypeVar

from IPython.display import DisplayHandle

from ..sweeps.progress import cell_has_bar, open_bars, progress_bar, watched

Item = TypeVar("Item")
#: Seconds before a bar appears, and between its updates.
_DELAY = 2.0
_INTERVAL = 0.5


def counted(items: Collection[Item]) -> Iterator[Item]:
    """Yield the items, and advance the progress bar after each, as a sweep does.

    Examples
    --------
    >>> from chaoslib.notebook import counted
    >>> list(counted([0.5, 1.5]))
    [0.5, 1.5]
    """
    with progress_bar(None, 0, len(items), "") as bar:
        for item in items:
            yield item
            bar.update()


def _content(label: str, seconds: float) -> dict[str, str]:
    """Describe the bar. It moves to and fro while nothing is counting."""
    level = ""
    status = f"{seconds:.0f} s"
    for bar in open_bars[:1]:
        level = f'value="{bar.n}" max="{bar.total}"'
        status = f"{bar.n} of {bar.total}, {status}"
    text = f"{label} ({status})"
    return {
        "text/plain": text,
        "text/html": f"<progress {level}></progress> {html.escape(text)}",
    }


class _CellBar:
    def __init__(self) -> None:
        self._finished = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, cell: Any) -> None:
        if not watched():
            return
        first_line = cell.raw_cell.partition("\n")[0]
        label = first_line.strip("# .") if first_line.startswith("#") else "Compute"
        open_bars.clear()  # An interrupted loop may have left its count behind.
        cell_has_bar.set()
        self._finished.clear()
        # The context tells the kernel under which cell the bar belongs.
        self._thread = threading.Thread(target=copy_context().run, args=(self._draw, label))
        self._thread.start()

    def _draw(self, label: str) -> None:
        start = time.monotonic()
        if self._finished.wait(_DELAY):
            return
        handle = DisplayHandle()
        handle.display(_content(label, time.monotonic() - start), raw=True)
        while not self._finished.wait(_INTERVAL):
            handle.update(_content(label, time.monotonic() - start), raw=True)
        handle.update({"text/html": "", "text/plain": ""}, raw=True)

    def stop(self, _: Any) -> None:
        cell_has_bar.clear()
        self._finished.set()
        if self._thread is not None:
            self._thread.join()


_bar = _CellBar()


def watch_cells(shell: Any) -> None:
    """Give each later cell a bar. A second call changes nothing."""
    shell.events.register("pre_run_cell", _bar.start)
    shell.events.register("post_run_cell", _bar.stop)
