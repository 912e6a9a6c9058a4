"""Stationary states of the infinite network. `choice` picks the method, and `state` is the result.

=========================  ==========================================================
where                      method
=========================  ==========================================================
a stable fixed point       `fixed`
chaos with no plasticity   `classical`
κ = 0, or near an onset    `slow`
other chaos                `sampled`, on a `population` of `neurons` and its `spectra`
chaos with rare flips      `ladder`, on `stretched` populations
below the freezing line    `frozen`
=========================  ==========================================================

`excess` finds the activity that sampled neurons give back. `fold` and `freezing` are the lines.
"""
