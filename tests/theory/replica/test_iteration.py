import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests.theory.brute_force import maximisers


def test_it_settles_on_the_metastable_branch():
    run = cl.iterate_saddle(0.7, cl.hebbian(1.2), samples=20_000, max_sweeps=400)
    exact = cl.saddle_points(0.7, cl.hebbian(1.2))[1]
    assert run.converged
    assert run.q == approx(exact.q, abs=0.01)
    assert (run.chi, run.r) == approx((exact.chi, exact.r), rel=0.06)


def test_it_settles_on_the_quiescent_branch():
    run = cl.iterate_saddle(0.5, samples=20_000)
    assert run.converged and run.q < 1e-6
    assert run.chi == approx(1 / 0.75, rel=0.05)


@pytest.mark.parametrize(("g", "rule"), [(1.5, None), (1.1, cl.homeostatic(0.5, 0.8))])
def test_a_growing_susceptibility_is_not_called_converged(g, rule):
    run = cl.iterate_saddle(g, rule, samples=20_000)
    assert not run.converged and "drifting" in run.reason
    assert run.history["chi"][200] > 1.7 * run.history["chi"][100] > 30
    assert len(run.history["q"]) == run.sweeps + 1


def test_one_damped_sweep_finds_the_global_maximum_of_a_double_well():
    start = {"q": 0.7, "chi": 2.0, "r": 0.1, "q_hat": 0.01, "chi_hat": 0.1}
    run = cl.iterate_saddle(0.8, cl.hebbian(2.5), 400_000, max_sweeps=1, start=start)

    def hamiltonian(x, u, v):
        phi = np.tanh(x)
        xi = 0.8 * np.sqrt(0.7) * v + 2.5 * 0.7 * phi - x
        return 0.05 * phi**2 + np.sqrt(0.02) * u * phi - xi**2 / (2 * (1 + 0.64 * 2))

    u, _, x, mean = maximisers(hamiltonian)
    assert run.q == approx(0.2 * 0.7 + 0.8 * mean(np.tanh(x) ** 2), abs=2e-3)
    assert run.chi == approx(0.2 * 2 + 0.8 * mean(u * np.tanh(x)) / np.sqrt(0.02), rel=0.01)


def test_seed_and_warm_start():
    first, again = (cl.iterate_saddle(1.2, samples=500, max_sweeps=5, seed=3) for _ in range(2))
    assert first.q == again.q != cl.iterate_saddle(1.2, samples=500, max_sweeps=5, seed=4).q
    later = cl.iterate_saddle(1.3, samples=500, max_sweeps=1, start=first)
    assert (later.history["q"][0], later.history["chi"][0]) == (first.q, first.chi)
