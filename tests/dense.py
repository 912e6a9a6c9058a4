"""The model written out literally, with every N × N matrix formed. It shares no code with us."""

import numpy as np
from scipy import special

import chaoslib as cl

RULES = {
    "none": None,
    "hebbian": cl.hebbian(0.9),
    "anti-hebbian": cl.hebbian(-1.0),
    "feedback": cl.feedback(0.8),
    "homeostatic": cl.homeostatic(0.5, 0.6),
    "sum": cl.hebbian(1.1) + cl.homeostatic(0.3, -0.7) + cl.feedback(0.6),
}
FUNCTIONS = {
    "tanh": np.tanh,
    "erf": lambda x: special.erf(np.sqrt(np.pi) * x / 2),
    "algebraic": lambda x: x / np.sqrt(1 + x**2),
    "relu": lambda x: np.maximum(x, 0),
    "logistic": lambda x: 0.5 + np.tanh(x / 2) / 2,
    "sin": np.sin,
}


def rates(net, x):
    return FUNCTIONS[getattr(net.activation, "name", net.activation)](x)


def plastic_matrix(net, x, feedback=True):
    phi, rule = rates(net, x), net.rule
    post = rule.kappa * phi + rule.h + (rule.delta * net.feedback_weights if feedback else 0)
    return np.outer(post, phi) / net.n


def velocity(net, state, drive=None):
    """The time derivative of x followed by the flattened L, if τ > 0."""
    x = state[: net.n]
    target = plastic_matrix(net, x, feedback=drive is None)
    plastic = state[net.n :].reshape(net.n, net.n) if net.tau else target
    dx = -x + (net.couplings + plastic) @ rates(net, x) + (0 if drive is None else drive)
    return np.concatenate([dx, (target - plastic).ravel() / net.tau]) if net.tau else dx


def step(net, state, dt, method, drive=None):
    k1 = velocity(net, state, drive)
    if method == "euler":
        return state + dt * k1
    k2 = velocity(net, state + dt / 2 * k1, drive)
    k3 = velocity(net, state + dt / 2 * k2, drive)
    k4 = velocity(net, state + dt * k3, drive)
    return state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def full_state(net, x):
    return np.concatenate([x, np.zeros(net.n**2 if net.tau else 0)])


def trajectory(net, x, steps, dt, method):
    states = [full_state(net, x)]
    for _ in range(steps):
        states.append(step(net, states[-1], dt, method))
    return np.array(states)


def jacobian(function, point, size=1e-6):
    shifts = size * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in shifts]).T / (2 * size)


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)
