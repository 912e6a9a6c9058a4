"""The paper's Hamiltonians evaluated on plain grids, independently of the solvers' quadrature."""

import numpy as np
from scipy.special import logsumexp


def gaussian_grid(points, reach=5.5):
    nodes = np.linspace(-reach, reach, points)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def maximisers(hamiltonian):
    """Return u, v, the global maximiser x* of hamiltonian(x, u, v), and the average [·]."""
    (us, u_weights), (vs, v_weights) = gaussian_grid(300), gaussian_grid(301)
    grid = np.linspace(-7, 7, 281)
    x = np.array([grid[hamiltonian(grid, u, vs[:, None]).argmax(axis=1)] for u in us])
    u, v = np.meshgrid(us, vs, indexing="ij")
    for width in 0.05 * 0.25 ** np.arange(8):
        trials = x + width * np.linspace(-1, 1, 9)[:, None, None]
        x = np.take_along_axis(trials, hamiltonian(trials, u, v).argmax(axis=0)[None], 0)[0]
    return u, v, x, lambda values: float(u_weights @ values @ v_weights)


def minus_beta_f(g, rule, beta, eta, q, Q, r, q_hat, Q_hat, r_hat):
    """The finite-temperature free energy, in the paper's unscaled variables."""
    nodes, weights = gaussian_grid(61, reach=7.5)
    x, u, v = np.linspace(-14, 14, 701), nodes[:, None, None], nodes[None, :, None]
    phi, sigma2, root = np.tanh(x), 1 + g**2 * beta * (q - Q), np.sqrt(beta)
    field = root * np.sqrt(g**2 * Q + rule.delta**2 * q**2) * v + root * rule.h * q
    exponent = -beta * eta * x**2 + (q_hat - Q_hat / 2) * phi**2 + np.sqrt(Q_hat) * u * phi
    exponent = exponent - (field + r_hat * phi - root * x) ** 2 / (2 * sigma2)
    entropy = weights @ logsumexp(exponent, axis=2, b=x[1] - x[0]) @ weights
    coupling = Q * Q_hat / 2 - q * q_hat - r * r_hat + rule.kappa * root * r * q
    return coupling - np.log(sigma2) / 2 + entropy
