"""Grids that are refined until two agree. A *tier* is one such grid, for probabilities down to a floor."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.estimate import TooLate
from symentropy.progress import watched
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets import averages
from symentropy.solvers.endpoint.level_sets.axes import Accuracy
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, joint_density
from symentropy.solvers.endpoint.level_sets.rectangles import Rectangles

#: The floors of the tiers. Each costs a few times the last, and is built only when a probability needs it.
FLOORS = (1e-7, 1e-16, 1e-31)
#: Two grids should agree on the cdf to this, and on a tail to that part of it.
TOLERANCE, TAIL_TOLERANCE = 1e-8, 1e-6
#: A measured potential is no smoother than its spline, and grids of this fineness are enough for the looser tolerance.
#: A start that the driven solver found has that tolerance too.
_MEASURED_FINENESS, _LOOSE_TOLERANCE = 0.55, 1e-6
#: If two grids differ by this much, finer ones would only take longer to fail.
_FAR_APART = 1e-3
#: The grids that are tried in turn. Each has about 30% more panels a side than the last.
_FINENESS = (1.0, 1.3, 1.7, 2.2)
#: They are compared at these logits, which are lopsided so as to miss the median; and in each tail at this spacing.
_BULK_LOGITS, _TAIL_SPACING = np.linspace(-3.1, 3.3, 13), 3.0
#: The quantity itself is uncertain by this part of its size, which tells next to an infinite density. A gap between
#: two grids is no fault of theirs if _EXCUSED times that would explain it.
_BLUR, _EXCUSED = 1e-12, 300
#: Probes of a tail are corrected so many times at most, and come no nearer to an edge than so many blurs.
_CORRECTIONS, _AT_AN_EDGE = 6, 10
#: So many of the singular points are looked at for that.
_MOST_SINGULAR = 12
#: Two grids may agree better than their integrals are done, so no smaller error is claimed; and by chance, so
#: their gap is counted so many times.
_LEAST_ERROR, _SAFETY = 3e-10, 2
#: A spread below this has lost its digits to underflow.
_LEAST_SCALE = 1e-280


class Grid:
    """The law on one grid."""

    def __init__(self, problem: EndpointProblem, accuracy: Accuracy) -> None:
        joint = joint_density(problem, accuracy)
        self.accuracy, self.rectangles, self.rough_cdf = accuracy, Rectangles(joint), joint.rough_cdf
        self.mass, self.scale, self._noise = self.rectangles.mass, joint.rough_cdf.scale, joint.noise
        if not self.scale > _LEAST_SCALE:
            raise TooLate
        self.cumulants = averages.grid_cumulants(joint, problem)
        self.unresolved = joint.first.unresolved + joint.second.unresolved + problem.initial.error
        #: Whether its panels reach every wall, so that it holds the least and the greatest possible value.
        self.is_whole = not (problem.terms.per_turn or problem.initial.error) and all(
            averages.is_whole(axis, problem.density.potential) for axis in (joint.first, joint.second)
        )

    def tails(self, s: Floats) -> Floats:
        """Rows of the cdf and the sf."""
        return self.rectangles.tails(s) / self.mass

    def blur(self, s: Floats) -> Floats:
        """The uncertainty in the quantity itself."""
        return np.asarray(_BLUR * (np.abs(s) + max(self.scale, self._noise)))

    def blurred(self, s: Floats, times: float = 1) -> Floats:
        """The probability within so many blurs of each point. An atom at zero, if it is exact, is not counted."""
        reach, rectangles = times * self.blur(s), self.rectangles
        changes = np.abs(self.tails(s + reach) - self.tails(s - reach))
        atom = rectangles.masses[(rectangles.lowest == 0) & (rectangles.highest == 0)].sum() / self.mass
        atom = 0 if self._noise else atom
        return np.asarray(np.abs(np.where(s < self.rough_cdf.median, *changes) - atom * (np.abs(s) <= reach)))


class TailGrid(NamedTuple):
    """A grid, and what its comparison with a coarser one showed."""

    grid: Grid
    #: The greatest error of the cdf that is the grid's own, and the greatest anywhere, which includes the blur.
    gap: float
    error: float
    #: The values between which both tails are right in relative terms, and the tails there.
    span: Span
    floors: Span


def tolerance_of(problem: EndpointProblem) -> float:
    """The error in the cdf that its law aims at."""
    return _LOOSE_TOLERANCE if problem.density.potential.knots.size or problem.initial.error else TOLERANCE


def tail_tolerance_of(problem: EndpointProblem) -> float:
    """The same for a tail, as a part of itself."""
    return TAIL_TOLERANCE * tolerance_of(problem) / TOLERANCE


@watched()
def converged_grid(problem: EndpointProblem, floor: float) -> TailGrid:
    """The first grid that agrees with the one before it; or failing that, the last that is within the limits."""
    depth, base = DEPTH + math.log(FLOORS[0] / floor), _MEASURED_FINENESS if problem.density.potential.knots.size else 1
    accuracies = [Accuracy(depth, floor, base * fineness) for fineness in _FINENESS]
    tail_grid = _compared(Grid(problem, accuracies[0]), Grid(problem, accuracies[1]), problem)
    with suppress(AccuracyError):
        for accuracy in accuracies[2:]:
            has_tails = (
                floor > FLOORS[-1]
                or max(tail_grid.floors) < floor * math.exp(_TAIL_SPACING)
                or accuracy != accuracies[2]
            )
            if (tail_grid.gap < tolerance_of(problem) and has_tails) or not tail_grid.gap < _FAR_APART:
                break
            tail_grid = _compared(tail_grid.grid, Grid(problem, accuracy), problem)
    return tail_grid


def _compared(coarser: Grid, grid: Grid, problem: EndpointProblem) -> TailGrid:
    sides = [_tail_probes(grid, side) for side in (-1, 1)]
    probes = np.concatenate([sides[0][::-1], grid.rough_cdf.places(_BULK_LOGITS), sides[1]])
    tails, gaps = _smaller_tails(coarser, grid, probes)
    allowed = tail_tolerance_of(problem) * tails
    own_gaps, is_suspect = gaps.copy(), gaps > np.minimum(allowed, TOLERANCE / _SAFETY)
    own_gaps[is_suspect] = np.maximum(gaps[is_suspect] - grid.blurred(probes[is_suspect], _EXCUSED), 0)
    lost = (abs(grid.mass - 1) if problem.density.is_exact else 0) + grid.unresolved
    gap = max(_SAFETY * float(own_gaps.max()), lost, _LEAST_ERROR)

    is_crowded = np.abs(np.diff(probes, prepend=-np.inf)) <= grid.blur(probes) / TOLERANCE
    singular = [each.s for each in grid.rectangles.singularities()[:_MOST_SINGULAR]]
    steep = np.array([*singular, *probes[is_suspect | is_crowded]])
    at_steep = grid.blurred(steep) + _smaller_tails(coarser, grid, steep)[1]
    is_right, count = own_gaps + grid.unresolved <= allowed, sides[0].size
    low, lower = _trusted(grid, probes[count::-1], tails[count::-1], is_right[count::-1])
    high, upper = _trusted(grid, probes[-count - 1 :], tails[-count - 1 :], is_right[-count - 1 :])
    return TailGrid(grid, gap, min(gap + float(at_steep.max(initial=0)), 1), (low, high), (lower, upper))


@np.errstate(divide="ignore")
def _tail_probes(grid: Grid, side: int) -> Floats:
    """Points that go out into one tail, down to the floor. The sketch misses a tail that is thinner than its nodes.

    They are then corrected in the logarithm of their distance from the grid's last value, which also suits an edge.
    """
    deepest, rectangles = -math.log(grid.accuracy.floor), grid.rectangles
    wanted = np.linspace(_BULK_LOGITS[-1], deepest, math.ceil(deepest / _TAIL_SPACING))[1:]
    last = float(rectangles.highest.max() if side > 0 else rectangles.lowest.min())
    nearest = math.log(_AT_AN_EDGE * grid.blur(np.array(last)))
    probes = grid.rough_cdf.places(side * wanted)
    logs, depths = [math.log(abs(last - grid.rough_cdf.median) + math.exp(nearest))], [0.0]
    for _ in range(_CORRECTIONS):
        found = -np.log(grid.tails(probes)[int(side > 0)])
        if (np.abs(found - wanted) < _TAIL_SPACING / 2).all():
            break
        logs += [*np.maximum(np.log(np.abs(last - probes)), nearest)]
        depths += [*np.minimum(found, 2 * deepest)]
        order = np.argsort(logs)[::-1]
        known = np.maximum.accumulate([*np.array(depths)[order], 2 * deepest])
        probes = last - side * np.exp(np.interp(wanted, known, [*np.array(logs)[order], nearest]))
    return probes


def _smaller_tails(coarser: Grid, grid: Grid, s: Floats) -> tuple[Floats, Floats]:
    """The smaller tail at each point, and how far the coarser grid is from it."""
    fine, coarse = grid.tails(s), coarser.tails(s)
    in_the_cdf, in_the_sf = np.abs(fine - coarse)
    return fine.min(axis=0), np.where(fine[0] < fine[1], in_the_cdf, in_the_sf)


def _trusted(grid: Grid, probes: Floats, tails: Floats, is_right: Mask) -> Span:
    """Going out from the bulk: the last probe before any that is wrong, and the tail there.

    If they all end at an edge of the law, the rest is within the blur, and nothing would do better.
    """
    last = int(np.argmin(np.append(is_right[1:], False)))
    ends = np.array([grid.rectangles.lowest.min(), grid.rectangles.highest.max()])
    is_near = np.abs(ends - probes[last]) < _AT_AN_EDGE**2 * grid.blur(ends)
    if last == probes.size - 1 and is_near.any():
        return float(ends[is_near][0]), grid.accuracy.floor
    return float(probes[last]), max(float(tails[last]), grid.accuracy.floor)
