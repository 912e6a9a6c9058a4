"""What the notebooks of the figures rely on."""

import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib.notebook.experiments import warm_starts


@pytest.mark.slow
def test_the_long_step_of_the_figures():
    g, rule = 1.4, cl.hebbian(1.2)
    careful, quick = (
        cl.max_lyapunov(
            cl.Network(10_000, g, rule, matrix_free="structured", dtype=dtype), 60, 30, dt
        )
        for dtype, dt in [("float64", 0.25), ("float32", 1.0)]
    )
    tolerance = 3 * np.hypot(careful.stderr, quick.stderr)
    assert abs(careful.exponent - quick.exponent) < tolerance < careful.exponent / 3
    assert quick.q == approx(careful.q, abs=0.01)  # Networks of this size scatter by 0.003.


def test_warm_starts_follow_the_metastable_branch():
    rule, gains = cl.hebbian(1.5), [0.3, 0.35]
    found = warm_starts(rule, gains[::-1], 20_000, [0, 1]).mean("seed")
    exact = [cl.saddle_points(g, rule)[1] for g in gains]
    assert found["q"].values == approx([state.q for state in exact], abs=0.005)
    assert found["r"].values == approx([state.r for state in exact], abs=0.005)


def test_a_chain_wakes_only_because_it_starts_afresh():
    chain = {"rule": cl.hebbian(1), "gains": [0.3, 1.3], "samples": 4000, "seeds": [0]}
    afresh, literal = (warm_starts(**chain, silent=least)["q"][-1, 0] for least in (0.01, 0))
    assert literal < 0.01 and afresh == approx(cl.solve(1.3, cl.hebbian(1)).q, abs=0.05)


def test_a_tolerance_of_zero_takes_every_iteration():
    assert (warm_starts(None, [1.2, 1.3], 100, tol=0, max_iterations=3)["iterations"] == 3).all()
