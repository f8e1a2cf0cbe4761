"""The map y = ψ(x) from the caller's coordinate to that of unit noise: the Lamperti transform, or a rescaling."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats


class CoordinateMap:
    """An increasing map y = ψ(x). This base class is the identity."""

    def to_y(self, x: Floats) -> Floats:
        """ψ(x)."""
        return np.asarray(x)

    def to_x(self, y: Floats) -> Floats:
        """The inverse of ψ."""
        return np.asarray(y)

    def log_stretch(self, x: Floats) -> Floats:
        """ln ψ′(x)."""
        return np.zeros_like(x)

    def bend(self, x: Floats) -> Floats:
        """ψ″(x)/ψ′(x), which is the slope of ln ψ′."""
        return np.zeros_like(x)


@dataclass(frozen=True)
class Rescaling(CoordinateMap):
    """y = stretch × x."""

    stretch: float

    def to_y(self, x: Floats) -> Floats:
        return np.asarray(x * self.stretch)

    def to_x(self, y: Floats) -> Floats:
        return np.asarray(y / self.stretch)

    def log_stretch(self, x: Floats) -> Floats:
        return np.full_like(x, math.log(self.stretch))


class PulledBackPotential(Potential1D):
    """The potential in x whose stationary density is that of a given one in y, which must have no singular end."""

    def __init__(self, potential: Potential1D, coordinate_map: CoordinateMap) -> None:
        self._potential, self._coordinate_map = potential, coordinate_map
        low, high = coordinate_map.to_x(np.array(potential.bounds)).tolist()
        self.bounds, self.breaks = (low, high), tuple(coordinate_map.to_x(np.array(potential.breaks)).tolist())

    def log_shape(self, y: Floats) -> Floats:
        return self._potential.log_shape(self._coordinate_map.to_y(y)) + self._coordinate_map.log_stretch(y)

    def force(self, y: Floats) -> Floats:
        psi = self._coordinate_map
        return np.asarray(self._potential.force(psi.to_y(y)) * np.exp(psi.log_stretch(y)) + psi.bend(y))
