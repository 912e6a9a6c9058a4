"""How long chaos lasts near the fold, beside Figure 3b of Clark and Abbott (2024).

They lower the gain to 0.9 from a chaotic start, without saying how fast. We lower it at once. Much
below 200 neurons, many runs would end at rest and not in silence.
"""

import numpy as np

import chaoslib as cl

#: log₁₀ of their median time until silence at k = 1.55 and τ = 2.5, read from that figure.
PUBLISHED = {200: 2.46, 600: 2.75}
NETWORKS = 200


def time_until_silence(n: int, seed: int) -> float:
    first, second = (
        cl.Network(n, g, cl.hebbian(1.55), 2.5, seed, dtype="float32") for g in (1.5, 0.9)
    )
    found = cl.lifetime(second, 1500, 1.0, x0=cl.simulate(first, 50, 1.0, neurons=[]))
    return found.time if found.end == "silent" else np.inf


if __name__ == "__main__":
    grid = {"n": list(PUBLISHED), "seed": range(NETWORKS)}
    times = cl.sweep(time_until_silence, None, grid)["value"].values
    shares = 0.5 + np.array([0, -1, 1]) / np.sqrt(NETWORKS)
    for (n, theirs), row in zip(PUBLISHED.items(), times, strict=True):
        median, low, high = np.log10(np.quantile(row, shares, method="nearest"))
        print(f"N = {n}: {median:.2f} (95%: {low:.2f} to {high:.2f}), published {theirs}")
