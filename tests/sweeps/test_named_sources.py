"""A checkpoint notices a change in the files, variables and modules that a sweep names."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import chaoslib as cl
from tests.support import ROOT

GRID = {"g": [1, 2, 3]}
KEY = "a secret key"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("SCALE", "2")
    for name in ("scale.txt", "other.txt"):
        Path(name).write_text("2")
    Path("scale_helper.py").write_text("scale = 2")
    importlib.invalidate_caches()
    yield
    sys.modules.pop("scale_helper", None)


def from_file(g):
    return g * float(Path("scale.txt").read_text())


def from_variable(g):
    return g * float(os.environ["SCALE"])


def from_module(g):
    return g * importlib.import_module("scale_helper").scale


def from_swept(path):
    return float(Path(path).read_text())


@pytest.mark.filterwarnings("ignore::chaoslib.SweepWarning")
@pytest.mark.parametrize(
    ("function", "grid", "name"),
    [
        (from_file, GRID, "scale.txt"),
        (from_variable, GRID, "SCALE"),
        (from_module, GRID, "scale_helper"),
        (from_swept, {"path": ["other.txt", "scale.txt"]}, "scale.txt"),
    ],
)
def test_a_change_is_refused(function, grid, name, monkeypatch):
    for _ in range(2):
        cl.sweep(function, None, grid, checkpoint="run")
    before = Path("run").read_bytes()
    monkeypatch.setenv("SCALE", "3")
    Path("scale.txt").write_text("3")
    Path("scale_helper.py").write_text("scale = 3")
    with pytest.raises(cl.CheckpointError, match=name):
        cl.sweep(function, None, grid, checkpoint="run")
    assert Path("run").read_bytes() == before


@pytest.mark.parametrize("fatal", [1, 3])
def test_a_killed_sweep_that_keeps_a_log_and_uses_a_distribution_resumes(fatal):
    script = f"""
import os, sys, chaoslib as cl
from scipy.stats import norm
def logged(g):
    with open("other.txt", "a") as log:
        log.write(str(g))
    if g == {fatal} and os.path.exists("dir") and not os.rmdir("dir"):
        os._exit(9)
    return norm.cdf(g)
cl.sweep(logged, None, {GRID}, checkpoint="run")
"""
    os.mkdir("dir")
    options = {"env": os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)}}
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    assert [subprocess.run(command, **options).returncode for _ in range(2)] == [9, 0]
    assert Path("other.txt").read_text() == {1: "21123", 3: "21233"}[fatal]


def test_a_text_that_the_function_refers_to_stays_out_of_the_file():
    for _ in range(2):
        cl.sweep(lambda g: g * len(KEY), None, GRID, checkpoint="run")
    assert KEY not in Path("run").read_text()
