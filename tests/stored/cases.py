"""The calls behind the stored files. They use only what release 0.1.0 had."""

import numpy as np

import chaoslib as cl

SINE = np.sin(0.02 * np.pi * np.arange(40))
MIXED = cl.hebbian(0.9) + cl.homeostatic(0.3, 0.5) + cl.feedback(0.6)
START = np.linspace(-1, 1, 6)
SMALL = {"n": 6, "tau": 1.0}
GAINS = {"g": [0.5, 1.5]}


def own(net, scale, act):
    return {"size": scale * act(net.g), "row": net.couplings[0]}


#: The function, rule, grid and keywords of each sweep.
SWEEPS = {
    "solve": (cl.solve, cl.hebbian, GAINS | {"k": [0, 1.2]}, {}),
    "saddle_points": (cl.saddle_points, cl.hebbian(1.2), {"g": [0.1, 0.7]}, {}),
    "landscape": (cl.landscape, None, GAINS, {"q": [0.1, 0.3]}),
    "critical_gain": (cl.critical_gain, cl.hebbian, {"k": [0, 0.5]}, {}),
    "chaos_onset": (cl.chaos_onset, cl.hebbian, {"k": [0, 0.5]}, {}),
    "iterate_saddle": (cl.iterate_saddle, None, GAINS, {"samples": 500, "max_sweeps": 2}),
    "mean_field": (cl.mean_field, None, GAINS, {}),
    "simulate": (cl.simulate, MIXED, GAINS, SMALL | {"duration": 1, "keep": ["t", "q", "x"]}),
    "continued": (cl.simulate, None, GAINS, {"n": 6, "duration": 1, "x0": cl.State(2.0, START)}),
    "max_lyapunov": (
        cl.max_lyapunov,
        cl.hebbian,
        GAINS | {"k": [-60, 0.5]},
        SMALL | {"duration": 2, "transient": 1},
    ),
    "lyapunov_spectrum": (
        cl.lyapunov_spectrum,
        MIXED,
        GAINS,
        SMALL | {"count": 2, "duration": 2, "transient": 1},
    ),
    "quasi_potential": (cl.quasi_potential, MIXED, GAINS, SMALL | {"x": START}),
    "quasi_potential_gradient": (cl.quasi_potential_gradient, MIXED, GAINS, SMALL | {"x": START}),
    "sample_boltzmann": (cl.sample_boltzmann, None, GAINS, SMALL | {"beta": 1, "leaps": 8}),
    "slowest_state": (cl.slowest_state, None, GAINS, SMALL | {"q": 0.25, "starts": 1}),
    "fit_readout": (cl.fit_readout, MIXED, GAINS, SMALL | {"target": SINE, "ridge": 1e-3}),
    "force": (cl.force, MIXED, GAINS, SMALL | {"target": SINE, "keep": ["weights"]}),
    "run_readout": (
        cl.run_readout,
        MIXED,
        GAINS,
        SMALL | {"weights": START, "steps": 5, "feedback": True, "keep": ["output"]},
    ),
    "own": (own, None, GAINS, SMALL | {"scale": 2, "act": np.negative}),
}


def run_sweep(name, **options):
    function, rule, over, fixed = SWEEPS[name]
    return cl.sweep(function, rule, over, **fixed, **options)


def objects():
    """Return one object of each public class, and a state for each way of storing synapses."""
    net = cl.Network(12, 1.5, MIXED, 1.5, seed=3)
    made = {
        "Rule": MIXED,
        "Network": net,
        "Network of a matrix": cl.Network.from_couplings(np.eye(3, k=1), MIXED, dtype="float32"),
        "State": cl.simulate(net, 1).state,
        "State, symmetric": cl.simulate(cl.Network(12, 1.5, cl.hebbian(1), 1.5), 1).state,
        "State, dense": cl.simulate(net, 5).state,
        "Trajectory": cl.simulate(net, 1),
        "Exponent": cl.max_lyapunov(net, 2, 1),
        "Spectrum": cl.lyapunov_spectrum(net, 2, 2, 1),
        "Readout": cl.force(net, np.column_stack([SINE, SINE**2])),
        "Readout, fitted": cl.fit_readout(net, SINE, ridge=1e-3),
        "Samples": cl.sample_boltzmann(cl.Network(4, 0.5), 1.0, leaps=8),
        "SlowState": cl.slowest_state(net, 0.25, starts=1),
        "Solution": cl.solve(0.9, cl.hebbian(1.2)),
        "Transition": cl.critical_gain(cl.hebbian(1.5)),
        "Iteration": cl.iterate_saddle(1.5, samples=500, max_sweeps=2),
        "MeanField": cl.mean_field(1.5),
    }
    classes = [getattr(cl, name) for name in cl.__all__ if name.endswith(("Error", "Warning"))]
    return made | {kind.__name__: kind("a message") for kind in classes}
