"""Finds the solutions of the finite-temperature equations, with Q = 0 and with Q > 0."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from ...checks import Array
from ...errors import ConvergenceError
from ..model import Model
from .slices import Slices
from .solution import Solution
from .thermal_equations import Equations, Point
from .zero_temperature import active_branches

_LARGEST_RESIDUAL = 1e-3
_TOLERANCE = 1e-8
#: In a symmetric model, an iteration that takes Q/q below this is heading for Q = 0.
_VANISHING_OVERLAP = 1e-6
#: Beside the thermal noise, a smaller δ or h has an effect that is lost in rounding.
_NEGLIGIBLE_INPUT = 1e-7


def _paramagnetic(equations: Equations) -> list[Point]:
    """Scan the free energy at Q = 0 for its minima in q."""
    slices = Slices(equations)
    slope = slices.slope
    model = equations.model
    stiffness = (1 + equations.g + abs(model.kappa)) ** 2 + 2 * equations.eta
    lowest = min(-math.log(4 * equations.beta * stiffness), -4.0)
    # The scan covers currents up to 3.2, and those at which a neuron can hold itself.
    squares = model.phi.unit.function([3.2, min(max(model.kappa, 0), 10) + 0.7]) ** 2
    usual, held = scipy.special.logit(squares.clip(max=1 - 1e-9))
    grid = [*np.arange(lowest, -3.0, 0.8).tolist(), *np.arange(-2.9, min(usual, 5), 0.4).tolist()]
    slopes = [slope(z) for z in grid]
    while slopes[-1] < 0 or grid[-1] < held:
        grid.append(grid[-1] + 0.7)
        slopes.append(slope(grid[-1]))
    return [
        slices.at(scipy.optimize.brentq(slope, low, high, xtol=1e-11))
        for (low, left), (high, right) in pairwise(zip(grid, slopes, strict=True))
        if left < 0 <= right
    ]


class _Relaxation:
    """Follows dz/dt = update(z) − z by implicit steps that lengthen into Newton's method.

    Like the damped iteration, this ends at minima in q rather than at the barriers between them.
    The coordinates z are logarithmic, so that one tolerance serves every β.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations

    def encode(self, point: Point) -> Array:
        noise = math.asinh(1e3 * point.noise)  # Q̂ is exactly zero if κ = η = 0.
        overlap = math.log(max(point.overlap, 1e-200))
        return np.array([overlap, math.log(point.variance), math.asinh(point.tilt), noise])

    def decode(self, z: Array) -> Point:
        noise = abs(math.sinh(z[3])) / 1e3
        return Point(math.exp(z[0]), math.exp(z[1]), math.sinh(z[2]), noise)

    def flow(self, z: Array) -> Array:
        point = self.decode(z)
        new = self.equations.update(point, self.equations.averages(point))
        flow = self.encode(new) - z
        flow[2] = (new.tilt - point.tilt) / math.hypot(1, max(abs(point.tilt), abs(new.tilt)))
        return flow

    def run(self, start: Point, known: list[Point]) -> Point | None:
        """Return the solution reached from `start`, or None if it is known or has Q = 0."""
        z = self.encode(start)
        flow = self.flow(z)
        pace = 1.0
        jacobian = np.eye(4)
        age = math.inf
        # Rounding in 1 − B Var ξ is multiplied by B, which is as large as β.
        tolerance = _TOLERANCE * (1 + 1e-3 * self.equations.beta)
        visited = []
        for _ in range(150):
            if age >= 3:
                jacobian = np.array([self.flow(z + 1e-4 * e) - flow for e in np.eye(4)]).T / 1e-4
                age = 0
            growth = max(np.linalg.eigvals(jacobian).real.max(), 0.0)
            step = np.linalg.solve((1 / pace + 2 * growth) * np.eye(4) - jacobian, flow)
            size = np.abs(step).max()
            step /= max(1.0, size)
            new_flow = self.flow(z + step)
            mismatch = new_flow - flow - jacobian @ step
            jacobian += np.outer(mismatch, step) / max(step @ step, 1e-100)  # Broyden's update.
            surprise = np.abs(mismatch).max() / max(np.abs(flow).max(), 1e-100)
            age += 3 if surprise > 0.5 else 0.5
            pace = min(pace * (4 if surprise < 0.25 else 1.5 if surprise < 0.75 else 0.3), 1e12)
            if surprise > 3 and size > 1e-3:
                continue
            z = z + step
            flow = new_flow
            visited.append(z)
            point = self.decode(z)
            if self.equations.symmetric and point.overlap < _VANISHING_OVERLAP * point.q:
                return None
            if any(np.abs(self.encode(other) - z)[:2].max() < 0.02 for other in known):
                return None
            if np.abs(flow).max() < tolerance and size < 100 * tolerance:
                return point
        # The flow can circle a solution for ever. Look for it from the middle of the circle.
        middle = np.median(visited or [z], axis=0)
        end = scipy.optimize.least_squares(
            self.flow, middle, bounds=(middle - 5, middle + 5), gtol=None, xtol=1e-12, max_nfev=100
        )
        if not np.abs(end.fun).max() < tolerance:
            raise FloatingPointError
        found = any(np.abs(self.encode(other) - end.x)[:2].max() < 0.02 for other in known)
        return None if found else self.decode(end.x)


