"""The checkpoint file: a header line, then one line of JSON for each finished batch."""

import base64
import json
import os
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime import notices
from .._runtime.locks import locked
from ..errors import CheckpointError, SweepWarning
from ..version import __version__
from . import legacy
from .identity import Identity, outline, without_texts
from .plan import Plan, is_builtin
from .values import Record

FORMAT = "chaoslib-sweep"
VERSION = 3
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
#: Lines of format version 1 do not name their release, but only this one wrote them.
_FIRST_RELEASE = "0.1.0"


def _pack(value: Any) -> dict[str, Any]:
    array = np.asarray(value)
    data = base64.b64encode(array.tobytes()).decode()
    return {"dtype": array.dtype.str, "shape": array.shape, "base64": data}


def _unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return np.array(value) if isinstance(value, list) else value
    array = np.frombuffer(base64.b64decode(value["base64"]), value["dtype"])
    return array.reshape(value["shape"])[()]


def _encode(records: list[Record], **more: Any) -> bytes:
    batch = {"chaoslib": __version__, "records": [record._asdict() for record in records], **more}
    payload = json.dumps(batch, default=_pack).encode()
    return b"%08x %s\n" % (zlib.crc32(payload), payload)


def _decode(line: bytes) -> dict[str, Any]:
    """Return a line's release and its records, of which a damaged line has none."""
    checksum, _, payload = line.strip().partition(b" ")
    batch = json.loads(payload) if payload and checksum == b"%08x" % zlib.crc32(payload) else []
    if isinstance(batch, list):
        batch = {"chaoslib": _FIRST_RELEASE, "records": batch}
    records = [Record(**fields) for fields in batch["records"]]
    for arrays in (part for record in records for part in (record.values, record.labels or {})):
        arrays.update({name: _unpack(value) for name, value in arrays.items()})
    return batch | {"records": [record for record in records if record.lasting]}


def _is_new(content: bytes) -> bool:
    """Tell an empty file, or one whose sweep was killed before it had written its header."""
    unfinished = b"\n" not in content and b"\r" not in content
    return unfinished and content[: len(_OPENING)] == _OPENING[: len(content)]


def _stamp(path: str) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := os.stat(path)).st_size, status.st_mtime_ns
    return None


def _stored(identity: Identity) -> dict[str, Any]:
    return {"parts": identity.parts, "outside": identity.outside}


