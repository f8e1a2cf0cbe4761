"""A box that is cut into cells along perpendicular axes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import sparse

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats, Function, Mask
from symentropy.solvers.fokker_planck.finite_volumes.stencils import (
    STENCIL_WIDTH,
    along,
    interpolation_matrix,
    local_weights,
)

#: An energy that overflows is taken to be this, whose differences are still finite.
_UNREACHABLE = 1e150
#: A corner is rounded by averaging over so many shifts. A greater change than the second comes from a steep wall.
_SHIFTS, _MOST_ROUNDING = 8, 0.5
#: The points in one matrix of interpolation, which then stays in cache.
POINTS_AT_ONCE = 1 << 11


@dataclass(frozen=True)
class Ruler:
    """The cells of one axis. They are even in asinh((x − centre)/core), so beyond the core they grow geometrically."""

    centre: float
    core: float
    first: float
    step: float
    count: int

    def place(self, indices: Floats) -> Floats:
        """The coordinate of a place that is counted in cells."""
        return np.asarray(self.centre + self.core * np.sinh(self.first + self.step * indices))

    def index(self, places: Floats) -> Floats:
        """The inverse of `place`."""
        return np.asarray((np.arcsinh((places - self.centre) / self.core) - self.first) / self.step)

    def spacing(self, indices: Floats) -> Floats:
        """The derivative of `place`."""
        return np.asarray(self.core * self.step * np.cosh(self.first + self.step * indices))

    @property
    def nodes(self) -> Floats:
        """The middles of the cells, counted in cells."""
        return np.arange(self.count) + 0.5

    @property
    def faces(self) -> Floats:
        """The places between two cells, likewise."""
        return np.arange(1.0, self.count)

    def transfer_to(self, other: Ruler) -> Floats:
        """The matrix that moves masses to another ruler's cells. It keeps their sum and their first moments.

        The density is a polynomial between two nodes of either ruler, and is integrated against the other's basis.
        """
        cuts = np.unique([0, self.count, *self.nodes, *np.clip(self.index(other.place(other.nodes)), 0, self.count)])
        abscissas, weights = leggauss(STENCIL_WIDTH)
        halves = np.diff(cuts)[:, None] / 2
        indices = (cuts[:-1, None] + halves * (1 + abscissas)).ravel()
        source = interpolation_matrix(indices, self.count) * (halves * weights).reshape(-1, 1)
        return np.asarray(interpolation_matrix(other.index(self.place(indices)), other.count).T @ source)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The columns of `frame` are the directions of the rulers. An array on it has its cells along the last axes."""

    frame: Floats
    rulers: tuple[Ruler, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(ruler.count for ruler in self.rulers)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> range:
        """The axes of the cells, counted from the end."""
        return range(-len(self.rulers), 0)

    def lying_along(self, axis: int, values: Floats) -> Floats:
        """One value for each cell of an axis, shaped to broadcast."""
        return values.reshape(-1, *[1] * (-1 - axis))

    def _indices(self, face_axis: int | None) -> list[Floats]:
        return [self.rulers[axis].faces if axis == face_axis else self.rulers[axis].nodes for axis in self.axes]

    def points(self, face_axis: int | None = None) -> Floats:
        """The nodes, or the faces across one axis, with their coordinates along a last axis."""
        places = [ruler.place(indices) for ruler, indices in zip(self.rulers, self._indices(face_axis))]
        return np.asarray(np.stack(np.meshgrid(*places, indexing="ij", copy=False), axis=-1) @ self.frame.T)

    def log_volumes(self, face_axis: int | None = None) -> Floats:
        """ln of the volume of a cell, at the same points."""
        spacings = [ruler.spacing(indices) for ruler, indices in zip(self.rulers, self._indices(face_axis))]
        return np.asarray(reduce(np.add.outer, map(np.log, spacings)))

    def energies(self, energy: Function, face_axis: int | None = None) -> Floats:
        """A potential at the same points."""
        with np.errstate(all="ignore"):
            return np.asarray(np.fmin(energy(self.points(face_axis)), _UNREACHABLE))

    def rounded_energies(self, potential: ConfiningPotential) -> Floats:
        """The same at the nodes, with any corners rounded, since a sum would depend on just where those lie.

        It is taken on shifted lattices, and interpolated back, which changes nothing where it is smooth.
        """
        plain, total = self.energies(potential.energy), np.zeros(self.shape)
        if not potential.has_corners:
            return plain
        for k in range(_SHIFTS):
            shifts = [(k * (2 * axis + 1) % _SHIFTS + 0.5) / _SHIFTS - 0.5 for axis in range(len(self.shape))]
            rulers = (replace(each, first=each.first + shift * each.step) for each, shift in zip(self.rulers, shifts))
            values = Lattice(self.frame, tuple(rulers)).energies(potential.energy)
            for axis, ruler, shift in zip(self.axes, self.rulers, shifts):
                values = along(interpolation_matrix(ruler.nodes - shift, ruler.count), values, axis)
            total += values
        return np.where(np.abs(total / _SHIFTS - plain) < _MOST_ROUNDING, total / _SHIFTS, plain)

    def indices_of(self, points: Floats) -> list[Floats]:
        """Where some points are, counted in cells along each axis."""
        return [ruler.index(places) for ruler, places in zip(self.rulers, (points @ self.frame).T)]

    def holds(self, points: Floats) -> Mask:
        """Whether each point is in the box."""
        inside = [(indices >= 0) & (indices <= count) for indices, count in zip(self.indices_of(points), self.shape)]
        return np.asarray(np.all(inside, axis=0))

    def interpolated(self, fields: Floats, points: Floats, width: int = STENCIL_WIDTH) -> Floats:
        """At any number of points, the values of fields that have a row for each node."""
        parts = np.array_split(points, len(points) // POINTS_AT_ONCE + 1)
        return np.concatenate([self.interpolation(part, width) @ fields for part in parts])

    def interpolation(self, points: Floats, width: int = STENCIL_WIDTH) -> sparse.csr_array:
        """The matrix from the nodes' values, flattened, to those at some points. Its transpose lays masses down."""
        corners, products = np.zeros(len(points), np.int32), np.ones((len(points), 1))
        for indices, count in zip(self.indices_of(points), self.shape):
            first, weights = local_weights(indices, count, width)
            corners = corners * np.int32(count) + first
            products = np.einsum("pi,pj->pij", products, weights).reshape(len(points), products.shape[1] * width)
        offsets = np.ravel_multi_index(tuple(np.indices([width] * len(self.shape))), self.shape).astype(np.int32)
        columns = (corners[:, None] + offsets.ravel()).ravel()
        rows = np.arange(len(points) + 1, dtype=np.int32) * np.int32(offsets.size)
        return sparse.csr_array((products.ravel(), columns, rows), (len(points), self.size))

    def subdivided(self, factor: float) -> Lattice:
        """The same box, with about so many times the cells along each axis."""
        counts = [round(factor * ruler.count) for ruler in self.rulers]
        rulers = (replace(ruler, step=ruler.step * ruler.count / n, count=n) for ruler, n in zip(self.rulers, counts))
        return Lattice(self.frame, tuple(rulers))

    def moved_to(self, other: Lattice, masses: Floats) -> Floats:
        """Masses on this lattice, as masses on another in the same frame."""
        for axis in self.axes:
            if self.rulers[axis] != other.rulers[axis]:
                masses = along(self.rulers[axis].transfer_to(other.rulers[axis]), masses, axis)
        return masses
