"""The starts that the solver takes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential, Wells
from symentropy.inputs import Floats, Function
from symentropy.solvers.fokker_planck.finite_volumes.boltzmann import Boltzmann, equilibrium_layout, natural_frame
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice
from symentropy.solvers.fokker_planck.finite_volumes.grid_densities import Cloud, Heap, KnownDensity
from symentropy.solvers.fokker_planck.finite_volumes.layouts import Layout

#: A normal law is thin if the least eigenvalue of its correlations is below this: a lattice would be mostly empty.
_THIN = 0.05
#: A variance below this part of the greatest is rounding error on zero.
_FLAT = 1e-15
#: Two potentials are the same if their difference varies by this part of them, down to this depth of the density.
_SAME, _PROBED_DEPTH = 1e-13, 15


class Outset(ABC):
    """A distribution in space at time zero."""

    @abstractmethod
    def layout(self, frame: Floats, depth: float) -> Layout | None:
        """What it demands of a lattice, if one can resolve it."""

    @abstractmethod
    def heap(self, lattice: Lattice | None, energy: Function, fineness: float) -> Heap:
        """It on a lattice of that layout, for a particle that then moves in this potential."""

    def is_settled_in(self, potential: ConfiningPotential) -> bool:
        """Whether it is the equilibrium there."""
        return False


@dataclass(frozen=True, eq=False)
class SettledOutset(Outset):
    """The equilibrium in a potential."""

    potential: ConfiningPotential

    def layout(self, frame: Floats, depth: float) -> Layout:
        return equilibrium_layout(self.potential, frame, depth)

    def heap(self, lattice: Lattice | None, energy: Function, fineness: float) -> Heap:
        assert lattice is not None
        _, masses, log_partition = Boltzmann.of(self.potential, lattice)
        log_g = _LogRatio(self.potential.energy, energy, log_partition)
        return KnownDensity(lattice, masses, log_g, lattice.energies(log_g))

    def is_settled_in(self, potential: ConfiningPotential) -> bool:
        lattice = self.layout(natural_frame(self.potential), _PROBED_DEPTH).lattice(1)
        own, theirs = lattice.energies(self.potential.energy), lattice.energies(potential.energy)
        likely = own < own.min() + _PROBED_DEPTH
        return bool(
            np.ptp((own - theirs)[likely]) <= _SAME * max(np.abs(own[likely]).max(), np.abs(theirs[likely]).max())
        )


@dataclass(frozen=True)
class _LogRatio:
    before: Function
    after: Function
    log_partition: float

    def __call__(self, points: Floats) -> Floats:
        return self.after(points) - self.before(points) - self.log_partition


@dataclass(frozen=True, eq=False)
class NormalOutset(Outset):
    """A normal law, or a point. If it has a density, it is also a `Confinement`."""

    mean: Floats
    covariance: Floats
    has_corners = may_be_sharp = False

    @cached_property
    def _factor(self) -> Floats:
        variances, directions = np.linalg.eigh(self.covariance)
        is_spread = variances > _FLAT * variances.max()
        return np.asarray(directions[:, is_spread] * np.sqrt(variances[is_spread]))

    @cached_property
    def wells(self) -> Wells:
        return Wells(self.mean[None], np.linalg.inv(self.covariance))

    def energy(self, y: Floats) -> Floats:
        return np.asarray(np.einsum("...i,...i", (y - self.mean) @ self.wells.stiffness, y - self.mean) / 2)

    def layout(self, frame: Floats, depth: float) -> Layout | None:
        if self._factor.shape[1] < self.mean.size:
            return None
        turned = frame.T @ self.covariance @ frame
        deviations = np.sqrt(turned.diagonal())
        is_thin = np.linalg.eigvalsh(turned / np.outer(deviations, deviations))[0] < _THIN
        return None if is_thin else SettledOutset(self).layout(frame, depth)

    def heap(self, lattice: Lattice | None, energy: Function, fineness: float) -> Heap:
        if lattice is None:
            return Cloud(self.mean, self._factor, energy, fineness)
        return SettledOutset(self).heap(lattice, energy, fineness)
