"""A bar under each slow cell of a chapter. It is labelled by the comment that opens the cell."""

import html
import json
import threading
import time
from collections.abc import Collection, Iterator
from contextvars import copy_context
from typing import Any, TypeVar

from IPython.display import DisplayHandle, display

from ..sweeps.progress import cell_has_bar, open_bars, progress_bar, watched

Item = TypeVar("Item")
#: Seconds before a bar appears, and between its updates.
_DELAY = 2.0
_INTERVAL = 0.5
#: "Run All" jumps to the end of a notebook. So the bar is repeated in a corner of the window, until
#: its updates cease, and a cell that fails brings itself into view.
_IN_A_CORNER = """<script>{
const box = (window.chaoslibBar ??= document.createElement("div"));
box.className = "cell-bar";
box.style.cssText = `position: fixed; right: 2em; bottom: 3em; z-index: 1000; padding: 0.5em;
  border: 1px solid; font: 13px sans-serif; color: black; background: white`;
box.innerHTML = %s;
document.body.append(box);
clearTimeout(box.timer);
box.timer = setTimeout(() => box.remove(), 2000);
}</script>"""
_INTO_VIEW = 'setTimeout(() => element.scrollIntoView({block: "center"}), 500)'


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
    for count in open_bars[:1]:
        level = f'value="{count.n}" max="{count.total}"'
        status = f"{count.n} of {count.total}, {status}"
    text = f"{label} ({status})"
    bar = f"<progress {level}></progress> {html.escape(text)}"
    return {"text/plain": text, "text/html": bar + _IN_A_CORNER % json.dumps(bar)}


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

    def stop(self, result: Any) -> None:
        cell_has_bar.clear()
        self._finished.set()
        if self._thread is not None:
            self._thread.join()
        if result is not None and not result.success and watched():
            display({"application/javascript": _INTO_VIEW, "text/plain": ""}, raw=True)


_bar = _CellBar()


def watch_cells(shell: Any) -> None:
    """Give each later cell a bar. A second call changes nothing."""
    shell.events.register("pre_run_cell", _bar.start)
    shell.events.register("post_run_cell", _bar.stop)
