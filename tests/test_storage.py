"""`save` and `load`: every kind of object, runs that go on, and files that went wrong."""

import dataclasses
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import chaoslib as cl
from tests import dense
from tests.stored import cases
from tests.support import ROOT

F = cl.Network.from_couplings
MATRIX = dense.gaussian(30, 30) / 3
NAMES = [f"cell/{i} é" for i in range(30)]
NETWORKS = {
    "dense": lambda: cl.Network(30, 2.0, cases.MIXED, 1.5, seed=2**100),
    "single": lambda: cl.Network(300, 2.0, cl.hebbian(1), 1.5, dtype="float32"),
    "sparse": lambda: F(sparse.csr_array(MATRIX * (MATRIX < 0.2)), cases.MIXED, 1.5),
    "labelled": lambda: F(pd.DataFrame(MATRIX, NAMES, NAMES), cases.MIXED),
    "matrix-free": lambda: cl.Network(500, 2.0, cases.MIXED, 1.5, matrix_free=True),
    "structured": lambda: cl.Network(500, 2.0, cases.MIXED, 1.5, matrix_free="structured"),
    "closed loop": lambda: cl.force(NETWORKS["sparse"](), cases.SINE).closed_loop,
}
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX limits and signals")


def stored(thing, folder):
    cl.save(thing, folder / "thing.h5")
    return cl.load(folder / "thing.h5")


def assert_same(copy, original):
    assert type(copy) is type(original)
    for field in dataclasses.fields(original):
        value = getattr(original, field.name)
        if field.repr or isinstance(value, np.ndarray):
            np.testing.assert_equal(getattr(copy, field.name), value)


def test_every_public_class_comes_back(tmp_path):
    things = [thing for thing in cases.objects().values() if not isinstance(thing, Exception)]
    things += [cl.count_fixed_points(2.0), cl.sustained_onset(), cl.find_fixed_points(F([[2]]))]
    things += [cl.lifetime(F([[2]]), 50), cl.Activation(np.sin, np.cos)]
    classes = {kind for kind in map(vars(cl).get, cl.__all__) if dataclasses.is_dataclass(kind)}
    assert set(map(type, things)) == classes
    for copy, original in zip(stored(things, tmp_path), things, strict=True):
        assert_same(copy, original)


@pytest.mark.parametrize("kind", NETWORKS)
def test_a_loaded_run_goes_on_bit_for_bit(kind, tmp_path):
    net = NETWORKS[kind]()
    run = cl.max_lyapunov(net, 3, 2, noise=0.1)
    copies = stored((net, run), tmp_path)
    expected, found = (
        cl.max_lyapunov(own, 9, 0, x0=start, noise=0.1) for own, start in [(net, run), copies]
    )
    assert found.exponent == expected.exponent and np.array_equal(found.state.x, expected.state.x)
    assert copies[0].labels == net.labels and not copies[0].feedback_weights.flags.writeable


@pytest.mark.parametrize("steps", [5, 40])
def test_loaded_training_goes_on_bit_for_bit(steps, tmp_path):
    trained = cl.force(NETWORKS["dense"](), cases.SINE[:steps], steps)
    copy = stored(trained, tmp_path)
    expected, found = (cl.force(r.net, cases.SINE, resume=r) for r in (trained, copy))
    assert np.array_equal(found.output, expected.output)
    assert np.array_equal(copy.closed_loop.couplings, trained.closed_loop.couplings)


def test_a_table_and_plain_values_come_back(tmp_path):
    over = {"method": ["euler", "rk4"], "seed": [1, 2**100]}
    table = cl.sweep(cl.simulate, None, over, n=4, g=1, duration=1)
    xr.testing.assert_identical(stored(table, tmp_path), table)
    plain = {"a/b": [None, True, 1j, ""], 3: (), "x": {"": -(2**70)}}
    assert stored(plain, tmp_path) == plain


def test_a_mask_comes_back(tmp_path):
    copy = stored(np.ma.masked_greater([0.1, 0.3, 999], 100), tmp_path)
    assert copy.mean() == pytest.approx(0.2) and copy.data[2] == 999


def test_selections_of_a_table_come_back(tmp_path):
    table = cl.sweep(cl.solve, None, {"g": [0.5, 1.5], "eta": [0]})
    for part in (
        table.q,
        table.phase,
        table.q.sel(g=1.5),
        table.where(table.q > 0),
        table.sel(g=[]),
    ):
        xr.testing.assert_identical(stored(part, tmp_path), part)


