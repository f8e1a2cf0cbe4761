"""How the particle moves. Each class is one kind of equation of motion, which the table of methods tells apart."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats, Function
from symentropy.models.parts.starts import Start

if TYPE_CHECKING:
    from symentropy.methods.equilibrium.line import Line
    from symentropy.methods.equilibrium.space import Space
    from symentropy.methods.transitions.densities import Density
    from symentropy.methods.transitions.space_product import SpaceProduct


class Dynamics(ABC):
    """An equation of motion, on its domain."""

    #: What a refusal calls this kind.
    description: ClassVar[str]
    #: The kind of entropy that is meant if none is named, and what the caller is then told.
    usual_kind: ClassVar[str] = "total"
    warning: ClassVar[str] = ""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of coordinates."""

    def steady_start(self) -> Start:
        """The stationary state, as a start."""
        raise ParameterError(f"stationary() needs a linear force that confines, and this is {self.description}")

    def entropy_rate(self, start: Start, t: Exact) -> float:
        """The mean rate of the path entropy at a time."""
        raise ParameterError(f"there is no method for the rate of entropy under {self.description}")

    def steady_entropy_rate(self) -> float:
        """The same in the steady state. It is zero if there is detailed balance."""
        return 0.0


class ForceDynamics(Dynamics):
    """dY = κA(Y) dt + √(2κ) dW, with its densities.

    The caller's positions have their coordinates along a last axis, even if there is only one.
    """

    kappa: Exact

    @property
    @abstractmethod
    def mean_square_force(self) -> float | Floats:
        """The stationary mean of A², or of AAᵀ."""

    @property
    @abstractmethod
    def stationary_mean(self) -> float | Floats:
        """The stationary mean of the caller's position."""

    @abstractmethod
    def log_stationary(self, positions: Floats) -> Floats:
        """ln of the stationary density of the caller's position."""

    @abstractmethod
    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        """ln of a transition density, by a name that the table of methods allows, for lists of positions."""


class NonlinearDynamics(ForceDynamics):
    """A conservative force that has a stationary density."""

    @abstractmethod
    def as_y(self, positions: Floats) -> Floats:
        """The caller's positions, as its densities take them."""

    @abstractmethod
    def density(self, name: str) -> Density | SpaceProduct:
        """A transition density, by its name."""

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        density, values = self.density(name), np.array(self.log_stationary(ends))
        log_g, at = density.log_g_or_underflow if may_underflow else density.log_g, values != -np.inf
        values[at] += log_g(float(self.kappa) * t, self.as_y(ends[at]), self.as_y(starts[at]))
        return values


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
    def mean_square_force(self) -> float:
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
    def mean_square_force(self) -> Floats:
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
