"""Mean-field dynamics: the stationary states of an infinite network."""
