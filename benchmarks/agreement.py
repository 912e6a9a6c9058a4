"""Compares `mean_field` with large networks, on a seeded random sample of models.

Run it as ``python -m benchmarks.agreement``. It prints a Markdown table and three verdicts, and
fails if one of them does.
"""

import argparse
import math
import sys
from typing import NamedTuple

import numpy as np
from loky import get_reusable_executor
from scipy import stats

import chaoslib as cl

NEURONS = 8192
NETWORKS = 8
#: The networks come down to their gain through these larger ones, to stay on the active branch.
DESCENT = (1.0, 0.5, 0.2)
#: An answer agrees if it lies within this many combined standard errors.
ERRORS = 3
#: A miss that is larger than this must be covered by the theory's own error.
LARGE_MISS = 0.01
#: The activity below which a decaying network counts as silent.
SILENCE = 1e-4


class Model(NamedTuple):
    """The arguments of `mean_field`."""

    g: float
    rule: cl.Rule
    tau: float


class Estimate(NamedTuple):
    """An activity and its standard error."""

    q: float
    error: float


def draw_model(random: np.random.Generator) -> Model:
    """Draw one rule or a sum of them, with g <= 5, |κ| <= 3, δ <= 3 and τ <= 10."""
    while True:
        rule = cl.Rule()
        if random.random() < 0.7:
            rule += cl.hebbian(round(random.uniform(-3, 3), 2))
        if random.random() < 0.35:
            rule += cl.feedback(round(random.uniform(0, 3), 2))
        if random.random() < 0.35:
            strength = round(random.uniform(-3, 3), 2)
            rule += cl.homeostatic(strength, round(random.uniform(-1, 1), 2))
        if rule != cl.Rule() and abs(rule.kappa) <= 3:
            break
    g = round(0.6 * (5 / 0.6) ** random.random(), 2)
    tau = 0.0 if random.random() < 0.25 else round(random.uniform(0.3, 10), 1)
    return Model(g, rule, tau)


def network_activity(model: Model, seed: int) -> float:
    """Return the time average of q in one network, after a descent and a transient."""
    g, rule, tau = model
    run = None

    def go_on(gain: float, duration: float) -> float:
        nonlocal run
        net = cl.Network(NEURONS, gain, rule, tau, seed, dtype="float32", matrix_free="structured")
        dt = min(0.5, 1.5 * cl.safe_step(net))
        run = cl.simulate(net, duration, dt, x0=run, neurons=[])
        return float(run.q.mean()) if run.q[-1] > SILENCE else 0.0

    for extra in DESCENT:
        go_on(g + extra, 10 + 2 * tau)
    go_on(g, 60 + 8 * tau)
    q = go_on(g, 120)
    # Bistable neurons flip rarely, and near an onset every change is slow.
    if q > 0 and (rule.kappa * q > 1.5 or g < 1.3):
        go_on(g, 800)
        q = go_on(g, 400)
    return q


def simulated(model: Model) -> Estimate:
    """Return the mean activity of several networks.

    Next to a fold some fall silent and others do not, by the chance of their couplings. The
    majority then stands for the infinite network.
    """
    activities = [network_activity(model, seed) for seed in range(NETWORKS)]
    active = [q for q in activities if q > 0]
    if 2 * len(active) <= NETWORKS:
        return Estimate(0.0, 0.0)
    return Estimate(float(np.mean(active)), float(stats.sem(active)))


def predicted(model: Model) -> Estimate | None:
    """Return the activity of the mean field, or None if it refuses."""
    try:
        state = cl.mean_field(*model)
    except cl.ConvergenceError:
        return None
    return Estimate(state.q, state.q_error)


def compare(model: Model) -> tuple[Estimate | None, Estimate]:
    """Return what the theory and the networks give."""
    return predicted(model), simulated(model)


def agrees(theory: Estimate, networks: Estimate) -> bool:
    return abs(theory.q - networks.q) <= ERRORS * math.hypot(theory.error, networks.error)


def misleads(theory: Estimate, networks: Estimate) -> bool:
    return abs(theory.q - networks.q) > max(LARGE_MISS, ERRORS * theory.error)


def table_row(model: Model, theory: Estimate | None, networks: Estimate) -> str:
    numbers = (model.g, model.rule.kappa, model.rule.delta, model.rule.h, model.tau)
    cells = [f"{number:.3g}" for number in numbers]
    cells.append(f"{theory.q:.4f} ± {theory.error:.4f}" if theory else "refused")
    cells.append(f"{networks.q:.4f} ± {networks.error:.4f}")
    cells.append("yes" if theory and agrees(theory, networks) else "no")
    return f"| {' | '.join(cells)} |"


def verdicts(results: list[tuple[Estimate | None, Estimate]]) -> dict[str, bool]:
    """Return each finding, and whether it meets its target."""
    answers = [(theory, networks) for theory, networks in results if theory]
    agreeing = sum(agrees(*pair) for pair in answers)
    misleading = sum(misleads(*pair) for pair in answers)
    refused = len(results) - len(answers)
    return {
        f"{agreeing} of {len(answers)} answers agree (at least 95%)": (
            agreeing >= 0.95 * len(answers)
        ),
        f"{misleading} miss by more than {LARGE_MISS} and their error (none)": misleading == 0,
        f"{refused} of {len(results)} are refused (at most 5%)": refused <= 0.05 * len(results),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=64, help="the size of the sample")
    parser.add_argument("--seed", type=int, default=0, help="fixes the sample")
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    models = [draw_model(random) for _ in range(arguments.models)]

    print("| g | κ | δ | h | τ | mean field | networks | agree |\n" + "| --- " * 8 + "|")
    workers = get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    results = []
    for model, result in zip(models, workers.map(compare, models), strict=True):
        print(table_row(model, *result), flush=True)
        results.append(result)
    findings = verdicts(results)
    for finding, met in findings.items():
        print(f"\n{'met' if met else 'NOT MET'}: {finding}")
    sys.exit(not all(findings.values()))


if __name__ == "__main__":
    main()
