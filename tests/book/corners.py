"""The ends of each chapter's ranges, as lines to add to its cell of parameters."""

import jupytext

from tools.notebooks.outline import BOOK

#: More of these only costs time, so the scan tries their lower ends alone.
SIZES = {"n", "networks", "large", "largest", "samples", "repeats", "transient", "duration"}
CORNERS = {
    "intro": ["strengths, n, networks = [-1, 0, 1.7], 500, 2"],
    "random-networks": ["g, n = 1.6, 800", "g, n = 3.5, 800"],
    "rules": [
        "g, weak_g, k, delta, r_target, tau, n = 1.2, 0, 0, 0, 0, 1, 800",
        "g, weak_g, k, delta, r_target, tau = 3, 0.6, 1.5, 2, 1, 5",
        "g, weak_g, k, delta, r_target = 1.2, 0.6, -0.5, 2, -1",
    ],
    "quasi-potential": [
        "forward, backward, k, weak_g, strong_g, n = 1.8, 0.9, -1, 0.7, 1.4, 100",
        "forward, backward, k, weak_g, strong_g, n = 2.5, 2.5, 1, 0.7, 3, 100",
        "forward, backward, k, weak_g, n = 1.8, 2.5, 0, 0.1, 100",
    ],
    "replicas": [
        "g, k, delta, r_target, beta, eta, largest = 0.3, 0, 0, 0, 1, 0, 256",
        "g, k, delta, r_target, beta, eta, largest = 2.5, 1, 1.5, 1, 5, 0.3, 256",
        "g, k, delta, r_target, beta, eta, largest = 0.7, -1, 1.5, -1, 5, 0, 256",
    ],
    "zero-temperature": ["weak_k, strong_k, n = -2, 2, 400", "weak_k, strong_k, n = 0.8, 1.1, 400"],
    "hebbian": [
        "positive, negative, iterations, samples, repeats = [0], [-3], 5, 1000, 3",
        "positive, negative, iterations, samples, repeats = [0.95, 2.5, 3], [-0.01], 40, 1000, 3",
    ],
    "feedback-homeostasis": [
        "deltas, k, targets, iterations, samples = [0], 0, [0], 5, 1000",
        "deltas, k, targets, iterations, samples = [1.4, 2], 1.5, [-1, 1], 40, 1000",
    ],
    "lyapunov": [
        "n, amplitude, dt, deltas, homeostatic_k, targets = 600, 3, 0.5, [0], 0, [0]",
        "n, amplitude, dt, deltas, homeostatic_k, targets = 600, 10, 1, [1.4], 1, [-1, 1]",
    ],
    "slow-synapses": [
        "n, tau, slow_tau, g, k = 600, 1, 6, 1.5, 0",
        "n, tau, slow_tau, g, k = 600, 3, 10, 3, 2",
        "n, g, k = 600, 1.5, 2",
    ],
    "computing": [
        "n, period, strengths, r_target, input_size = 800, 70, [-1], -1, 0.2\n"
        "lowest_g, highest_g = 0.1, 2",
        "n, period, strengths, r_target, input_size = 800, 100, [0, 2.5], 1, 0.4\n"
        "lowest_g, highest_g = 0.8, 3",
    ],
    "counting": [
        "k, gains, strong_g, strong_k, largest, networks = -2, [0.1, 1, 4], 0.7, 3, 10, 30\n"
        "strengths = 1.2",
        "k, gains, strong_g, strong_k, largest, networks = 3, [0.1, 1, 4], 1.5, 1.8, 10, 30\n"
        "strengths = 1.75",
        "k, gains, strong_g, strong_k, largest, networks = 0, 0.5, 1.5, 3, 10, 30",
    ],
    "symmetry-breaking": ["g, k, q, n = 0.6, 1.1, 0.78, 150", "g, k, q, n = 0.92, 1.2, 0.65, 150"],
    "lasting-activity": ["k, tau = -1, 1.5", "k, tau = 1.7, 4"],
    "freezing": ["k, strengths = 2.2, [1.2]", "k, strengths = 3, [1.9]"],
    "other-activations": [
        "phi, slope = np.sin, np.cos",
        "def phi(x): return np.arctan(x)\ndef slope(x): return 1 / (1 + x**2)",
    ],
    "own-rule": [
        "g, noise, bias, n = 1.5, 1, -1, 800\npost = lambda phi: -2 * phi",
        "g, noise, bias, n = 3, 0, 1, 800\npost = other_post = lambda phi: 1 - phi**2 / 2",
    ],
    "own-network": [
        "n, synapses, strengths = 1e3, 40, [-1, 4]",
        "n, synapses, strengths = 1000, 50, [0, 1.6, 2, 3, 3.5]",
        "n, synapses, strengths = 1001, 100, [0, 1.6, 3.5]",
    ],
    "claims": [
        "n, networks, strong_k, delta, k, r_target = 800, 4, 1.2, 0.2, 0.2, 0.2",
        "n, networks, strong_k, delta, k, r_target = 800, 4, 1.7, 2, 1, 1",
    ],
}


def code_of(name):
    """Return the code cells of a chapter."""
    cells = jupytext.read(BOOK / f"{name}.md").cells
    return [cell.source for cell in cells if cell.cell_type == "code"]
