"""Lyapunov exponents. `growth` is the algorithm that the `largest` one and the `spectrum` share."""
