"""The checkpoint file: a header line, then one line of JSON for each finished batch."""

import base64
import json
import os
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CheckpointError
from ..version import __version__
from .identity import describe, identity
from .plan import Plan
from .values import Record

FORMAT, VERSION = "chaoslib-sweep", 2
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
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


def _encode(records: list[Record]) -> bytes:
    batch = {"chaoslib": __version__, "records": [record._asdict() for record in records]}
    payload = json.dumps(batch, default=_pack).encode()
    return b"%08x %s\n" % (zlib.crc32(payload), payload)


def _decode(line: bytes) -> tuple[str, list[Record]]:
    """Return the release that wrote a line and its records, or none if the line is damaged."""
    checksum, _, payload = line.strip().partition(b" ")
    if not payload or checksum != b"%08x" % zlib.crc32(payload):
        return "", []
    batch = json.loads(payload)
    if isinstance(batch, list):
        batch = {"chaoslib": _FIRST_RELEASE, "records": batch}
    records = [Record(**fields) for fields in batch["records"]]
    for arrays in (part for record in records for part in (record.values, record.labels or {})):
        arrays.update({name: _unpack(value) for name, value in arrays.items()})
    return batch["chaoslib"], [record for record in records if record.lasting]


def _is_new(content: bytes) -> bool:
    """Tell an empty file, or one whose sweep was killed before it had written its header."""
    return b"\n" not in content and content[: len(_OPENING)] == _OPENING[: len(content)]


class Checkpoint:
    """An append-only file. Opening it checks that it belongs to the sweep, and reads `records`."""

    def __init__(self, path: Any, plan: Plan, keep: tuple[str, ...] | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, got {path!r}")
        self.path = Path(path).expanduser().resolve()
        self.records: dict[int, Record] = {}
        #: The release that computed each stored point.
        self.releases: dict[int, str] = {}
        try:
            if _is_new(content := self._read()):
                content = self._create(identity(plan, keep, VERSION))
            first, *lines = content.splitlines()
            self._compare(first, plan, keep)
            for release, records in map(_decode, lines):
                self.records |= {record.place: record for record in records}
                self.releases |= {record.place: release for record in records}
            if len(self.records) < len(plan.points):  # Finds out early whether it can be written.
                self._write(b"" if content.endswith(b"\n") else b"\n", "ab")
        except OSError as error:
            raise self._refusal(f"cannot be used: {error.strerror}") from error

    def append(self, records: list[Record]) -> None:
        if lasting := [record for record in records if record.lasting]:
            self._write(_encode(lasting), "ab")

    def _read(self) -> bytes:
        return (self.path.read_bytes() if self.path.exists() else b"").removeprefix(b"\xef\xbb\xbf")

    def _create(self, description: dict[str, Any]) -> bytes:
        """Write the header, unless another sweep gets there first. Return the file's content."""
        from filelock import FileLock

        self.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path.with_name(f".{self.path.name}.lock")):
            if _is_new(self._read()):
                header = {"format": FORMAT, "version": VERSION, **description}
                self._write(json.dumps(header).encode() + b"\n", "wb")
            return self._read()

    def _write(self, content: bytes, mode: str) -> None:
        with self.path.open(mode) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def _compare(self, line: bytes, plan: Plan, keep: tuple[str, ...] | None) -> None:
        try:
            stored = json.loads(line) if line.startswith(_OPENING) else None
        except ValueError:
            stored = None
        if stored is None:
            raise self._refusal("is not a sweep checkpoint, or is no longer UTF-8 text")
        if (version := stored.get("version")) not in range(1, VERSION + 1):
            raise self._refusal(
                f"has format version {version}, and this release knows 1 to {VERSION}"
            )
        now = identity(plan, keep, version)
        # An option added since the file was written must still be at its default.
        defaults = {name: describe(value, version) for name, value in plan.defaults.items()}
        for before, present in (
            (stored, now),
            (defaults | stored.get("settings", {}), now["settings"]),
        ):
            for name, value in present.items():
                if value is not now["settings"] and not _same(before.get(name), value):
                    raise self._refusal(
                        f"was made with other parameters: {name} was {before.get(name)!s:.200}, "
                        f"and is now {value!s:.200}"
                    )

    def _refusal(self, reason: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint {self.path} {reason}. Choose another path.")


def _same(stored: Any, present: Any) -> bool:
    # As text, NaN equals itself. A ufunc is described by its name only in newer NumPy.
    first, second = (re.sub(r"<ufunc '(\w+)'>", r"\1", json.dumps(v)) for v in (stored, present))
    return bool(stored == present) or first == second
