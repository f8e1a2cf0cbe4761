"""The initial distributions of the finite-volume method: a normal law, a Boltzmann density, and an evolved density.

The moments of the last two are midpoint sums over the cells, on grids that are refined and widened until two agree.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_nd import ConfiningPotential, Wells
from symentropy.inputs import Floats
from symentropy.numerics.refinement import refine
from symentropy.progress import counted, forecast, watched
from symentropy.solvers.fokker_planck.finite_volumes import adaptation, pointwise
from symentropy.solvers.fokker_planck.finite_volumes.adaptation import GridSpec, boltzmann_spec, natural_frame
from symentropy.solvers.fokker_planck.finite_volumes.densities import DiscreteDensity, GridDensity, Particles, Solution
from symentropy.solvers.fokker_planck.finite_volumes.grid import CellSampler, Grid, TooFine
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import REFINEMENT, InitialDistribution, RemeshingSchedule
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TimeIntegrator, WorkLimit

#: For speed, a normal law is held as particles if its least correlation is below this: a grid would be mostly empty.
_THIN = 0.05
#: A tolerance: a variance below this part of the greatest is rounding error on zero.
_FLAT = 1e-15
#: A tolerance of rounding: two potentials are the same if their difference varies by this part, down to this depth.
_SAME, _PROBED_DEPTH = 1e-13, 15
#: The first grid of an average has this depth, and each next one is deeper by so much, so that heavy tails show. An
#: evolution stops at the last, a limit, since an upwind flux leaves rounding noise that a deeper box would chase.
_FIRST_DEPTH, _DEEPER, _DEEPEST_EVOLUTION = 16, 4, 24
#: A tolerance: if a limit comes before two grids agree on an average, as it does for a kink, this much will do.
_AT_WORST = 1e-4
#: A draw takes so many steps of Metropolis's rule, each of which leaves under half of its error.
_CORRECTIONS = 24
#: Guesses for forecasts: the time of a cell of a stationary density, without corners to round and with them.
_SECONDS_A_CELL = 2e-7, 1.5e-6


class NormalDistribution(ConfiningPotential):
    """A normal law, or a point if the covariance is zero. One with a density is the equilibrium of its own `energy`."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self.mean, self.covariance = mean, covariance
        variances, directions = np.linalg.eigh(covariance)
        is_spread = variances > _FLAT * variances.max()
        self._factor = directions[:, is_spread] * np.sqrt(variances[is_spread])

    @cached_property
    def wells(self) -> Wells:
        return Wells(self.mean[None], np.linalg.inv(self.covariance))

    def energy(self, y: Floats) -> Floats:
        return np.asarray(np.einsum("...i,...i", (y - self.mean) @ self.wells.stiffness, y - self.mean) / 2)

    def grid_spec(self, frame: Floats, depth: float) -> GridSpec | None:
        is_flat = self._factor.shape[1] < self.mean.size
        if is_flat or adaptation.least_correlation(frame.T @ self.covariance @ frame) < _THIN:
            return None
        return boltzmann_spec(self, frame, depth)

    def discretised(self, schedule: RemeshingSchedule, fineness: float, integrator: TimeIntegrator) -> DiscreteDensity:
        if schedule.initial_spec:
            return BoltzmannDistribution(self).discretised(schedule, fineness, integrator)
        return Particles(self.mean, self._factor, schedule.potential.energy, fineness)

    def is_equilibrium_of(self, potential: ConfiningPotential) -> bool:
        return False


