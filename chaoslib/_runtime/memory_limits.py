"""The memory that Linux control groups leave to this process, as in a container or under Slurm."""

from collections.abc import Iterator
from pathlib import Path

#: For versions 2 and 1: the folder, the files of the limit and of the use, and the prefix of the
#: statistics of cached files, which the kernel reclaims whether they are active or not.
_LAYOUTS = {
    "": ("", "memory.max", "memory.current", ""),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def _room(folder: Path, limit: str, usage: str, prefix: str) -> int:
    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
    statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return room + sum(
        int(statistics.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive")
    )


def rooms(root: Path = Path("/")) -> Iterator[int]:
    """Yield the free bytes under the limit of this process's group, and of each group above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in lines):
        for mount, *files in (_LAYOUTS[c] for c in controllers.split(",") if c in _LAYOUTS):
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                try:
                    yield _room(root / "sys/fs/cgroup" / mount / folder, *files)
                except (OSError, ValueError):  # No such group here, or its limit is "max".
                    continue
