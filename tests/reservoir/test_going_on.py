"""A readout goes on as it was trained. The judge is the run that was never interrupted."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chaoslib as cl
from tests import dense

NET = cl.Network(40, 0.9, cl.feedback(0.5) + cl.hebbian(0.3), 1.5)
SIGNAL = pd.DataFrame(dense.gaussian(120, 2), columns=["sound", "light"])
TARGET = pd.DataFrame({"sum": SIGNAL.sum(axis=1).shift(fill_value=0) + 5, "one": 1.0})
SETTINGS = {
    "dt": 0.3,
    "method": "rk4",
    "input_weights": dense.gaussian(40, 2, seed=1),
    "noise": 0.05,
}
TRAINERS = {
    "ridge": lambda *a, **k: cl.fit_readout(*a, ridge=0.1, intercept=True, **k),
    "force": lambda *a, **k: cl.force(*a, update_every=3, **k),
}


def train(kind, steps, train_steps=60):
    options = {"inputs": SIGNAL[:steps], "noise_seed": 7} | SETTINGS
    return TRAINERS[kind](NET, TARGET[:steps], train_steps, **options)


def from_file(thing, folder):
    cl.save(thing, folder / "readout.h5")
    return cl.load(folder / "readout.h5")


@pytest.mark.parametrize("kind", TRAINERS)
@pytest.mark.parametrize(
    "copy", [lambda r, _: r, lambda r, _: pickle.loads(pickle.dumps(r)), from_file]
)
def test_run_goes_on_as_if_training_had_not_stopped(kind, copy, tmp_path):
    swapped = SIGNAL[["light", "sound"]]
    second = copy(train(kind, 70), tmp_path).run(20, inputs=swapped[70:90])
    third = copy(second, tmp_path).run(30, inputs=SIGNAL[90:].to_numpy())
    assert np.vstack([second.output, third.output]) == approx(
        train(kind, 120).output[70:], abs=1e-9
    )
    assert third.output_names == ("sum", "one") and third.settings.channels == ("sound", "light")


def test_run_takes_other_noise_and_checks_its_inputs():
    trained, signal = train("ridge", 70), SIGNAL[:5]
    ends = [
        trained.run(5, inputs=signal, **o).state.x[0] for o in ({}, {"noise": 0}, {"noise_seed": 1})
    ]
    assert len(set(ends)) == 3
    with pytest.raises(ValueError, match=r"unknown \['smell'\]"):
        trained.run(5, inputs=signal.rename(columns={"light": "smell"}))
    with pytest.raises(ValueError, match="inputs="):
        trained.run(5)


def test_resumed_force_takes_what_is_left_out(tmp_path):
    first, whole = from_file(train("force", 50, 50), tmp_path), train("force", 120, 120)
    rest = {"target": TARGET[50:].iloc[:, ::-1], "inputs": SIGNAL[50:].iloc[:, ::-1]}
    rest |= {"train_steps": 70, "resume": first}
    assert cl.force(NET, **rest).weights == approx(whole.weights, abs=1e-9)
    assert cl.force(NET, dt=0.1, **rest).state.t == approx(50 * 0.3 + 70 * 0.1)
    table = cl.sweep(cl.force, NET.rule, {"g": [0.9]}, n=40, tau=1.5, keep=["weights"], **rest)
    assert table.weights[0].values == approx(whole.weights, abs=1e-9)
    assert (table.attrs["dt"], table.attrs["update_every"]) == (0.3, 3)


@pytest.mark.parametrize("kind", TRAINERS)
def test_run_readout_inherits_all_but_the_drive(kind):
    trained, swapped = train(kind, 70), SIGNAL[70:].iloc[:, ::-1]
    options = {"feedback": kind == "force", "x0": trained, "inputs": swapped}
    later = cl.run_readout(NET, trained.weights, 50, noise=0.05, **options)
    assert later.output == approx(train(kind, 120).output[70:], abs=1e-9)
    with pytest.raises(ValueError, match="noise="):
        cl.run_readout(NET, trained.weights, 50, **options)
