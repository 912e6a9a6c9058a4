"""Input past a limit is refused before any work, by its name."""

import subprocess
import sys

CALLS = {
    "cl.freezing_gain(cl.hebbian(1e6))": "k (",
    "cl.chaos_onset(cl.feedback(1e4))": "delta",
    "cl.solve(1, cl.Rule(h=-1e300))": "r_target",
    "cl.landscape(0.5, 1e6, rsb=True)": "g ",
    "cl.landscape(0.5, 1, c=1e300)": "c ",
    "cl.complexity(0.5, 1e300)": "g ",
    "cl.solve(10**400)": "g ",
    "cl.solve(1.2, eta=1e308)": "eta",
    "cl.solve(1.2, beta=1e-300)": "beta",
    "cl.iterate_saddle(1.2, samples=10**15)": "samples",
    "cl.iterate_saddle(1.2, max_sweeps=10**400)": "max_sweeps",
    "cl.Network(10**30, 1)": "n ",
    "cl.max_lyapunov(net, 1, transient=1e300)": "transient",
    "cl.max_lyapunov(net, 1e-9, 1e8, 1e-9)": "transient",
    "cl.simulate(net, 1e300)": "duration",
    "cl.simulate(net, 1, neurons=range(10**11))": "neurons",
    "cl.simulate(net, 1, neurons=itertools.count())": "neurons",
    "cl.simulate(large, 0.1, neurons=[], inputs=np.ones((1, 5000)))": "input_weights",
    "cl.sample_boltzmann(net, 1, warmup=10**15)": "warmup",
    "cl.slowest_state(net, starts=10**15)": "starts",
    "cl.run_readout(net, np.ones(5), 10**20, feedback=False)": "steps",
    "cl.sweep(cl.solve, None, {'g': range(10**12)})": "over['g']",
    "cl.sweep(cl.solve, None, {'g': itertools.count()})": "over['g']",
}
SCRIPT = """
import itertools, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
import numpy as np, chaoslib as cl
net, large = cl.Network(5, 1), cl.Network(10**6, 1, matrix_free="structured")
for call in sys.argv[1:]:
    try:
        eval(call)
    except ValueError as error:
        print(error)
"""


def test_under_a_cap_on_memory_and_time():
    done = subprocess.run([sys.executable, "-c", SCRIPT, *CALLS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for name, message in zip(CALLS.values(), done.stdout.splitlines(), strict=True):
        assert name in message
