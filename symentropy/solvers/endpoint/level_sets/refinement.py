"""The error control of the level sets: grids are refined until two agree, in the bulk and in the tails.

A grid keeps tails right in relative terms down to a *floor*. A law starts with the grid of the highest floor, and
builds those of lower floors when such tails are asked for.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.atoms import probability_up_to
from symentropy.numerics.evaluator import TooLate
from symentropy.numerics.refinement import refine
from symentropy.progress import forecast, watched
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets import averages
from symentropy.solvers.endpoint.level_sets.axes import Accuracy
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, joint_density
from symentropy.solvers.endpoint.level_sets.rectangles import Rectangles, Singularity

#: The floors. The last is the law's limit; the others affect only speed, since each costs a few times the one before.
FLOORS = (1e-7, 1e-16, 1e-31)
#: Guesses for a forecast: the time that each takes, beside the first.
_COSTS = (1, 2, 5)
#: Tolerances: two grids should agree on the cdf to the first, and on a tail to the second part of it.
TOLERANCE, TAIL_TOLERANCE = 1e-8, 1e-6
#: Tolerance, for a measured potential, which is no smoother than its spline, and for an initial distribution that the
#: driven solver found. Speed only: grids of this fineness suffice for a measured potential.
_LOOSE_TOLERANCE, _MEASURED_FINENESS = 1e-6, 0.55
#: Limit: if two grids differ by this much, finer ones would only take longer to fail.
_FAR_APART = 1e-3
#: Limit: the grids that are tried in turn. Each has about 30% more panels a side than the last.
_FINENESS = (1.0, 1.3, 1.7, 2.2)
#: Grids are compared at these logits, which are lopsided so as to miss the median; and in each tail at this spacing.
_BULK_LOGITS, _TAIL_SPACING = np.linspace(-3.1, 3.3, 13), 3.0
#: Tolerance: rounding makes the quantity itself uncertain by this part of its size, which matters next to an infinite
#: density. A difference between two grids is put down to that, if _EXCUSED times the uncertainty would explain it.
_UNCERTAINTY, _EXCUSED = 1e-12, 300
#: Limits: probes of a tail are corrected so often, and stay so many times that uncertainty from an edge of the law.
_CORRECTIONS, _AT_AN_EDGE = 6, 10
#: Limit: the effect of that uncertainty is measured at so many of the weightiest singular points.
_MOST_SINGULAR = 12
#: Tolerances: two grids may agree better than their integrals are done, so no smaller error is claimed; and they may
#: agree by chance, so their difference is counted so many times.
_LEAST_ERROR, _SAFETY = 3e-10, 2
#: Limit: a law that is narrower than this has lost its digits to underflow.
_LEAST_SCALE = 1e-280
#: Tolerance: a grid is tested at about its floor, so it is trusted down to this part of that.
_BELOW_THE_FLOOR = 0.5


class Grid:
    """The law on one grid."""

    #: `compare_with` sets the rest. The greatest error of the cdf that is the grid's own; and the greatest anywhere,
    #: which includes the effect of the uncertainty in the quantity.
    own_error: float
    error: float
    #: The values between which both tails are right in relative terms, and the greater of the two tails there.
    trusted: Span
    floor: float

    def __init__(self, problem: EndpointProblem, accuracy: Accuracy) -> None:
        joint, potential = joint_density(problem, accuracy), problem.density.potential
        self.accuracy, self.rectangles, self.rough_cdf = accuracy, Rectangles(joint, _breaks(problem)), joint.rough_cdf
        self.mass, self.scale, self._noise = self.rectangles.mass, joint.rough_cdf.scale, joint.noise
        if not self.scale > _LEAST_SCALE:
            raise TooLate
        self.cumulants = averages.grid_cumulants(joint, problem)
        self.unresolved = joint.first.unresolved + joint.second.unresolved + problem.initial.error
        self._lost = self.unresolved + (abs(self.mass - 1) if problem.density.is_exact else 0)
        self.tail_tolerance = TAIL_TOLERANCE * tolerance_of(problem) / TOLERANCE
        #: Whether its panels reach every wall, so that it has the least and the greatest possible value.
        self.is_whole = not (problem.terms.per_turn or problem.initial.error) and all(
            axis.is_whole(potential.period) for axis in (joint.first, joint.second)
        )

    @cached_property
    def singularities(self) -> list[Singularity]:
        """The points at which the pdf is not smooth, the weightiest first."""
        return self.rectangles.singularities()

    @property
    def least_probability(self) -> float:
        """The least probability that the grid resolves in both tails."""
        return _BELOW_THE_FLOOR * self.floor

    def tails(self, s: Floats) -> Floats:
        """Rows of the cdf and the sf."""
        return self.rectangles.tails(s) / self.mass

    @np.errstate(divide="ignore", invalid="ignore")
    def log_pdf(self, s: Floats) -> Floats:
        return np.asarray(np.log(self.rectangles.pdf(s) / self.mass))

    @np.errstate(divide="ignore", invalid="ignore")
    def logit(self, s: Floats) -> Floats:
        log_cdf, log_sf = np.log(self.tails(s))
        return np.asarray(log_cdf - log_sf)

    def uncertainty(self, s: Floats) -> Floats:
        """The rounding error of the quantity itself, where it has these values."""
        return np.asarray(_UNCERTAINTY * (np.abs(s) + max(self.scale, self._noise)))

    def probability_near(self, s: Floats, times: float = 1) -> Floats:
        """The probability within so many times the uncertainty of each point, but for that of any atom."""
        reach = times * self.uncertainty(s)
        changes = np.abs(np.subtract(*np.hsplit(self.tails(np.append(s + reach, s - reach)), 2)))
        atoms = np.subtract(*probability_up_to(self.rectangles.atoms, np.array([s + reach, s - reach])))
        return np.asarray(np.abs(np.where(s < self.rough_cdf.median, *changes) - atoms))

    def compare_with(self, coarser: Grid) -> None:
        """Estimate the errors of this grid, and how far out its tails are right, from a coarser one."""
        below, above = self._tail_probes(-1), self._tail_probes(1)
        probes = np.concatenate([below[::-1], self.rough_cdf.quantiles(_BULK_LOGITS), above])
        tails, gaps = self._smaller_tails(coarser, probes)
        allowed = self.tail_tolerance * tails
        is_suspect = gaps > np.minimum(allowed, TOLERANCE / _SAFETY)
        gaps[is_suspect] = np.maximum(gaps[is_suspect] - self.probability_near(probes[is_suspect], _EXCUSED), 0)
        self.own_error = max(_SAFETY * float(gaps.max()), self._lost, _LEAST_ERROR)

        is_steep = is_suspect | (np.abs(np.diff(probes, prepend=-np.inf)) <= self.uncertainty(probes) / TOLERANCE)
        steep = np.array([*(each.s for each in self.singularities[:_MOST_SINGULAR]), *probes[is_steep]])
        where_steep = self.probability_near(steep) + self._smaller_tails(coarser, steep)[1]
        self.error = min(self.own_error + float(where_steep.max(initial=0)), 1)

        is_right, sides = gaps + self.unresolved <= allowed, (slice(below.size, None, -1), slice(-above.size - 1, None))
        (low, lower), (high, upper) = (self._last_trusted(probes[side], tails[side], is_right[side]) for side in sides)
        self.trusted, self.floor = (low, high), max(lower, upper, self.accuracy.floor)

    @np.errstate(divide="ignore")
    def _tail_probes(self, side: int) -> Floats:
        """Points that go out into one tail, down to the floor.

        The rough cdf misses a tail that is thinner than its nodes. So its points are corrected in the logarithm of
        their distance from the grid's last value, which also suits an edge of the law.
        """
        deepest, last = -math.log(self.accuracy.floor), self.rectangles.span[side > 0]
        wanted = np.linspace(_BULK_LOGITS[-1], deepest, math.ceil(deepest / _TAIL_SPACING))[1:]
        nearest = math.log(_AT_AN_EDGE * self.uncertainty(np.array(last)))
        probes = self.rough_cdf.quantiles(side * wanted)
        logs, depths = [math.log(abs(last - self.rough_cdf.median) + math.exp(nearest))], [0.0]
        for _ in range(_CORRECTIONS):
            found = -np.log(self.tails(probes)[int(side > 0)])
            if (np.abs(found - wanted) < _TAIL_SPACING / 2).all():
                break
            logs += [*np.maximum(np.log(np.abs(last - probes)), nearest)]
            depths += [*np.minimum(found, 2 * deepest)]
            order = np.argsort(logs)[::-1]
            known = np.maximum.accumulate([*np.array(depths)[order], 2 * deepest])
            probes = last - side * np.exp(np.interp(wanted, known, [*np.array(logs)[order], nearest]))
        return probes

    def _smaller_tails(self, coarser: Grid, s: Floats) -> tuple[Floats, Floats]:
        """The smaller tail at each point, and how far the coarser grid is from it."""
        fine = self.tails(s)
        in_the_cdf, in_the_sf = np.abs(fine - coarser.tails(s))
        return fine.min(axis=0), np.where(fine[0] < fine[1], in_the_cdf, in_the_sf)

    def _last_trusted(self, probes: Floats, tails: Floats, is_right: Mask) -> tuple[float, float]:
        """Going out from the bulk: the last probe before any that is wrong, and the tail there.

        If all are right up to an edge of the law, the rest is within the uncertainty, and no grid would do better.
        """
        last, ends = int(np.argmin(np.append(is_right[1:], False))), np.array(self.rectangles.span)
        is_near = np.abs(ends - probes[last]) < _AT_AN_EDGE**2 * self.uncertainty(ends)
        if last == probes.size - 1 and is_near.any():
            return float(ends[is_near][0]), 0.0
        return float(probes[last]), float(tails[last])


def _breaks(problem: EndpointProblem) -> Floats:
    """The positions at which either term may fail to be analytic."""
    potential, initial = problem.density.potential, problem.initial
    of_the_start = initial.marks if problem.terms.log_ratio and not problem.tau1 else ()
    breaks = np.array([*potential.corners, *potential.knots, *problem.terms.breaks, *of_the_start])
    if potential.period == math.inf:
        return breaks
    return np.ravel(np.add.outer([0, *breaks % potential.period], potential.period * np.arange(-2, 3)))


def tolerance_of(problem: EndpointProblem) -> float:
    """The error in the cdf that the law of a problem aims at."""
    return _LOOSE_TOLERANCE if problem.density.potential.knots.size or problem.initial.error else TOLERANCE


@watched()
def converged_grid(problem: EndpointProblem, floor: float) -> Grid:
    """The first grid that agrees with the one before it; or failing that, the last that is within the limits."""
    depth, base = DEPTH + math.log(FLOORS[0] / floor), _MEASURED_FINENESS if problem.density.potential.knots.size else 1
    accuracies = [Accuracy(depth, floor, base * fineness) for fineness in _FINENESS]

    def grids() -> Iterator[Grid]:
        yield Grid(problem, accuracies[0])
        yield (grid := Grid(problem, accuracies[1]))
        with suppress(AccuracyError):
            for accuracy in accuracies[2:]:
                if grid.own_error < _FAR_APART:
                    yield (grid := Grid(problem, accuracy))

    def difference(coarser: Grid, grid: Grid) -> float:
        """No lower floor can make up for the last, so one more grid is tried if that is not reached at once."""
        grid.compare_with(coarser)
        falls_short = floor == FLOORS[-1] and not grid.floor < floor * math.exp(_TAIL_SPACING)
        return math.inf if falls_short and grid.accuracy == accuracies[1] else grid.own_error

    return refine(grids(), difference, tolerance_of(problem)).value


class Grids:
    """The converged grid of each *level*, which is a place in FLOORS. Threads would build the same, so need no lock."""

    def __init__(self, problem: EndpointProblem) -> None:
        begun = time.perf_counter()
        self._problem, self.bulk = problem, converged_grid(problem, FLOORS[0])
        #: The time that the first level took, by which that of later work is forecast.
        self.seconds = time.perf_counter() - begun
        #: Each level that has been tried; None if it is past the limits, or if the initial distribution has no tails.
        self._tried: dict[int, Grid | None] = {0: self.bulk, 1: None} if problem.initial.error else {0: self.bulk}

    def __getitem__(self, level: int) -> Grid:
        return self._tried[level] or self.bulk

    @watched()
    def _exists(self, level: int) -> bool:
        if level < len(FLOORS) and level not in self._tried:
            forecast(f"Tails down to {FLOORS[level]:g}", _COSTS[level] * self.seconds)
            try:
                self._tried[level] = converged_grid(self._problem, FLOORS[level])
            except AccuracyError:
                self._tried[level] = None
        return self._tried.get(level) is not None

    def levels(self, misses: Callable[[Grid], Mask]) -> tuple[Indices, Mask]:
        """For each of some points, the first level that does not miss it, or else the last; and which ones all miss."""
        is_missed, level = misses(self.bulk), 0
        levels = np.zeros(is_missed.shape, int)
        while is_missed.any() and self._exists(level := level + 1):
            levels[is_missed] = level
            is_missed = is_missed & misses(self[level])
        return levels, is_missed

    def for_logarithms(self, logs: Floats) -> tuple[Indices, Mask]:
        """The levels that resolve, in both tails, the probabilities with these logarithms. A zero needs none."""
        return self.levels(lambda grid: np.isfinite(logs) & (logs < math.log(grid.least_probability)))

    def resolving(self, probability: float) -> Grid:
        """The first grid that resolves a probability in both tails, or else the last."""
        return self[self.levels(lambda grid: np.array([probability < grid.least_probability]))[0][0]]

    def evaluated(self, function: Callable[[Grid, Floats], Floats], points: Floats, levels: Indices) -> Floats:
        """A function of points, each on the grid of its level."""
        values = np.empty(points.size)
        for level in np.unique(levels):
            values[levels == level] = function(self[level], points[levels == level])
        return values
