"""What a density demands of a lattice: how far the box must reach, and how small its cells must be."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.cell_sampler import CellSampler
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice, Ruler
from symentropy.solvers.fokker_planck.finite_volumes.stencils import STENCIL_WIDTH
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TooFine

#: The most cells, which take about 1 GB; and along one axis, whose matrices are full.
MAX_CELLS, MAX_CELLS_ON_AN_AXIS = 3_000_000, 1500
#: On the coarsest lattice, a logarithm changes from cell to cell by this much: a normal law has two to a deviation.
_USUAL_CHANGE = 0.9
#: A greater change than this is noise, or is not resolved, and the next lattice will tell which.
_GREATEST_CHANGE = 4.0
#: The root of a second difference counts as this many times a first one, as it does for a normal law.
_CURVATURE = 1.5
#: The cores that are tried, as parts of the box.
_CORES = 2.0 ** -np.arange(0, 70, 0.5)
#: Even cells are safer in the tails, so the widest core is taken that needs no more than this times the fewest.
_SLACK = 1.1
#: A lattice that is twice as fine also reaches further, by this part of its cells at each end.
_WIDENING = 0.06
#: A trial lattice will do if its cells are no more than so many times as long as the result asks for.
_NEARLY_FINE = 1.35
#: A side that the density touches moves out by this part of the cells; and trials end after so many.
_GROWTH, _MAX_TRIALS = 0.2, 40
#: A narrow feature is sought at so many points, as a difference of this much in kT beyond the local curvature.
_PROBES, _SURPRISE = 1 << 16, 0.1


@dataclass(frozen=True, eq=False)
class Needs:
    """Those of one axis. Cells of these spacings, at these places, made these errors, which go as a power of them."""

    low: float
    high: float
    places: Floats
    spacings: Floats
    errors: Floats

    @classmethod
    def even(cls, low: float, high: float, spacing: float) -> Needs:
        """For cells of one length."""
        errors = np.full(2, _USUAL_CHANGE**STENCIL_WIDTH / 2)
        return cls(low, high, np.array([low, high]), np.full(2, spacing), errors)

    def __or__(self, other: Needs) -> Needs:
        lists = (np.append(getattr(self, name), getattr(other, name)) for name in ("places", "spacings", "errors"))
        return Needs(min(self.low, other.low), max(self.high, other.high), *lists)

    def excess(self, spacings: Floats) -> Floats:
        """How many times too long are cells that have these spacings at the places, along a last axis."""
        return np.asarray(
            (((spacings / self.spacings) ** STENCIL_WIDTH) @ self.errors) ** (1 / STENCIL_WIDTH) / _USUAL_CHANGE
        )

    @cached_property
    def _coarsest(self) -> tuple[float, float, float]:
        """The centre, the core and the step of the ruler with the fewest cells."""
        urgency = (
            np.nan_to_num(self.errors) * (self.spacings.min() / self.spacings) ** STENCIL_WIDTH + np.finfo(float).tiny
        )
        centre, cores = float(np.average(self.places, weights=urgency)), _CORES * (self.high - self.low)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            steps = 1 / self.excess(np.hypot(cores[:, None], self.places - centre))
            counts = (np.arcsinh((self.high - centre) / cores) - np.arcsinh((self.low - centre) / cores)) / steps
        if not np.isfinite(counts).any():
            raise TooFine("a well is too narrow beside its distance from the rest")
        best = int(np.argmax(counts <= _SLACK * np.nanmin(counts)))
        return centre, float(cores[best]), float(steps[best])

    def ruler(self, fineness: float) -> Ruler:
        """With cells that are so many times finer than the coarsest that will do."""
        centre, core, step = self._coarsest
        first, last = (math.asinh((end - centre) / core) for end in (self.low, self.high))
        margin = _WIDENING * math.log2(fineness) * (last - first)
        length = last - first + 2 * margin
        count = math.ceil(max(length / step, 2 * STENCIL_WIDTH) * fineness)
        return Ruler(centre, core, first - margin, length / count, count)


class Layout(NamedTuple):
    """The needs of every axis of a frame."""

    frame: Floats
    needs: tuple[Needs, ...]

    def __or__(self, other: Layout) -> Layout:
        return Layout(self.frame, tuple(own | theirs for own, theirs in zip(self.needs, other.needs)))

    @property
    def box(self) -> Floats:
        """The lower corner and the upper one, in the frame."""
        return np.array([(each.low, each.high) for each in self.needs]).T

    def within(self, box: Floats) -> Layout:
        """The same needs in another box."""
        return Layout(self.frame, tuple(replace(each, low=low, high=high) for each, low, high in zip(self.needs, *box)))

    def halved_near(self, point: Floats) -> Layout:
        """With cells half as long at a point."""
        needs = []
        for own, place in zip(self.needs, point @ self.frame):
            ruler = own.ruler(1)
            spacing = float(ruler.spacing(ruler.index(place)))
            needs.append(own | Needs.even(place - spacing, place + spacing, spacing / 2))
        return Layout(self.frame, tuple(needs)).within(self.box)

    def shape(self, fineness: float) -> tuple[int, ...]:
        return tuple(each.ruler(fineness).count for each in self.needs)

    def lattice(self, fineness: float) -> Lattice:
        """Raises TooFine past the limits."""
        lattice = Lattice(self.frame, tuple(each.ruler(fineness) for each in self.needs))
        if not is_allowed(lattice.shape):
            raise TooFine(
                f"it needs {' × '.join(map(str, lattice.shape))} cells, past the limit of {MAX_CELLS} in all "
                f"and {MAX_CELLS_ON_AN_AXIS} on an axis"
            )
        return lattice


def is_allowed(shape: Sequence[int]) -> bool:
    """Whether a lattice is within the limits."""
    return math.prod(shape) <= MAX_CELLS and max(shape) <= MAX_CELLS_ON_AN_AXIS


class Inspection:
    """A density on a lattice, as its changes from cell to cell show it."""

    def __init__(self, lattice: Lattice, masses: Floats, energies: Floats) -> None:
        self.lattice, self._masses, self._energies = lattice, masses, energies
        self._sizes = np.maximum(masses, 0)
        self._log_density = np.log(np.abs(masses) + np.finfo(float).tiny) - lattice.log_volumes()

    def _at_faces(self, axis: int) -> tuple[Floats, Floats, Floats]:
        """A mass for each face across an axis, and the changes there of ln f and of U."""
        masses = np.sqrt(np.delete(self._sizes, 0, axis) * np.delete(self._sizes, -1, axis))
        of_density = np.clip(np.diff(self._log_density, axis=axis), -_GREATEST_CHANGE, _GREATEST_CHANGE)
        return masses, of_density, np.where(masses > 0, np.diff(self._energies, axis=axis), 0)

    def _summed(self, axis: int, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=tuple(other for other in self.lattice.axes if other != axis)))

    def motion(self, axis: int, depth: float) -> Motion:
        masses, of_density, of_energy = self._at_faces(axis)
        ruler = self.lattice.rulers[axis]
        lengths = self.lattice.lying_along(axis, ruler.spacing(ruler.faces))
        masses = np.where(masses > math.exp(-depth) / masses.size, masses / masses.sum(), 0)
        forces = np.where(masses > 0, -of_energy / lengths, 0)
        velocities = forces - of_density / lengths
        width = float(np.vdot(masses, (of_density / lengths) ** 2)) ** -0.5
        speed = math.sqrt(np.vdot(masses, velocities**2))
        return Motion(width, float(np.vdot(masses, velocities)), speed, _rarely_exceeded(forces, masses, depth))

    def hidden_feature(self, potential: ConfiningPotential) -> Floats | None:
        """A point at which the potential is not what the nodes suggest: a well, or one drawn from the density."""
        uniform = np.random.default_rng(0).random((_PROBES, len(self.lattice.shape)))
        wells = potential.wells.places
        points = np.concatenate(
            [wells[self.lattice.holds(wells)], CellSampler(self.lattice, self._masses).draw(uniform)[0]]
        )
        nearest = np.transpose(
            np.clip(np.transpose(self.lattice.indices_of(points)), 0, np.array(self.lattice.shape) - 1)
        )
        roughness = sum(
            np.abs(np.gradient(np.gradient(self._energies, axis=axis), axis=axis)) for axis in self.lattice.axes
        )
        with np.errstate(all="ignore"):
            surprise = np.abs(potential.energy(points) - self.lattice.interpolated(self._energies.ravel(), points, 4))
            excess = np.nan_to_num(surprise / (_SURPRISE + np.asarray(roughness)[*nearest.astype(int)]))
        return points[excess.argmax()] if excess.max() > 1 else None

    def on_a_wall(self, axis: int) -> float:
        """The probability of being where the potential rises by more in a cell than can be resolved."""
        masses, _, of_energy = self._at_faces(axis)
        return float(masses[np.abs(of_energy) > _GREATEST_CHANGE].sum())

    def span(self, axis: int, depth: float) -> tuple[int, int]:
        """The faces beyond each of which there is no more mass than exp(−depth)."""
        marginal, least = self._summed(axis, self._masses), math.exp(-depth)
        first, last = (int(np.argmax(np.cumsum(each) > least)) for each in (marginal, marginal[::-1]))
        return first, len(marginal) - last

    def layout(self, advection: Sequence[float], depth: float) -> Layout:
        """What it demands, if the fluxes have this form."""
        return Layout(
            self.lattice.frame, tuple(self._needs(axis, advection[axis], depth) for axis in self.lattice.axes)
        )

    def _needs(self, axis: int, slide: float, depth: float) -> Needs:
        masses, of_density, of_energy = self._at_faces(axis)
        rises = np.diff(self._energies, axis=axis)
        bends = np.gradient(rises, axis=axis)
        if slide:  # only the force need then be smooth, however steep the potential
            of_potential = np.sqrt(np.abs(np.gradient(bends, axis=axis)) / (1 + np.abs(rises) + np.abs(bends)))
        else:
            of_potential = np.maximum(_CURVATURE * np.sqrt(np.abs(bends)), np.abs(of_density + of_energy))
        changes = np.maximum(np.abs(of_density), of_potential)
        errors = self._summed(axis, masses * np.minimum(changes, _GREATEST_CHANGE) ** STENCIL_WIDTH) / masses.sum()
        ruler, (first, last) = self.lattice.rulers[axis], self.span(axis, depth)
        faces = ruler.faces[kept := slice(max(first - 1, 0), last)]
        low, high = ruler.place(np.array([first, last]))
        return Needs(low, high, ruler.place(faces), ruler.spacing(faces), errors[kept])


class Motion(NamedTuple):
    """Along one axis: the width of a density's features, the mean and the rms of its current's velocity, and the
    greatest force that it meets."""

    width: float
    velocity: float
    speed: float
    force: float


def _rarely_exceeded(values: Floats, masses: Floats, depth: float) -> float:
    """The size that the values exceed with a probability of exp(−depth), to a hundredth of their range."""
    beyond, edges = np.histogram(np.abs(values), 100, weights=masses)
    return float(edges[::-1][np.argmax(np.cumsum(beyond[::-1]) > math.exp(-depth))])


_Result = TypeVar("_Result")


def fitted_layout(
    potential: ConfiningPotential,
    guess: Layout,
    attempt: Callable[[Lattice], tuple[Inspection, _Result]],
    advection: Sequence[float],
    depth: float,
) -> tuple[Layout, Inspection, _Result]:
    """Attempt a density on wider and finer lattices, until one holds it. Give what it demands, with that attempt."""
    forced = None
    for _ in range(_MAX_TRIALS):
        lattice = guess.lattice(1)
        survey, result = attempt(lattice)
        if potential.may_be_sharp and (place := survey.hidden_feature(potential)) is not None:
            guess = forced = guess.halved_near(place)
            continue
        found, box, is_fine = survey.layout(advection, depth), guess.box, True
        for axis, ruler, needs in zip(lattice.axes, lattice.rulers, found.needs):
            first, last = survey.span(axis, depth)
            further = ruler.place(ruler.count * np.array([-_GROWTH, 1 + _GROWTH]))
            box[:, axis] = np.where([first == 0, last == ruler.count], further, box[:, axis])
            is_fine &= bool(needs.excess(needs.spacings) < _NEARLY_FINE)
        if is_fine and (box == guess.box).all():
            return (found | forced).within(found.box) if forced else found, survey, result
        guess = (guess if is_fine else found | forced if forced else found).within(box)
    raise TooFine(f"no lattice was found to hold the density, in the limit of {_MAX_TRIALS} trials")
