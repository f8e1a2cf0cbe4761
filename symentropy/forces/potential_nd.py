"""A potential in several dimensions, as the solvers take it. Points have their coordinates along the last axis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats
from symentropy.numerics.programs import Program


class Wells(NamedTuple):
    """The minima of a potential, a row each; and roughly the stationary mean of AAᵀ, which gives their widths."""

    places: Floats
    stiffness: Floats


class ConfiningPotential(ABC):
    """A potential U for which exp(−U) has a finite integral."""

    #: Whether the gradient may jump; and whether there may be a bump or a wall that leaves no trace a little way off.
    has_corners = may_be_sharp = False

    @property
    @abstractmethod
    def wells(self) -> Wells:
        """Where the stationary density is to be looked for."""

    @abstractmethod
    def energy(self, y: Floats) -> Floats:
        """U, up to a constant."""


class PotentialND(ConfiningPotential):
    """A confining potential, with its force A and its stationary distribution."""

    dimension: int

    @abstractmethod
    def force(self, y: Floats) -> Floats:
        """A = −∇U."""

    def program(self) -> Program | None:
        """The force as instructions for a loop in C, if it can be put so."""
        return None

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
        """The stationary mean of the position."""

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """The stationary covariance of the position."""

    @abstractmethod
    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws from the stationary density."""

    @abstractmethod
    def mean_force(self, y: Floats) -> Floats:
        """The average of the force along the straight line from the stationary mean to y."""
