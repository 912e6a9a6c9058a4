"""Prints where the Hebbian mean field is resolved: python -m benchmarks.region."""

import chaoslib as cl

GAINS, STRENGTHS = [2.0, 1.4, 1.05, 0.9, 0.7, 0.5, 0.3], [0.5, 1.2, 1.6, 1.8, 2.0, 2.5]


def outcome(g: float, k: float) -> str:
    try:
        state = cl.mean_field(g, cl.hebbian(k))
    except cl.ConvergenceError as error:
        return "F" if "frozen" in str(error) else "unresolved"
    return "B" if state.exponent_error > 0.005 else state.phase


if __name__ == "__main__":
    table = cl.sweep(outcome, None, {"g": GAINS, "k": STRENGTHS}, batch_size=1)["value"]
    print("| $g$ |", " | ".join(f"$k$ = {k:g}" for k in STRENGTHS), "|")
    print("| --- " * (len(STRENGTHS) + 1) + "|")
    for g, row in zip(GAINS, table.values, strict=True):
        print(f"| {g:g} |", " | ".join(row), "|")
