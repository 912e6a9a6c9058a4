"""Numba's cache of compiled kernels, made safe for several processes and for a full disk."""

import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from .locks import locked

#: Files of another state of the source are removed once they are this many seconds old.
_STALE_AFTER = 3600.0


class SafeCache(FunctionCache):
    """The cache only saves time, so none of its failures may stop a calculation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # A damaged file can raise anything while it is unpickled.
            with suppress(Exception):
                self.flush()
            return None
        # The index is written before the code. If the disk fills up in between, it can point to an
        # older file, with the code for other types.
        return found if found and found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        # Unlocked, two processes can give one file name to the code of two signatures.
        folder = Path(self.cache_path)
        with suppress(Exception), locked(folder / "numba.busy"):
            super().save_overload(sig, data)
            self._remove_stale(folder)

    def _remove_stale(self, folder: Path) -> None:
        name, _, fingerprint = self._py_func.__qualname__.split(".")[-1].rpartition("_")
        others = re.compile(rf".*\.{re.escape(name)}_(?!{fingerprint})[0-9a-f]{{8}}-.*\.nb[ic]")
        module = self._py_func.__module__.rpartition(".")[2]
        for path in folder.glob(f"{module}.*"):
            if others.fullmatch(path.name) and time.time() - path.stat().st_mtime > _STALE_AFTER:
                path.unlink()
