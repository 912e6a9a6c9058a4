"""The calls behind `0.3.0/every_class.*`, which commit 20e2abd wrote. They use only its names."""

import dataclasses

import numpy as np
import pandas as pd
from scipy import sparse

import chaoslib as cl

SINE = np.sin(0.02 * np.pi * np.arange(12))
RULE = cl.hebbian(0.9) + cl.homeostatic(0.3, 0.5) + cl.feedback(0.6)
RING = np.roll(np.eye(6), 1, axis=0)
NAMES = list("abcdef")


def networks():
    """Return a network of each kind of matrix."""
    arctan = cl.Activation(np.arctan, lambda x: 1 / (1 + x * x))
    return {
        "dense": cl.Network(6, 1.5, RULE, 1.5, seed=3),
        "own activation": cl.Network(6, 1.5, RULE, activation=arctan),
        "labelled": cl.Network.from_couplings(pd.DataFrame(RING, NAMES, NAMES), RULE, 1.5),
        "sparse": cl.Network.from_couplings(sparse.csr_array(RING), RULE, 1.5),
        "structured": cl.Network(6, 1.5, RULE, 1.5, matrix_free="structured"),
        "transformed": cl.Network(263, 1.5, RULE, matrix_free="structured"),
        "drawn": cl.Network(6, 1.5, RULE, matrix_free=True),
    }


def objects():
    """Return an object of each public class, and runs and closed loops on each kind of matrix."""
    made = {}
    for kind, net in networks().items():
        trained = cl.force(net, SINE[:4], inputs=SINE[:4])
        made[f"net, {kind}"] = net
        made[f"run, {kind}"] = cl.max_lyapunov(net, 0.2, 0)
        made[f"net, {kind} loop"] = trained.closed_loop
        made[f"run, {kind} loop"] = trained
        cl.safe_step(made[f"net, {kind} loop"])  # The matrix now holds what was found out about it.
    net = made["net, dense"]
    return made | {
        "Rule": RULE,
        "Activation": made["net, own activation"].activation,
        "State": cl.simulate(net, 5).state,
        "Trajectory": cl.simulate(net, 1, noise=0.1),
        "Spectrum": cl.lyapunov_spectrum(net, 2, 1, 0),
        "Readout": cl.fit_readout(net, SINE, ridge=1e-3, intercept=True),
        "Samples": cl.sample_boltzmann(cl.Network(4, 0.5), 1.0, leaps=8, draws=200),
        "SlowState": cl.slowest_state(net, 0.25, starts=1),
        "Equilibria": cl.find_fixed_points(net, 3),
        "Lifetime": cl.lifetime(cl.Network(6, 0.2), 100),
        "Solution": cl.solve(0.9, cl.hebbian(1.2)),
        "Transition": cl.critical_gain(cl.hebbian(0.5)),
        "Iteration": cl.iterate_saddle(1.5, samples=500, max_sweeps=2),
        "FixedPoints": cl.count_fixed_points(2.0),
        "MeanField": cl.mean_field(1.5),
        "Fold": cl.sustained_onset(cl.feedback(2.0)),
    }


def errors():
    """Return an object of each class of errors and warnings. Only a pickle can hold those."""
    names = [name for name in cl.__all__ if name.endswith(("Error", "Warning"))]
    return {name: getattr(cl, name)("a message") for name in names}


def contents(thing, path=""):
    """Yield the path of everything inside an object, with its value or, for an array, a summary."""
    thing = thing.item() if isinstance(thing, np.generic) else thing
    yield f"{path}:type", type(thing).__name__
    if isinstance(thing, np.ndarray) or sparse.issparse(thing):
        values = np.ravel(thing.toarray() if sparse.issparse(thing) else thing).astype(float)
        yield f"{path}:shape", str(thing.shape)
        yield path, float(np.cos(np.arange(values.size)) @ np.arctan(values))
    elif isinstance(thing, bool | int | float | str | None):
        yield path, thing
    else:
        for name, part in _parts(thing).items():
            yield from contents(part, f"{path}/{name}")


def _parts(thing):
    if isinstance(thing, dict):
        return thing
    if isinstance(thing, list | tuple):
        return dict(enumerate(thing))
    if isinstance(thing, Exception):
        return {"args": thing.args}
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if hasattr(thing, "dense"):
        return {"P": thing.dense()}
    return {"L": thing.apply(np.eye(thing.n, dtype=thing.weights.dtype))}
