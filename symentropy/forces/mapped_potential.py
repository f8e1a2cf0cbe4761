"""A force in one dimension, together with the coordinate in which the caller sees it.

The map y = ψ(x) from that coordinate to the one of unit noise is the Lamperti transform, or a rescaling.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symentropy.errors import ParameterError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.scan import WHOLE_LINE

#: Tolerance: a point within this part of a wall's place is on it, since more than one double is in use for π/2.
_ON_THE_WALL = 1e-15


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


@dataclass(frozen=True)
class MappedPotential:
    """A `potential` in the coordinate y of unit noise, and the map that leads there from the caller's x.

    The stationary density of the potential `steady` is the steady state in x. `period` is in x too.
    """

    potential: Potential1D
    coordinate_map: CoordinateMap
    steady: Potential1D
    period: float = math.inf

    @classmethod
    def of(cls, potential: Potential1D) -> MappedPotential:
        """A potential with the identity map, for a caller who works in y."""
        return cls(potential, CoordinateMap(), potential.steady, potential.period)

    @property
    def walls(self) -> Span:
        """The least and the greatest x."""
        return WHOLE_LINE if self.period < math.inf else self.steady.bounds

    def is_outside(self, x: Floats) -> Mask:
        """Whether points are beyond a wall."""
        low, high = self.walls
        return np.asarray((x < low - _ON_THE_WALL * abs(low)) | (x > high + _ON_THE_WALL * abs(high)))

    def check_inside(self, x: Floats) -> None:
        """Refuse an initial point beyond a wall."""
        if (outside := x[self.is_outside(x)]).size:
            raise ParameterError(
                f"y0 must lie in the domain from {self.walls[0]:g} to {self.walls[1]:g}, not at {outside[0]:g}"
            )

    def to_y(self, x: Floats) -> Floats:
        """The points in the coordinate of unit noise, with NaN for any beyond a wall."""
        return np.where(self.is_outside(x), np.nan, np.clip(self.coordinate_map.to_y(x), *self.potential.bounds))

    def log_steady(self, x: Floats) -> Floats:
        """ln of the steady density of x."""
        self.steady.check_confines()
        with np.errstate(all="ignore"):
            places = np.mod(x, self.period) if self.period < math.inf else x
            return np.where(self.is_outside(x), -np.inf, self.steady.log_stationary(places))

    def log_weight(self, x: Floats) -> Floats:
        """ln of what g is multiplied by, to give a density of x."""
        with np.errstate(all="ignore"):
            if self.period == math.inf:
                return np.where(self.is_outside(x), -np.inf, self.steady.log_stationary(x))
            return self.potential.log_stationary(self.coordinate_map.to_y(x)) + self.coordinate_map.log_stretch(x)
