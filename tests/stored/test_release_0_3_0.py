"""Files that release 0.3.0 wrote from the calls below must open whole. Never write them again."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import chaoslib as cl
from tests.stored import cases
from tests.stored.test_release_0_1_0 import Refusing

FOLDER = Path(__file__).parent / "0.3.0"
SIGNAL = pd.DataFrame({"sound": cases.SINE, "light": cases.SINE**2})
RING = pd.DataFrame(np.roll(np.eye(3), 1, 0), list("abc"), list("abc"))


def experiment():
    net = cl.Network(263, 1.5, cases.MIXED, seed=3, matrix_free="structured")
    options = {"dt": 0.2, "inputs": SIGNAL[:6], "noise": 0.1, "noise_seed": 5}
    return {
        "trained": cl.force(net, cases.SINE[:6], **options),
        "points": cl.find_fixed_points(cl.Network.from_couplings(2 * RING), [1, 1, 1]),
        "masked": np.ma.masked_greater([1, 2, 9], 5),
    }


def table(**options):
    start = cl.State(2.0, np.ones(3))
    return cl.sweep(cl.simulate, None, cases.GAINS, couplings=RING, x0=start, duration=1, **options)


@pytest.mark.parametrize("name", ["experiment.h5", "experiment.pickle"])
def test_a_saved_experiment_goes_on_as_a_new_one_does(name):
    stored = cl.load(FOLDER / name) if ".h5" in name else pickle.loads((FOLDER / name).read_bytes())
    old, new = (own["trained"].run(9, inputs=SIGNAL[:9]).output for own in (stored, experiment()))
    assert old == approx(new, abs=1e-9) and stored["masked"].mean() == 1.5
    assert stored["points"].x == approx(experiment()["points"].x)


def test_a_checkpoint_of_format_version_3_gives_its_table(tmp_path):
    path = shutil.copy(FOLDER / "ring.checkpoint", tmp_path)
    xr.testing.assert_allclose(table(checkpoint=path, executor=Refusing()).q, table().q)
