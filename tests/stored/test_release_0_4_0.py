"""What commit 1c9fcaf stored opens whole, and goes on as it did. Never write it again."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import chaoslib as cl
from tests.stored import every_class, release_0_4_0
from tests.stored.test_release_0_1_0 import Refusing

FOLDER = Path(__file__).parent / "0.4.0"
RECORD = json.loads((FOLDER / "every_class.json").read_text())


@pytest.fixture(scope="module", params=["pickle", "h5"])
def stored(request):
    pickled = pickle.loads((FOLDER / "every_class.pickle").read_bytes())
    errors = {name: pickled[name] for name in every_class.errors()}
    return pickled if request.param == "pickle" else cl.load(FOLDER / "every_class.h5") | errors


def test_each_object_opens_whole(stored):
    for name, expected in RECORD["contents"].items():
        found = dict(every_class.contents(stored[name]))
        assert {path: found[path] for path in expected} == approx(expected, abs=1e-9), name


@pytest.mark.filterwarnings("ignore::chaoslib.InputWarning")
def test_each_run_and_its_perturbations_go_on_as_they_did(stored):
    for kind, expected in RECORD["later"].items():
        later = cl.simulate(stored[f"net, {kind}"], 1, 0.1, "rk4", x0=stored[f"run, {kind}"])
        assert later.state.x[:6] == approx(np.array(expected), abs=1e-9), kind
    for kind, expected in RECORD["exponents"].items():
        found = release_0_4_0.exponents(stored[f"net, {kind}"], stored[f"run, {kind}"])
        assert found == approx(expected, abs=1e-6), kind


def test_a_driven_state_has_no_record_of_its_input(stored):
    assert cl.velocity(stored["net, driven"], stored["run, driven"]).shape == (8,)


@pytest.mark.parametrize("name", ["defaults", "readout", "drawn"])
def test_a_checkpoint_gives_the_table_that_was_stored_in_netcdf(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path)
    resumed = release_0_4_0.table(name, checkpoint=path, executor=Refusing())
    xr.testing.assert_equal(resumed, xr.load_dataset(FOLDER / f"{name}.nc")[list(resumed)])


def test_a_checkpoint_that_holds_a_text_of_its_function(tmp_path):
    """It records its version of Python, which we bring up to date."""
    text = (FOLDER / "own.checkpoint").read_text()
    assert release_0_4_0.LABEL in text.partition("\n")[0]
    path = tmp_path / "own.checkpoint"
    release_0_4_0.table("own", checkpoint=path)
    header, old = (json.loads(each.partition("\n")[0]) for each in (path.read_text(), text))
    name = "the function's LABEL"
    header["parts"][name] = old["parts"][name]
    path.write_text(json.dumps(header) + "\n" + text.partition("\n")[2])
    resumed = release_0_4_0.table("own", checkpoint=path, executor=Refusing())
    assert resumed["value"][1] == release_0_4_0.labelled(1.5)