@pytest.mark.parametrize(
    "array",
    [
        np.array(["a\0", None, 2**70, 1.5, True, np.int8(3)], object).reshape(2, 3),
        np.array([], object),
        np.array([["é", ""]]),
        np.array("one"),
        np.array(1.5, ">f4"),
        np.zeros((0, 3), np.float16),
        np.array([True, False]),
        np.arange(6, dtype=np.uint8).reshape(2, 3).T,
    ],
    ids=repr,
)
def test_an_array_comes_back_with_its_type(array, tmp_path):
    copy = stored(array, tmp_path)
    assert (copy.dtype, copy.shape, copy.tolist()) == (array.dtype, array.shape, array.tolist())


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_matrix, sparse.lil_matrix])
def test_a_sparse_matrix_keeps_its_class(form, tmp_path):
    copy = stored(form(MATRIX), tmp_path)
    assert type(copy) is form and np.array_equal(copy.toarray(), MATRIX)


def test_odd_keys_come_back(tmp_path):
    plain = {"a": {".": 1, "..": 2}, "b": {"..": 3, " ": 4}, "c": {("x", "y"): 5, None: 6}}
    assert stored(plain, tmp_path) == plain


ENDLESS = []
ENDLESS.append(ENDLESS)


@pytest.mark.parametrize(
    "thing",
    [
        "ends in NUL\0",
        {"cut\0short": 1},
        np.datetime64(5, "ns"),
        np.timedelta64(5, "ns"),
        np.ones(2).view(type("WithUnit", (np.ndarray,), {})),
        xr.DataArray(np.ones((2, 2)), dims=["a", "b"]).stack(both=["a", "b"]),
        ENDLESS,
    ],
    ids=lambda thing: type(thing).__name__,
)
def test_what_would_not_come_back_equal_is_refused(thing, tmp_path):
    with pytest.raises(TypeError, match="thing"):
        cl.save(thing, tmp_path / "never.h5")
    assert not list(tmp_path.iterdir())


def test_an_object_that_needs_a_pickle_is_refused_and_the_file_is_kept(tmp_path):
    cl.save(1.5, path := tmp_path / "kept.h5")
    with pytest.raises(TypeError, match="'act' is a function"):
        cl.save({"act": lambda x: x}, path)
    assert cl.load(path) == 1.5 and list(tmp_path.iterdir()) == [path]


@posix
@pytest.mark.parametrize("reaction", ["SIG_IGN", "SIG_DFL"], ids=["full disk", "killed"])
def test_a_write_that_breaks_off_leaves_the_earlier_file_whole(reaction, tmp_path):
    cl.save(cl.hebbian(1), path := tmp_path / "kept.h5")
    script = f"""
import resource, signal, h5py, chaoslib as cl
net = cl.Network(500, 1.0)
signal.signal(signal.SIGXFSZ, signal.{reaction})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))
cl.save(net, {str(path)!r})"""
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    if reaction == "SIG_DFL":
        assert done.returncode == -signal.SIGXFSZ
    else:
        assert done.returncode == 1 and "StorageError" in done.stderr.splitlines()[-1]
        assert list(tmp_path.iterdir()) == [path]
    assert cl.load(path) == cl.hebbian(1)


INTERRUPTED = """
import os, signal, sys, time, numpy as np, chaoslib as cl
old, new = ([cl.Network(500, 1.5, seed=seed + i) for i in range(3)] for seed in (0, 3))
path, stopped = sys.argv[1], 0
signal.signal(signal.SIGALRM, signal.default_int_handler)
cl.save(old, path)
start = time.perf_counter()
cl.save(old, path)
for delay in np.linspace(1e-4, time.perf_counter() - start, 60):
    cl.save(old, path)
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        cl.save(new, path)
        time.sleep(20)
        sys.exit("the interrupt was dropped")
    except KeyboardInterrupt:
        found = cl.load(path)
    stopped += found[0].seed == 0
    for net, whole in zip(found, new if found[0].seed else old, strict=True):
        assert np.array_equal(net.couplings, whole.couplings)
    assert os.listdir(os.path.dirname(path)) == ["nets.h5"]
print(stopped)
"""


@posix
def test_an_interrupt_at_any_moment_of_save_leaves_one_whole_file(tmp_path):
    """A timer's signal raises KeyboardInterrupt just as Ctrl-C does, and can be aimed."""
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, tmp_path / "nets.h5"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "") and int(done.stdout) > 0


def test_save_works_while_python_exits(tmp_path):
    path = str(tmp_path / "last.h5")
    script = f"import atexit, h5py, chaoslib as cl; atexit.register(cl.save, 1.5, {path!r})"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert cl.load(path) == 1.5


def test_damage_to_any_byte_is_an_error(tmp_path):
    cl.save({"seed": 2**100 + 7, "x": np.ones(3)}, path := tmp_path / "small.h5")
    content = path.read_bytes()
    text = content.index(str(2**100 + 7).encode())
    for place in {*range(0, len(content), 7), *range(text, text + 31), *range(-90, 0)}:
        (broken := bytearray(content))[place] ^= 1 << place % 8
        path.write_bytes(broken)
        with pytest.raises(cl.StorageError):
            cl.load(path)


