"""The checkpoint file: a header line, then one line of JSON for each finished batch."""

import dataclasses
import hashlib
import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..dynamics.state import State
from ..errors import CheckpointError
from .batch import Record
from .plan import Plan, is_builtin, plain

FORMAT, VERSION = "chaoslib-sweep", 1
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()


def _digest(array: Any) -> str:
    array = np.ascontiguousarray(array, "<f8")
    return f"array {array.shape} {hashlib.sha256(array.data).hexdigest()[:32]}"


def _describe(value: Any) -> Any:
    """Reduce a setting to JSON that changes when the setting does."""
    value = plain(getattr(value, "state", value))
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return _digest(value)
    if hasattr(value, "indptr"):  # A sparse matrix.
        return [_digest(part) for part in (value.data, value.indices, value.indptr)]
    if isinstance(value, State):
        return [value.t, _digest(value.x), _describe(value.synapses)]
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if f.name != "labels"]
        return {name: _describe(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {str(key): _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if hasattr(value, "func"):  # functools.partial
        return _describe([value.func, value.args, value.keywords])
    return getattr(value, "__qualname__", repr(value))


def _identity(plan: Plan, keep: tuple[str, ...] | None) -> dict[str, Any]:
    rules = [(point.rule.kappa, point.rule.delta, point.rule.h) for point in plan.points]
    return {
        "function": plan.name if is_builtin(plan.function) else _describe(plan.function),
        "over": [[name, values] for name, values in plan.axes.items()],
        "rule": _digest(rules),
        "keep": None if keep is None else sorted(keep),
        "settings": {name: _describe(value) for name, value in plan.settings.items()},
    }


def _encode(records: list[Record]) -> bytes:
    payload = json.dumps([r._asdict() for r in records], default=np.ndarray.tolist).encode()
    return b"%08x %s\n" % (zlib.crc32(payload), payload)


def _decode(line: bytes) -> list[Record]:
    """Return the records of a line, or none if it is damaged or unfinished."""
    checksum, _, payload = line.strip().partition(b" ")
    if not payload or checksum != b"%08x" % zlib.crc32(payload):
        return []
    records = [Record(**fields) for fields in json.loads(payload)]
    for record in records:
        record.values.update({name: np.array(record.values[name]) for name in record.axes})
    return records


class Checkpoint:
    """An append-only file. Opening it checks that it belongs to the sweep, and reads `records`."""

    def __init__(self, path: Any, plan: Plan, keep: tuple[str, ...] | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, got {path!r}")
        self.path = Path(path).expanduser()
        header = {"format": FORMAT, "version": VERSION, **_identity(plan, keep)}
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            first, newline, rest = content.removeprefix(b"\xef\xbb\xbf").partition(b"\n")
            if not newline and first[: len(_OPENING)] == _OPENING[: len(first)]:
                # The file is new, or the sweep was killed before it had written its header.
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._write(json.dumps(header).encode() + b"\n", "wb")
            else:
                self._compare(first, header, plan)
                self._write(b"" if content.endswith(b"\n") else b"\n", "ab")
        except OSError as error:
            raise self._refusal(f"cannot be used: {error.strerror}") from error
        self.records = [record for line in rest.splitlines() for record in _decode(line)]

    def append(self, records: list[Record]) -> None:
        self._write(_encode(records), "ab")

    def _write(self, content: bytes, mode: str) -> None:
        with self.path.open(mode) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def _compare(self, line: bytes, header: dict[str, Any], plan: Plan) -> None:
        try:
            stored = json.loads(line) if line.startswith(_OPENING) else None
        except ValueError:
            stored = None
        if stored is None:
            raise self._refusal("is not a sweep checkpoint, or is no longer UTF-8 text")
        if stored.get("version") != VERSION:
            raise self._refusal(f"has format version {stored.get('version')}, not {VERSION}")
        # An option added since the file was written must still be at its default.
        defaults = {name: _describe(value) for name, value in plan.defaults.items()}
        before = stored | defaults | stored.get("settings", {})
        for name, value in (header | header["settings"]).items():
            if name != "settings" and before.get(name) != value:
                raise self._refusal(
                    f"was made with other parameters: {name} was {before.get(name)!s:.200}, "
                    f"and is now {value!s:.200}"
                )

    def _refusal(self, reason: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint {self.path} {reason}. Choose another path.")
