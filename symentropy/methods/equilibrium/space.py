"""A conservative force in several dimensions, and the paper's product density for it."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats


class Space(ABC):
    """Points have their coordinates along the last axis."""

    dimension: int
    #: The stationary means of AAᵀ and of y.
    theta: Floats
    mean: Floats

    @abstractmethod
    def log_stationary(self, y: Floats) -> Floats:
        """ln of the stationary density."""

    @abstractmethod
    def mean_force(self, y: Floats) -> Floats:
        """The average of the force along the straight line from the stationary mean to y."""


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
