"""Grids of parameters in, labelled results out."""
