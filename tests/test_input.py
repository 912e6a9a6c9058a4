"""Every public function against bad arguments, and against the ordinary forms of good ones."""

import inspect
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl

NET = cl.Network(6, 1.2, cl.feedback(0.5))
RULE, X, TARGET = cl.hebbian(0.5), np.arange(6.0), np.arange(8.0)
RUN = {"net": NET, "duration": 1, "dt": 0.125, "x0": X, "noise": 0.25, "noise_seed": 1}
READ = {"net": NET, "target": TARGET, "train_steps": 4, "dt": 0.125, "x0": X, "transient": 1}
READ |= {"inputs": np.arange(16.0), "input_weights": X, "noise": 0.25, "noise_seed": 1}
THEORY = {"g": 0.5, "rule": RULE, "beta": 2, "eta": 0.25}
#: A valid call of each public function. Every number in it is exact in float32.
CALLS = {
    cl.hebbian: {"k": 1},
    cl.feedback: {"delta": 1},
    cl.homeostatic: {"k": 1, "r_target": 0.5},
    cl.solve: THEORY,
    cl.saddle_points: THEORY,
    cl.landscape: {"q": np.array([0.25, 0.5]), "g": 1, "rule": RULE},
    cl.critical_gain: {"rule": RULE},
    cl.chaos_onset: {"rule": RULE},
    cl.iterate_saddle: {"g": 1, "rule": RULE, "samples": 500, "damping": 0.25, "tol": 0.5}
    | {"seed": 1, "eta": 0, "max_sweeps": 2},
    cl.complexity: {"q": np.array([0.25, 0.5]), "g": 1, "rule": RULE},
    cl.count_fixed_points: {"g": 2, "rule": RULE},
    cl.fixed_point_onset: {"rule": RULE},
    cl.mean_field: {"g": 1.0625, "rule": RULE, "tau": 1, "seed": 1},
    cl.sustained_onset: {"rule": RULE, "tau": 1, "seed": 1},
    cl.freezing_gain: {"rule": cl.hebbian(2.5), "seed": 1},
    cl.Network: {"n": 3, "g": 1, "rule": RULE, "tau": 1, "seed": 2},
    cl.Network.from_couplings: {"matrix": np.eye(6), "rule": RULE, "tau": 1, "feedback_weights": X},
    cl.safe_step: {"net": NET},
    cl.simulate: RUN | {"record_interval": 0.5, "neurons": np.array([0.0, 2.0]), "amplitude": 1},
    cl.lifetime: {"net": NET, "limit": 1, "dt": 0.125, "x0": X, "noise": 0, "amplitude": 1},
    cl.max_lyapunov: RUN | {"transient": 1, "separation": 2.0**-16},
    cl.lyapunov_spectrum: RUN | {"count": 2, "transient": 1},
    cl.velocity: {"net": NET, "x": X},
    cl.jacobian: {"net": NET, "x": X},
    cl.find_fixed_points: {"net": NET, "starts": 3, "max_iterations": 20, "seed": 0},
    cl.quasi_potential: {"net": NET, "x": X, "eta": 1},
    cl.quasi_potential_gradient: {"net": NET, "x": X, "eta": 1},
    cl.sample_boltzmann: {"net": NET, "beta": 1, "eta": 1, "chains": 2, "draws": 300}
    | {"warmup": 50, "leaps": 3, "amplitude": 1, "seed": 0},
    cl.slowest_state: {"net": NET, "q": 0.25, "starts": 1, "max_iterations": 500, "seed": 0},
    cl.fit_readout: READ | {"ridge": 1},
    cl.force: READ | {"alpha": 1, "update_every": 2, "weights": X},
    cl.run_readout: {"net": NET, "weights": X, "steps": 3, "feedback": True, "x0": X},
    cl.sweep: {"function": cl.solve, "rule": RULE, "over": {"g": [0.5]}, "batch_size": 2, "eta": 1},
}
each_function = pytest.mark.parametrize("function", CALLS, ids=lambda f: f.__name__)


def test_the_table_covers_every_public_function():
    public = {getattr(cl, name) for name in cl.__all__}
    assert {item for item in public if inspect.isfunction(item)} - {cl.save, cl.load} <= set(CALLS)


def bad_values(name, good):
    yield "text"
    if isinstance(good, np.ndarray):
        yield from (
            np.full_like(good, np.nan),
            np.full_like(good, np.inf),
            good * 1j,
            [[1], [1, 2]],
        )
        if name != "q":
            yield np.ones((2, 3, 5))
    elif isinstance(good, cl.Rule):
        yield from (cl.hebbian, 0.5)
    else:
        yield from (math.nan, -math.inf, [1, 2], 1j)
        if name not in ("beta", "tau"):
            yield math.inf
        if name != "k":
            yield -2


@each_function
def test_bad_arguments_are_named(function):
    for name, good in CALLS[function].items():
        for bad in bad_values(name, good):
            if function is cl.sweep and bad is cl.hebbian:
                continue  # That is how a sweep takes a rule.
            with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
                function(**CALLS[function] | {name: bad})
    with pytest.raises(TypeError, match="mistyped"):
        function(**CALLS[function], mistyped=1)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "lists": (lambda a: a.tolist(), float),
    "float32": (np.float32, np.float32),
    "read-only": (read_only, np.array),
    "strided": (lambda a: np.repeat(a, 2, axis=-1)[..., ::2], np.float64),
    "fortran": (np.asfortranarray, lambda n: np.int64(n) if n == int(n) else n),
}


