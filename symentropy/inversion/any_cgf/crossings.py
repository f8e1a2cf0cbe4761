"""The saddle-point search of the inversion on hyperbolic contours: where they cross the real axis.

The lower tail is mirrored, so here x = side × λ is positive. The Bromwich integrand of the tail at s has the size exp φ
at x, for the convex exponent φ = K(x) − xs − ln x. Its least value is at the saddle point. A contour that crosses
where φ is a little more loses that little to cancellation, and so few contours can serve many points.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats
from symentropy.inversion.any_cgf.known_cgf import CachedCgf, Task, is_in_the_strip
from symentropy.numerics.stacked.number_types import NUMBER_TYPES, Numbers

#: A guess: the first places that are tried, in units of one over the spread.
_FIRST_PLACES = 2.0 ** (np.arange(-5, 5) / 2)
#: A guess: each round adds so many places beyond the last, and cuts an interval in so many parts.
_PARTS = 4
#: A tolerance: the saddle is bracketed when the exponent rises by no more than this to either neighbour.
_BRACKETED = 1.5
#: Tolerances: a contour crosses within the first of the least exponent, and is smooth until it rises by the second.
_SHARED, _SMOOTH = 2.5, 4.0
#: A tolerance on an exponent, relative to itself. Below _REMOTE, it is ln of the tail and of the density to that error.
_EXPONENT_ERROR, _REMOTE = 1e-13, -1e14
#: Limits of doubles: ln of what surely underflows, and the largest place.
_UNDERFLOW, _LARGEST_PLACE = -800.0, 1e290
#: A limit: beyond so many spreads from the centre, the end of the strip must be placed more finely than doubles can.
_FAR_OUT = 1e4


class Crossing(NamedTuple):
    """A real λ, the distance within which the integrand is tame, and the points that it serves."""

    lam: float
    reach: float
    served: Numbers


@np.errstate(all="ignore")
def _too_coarse(exponents: Floats, places: Floats, best: Numbers) -> Numbers:
    """Whether the intervals below and above each best place must be cut.

    One must if the exponent rises much across it; or if, at the slope that it has across the other, it could fall much.
    """
    rows, beside = np.arange(len(exponents)), np.array([best, best + 2])
    least = exponents[rows, best]
    rises = np.pad(exponents, [(0, 0), (1, 1)], constant_values=np.inf)[rows, beside] - least
    gaps = np.abs(np.concatenate([[0], places, [2 * places[-1]]])[beside] - places[best])
    allowed = _BRACKETED + _EXPONENT_ERROR * np.abs(least)
    could_fall = np.where(rises > allowed, 0, rises / gaps)[::-1] * gaps
    return ((rises > allowed) | (could_fall > 2 * allowed)) & (gaps > _EXPONENT_ERROR / _PARTS * places[best])


class CrossingSearch:
    """The search for points on one side of the centre. If `may_underflow`, it skips values that round to zero."""

    def __init__(self, known: CachedCgf, points: Floats, side: int, may_underflow: bool) -> None:
        self._known, self._side, self._may_underflow = known, side, may_underflow
        self._distances = side * (points - known.scale.centre)
        is_far = self._distances.max(initial=0) > _FAR_OUT * known.scale.unit
        self._level = max(known.scale.level, int(is_far))
        self._places, self._cgf = np.empty(0), np.empty(0)
        #: Where it is not NaN: a bound on ln of the tail, which will do for its value.
        self.bounds = np.full(len(points), np.nan)

    def task(self) -> Task:
        places, rounds = np.asarray(_FIRST_PLACES / self._known.scale.unit, float), 0
        while places.size and self._distances.size:
            yield [(self._side * places + 0j, NUMBER_TYPES[self._level])]
            self._add(places)
            places, rounds = self._next_places(rounds), rounds + 1

    def _add(self, places: Floats) -> None:
        values = self._known.centred(self._side * places + 0j, self._known.scale.centre, self._level)
        merged, order = np.unique(np.append(self._places, places), return_index=True)
        self._places = np.asarray(merged, float)
        self._cgf = np.append(self._cgf, np.where(is_in_the_strip(values), values.real, np.inf))[order]
        self._cgf[np.maximum.accumulate(self._cgf == np.inf)] = np.inf

    def _exponents(self, distances: Floats) -> Floats:
        with np.errstate(all="ignore"):
            exponents = self._cgf - np.outer(distances, self._places) - np.log(self._places * self._known.scale.unit)
        return np.where(self._cgf == np.inf, np.inf, exponents)

    def _next_places(self, rounds: int) -> Floats:
        """The new places that would help to bracket the saddles."""
        open_, places = np.flatnonzero(np.isnan(self.bounds)), self._places
        exponents = self._exponents(self._distances[open_])
        best, least = exponents.argmin(axis=1), exponents.min(axis=1)
        below, above = _too_coarse(exponents, places, best)
        height = least + np.log(places[best] * self._known.scale.unit)
        is_settled = (~below & ~above & (least < _REMOTE)) | (least == -np.inf) | (places[best] > _LARGEST_PLACE)
        if self._may_underflow:
            is_settled |= height + np.log(np.maximum(places[best], 1)) < _UNDERFLOW
        self.bounds[open_[is_settled]] = height[is_settled]
        intervals = np.union1d(best[below & ~is_settled], best[above & ~is_settled] + 1)
        return np.concatenate([[], *(self._within(interval, rounds) for interval in intervals)])

    def _within(self, interval: int, rounds: int) -> Floats:
        """New places in one interval. The first and the last are endless."""
        places, parts = self._places, np.arange(1, _PARTS + 1)
        if interval == 0:
            return np.asarray(places[0] * 2.0 ** (-parts / 2))
        if interval < len(places):
            low, high = places[interval - 1 : interval + 1]
            return np.asarray(low * np.exp(math.log1p((high - low) / low) * parts[:-1] / _PARTS))
        stride = 2.0 ** min(max(rounds - 3, -1), 3)
        while stride > 1 / 2 and self._known.cgf.is_costly(places[-1] * 2.0 ** (_PARTS * stride)):
            stride /= 2
        return np.asarray(places[-1] * 2.0 ** (parts * stride))

    def crossings(self) -> Iterator[Crossing]:
        """The crossings, from the centre out. Each is the furthest that will do for the nearest point with none."""
        waiting = np.flatnonzero(np.isnan(self.bounds))
        if not waiting.size:
            return
        waiting = waiting[np.argsort(self._distances[waiting])]
        exponents = self._exponents(self._distances[waiting])
        least = exponents.min(axis=1, keepdims=True)
        excess = exponents - least - _EXPONENT_ERROR * np.abs(least)
        inner = np.arange(1, np.count_nonzero(self._cgf < np.inf) - 1)
        while waiting.size:
            chosen = inner[excess[0, inner] <= max(_SHARED, excess[0, inner].min())][-1]
            served = excess[:, chosen] <= max(_SHARED, excess[0, chosen])
            middle = excess[served][np.count_nonzero(served) // 2]
            yield Crossing(self._side * self._places[chosen], self._reach(chosen, middle), waiting[served])
            waiting, excess = waiting[~served], excess[~served]

    def _reach(self, chosen: int, excess: Floats) -> float:
        tame = np.union1d(np.flatnonzero(excess <= excess[chosen] + _SMOOTH), [chosen - 1, chosen + 1])
        here = self._places[chosen]
        return float(min(here - self._places[tame[0]], self._places[tame[-1]] - here))
