"""The further calls behind `0.4.0/`, which commit 1c9fcaf wrote. They use only its names."""

import numpy as np

import chaoslib as cl

SINE = np.sin(0.3 * np.arange(20))
RULE = cl.hebbian(0.9) + cl.homeostatic(0.3, 0.5) + cl.feedback(0.6)
#: The runs whose states hold perturbations of slow synapses.
PERTURBED = ["slow spectrum", "slow Hebbian", "factored spectrum", "drawn slow"]
LABEL = "a text that the function refers to"


def objects():
    """Return networks, and runs on them, whose states hold what earlier folders lack."""
    nets = [
        cl.Network(8, 1.5, RULE, 1.5, seed=1),
        cl.Network(40, 1.5, cl.hebbian(1), 1.5),
        cl.Network(263, 1.5, RULE, 1.5, matrix_free="structured"),
        cl.Network(60, 1.5, RULE, 1.5, matrix_free=True),
    ]
    made = {}
    for kind, net in zip(PERTURBED, nets, strict=True):
        made[f"net, {kind}"] = net
        if "spectrum" in kind:
            made[f"run, {kind}"] = cl.lyapunov_spectrum(net, 2, 0.5, 0, 0.25)
        else:
            made[f"run, {kind}"] = cl.max_lyapunov(net, 2, 0, 0.25)
    net = made["net, driven"] = cl.Network(8, 1.5, RULE)
    made["run, driven"] = cl.simulate(net, 2, inputs=SINE, input_weights=np.ones(8), noise=0.1)
    return made


def exponents(net, run):
    """Go on with the perturbations of a run."""
    return cl.lyapunov_spectrum(net, 1, 1, 0, 0.25, x0=run).exponents.tolist()


def labelled(g):
    return f"{LABEL}: {g}"


SWEEPS = {
    "defaults": (cl.max_lyapunov, RULE, {"n": 6, "duration": 2, "x0": np.linspace(-1, 1, 6)}),
    "readout": (cl.fit_readout, RULE, {"n": 6, "target": SINE, "ridge": 1e-3}),
    "drawn": (cl.simulate, None, {"n": 60, "duration": 1, "matrix_free": True}),
    "own": (labelled, None, {}),
}


def table(name, **options):
    function, rule, fixed = SWEEPS[name]
    return cl.sweep(function, rule, {"g": [0.5, 1.5]}, **fixed, **options)
