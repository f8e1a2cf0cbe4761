"""The finite-volume grid: a box that is cut into cells along perpendicular, stretched axes.

Values are interpolated on it, masses are remapped conservatively between two grids, and points are drawn from cells.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import sparse

from symentropy.errors import AccuracyError
from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats, Function, Mask
from symentropy.solvers.fokker_planck.finite_volumes import stencils
from symentropy.solvers.fokker_planck.finite_volumes.stencils import STENCIL_WIDTH, along, interpolation_matrix

#: A limit: an energy that overflows is taken to be this, whose differences are still finite.
_UNREACHABLE = 1e150
#: A corner is rounded by averaging over so many shifts. A change past the second, a limit, comes from a steep wall.
_SHIFTS, _MOST_ROUNDING = 8, 0.5
#: For speed only: the points in one matrix of interpolation, which then stays in cache.
POINTS_AT_ONCE = 1 << 11
_ABSCISSAS, _WEIGHTS = leggauss(STENCIL_WIDTH)


class TooFine(AccuracyError):
    """A grid has more cells, or needs more work, than the limits allow."""


@dataclass(frozen=True)
class StretchedAxis:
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
        """The places between two cells, counted in cells."""
        return np.arange(1.0, self.count)

    def remapping_to(self, other: StretchedAxis) -> Floats:
        """The matrix that moves masses to the cells of another axis. It keeps their sum and their first moments.

        The density is a polynomial between two nodes of either axis, and is integrated against the other's basis.
        """
        cuts = np.unique([0, self.count, *self.nodes, *np.clip(self.index(other.place(other.nodes)), 0, self.count)])
        halves = np.diff(cuts)[:, None] / 2
        indices = (cuts[:-1, None] + halves * (1 + _ABSCISSAS)).ravel()
        source = interpolation_matrix(indices, self.count) * (halves * _WEIGHTS).reshape(-1, 1)
        return np.asarray(interpolation_matrix(other.index(self.place(indices)), other.count).T @ source)


class Grid:
    """The columns of `frame` are the directions of the `axes`. An array on the grid has its cells in the last axes."""

    def __init__(self, frame: Floats, axes: list[StretchedAxis]) -> None:
        self.frame, self.axes, self.shape = frame, axes, tuple(axis.count for axis in axes)
        self.size = math.prod(self.shape)
        #: The numbers of the axes, counted from the end.
        self.dims = range(-len(axes), 0)

    def lying_along(self, dim: int, values: Floats) -> Floats:
        """One value for each cell of an axis, shaped to broadcast."""
        return values.reshape(-1, *[1] * (-1 - dim))

    def face_spacings(self, dim: int) -> Floats:
        """The distance between the two nodes of each face across an axis, shaped to broadcast."""
        return self.lying_along(dim, self.axes[dim].spacing(self.axes[dim].faces))

    def _indices(self, face_dim: int | None) -> list[Floats]:
        return [self.axes[dim].faces if dim == face_dim else self.axes[dim].nodes for dim in self.dims]

    def points(self, face_dim: int | None = None) -> Floats:
        """The nodes, or the faces across one axis, with their coordinates along a last axis."""
        places = map(StretchedAxis.place, self.axes, self._indices(face_dim))
        return np.asarray(np.stack(np.meshgrid(*places, indexing="ij", copy=False), axis=-1) @ self.frame.T)

    def log_volumes(self, face_dim: int | None = None) -> Floats:
        """ln of the volume of a cell, at the nodes or at the faces across one axis."""
        spacings = map(StretchedAxis.spacing, self.axes, self._indices(face_dim))
        return np.asarray(reduce(np.add.outer, map(np.log, spacings)))

    def energies(self, energy: Function, face_dim: int | None = None) -> Floats:
        """A potential at the nodes, or at the faces across one axis."""
        with np.errstate(all="ignore"):
            return np.asarray(np.fmin(energy(self.points(face_dim)), _UNREACHABLE))

    def rounded_energies(self, potential: ConfiningPotential) -> Floats:
        """A potential at the nodes, with any corners rounded, since a sum would depend on just where those lie.

        It is taken on shifted grids, and interpolated back, which changes nothing where it is smooth.
        """
        plain, total = self.energies(potential.energy), np.zeros(self.shape)
        if not potential.has_corners:
            return plain
        for k in range(_SHIFTS):
            shifts = [(k * (2 * dim + 1) % _SHIFTS + 0.5) / _SHIFTS - 0.5 for dim in range(len(self.shape))]
            shifted = [replace(axis, first=axis.first + shift * axis.step) for axis, shift in zip(self.axes, shifts)]
            values = Grid(self.frame, shifted).energies(potential.energy)
            for dim, axis, shift in zip(self.dims, self.axes, shifts):
                values = along(interpolation_matrix(axis.nodes - shift, axis.count), values, dim)
            total += values
        return np.where(np.abs(total / _SHIFTS - plain) < _MOST_ROUNDING, total / _SHIFTS, plain)

    def boltzmann(self, potential: ConfiningPotential) -> tuple[Floats, float]:
        """The masses of exp(−U) in the cells, scaled to sum to one; and ln of what they summed to."""
        logs = self.log_volumes() - self.rounded_energies(potential)
        masses = np.exp(logs - logs.max())
        return masses / masses.sum(), float(logs.max() + np.log(masses.sum()))

    def indices_of(self, points: Floats) -> Floats:
        """Where some points are, counted in cells, with a row for each axis."""
        return np.array([*map(StretchedAxis.index, self.axes, (points @ self.frame).T)])

    def holds(self, points: Floats) -> Mask:
        """Whether each point is in the box."""
        indices = self.indices_of(points).T
        return np.asarray(((indices >= 0) & (indices <= self.shape)).all(axis=1))

    def interpolated(self, fields: Floats, points: Floats, width: int = STENCIL_WIDTH) -> Floats:
        """At any number of points, the values of fields that have a row for each node."""
        parts = np.array_split(points, math.ceil(len(points) / POINTS_AT_ONCE) or 1)
        return np.concatenate([self.interpolation(part, width) @ fields for part in parts])

    def interpolation(self, points: Floats, width: int = STENCIL_WIDTH) -> sparse.csr_array:
        """The matrix from the nodes' values, flattened, to those at some points. Its transpose deposits masses."""
        corners, products = np.zeros(len(points), np.int32), np.ones((len(points), 1))
        for indices, count in zip(self.indices_of(points), self.shape):
            first, weights = stencils.local_weights(indices, count, width)
            corners = corners * np.int32(count) + first
            products = np.einsum("pi,pj->pij", products, weights).reshape(len(points), products.shape[1] * width)
        offsets = np.ravel_multi_index(tuple(np.indices([width] * len(self.shape))), self.shape).astype(np.int32)
        columns = (corners[:, None] + offsets.ravel()).ravel()
        rows = np.arange(len(points) + 1, dtype=np.int32) * np.int32(offsets.size)
        return sparse.csr_array((products.ravel(), columns, rows), (len(points), self.size))

    def subdivided(self, factor: float) -> Grid:
        """The grid in this box that has about so many times the cells along each axis."""
        counts = [round(factor * axis.count) for axis in self.axes]
        axes = [replace(axis, step=axis.step * axis.count / n, count=n) for axis, n in zip(self.axes, counts)]
        return Grid(self.frame, axes)

    def remapped(self, masses: Floats, other: Grid) -> Floats:
        """Masses on this grid, as masses on another in the same frame."""
        for dim in self.dims:
            if self.axes[dim] != other.axes[dim]:
                masses = along(self.axes[dim].remapping_to(other.axes[dim]), masses, dim)
        return masses


