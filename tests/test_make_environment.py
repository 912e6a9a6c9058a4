"""The Makefile's environment serves the clone that it is in, with the Python that was asked for."""

import shutil
import subprocess
import sys

import pytest

from tools import environment


@pytest.fixture
def prepare(monkeypatch):
    """Prepare a clone with real but empty environments, and tell whether it installed anything."""
    installed, call = [], subprocess.check_call
    monkeypatch.setattr(environment, "install", installed.append)
    monkeypatch.setattr(subprocess, "check_call", lambda venv: call([*venv, "--without-pip"]))

    def run(clone, folder=None, named=False):
        clone.mkdir(exist_ok=True)
        for name in ("pyproject.toml", "requirements.lock"):
            (clone / name).touch()
        monkeypatch.setattr(environment, "ROOT", clone)
        installed.clear()
        environment.prepare(folder or clone / ".venv", named)
        return bool(installed)

    return run


def test_it_installs_once_and_again_after_a_change_of_the_lock(prepare, tmp_path):
    assert prepare(tmp_path)
    assert not prepare(tmp_path, named=True)
    (tmp_path / "requirements.lock").write_text("numpy==2")
    assert prepare(tmp_path)


def test_a_copied_clone_gets_its_own_environment(prepare, tmp_path):
    prepare(tmp_path / "first")
    shutil.copytree(tmp_path / "first", tmp_path / "copy", symlinks=True)
    assert prepare(tmp_path / "copy")
    assert str(tmp_path / "first") not in (tmp_path / "copy/.venv/pyvenv.cfg").read_text()
    assert not prepare(tmp_path / "first")


def test_a_shared_environment_follows_the_clone_and_is_never_cleared(prepare, tmp_path):
    shared = tmp_path / "shared"
    prepare(tmp_path / "first", shared)
    (shared / "mine.txt").touch()
    assert prepare(tmp_path / "second", shared)
    shared.rename(tmp_path / "moved")
    with pytest.raises(SystemExit, match="another folder"):
        prepare(tmp_path / "second", tmp_path / "moved")
    assert (tmp_path / "moved/mine.txt").exists()


def test_a_named_python_replaces_another(prepare, tmp_path, monkeypatch):
    prepare(tmp_path)
    monkeypatch.setattr(environment, "version_of", lambda _: (*sys.version_info[:2], 999))
    assert not prepare(tmp_path)
    assert prepare(tmp_path, named=True)


@pytest.mark.parametrize("version", [(3, 10), (3, 15)])
def test_a_python_that_cannot_install_the_lock_is_refused(version):
    with pytest.raises(SystemExit, match=r"3\.11 to 3\.14"):
        environment.check_version(version)
