"""The machinery of a run.

`equation` is the velocity, `schemes` the step, and `synapses` the slow L. `time_loop` joins them in
compiled code, with the `log` and the `monitor` of the step. `stepper` prepares that loop for an
`ensemble`, and calls it with the currents of `drive`, under the eyes of `guard`. `step_size` says
which steps are safe, and `flow` evaluates the velocity without stepping.
"""
