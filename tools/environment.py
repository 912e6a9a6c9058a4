"""Sets up the environment of the Makefile: python tools/environment.py VENV [--named].

This runs before anything is installed, so it needs only the standard library. It returns at once
if the environment already serves this clone. `--named` says that the user chose the Python.
"""

from __future__ import annotations

import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
#: The locked h5py has no wheel for a later Python.
OLDEST, NEWEST = (3, 11), (3, 14)
#: Where POSIX, a Windows venv and a Windows conda environment keep their Python.
PLACES = ("bin/python", "Scripts/python.exe", "python.exe")


def python_of(folder: Path) -> Path | None:
    return next((folder / place for place in PLACES if (folder / place).exists()), None)


def check_version(version: tuple[int, ...]) -> None:
    if not OLDEST <= version[:2] <= NEWEST:
        raise SystemExit(
            f"Python 3.{OLDEST[1]} to 3.{NEWEST[1]} is needed, and this is {version[0]}."
            f"{version[1]}. Name another one, as in: make book PYTHON=python3.12"
        )


def version_of(python: Path) -> tuple[int, ...]:
    code = "import sys; print(*sys.version_info[:3])"
    return tuple(map(int, subprocess.check_output([python, "-c", code]).split()))


def was_moved(folder: Path) -> bool:
    """Tell whether a virtual environment was made in another place, which its scripts still use."""
    settings = folder / "pyvenv.cfg"
    if not settings.exists():
        return False
    lines = settings.read_text("utf-8").splitlines()
    commands = [line for line in lines if line.startswith("command = ")]
    names = (str(folder.absolute()), str(folder.resolve()))
    return any(not command.endswith(names) for command in commands)


def reason_to_replace(folder: Path, named: bool) -> str | None:
    python = python_of(folder)
    if python is None:
        return "has no Python"
    if was_moved(folder):
        return "was made in another folder"
    if named and version_of(python) != sys.version_info[:3]:
        return "has another Python than the one that you named"
    return None


def create(folder: Path, reason: str) -> None:
    """Make the environment anew. Only an empty folder, or a venv in this clone, is overwritten."""
    check_version(sys.version_info[:2])
    if folder.exists() and any(folder.iterdir()):
        if ROOT not in folder.resolve().parents or not (folder / "pyvenv.cfg").exists():
            raise SystemExit(f"{folder} {reason}. Name a new folder, as in: make book VENV=.venv2")
        print(f"{folder} {reason}, so it is made anew.", flush=True)
    subprocess.check_call([sys.executable, "-m", "venv", "--clear", folder.absolute()])


def install(python: Path) -> None:
    pip: list[Path | str] = [python, "-m", "pip", "install", "--quiet", "--no-deps"]
    print("Installing the locked packages, which takes about two minutes.", flush=True)
    subprocess.check_call([*pip, "-r", ROOT / "requirements.lock"])
    subprocess.check_call([*pip, "-e", ROOT])


def prepare(folder: Path, named: bool) -> None:
    reason = reason_to_replace(folder, named)
    if reason:
        create(folder, reason)
    # The package is installed by its path, so another clone has to install it again.
    files = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "requirements.lock").read_bytes()
    wanted = f"{ROOT}\n{hashlib.sha256(files).hexdigest()}\n"
    stamp = folder / ".installed"
    if stamp.exists() and stamp.read_text("utf-8") == wanted:
        return
    python = python_of(folder)
    assert python is not None
    check_version(version_of(python))
    install(python)
    stamp.write_text(wanted, "utf-8")


if __name__ == "__main__":
    prepare(Path(sys.argv[1]), "--named" in sys.argv[2:])
