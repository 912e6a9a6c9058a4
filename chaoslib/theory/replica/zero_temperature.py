"""The four branches at zero temperature, found as the local minima of the landscape."""

import math
from itertools import pairwise

import numpy as np
import scipy

from ...errors import ConvergenceError
from ..model import Model
from ..quadrature import FINE
from ..static_roots import StaticRoot, static_roots
from .landscape import SMALLEST_GAIN, Landscape, Slowest
from .solution import Solution

_SCAN = (0.004, 0.012, 0.03, *np.linspace(0.07, 0.91, 13).tolist())
#: Below this activity, or this close to the onset of chaos, G is too small to resolve.
_SMALLEST_ACTIVITY = 1e-3
_SMALLEST_MARGIN = 1e-6
_LARGEST_RESIDUAL = 1e-3


def _at_rest(
    phase: str, q: float, kappa: float, chi: float, replicon: float, **fields: float | str
) -> Solution:
    """Build a solution of zero energy, on which r and the conjugates vanish."""
    zeros = ("r", "q_hat", "Q_hat", "chi_hat", "free_energy", "energy", "speed", "residual")
    values: dict = dict.fromkeys(zeros, 0.0) | fields
    return Solution(phase, q, q, chi, r_hat=kappa * q, replicon=replicon, **values)


def quiescent(g: float, eta: float) -> Solution:
    """Return the silent state, for g <= 1 or η > 0."""
    if eta == 0:
        margin = (1 - g) * (1 + g)
        chi = 1 / margin if margin > 0 else math.inf
        return _at_rest("quiescent", 0.0, 0.0, chi, margin, method="exact")

    def error(log_chi: float) -> float:
        chi = math.exp(log_chi)
        inverse = 1 / (1 + g * g * chi)
        return chi * (2 * eta + inverse * inverse) - inverse  # The equation for χ, times χ.

    bracket = -math.log(2 * (1 + g * g + 2 * eta)), -math.log(eta)
    chi = math.exp(scipy.optimize.brentq(error, *bracket, xtol=1e-14))
    sigma2 = 1 + g * g * chi
    stiffness = (1 - chi / sigma2) / sigma2
    return _at_rest(
        "quiescent",
        0.0,
        0.0,
        chi,
        1 - (g * chi / sigma2) ** 2 - g * g * chi * abs(stiffness),
        chi_hat=-g * g * stiffness,
        residual=abs(error(math.log(chi))),
        method="exact",
    )


def _static(root: StaticRoot, model: Model) -> Solution:
    chi = root.response / root.margin  # `eq-static`
    return _at_rest(
        "static", root.q, model.kappa, chi, root.margin, residual=root.residual, method="quadrature"
    )


def _weak_chaos(root: StaticRoot, g: float, model: Model) -> Solution:
    """Expand around a static root that is small or barely unstable.

    For small q, G = ½ √(q (g² − 1)(1 − q/q_s)) (D q − 4 k_c² q²/3) with D = δ² + h², whose
    minimum solves a quadratic. Just past the onset, the minimum is within |margin| of the root.
    """
    q = root.q
    speed = 0.0
    error = abs(root.margin)
    if root.q < _SMALLEST_ACTIVITY:
        bent = model.phi.curvature() ** 2
        drive = 0.75 * (model.delta**2 + model.h**2) / (bent * root.q)
        middle = 5 + 4 * drive
        part = min((middle + math.sqrt(middle * middle - 72 * drive)) / 12, 1.0)
        q = part * root.q
        error = root.q**2 if model.phi.cubic else root.q
        speed = math.sqrt(q * abs(g * g - 1) * (1 - part)) * q * root.q * (drive - part)
        speed *= 2 / 3 * bent
    return _at_rest(
        "chaotic",
        q,
        model.kappa,
        math.inf,
        -math.inf,
        speed=speed,
        residual=error,
        method="expansion",
    )


