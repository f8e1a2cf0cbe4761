"""How the particle moves. Each class is one kind of equation of motion, which the table of methods tells apart."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from symentropy.inputs import Exact, ExactArray, Floats, Function

if TYPE_CHECKING:
    from symentropy.methods.equilibrium.line import Line
    from symentropy.methods.equilibrium.space import Space
    from symentropy.methods.quadratic_forms.frames import Frame
    from symentropy.methods.transitions.densities import Density
    from symentropy.methods.transitions.space_product import SpaceProduct


class Dynamics(ABC):
    """An equation of motion, on its domain."""

    #: What a refusal calls this kind.
    description: ClassVar[str]

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of coordinates."""


@dataclass(frozen=True)
class FreeDynamics(Dynamics):
    """dY = mu dt + sigma dW, on the line."""

    description = "Brownian motion"

    mu: Exact
    sigma: Exact

    @property
    def dimension(self) -> int:
        return 1


@dataclass(frozen=True)
class LinearDynamics(Dynamics):
    """dY = −κθY dt + √(2κ) dW. A diagonal matrix is held as a vector."""

    description = "a linear force"

    theta: ExactArray
    kappa: Exact
    #: The least real part of an eigenvalue of theta.
    slowest: float
    #: The change from the caller's coordinates to Y, if they differ.
    frame: Frame | None = None

    @property
    def dimension(self) -> int:
        return len(self.theta)


class NonlinearDynamics(Dynamics):
    """dY = κA(Y) dt + √(2κ) dW, for a conservative force A that has a stationary density.

    The caller's positions have their coordinates along a last axis, even if there is only one.
    """

    kappa: Exact

    @property
    @abstractmethod
    def theta(self) -> float | Floats:
        """The stationary mean of A², or of AAᵀ."""

    @property
    @abstractmethod
    def stationary_mean(self) -> float | Floats:
        """The stationary mean of the caller's position."""

    @abstractmethod
    def log_stationary(self, positions: Floats) -> Floats:
        """ln of the stationary density of the caller's position."""

    @abstractmethod
    def as_y(self, positions: Floats) -> Floats:
        """The caller's positions, as its densities take them."""

    @abstractmethod
    def density(self, name: str) -> Density | SpaceProduct:
        """A transition density, by a name that the table of methods allows for this kind."""


@dataclass(frozen=True)
class LineDynamics(NonlinearDynamics):
    """On the whole line."""

    description = "a nonlinear force on the line"

    line: Line
    kappa: Exact
    #: The exact density in closed form, if there is one. Otherwise the solver finds it.
    closed_form: Density | None = None
    #: If the caller's coordinate is not Y: the map to Y, and the line whose stationary density is the caller's.
    to_y: Function = np.asarray
    original: Line | None = None

    @property
    def dimension(self) -> int:
        return 1

    @property
    def theta(self) -> float:
        return self.line.theta

    @property
    def stationary_mean(self) -> float:
        return (self.original or self.line).mean

    def log_stationary(self, positions: Floats) -> Floats:
        return (self.original or self.line).log_stationary(positions[..., 0])

    def as_y(self, positions: Floats) -> Floats:
        return self.to_y(positions[..., 0])

    def density(self, name: str) -> Density:
        from symentropy.methods.transitions.densities import Product
        from symentropy.methods.transitions.solved import Solved

        return Product(self.line) if name == "product" else self.closed_form or Solved(self.line)


@dataclass(frozen=True)
class SpaceDynamics(NonlinearDynamics):
    """In two dimensions or more."""

    description = "a nonlinear force above one dimension"

    space: Space
    kappa: Exact

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def theta(self) -> Floats:
        return self.space.theta

    @property
    def stationary_mean(self) -> Floats:
        return self.space.mean

    def log_stationary(self, positions: Floats) -> Floats:
        return self.space.log_stationary(positions)

    def as_y(self, positions: Floats) -> Floats:
        return positions

    def density(self, name: str) -> SpaceProduct:
        from symentropy.methods.transitions.space_product import SpaceProduct

        return SpaceProduct(self.space)