class CellSampler:
    """Rosenblatt's map from the unit cube to the cells. It moves neighbouring points together, as Sobol points need."""

    def __init__(self, grid: Grid, masses: Floats, tempering: float = 0.75) -> None:
        """A cell is chosen as the power `tempering` of its mass, so that the tails are drawn more than they occur."""
        self._grid = grid
        chances = np.abs(masses) ** tempering + np.finfo(float).tiny
        #: For each axis, its cdf given the cells of the earlier ones. Row r runs from r to r + 1, so one search serves.
        self._cdfs: list[Floats] = []
        for count in reversed(grid.shape):
            sums = np.cumsum(chances.reshape(-1, count), axis=1)
            chances = sums[:, -1]
            self._cdfs.insert(0, np.append(0, sums / chances[:, None] + np.arange(len(sums))[:, None]))

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """The images of some points of the unit cube, and ln of the density that they have."""
        cell, places, log_density = np.zeros(len(uniform), int), [], np.zeros(len(uniform))
        for axis, cdf, column in zip(self._grid.axes, self._cdfs, uniform.T):
            wanted = np.minimum(cell + column, np.nextafter(cell + 1.0, 0))
            cell = np.searchsorted(cdf, wanted, "right") - 1
            chance = cdf[cell + 1] - cdf[cell]
            indices = cell % axis.count + (wanted - cdf[cell]) / chance
            places.append(axis.place(indices))
            log_density += np.log(chance / axis.spacing(indices))
        return np.column_stack(places) @ self._grid.frame.T, log_density
