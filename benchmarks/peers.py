"""The same jobs in JAX and lyapax, compiled once and in double precision."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import lyapax

from chaoslib.checks import Array

jax.config.update("jax_enable_x64", True)
DT = 0.1


def simulation(matrix: Array, x: Array, steps: int) -> Callable[[], Any]:
    """Return a job that takes RK4 steps in one compiled loop, and records them all."""

    @jax.jit
    def run(couplings: Any, start: Any) -> Any:
        def velocity(x: Any) -> Any:
            return -x + couplings @ jnp.tanh(x)

        def step(x: Any, _: None) -> tuple[Any, Any]:
            k1 = velocity(x)
            k2 = velocity(x + DT / 2 * k1)
            k3 = velocity(x + DT / 2 * k2)
            x = x + DT / 6 * (k1 + 2 * k2 + 2 * k3 + velocity(x + DT * k3))
            return x, x

        return jax.lax.scan(step, start, length=steps)[1]

    arguments = jnp.asarray(matrix), jnp.asarray(x)
    return lambda: run(*arguments).block_until_ready()


def exponents(matrix: Array, x: Array, count: int, steps: int) -> Callable[[], Any]:
    """Return a job that measures exponents with lyapax, renormalising every ten RK4 steps."""

    @jax.jit  # Otherwise each call would compile again.
    def run(couplings: Any, start: Any) -> Any:
        problem = lyapax.ode_problem(lambda x: -x + couplings @ jnp.tanh(x), state0=start, dt=DT)
        return lyapax.lyapunov_spectrum(problem, n_steps=steps, k=count, renorm_every=10).exponents

    arguments = jnp.asarray(matrix), jnp.asarray(x)
    return lambda: run(*arguments).block_until_ready()
