"""The lines of the Hebbian phase diagram for τ = 0, each as points (k, g) in order of k."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import scipy

from ..activation import Activation
from ..errors import ConvergenceError
from ..plasticity import Rule
from .counting.fixed_points import fixed_point_onset
from .model import Model
from .stationary.choice import first_fold
from .stationary.freezing_line import Marginal
from .stationary.frozen import collapse
from .stationary.outcomes import Turn
from .transitions import Transition, critical_gain

Points = list[tuple[float, float]]


def _turning_down(last: Points) -> Points:
    """Fill in the fold between its last points. It is steep there, so k is interpolated in g."""
    k, g = np.transpose(last[::-1])
    gains = np.linspace(g[0], g[-2], 12)[1:-1]
    filled = zip(scipy.interpolate.pchip(g, k)(gains).tolist(), gains.tolist(), strict=True)
    return sorted({*last, *filled})


class Lines:
    """Computes each line of one activation when it is first needed."""

    def __init__(self, activation: Activation) -> None:
        self._activation = activation
        self._plain = Model.of(None, activation)
        self._unit = self._plain.unit_of("q")
        x = np.geomspace(0.1, 10, 2000)
        #: From this strength on, activity needs no random couplings.
        self.last = float(np.min(x / self._plain.phi.unit.function(x) ** 3)) / self._unit
        critical = self._plain.phi.curvature() / self._unit
        #: Up to about this strength the lines are at g = 1. A φ may jump before it reaches its k_c.
        self.first = critical if critical < 0.62 * self.last else 0.3 * self.last

    def _model(self, k: float) -> Model:
        return Model.of(Rule(k), self._activation)

    def _strength(self, share: float) -> float:
        return self.first + share * (self.last - self.first)

    def _onsets(self, onset: Callable[..., Transition], *shares: float) -> Points:
        strengths = map(self._strength, shares)
        found = [(k, onset(Rule(k), activation=self._activation).g) for k in strengths]
        return [(-1.0, 1.0), *found, (self.last, 0.0)]

    @cached_property
    def replica(self) -> Points:
        """The line of `critical_gain`. It leaves g = 1 at a corner, which is extrapolated."""
        start, *found = self._onsets(critical_gain, 0.0, 0.2, 0.5, 0.78)
        found = [(k, g) for k, g in found if g < 1]
        (k1, g1), (k2, g2) = found[:2]
        corner = max(k1 - (1 - g1) * (k2 - k1) / (g1 - g2), -0.5)
        if corner <= self.first:
            return [start, (corner, 1.0), *found]
        # From k_c on, the line creeps down from one before it turns.
        bend = corner, critical_gain(Rule(corner), activation=self._activation).g
        return [start, (self.first, 1.0), bend, *found]

    @cached_property
    def counted(self) -> Points:
        """The line of `fixed_point_onset`."""
        shares = 0.06, 0.13, 0.2, 0.28, 0.36, 0.45, 0.55, 0.7, 0.85
        start, *found = self._onsets(fixed_point_onset, *shares)
        return [start, (self.first, 1.0), *found]

    @cached_property
    def stable(self) -> Points:
        """The same for stable fixed points, up to a gain above two or to its end."""
        points = [(self.last, 0.0)]
        step = 0.08 * self.last
        while points[0][1] < 2 and step > 0.002 * self.last:
            k = points[0][0] - step
            g = math.inf
            with suppress(ConvergenceError):
                g = fixed_point_onset(Rule(k), stable=True, activation=self._activation).g
                points.insert(0, (k, g))
            if g == math.inf or g > points[1][1] + 0.2:  # The line turns steeply upwards.
                step /= 2
        return points

    @cached_property
    def freezing(self) -> Points:
        """The line of `freezing_gain`. At a given self-coupling κq it needs no root."""
        # It is one for tanh.
        size = self.last * self._unit / 2
        found = []
        couplings = np.geomspace(1 + 0.25 * size**2, 3.2 * size, 7)
        for coupling in couplings:
            sample = Marginal(replace(self._plain, kappa=coupling), seed=0)
            q = 1 + sample.excess(1.0, 0.0, rounds=14)[0]  # One seed makes the curve smooth.
            found.append((coupling / q / self._unit, sample.gain(1.0) / math.sqrt(q)))
        k, g = scipy.interpolate.CubicSpline(couplings, found)(
            np.geomspace(couplings[0], couplings[-1], 100)
        ).T
        # Before its turning point the curve is the unstable branch.
        return list(zip(k[k.argmin() :].tolist(), g[k.argmin() :].tolist(), strict=True))

    @cached_property
    def lasting(self) -> Points:
        """The line of `sustained_onset`. Each fold starts from the three before it."""
        (meeting, gain) = self.freezing[0]
        turns = [(self.first, 1.0, 0.0)]
        for share in (0.12, 0.24, 0.48, 0.72, 0.9, 0.97):
            k = self.first + share * (meeting - self.first)
            guess = None
            if len(turns) > 2 and turns[-2][2]:
                known = np.array(turns[-3:])
                g = np.polyval(np.polyfit(known[:, 0], known[:, 1], 2), k)
                q = np.polyval(np.polyfit(known[:, 0], known[:, 2], 1), k)
                guess = Turn(float(g), min(float(q), 0.8), g_error=0.02)
            turn = first_fold(self._model(k), 0.0, 0, guess) or Turn(1.0, 0.0)
            turns.append((k, turn.g, turn.q))
        beyond = np.linspace(meeting, self.last, 6)[1:-1].tolist()
        frozen = [(k, collapse(self._model(k), gain).g) for k in beyond]
        # The fold comes down to the meeting point. Its sampling error can put a last one below it.
        moving = [(k, g) for k, g, _ in turns if g > gain]
        moving[-3:] = _turning_down([*moving[-3:], (meeting, gain)])
        return [(-1.0, 1.0), *moving, *frozen, (self.last, 0.0)]


lines_of = lru_cache(8)(Lines)
