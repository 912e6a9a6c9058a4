"""The file around a stored object: its header, its safe replacement, and its diagnosis."""

import hashlib
import io
import mmap
import os
import secrets
import shutil
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._runtime import interrupt
from ..errors import StorageError
from ..version import __version__
from . import groups
from .kinds import UnknownPartError

FORMAT = "chaoslib"
VERSION = 2
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OTHER_FORMATS = (
    ".csv",
    ".json",
    ".mat",
    ".nc",
    ".npy",
    ".npz",
    ".parquet",
    ".pkl",
    ".txt",
    ".xlsx",
)
_HEAP = b"GCOL\x01\0\0\0"
_SEAL = b"\nchaoslib sha256 "
_SEAL_SIZE = len(_SEAL) + 65


class _Draft(io.FileIO):
    """A file that keeps its write errors for later, because HDF5 crashes Python after one."""

    error: Exception | None = None

    def write(self, data: Any) -> int:
        left = view = memoryview(data).cast("B")
        try:
            while left and not self.error:
                interrupt.poll()
                left = left[super().write(left[: 2**24]) :]
        except (OSError, CancelledError) as error:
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
    once the new one is whole, so Ctrl-C, a kill or a full disk leaves one of the two. The book's
    page on files describes the format.

    Parameters
    ----------
    thing : Network, State, Rule, result, xarray.Dataset or xarray.DataArray
        Or a list or dict of these, in which numbers, strings and arrays may stand too.
    path : path

    Raises
    ------
    StorageError
        If the file cannot be written, as on a full disk.
    TypeError
        If a part of `thing` would not come back equal.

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
    target = _as_path(path).resolve()
    if target.suffix.lower() in _OTHER_FORMATS:
        raise ValueError(
            f"path names a {target.suffix} file, but save writes HDF5: end it in .h5. For another "
            "format use a table's own methods, such as to_netcdf or to_dataframe().to_csv."
        )
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError("it is not a writable file")
        interrupt.shielded(lambda: _replace(target, thing))
    except OSError as error:
        raise StorageError(
            f"{path} could not be saved: {error.strerror or error}. Any earlier file is unchanged."
        ) from error


def _replace(target: Path, thing: Any) -> None:
    """Write a draft beside the target, and give it the target's name once it is whole."""
    import h5py

    draft = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.part")
    try:
        with _Draft(draft, "x+") as stream:
            try:
                with h5py.File(stream, "w", libver=("v110", "v110"), track_order=True) as file:
                    file.attrs.update(format=FORMAT, version=VERSION, chaoslib_version=__version__)
                    groups.write(file, "content", thing)
                stream.write(_seal(stream, stream.seek(0, os.SEEK_END)))
            finally:
                if stream.error:
                    raise stream.error
            os.fsync(stream.fileno())
        with suppress(OSError):  # There is no earlier file, or the file system has no modes.
            shutil.copymode(target, draft)
        interrupt.poll()
        draft.replace(target)
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def _seal(stream: Any, size: int) -> bytes:
    """Return the line that ends a file, from the `size` bytes before it.

    HDF5's own checksums leave out text, and pass a stretch of zeros. Its readers ignore the line.
    """
    digest = hashlib.sha256()
    stream.seek(0)
    while size > 0 and (block := stream.read(min(size, 2**22))):
        interrupt.poll()
        digest.update(block)
        size -= len(block)
    return _SEAL + digest.hexdigest().encode() + b"\n"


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
        If the file is cut short or damaged, was not written by `save`, or needs a later release.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cl.save(cl.critical_gain(), f"{folder}/onset.h5")
    ...     cl.load(f"{folder}/onset.h5")
    Transition(g=1, q=0, continuous=True)
    """
    with _as_path(path).open("rb") as stream:
        if not _SIGNATURE.startswith(stream.read(len(_SIGNATURE))):
            raise StorageError(f"{path} is not an HDF5 file, so save did not write it.")
        try:
            return interrupt.shielded(lambda: _read(path, stream))
        except StorageError:
            raise
        except (OSError, LookupError, TypeError, ValueError, RuntimeError) as error:
            if isinstance(error, MemoryError):
                raise
            raise StorageError(
                f"{path} is truncated or damaged ({error}). Copy it again from its source."
            ) from error


def _read(path: Any, stream: Any) -> Any:
    import h5py

    size = stream.seek(max(stream.seek(0, os.SEEK_END) - _SEAL_SIZE, 0))
    sealed = (ending := stream.read()).startswith(_SEAL)
    if sealed and ending != _seal(stream, size):  # Checked first, since damage can crash HDF5.
        raise ValueError("it does not match its checksum")
    if not sealed and size:
        _check_heaps(stream)
    with h5py.File(stream, "r") as file:
        header = dict(file.attrs)
        _check_header(path, header)
        try:
            content = groups.read(file["content"], {})
        except UnknownPartError as error:
            raise _too_new(path, f"holds {error}", header) from None
    if header["version"] > 1 and not sealed:
        raise ValueError("its checksum is gone, which also happens if another program edits it")
    return content


def _check_heaps(stream: Any) -> None:
    """Refuse a heap of texts with an entry of no length, on which HDF5 would loop for ever."""
    with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = -1
        while (start := data.find(_HEAP, start + 1)) >= 0:
            place, end = start + 16, start + int.from_bytes(data[start + 8 : start + 16], "little")
            while place + 16 <= end:
                length = int.from_bytes(data[place + 8 : place + 16], "little")
                used = any(data[place : place + 2])  # The free space counts its own header.
                step = 16 + length + -length % 8 if used else length
                if not 0 < step <= end - place:
                    raise ValueError("a part of its text is lost")
                place += step


def _check_header(path: Any, header: dict[str, Any]) -> None:
    if str(header.get("format")) != FORMAT:
        raise StorageError(
            f"{path} is an HDF5 file that save did not write. If it is a table in netCDF, open it "
            "with xarray.load_dataset."
        )
    if header["version"] > VERSION:
        raise _too_new(path, f"has the newer format version {header['version']}", header)


def _too_new(path: Any, cause: str, header: dict[str, Any]) -> StorageError:
    return StorageError(
        f"{path} {cause}, which this release ({__version__}) does not know. The file is from "
        f"chaoslib {header.get('chaoslib_version')}: upgrade to open it."
    )
