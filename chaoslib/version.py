"""The version of the package, which sweeps record with their results."""

__version__ = "0.4.0"
