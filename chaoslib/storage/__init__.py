"""Saves networks, states and results in one HDF5 file, and loads them."""

from .files import load, save

__all__ = ["load", "save"]
