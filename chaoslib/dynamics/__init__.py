"""Finite networks. This package never imports `chaoslib.theory`."""
