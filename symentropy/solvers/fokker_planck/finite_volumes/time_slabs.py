"""A stretch of time on one lattice, and how a density is carried through it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid_densities import Heap, Solution
from symentropy.solvers.fokker_planck.finite_volumes.layouts import Layout
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import Effort, faded, marched

#: A density whose masses differ from the equilibrium's by less than this, in all, is held as its departure from that.
_NEAR_EQUILIBRIUM = 0.5


class Spell(NamedTuple):
    """`slides` are as `Fluxes` takes them."""

    layout: Layout
    advection: tuple[float, ...]
    duration: float


class Carrier(NamedTuple):
    """It carries masses to a `precision`, and gives up a departure from equilibrium once that is `negligible`."""

    precision: float
    negligible: float
    effort: Effort

    def carried(self, heap: Heap, fluxes: Fluxes, duration: float) -> Solution:
        """The density after a time."""
        if duration == math.inf:
            return Solution(fluxes, fluxes.equilibrium, np.zeros(fluxes.lattice.shape))
        masses = heap.laid_on(fluxes.lattice, heap.masses)
        departure = heap.departure_under(fluxes)
        if departure is None and fluxes.is_balanced:
            departure = masses - fluxes.equilibrium
            if np.abs(departure).sum() > _NEAR_EQUILIBRIUM:
                departure = None
        if departure is None:
            return Solution(fluxes, marched(fluxes, masses, duration, self.precision, self.effort))
        departure = faded(fluxes, departure, duration, self.precision, self.effort, self.negligible)
        return Solution(fluxes, fluxes.equilibrium + departure, departure)

    def carried_differences(self, fluxes: Fluxes, duration: float, masses: Floats) -> Floats:
        """The same for masses that have no sum, along a first axis."""
        if fluxes.is_balanced:
            return faded(fluxes, masses, duration, self.precision, self.effort, self.negligible)
        return marched(fluxes, masses, duration, self.precision, self.effort)
