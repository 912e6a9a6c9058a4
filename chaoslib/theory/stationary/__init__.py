"""Stationary states of the infinite network. `choice` says which method serves where.

`population` is the mean-field iteration: it draws a `field`, and finds each neuron's `response`.
`stretched` is the same for fields that are too slow for a window. `excess` finds the activity that
such neurons give back. `fold` and `freezing_line` are the lines, and `mean_field` has the public
functions.
"""
