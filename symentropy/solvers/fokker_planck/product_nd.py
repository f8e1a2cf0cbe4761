"""The paper's product approximation (section 4.2) to the solution of ∂f/∂t = ∇·(f∇U + ∇f) in several dimensions.

It is a closed form for g = f/f∞, which is exact for a linear force and at long times, and has no parameter to refine.
"""

from __future__ import annotations

import numpy as np

from symentropy.forces.potential_nd import PotentialND
from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats


class ProductDensityND:
    """ln g under the product approximation, worked in the eigenbasis of θ, the stationary mean of AAᵀ."""

    def __init__(self, potential: PotentialND) -> None:
        self.potential = potential
        self.rates, self.rotation = np.linalg.eigh(potential.theta)
        self._at_mean = float(potential.log_stationary(potential.mean)) / potential.dimension

    def prepared(self, y: Floats) -> tuple[Floats, Floats]:
        """All that g needs of a point, at any time: its coordinates, and the work on the way to it, by axis."""
        vectors = y - self.potential.mean, self.potential.mean_force(y)
        turned, force = (np.asfortranarray(each @ self.rotation) for each in vectors)  # a short last axis is slow
        return turned, turned * force

    def between(self, tau: float, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
        """ln g between two prepared points."""
        axis = kernels.product_axis(self.rates, tau)
        distance, work = first[0] - second[0], first[1] + second[1]
        terms = kernels.product_log_g_axis(distance, work, self._at_mean, self.rates, axis[0].mean(), *axis)
        return np.asarray(terms @ np.ones(self.potential.dimension))

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""
        return self.between(tau, self.prepared(y), self.prepared(y0))
