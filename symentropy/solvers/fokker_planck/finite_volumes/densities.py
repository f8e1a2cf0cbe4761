"""The density at one time, as the finite-volume method holds it: masses in cells, or at the nodes of a quadrature.

Each kind also gives ln g at any point, where g = f/f∞, and can be drawn from for importance sampling.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.generated.numpy_kernels.worked_systems import log_normal_density
from symentropy.inputs import Floats, Function
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import POINTS_AT_ONCE, CellSampler, Grid

#: For speed, a sample's value is interpolated from only so many nodes along each axis.
SAMPLING_WIDTH = 6
#: A limit: masses below this part of the greatest are noise, and are raised to it, so that no interpolation overshoots.
_LEAST_MASS = 1e-14
#: A tolerance: below this distance from equilibrium, the third order in it is less than the rounding of the first.
_SLIGHT = 1e-9
#: Particles reach so many deviations, which leaves out 2e-9; with so many to each on the coarsest grid, for speed.
_PARTICLE_REACH, _PARTICLES_IN_A_DEVIATION = 6, 2.5
#: For speed, a grid is subdivided to only about so many nodes, and by a factor within these bounds.
_DENSE_NODES, _LEAST_SUBDIVISION, _MOST_SUBDIVISION = 60_000, 1.2, 4


class DiscreteDensity(ABC):
    """A distribution, as masses at points."""

    masses: Floats
    #: ln f + U is this constant plus `log_g`. It is kept apart since at late times the other is minute.
    offset = 0.0
    #: The total size of the departure from equilibrium, if that is small; or else one.
    distance = 1.0

    @abstractmethod
    def log_g(self, points: Floats) -> Floats:
        """ln f + U, less `offset`, at a list of points."""

    @abstractmethod
    def log_g_of_masses(self) -> Floats:
        """`log_g` at the points of the masses."""

    @abstractmethod
    def energies_of_masses(self, potential: ConfiningPotential) -> Floats:
        """U at the points of the masses."""

    @abstractmethod
    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """The images of some points of the unit cube, and ln of the density that they have."""

    @abstractmethod
    def remapped(self, masses: Floats, grid: Grid) -> Floats:
        """Other masses at the points of this density, moved to a grid. They may have a first axis of their own."""

    def average(self, values: Floats) -> float:
        """The mean of values at the points of the masses. Where those are noise, the values may be vast."""
        has_mass = np.abs(self.masses) > _LEAST_MASS * self.masses.max()
        return float(np.average(values[has_mass], weights=self.masses[has_mass]))

    def mean_log_g(self) -> float:
        """The mean of `log_g`."""
        return self.average(self.log_g_of_masses())

    def log_g_and_rarity(self, points: Floats, least: float) -> tuple[Floats, Floats]:
        """`log_g` with more care; and how rare each point is, as ln of the greatest mass over that of its cell.

        Masses below the `least` part of the greatest are noise. A formula is as right in the tails as anywhere.
        """
        return self.log_g(points), np.zeros(len(points))

    def denser(self, energy: Function) -> DiscreteDensity:
        """This density at more points, if that is cheap, for sums of functions that its own would not resolve."""
        return self


class GridDensity(DiscreteDensity):
    """Masses in the cells of a grid, with a formula for `log_g`."""

    def __init__(self, grid: Grid, masses: Floats, log_g: Function, at_nodes: Floats) -> None:
        self.grid, self.masses, self._formula, self._at_nodes = grid, masses, log_g, at_nodes

    def log_g(self, points: Floats) -> Floats:
        return self._formula(points)

    def log_g_of_masses(self) -> Floats:
        return self._at_nodes

    def energies_of_masses(self, potential: ConfiningPotential) -> Floats:
        return self.grid.rounded_energies(potential)

    @cached_property
    def _cells(self) -> CellSampler:
        return CellSampler(self.grid, self.masses)

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        return self._cells.draw(uniform)

    def remapped(self, masses: Floats, grid: Grid) -> Floats:
        return self.grid.remapped(masses, grid)

    def denser(self, energy: Function) -> DiscreteDensity:
        factor = min((_DENSE_NODES / self.grid.size) ** (1 / len(self.grid.shape)), _MOST_SUBDIVISION)
        if factor < _LEAST_SUBDIVISION:
            return self
        grid = self.grid.subdivided(factor)
        log_g = self.log_g(grid.points().reshape(grid.size, -1)).reshape(grid.shape)
        masses = np.nan_to_num(np.exp(log_g + self.offset - grid.energies(energy) + grid.log_volumes()))
        return GridDensity(grid, masses, self.log_g, log_g)


class Solution(GridDensity):
    """Masses that were solved for, with `log_g` interpolated. Near equilibrium the departure keeps all its digits."""

    def __init__(self, fluxes: Fluxes, masses: Floats, departure: Floats | None, energy: Function | None = None):
        """`energy` is the U of `log_g`, if it is not the potential of the fluxes."""
        self.grid, self.fluxes, self.masses, self.departure = fluxes.grid, fluxes, masses, departure
        self._energy = energy
        if departure is not None:
            self.offset, self.distance = -fluxes.log_partition, float(np.abs(departure).sum())

    def _smooth_part(self, least: float) -> Floats:
        """ln g at the nodes, or ln f if advection dominates. Masses below a part of the greatest are noise."""
        if self.departure is not None:
            return np.asarray(np.log1p(np.maximum(self.departure / self.fluxes.equilibrium, _LEAST_MASS - 1)))
        logs = np.log(np.maximum(np.abs(self.masses), least * self.masses.max())) - self.grid.log_volumes()
        return np.asarray(logs + self.fluxes.energies if self.fluxes.is_balanced else logs)

    @cached_property
    def smooth_part(self) -> Floats:
        """The part of `log_g` that is interpolated, at the nodes, flattened."""
        return self._smooth_part(_LEAST_MASS).ravel()

    def rest_of_log_g(self, points: Floats) -> Floats:
        """The part of `log_g` that has a formula."""
        own, is_balanced = self.fluxes.potential.energy, self.fluxes.is_balanced
        if self._energy:
            return self._energy(points) - own(points) if is_balanced else self._energy(points)
        return np.zeros(points.shape[:-1]) if is_balanced else own(points)

    def log_g(self, points: Floats) -> Floats:
        return self.grid.interpolated(self.smooth_part, points, SAMPLING_WIDTH) + self.rest_of_log_g(points)

    def log_g_of_masses(self) -> Floats:
        return self.smooth_part.reshape(self.grid.shape) + self.grid.energies(self.rest_of_log_g)

    def mean_log_g(self) -> float:
        """The first order in a slight departure sums to zero, and would leave only rounding. The second is then all."""
        if self.departure is None or self.distance > _SLIGHT:
            return super().mean_log_g()
        return float((self.departure**2 / self.fluxes.equilibrium).sum() / 2)

    def log_g_and_rarity(self, points: Floats, least: float) -> tuple[Floats, Floats]:
        rarities = -np.log(np.maximum(np.abs(self.masses) / self.masses.max(), least))
        fields = np.column_stack([self._smooth_part(least).ravel(), rarities.ravel()])
        log_g, rarity = self.grid.interpolated(fields, points).T
        return log_g + self.rest_of_log_g(points), np.where(self.grid.holds(points), rarity, np.inf)


class Particles(DiscreteDensity):
    """The trapezoidal rule for a normal law that is too thin for a grid. If it has no density, ln f is taken as 0."""

    def __init__(self, mean: Floats, factor: Floats, energy: Function, fineness: float) -> None:
        """The covariance is factor × factorᵀ, whose columns are perpendicular, and are as many as its rank."""
        self._mean, self._factor, self._energy = mean, factor, energy
        rank, count = factor.shape[1], math.ceil(2 * _PARTICLE_REACH * _PARTICLES_IN_A_DEVIATION * fineness)
        indices = np.indices([count] * rank).reshape(rank, count**rank).T
        scores = np.linspace(-_PARTICLE_REACH, _PARTICLE_REACH, count)[indices]
        self.points, self.masses = mean + scores @ factor.T, special.softmax(-(scores**2).sum(axis=1) / 2)

    def _log_density(self, points: Floats) -> Floats:
        if self._factor.shape[1] < self._mean.size:
            return np.zeros(len(points))
        deviations = np.linalg.norm(self._factor, axis=0)
        distances = (points - self._mean) @ (self._factor / deviations)
        return np.asarray(log_normal_density(distances, deviations**2).sum(axis=1))

    def log_g(self, points: Floats) -> Floats:
        return self._log_density(points) + self._energy(points)

    def log_g_of_masses(self) -> Floats:
        return self.log_g(self.points)

    def energies_of_masses(self, potential: ConfiningPotential) -> Floats:
        return potential.energy(self.points)

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        points = self._mean + special.ndtri(uniform[:, : self._factor.shape[1]]) @ self._factor.T
        return points, self._log_density(points)

    def remapped(self, masses: Floats, grid: Grid) -> Floats:
        parts = np.array_split(np.arange(len(self.masses)), len(self.masses) // POINTS_AT_ONCE + 1)
        deposited = sum(masses[..., part] @ grid.interpolation(self.points[part]) for part in parts)
        return np.reshape(deposited, (*masses.shape[:-1], *grid.shape))
