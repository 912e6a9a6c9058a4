"""Errors and warnings. Each message names the cause and suggests a remedy."""


class ChaoslibError(Exception):
    """Base class of every failed calculation."""


class ConvergenceError(ChaoslibError):
    """A solver did not reach its tolerance."""


class DivergenceError(ChaoslibError):
    """A simulated state stopped being finite."""


class StepSizeError(ChaoslibError, ValueError):
    """The time step is too long for the fastest rate of the network."""


# With MemoryError before ValueError, tblib cannot unpickle it, and Dask reports a bare Exception.
class MemoryLimitError(ChaoslibError, ValueError, MemoryError):
    """An array would not fit in memory. Raised before it is allocated."""


class CheckpointError(ChaoslibError, ValueError):
    """A checkpoint belongs to another sweep, or the file is not a checkpoint."""


class StorageError(ChaoslibError, OSError):
    """A file could not be saved, or is damaged, foreign or too new to be loaded."""


class ChaoslibWarning(UserWarning):
    """Base class of every warning."""


class DriftWarning(ChaoslibWarning):
    """An estimate was still changing when its run ended."""


class InputWarning(ChaoslibWarning):
    """The arguments can be used, but probably not in the way that was meant."""


class OpenLoopWarning(ChaoslibWarning):
    """An output should be fed back, but the network has no feedback."""


class MixingWarning(ChaoslibWarning):
    """Markov chains disagree, so their averages are not equilibrium averages."""


class StepSizeWarning(ChaoslibWarning):
    """The time step changed the dynamics, so the result may be an artefact of the scheme."""


class SweepWarning(ChaoslibWarning):
    """Some points of a sweep failed or warned. The dataset holds the reasons."""
