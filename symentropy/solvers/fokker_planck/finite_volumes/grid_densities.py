"""Where the particle is at one time: on a lattice, or in a cloud of points that no lattice resolves."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import special

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.generated.numpy_kernels.worked_systems import log_normal_density
from symentropy.inputs import Floats, Function
from symentropy.solvers.fokker_planck.finite_volumes.cell_sampler import CellSampler
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import POINTS_AT_ONCE, Lattice

#: The nodes along each axis from which a sample's value is interpolated.
SAMPLING_WIDTH = 6
#: Masses below this part of the greatest are noise, and are raised to it, so that no interpolation overshoots.
_LEAST_MASS = 1e-14
#: Below this distance from equilibrium, the third order in it is less than the rounding of the first.
_SLIGHT = 1e-9
#: A cloud reaches so many standard deviations, with so many points to each on the coarsest lattice.
_CLOUD_REACH, _CLOUD_POINTS = 6, 2.5
#: A lattice is subdivided to about so many nodes, by a factor within these limits.
_DENSE_NODES, _LEAST_SUBDIVISION, _MOST_SUBDIVISION = 60_000, 1.2, 4


class Heap(ABC):
    """A distribution, as masses at points, and as a density that can be drawn from."""

    masses: Floats
    #: ln f + U is this constant plus `log_g`. It is kept apart since at late times the other is minute.
    offset: float = 0.0

    @property
    @abstractmethod
    def points(self) -> Floats:
        """Those of the masses."""

    @property
    @abstractmethod
    def log_g_of_masses(self) -> Floats:
        """`log_g` at those."""

    @abstractmethod
    def log_g(self, points: Floats) -> Floats:
        """At a list of points."""

    @abstractmethod
    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Points for points of the unit cube, and ln of the density that they have."""

    @abstractmethod
    def laid_on(self, lattice: Lattice, masses: Floats) -> Floats:
        """Any masses at its points, moved to a lattice. They may have a first axis of their own."""

    @property
    def mean_log_g(self) -> float:
        return self.average(self.log_g_of_masses)

    def average(self, values: Floats) -> float:
        """Of values at its points. Where the masses are noise, those may be vast."""
        has_mass = np.abs(self.masses) > _LEAST_MASS * self.masses.max()
        return float(np.average(values[has_mass], weights=self.masses[has_mass]))

    def energies_of_masses(self, potential: ConfiningPotential) -> Floats:
        """U at its points."""
        return potential.energy(self.points)

    def probed(self, points: Floats, least: float) -> tuple[Floats, Floats]:
        """`log_g` with more care; and how rare each point is, as ln of the greatest mass over that of its cell.

        Masses below the `least` part of the greatest are noise. A formula is as right in the tails as anywhere.
        """
        return self.log_g(points), np.zeros(len(points))

    def denser(self, energy: Function) -> Heap:
        """The same density at more points, if that is cheap, for sums of functions that its own would not resolve."""
        return self

    @property
    def distance(self) -> float:
        """The sum of the sizes of its departure from equilibrium, if that is small; or else one."""
        return 1.0

    def departure_under(self, fluxes: Fluxes) -> Floats | None:
        """Its masses less those of their equilibrium, if it has kept that difference."""
        return None


class _OnALattice(Heap):
    lattice: Lattice

    @property
    def points(self) -> Floats:
        return self.lattice.points()

    def energies_of_masses(self, potential: ConfiningPotential) -> Floats:
        return self.lattice.rounded_energies(potential)

    @cached_property
    def _cells(self) -> CellSampler:
        return CellSampler(self.lattice, self.masses)

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        return self._cells.draw(uniform)

    def laid_on(self, lattice: Lattice, masses: Floats) -> Floats:
        return self.lattice.moved_to(lattice, masses)

    def denser(self, energy: Function) -> Heap:
        factor = min((_DENSE_NODES / self.lattice.size) ** (1 / len(self.lattice.shape)), _MOST_SUBDIVISION)
        if factor < _LEAST_SUBDIVISION:
            return self
        lattice = self.lattice.subdivided(factor)
        log_g = self.log_g(lattice.points().reshape(lattice.size, -1)).reshape(lattice.shape)
        masses = np.nan_to_num(np.exp(log_g + self.offset - lattice.energies(energy) + lattice.log_volumes()))
        return KnownDensity(lattice, masses, self.log_g, log_g)


