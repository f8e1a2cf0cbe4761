"""The remeshing schedule of the finite-volume method: time slabs, each with a grid that holds the density through it.

A pilot run on the coarsest grids chooses the slabs. Finer runs follow the same schedule, so that two can be compared.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.progress import forecast, report
from symentropy.solvers.fokker_planck.finite_volumes import adaptation
from symentropy.solvers.fokker_planck.finite_volumes.adaptation import ErrorIndicator, GridSpec, boltzmann_spec
from symentropy.solvers.fokker_planck.finite_volumes.densities import DiscreteDensity, GridDensity, Particles, Solution
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import Grid, TooFine
from symentropy.solvers.fokker_planck.finite_volumes.stencils import STENCIL_WIDTH
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import MAX_CELL_UPDATES, TimeIntegrator, WorkLimit

#: Limits on the slabs and the work of a pilot run. The runs that follow it take ten times as much, or more.
_MAX_SLABS, _PILOT_WORK = 400, MAX_CELL_UPDATES / 12
#: Each run is so many times finer than the last, which at the eighth order gains a digit.
REFINEMENT = 1.4
#: An upwind flux's force is cut off at this limit, in units of the greatest force that the density meets.
_FORCE_MARGIN = 2

# The rest are guesses that affect only speed, since a result is always judged by a finer run.
#: A slab lasts while the current moves the density by so many of its widths, which doubles a free one's; while the
#: greatest upwind force carries a particle across this part of the box; and at most so many times as long as the last.
_WIDTHS_IN_A_SLAB, _BOXES_IN_A_SLAB, _LENGTHENING = 1.5, 0.7, 4
#: Advection dominates if balanced fluxes would need cells so many times shorter, or this much is on too steep a wall.
_ADVECTIVE, _ON_A_WALL = 2.0, 1e-4
#: From particles, the first slab lasts until the potential varies by this much within two deviations.
_FIRST_VARIATION = 5
#: And until its highest difference across that slab's cells is this. A kink there would spoil every later grid alike.
_FIRST_ROUGHNESS = 10
#: A box is first tried this part wider than the density, besides what the current asks for.
_LEAST_PADDING = 0.15
#: A pilot run ends once the masses are this near the equilibrium in their box. All later times then share one grid.
_NEAR_EQUILIBRIUM = 1e-2
#: Slabs share a grid, and so need no remapping, if it has no more than so many times the cells of any one's own.
_ALIKE = 1.6
#: A usual slab is so many times the time to cross a cell. A longer one leaks more, and its box must reach deeper.
_USUAL_LENGTH = 10
#: A finer grid also reaches further, so its work is this many times more than its fineness would say.
_DEARER = 1.2
#: For forecasts: at the pilot's fineness, a run takes so many times as long as the pilot run, which tries many grids.
_WITH_COLUMNS, _WITHOUT_COLUMNS = 2.0, 0.5


class InitialDistribution(Protocol):
    """A distribution at time zero, as the finite-volume method takes it."""

    def grid_spec(self, frame: Floats, depth: float) -> GridSpec | None:
        """What the distribution demands of the first grid, or None if it is not discretised on that grid."""

    def discretised(self, schedule: RemeshingSchedule, fineness: float, integrator: TimeIntegrator) -> DiscreteDensity:
        """The distribution at the beginning of one run of a schedule."""

    def is_equilibrium_of(self, potential: ConfiningPotential) -> bool:
        """Whether the distribution is known to be the Boltzmann density of a potential."""


class _TimeSlab(NamedTuple):
    """A time on one grid. `advection` is as `Fluxes` takes it."""

    spec: GridSpec
    advection: tuple[float, ...]
    duration: float


class RemeshingSchedule:
    """The time slabs of some intervals of time, which follow one another from time zero."""

    def __init__(
        self,
        potential: ConfiningPotential,
        initial: InitialDistribution,
        durations: Sequence[float],
        depth: float,
        frame: Floats | None = None,
    ) -> None:
        """The boxes hold all but exp(−depth) of the density. By default their axes follow the potential's valley."""
        self.potential, self.initial, self.depth = potential, initial, depth
        self.frame = adaptation.natural_frame(potential) if frame is None else frame
        self.initial_spec = initial.grid_spec(self.frame, depth)
        began = time.monotonic()
        pilot = _PilotRun(self, sum(each for each in durations if each < math.inf))
        opening = [_TimeSlab(self.initial_spec, (), 0.0)] if self.initial_spec else []
        intervals = [opening, *map(pilot.slabs, durations)]
        slabs = iter(_sharing_grids([slab for interval in intervals for slab in interval]))
        opening, *self._intervals = ([next(slabs) for _ in interval] for interval in intervals)
        self.initial_spec = opening[0].spec if opening else None
        #: The greatest rate at which the density relaxes, during the last interval.
        self.fastest_rate = pilot.fastest_rate
        #: The fineness and the seconds of the last run, from which the next is forecast.
        self._timed, self._has_run = (1.0, time.monotonic() - began), False

    def _growth(self, has_columns: bool) -> float:
        """How many times the work of one run the next takes. A finer one also needs more terms."""
        return _DEARER * REFINEMENT ** (len(self.frame) + 1 + has_columns)

    @contextmanager
    def timed(self, fineness: float, has_columns: bool = False) -> Iterator[None]:
        """The context of one run. It is forecast from the time of the run before it."""
        last, seconds = self._timed
        share = 1 if self._has_run else _WITH_COLUMNS if has_columns else _WITHOUT_COLUMNS
        forecast("the next grid", share * seconds * self._growth(has_columns) ** math.log(fineness / last, REFINEMENT))
        began = time.monotonic()
        yield
        self._timed, self._has_run = (fineness, time.monotonic() - began), True

    def refinements_left(self, fineness: float, work: float, spent: float, has_columns: bool = False) -> int:
        """How many more runs the limits allow, after one that took this work."""
        specs = {slab.spec for interval in self._intervals for slab in interval}
        growth, count = self._growth(has_columns), 0
        while True:
            fineness, work = fineness * REFINEMENT, work * growth
            spent += work
            if spent > MAX_CELL_UPDATES or not all(adaptation.is_allowed(s.unchecked_grid(fineness)) for s in specs):
                return count
            count += 1

    def operators(self, fineness: float) -> list[Iterator[tuple[Fluxes, float]]]:
        """For each interval, the fluxes and the duration of each slab. They are made when needed, to save memory."""

        @lru_cache(maxsize=1)
        def fluxes(spec: GridSpec, advection: tuple[float, ...]) -> Fluxes:
            return Fluxes(spec.grid(fineness), self.potential, advection)

        return [((fluxes(slab.spec, slab.advection), slab.duration) for slab in slabs) for slabs in self._intervals]

    def run(self, fineness: float, integrator: TimeIntegrator) -> list[DiscreteDensity]:
        """The density at the end of each interval. What is negligible shrinks with the distance from equilibrium."""
        with self.timed(fineness):
            density, densities = self.initial.discretised(self, fineness, integrator), []
            for slabs in self.operators(fineness):
                scaled = integrator._replace(negligible=integrator.negligible * density.distance)
                for fluxes, duration in slabs:
                    density = scaled.solve(density, fluxes, duration)
                densities.append(density)
        return densities


