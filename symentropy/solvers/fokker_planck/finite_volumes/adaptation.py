"""Grid adaptation for the finite-volume method: how far the box must reach, and how small its cells must be.

The error indicator is the change of ln f and of U from cell to cell, raised to the order of the stencils and averaged
under the density. A box of a given *depth* holds all but exp(−depth) of the mass. A grid of a given *fineness* has
cells so many times shorter than the coarsest that will do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.grid import CellSampler, Grid, StretchedAxis, TooFine
from symentropy.solvers.fokker_planck.finite_volumes.stencils import STENCIL_WIDTH

#: Limits: the cells, which take about 1 GB; those on one axis, whose matrices are full; and the attempts at a grid.
_MAX_CELLS, _MAX_CELLS_ON_AN_AXIS, _MAX_ATTEMPTS = 3_000_000, 1500, 40
#: Tolerances: a narrow feature is sought at so many points, as a difference of this much beyond the local curvature.
_PROBES, _SURPRISE = 1 << 16, 0.1

# The rest are guesses that affect only speed, since a result is always judged by a finer grid.
#: On the coarsest grid, a logarithm changes from cell to cell by this much: a normal law has two to a deviation.
_USUAL_CHANGE = 0.9
#: A greater change than this is noise, or is not resolved, and the next grid will tell which.
_GREATEST_CHANGE = 4.0
#: The root of a second difference counts as this many times a first one, as it does for a normal law.
_CURVATURE = 1.5
#: The cores that are tried, as parts of the box. Even cells are safer in the tails, so the widest is taken that needs
#: no more than _SLACK times the fewest.
_CORES, _SLACK = 2.0 ** -np.arange(0, 70, 0.5), 1.1
#: The part of the cells by which each side moves out for a grid twice as fine, and by which one that is touched does.
_WIDENING, _GROWTH = 0.06, 0.2
#: An attempt will do if its cells are no more than so many times as long as its result asks for.
_NEARLY_FINE = 1.35
#: The first box of a Boltzmann density reaches so many widths beyond the wells, with so many cells to a width.
_FIRST_REACH, _FIRST_CELLS = 6, 2
#: Axes are turned if the least eigenvalue of the force's correlations is below this. Less may be a rough rule's error.
_OBLIQUE = 0.85

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class AxisSpec:
    """What one axis must span and resolve. Cells of these spacings, at these places, had these error indicators."""

    low: float
    high: float
    places: Floats
    spacings: Floats
    errors: Floats

    @classmethod
    def even(cls, low: float, high: float, spacing: float) -> AxisSpec:
        """The demand for cells of one length."""
        errors = np.full(2, _USUAL_CHANGE**STENCIL_WIDTH / 2)
        return cls(low, high, np.array([low, high]), np.full(2, spacing), errors)

    def __or__(self, other: AxisSpec) -> AxisSpec:
        lists = (np.append(getattr(self, name), getattr(other, name)) for name in ("places", "spacings", "errors"))
        return AxisSpec(min(self.low, other.low), max(self.high, other.high), *lists)

    def excess(self, ratios: Floats | None = None) -> Floats:
        """How many times too long the cells are; or would be if they were longer by these ratios, along a last axis."""
        error = self.errors.sum() if ratios is None else ratios**STENCIL_WIDTH @ self.errors
        return np.asarray(error ** (1 / STENCIL_WIDTH) / _USUAL_CHANGE)

    @cached_property
    def _coarsest(self) -> tuple[float, float, float]:
        """The centre, the core and the step of the axis with the fewest cells."""
        urgency = np.nan_to_num(self.errors) * (self.spacings.min() / self.spacings) ** STENCIL_WIDTH
        centre = float(np.average(self.places, weights=urgency + np.finfo(float).tiny))
        cores = _CORES * (self.high - self.low)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            steps = 1 / self.excess(np.hypot(cores[:, None], self.places - centre) / self.spacings)
            counts = (np.arcsinh((self.high - centre) / cores) - np.arcsinh((self.low - centre) / cores)) / steps
        if not np.isfinite(counts).any():
            raise TooFine("a well is too narrow beside its distance from the rest")
        best = int(np.argmax(counts <= _SLACK * np.nanmin(counts)))
        return centre, float(cores[best]), float(steps[best])

    def axis(self, fineness: float) -> StretchedAxis:
        """The axis of this fineness. A finer one also reaches further."""
        centre, core, step = self._coarsest
        first, last = (math.asinh((end - centre) / core) for end in (self.low, self.high))
        margin = _WIDENING * math.log2(fineness) * (last - first)
        length = last - first + 2 * margin
        count = math.ceil(max(length / step, 2 * STENCIL_WIDTH) * fineness)
        return StretchedAxis(centre, core, first - margin, length / count, count)


@dataclass(frozen=True, eq=False)
class GridSpec:
    """What a grid must span and resolve along each axis of a frame. The union `a | b` meets both demands."""

    frame: Floats
    axes: list[AxisSpec]

    def __or__(self, other: GridSpec) -> GridSpec:
        return GridSpec(self.frame, [own | theirs for own, theirs in zip(self.axes, other.axes)])

    @property
    def box(self) -> Floats:
        """The lower corner and the upper one, in the frame."""
        return np.array([(axis.low, axis.high) for axis in self.axes]).T

    def within(self, box: Floats) -> GridSpec:
        """These demands in another box."""
        return GridSpec(self.frame, [replace(axis, low=low, high=high) for axis, low, high in zip(self.axes, *box)])

    def halved_near(self, point: Floats) -> GridSpec:
        """These demands, with cells half as long at a point."""
        places, axes = point @ self.frame, self.unchecked_grid(1).axes
        spacings = np.array([axis.spacing(axis.index(place)) for axis, place in zip(axes, places)])
        return (self | even_spec(self.frame, places - spacings, places + spacings, spacings / 2)).within(self.box)

    def unchecked_grid(self, fineness: float) -> Grid:
        """The grid of this fineness, however many cells it has."""
        return Grid(self.frame, [axis.axis(fineness) for axis in self.axes])

    def grid(self, fineness: float) -> Grid:
        """The grid of this fineness. Past the limits on cells, TooFine is raised."""
        if not is_allowed(grid := self.unchecked_grid(fineness)):
            raise TooFine(
                f"it needs {' × '.join(map(str, grid.shape))} cells, past the limit of {_MAX_CELLS} in all "
                f"and {_MAX_CELLS_ON_AN_AXIS} on an axis"
            )
        return grid


def even_spec(frame: Floats, lows: Floats, highs: Floats, spacings: Floats) -> GridSpec:
    """The demand for a box whose cells have one length along each axis."""
    return GridSpec(frame, [*map(AxisSpec.even, lows, highs, spacings)])


def is_allowed(grid: Grid) -> bool:
    """Whether a grid is within the limits on cells."""
    return grid.size <= _MAX_CELLS and max(grid.shape) <= _MAX_CELLS_ON_AN_AXIS


class Transport(NamedTuple):
    """By axis: the width of a density's features, the mean and rms velocity of its current, and the greatest force."""

    widths: Floats
    velocities: Floats
    speeds: Floats
    forces: Floats


