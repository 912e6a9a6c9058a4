"""The stepper, its kernels, the synapses and the kinds of couplings."""