class Solution(_OnALattice):
    """What the solver gives. Near equilibrium it keeps the departure from that, with all its digits."""

    def __init__(self, fluxes: Fluxes, masses: Floats, departure: Floats | None = None) -> None:
        self.lattice, self.fluxes, self.masses, self.departure = fluxes.lattice, fluxes, masses, departure
        if departure is not None:
            self.offset = -fluxes.log_partition

    @property
    def distance(self) -> float:
        return 1.0 if self.departure is None else float(np.abs(self.departure).sum())

    def departure_under(self, fluxes: Fluxes) -> Floats | None:
        return self.departure if fluxes is self.fluxes else None

    def _smooth_part(self, least: float) -> Floats:
        """ln g, or ln f while the particle slides. Masses below a part of the greatest are noise."""
        if self.departure is not None:
            return np.asarray(np.log1p(np.maximum(self.departure / self.fluxes.equilibrium, _LEAST_MASS - 1)))
        logs = np.log(np.maximum(np.abs(self.masses), least * self.masses.max())) - self.lattice.log_volumes()
        return np.asarray(logs + self.fluxes.energies if self.fluxes.is_balanced else logs)

    @cached_property
    def smooth_part(self) -> Floats:
        """What is interpolated, at the nodes, flattened."""
        return self._smooth_part(_LEAST_MASS).ravel()

    @property
    def mean_log_g(self) -> float:
        """Its first order in the departure sums to zero, and would leave only rounding. The second is then all."""
        if self.departure is None or self.distance > _SLIGHT:
            return super().mean_log_g
        return float((self.departure**2 / self.fluxes.equilibrium).sum() / 2)

    def rest_of_log_g(self, points: Floats) -> Floats | float:
        return 0.0 if self.fluxes.is_balanced else self.fluxes.energy(points)

    @property
    def log_g_of_masses(self) -> Floats:
        rest = 0.0 if self.fluxes.is_balanced else self.lattice.energies(self.fluxes.energy)
        return self.smooth_part.reshape(self.lattice.shape) + rest

    def log_g(self, points: Floats) -> Floats:
        return self.lattice.interpolated(self.smooth_part, points, SAMPLING_WIDTH) + self.rest_of_log_g(points)

    def probed(self, points: Floats, least: float) -> tuple[Floats, Floats]:
        rarities = -np.log(np.maximum(np.abs(self.masses) / self.masses.max(), least))
        fields = np.column_stack([self._smooth_part(least).ravel(), rarities.ravel()])
        log_g, rarity = self.lattice.interpolated(fields, points).T
        return log_g + self.rest_of_log_g(points), np.where(self.lattice.holds(points), rarity, np.inf)


@dataclass(eq=False)
class KnownDensity(_OnALattice):
    """One whose ln g is a given function."""

    lattice: Lattice
    masses: Floats
    formula: Function
    at_nodes: Floats

    @property
    def log_g_of_masses(self) -> Floats:
        return self.at_nodes

    def log_g(self, points: Floats) -> Floats:
        return self.formula(points)


class Cloud(Heap):
    """A normal start, which may be thin, or flat, or one point. If it has no density, ln f is taken as zero."""

    def __init__(self, mean: Floats, factor: Floats, energy: Function, fineness: float) -> None:
        """The covariance is factor × factorᵀ, whose columns are perpendicular, and are as many as its rank."""
        self._mean, self._factor, self._energy = mean, factor, energy
        rank = factor.shape[1]
        scores = np.linspace(-_CLOUD_REACH, _CLOUD_REACH, math.ceil(2 * _CLOUD_REACH * _CLOUD_POINTS * fineness))
        self._scores = scores[np.indices([scores.size] * rank).reshape(rank, scores.size**rank).T]
        masses = reduce(np.multiply, np.exp(-(self._scores.T**2) / 2), np.ones(len(self._scores)))
        self.masses = masses / masses.sum()

    @property
    def points(self) -> Floats:
        return np.asarray(self._mean + self._scores @ self._factor.T)

    @property
    def log_g_of_masses(self) -> Floats:
        return self.log_g(self.points)

    def _log_density(self, points: Floats) -> Floats:
        if self._factor.shape[1] < self._mean.size:
            return np.zeros(len(points))
        deviations = np.linalg.norm(self._factor, axis=0)
        distances = (points - self._mean) @ (self._factor / deviations)
        return np.asarray(log_normal_density(distances, deviations**2).sum(axis=1))

    def log_g(self, points: Floats) -> Floats:
        return self._log_density(points) + self._energy(points)

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        points = self._mean + special.ndtri(uniform[:, : self._factor.shape[1]]) @ self._factor.T
        return points, self._log_density(points)

    def laid_on(self, lattice: Lattice, masses: Floats) -> Floats:
        laid = np.zeros((*masses.shape[:-1], lattice.size))
        for part in np.array_split(np.arange(len(self.masses)), len(self.masses) // POINTS_AT_ONCE + 1):
            laid += masses[..., part] @ lattice.interpolation(self.points[part])
        return laid.reshape(*masses.shape[:-1], *lattice.shape)