class _AveragedOnGrids(ABC):
    """A distribution whose averages are refined until two grids agree. Each grid's are kept, to serve them all."""

    #: What a refusal calls the distribution, and the tolerance to which two grids must agree.
    _adjective: str
    _tolerance: float

    def __init__(self, potential: ConfiningPotential) -> None:
        self.potential = potential
        self._levels: dict[int, dict[str, Floats]] = {}

    @abstractmethod
    def _on_a_grid(self, depth: float, fineness: float) -> tuple[Grid, Floats, float]:
        """A grid, the masses in its cells, and ln of the constant by which they were divided."""

    @property
    @abstractmethod
    def _widths(self) -> Floats:
        """The unit of each coordinate, in which two grids must agree."""

    def _level(self, level: int) -> dict[str, Floats]:
        if level not in self._levels:
            grid, masses, log_mass = self._on_a_grid(_FIRST_DEPTH + _DEEPER * level, REFINEMENT**level)
            points, weights = grid.points().reshape(grid.size, -1), masses.ravel()
            mean = weights @ points
            covariance = (points - mean).T * weights @ (points - mean)
            self._levels[level] = {"density": np.array(log_mass), "mean": mean, "covariance": covariance}
        return self._levels[level]

    @watched()
    def _refined(self, name: str, unit: Floats | float) -> Floats:
        def runs() -> Iterator[Floats]:
            yield np.array(np.nan)  # which agrees with nothing, in case even the first grid is past the limits
            with suppress(TooFine):
                yield from (self._level(level)[name] for level in itertools.count())

        value, change, _ = refine(runs(), lambda coarse, fine: np.abs((fine - coarse) / unit).max(), self._tolerance)
        if not change < _AT_WORST:
            raise AccuracyError(
                f"the {self._adjective} {name} did not settle within the limit on cells: the tails may be too heavy"
            )
        return value

    @cached_property
    def mean(self) -> Floats:
        """The mean. Where the tails are too heavy for one to exist, the covariance will say so."""
        return self._refined("mean", self._widths)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance matrix."""
        return self._refined("covariance", np.outer(self._widths, self._widths))


class BoltzmannDistribution(_AveragedOnGrids):
    """The density that is proportional to exp(−U), for a potential U."""

    _adjective, _tolerance = "stationary", 1e-7

    def grid_spec(self, frame: Floats, depth: float) -> GridSpec:
        return boltzmann_spec(self.potential, frame, depth)

    def discretised(self, schedule: RemeshingSchedule, fineness: float, integrator: TimeIntegrator) -> DiscreteDensity:
        assert schedule.initial_spec
        masses, log_mass = (grid := schedule.initial_spec.grid(fineness)).boltzmann(self.potential)

        def log_g(points: Floats) -> Floats:
            return schedule.potential.energy(points) - self.potential.energy(points) - log_mass

        return GridDensity(grid, masses, log_g, grid.energies(log_g))

    def is_equilibrium_of(self, potential: ConfiningPotential) -> bool:
        grid, _, _ = self._on_a_grid(_PROBED_DEPTH, 1)
        both = np.array([grid.energies(self.potential.energy), grid.energies(potential.energy)])
        own, theirs = likely = both[:, both[0] < both[0].min() + _PROBED_DEPTH]
        return bool(np.ptp(own - theirs) <= _SAME * np.abs(likely).max())

    def _on_a_grid(self, depth: float, fineness: float) -> tuple[Grid, Floats, float]:
        grid = self.grid_spec(natural_frame(self.potential), depth).grid(fineness)
        forecast("the next grid", grid.size * _SECONDS_A_CELL[self.potential.has_corners])
        return grid, *grid.boltzmann(self.potential)

    @property
    def _widths(self) -> Floats:
        places, stiffness = self.potential.wells
        return np.asarray(np.sqrt(np.linalg.inv(stiffness).diagonal()) + np.ptp(places, axis=0))

    @cached_property
    def log_mass(self) -> float:
        """ln of the integral of exp(−U)."""
        return float(self._refined("density", 1.0))

    @watched()
    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws from the cells of a grid, corrected by Metropolis's rule for the change of density within a cell."""
        grid, masses, _ = self._on_a_grid(_FIRST_DEPTH + _DEEPER, 1)
        cells = CellSampler(grid, masses, tempering=1)
        points, log_weights = np.zeros((count, len(grid.shape))), np.full(count, -np.inf)
        for _ in counted("corrections", range(_CORRECTIONS)):
            offered, log_density = cells.draw(generator.random(points.shape))
            with np.errstate(all="ignore"):
                logs = -self.potential.energy(offered) - log_density
                taken = logs - log_weights > -generator.exponential(size=count)
            points[taken], log_weights[taken] = offered[taken], logs[taken]
        return points


class EvolvedDistribution(_AveragedOnGrids):
    """The solution of ∂f/∂t = ∇·(f∇U + ∇f) from an initial distribution, at a positive and finite time."""

    _adjective = "position's"

    def __init__(self, potential: ConfiningPotential, initial: InitialDistribution, time: float) -> None:
        super().__init__(potential)
        self.initial, self.time, self._last_work = initial, time, 0.0
        self._tolerance = 1e-5 if potential.has_corners else 1e-6  # at a kink a digit takes ten times the work
        self._schedules: dict[tuple[bytes, float], RemeshingSchedule] = {}

    def log_density(self, points: Floats, may_underflow: bool) -> Floats:
        """ln f, to 1e-4, at points whose coordinates lie along the last axis.

        Far out it is refused; unless `may_underflow`, when f need be right only in absolute terms.
        """
        values, is_finite = np.where(np.isnan(points).any(axis=-1), np.nan, -np.inf), np.isfinite(points).all(axis=-1)
        finite = points[is_finite]
        (offset,), (log_g,) = pointwise.log_g_at(self.potential, self.initial, [self.time], finite[None], may_underflow)
        with np.errstate(all="ignore"):
            values[is_finite] = np.where(log_g == -np.inf, -np.inf, offset + log_g - self.potential.energy(finite))
        return values

    def grid_spec(self, frame: Floats, depth: float) -> None:
        return None

    def discretised(self, schedule: RemeshingSchedule, fineness: float, integrator: TimeIntegrator) -> DiscreteDensity:
        """The earlier evolution is solved in the frame of the later one, so that its masses can be remapped."""
        solution = self._solved(schedule.frame, schedule.depth, fineness, integrator.precision, integrator.work)
        return Solution(solution.fluxes, solution.masses, None, schedule.potential.energy)

    def is_equilibrium_of(self, potential: ConfiningPotential) -> bool:
        return self.initial.is_equilibrium_of(self.potential) and self.initial.is_equilibrium_of(potential)

    def _solved(self, frame: Floats, depth: float, fineness: float, precision: float, work: WorkLimit) -> Solution:
        if (key := (frame.tobytes(), depth)) not in self._schedules:
            self._schedules[key] = RemeshingSchedule(self.potential, self.initial, [self.time], depth, frame)
        (solution,) = self._schedules[key].run(fineness, TimeIntegrator(precision, precision, work))
        assert isinstance(solution, Solution)
        return solution

    def _on_a_grid(self, depth: float, fineness: float) -> tuple[Grid, Floats, float]:
        if self._last_work > pointwise.ENOUGH_WORK and len(self._levels) > 1:
            raise TooFine("a finer grid would take too long")
        work, depth = WorkLimit(), min(depth, _DEEPEST_EVOLUTION)
        solution = self._solved(natural_frame(self.potential), depth, fineness, math.exp(-depth) * _AT_WORST, work)
        self._last_work = work.spent
        return solution.grid, solution.masses, 0.0

    @property
    def _widths(self) -> Floats:
        return np.sqrt(self._level(0)["covariance"].diagonal())
