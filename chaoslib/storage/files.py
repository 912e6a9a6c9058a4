"""The file around a stored object: its header, its safe replacement, and its diagnosis."""

import io
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from ..errors import StorageError
from ..version import __version__
from . import groups

FORMAT, VERSION = "chaoslib", 1
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class _Draft(io.FileIO):
    """A file that keeps its write errors for later, because HDF5 crashes Python after one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = view = memoryview(data).cast("B")
        try:
            while left and not self.error:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return size or 0


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file, got {type(path).__name__}")
    return Path(path).expanduser()


def save(thing: Any, path: str | os.PathLike[str]) -> None:
    """Write a network, a state, a rule, a result or the table of a sweep to an HDF5 file.

    The file holds arrays and text, and no pickle. An earlier file of that name is replaced only
    once the new one is whole. The book's page on files describes the format.

    Parameters
    ----------
    thing : Network, State, Rule, result or xarray.Dataset
        Or a list or dict of these, in which numbers, strings and arrays may stand too.
    path : path

    Raises
    ------
    StorageError
        If the file cannot be written, as on a full disk.

    Examples
    --------
    >>> import tempfile
    >>> net = cl.Network(50, 1.5, cl.hebbian(0.5), tau=1.5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cl.save({"net": net, "run": cl.simulate(net, 10)}, f"{folder}/run.h5")
    ...     stored = cl.load(f"{folder}/run.h5")
    >>> cl.simulate(stored["net"], 5, x0=stored["run"]).state.t
    15.0
    """
    import h5py

    target = _as_path(path).resolve()
    draft = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.part")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError("it is not a writable file")
        with _Draft(draft, "x+") as stream:
            try:
                with h5py.File(stream, "w", libver=("v110", "v110"), track_order=True) as file:
                    file.attrs.update(format=FORMAT, version=VERSION, chaoslib_version=__version__)
                    groups.write(file, "content", thing)
            finally:
                if stream.error:
                    raise stream.error
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise StorageError(
            f"{path} could not be saved: {error.strerror or error}. Any earlier file is unchanged."
        ) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. A loaded run goes on exactly as the original would.

    Parameters
    ----------
    path : path

    Returns
    -------
    object

    Raises
    ------
    StorageError
        If the file is cut short or damaged, was not written by `save`, or has a newer format.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cl.save(cl.critical_gain(), f"{folder}/onset.h5")
    ...     cl.load(f"{folder}/onset.h5")
    Transition(g=1, q=0, continuous=True)
    """
    import h5py

    with _as_path(path).open("rb") as stream:
        if not _SIGNATURE.startswith(stream.read(len(_SIGNATURE))):
            raise StorageError(f"{path} is not an HDF5 file, so save did not write it.")
        try:
            with h5py.File(stream, "r") as file:
                _check_header(path, dict(file.attrs))
                return groups.read(file["content"], {})
        except StorageError:
            raise
        except (OSError, LookupError, TypeError, ValueError, RuntimeError) as error:
            if isinstance(error, MemoryError):
                raise
            raise StorageError(
                f"{path} is truncated or damaged ({error}). Copy it again from its source."
            ) from error


def _check_header(path: Any, header: dict[str, Any]) -> None:
    if str(header.get("format")) != FORMAT:
        raise StorageError(
            f"{path} is an HDF5 file that save did not write. If it is a table in netCDF, open it "
            "with xarray.load_dataset."
        )
    if header["version"] > VERSION:
        raise StorageError(
            f"{path} has the newer format version {header['version']}, from chaoslib "
            f"{header.get('chaoslib_version')}. This release reads up to {VERSION}: upgrade it."
        )
