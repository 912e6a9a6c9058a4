import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import chaoslib as cl
from chaoslib.sweeps.checkpoint import Checkpoint
from tests.support import ROOT

OVER = {"g": [0.5, 1.5], "seed": range(4)}


class Counting(ThreadPoolExecutor):
    batches = 0

    def submit(self, *args, **kwargs):
        self.batches += 1
        return super().submit(*args, **kwargs)


def run(path, **changes):
    options = {"rule": cl.hebbian(0.5), "over": OVER, "n": 12, "duration": 1} | changes
    with Counting(1) as executor:
        table = cl.sweep(cl.simulate, checkpoint=path, executor=executor, **options)
    return table, executor.batches


def test_a_finished_sweep_is_read_back(tmp_path):
    (first, computed), (second, recomputed) = run(tmp_path / "a"), run(tmp_path / "a")
    assert (computed, recomputed) == (4, 0)
    xr.testing.assert_identical(first, second)
    assert json.loads((tmp_path / "a").read_text().splitlines()[0])["version"] == 3


def test_a_stored_file_of_format_version_1_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/0.1.0/seeds.checkpoint", tmp_path / "old")
    table, computed = run(tmp_path / "old")
    assert computed == 0
    xr.testing.assert_allclose(table, run(None)[0])
    assert table.attrs["chaoslib_version"] == "0.1.0"


def test_a_file_cut_anywhere_resumes(tmp_path):
    path = tmp_path / "cut"
    whole, content = run(path)[0], path.read_bytes()
    for size in [
        0,
        5,
        content.index(b"\n"),
        *np.random.default_rng(0).integers(len(content), size=20),
    ]:
        path.write_bytes(content[:size])
        table, computed = run(path)
        xr.testing.assert_identical(table, whole)
        assert computed <= 4 - max(content[:size].count(b"\n") - 1, 0)
        assert run(path)[1] == 0


@pytest.mark.parametrize(
    ("edit", "lost"),
    [
        (lambda text: text[:-80] + text[-80:].replace(b"error", b"errxr"), 1),
        (lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"), 0),
        (lambda text: text.replace(b"\n", b"\r"), 0),
    ],
)
def test_damaged_lines_are_recomputed_and_windows_line_ends_are_read(tmp_path, edit, lost):
    path = tmp_path / "edited"
    whole = run(path)[0]
    path.write_bytes(edit(path.read_bytes()))
    table, computed = run(path)
    assert computed == lost
    xr.testing.assert_identical(table, whole)


@pytest.mark.parametrize(
    "change",
    [{"n": 13}, {"dt": 0.05}, {"rule": None}, {"over": OVER | {"g": [1]}}, {"x0": np.ones(12)}],
)
def test_other_parameters_are_refused(tmp_path, change):
    run(path := tmp_path / "a")
    content = path.read_bytes()
    with pytest.raises(cl.CheckpointError, match=f"other parameters: {next(iter(change))}"):
        run(path, **change)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "content", [b"my notes", b"\x80\x04pickle\n", b'{"format": "chaoslib-sweep", "version": 4}\n']
)
def test_foreign_files_are_refused_and_kept(tmp_path, content):
    (path := tmp_path / "other").write_bytes(content)
    with pytest.raises(cl.CheckpointError, match=r"not a sweep checkpoint|version 4"):
        run(path)
    assert path.read_bytes() == content


def test_a_killed_sweep_keeps_its_finished_batches(tmp_path):
    path, over = tmp_path / "killed", {"g": [0.5], "seed": list(range(30))}
    options = {"over": over, "n": 50, "duration": 300, "record_interval": 100}
    code = f"import chaoslib as cl; cl.sweep(cl.simulate, checkpoint={str(path)!r}, **{options})"
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 3):
            time.sleep(0.005)
        process.kill()
    finished = path.read_text().count("\n") - 1
    table, computed = run(path, rule=None, **options)
    assert 3 <= finished < 30 and computed == 30 - finished
    xr.testing.assert_identical(table, run(None, rule=None, **options)[0])


def applied(g, act):
    return act(g)


def scaling(factor):
    return lambda x: factor * x


@pytest.mark.parametrize(
    ("first", "second"),
    [(lambda x: x, lambda x: 100 * x), (scaling(1), scaling(2)), (scaling(1j), scaling(2j))],
)
def test_a_function_is_known_by_what_it_does(tmp_path, first, second):
    options = {"over": {"g": [1, 2]}, "checkpoint": tmp_path / "a"}
    assert cl.sweep(applied, act=first, **options).equals(cl.sweep(applied, act=first, **options))
    with pytest.raises(cl.CheckpointError, match="act was"):
        cl.sweep(applied, act=second, **options)


def test_imaginary_parts_count_and_nan_resumes(tmp_path):
    def total(g, row, gap):
        return g * row.sum()

    options = {"over": {"g": [1]}, "checkpoint": tmp_path / "a", "gap": np.nan}
    for _ in range(2):
        assert cl.sweep(total, row=np.array([1j]), **options).value == 1j
    with pytest.raises(cl.CheckpointError, match="row was"):
        cl.sweep(total, row=np.array([2j]), **options)


def test_of_two_sweeps_that_start_together_one_is_refused(tmp_path, monkeypatch):
    write = Checkpoint._write
    monkeypatch.setattr(Checkpoint, "_write", lambda *args: (time.sleep(0.1), write(*args)))
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(run, tmp_path / "a", n=n) for n in (5, 6)]
    assert {type(job.exception()) for job in jobs} == {type(None), cl.CheckpointError}


def test_a_lack_of_memory_is_tried_again(tmp_path):
    shortage = [MemoryError()]

    def needy(g):
        if shortage:
            raise shortage.pop()
        return g

    with pytest.warns(cl.SweepWarning, match="MemoryError"):
        cl.sweep(needy, None, {"g": [3]}, checkpoint=tmp_path / "a")
    assert cl.sweep(needy, None, {"g": [3]}, checkpoint=tmp_path / "a").value == 3


def test_a_complete_file_is_not_written_to(tmp_path, monkeypatch):
    whole = run(tmp_path / "a")[0]
    # Root ignores permissions, so writing is taken away instead.
    monkeypatch.delattr(Checkpoint, "_write")
    xr.testing.assert_identical(run(tmp_path / "a")[0], whole)


def test_a_change_of_folder_does_not_split_the_file(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(1) as pool:
        cl.sweep(lambda g: os.chdir(inner) or g, None, {"g": [1, 2]}, checkpoint="a", executor=pool)
    assert not list(inner.iterdir()) and (tmp_path / "a").read_text().count("\n") > 1


def test_a_sweep_never_writes_into_the_checkpoint_of_another(tmp_path):
    path = tmp_path / "run.checkpoint"

    def other():
        return cl.sweep(cl.landscape, None, {"g": [1, 2]}, q=0.5, checkpoint=path)

    def replace_it(i):
        path.unlink()
        other()
        return 7.0

    with pytest.raises(cl.CheckpointError, match="deleted or replaced"):
        cl.sweep(replace_it, None, {"i": [0]}, checkpoint=path)
    assert other()["value"].values.tolist() == [cl.landscape(0.5, g) for g in (1, 2)]


def test_a_full_disk_is_a_checkpoint_error(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    def fill_the_disk(i):
        monkeypatch.setattr("os.fsync", full)
        return 1.0

    with pytest.raises(cl.CheckpointError, match="No space left"):
        cl.sweep(fill_the_disk, None, {"i": [0]}, checkpoint=tmp_path / "run.checkpoint")
