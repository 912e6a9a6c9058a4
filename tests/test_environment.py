"""Quotas, control groups, other BLAS libraries and the cache of kernels, mostly by mocks."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

import chaoslib as cl
from chaoslib._runtime import locks, memory_limits, threads
from chaoslib._runtime.jit import kernel
from tests.support import ROOT


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(str(text))


@pytest.mark.parametrize(
    ("line", "mount", "limit", "usage", "cached"),
    [
        ("0::", "", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_the_limit_of_a_slurm_job_binds_its_step(tmp_path, line, mount, limit, usage, cached):
    write(tmp_path, {"proc/self/cgroup": f"{line}/slurm/job/step\n"})
    for group, size in {"slurm": 9000, "slurm/job": 1000, "slurm/job/step": "max"}.items():
        files = {
            limit: size,
            usage: 300,
            "memory.stat": f"{cached} 30\n{cached.replace('in', '')} 20\n",
        }
        write(tmp_path / "sys/fs/cgroup" / mount / group, files)
    assert min(memory_limits.rooms(tmp_path)) == 750


def test_a_system_without_control_groups_has_no_limit(tmp_path):
    assert not list(memory_limits.rooms(tmp_path))


@pytest.mark.parametrize(
    ("quota", "pool", "asked", "cores"), [(2, 64, "", 2), (8, 0, "3", 3), (8, 0, "", 8)]
)
def test_quotas_and_accelerate_limit_the_workers(monkeypatch, quota, pool, asked, cores):
    monkeypatch.setattr("loky.cpu_count", lambda: quota)
    monkeypatch.setattr(threads, "blas_threads", lambda: pool)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert threads.usable_cores() == cores


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Return a function that makes a kernel as a new process would, with a cache of its own."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def make():
        def double(x):
            return 2 * x

        return kernel(double)

    return make


def test_a_full_cache_disk_does_not_stop_a_kernel(compiled, monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert compiled()(2) == 4


def test_a_damaged_cache_is_compiled_anew(compiled, tmp_path):
    compiled()(2)
    (data,) = tmp_path.rglob("*.nbc")
    data.write_bytes(b"damaged")
    assert compiled()(3) == 6


def test_a_damaged_index_and_then_a_full_disk_leave_no_wrong_code(compiled, tmp_path, monkeypatch):
    def full(*args):
        raise OSError(28, "No space left on device")

    compiled()(np.ones(2, "f4"))
    next(tmp_path.rglob("*.nbi")).write_bytes(b"damaged")
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        compiled()(np.ones(2))
    assert compiled()(np.ones(2)).tolist() == [2, 2]


def test_kernels_run_without_numbas_private_cache(compiled, monkeypatch):
    monkeypatch.delitem(sys.modules, "chaoslib._runtime.cache")
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert compiled()(2) == 4


def test_a_kernel_is_not_saved_while_another_process_saves_one(compiled, tmp_path):
    function = compiled()
    with ThreadPoolExecutor(1) as pool:
        with locks.locked(Path(function._cache.cache_path) / "numba.busy"):
            job = pool.submit(function, 2)
            while not function.signatures:
                time.sleep(0.01)
            time.sleep(0.2)
            assert not list(tmp_path.rglob("*.nbc"))
        assert job.result() == 4 and list(tmp_path.rglob("*.nbc"))


def test_files_of_older_sources_are_removed(compiled, tmp_path):
    compiled()(2)
    (data,) = tmp_path.rglob("*.nbc")
    start, _, end = data.name.rpartition("double_")
    stale = data.with_name(f"{start}double_00000000{end[8:]}")
    stale.touch()
    os.utime(stale, (0, 0))
    compiled()(2.0)
    assert data.exists() and not stale.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights there")
def test_an_editors_dangling_link_does_not_break_the_import(tmp_path):
    shutil.copytree(
        ROOT / "chaoslib", tmp_path / "chaoslib", ignore=shutil.ignore_patterns("__pyc*")
    )
    (tmp_path / "chaoslib/.#checks.py").symlink_to("nowhere")
    script = "import chaoslib; print(chaoslib.__file__)"
    assert str(tmp_path) in subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    )


@pytest.mark.long
def test_kernels_that_different_processes_compiled_work_together(tmp_path):
    """The first compiles the parallel product, the second the loop around it, the third nothing."""
    simulate, logs = "simulate(net, 1)", []
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    for call in ("velocity(net, [[1, 2], [3, 4]])", simulate, simulate):
        script = f"import chaoslib as cl; net = cl.Network(2, 1.0); cl.{call}"
        logs.append(subprocess.check_output([sys.executable, "-c", script], env=settings))
    assert [b"data saved" in log for log in logs] == [True, True, False]
    assert b"data loaded" in logs[-1]


@pytest.mark.slow
def test_the_start_method_can_still_be_chosen_after_a_sweep():
    script = """
import multiprocessing, chaoslib as cl
cl.sweep(cl.solve, None, {"g": [0.5, 0.6, 0.7]}, batch_size=1, progress=True)
multiprocessing.set_start_method("spawn")
print(multiprocessing.get_start_method())"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "spawn"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
def test_ulimit_gives_a_memory_limit_error():
    code = """import resource, psutil, chaoslib as cl
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**29, -1))
cl.Network(12_000, 1.0)"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "MemoryLimitError" in done.stderr


def test_checkpoints_and_kernels_need_no_flock(tmp_path, monkeypatch, compiled):
    def refuse(*_):
        raise OSError(37, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    cl.sweep(cl.landscape, None, {"g": [1]}, q=0, checkpoint=tmp_path / "new.checkpoint")
    assert compiled()(1.0) == 2 and list(tmp_path.rglob("*.nbc"))


def test_a_lock_that_a_killed_process_left_is_taken_over(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_ABANDONED_AFTER", 0.1)
    (path := tmp_path / "busy").touch()
    with locks.locked(path):
        assert path.exists()
    assert not path.exists()


def test_a_thread_may_outlive_the_main_one():
    code = """import threading, chaoslib as cl
def work():
    threading.main_thread().join()
    print(cl.find_fixed_points(cl.Network(3, 0.1), starts=2).count)
threading.Thread(target=work).start()"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "1\n", done.stderr
