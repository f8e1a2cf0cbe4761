"""A conservative force in several dimensions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from symentropy.inputs import Floats


class Wells(NamedTuple):
    """The minima of a potential, a row each; and roughly the stationary mean of AAᵀ, which gives their widths."""

    places: Floats
    stiffness: Floats


class ConfiningPotential(Protocol):
    """A confining potential. Points have their coordinates along the last axis."""

    @property
    def has_corners(self) -> bool:
        """Whether its gradient may jump."""

    @property
    def may_be_sharp(self) -> bool:
        """Whether it may have a bump or a wall that leaves no trace a little way off."""

    @property
    def wells(self) -> Wells:
        """Where to look for it."""

    def energy(self, y: Floats) -> Floats:
        """U, up to a constant."""


class PotentialND(ABC):
    """It is a `Confinement`."""

    dimension: int
    has_corners = may_be_sharp = False

    @property
    @abstractmethod
    def wells(self) -> Wells: ...

    @abstractmethod
    def energy(self, y: Floats) -> Floats: ...

    @abstractmethod
    def force(self, y: Floats) -> Floats:
        """−∇U."""

    @abstractmethod
    def log_stationary(self, y: Floats) -> Floats:
        """ln of the stationary density."""

    @property
    @abstractmethod
    def theta(self) -> Floats:
        """The stationary mean of AAᵀ."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """That of y."""

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """The stationary covariance."""

    @abstractmethod
    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws from the stationary density."""

    @abstractmethod
    def mean_force(self, y: Floats) -> Floats:
        """The average of the force along the straight line from the stationary mean to y."""
