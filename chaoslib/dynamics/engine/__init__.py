"""The machinery of a run.

`kernels` is the equation, and `stages` the compiled loop over it, with `synapses` and `monitor`.
`stepper` prepares that loop and calls it, with the currents of `drive`. `couplings` is the
interface to the matrix, behind which stand `products`, `structured`, `matrix_free` and `loop`.
"""
