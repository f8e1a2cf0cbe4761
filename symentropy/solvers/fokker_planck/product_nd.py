"""The paper's product density in several dimensions."""

from __future__ import annotations

import numpy as np

from symentropy.forces.potential_nd import PotentialND
from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats


class ProductDensityND:
    """ln g under the product approximation, with ρ and Ω, worked in the eigenbasis of θ."""

    def __init__(self, potential: PotentialND) -> None:
        self.potential = potential
        self.rates, self.rotation = np.linalg.eigh(potential.theta)
        self._at_mean = float(potential.log_stationary(potential.mean)) / potential.dimension

    def prepared(self, y: Floats) -> tuple[Floats, Floats]:
        """All that g needs of a point, at any time: its coordinates, and the work on the way to it, by axis."""
        turned = (y - self.potential.mean) @ self.rotation
        return turned, turned * (self.potential.mean_force(y) @ self.rotation)

    def between(self, tau: float, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
        """ln g between two prepared points."""
        axis = kernels.product_axis(self.rates, tau)
        distance, work = first[0] - second[0], first[1] + second[1]
        terms = kernels.product_log_g_axis(distance, work, self._at_mean, self.rates, axis[0].mean(), *axis)
        return np.asarray(terms @ np.ones(self.potential.dimension))

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""
        return self.between(tau, self.prepared(y), self.prepared(y0))

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """The same, since a formula gains nothing by stopping at an underflow."""
        return self.log_g(tau, y, y0)
