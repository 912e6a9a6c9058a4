"""Replica theory and simulation of the chaos transition in plastic neural networks."""

from ._runtime import moved as _moved
from .activation import Activation
from .dynamics.boltzmann import Samples, sample_boltzmann
from .dynamics.equilibria import Equilibria, find_fixed_points
from .dynamics.exponents.largest import Exponent, max_lyapunov
from .dynamics.exponents.spectrum import Spectrum, lyapunov_spectrum
from .dynamics.jacobian import jacobian
from .dynamics.lifetime import Lifetime, lifetime
from .dynamics.network import Network
from .dynamics.potential import quasi_potential, quasi_potential_gradient
from .dynamics.safe_step import safe_step
from .dynamics.simulation import Trajectory, simulate
from .dynamics.slowest_state import SlowState, slowest_state
from .dynamics.state import State
from .dynamics.velocity import velocity
from .errors import (
    ChaoslibError,
    ChaoslibWarning,
    CheckpointError,
    ConvergenceError,
    DivergenceError,
    DriftWarning,
    InputWarning,
    MemoryLimitError,
    MixingWarning,
    OpenLoopWarning,
    StepSizeError,
    StepSizeWarning,
    StorageError,
    SweepWarning,
)
from .plasticity import Rule, feedback, hebbian, homeostatic
from .reservoir.force import force
from .reservoir.readout import Readout
from .reservoir.replay import run_readout
from .reservoir.ridge import fit_readout
from .storage import load, save
from .sweeps.run import sweep
from .theory.counting.fixed_points import (
    FixedPoints,
    complexity,
    count_fixed_points,
    fixed_point_onset,
)
from .theory.replica.iteration import Iteration, iterate_saddle
from .theory.replica.solution import Solution
from .theory.replica.solvers import landscape, saddle_points, solve
from .theory.stationary.mean_field import (
    Fold,
    MeanField,
    freezing_gain,
    mean_field,
    sustained_onset,
)
from .theory.transitions import Transition, chaos_onset, critical_gain
from .version import __version__

_moved.restore_names()

__all__ = [
    "Activation",
    "ChaoslibError",
    "ChaoslibWarning",
    "CheckpointError",
    "ConvergenceError",
    "DivergenceError",
    "DriftWarning",
    "Equilibria",
    "Exponent",
    "FixedPoints",
    "Fold",
    "InputWarning",
    "Iteration",
    "Lifetime",
    "MeanField",
    "MemoryLimitError",
    "MixingWarning",
    "Network",
    "OpenLoopWarning",
    "Readout",
    "Rule",
    "Samples",
    "SlowState",
    "Solution",
    "Spectrum",
    "State",
    "StepSizeError",
    "StepSizeWarning",
    "StorageError",
    "SweepWarning",
    "Trajectory",
    "Transition",
    "__version__",
    "chaos_onset",
    "complexity",
    "count_fixed_points",
    "critical_gain",
    "feedback",
    "find_fixed_points",
    "fit_readout",
    "fixed_point_onset",
    "force",
    "freezing_gain",
    "hebbian",
    "homeostatic",
    "iterate_saddle",
    "jacobian",
    "landscape",
    "lifetime",
    "load",
    "lyapunov_spectrum",
    "max_lyapunov",
    "mean_field",
    "quasi_potential",
    "quasi_potential_gradient",
    "run_readout",
    "saddle_points",
    "safe_step",
    "sample_boltzmann",
    "save",
    "simulate",
    "slowest_state",
    "solve",
    "sustained_onset",
    "sweep",
    "velocity",
]
