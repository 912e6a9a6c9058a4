"""Measures how fast perturbations grow: the loop behind both kinds of Lyapunov exponent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Array
from ..statistics import standard_error
from .ensemble import Ensemble
from .stepper import Stepper

#: Growth is summed into at most this many blocks, so that memory does not depend on the duration.
_BLOCKS = 500


class Growth(NamedTuple):
    """Logarithmic growth with shape (block, member, perturbation), and the time of each block."""

    logs: Array
    times: Array
    q: Array

    def rates(self, member: int) -> Array:
        return self.logs[:, member].sum(axis=0) / self.times.sum()

    def errors(self, member: int) -> Array:
        return np.array([standard_error(logs / self.times) for logs in self.logs[:, member].T])

    def history(self, member: int) -> Array:
        return self.logs[:, member].cumsum(axis=0) / self.times.cumsum()[:, None]


def step_counts(duration: float, transient: float, dt: float) -> tuple[int, int]:
    """Check the two times, and return them in steps."""
    dt = checks.parameter("dt", dt)
    return checks.steps("duration", duration, dt), round(
        checks.parameter("transient", transient) / dt
    )


def safe_interval(ensemble: Ensemble, dt: float, radius: float) -> int:
    """Return the steps for which perturbations can be left alone without losing digits.

    `radius` is the size of the matrix's eigenvalues that the perturbations follow.
    """
    fastest = max(m.fastest_rate() + m.gain * radius + abs(m.rule.kappa) for m in ensemble.members)
    return max(1, int(4 / (fastest * dt)))


def measure_growth(
    stepper: Stepper, renormalise: Callable[[], Array], steps: tuple[int, int], interval: int
) -> Growth:
    """Step through the transient and the measurement, calling `renormalise` every `interval`.

    `renormalise` returns the factors (member, perturbation) by which the perturbations have grown.
    """
    members = len(stepper.state)
    q, now = np.zeros(members), np.zeros(members)

    def run(count: int) -> Array:
        logs = np.zeros((members, stepper.state.shape[1] - 1))
        for done in range(0, count, interval):
            for _ in range(length := min(interval, count - done)):
                stepper.step()
            factors = renormalise()
            lost = ~np.all((factors > 0) & np.isfinite(factors), axis=1)
            for index in np.flatnonzero(lost).tolist():
                stepper.fail(index, f"A perturbation vanished or blew up by t = {stepper.time:g}")
            factors[lost] = 1
            stepper.refresh()
            logs += np.log(factors)
            q[:] += length * stepper.activities(now)
        return logs

    measured, transient = steps
    renormalise()
    stepper.refresh()
    run(transient)  # The perturbations align with the most unstable directions meanwhile.
    q[:] = 0
    blocks = min(_BLOCKS, max(measured // interval, min(measured, 8)))
    counts = np.diff(np.linspace(0, measured, blocks + 1).round().astype(np.int64))
    logs = np.array([run(count) for count in counts.tolist()])
    stepper.finish()
    return Growth(logs, counts * stepper.dt, q / measured)
