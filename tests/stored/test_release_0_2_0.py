"""Files that release 0.2.0 wrote from the calls below must open whole. Never write them again."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import sparse

import chaoslib as cl
from tests.stored import cases
from tests.stored.test_release_0_1_0 import Refusing

FOLDER = Path(__file__).parent / "0.2.0"


def experiments():
    ring = sparse.csr_array(1.5 * np.roll(np.eye(12), 1, 0))
    networks = {
        "dense": cl.Network(12, 1.5, cases.MIXED, 1.5, seed=3),
        "sparse": cl.Network.from_couplings(ring, cases.MIXED, 1.5),
        "matrix-free": cl.Network(12, 1.5, cases.MIXED, matrix_free=True),
    }
    return {
        name: [net, cl.max_lyapunov(net, 1, 0, noise=0.1), cl.force(net, cases.SINE[:8])]
        for name, net in networks.items()
    }


def spectra(**options):
    fixed = {"n": 4, "count": 2, "duration": 1, "transient": 0, "noise": 0.1}
    return cl.sweep(cl.lyapunov_spectrum, cases.MIXED, cases.GAINS, **fixed, **options)


def later(net, exponent, trained):
    resumed = cl.force(net, cases.SINE, dt=0.1, method="euler", resume=trained)
    return [cl.max_lyapunov(net, 2, 0, x0=exponent, noise=0.1).exponent, *resumed.output]


@pytest.mark.parametrize("name", ["experiments.h5", "experiments.pickle"])
def test_saved_runs_go_on_as_new_ones_do(name):
    stored = cl.load(FOLDER / name) if ".h5" in name else pickle.loads((FOLDER / name).read_bytes())
    for kind, new in experiments().items():
        assert later(*stored[kind]) == approx(later(*new), abs=1e-8)


def test_a_checkpoint_of_format_version_2_gives_its_table(tmp_path):
    path = shutil.copy(FOLDER / "spectra.checkpoint", tmp_path)
    table, saved = spectra(checkpoint=path, executor=Refusing()), cl.load(FOLDER / "spectra.h5")
    xr.testing.assert_equal(table[list(saved)], saved)
    assert saved.exponents.values == approx(spectra().exponents.values)


def test_a_readout_without_its_settings_says_so_when_they_are_needed():
    net, _, trained = cl.load(FOLDER / "experiments.h5")["dense"]
    with pytest.raises(ValueError, match=r"earlier release.*run_readout"):
        trained.run(3)
    with pytest.warns(cl.InputWarning, match=r"earlier release.*default dt, method"):
        cl.force(net, cases.SINE, resume=trained)
    with pytest.warns(cl.InputWarning, match=r"earlier release.*default method"):
        told = cl.run_readout(net, trained.weights, 3, feedback=True, x0=trained, dt=0.1)
    assert told.run(3).output == approx(experiments()["dense"][2].run(6).output[3:])


def resumed_training(trained, **options):
    fixed = {"n": 12, "tau": 1.5, "seed": 3, "target": cases.SINE, "dt": 0.1, "method": "euler"}
    return cl.sweep(cl.force, cases.MIXED, cases.GAINS, resume=trained, **fixed, **options)


def test_fields_that_were_added_since_do_not_change_an_old_checkpoint(tmp_path):
    path = shutil.copy(FOLDER / "resumed.checkpoint", tmp_path)
    trained = cl.load(FOLDER / "experiments.h5")["dense"][2]
    table = resumed_training(trained, checkpoint=path, executor=Refusing())
    assert table.test_error.values == approx(resumed_training(trained).test_error.values)