@each_function
def test_ordinary_forms_give_the_same_result_and_are_not_modified(function):
    call, state = CALLS[function], np.random.get_state()[1].copy()  # noqa: NPY002
    expected = repr(function(**call))
    for of_array, of_number in FORMS.values():
        given = {name: of_array(v) for name, v in call.items() if isinstance(v, np.ndarray)}
        before = {name: np.array(value) for name, value in given.items()}
        numbers = {name: of_number(v) for name, v in call.items() if type(v) in (int, float)}
        assert repr(function(**call | given | numbers)) == expected
        assert all(np.array_equal(given[name], before[name]) for name in given)
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_ranges_and_integer_arrays():
    assert np.array_equal(cl.simulate(NET, 1, x0=range(6)).x, cl.simulate(NET, 1, x0=X).x)
    assert cl.force(NET, range(8)).output == approx(cl.force(NET, TARGET).output)


STIFF = cl.Network(6, 1.0, cl.hebbian(-30))
GRID = {"g": [1.0]}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: cl.Network.from_couplings(np.ones((2, 3))), ValueError, "square"),
        (lambda: cl.solve(1, cl.hebbian), TypeError, r"call it, as in hebbian\("),
        (lambda: cl.Network(5, 1, lambda phi: phi**3), TypeError, "Your own rule"),
        (lambda: cl.sweep(cl.solve, lambda phi: phi**3, {"g": [1]}), TypeError, "Your own rule"),
        (lambda: cl.landscape(1.0, 1.0), ValueError, "< 1"),
        (lambda: cl.simulate(NET, 0.05), ValueError, "duration.*between 1 and.*steps"),
        (lambda: cl.simulate(NET, 1, method="RK45"), ValueError, "euler"),
        (lambda: cl.simulate(NET, 1, neurons=[6]), ValueError, "0 to 5"),
        (lambda: cl.simulate(NET, 1, x0=2.0), ValueError, "amplitude"),
        (lambda: cl.lyapunov_spectrum(NET, 7, 1), ValueError, "6 dimensions"),
        (lambda: cl.force(NET, TARGET, 9), ValueError, "train_steps.*<= 8"),
        (lambda: cl.simulate(NET, 9, dt=3), cl.StepSizeError, "use dt <="),
        (lambda: cl.simulate(STIFF, 1, 0.1), cl.StepSizeError, "kappa=-30"),
        (lambda: cl.force(STIFF, TARGET), cl.StepSizeError, "kappa=-30"),
        (
            lambda: cl.max_lyapunov(cl.Network(6, 1, RULE, 0.01), 1, dt=0.1),
            cl.StepSizeError,
            "tau = 0.01",
        ),
        (lambda: cl.simulate(NET, 1, x0=1e200 * X), cl.DivergenceError, "blew up"),
        (lambda: cl.force(NET, 1e300 * TARGET), cl.DivergenceError, "blew up"),
        (lambda: cl.Network(10**7, 1.0), cl.MemoryLimitError, "800,000.00 GB.*fewer"),
        (lambda: cl.simulate(NET, 1e9), cl.MemoryLimitError, "GB.*record_interval"),
        (lambda: cl.sweep(cl.solve, None, {"gain": [1]}), TypeError, "'gain'.*Allowed: g"),
        (lambda: cl.sweep(cl.solve, None, GRID, betta=1), TypeError, "Did you mean 'beta'"),
        (lambda: cl.sweep(cl.solve, cl.hebbian, GRID), TypeError, "needs k"),
        (lambda: cl.sweep(cl.solve, None, {"g": [1, -1]}), ValueError, "g must be"),
        (lambda: cl.sweep(cl.solve, None, {"g": []}), ValueError, "over"),
        (lambda: cl.sweep(cl.solve, None, GRID, executor=4), TypeError, "executor"),
    ],
)
def test_errors_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


LONG_CALLS = [
    "cl.simulate(net, 1e3 * size, record_interval=1e2 * size)",
    "cl.max_lyapunov(cl.Network(500, 2, cl.hebbian(1), 1.5), 20 * size, 0)",
    "cl.lyapunov_spectrum(net, 20, 20 * size, 0)",
    "cl.force(net, [1.0] * (100 + size))",
    "cl.sample_boltzmann(net, 10, draws=20 + size, warmup=10)",
    "cl.slowest_state(net, 0.5, starts=size)",
    "cl.find_fixed_points(cl.Network(50, 2), size)",
    "cl.simulate(cl.Network(30, 3), 1e3 * size, record_interval=1e2 * size)",
    "cl.max_lyapunov(cl.Network(10**5, 2, matrix_free='structured'), size, 0)",
    "cl.iterate_saddle(1.5, samples=100 * size)",
    "cl.landscape([(i + 0.5) / size for i in range(size)], 1.5)",
    "cl.sweep(cl.max_lyapunov, None, {'seed': range(8)}, n=300, g=2, duration=20 * size)",
]
INTERRUPTED = f"""
import faulthandler, signal, threading, chaoslib as cl
faulthandler.dump_traceback_later(600, exit=True)
signal.signal(signal.SIGINT, signal.default_int_handler)
net = cl.Network(500, 2.0)
for call in {LONG_CALLS}:
    size = 1  # Compiles first, since numba can swallow a signal while it does.
    eval(call)
    size = 10**6
    try:
        print("go")
        eval(call)
    except KeyboardInterrupt:
        print("stopped")
print(not any("ThreadPool" in thread.name for thread in threading.enumerate()))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_every_long_call():
    with subprocess.Popen([sys.executable, "-uc", INTERRUPTED], stdout=subprocess.PIPE) as process:
        # Each call would take minutes to hours, and prints nothing if it ends by itself.
        for call in LONG_CALLS:
            assert process.stdout.readline() == b"go\n"
            time.sleep(0.7)
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == b"stopped\n", call
        assert process.stdout.readline() == b"True\n"