class Checkpoint:
    """An append-only file. Opening it checks that it belongs to the sweep, and reads `records`."""

    def __init__(self, path: Any, plan: Plan, keep: tuple[str, ...] | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, got {path!r}")
        self.path = Path(path).expanduser().resolve()
        self.records: dict[int, Record] = {}
        #: The release that computed each stored point.
        self.releases: dict[int, str] = {}
        self._unfinished_line = False
        self._plan = plan
        grid = outline(plan, keep)
        now = Identity.of(plan, self.path)
        try:
            content = self._read()
            if _is_new(content):
                content = self._create(grid | _stored(now))
            first, *lines = content.splitlines()
            self._first_line = first
            header = self._header(first, grid)
            batches = [_decode(line) for line in lines]
            #: The sweep's identity when it first ran, and whenever it had changed that itself.
            self._known = [line for line in (header, *batches) if "parts" in line]
            if "parts" in header and not lines and header["outside"] != now.outside:
                # No point is stored, so nothing depends on what a killed sweep has changed.
                header |= _stored(now)
                self._first_line = json.dumps(header).encode()
                self._write(self._first_line + b"\n", "wb")
            self._compare(header, now)
            for batch in batches:
                self.records |= {record.place: record for record in batch["records"]}
                self.releases |= {record.place: batch["chaoslib"] for record in batch["records"]}
            self._unfinished_line = not content.endswith(b"\n")
            if len(self.records) < len(plan.points):  # Finds out early whether it can be written.
                self._write(b"", "ab")
        except OSError as error:
            raise self._refusal(f"cannot be used: {error.strerror}") from error
        self._at_start = now
        self._stamps = {
            name: _stamp(path) for name, path in now.paths.items() if name in now.outside
        }
        if not self._known:
            self._remember(now)

    def append(self, records: list[Record]) -> None:
        self._note_own_files()
        if lasting := [record for record in records if record.lasting]:
            try:
                self._write(_encode(lasting), "ab")
            except OSError as error:
                raise CheckpointError(
                    f"The checkpoint {self.path} cannot be written: {error.strerror}. It keeps its "
                    "earlier points, so mend that and run the sweep again."
                ) from error

    def _note_own_files(self) -> None:
        """Record the files that change while the sweep runs, such as a log, before a kill can."""
        paths = self._at_start.paths
        if own := [name for name, stamp in self._stamps.items() if _stamp(paths[name]) != stamp]:
            self._remember(replace(self._at_start, outside=dict.fromkeys(own, "changes")))
            self._stamps = {name: self._stamps[name] for name in self._stamps if name not in own}

    def _is_ours(self, file: Any) -> bool:
        """Tell whether the file still starts with this sweep's header."""
        file.seek(0)
        start = file.read(len(self._first_line) + 3).removeprefix(_BYTE_ORDER_MARK)
        return bool(start.startswith(self._first_line))

    def _read(self) -> bytes:
        return (self.path.read_bytes() if self.path.exists() else b"").removeprefix(
            _BYTE_ORDER_MARK
        )

    def _create(self, description: dict[str, Any]) -> bytes:
        """Write the header, unless another sweep gets there first. Return the file's content."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with locked(self.path.with_name(f".{self.path.name}.busy")):
            if _is_new(self._read()):
                header = {"format": FORMAT, "version": VERSION, **description}
                self._write(json.dumps(header).encode() + b"\n", "wb")
            return self._read()

    def _write(self, content: bytes, mode: str) -> None:
        with self.path.open(mode + "+") as file:
            if mode == "ab" and not self._is_ours(file):
                raise self._refusal("was deleted or replaced while this sweep ran")
            file.write(b"\n" * self._unfinished_line + content)
            file.flush()
            os.fsync(file.fileno())
        self._unfinished_line = False

    def _header(self, line: bytes, grid: dict[str, Any]) -> dict[str, Any]:
        try:
            stored = json.loads(line) if line.startswith(_OPENING) else None
        except ValueError:
            stored = None
        if stored is None:
            raise self._refusal("is not a sweep checkpoint, or is no longer UTF-8 text")
        if (version := stored.get("version")) not in range(1, VERSION + 1):
            raise self._refusal(
                f"has format version {version}, and this release knows 1 to {VERSION}: upgrade it"
            )
        pairs = [(name, stored.get(name), value) for name, value in grid.items()]
        self._refuse_changes([pair for pair in pairs if not legacy.same(*pair[1:])])
        return stored

    def _compare(self, header: dict[str, Any], now: Identity) -> None:
        if self._known:
            # An option added since the file was written must still be at its default.
            known = [now.defaults | without_texts(line["parts"]) for line in self._known]
            present = dict.fromkeys(known[0]) | now.parts
            new = [
                name for name, text in present.items() if all(k.get(name) != text for k in known)
            ]
            if new:  # Release 0.3 may have written the file.
                literal = Identity.of(self._plan, self.path, literal=True).parts
                new = [name for name in new if known[0].get(name) != literal.get(name)]
            self._refuse_changes([(name, known[0].get(name), present[name]) for name in new])
            first, *later = (line.get("outside", {}) for line in self._known)
            changed = [
                name
                for name, digest in first.items()
                if digest != now.outside.get(name) and not any(name in own for own in later)
            ]
            if named := [name for name in changed if name.startswith("the ")]:
                raise self._refusal(f"was made before a change in {', '.join(named):.500}")
            self._doubt(
                [name for name in changed if name in now.outside],
                "has points from another version of",
            )
        else:
            self._refuse_changes(legacy.changes(header, self._plan))
            self._doubt(
                legacy.unrecorded(self._plan),
                "is of an older format, which may have missed a change in",
            )
        self._doubt(now.opaque, "cannot identify, and so will miss any change in")

    def _remember(self, now: Identity) -> None:
        with suppress(OSError, CheckpointError):  # A complete file may be read-only.
            self._write(_encode([], **_stored(now)), "ab")

    def close(self) -> None:
        """Accept what the sweep has changed itself, such as a counter, a cache or a log."""
        if not is_builtin(self._plan.function):
            now = Identity.of(self._plan, self.path)
            before = self._at_start
            # What changed before the sweep began stays in doubt.
            outside = {k: v for k, v in now.outside.items() if v != before.outside.get(k, v)}
            if outside or now.parts != before.parts:
                self._remember(replace(now, outside=outside))

    def _refuse_changes(self, changes: list[tuple[str, Any, Any]]) -> None:
        if changes:
            name, before, present = changes[0]
            raise self._refusal(
                f"was made with other parameters: {name} was {before!s:.200}, and is now "
                f"{present!s:.200}"
            )

    def _doubt(self, names: list[str], reason: str) -> None:
        if names:
            notices.warn(
                f"The checkpoint {self.path} {reason}: {', '.join(dict.fromkeys(names)):.500}. If "
                "that affects the results, choose another path.",
                SweepWarning,
            )

    def _refusal(self, reason: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint {self.path} {reason}. Choose another path.")
