"""The kinds of coupling matrix. Nothing here knows of a network or of its equation.

`interface` says what the rest of the package asks of a matrix. `stored`, `structured`,
`matrix_free` and `closed_loop` are the kinds, and `products` is the compiled product with a stored
one. `factored` is the form in which slow synapses are kept. `matrices` and `labels` check what a
user passes, and `krylov` outlines a spectrum.
"""
