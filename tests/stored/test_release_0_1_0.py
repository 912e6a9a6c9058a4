"""Files that commit 48d0bd9 wrote from `cases.py` must open whole. Never write them again.

`objects.json` lists the values that the pickled objects had in that release.
"""

import dataclasses
import json
import pickle
import shutil
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import chaoslib as cl
from tests.stored import cases

FOLDER = Path(__file__).parent / "0.1.0"
VALUES = json.loads((FOLDER / "objects.json").read_text())


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


def assert_holds(thing, values):
    if isinstance(values, dict):
        for name, value in values.items():
            assert_holds(thing[name] if isinstance(thing, dict) else getattr(thing, name), value)
    elif isinstance(thing, np.ndarray):
        assert thing == approx(np.array(values), rel=1e-12, abs=1e-15)
    else:
        assert (list(thing) if isinstance(thing, tuple) else thing) == values


@pytest.mark.parametrize("name", VALUES)
def test_a_pickle_opens_with_its_values_and_all_of_todays_fields(stored, name):
    thing = stored[name]
    assert type(thing) is getattr(cl, name.split()[0].rstrip(","))
    assert_holds(thing, VALUES[name])
    assert_holds(pickle.loads(pickle.dumps(thing)), VALUES[name])
    assert repr(thing).startswith(type(thing).__name__)
    if dataclasses.is_dataclass(thing):
        assert all(hasattr(thing, field.name) for field in dataclasses.fields(thing))


@pytest.mark.parametrize(("name", "time"), [("State", 1), ("State, dense", 5), ("Trajectory", 1)])
def test_a_stored_run_goes_on(stored, name, time):
    whole = cl.simulate(cl.Network(12, 1.5, cases.MIXED, 1.5, seed=3), time + 6)
    later = cl.simulate(stored["Network"], 6, x0=stored[name])
    assert later.x[-1] == approx(whole.x[-1], abs=1e-10) and later.t[-1] == approx(time + 6)


def stored_table(name):
    """Return the table with its fixed arrays as attributes, where a new one has them."""
    table = xr.load_dataset(FOLDER / f"{name}.nc")
    fixed = {key: table[key].values.ravel() for key in table if key.startswith("input_")}
    return table.drop_vars(fixed).assign_attrs(fixed)


class Refusing(Executor):
    def submit(self, *args, **kwargs):
        raise AssertionError("a stored point was computed again")


@pytest.mark.filterwarnings("ignore::chaoslib.SweepWarning")
@pytest.mark.parametrize("name", cases.SWEEPS)
def test_a_checkpoint_gives_the_stored_table(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path)
    table = cases.run_sweep(name, checkpoint=path, executor=Refusing())
    expected = stored_table(name)
    xr.testing.assert_equal(table[list(expected)], expected)
    assert all(np.array_equal(table.attrs[key], value) for key, value in expected.attrs.items())


@pytest.mark.filterwarnings("ignore::chaoslib.SweepWarning")
@pytest.mark.parametrize("name", sorted(set(cases.SWEEPS) - {"sample_boltzmann"}))
def test_an_unfinished_checkpoint_resumes_with_the_same_numbers(name, tmp_path):
    lines = (FOLDER / f"{name}.checkpoint").read_bytes().splitlines(keepends=True)
    (path := tmp_path / "cut").write_bytes(b"".join(lines[:-1]))
    table = cases.run_sweep(name, checkpoint=path)
    expected = stored_table(name)
    numbers = [name for name in expected if expected[name].dtype.kind in "fb"]
    if "lyapunov" in name:  # That release sampled q too seldom, and its errors were too small.
        numbers = [name for name in numbers if name not in ("q", "stderr")]
    # Today's iteration draws other samples, and today's default step takes a strong rule.
    same = {"iterate_saddle": {"g": 0}, "max_lyapunov": {"k": 1}}.get(name, {})
    xr.testing.assert_allclose(table[numbers][same], expected[numbers][same], rtol=1e-6, atol=1e-9)
    xr.testing.assert_equal(cases.run_sweep(name, checkpoint=path, executor=Refusing()), table)
