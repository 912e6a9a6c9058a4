"""A checkpoint notices a change in whatever the swept function can reach, and nothing else."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import chaoslib as cl
from chaoslib.sweeps.digest import Walk
from tests.support import ROOT
from tests.sweeps.test_checkpoint import Counting

PRELUDE = """
import collections, dataclasses, enum, functools, re, types
import numba, numpy as np, pandas as pd, xarray as xr, chaoslib as cl
from scipy import interpolate, sparse
"""
#: Each defines `thing`, with the first or the second of the two texts in place of @.
CASES = {
    "keyword in a call": ("thing = lambda: cl.Rule(@=0.5)", "kappa", "delta"),
    "dict": ("thing = {'a': [1, {'b': @}]}", "1", "2"),
    "bool": ("thing = @", "True", "False"),
    "type of a number": ("thing = @", "1", "1.0"),
    "set": ("thing = {'a', 'b', 'c', frozenset('xyz'), @}", "'d'", "'e'"),
    "partial": ("thing = functools.partial(cl.homeostatic, r_target=@)", "0.1", "0.2"),
    "our function": ("thing = cl.@", "hebbian", "feedback"),
    "library's function": ("thing = np.@", "sin", "cos"),
    "library's module": ("thing = np.@", "fft", "linalg"),
    "network": ("thing = cl.Network(4, 1.0, seed=@)", "1", "2"),
    "state": ("thing = cl.simulate(cl.Network(4, 1, cl.feedback(1), 1), @)", "1", "2"),
    "long array": ("thing = np.zeros(5000); thing[2500] = @", "1", "2"),
    "large integers": ("thing = np.array([2**60 + @])", "0", "1"),
    "dtype": ("thing = np.ones(2, '@')", "f4", "f8"),
    "mask": ("thing = np.ma.masked_greater([1, 2, 3], @)", "1", "2"),
    "frame": ("thing = pd.DataFrame({'a': [1.0, @], 'b': ['x', 'y']})", "2", "3"),
    "labels": ("thing = pd.Series([1, 2], list('@'))", "ab", "ba"),
    "categories": ("thing = pd.Series(pd.Categorical(['a', '@']))", "a", "b"),
    "coordinates": ("thing = xr.DataArray([1, 2], {'x': [0, @]})", "1", "2"),
    "coo": ("thing = sparse.coo_array(@ * np.eye(2))", "1", "2"),
    "lil": ("thing = sparse.lil_matrix(@ * np.eye(2))", "1", "2"),
    "transpose": ("thing = sparse.csr_array([[0, 1], [2, 0]])@", "", ".T"),
    "spline": ("thing = interpolate.CubicSpline([0, 1, 2], [0, 1, @])", "2", "3"),
    "generator": ("thing = np.random.default_rng(@)", "1", "2"),
    "pattern": ("thing = re.compile('@')", "a", "b"),
    "namespace": ("thing = types.SimpleNamespace(a=collections.deque([@]))", "1", "2"),
    "named tuple": ("thing = collections.namedtuple('T', 'a')(@)", "1", "2"),
    "enum": ("thing = enum.Enum('E', {'A': @}).A", "1", "2"),
    "cycle": ("thing = [@]; thing.append(thing)", "1", "2"),
    "njit": ("thing = numba.njit(lambda x: @ * x)", "1", "2"),
    "njit's global": ("a = @\nthing = numba.njit(lambda x: a * x)", "1", "2"),
    "vectorize": ("thing = numba.vectorize(lambda x: @ * x)", "1", "2"),
    "np.vectorize": ("thing = np.vectorize(lambda x: @ * x)", "1", "2"),
    "cached": ("@functools.cache\ndef thing(x): return x + @", "1", "2"),
    "dispatched": ("@functools.singledispatch\ndef thing(x): return x + @", "1", "2"),
    "default": ("def thing(*, a=@): return a", "1", "2"),
    "inner function": ("a = @\ndef thing(): return [lambda: a for _ in 'x']", "1", "2"),
    "other method": (
        "class A:\n def f(s): return s.g\n @property\n def g(s): return @\nthing = A().f",
        "1",
        "2",
    ),
    "base class": ("class A: a = @\nclass B(A): pass\nthing = B()", "1", "2"),
    "slots": ("class A: __slots__ = ['a']\nthing = A(); thing.a = @", "1", "2"),
    "dataclass": (
        "@dataclasses.dataclass\nclass A:\n a: list = dataclasses.field(default_factory=list)\n"
        "thing = A([@])",
        "1",
        "2",
    ),
}
AS_GLOBAL = "\ndef swept(g): return g + 0 * id(thing)\noptions = {}"
AS_KEYWORD = "\ndef swept(g, given): return g\noptions = {'given': thing}"


def source(name, variant):
    code, *texts = CASES[name]
    head, _, tail = code.rpartition("@")
    return head + texts[variant] + tail


def sweep(code, path, shift=0):
    """Run code as a new notebook kernel would, and return how many points were computed."""
    scope = {"__name__": "__main__"}
    exec(compile("\n" * shift + PRELUDE + code, f"/cell/{shift}.py", "exec"), scope)
    with Counting(1) as pool:
        options = {"checkpoint": path, "executor": pool} | scope["options"]
        cl.sweep(scope["swept"], None, {"g": [1, 2]}, **options)
    return pool.batches


@pytest.mark.parametrize("use", [AS_GLOBAL, AS_KEYWORD], ids=["global", "keyword"])
@pytest.mark.parametrize("name", CASES)
def test_a_change_is_noticed_and_a_move_is_not(name, use, tmp_path):
    assert [sweep(source(name, 0) + use, tmp_path / "a", shift) for shift in (0, 7)] == [2, 0]
    with pytest.raises(cl.CheckpointError, match=r"(thing|given) was"):
        sweep(source(name, 1) + use, tmp_path / "a")


@pytest.mark.parametrize(
    "code",
    [
        "@functools.wraps(cl.solve)\ndef swept(**given): return @",
        "@dataclasses.dataclass\nclass A:\n a: int\n def __call__(s, g): return g\nswept = A(@)",
        "swept = functools.partial(lambda a, g: a * g, @)",
    ],
)
def test_any_callable_can_be_swept_and_is_known_by_its_content(code, tmp_path):
    one, other = (text.join(code.rsplit("@", 1)) + "\noptions = {}" for text in "12")
    assert [sweep(one, tmp_path / "a") for _ in range(2)] == [2, 0]
    with pytest.raises(cl.CheckpointError, match="code was"):
        sweep(other, tmp_path / "a")


@pytest.mark.slow
def test_every_case_resumes_in_another_process(tmp_path):
    script = f"""
