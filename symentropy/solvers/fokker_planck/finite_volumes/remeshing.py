"""The lattices that a density passes through. A trial run on the coarsest finds them, and finer runs follow it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.boltzmann import equilibrium_layout, natural_frame
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice
from symentropy.solvers.fokker_planck.finite_volumes.grid_densities import Heap, Solution
from symentropy.solvers.fokker_planck.finite_volumes.initial import Outset
from symentropy.solvers.fokker_planck.finite_volumes.layouts import Inspection, Layout, Needs, fitted_layout, is_allowed
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import MAX_CELL_UPDATES, Effort, TooFine
from symentropy.solvers.fokker_planck.finite_volumes.time_slabs import Carrier, Spell

#: A spell lasts while the current moves the density by so many of its widths, which doubles a free one's;
#: and no more than so many times as long as the last.
_WIDTHS_IN_A_SPELL, _LENGTHENING = 1.5, 4
#: While it slides, the greatest force may carry a particle across this part of the box.
_BOXES_IN_A_SPELL = 0.7
#: It slides if the balanced fluxes would need cells so many times shorter, or if this much is on too steep a wall.
_SLIDING, _ON_A_WALL = 2.0, 1e-4
#: While it slides, the force is cut off at so many times the greatest that it meets.
_FORCE_MARGIN = 2
#: From a point, the first spell lasts until the potential varies by this much within two deviations.
_FIRST_VARIATION = 5
#: A box is first tried this part wider than the density, besides what the current asks for.
_LEAST_PADDING = 0.15
#: A trial ends once the masses are this near the equilibrium in their box. All later times then share one lattice.
_SETTLED = 1e-2
#: Spells share a lattice, and so need no transfer, if it has no more than so many times the cells of any one's own.
_ALIKE = 1.6
#: A usual spell is so many times the time to cross a cell. A longer one leaks more, and its box must reach deeper.
_USUAL_LENGTH = 10
#: A finer lattice also reaches further, so its work is this many times more than its fineness would say.
_DEARER = 1.2
#: The most spells in a trial, and the most work. The runs that follow it take ten times as much, or more.
_MAX_SPELLS, _TRIAL_WORK = 400, MAX_CELL_UPDATES / 12
#: Each run is so many times finer than the last.
REFINEMENT = 1.4


class Itinerary:
    """The spells of each of some stretches of time, which follow one another from time zero."""

    def __init__(
        self, potential: ConfiningPotential, initial: Outset, durations: Sequence[float], depth: float
    ) -> None:
        """The boxes hold all but exp(−depth) of the density."""
        self._potential, self._initial = potential, initial
        trial = _Trial(potential, initial, sum(each for each in durations if each < math.inf), depth)
        opening = [Spell(trial.layout, (), 0.0)] if trial.layout else []
        stretches = [opening, *(trial.spells(duration) for duration in durations)]
        spells = iter(_shared([spell for stretch in stretches for spell in stretch]))
        self._opening, *self.stretches = ([next(spells) for _ in stretch] for stretch in stretches)
        #: The greatest rate at which the density relaxes, during the last stretch.
        self.fastest_rate = trial.fastest_rate

    def refinements_left(self, fineness: float, work: float, effort: Effort, has_columns: bool) -> int:
        """How many more runs the limits allow, after one that took this work. A finer one also needs more terms."""
        layouts = [spell.layout for stretch in self.stretches for spell in stretch]
        growth = _DEARER * REFINEMENT ** (len(layouts[0].needs) + 1 + has_columns)
        count, spent = 0, effort.spent
        while True:
            fineness, work = fineness * REFINEMENT, work * growth
            spent += work
            if spent > MAX_CELL_UPDATES or not all(is_allowed(each.shape(fineness)) for each in layouts):
                return count
            count += 1

    def start(self, fineness: float) -> Heap:
        lattice = self._opening[0].layout.lattice(fineness) if self._opening else None
        return self._initial.heap(lattice, self._potential.energy, fineness)

    def operators(self, fineness: float) -> Iterator[Iterator[tuple[Fluxes, float]]]:
        """For each stretch, its fluxes with their durations. They are made as they are needed, to save memory."""
        made: dict[tuple[int, tuple[float, ...]], Fluxes] = {}

        def fluxes_of(spell: Spell) -> tuple[Fluxes, float]:
            if (key := (id(spell.layout), spell.advection)) not in made:
                made.clear()
                made[key] = Fluxes(spell.layout.lattice(fineness), self._potential, spell.advection)
            return made[key], spell.duration

        return (map(fluxes_of, stretch) for stretch in self.stretches)


def _shared(spells: Sequence[Spell]) -> list[Spell]:
    """The same spells, with one layout for each run of those that are alike."""
    groups: list[tuple[Layout, list[Spell]]] = []
    for spell in spells:
        if groups and groups[-1][1][-1].layout is spell.layout:
            groups[-1][1].append(spell)
            continue
        if groups:
            union, members = groups[-1][0] | spell.layout, [*groups[-1][1], spell]
            if math.prod(union.shape(1)) <= _ALIKE * min(math.prod(each.layout.shape(1)) for each in members):
                groups[-1] = union, members
                continue
        groups.append((spell.layout, [spell]))
    return [spell._replace(layout=layout) for layout, members in groups for spell in members]


class _Trial:
    """A run that chooses each spell from the density that the last one left."""

    def __init__(self, potential: ConfiningPotential, initial: Outset, horizon: float, depth: float) -> None:
        self._potential, self._frame, self._horizon, self._depth = potential, natural_frame(potential), horizon, depth
        self._carrier, self._balanced = (
            Carrier(math.exp(-depth) / 1e3, 0.0, Effort(_TRIAL_WORK)),
            (0.0,) * len(self._frame),
        )
        self.layout = initial.layout(self._frame, depth)
        lattice = self.layout.lattice(1) if self.layout else None
        self._heap = initial.heap(lattice, potential.energy, 1)
        self._survey = self._surveyed(lattice, self._heap) if lattice else None
        self._longest, self._count, self.fastest_rate = 0.0, 0, 0.0
        self._late: Layout | None = None

    def _surveyed(self, lattice: Lattice, heap: Heap) -> Inspection:
        return Inspection(lattice, heap.masses, lattice.energies(self._potential.energy))

    def spells(self, duration: float) -> list[Spell]:
        """Those of the next stretch of time."""
        if duration == math.inf:
            return [Spell(equilibrium_layout(self._potential, self._frame, self._depth), self._balanced, duration)]
        spells, left, self.fastest_rate = [], duration, self._rate()
        while left > 0:
            if (count := self._count + 1) > _MAX_SPELLS:
                raise TooFine(f"the particle slides too far, for the limit of {_MAX_SPELLS} lattices")
            spells.append(Spell(self._late, self._balanced, left) if self._late else self._next(left))
            self._count, left = count, left - spells[-1].duration
        self.fastest_rate = max(self.fastest_rate, self._rate())
        return spells

    def _rate(self) -> float:
        if self._survey is None:
            return 0.0
        motions = [self._survey.motion(axis, self._depth) for axis in self._survey.lattice.axes]
        return max(max(each.width**-2, each.speed / each.width) for each in motions)

    def _next(self, left: float) -> Spell:
        guess = self._after(self._survey, left) if self._survey else self._from_a_cloud(left)
        finest = min(needs.spacings.min() for needs in guess.layout.needs)
        depth = self._depth + math.log1p(guess.duration / (_USUAL_LENGTH * finest**2))

        def attempt(lattice: Lattice) -> tuple[Inspection, Solution]:
            fluxes = Fluxes(lattice, self._potential, guess.advection)
            solution = self._carrier.carried(self._heap, fluxes, guess.duration)
            return self._surveyed(lattice, solution), solution

        found, survey, solution = fitted_layout(self._potential, guess.layout, attempt, guess.advection, depth)
        layout = (
            found | self._survey.layout(guess.advection, self._depth) if self._survey else self._around_cloud(found)
        )
        self._heap, self._survey = solution, survey
        if solution.fluxes.is_balanced and np.abs(solution.masses - solution.fluxes.equilibrium).sum() < _SETTLED:
            self._late = layout = self._for_ever(layout)
        return guess._replace(layout=layout)

    def _for_ever(self, layout: Layout) -> Layout:
        """With room for every well, and for the tails, as far as the particle can diffuse."""
        whole = layout | equilibrium_layout(self._potential, self._frame, self._depth)
        reach = 2 * math.sqrt(4 * self._horizon * self._depth)
        return whole.within(np.clip(whole.box, layout.box[0] - reach, layout.box[1] + reach))

    def _duration(self, natural: float, left: float) -> float:
        """So that no short spell is left over."""
        self._longest = _LENGTHENING * natural
        return left if left < 1.3 * natural else min(natural, left / 2) if left < 2 * natural else natural

    def _after(self, survey: Inspection, left: float) -> Spell:
        widths, velocities, speeds, forces = np.array(
            [survey.motion(axis, self._depth) for axis in survey.lattice.axes]
        ).T
        advection = self._slides(survey, forces)
        layout = survey.layout(advection, self._depth)
        with np.errstate(divide="ignore"):
            by_the_bulk = _WIDTHS_IN_A_SPELL * (widths / speeds).min()
            by_the_tails = _BOXES_IN_A_SPELL * (np.ptp(layout.box, axis=0) / advection).min()
        duration = self._duration(min(by_the_bulk, by_the_tails, max(self._longest, 2 * widths.min() ** 2)), left)
        (low, high), shifts = layout.box, velocities * duration
        halves, spreading = (high - low) / 2, np.sqrt(np.maximum(speeds**2 - velocities**2, 0)) * duration / widths
        by_diffusion = np.hypot(halves, math.sqrt(4 * duration * self._depth)) - halves
        padding = _LEAST_PADDING * halves + np.minimum(by_diffusion, spreading * halves)
        box = np.array([low - padding + np.minimum(shifts, 0), high + padding + np.maximum(shifts, 0)])
        return Spell(layout.within(box), advection, duration)

    def _slides(self, survey: Inspection, forces: Floats) -> tuple[float, ...]:
        balanced, sliding = (survey.layout(each, self._depth).needs for each in (self._balanced, tuple(forces)))
        ratios = np.array(
            [own.excess(own.spacings) / other.excess(other.spacings) for own, other in zip(balanced, sliding)]
        )
        is_steep = np.array([survey.on_a_wall(axis) for axis in survey.lattice.axes]) > _ON_A_WALL
        return tuple(np.where((ratios > _SLIDING) | is_steep, _FORCE_MARGIN * forces, 0))

    def _cloud_box(self) -> Floats:
        places = self._heap.points[self._heap.masses > math.exp(-self._depth) / self._heap.masses.size] @ self._frame
        return np.array([places.min(axis=0), places.max(axis=0)])

    def _around_cloud(self, layout: Layout) -> Layout:
        corners = np.concatenate([layout.box, self._cloud_box()])
        return layout.within(np.array([corners.min(axis=0), corners.max(axis=0)]))

    def _from_a_cloud(self, left: float) -> Spell:
        natural = left
        while self._variation(2 * math.sqrt(2 * natural)) > _FIRST_VARIATION:
            natural /= 1.5
        duration = self._duration(natural, left)
        deviation = math.sqrt(2 * duration)
        (low, high), reach = self._cloud_box(), deviation * (math.sqrt(2 * self._depth) + 1)
        needs = (Needs.even(*ends, deviation / 2) for ends in zip(low - reach, high + reach))
        return Spell(Layout(self._frame, tuple(needs)), self._balanced, duration)

    def _variation(self, distance: float) -> float:
        """The mean range of the potential within a distance of the cloud's points."""
        steps = np.concatenate([share * distance * self._frame.T for share in (-1, -0.4, 0, 0.4, 1)])
        with np.errstate(all="ignore"):
            ranges = np.ptp(self._potential.energy(self._heap.points + steps[:, None]), axis=0)
            return float(np.nan_to_num(ranges @ self._heap.masses, nan=np.inf))