class ErrorIndicator:
    """What the changes from cell to cell tell of a density on a grid."""

    def __init__(self, grid: Grid, masses: Floats, potential: ConfiningPotential) -> None:
        self.grid, self._masses, self._potential = grid, masses, potential
        self._energies, self._sizes = grid.energies(potential.energy), np.maximum(masses, 0)
        self._log_density = np.log(np.abs(masses) + np.finfo(float).tiny) - grid.log_volumes()

    def _at_faces(self, dim: int) -> tuple[Floats, Floats, Floats]:
        """A mass for each face across an axis, and the changes there of ln f and of U."""
        masses = np.sqrt(np.delete(self._sizes, 0, dim) * np.delete(self._sizes, -1, dim))
        of_density = np.clip(np.diff(self._log_density, axis=dim), -_GREATEST_CHANGE, _GREATEST_CHANGE)
        return masses, of_density, np.where(masses > 0, np.diff(self._energies, axis=dim), 0)

    def _marginal(self, dim: int, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=tuple(other for other in self.grid.dims if other != dim)))

    def transport(self, depth: float) -> Transport:
        """The scales of the motion. The greatest force is the one that is exceeded with a probability exp(−depth)."""
        rows = []
        for dim in self.grid.dims:
            (masses, of_density, of_energy), lengths = self._at_faces(dim), self.grid.face_spacings(dim)
            masses = np.where(masses > math.exp(-depth) / masses.size, masses / masses.sum(), 0)
            forces = np.where(masses > 0, -of_energy / lengths, 0)
            velocities = forces - of_density / lengths
            width = np.vdot(masses, (of_density / lengths) ** 2) ** -0.5
            beyond, edges = np.histogram(np.abs(forces), 100, weights=masses)
            greatest = edges[::-1][np.argmax(np.cumsum(beyond[::-1]) > math.exp(-depth))]
            rows.append((width, np.vdot(masses, velocities), math.sqrt(np.vdot(masses, velocities**2)), greatest))
        return Transport(*np.array(rows).T)

    def hidden_feature(self) -> Floats | None:
        """A point at which the potential is not what the nodes suggest: a well, or one drawn from the density."""
        grid, wells = self.grid, self._potential.wells.places
        drawn, _ = CellSampler(grid, self._masses).draw(np.random.default_rng(0).random((_PROBES, len(grid.shape))))
        points = np.concatenate([wells[grid.holds(wells)], drawn])
        nearest = np.clip(grid.indices_of(points).T, 0, np.array(grid.shape) - 1).astype(int).T
        roughness = sum(np.abs(np.gradient(np.gradient(self._energies, axis=dim), axis=dim)) for dim in grid.dims)
        with np.errstate(all="ignore"):
            surprise = np.abs(self._potential.energy(points) - grid.interpolated(self._energies.ravel(), points, 4))
            excess = np.nan_to_num(surprise / (_SURPRISE + np.asarray(roughness)[*nearest]))
        return points[excess.argmax()] if excess.max() > 1 else None

    def on_a_wall(self, dim: int) -> float:
        """The probability of being where the potential rises by more in a cell than can be resolved."""
        masses, _, of_energy = self._at_faces(dim)
        return float(masses[np.abs(of_energy) > _GREATEST_CHANGE].sum())

    def span(self, dim: int, depth: float) -> tuple[int, int]:
        """The faces beyond each of which there is no more mass than exp(−depth)."""
        marginal, least = self._marginal(dim, self._masses), math.exp(-depth)
        first, last = (int(np.argmax(np.cumsum(each) > least)) for each in (marginal, marginal[::-1]))
        return first, len(marginal) - last

    def spec(self, advection: Sequence[float], depth: float) -> GridSpec:
        """What the density demands of a grid whose fluxes are upwind along the axes where `advection` is not zero."""
        return GridSpec(self.grid.frame, [self._axis_spec(dim, advection[dim], depth) for dim in self.grid.dims])

    def _axis_spec(self, dim: int, advection: float, depth: float) -> AxisSpec:
        masses, of_density, of_energy = self._at_faces(dim)
        rises = np.diff(self._energies, axis=dim)
        bends = np.gradient(rises, axis=dim)
        if advection:  # only the force need then be smooth, however steep the potential
            of_potential = np.sqrt(np.abs(np.gradient(bends, axis=dim)) / (1 + np.abs(rises) + np.abs(bends)))
        else:
            of_potential = np.maximum(_CURVATURE * np.sqrt(np.abs(bends)), np.abs(of_density + of_energy))
        changes = np.maximum(np.abs(of_density), of_potential)
        errors = self._marginal(dim, masses * np.minimum(changes, _GREATEST_CHANGE) ** STENCIL_WIDTH) / masses.sum()
        axis, (first, last) = self.grid.axes[dim], self.span(dim, depth)
        faces = axis.faces[kept := slice(max(first - 1, 0), last)]
        low, high = axis.place(np.array([first, last]))
        return AxisSpec(low, high, axis.place(faces), axis.spacing(faces), errors[kept])


