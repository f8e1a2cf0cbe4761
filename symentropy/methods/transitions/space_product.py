"""The paper's product density in several dimensions."""

from __future__ import annotations

import numpy as np

from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.space import Space


class SpaceProduct:
    """ln g under the product approximation, with ρ and Ω, worked in the eigenbasis of θ."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.rates, self.rotation = np.linalg.eigh(space.theta)
        self._at_mean = float(space.log_stationary(space.mean)) / space.dimension

    def prepared(self, y: Floats) -> tuple[Floats, Floats]:
        """All that g needs of a point, at any time: its coordinates, and the work on the way to it, by axis."""
        turned = (y - self.space.mean) @ self.rotation
        return turned, turned * (self.space.mean_force(y) @ self.rotation)

    def between(self, tau: float, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
        """ln g between two prepared points."""
        axis = kernels.product_axis(self.rates, tau)
        distance, work = first[0] - second[0], first[1] + second[1]
        terms = kernels.product_log_g_axis(distance, work, self._at_mean, self.rates, axis[0].mean(), *axis)
        return np.asarray(terms @ np.ones(self.space.dimension))

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""
        return self.between(tau, self.prepared(y), self.prepared(y0))

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """The same, since a formula gains nothing by stopping at an underflow."""
        return self.log_g(tau, y, y0)
