import numpy as np
from pytest import approx

import chaoslib as cl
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