def _from_minimum(point: Slowest, landscape: Landscape, g: float) -> Solution:
    q = point.q
    a = point.a
    t = point.t
    model = landscape.model
    eta = landscape.eta
    fine = landscape.evaluate(q, a, t, point.rho, FINE)
    errors = fine.mean.phi2 - q, math.sqrt(fine.mean.xi2) - t, fine.slope * t
    residual = max(map(abs, errors))
    if not residual < _LARGEST_RESIDUAL:
        raise ConvergenceError(
            f"The saddle point near q = {q:.4g} for g = {g:g} and {model} has a residual of "
            f"{residual:.1e}. See the book's page on accuracy and limits."
        )
    common: dict = {"speed": fine.speed, "residual": residual, "method": "quadrature"}
    if eta == 0 and fine.speed <= 0:
        return _at_rest("chaotic", q, model.kappa, math.inf, -math.inf, **common)
    inverse_sigma2 = eta / point.rho if eta > 0 else fine.speed / t
    chi = fine.mean.u_phi / (landscape.g * t * inverse_sigma2)
    if g == 0 and chi > 0.01 / SMALLEST_GAIN:  # x* jumps between ±x, so χ grows as 1/g.
        chi = math.inf
    energy = (t * inverse_sigma2) ** 2 / 2 + eta * fine.mean.x2  # `eq-energy-of-g`
    q_hat = (g * t * inverse_sigma2) ** 2 / 2
    return _at_rest(
        "metastable",
        q,
        model.kappa,
        chi,
        -math.inf,
        r=-fine.mean.xi_phi * inverse_sigma2,
        q_hat=q_hat,
        Q_hat=2 * q_hat,
        chi_hat=a * inverse_sigma2,
        free_energy=energy,
        energy=energy,
        **common,
    )


def _scan(landscape: Landscape, roots: list[StaticRoot]) -> list[Slowest]:
    """Sample the landscape finely enough to bracket each minimum."""
    grid = list(_SCAN)
    for root in roots:
        if root.q >= _SMALLEST_ACTIVITY:
            odds = root.q / (1 - root.q)
            grid = [q for q in grid if not 0.69 < q / (1 - q) / odds < 1.12]
            grid += [odds * f / (1 + odds * f) for f in (0.7, 0.98, 1.02)]
    points = [landscape.glance(q) for q in sorted(grid)]
    while points[-1].slope < 0 or (points[-1].q < 0.99 and landscape.model.kappa > 1.5):
        points.append(landscape.glance((1 + points[-1].q) / 2))
    # Where the slope dips towards zero, a shallow minimum may hide between the samples.
    for left, middle, right in list(zip(points, points[1:], points[2:], strict=False)):
        others = left.slope, right.slope
        if 0 < middle.slope < min(others) and 2 * middle.slope < max(others):
            dip = scipy.optimize.minimize_scalar(
                lambda q: landscape.glance(q).slope,
                bounds=(left.q, right.q),
                options={"xatol": 3e-3},
            )
            points.append(landscape.glance(float(dip.x)))
    return sorted(points, key=lambda point: point.q)


def active_branches(g: float, model: Model, eta: float = 0.0) -> list[Solution]:
    """Return every solution with q > 0 at which the energy has a local minimum."""
    landscape = Landscape(g, model, eta)
    roots = static_roots(g, model)
    solutions = []
    settled = []
    for root in roots if eta == 0 else []:
        if root.margin > 0:
            # With κq > 1 a neuron may have several roots, and choosing among them lowers G.
            if g == 0 or model.kappa * root.q <= 1 or landscape(root.q).speed > -1e-7 * g:
                solutions.append(_static(root, model))
                settled.append(root.q)
        elif root.q < _SMALLEST_ACTIVITY or root.margin > -_SMALLEST_MARGIN:
            solutions.append(_weak_chaos(root, g, model))
            settled.append(root.q)
    for left, right in pairwise(_scan(landscape, roots)):
        if left.slope < 0 <= right.slope and not any(left.q <= q <= right.q for q in settled):
            if g == 0 and min(left.speed, right.speed) < 10 * SMALLEST_GAIN:
                continue  # G is flat at zero here: mixtures of uncoupled neurons' roots.
            q = scipy.optimize.brentq(
                lambda q: landscape(q).slope, left.q, right.q, xtol=1e-9 * left.q
            )
            solutions.append(_from_minimum(landscape(q), landscape, g))
    return solutions


def branches(g: float, model: Model, eta: float) -> list[Solution]:
    """Return all solutions, with the ground state first."""
    solutions = active_branches(g, model, eta)
    if g <= 1 or eta > 0:
        solutions.append(quiescent(g, eta))
    solutions.sort(key=lambda s: (s.free_energy, s.speed, -s.q))
    if not solutions or solutions[0].phase == "metastable":
        raise ConvergenceError(
            f"No ground state was found for g = {g:g} and {model}. See the book's page on "
            "accuracy and limits."
        )
    return solutions
