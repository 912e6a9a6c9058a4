"""The ends of each notebook's ranges, as lines to add to its cell of parameters."""

from functools import cache

from tools.notebooks.cells import notebook_of
from tools.notebooks.outline import Outline
from tools.notebooks.ranges import stated_ranges
from tools.notebooks.running import code_cells

#: More of these only costs time, so the scan tries their lower ends alone.
SIZES = {"n", "networks", "large", "largest", "samples", "runs", "transient", "duration"}
#: Every notebook runs with all parameters at their lower ends, and with all at their upper ends.
#: In these further corners, only the named ones are at their upper ends.
MIXED = {
    "rules": ["weak_g delta"],
    "quasi-potential": ["backward"],
    "replicas": ["delta beta"],
    "slow-synapses": ["k"],
    "counting": ["strong_g strong_k"],
    "symmetry-breaking": ["q", "g k"],
}
#: Parameters that have no range, and values inside the ranges.
OWN = {
    "other-activations": [
        "phi, slope = np.sin, np.cos",
        "def phi(x): return np.arctan(x)\ndef slope(x): return 1 / (1 + x**2)",
    ],
    "own-rule": [
        "post = lambda phi: -2 * phi\nother_post = lambda phi: 1 - phi**2 / 2",
        "def post(phi):\n    phi *= 0.5\n    return phi\nother_post = lambda phi: 0.5",
    ],
    "own-network": ["n, synapses = 1770, 87", "n, synapses, strengths = 1e3, 50, [0, 2, 3]"],
}


@cache
def code_of(name):
    """Return the code cells of a notebook."""
    return [cell.source for cell in code_cells(notebook_of(_outline(), name))]


_outline = cache(Outline)


def _corner(ranges, upper):
    for key, (kind, low, high, _) in ranges.items():
        ends = [low, high] if key in upper and key not in SIZES else [low]
        yield f"{key} = [{', '.join(ends)}]" if kind == "numbers" else f"{key} = {ends[-1]}"


def corners(name):
    """Return the code of each corner of a notebook."""
    ranges = stated_ranges(code_of(name)[0])
    uppers = [[], ranges, *map(str.split, MIXED.get(name, []))] if ranges.keys() - SIZES else []
    return ["\n".join(_corner(ranges, upper)) for upper in uppers] + OWN.get(name, [])
