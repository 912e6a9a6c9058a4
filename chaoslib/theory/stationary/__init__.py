"""Stationary states of the infinite network. `choice` says which method serves where.

`population` is the mean-field iteration, on the fields of `spectra` and the `neurons` that respond
to them. `stretched` is the same for fields that are too slow for a window. `excess` finds the
activity that such neurons give back. `fold` and `freezing` are the lines, and `state` the result.
"""