def _starts(equations: Equations, paramagnetic: list[Point], ground_only: bool) -> Iterator[Point]:
    """Propose starting points for Q > 0, from the Q = 0 solutions and from zero temperature."""
    g, model, beta = equations.g, equations.model, equations.beta
    if g == 0 and equations.symmetric:
        return  # Nothing distinguishes one neuron from another.
    # A state that η moves far from where it is at η = 0 costs too much to be the equilibrium.
    cold = active_branches(g, model, 0.0 if ground_only else equations.eta) if beta > 10 else []
    for state in cold:
        too_costly = ground_only and beta * (state.energy + equations.eta * state.q) > 30
        if state.chi < 0.3 * beta * state.q and not too_costly:
            variance = state.chi / beta
            noise = beta**2 * state.Q_hat + g * g * state.q
            yield Point(state.q - variance, variance, beta * state.chi_hat, noise)
    for point in paramagnetic:
        if not equations.symmetric or equations.solution(point).replicon < 0:
            overlap = min(0.3, 3 * point.q) * point.q
            yield Point(overlap, point.q - overlap, point.tilt, g * g * overlap)
    if not equations.symmetric and not cold:
        yield Point(0.7, 0.1, 0.0, g * g)


def _frozen(equations: Equations, paramagnetic: list[Point], ground_only: bool) -> list[Point]:
    """Relax each start. Under a constant input, look again beside those that ended far away.

    The relaxation can fall off a branch, as where neurons split between silence and activity, and a
    change of the tilt by one moves them all. At fixed q it cannot.
    """
    found: list[Point] = []
    starts = list(_starts(equations, paramagnetic, ground_only))
    for start in starts:
        # A relaxation that fails leaves a gap, which only the second look can close.
        with suppress(*(() if equations.symmetric else (FloatingPointError,))):
            if (point := _Relaxation(equations).run(start, found)) is not None:
                found.append(point)
    for start in () if equations.symmetric else starts:
        if point := Slices(equations).new_minimum(start, [other.q for other in found]):
            found.append(point)
    return found


def _rank(solution: Solution, beta: float) -> tuple[bool, float]:
    # As n → 0 the free energy is maximised over Q, so a solution at Q = 0 that is unstable
    # towards Q > 0 is superseded, however low its free energy.
    superseded = solution.Q == 0 and solution.replicon < 0
    # Under pure feedback all free energies are equal. Ties go to the larger q, as at β = ∞.
    return superseded, beta * solution.free_energy - 1e-6 * solution.q


def branches(g: float, model: Model, beta: float, eta: float, ground_only: bool) -> list[Solution]:
    """Return the solutions in the order of their free energy, the equilibrium one first."""
    if max(model.delta, abs(model.h)) * math.sqrt(max(beta, 1)) < _NEGLIGIBLE_INPUT:
        model = replace(model, delta=0.0, h=0.0)
    equations = Equations(g, model, beta, eta)
    try:
        paramagnetic = _paramagnetic(Equations(g, replace(model, delta=0.0, h=0.0), beta, eta))
        frozen = _frozen(equations, paramagnetic, ground_only)
        points = frozen + (paramagnetic if equations.symmetric else [])
        solutions = [equations.solution(point) for point in points]
    except (FloatingPointError, OverflowError):
        solutions = []
    solutions.sort(key=lambda solution: _rank(solution, beta))
    if not solutions or not solutions[0].residual < _LARGEST_RESIDUAL:
        raise ConvergenceError(
            f"The equations did not converge for g = {g:g}, {model}, beta = "
            f"{beta / model.unit_of('energy'):g} and "
            f"eta = {eta:g}. Try a nearby beta between 0.1 and 1e6, or beta=math.inf."
        )
    return [solution for solution in solutions if solution.residual < _LARGEST_RESIDUAL]
