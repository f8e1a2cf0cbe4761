"""Points that are drawn from the cells of a lattice, one coordinate after another."""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice

#: A cell is chosen as this power of its mass, so that the tails are drawn from more often than they occur.
_TEMPERING = 0.75


class CellSampler:
    """A map from the unit cube that moves neighbouring points together, as Sobol points need."""

    def __init__(self, lattice: Lattice, masses: Floats, tempering: float = _TEMPERING) -> None:
        self._lattice = lattice
        chances = np.abs(masses) ** tempering + np.finfo(float).tiny
        #: For each axis, its cdf given the cells of the earlier ones. Row r runs from r to r + 1, so one search serves.
        self._cdfs: list[Floats] = []
        for count in reversed(lattice.shape):
            sums = np.cumsum(chances.reshape(-1, count), axis=1)
            chances = sums[:, -1]
            self._cdfs.insert(0, np.append(0, sums / chances[:, None] + np.arange(len(sums))[:, None]))

    def draw(self, uniform: Floats) -> tuple[Floats, Floats]:
        """The points, and ln of the density that they have."""
        cell, places, log_density = np.zeros(len(uniform), int), [], np.zeros(len(uniform))
        for ruler, cdf, column in zip(self._lattice.rulers, self._cdfs, uniform.T):
            wanted = np.minimum(cell + column, np.nextafter(cell + 1.0, 0))
            cell = np.searchsorted(cdf, wanted, "right") - 1
            chance = cdf[cell + 1] - cdf[cell]
            indices = cell % ruler.count + (wanted - cdf[cell]) / chance
            places.append(ruler.place(indices))
            log_density += np.log(chance / ruler.spacing(indices))
        return np.column_stack(places) @ self._lattice.frame.T, log_density
