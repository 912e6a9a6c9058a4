"""Each public class and each kind of matrix, as commit 20e2abd stored it. Never write it again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests.stored import every_class

FOLDER = Path(__file__).parent / "0.3.0"
#: What `contents` found in each object in that release, and where each run then went on to.
RECORD = json.loads((FOLDER / "every_class.json").read_text())


@pytest.fixture(scope="module", params=["pickle", "h5"])
def stored(request):
    pickled = pickle.loads((FOLDER / "every_class.pickle").read_bytes())
    if request.param == "pickle":
        return pickled
    errors = {name: pickled[name] for name in every_class.errors()}
    return cl.load(FOLDER / "every_class.h5") | errors


def test_every_public_class_is_among_them(stored):
    classes = {getattr(cl, name) for name in cl.__all__ if isinstance(getattr(cl, name), type)}
    assert classes == set(map(type, stored.values()))


def test_each_object_opens_whole(stored):
    for name, expected in RECORD["contents"].items():
        for thing in (stored[name], pickle.loads(pickle.dumps(stored[name]))):
            found = dict(every_class.contents(thing))
            assert {path: found[path] for path in expected} == approx(expected, abs=1e-9), name


@pytest.mark.filterwarnings("ignore::chaoslib.InputWarning")
@pytest.mark.parametrize("kind", RECORD["later"])
def test_each_run_goes_on_as_it_did(stored, kind):
    later = cl.simulate(stored[f"net, {kind}"], 1, 0.1, "rk4", x0=stored[f"run, {kind}"])
    assert later.state.x[:6] == approx(np.array(RECORD["later"][kind]), abs=1e-9)
