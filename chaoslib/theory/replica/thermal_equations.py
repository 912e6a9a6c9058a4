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
        model = self.model
        precision = self.precision(point)
        s = math.sqrt(self.g**2 * point.overlap + (model.delta * point.q) ** 2)
        # Divided by B, the exponent of `eq-hamiltonian` is ½aφ² + buφ − ρx² − ½ξ².
        a = point.tilt / precision
        b = math.sqrt(point.noise) / precision
        rho = self.beta * self.eta / precision
        mean_field = model.h * point.q
        r_hat = model.kappa * point.q
        return thermal_averages(
            s, mean_field, r_hat, a, b, rho, precision, model.phi.table, quadrature
        )

    def update(self, point: Point, mean: Thermal) -> Point:
        """Return the right-hand sides of `eq-saddle`, with r put in and the hats unscaled."""
        model = self.model
        precision = self.precision(point)
        # Integration by parts turns the average of ξv into that of 1 − B Var ξ, which is `give`.
        through_field = (self.g**2 + 2 * model.delta**2 * point.q) * mean.give
        through_rule = 2 * (model.kappa * mean.xi_phi + model.h * mean.xi)
        return Point(
            overlap=mean.phi_mean2,
            variance=mean.phi_variance,
            tilt=-precision * (through_field + through_rule),
            noise=(self.g * precision) ** 2 * mean.xi_mean2,
        )

    def free_energy(self, point: Point, mean: Thermal) -> float:
        """Return the f of `eq-free-energy`, in which the terms with r cancel."""
        conjugate = (point.q * point.tilt + point.variance * point.noise) / 2
        log_sigma = math.log1p(self.g**2 * self.beta * point.variance) / 2
        return (conjugate + log_sigma - mean.log_integral) / self.beta

    def replicon(self, point: Point, mean: Thermal) -> float:
        """Return the Λ of `eq-replicon`."""
        precision = self.precision(point)
        of_covariance = self.g**2 * precision**2 * mean.covariance2
        of_variances = self.g**2 * precision * math.sqrt(mean.give2 * mean.phi_variance2)
        return 1 - of_covariance - of_variances

    def solution(self, point: Point) -> Solution:
        """Describe a solved point, and measure its residual with the finer quadrature."""
        beta = self.beta
        precision = self.precision(point)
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
            replicon=self.replicon(point, mean),
            residual=residual,
            method="quadrature",
        )