def adapted_spec(
    potential: ConfiningPotential,
    guess: GridSpec,
    attempt: Callable[[Grid], tuple[Floats, _Result]],
    advection: Sequence[float],
    depth: float,
) -> tuple[GridSpec, ErrorIndicator, _Result]:
    """Attempt masses on wider and finer grids, until one holds them. Give what they demand, with that attempt."""
    forced = None
    for _ in range(_MAX_ATTEMPTS):
        masses, result = attempt(grid := guess.grid(1))
        indicator = ErrorIndicator(grid, masses, potential)
        if potential.may_be_sharp and (place := indicator.hidden_feature()) is not None:
            guess = forced = guess.halved_near(place)
            continue
        found, box = indicator.spec(advection, depth), guess.box
        for dim, axis in zip(grid.dims, grid.axes):
            further = axis.place(axis.count * np.array([-_GROWTH, 1 + _GROWTH]))
            box[:, dim] = np.where(np.equal(indicator.span(dim, depth), (0, axis.count)), further, box[:, dim])
        is_fine = all(axis.excess() < _NEARLY_FINE for axis in found.axes)
        wanted = found | forced if forced else found
        if is_fine and (box == guess.box).all():
            return wanted.within(found.box), indicator, result
        guess = (guess if is_fine else wanted).within(box)
    raise TooFine(f"no grid was found to hold the density, in the limit of {_MAX_ATTEMPTS} attempts")


def boltzmann_spec(potential: ConfiningPotential, frame: Floats, depth: float) -> GridSpec:
    """What the density exp(−U) demands of a grid."""
    places, widths = potential.wells.places @ frame, np.diag(frame.T @ potential.wells.stiffness @ frame) ** -0.5
    lows, highs = places.min(axis=0) - _FIRST_REACH * widths, places.max(axis=0) + _FIRST_REACH * widths
    guess = even_spec(frame, lows, highs, widths / _FIRST_CELLS)
    return adapted_spec(potential, guess, lambda grid: grid.boltzmann(potential), [0.0] * len(frame), depth)[0]


def least_correlation(matrix: Floats) -> float:
    """The least eigenvalue of a positive definite matrix, once it is scaled to have ones on its diagonal."""
    scales = np.sqrt(matrix.diagonal())
    return float(np.linalg.eigvalsh(matrix / np.outer(scales, scales))[0])


def natural_frame(potential: ConfiningPotential) -> Floats:
    """Axes that follow a narrow valley. The noise is the same in every direction, so any will do."""
    stiffness = potential.wells.stiffness
    return np.eye(len(stiffness)) if least_correlation(stiffness) > _OBLIQUE else np.linalg.eigh(stiffness)[1]
