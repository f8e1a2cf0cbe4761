"""A nonlinear diffusion over a window of time, as the methods see it: a density, a start, and two times τ = κt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from symentropy.inputs import Floats
from symentropy.methods.transitions.densities import Density
from symentropy.methods.transitions.space_product import SpaceProduct


@dataclass(frozen=True)
class LinePassage:
    """On the line. Its entropy is Δs = a(Y₁) − b(Y₂), where a and b are ln g at the two times."""

    density: Density
    start: float
    tau1: float
    window: float

    @property
    def tau2(self) -> float:
        return self.tau1 + self.window

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """Δs."""
        start = np.array(self.start)
        return self.density.log_g(self.tau1, y1, start) - self.density.log_g(self.tau2, y2, start)


@dataclass(frozen=True)
class SpacePassage:
    """In several dimensions, under the product density."""

    density: SpaceProduct
    start: Floats
    tau1: float
    window: float

    @property
    def tau2(self) -> float:
        return self.tau1 + self.window

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """Δs."""
        return self.density.log_g(self.tau1, y1, self.start) - self.density.log_g(self.tau2, y2, self.start)

    def weigh(self, y1: Floats, y2: Floats) -> tuple[Floats, Floats]:
        """ln of the joint density of pairs, and their Δs."""
        product = self.density
        start, first, second = map(product.prepared, (self.start, y1, y2))
        a, b = product.between(self.tau1, first, start), product.between(self.tau2, second, start)
        stationary = product.space.log_stationary(y1) + product.space.log_stationary(y2)
        return a + product.between(self.window, first, second) + stationary, a - b
