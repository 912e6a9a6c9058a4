"""The paper's Hamiltonians evaluated on plain grids, independently of the solvers' quadrature."""

import numpy as np
from scipy.optimize import minimize_scalar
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


def lifted_exponent(q, g, rule, c, phi=np.tanh):
    """Return what L(q, c) minimises over γ and maximises over l, on plain grids."""
    width = g * np.sqrt(q)
    feedback, weights = gaussian_grid(31 if rule.delta else 1, 5 if rule.delta else 0)
    means = q * (rule.delta * feedback + rule.h)
    reach = width * (6 + c * width)
    y = np.linspace(means.min() - reach, means.max() + reach, 241 if rule.delta else 141)
    log_fields = -(((y - means[:, None]) / width) ** 2) / 2
    log_fields -= logsumexp(log_fields, axis=1, keepdims=True)
    u, u_weights = gaussian_grid(100, 6 + c * g)
    x = np.linspace(-1, 1, 401) * (np.abs(y).max() + abs(rule.kappa) + 2)
    squares = (y[:, None, None] + rule.kappa * q * phi(x) - x) ** 2

    def exponent(gamma, multiplier):
        costs = squares / (4 * gamma) + (multiplier * phi(x) ** 2 - g * u[:, None] * phi(x))
        best = costs.argmin(axis=2).clip(1, len(x) - 2)[..., None]
        left, middle, right = np.moveaxis(
            np.take_along_axis(costs, best + np.arange(-1, 2), 2), 2, 0
        )
        m = middle - (right - left) ** 2 / (8 * (left + right - 2 * middle))
        over_u = logsumexp(-c * m, axis=1, b=u_weights)
        logs = logsumexp(over_u + log_fields, axis=1)
        return c * width**2 / 2 + gamma - multiplier * q - weights @ logs / c

    return exponent


def saddle_of(exponent):
    """Return the γ and l of the minimum over γ of the maximum over l."""

    def highest(log_gamma):
        gamma = np.exp(log_gamma)
        return minimize_scalar(lambda x: -exponent(gamma, x), (0, 0.3), tol=1e-2)

    lowest = minimize_scalar(lambda x: -highest(x).fun, bounds=(-5, 0.5), options={"xatol": 0.003})
    return np.exp(lowest.x), highest(lowest.x).x


def lifted_bound(q, g, rule, c, phi=np.tanh):
    exponent = lifted_exponent(q, g, rule, c, phi)
    return exponent(*saddle_of(exponent))
