"""The replica-symmetric free energy at finite β, and its saddle-point equations."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..._runtime import interrupt
from ...checks import Array
from ..model import Model
from ..quadrature import FINE, WORKING
from .solution import Solution
from .thermal_averages import Thermal, thermal_averages


class Point(NamedTuple):
    """The unknowns Q, q − Q, 2q̂ − Q̂ and Q̂. Differences are stored, as they can be tiny."""

    overlap: float
    variance: float
    tilt: float
    noise: float

    @property
    def q(self) -> float:
        return self.overlap + self.variance


@dataclass(frozen=True)
class Equations:
    """The equations at one (g, model, β, η), with r̂ = κ q √β already substituted."""

    g: float
    model: Model
    beta: float
    eta: float

    @property
    def symmetric(self) -> bool:
        """Whether x → −x is a symmetry, so that Q = 0 solves the equations."""
        return self.model.delta == 0 and self.model.h == 0

    def precision(self, point: Point) -> float:
        """Return B = β/σ²."""
        return self.beta / (1 + self.g**2 * self.beta * point.variance)

    def averages(self, point: Point, quadrature: Array = WORKING) -> Thermal:
        interrupt.poll()
        model, q, precision = self.model, point.q, self.precision(point)
        spread = math.sqrt(self.g**2 * point.overlap + (model.delta * q) ** 2)
        scaled = (
            value / precision
            for value in (point.tilt, math.sqrt(point.noise), self.beta * self.eta)
        )
        a, b, rho = scaled
        return thermal_averages(
            spread, model.h * q, model.kappa * q, a, b, rho, precision, model.phi.table, quadrature
        )

    def update(self, point: Point, mean: Thermal) -> Point:
        """Return the right-hand sides of the four equations."""
        model, precision = self.model, self.precision(point)
        force = (self.g**2 + 2 * model.delta**2 * point.q) * mean.give
        force += 2 * (model.kappa * mean.xi_phi + model.h * mean.xi)
        noise = (self.g * precision) ** 2 * mean.xi_mean2
        return Point(mean.phi_mean2, mean.phi_variance, -precision * force, noise)

    def free_energy(self, point: Point, mean: Thermal) -> float:
        """Return f, from −βf = ½QQ̂ − qq̂ − ln σ + [ln I]."""
        conjugate = (point.q * point.tilt + point.variance * point.noise) / 2
        log_sigma = math.log1p(self.g**2 * self.beta * point.variance) / 2
        return (conjugate + log_sigma - mean.log_integral) / self.beta

    def solution(self, point: Point) -> Solution:
        """Describe a solved point, and measure its residual with the finer quadrature."""
        beta, precision = self.beta, self.precision(point)
        mean = self.averages(point, FINE)
        new = self.update(point, mean)
        scale = 1 + abs(point.tilt) + math.sqrt(point.noise)
        residual = max(
            abs(new.overlap - point.overlap) / point.q,
            abs(new.variance / point.variance - 1),
            abs(new.tilt - point.tilt) / max(scale, precision),
            abs(math.sqrt(new.noise) - math.sqrt(point.noise)) / scale,
        )
        inverse_sigma2 = precision / beta
        # The mean energy is ∂(βf)/∂β.
        kinetic = (1 - inverse_sigma2 * mean.give) / (2 * beta)
        kinetic += inverse_sigma2**2 * mean.xi_mean2 / 2
        coupling = self.g**2 * precision
        replicon = 1 - coupling * precision * mean.covariance2
        replicon -= coupling * math.sqrt(mean.give2 * mean.phi_variance2)
        return Solution(
            phase="frozen" if point.overlap > 0 else "paramagnetic",
            q=point.q,
            Q=point.overlap,
            chi=beta * point.variance,
            r=-mean.xi_phi * inverse_sigma2,
            q_hat=(point.tilt + point.noise) / (2 * beta**2),
            Q_hat=point.noise / beta**2,
            chi_hat=point.tilt / beta,
            r_hat=self.model.kappa * point.q,
            free_energy=self.free_energy(point, mean),
            energy=kinetic + self.eta * mean.x2,
            speed=None,
            replicon=replicon,
            residual=residual,
            method="quadrature",
        )