def _sharing_grids(slabs: Sequence[_TimeSlab]) -> list[_TimeSlab]:
    """The slabs, with one grid for each group of neighbours that are alike."""
    groups: list[tuple[GridSpec, list[_TimeSlab]]] = []
    for slab in slabs:
        if groups and groups[-1][1][-1].spec is slab.spec:
            groups[-1][1].append(slab)
            continue
        if groups:
            union, members = groups[-1][0] | slab.spec, [*groups[-1][1], slab]
            if union.unchecked_grid(1).size <= _ALIKE * min(each.spec.unchecked_grid(1).size for each in members):
                groups[-1] = union, members
                continue
        groups.append((slab.spec, [slab]))
    return [slab._replace(spec=spec) for spec, members in groups for slab in members]


class _PilotRun:
    """A run that chooses each time slab from the density that the last one left."""

    def __init__(self, schedule: RemeshingSchedule, horizon: float) -> None:
        self._potential, self._frame, self._depth = schedule.potential, schedule.frame, schedule.depth
        self._horizon, self._balanced = horizon, (0.0,) * len(self._frame)
        self._integrator = TimeIntegrator(math.exp(-self._depth) / 1e3, 0.0, WorkLimit(_PILOT_WORK))
        self._density = density = schedule.initial.discretised(schedule, 1, self._integrator)
        self._indicator: ErrorIndicator | None = None
        if isinstance(density, GridDensity):
            self._indicator = ErrorIndicator(density.grid, density.masses, self._potential)
        self._longest, self._count, self.fastest_rate = 0.0, 0, 0.0
        self._late: GridSpec | None = None

    def slabs(self, duration: float) -> list[_TimeSlab]:
        """The slabs of the next interval of time."""
        if duration == math.inf:
            return [_TimeSlab(boltzmann_spec(self._potential, self._frame, self._depth), self._balanced, duration)]
        slabs, left, self.fastest_rate = [], duration, self._rate()
        while left > 0:
            if (count := self._count + 1) > _MAX_SLABS:
                raise TooFine(f"the particle drifts too far, for the limit of {_MAX_SLABS} grids")
            report("per cent of a pilot run", int(100 * (1 - left / duration)), 100)
            began = time.monotonic()
            slabs.append(_TimeSlab(self._late, self._balanced, left) if self._late else self._next(left))
            if any(slabs[-1].advection):  # while the particle drifts, one slab is much like the next
                to_come = min(left / slabs[-1].duration - 1, _MAX_SLABS - count)
                forecast("a pilot run", to_come * (time.monotonic() - began))
            self._count, left = count, left - slabs[-1].duration
        self.fastest_rate = max(self.fastest_rate, self._rate())
        return slabs

    def _rate(self) -> float:
        if self._indicator is None:
            return 0.0
        widths, _, speeds, _ = self._indicator.transport(self._depth)
        return float(np.maximum(widths**-2, speeds / widths).max())

    def _next(self, left: float) -> _TimeSlab:
        if self._indicator:
            guess, before = self._guess_from_a_grid(self._indicator, left)
        else:
            guess, before = self._guess_from_particles(left)
        finest = min(axis.spacings.min() for axis in guess.spec.axes)
        depth = self._depth + math.log1p(guess.duration / (_USUAL_LENGTH * finest**2))

        def attempt(grid: Grid) -> tuple[Floats, Solution]:
            fluxes = Fluxes(grid, self._potential, guess.advection)
            solution = self._integrator.solve(self._density, fluxes, guess.duration)
            return solution.masses, solution

        after, indicator, end = adaptation.adapted_spec(self._potential, guess.spec, attempt, guess.advection, depth)
        self._density, self._indicator, spec = end, indicator, after | before
        if end.fluxes.is_balanced and np.abs(end.masses - end.fluxes.equilibrium).sum() < _NEAR_EQUILIBRIUM:
            # The last grid has room for every well, and for the tails, as far as the particle can diffuse.
            whole = spec | boltzmann_spec(self._potential, self._frame, self._depth)
            reach = 2 * math.sqrt(4 * self._horizon * self._depth)
            self._late = spec = whole.within(np.clip(whole.box, spec.box[0] - reach, spec.box[1] + reach))
        return guess._replace(spec=spec)

    def _duration(self, natural: float, left: float) -> float:
        """The natural duration, adjusted so that no short slab is left over."""
        self._longest = _LENGTHENING * natural
        return left if left < 1.3 * natural else min(natural, left / 2) if left < 2 * natural else natural

    def _guess_from_a_grid(self, indicator: ErrorIndicator, left: float) -> tuple[_TimeSlab, GridSpec]:
        """A slab to attempt, and what the density at its beginning demands."""
        widths, velocities, speeds, forces = indicator.transport(self._depth)
        balanced, upwind = (indicator.spec(each, self._depth).axes for each in (self._balanced, tuple(forces)))
        ratios = np.array([own.excess() / other.excess() for own, other in zip(balanced, upwind)])
        is_steep = np.array([*map(indicator.on_a_wall, indicator.grid.dims)]) > _ON_A_WALL
        advection = tuple(np.where((ratios > _ADVECTIVE) | is_steep, _FORCE_MARGIN * forces, 0))
        spec = GridSpec(self._frame, [up if force else own for own, up, force in zip(balanced, upwind, advection)])
        with np.errstate(divide="ignore"):
            by_the_bulk = _WIDTHS_IN_A_SLAB * (widths / speeds).min()
            by_the_tails = _BOXES_IN_A_SLAB * (np.ptp(spec.box, axis=0) / advection).min()
        duration = self._duration(min(by_the_bulk, by_the_tails, max(self._longest, 2 * widths.min() ** 2)), left)
        (low, high), shifts = spec.box, velocities * duration
        halves, spreading = (high - low) / 2, np.sqrt(np.maximum(speeds**2 - velocities**2, 0)) * duration / widths
        by_diffusion = np.hypot(halves, math.sqrt(4 * duration * self._depth)) - halves
        padding = _LEAST_PADDING * halves + np.minimum(by_diffusion, spreading * halves)
        box = np.array([low - padding + np.minimum(shifts, 0), high + padding + np.maximum(shifts, 0)])
        return _TimeSlab(spec.within(box), advection, duration), spec

    def _guess_from_particles(self, left: float) -> tuple[_TimeSlab, GridSpec]:
        """A slab to attempt, and what the particles demand, which is only that the box holds them."""
        particles, natural, none = self._density, left, np.empty(0)
        assert isinstance(particles, Particles)
        while self._is_too_wide(particles, math.sqrt(2 * natural)):
            natural /= 1.5
        duration = self._duration(natural, left)
        places = particles.points[particles.masses > math.exp(-self._depth) / particles.masses.size] @ self._frame
        low, high, deviations = places.min(axis=0), places.max(axis=0), np.full(len(self._frame), 2 * duration) ** 0.5
        reach = deviations * (math.sqrt(2 * self._depth) + 1)
        guess = adaptation.even_spec(self._frame, low - reach, high + reach, deviations / 2)
        holding = GridSpec(self._frame, [adaptation.AxisSpec(*ends, none, none, none) for ends in zip(low, high)])
        return _TimeSlab(guess, self._balanced, duration), holding

    def _is_too_wide(self, particles: Particles, deviation: float) -> bool:
        if self._variation(particles, 2 * deviation) > _FIRST_VARIATION:
            return True
        cells = np.arange(-1, STENCIL_WIDTH + 2) - STENCIL_WIDTH / 2
        steps = np.multiply.outer(cells * deviation / 2, self._frame.T)
        with np.errstate(all="ignore"):
            differences = np.diff(self._potential.energy(particles.points + steps[:, :, None]), STENCIL_WIDTH, axis=0)
            return bool(np.abs(differences).max(axis=(0, 1)) @ particles.masses > _FIRST_ROUGHNESS)

    def _variation(self, particles: Particles, distance: float) -> float:
        """The mean range of the potential within a distance of the particles."""
        steps = np.concatenate([share * distance * self._frame.T for share in (-1, -0.4, 0, 0.4, 1)])
        with np.errstate(all="ignore"):
            ranges = np.ptp(self._potential.energy(particles.points + steps[:, None]), axis=0)
            return float(np.nan_to_num(ranges @ particles.masses, nan=np.inf))
