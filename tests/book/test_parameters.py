"""A reader who changes a chapter's parameters gets new results, and no error."""

import base64

import nbformat
import pytest

from chaoslib.plotting import small_png
from tools.sync import BOOK, CHAPTERS, execute, pictures

SMALL = "n, networks = 120, 2\n"
CHANGES = {
    "intro": SMALL + "strengths = [-1, 0.3]",
    "random-networks": SMALL + "g = 1.4",
    "rules": "g, weak_g, k, delta, r_target, tau, n = 1.8, 0.9, 1, 2, -0.3, 0.5, 150\nlarge = 500",
    "quasi-potential": "couplings, k, gains, n = [[0, -1], [2, 0]], 1.5, [0.3, 0.9, 2], 30",
    "replicas": "g, k, delta, r_target, beta, eta = 0.7, 1, 0.4, -0.5, 2, 0.1\n"
    "sizes, networks = [8, 16], 2",
    "zero-temperature": SMALL + "weak_k, strong_k, samples = -0.5, 1.6, 3000",
    "hebbian": "positive, negative, threshold = [0.3, 2.4], [-2], 2\n"
    "sweeps, samples, repeats = 5, 500, 2",
    "feedback-homeostasis": SMALL + "deltas, k, targets, sweeps = [0.3, 1.6], 1, [0.4], 5",
    "lyapunov": SMALL + "amplitude, transient, duration, dt = 1, 20, 30, 0.2\n"
    "deltas, homeostatic_k, targets = [2], 1, [0]",
    "slow-synapses": SMALL + "taus, g, k = [0.25, 3], 1.5, 2.5",
    "computing": SMALL + "period, dt, update_every, r_target = 40, 0.2, 2, 0.3\n"
    "fit_steps, force_steps, test_steps, gains = 200, 300, 100, [1.3, 1.5, 2.5]",
    "claims": SMALL + "strong_k, delta, k, r_target = 0.6, 2, 1, 0.2",
    "counting": "k, gains, strong_k, sizes, networks = -1, [0.5, 1, 3], 2.5, [3, 5, 7], 20",
    "lasting-activity": SMALL + "k, tau, large, strengths = 1.5, 1, 300, [1.5]",
    "freezing": "k, large, networks, strengths = 2.2, 2000, 5, [1.6]",
    "other-activations": "large, phi, slope = 1000, np.sin, np.cos",
    "own-network": "n, synapses, strengths, networks = 300, 10, [0, 0.5, 1], 2",
}


def texts(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.get("text") or output.get("data", {}).get("text/markdown") for output in outputs]


@pytest.mark.parametrize("name", CHAPTERS)
def test_other_parameters_give_other_results(name, tmp_path):
    before, after = (nbformat.read(BOOK / f"{name}.ipynb", 4) for _ in range(2))
    (cell,) = (cell for cell in after.cells if "parameters" in cell.metadata.get("tags", []))
    cell.source += "\n" + CHANGES[name]
    execute(after, tmp_path)
    assert texts(after) != texts(before)
    assert not [text for text in texts(after) if "points failed" in (text or "")]
    old = [data["image/png"] for data in pictures(before)]
    new = [small_png(base64.b64decode(data["image/png"])) for data in pictures(after)]
    assert len(new) == len(old) and (new != old or not old)
