"""Keeps the earlier names of moved modules alive, for pickles and for programs that import them."""

import importlib
import sys

#: Each folder, and the modules that it took over from the folder above it.
_MOVED = {
    "chaoslib._runtime": ("interrupt", "notices", "threads"),
    "chaoslib.dynamics.engine": (
        "ensemble",
        "factored",
        "growth",
        "kernels",
        "products",
        "stepper",
        "synapses",
    ),
    "chaoslib.theory.replica": (
        "averages",
        "finite_temperature",
        "iteration",
        "neuron",
        "slowest",
        "thermal_averages",
        "thermal_equations",
        "zero_temperature",
    ),
}


def restore_names() -> None:
    for folder, names in _MOVED.items():
        parent = folder.rpartition(".")[0]
        for name in names:
            module = sys.modules[f"{parent}.{name}"] = importlib.import_module(f"{folder}.{name}")
            setattr(sys.modules[parent], name, module)
