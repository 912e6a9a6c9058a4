"""Prints speed and memory ratios as a Markdown table. Run it on an idle machine."""

import argparse
import os
import platform

import numpy as np
from threadpoolctl import threadpool_info

from . import jobs
from .timing import best_of

#: Each group of comparisons, and how often its two sides alternate.
ROUNDS = {
    "theory": 1,
    "counting": 3,
    "broken_symmetry": 2,
    "mean_field": 1,
    "frozen_corner": 1,
    "activations": 3,
    "stepping": 4,
    "against_peers": 5,
    "exponents": 3,
    "sweeps": 1,
    "starting_up": 1,
    "learning": 3,
    "large_networks": 1,
    "memory": 1,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"all by default: {', '.join(ROUNDS)}")
    groups = parser.parse_args().groups or ROUNDS
    if unknown := set(groups) - set(ROUNDS):
        parser.error(f"no group {', '.join(unknown)}")
    pool = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, {os.cpu_count()} cores, "
        f"{pool['internal_api']} with {pool.get('architecture')} kernels\n"
    )
    print("| job | chaoslib | other | ratio | target | met |\n" + "| --- " * 6 + "|")
    for group in groups:
        for row in best_of(getattr(jobs, group), ROUNDS[group]):
            print(row, flush=True)


if __name__ == "__main__":
    main()