def test_a_truncated_or_blanked_file_is_named_so(tmp_path):
    cl.save(cl.Network(300, 1.0), path := tmp_path / "net.h5")
    content = path.read_bytes()
    blanked = content[:100_000] + bytes(200_000) + content[300_000:]
    sizes = [0, 4, *np.random.default_rng(0).integers(len(content), size=20), -1, -81, -82, -83]
    for broken in [blanked, *(content[:size] for size in sizes)]:
        path.write_bytes(broken)
        with pytest.raises(cl.StorageError, match="truncated or damaged"):
            cl.load(path)


def test_unwritten_data_in_a_file_of_version_1_does_not_load_as_zeros(tmp_path):
    with h5py.File(path := tmp_path / "old.h5", "w") as file:
        file.attrs.update(format="chaoslib", version=1)
        dataset = file.create_dataset("content", (100,), float, chunks=(50,), fletcher32=True)
        dataset[:50], dataset.attrs["kind"] = 1, "array"
    with pytest.raises(cl.StorageError, match="never written"):
        cl.load(path)


def test_a_blank_chunk_in_a_network_of_version_1_is_refused(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/0.2.0/experiments.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["content/dense/0/couplings"][:] = 0
    with pytest.raises(cl.StorageError, match="never written"):
        cl.load(path)


def test_foreign_files_are_named_so(tmp_path):
    (path := tmp_path / "file").write_text("my notes")
    with pytest.raises(cl.StorageError, match="not an HDF5 file"):
        cl.load(path)
    xr.Dataset({"q": 1}).to_netcdf(path)
    with pytest.raises(cl.StorageError, match="load_dataset"):
        cl.load(path)


@pytest.mark.parametrize("thing", [cl.hebbian(1), cl.Network(2, 1.0)])
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda file: file.attrs.update(version=99), "newer format version 99"),
        (lambda file: file["content"].attrs.update(kind="Glia"), "'Glia'"),
        (lambda file: file["content"].create_group("mood").attrs.update(kind="none"), "'mood'"),
    ],
)
def test_a_file_from_a_later_release_says_to_upgrade(thing, edit, cause, tmp_path):
    cl.save(thing, path := tmp_path / "later.h5")
    with h5py.File(path, "r+") as file:
        edit(file)
    with pytest.raises(cl.StorageError, match=f"{cause}.*upgrade"):
        cl.load(path)


class OwnSparse(sparse.csr_array):
    pass


@pytest.mark.parametrize(
    "kind",
    [OwnSparse]
    + [
        getattr(sparse, f"{layout}_{flavour}")
        for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
        for flavour in ("array", "matrix")
    ],
)
def test_every_sparse_form_comes_back_equal(kind, tmp_path):
    matrix = kind(np.array([[0, 2.0], [3, 0]]))
    cl.save({"J": matrix}, tmp_path / "J.h5")
    loaded = cl.load(tmp_path / "J.h5")["J"]
    assert loaded.format == matrix.format and loaded.toarray().tolist() == [[0, 2], [3, 0]]


def test_a_file_is_replaced_where_modes_cannot_be_set(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    cl.save(1, tmp_path / "x.h5")
    monkeypatch.setattr("os.chmod", refuse)
    cl.save(2, tmp_path / "x.h5")
    assert cl.load(tmp_path / "x.h5") == 2


def test_the_name_of_another_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match="save writes HDF5"):
        cl.save(1, tmp_path / "t.csv")


def test_another_matrix_from_the_same_seed_is_noticed(tmp_path, monkeypatch):
    cl.save(cl.Network(300, 1.5, matrix_free="structured"), tmp_path / "net.h5")
    assert cl.load(tmp_path / "net.h5").n == 300
    stream = "chaoslib.dynamics.couplings.structured.random_stream"
    monkeypatch.setattr(stream, lambda *_: np.random.default_rng(1))
    with pytest.raises(cl.StorageError, match="another matrix"):
        cl.load(tmp_path / "net.h5")


@pytest.mark.parametrize("source", ["new", "tests/stored/0.2.0/spectra.h5"])
def test_a_file_with_lost_text_and_no_checksum_is_refused_and_does_not_hang(source, tmp_path):
    path = tmp_path / "damaged.h5"
    cl.save(cl.Network(50, 1.5), path)
    data = bytearray(path.read_bytes() if source == "new" else (ROOT / source).read_bytes())
    heap = data.index(b"GCOL")
    data[heap + 64 : heap + 576] = data[-512:] = bytes(512)
    path.write_bytes(data)
    load = f"import chaoslib; chaoslib.load({str(path)!r})"
    done = subprocess.run([sys.executable, "-c", load], capture_output=True, text=True, timeout=60)
    assert "StorageError" in done.stderr
