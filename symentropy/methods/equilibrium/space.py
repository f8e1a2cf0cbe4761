"""A conservative force in several dimensions."""

from __future__ import annotations

from abc import ABC, abstractmethod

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
