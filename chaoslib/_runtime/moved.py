"""Keeps the earlier names of modules alive, for pickles and for programs that import them."""

import importlib
import sys
from types import ModuleType

#: Each earlier module, and the modules that hold its contents today.
MOVED = {
    "interrupt": ("_runtime.interrupt",),
    "notices": ("_runtime.notices",),
    "threads": ("_runtime.threads",),
    "dynamics.ensemble": ("dynamics.engine.ensemble",),
    "dynamics.factored": ("dynamics.couplings.factored",),
    "dynamics.growth": ("dynamics.exponents.growth",),
    "dynamics.kernels": ("dynamics.engine.equation",),
    "dynamics.products": (
        "dynamics.couplings.products",
        "dynamics.couplings.stored",
        "dynamics.couplings.vectors",
    ),
    "dynamics.stepper": ("dynamics.engine.stepper",),
    "dynamics.synapses": ("dynamics.engine.synapses",),
    "theory.averages": ("theory.replica.averages",),
    "theory.finite_temperature": ("theory.replica.finite_temperature",),
    "theory.iteration": ("theory.replica.iteration",),
    "theory.neuron": ("theory.replica.neuron",),
    "theory.slowest": ("theory.replica.landscape",),
    "theory.thermal_averages": ("theory.replica.thermal_averages",),
    "theory.thermal_equations": ("theory.replica.thermal_equations",),
    "theory.zero_temperature": ("theory.replica.zero_temperature",),
    "dynamics.statistics": ("series",),
    "dynamics.engine.couplings": ("dynamics.couplings.interface", "dynamics.couplings.stored"),
    "dynamics.engine.factored": ("dynamics.couplings.factored",),
    "dynamics.engine.krylov": ("dynamics.couplings.krylov",),
    "dynamics.engine.loop": ("dynamics.couplings.closed_loop",),
    "dynamics.engine.matrix_free": ("dynamics.couplings.matrix_free",),
    "dynamics.engine.products": (
        "dynamics.couplings.products",
        "dynamics.couplings.stored",
        "dynamics.couplings.vectors",
    ),
    "dynamics.engine.streams": ("dynamics.couplings.streams",),
    "dynamics.engine.structured": ("dynamics.couplings.structured",),
    "dynamics.labels": ("dynamics.couplings.labels",),
    "dynamics.matrices": ("dynamics.couplings.matrices",),
    "dynamics.lyapunov": ("dynamics.exponents.largest",),
    "dynamics.spectrum": ("dynamics.exponents.spectrum",),
    "dynamics.engine.growth": ("dynamics.exponents.growth",),
    "dynamics.engine.tangents": ("dynamics.exponents.tangents",),
    "dynamics.model": ("dynamics.velocity", "dynamics.jacobian"),
    "dynamics.search": ("dynamics.slowest_state",),
    "dynamics.steps": ("dynamics.safe_step",),
    "dynamics.engine.stages": ("dynamics.engine.time_loop",),
    "dynamics.engine.kernels": ("dynamics.engine.equation",),
    "dynamics.engine.stability": ("dynamics.engine.step_size",),
    "theory.solvers": ("theory.replica.solvers",),
    "theory.solution": ("theory.replica.solution",),
    "theory.replica.slowest": ("theory.replica.landscape",),
    "theory.fixed_points": ("theory.counting.fixed_points",),
    "theory.static": ("theory.static_roots",),
    "theory.stationary.fixed": ("theory.stationary.resting",),
    "theory.stationary.slow": ("theory.stationary.expansion",),
    "theory.stationary.neurons": ("theory.stationary.response",),
    "theory.stationary.spectra": ("theory.stationary.field",),
    "theory.stationary.freezing": ("theory.stationary.freezing_line",),
    "theory.mean_field": ("theory.stationary.mean_field",),
    "reservoir.readout": ("reservoir.replay", "reservoir.runner", "reservoir.targets"),
    "_runtime.cgroups": ("_runtime.memory_limits",),
    "theory.stationary.state": ("theory.stationary.outcomes",),
}


def restore_names() -> None:
    """Give each earlier module the names that it no longer has."""
    for old, successors in MOVED.items():
        name = f"chaoslib.{old}"
        module = sys.modules.setdefault(name, ModuleType(name))
        for successor in successors:
            for key, value in vars(importlib.import_module(f"chaoslib.{successor}")).items():
                vars(module).setdefault(key, value)
        parent, _, child = name.rpartition(".")
        setattr(sys.modules[parent], child, module)
