"""The density at given points in space, on lattices that are refined until two agree there."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.initial import Outset
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import REFINEMENT, Itinerary
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import Effort, TooFine
from symentropy.solvers.fokker_planck.finite_volumes.time_slabs import Carrier

#: Two lattices must agree on ln f to this in the bulk, which is where a cell has this part of the greatest mass.
_AGREEMENT, _BULK = 1e-4, 1e-4
#: Beyond, a density may differ by as much as it may there, and a logarithm by up to so many times more.
_IN_THE_TAILS = 30
#: If they cannot be made to agree, up to so many times the difference brings only a warning.
_TOLERATED = 100
#: The boxes hold all but exp(−depth), for the first of these that puts every point this far inside.
_DEPTHS, _INSIDE = (22, 35, 55), 6
#: No finer lattice is tried after one that took so many updates of a cell, which is some seconds.
_ENOUGH_WORK = 2e8


class _Values(NamedTuple):
    """At some points: ln f + U, as a constant and the rest; and ln of the greatest mass over that of their cell."""

    offset: float
    log_g: Floats
    rarity: Floats


@dataclass(frozen=True)
class Probe:
    """The density after a start, at the end of each of some stretches of time."""

    potential: ConfiningPotential
    initial: Outset
    durations: Sequence[float]

    def log_g(self, points: Sequence[Floats], may_underflow: bool) -> list[tuple[float, Floats]]:
        """ln f + U, at a list of points for each time, as a constant and the rest.

        With `may_underflow` only the density need be right, in absolute terms, and far out it is zero.
        """
        try:
            itinerary, depth, coarse = self._deep_enough(points, may_underflow)
            found = self._agreed(itinerary, depth, coarse, points, math.inf if may_underflow else _IN_THE_TAILS)
        except TooFine as cause:
            raise AccuracyError(f"no lattice is within reach for this density: {cause}") from None
        return [(each.offset, np.where(each.rarity > depth + _INSIDE, -np.inf, each.log_g)) for each in found]

    def _deep_enough(self, points: Sequence[Floats], may_underflow: bool) -> tuple[Itinerary, float, list[_Values]]:
        for depth in _DEPTHS:
            itinerary = Itinerary(self.potential, self.initial, self.durations, depth)
            found = self._run(itinerary, depth, REFINEMENT, points, Effort())
            lost = np.concatenate([at[each.rarity > depth - _INSIDE] for at, each in zip(points, found)])
            if may_underflow or not lost.size:
                return itinerary, depth, found
        raise _too_far(lost[0])

    def _agreed(
        self, itinerary: Itinerary, depth: float, coarse: list[_Values], points: Sequence[Floats], leeway: float
    ) -> list[_Values]:
        fineness, misses = REFINEMENT, np.full(1, np.inf)
        while True:
            fineness, effort = fineness * REFINEMENT, Effort()
            fine = self._run(itinerary, depth, fineness, points, effort)
            misses, coarse = np.concatenate([_misses(*pair, leeway) for pair in zip(fine, coarse)]), fine
            if (worst := misses.max(initial=0)) <= 1:
                return fine
            if effort.spent > _ENOUGH_WORK or not itinerary.refinements_left(fineness, effort.spent, effort, False):
                break
        if worst > _TOLERATED:
            raise _too_far(np.concatenate(points)[misses.argmax()])
        warnings.warn(f"this density is {worst:.0f} times less certain than the usual {_AGREEMENT:g}", stacklevel=2)
        return fine

    def _run(
        self, itinerary: Itinerary, depth: float, fineness: float, points: Sequence[Floats], effort: Effort
    ) -> list[_Values]:
        heap, found, precision = itinerary.start(fineness), [], math.exp(-depth) * _AGREEMENT
        for stretch, places in zip(itinerary.operators(fineness), points):
            carrier = Carrier(precision, precision * heap.distance, effort)
            for fluxes, duration in stretch:
                heap = carrier.carried(heap, fluxes, duration)
            found.append(_Values(heap.offset, *heap.probed(places, precision)))
        return found


def _misses(fine: _Values, coarse: _Values, leeway: float) -> Floats:
    """The differences, over what is allowed."""
    difference = np.abs(fine.offset - coarse.offset + fine.log_g - coarse.log_g)
    with np.errstate(over="ignore"):
        return np.asarray(difference / _AGREEMENT / np.clip(_BULK * np.exp(fine.rarity), 1, leeway))


def _too_far(point: Floats) -> AccuracyError:
    place = ", ".join(f"{each:.6g}" for each in point)
    return AccuracyError(
        f"at ({place}) the density is past the limit of what a lattice resolves, so it has no logarithm"
    )
