import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from chaoslib import activation
from chaoslib.dynamics.engine.kernels import read_rates
from tests import dense


def test_rules_give_the_papers_matrices():
    x = dense.gaussian(6)
    phi, u = np.tanh(x), cl.Network(6, 1).feedback_weights
    posts = {
        cl.hebbian(0.7): 0.7 * phi,
        cl.feedback(0.4): 0.4 * u,
        cl.homeostatic(0.5, 0.6): -0.5 * (phi - 0.6),
    }
    posts[sum(posts)] = sum(posts.values())
    for rule, post in posts.items():
        assert dense.plastic_matrix(cl.Network(6, 1, rule), x) == approx(np.outer(post, phi) / 6)


def test_every_form_of_the_activation_agrees():
    for x in (-30.0, -1.0, 1e-9, 0.2, 0.3, 4.0):
        phi, first, second = activation.derivatives(x)
        assert (phi, first) == approx((np.tanh(x), np.cosh(x) ** -2.0), rel=1e-12, abs=0)
        assert second == approx(
            (np.cosh(x + 1e-6) ** -2 - np.cosh(x - 1e-6) ** -2) / 2e-6, abs=1e-8
        )
        assert (activation.slope(phi), activation.compiled_slope(phi)) == approx((first, first))
        assert activation.rate_difference(phi, 0.3) == approx(np.tanh(x + 0.3) - phi)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_compiled_rate_is_tanh_to_the_last_digits(dtype):
    random = np.random.default_rng(0)
    x = np.r_[random.uniform(-25, 25, 10**5), 10 ** random.uniform(-30, 30, 10**5), 0, -np.inf]
    x = np.r_[x, np.nan].astype(dtype)[None]
    read_rates(x, phi := np.empty_like(x), False)
    np.testing.assert_allclose(phi, np.tanh(x.astype(float)), rtol=6 * np.finfo(dtype).eps)
    assert np.nanmax(np.abs(phi)) == 1