import warnings
from tests.sweeps.test_identity import *
warnings.simplefilter("error", cl.SweepWarning)
print(sum(sweep(source(n, 0) + AS_GLOBAL, {str(tmp_path)!r} + "/" + n) for n in CASES))"""
    computed = [
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert list(map(int, computed)) == [2 * len(CASES), 0]


@pytest.mark.slow
def test_a_notebook_resumes_in_a_new_kernel_and_notices_an_edit(tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")

    def run(variant):
        call = "cl.sweep(swept, None, {'g': [1, 2]}, checkpoint='a')"
        cells = [PRELUDE, source("other method", variant), AS_GLOBAL, call]
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        nbclient.execute(notebook, cwd=tmp_path)
        return (tmp_path / "a").read_bytes()

    assert run(0) == run(0)
    with pytest.raises(nbclient.exceptions.CellExecutionError, match="CheckpointError"):
        run(1)


@pytest.mark.parametrize(
    "use",
    [
        "import helpers\ndef swept(g): return helpers.f(g)",
        "from helpers import f as swept",
        "def swept(g):\n from helpers import f\n return f(g)",
    ],
)
def test_an_edit_of_the_users_own_module_is_noticed(use, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(factor):
        (tmp_path / "helpers.py").write_text(f"FACTOR = {factor}\ndef f(g): return FACTOR * g")
        try:
            return sweep(use + "\noptions = {}", tmp_path / "a")
        finally:
            del sys.modules["helpers"]

    assert (run(1), run(1)) == (2, 0)
    with pytest.raises(cl.CheckpointError):
        run(2)


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("import threading; thing = {'guard': threading.Lock()}", r"thing.guard \(a lock\)"),
        ("thing = (i for i in range(3))", r"thing \(a generator\)"),
        ("thing = np.frompyfunc(lambda x: x, 1, 1)", r"thing \(a ufunc\)"),
        ("def thing(): return globals()['a']", "thing reaches through globals"),
    ],
)
def test_what_cannot_be_identified_is_named_and_still_resumes(code, name, tmp_path):
    for computed in (2, 0):
        with pytest.warns(cl.SweepWarning, match=f"cannot identify.*{name}"):
            assert sweep(code + AS_GLOBAL, tmp_path / "a") == computed


def test_a_changed_file_is_named_and_the_sweeps_own_log_is_not(tmp_path):
    data, log = tmp_path / "data.txt", tmp_path / "log.txt"
    log.write_text("start")

    def swept(g):
        log.write_text(str(g))
        return g * len(data.read_text())

    def run(content):
        data.write_text(content)
        return cl.sweep(swept, None, {"g": [1]}, checkpoint=tmp_path / "a").value.item()

    assert run("one") == run("one") == 3
    for _ in range(2):
        with pytest.raises(cl.CheckpointError, match=r"change in the file \S*data.txt\. Choose"):
            run("another")


def test_a_changed_environment_variable_is_named(tmp_path, monkeypatch):
    code = "import os\ndef thing(): return os.environ.get('LEARNING_RATE')" + AS_GLOBAL
    assert [sweep(code, tmp_path / "a") for _ in range(2)] == [2, 0]
    monkeypatch.setenv("LEARNING_RATE", "2")
    with pytest.raises(cl.CheckpointError, match="change in the variable LEARNING_RATE"):
        sweep(code, tmp_path / "a")


def test_what_the_sweep_changes_itself_does_not_keep_it_from_resuming(tmp_path):
    calls = []

    def swept(g):
        calls.append(g)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return g

    options = {"over": {"g": [1, 2, 3]}, "checkpoint": tmp_path / "a"}
    with pytest.raises(KeyboardInterrupt):
        cl.sweep(swept, **options)
    assert cl.sweep(swept, **options).value.values.tolist() == [1, 2, 3]
    calls.clear()
    cl.sweep(swept, **options)
    assert not calls
    calls.append("by the user")
    with pytest.raises(cl.CheckpointError, match="calls was"):
        cl.sweep(swept, **options)


def test_an_older_checkpoint_says_what_it_may_have_missed_and_then_misses_nothing(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/0.1.0/own.checkpoint", tmp_path)
    code = "def own(net, scale, act): return {}\nswept = own"
    code += "\noptions = {'n': 6, 'tau': 1.0, 'scale': 2, 'act': np.negative}"

    def run(code):
        exec(PRELUDE + code, scope := {"__name__": "__main__"})
        return cl.sweep(scope["own"], None, {"g": [0.5, 1.5]}, checkpoint=path, **scope["options"])

    with pytest.warns(cl.SweepWarning, match="older format.*the function own"):
        assert run(code)["size"].values.tolist() == [-1, -3]
    assert run(code)["size"].values.tolist() == [-1, -3]
    with pytest.raises(cl.CheckpointError, match="code was"):
        run(code.replace("{}", "None"))


def test_the_last_digits_of_an_activation_do_not_count(tmp_path):
    def run(factor):
        phi = cl.Activation(
            lambda x: np.tanh(x) * factor, lambda x: factor / np.cosh(x.clip(-99, 99)) ** 2
        )
        options = {"n": 3, "duration": 1, "activation": phi, "checkpoint": tmp_path / "run"}
        return cl.sweep(cl.simulate, None, {"g": [1]}, **options)

    assert run(1.0).equals(run(1 + 1e-15))
    with pytest.raises(cl.CheckpointError):
        run(1.001)


def test_a_checkpoint_with_the_literal_digest_of_an_activation_resumes(tmp_path, monkeypatch):
    phi = cl.Activation(np.arctan, lambda x: 1 / (1 + x * x))
    options = {"n": 3, "duration": 1, "activation": phi, "checkpoint": tmp_path / "run"}
    with monkeypatch.context() as earlier:
        earlier.setattr("chaoslib.sweeps.identity.Walk", lambda _: Walk(literal=True))
        first = cl.sweep(cl.simulate, None, {"g": [1]}, **options)
    assert cl.sweep(cl.simulate, None, {"g": [1]}, **options).equals(first)


def test_a_comment_above_an_inner_class_does_not_count():
    def digest(comment):
        exec(f"def f():\n{comment}\n class A:\n  b = 2\n return A.b", names := {"__name__": "mine"})
        return Walk()(names["f"], "f")

    assert digest(" pass") == digest(" pass\n # a comment")


@pytest.mark.parametrize("folder", ["site-packages", "target"])
def test_an_edit_of_an_installed_module_is_refused(tmp_path, folder):
    (record := tmp_path / folder / "mine-1.dist-info/RECORD").parent.mkdir(parents=True)
    record.write_text("mine.py,,\n")
    script = "import chaoslib as cl, mine; cl.sweep(mine.f, None, {'g': [1]}, checkpoint='run')"
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / folder), str(ROOT)])}
    outcomes = []
    for body in ("g", "g", "2 * g"):
        (tmp_path / folder / "mine.py").write_text(f"def f(g): return {body}")
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True)
        outcomes.append((done.returncode, b"the source of mine" in done.stderr))
    assert outcomes == [(0, False), (0, False), (1, True)]
