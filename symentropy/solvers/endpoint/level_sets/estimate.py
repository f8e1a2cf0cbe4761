"""The distribution of a quantity of the two ends of a passage in one dimension, with no bins."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from functools import cached_property, partial

import gmpy2
import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Complexes, Floats, Function, Indices, Mask, Span
from symentropy.numerics.estimate import Estimate, check_error
from symentropy.numerics.expectation import RayDensity
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.quantiles import invert_logit
from symentropy.numerics.rays import Ray, reaches
from symentropy.progress import watched
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets import averages
from symentropy.solvers.endpoint.level_sets.refinement import FLOORS, Grid, tail_tolerance_of, tolerance_of
from symentropy.solvers.endpoint.level_sets.surrogate import at_many
from symentropy.solvers.endpoint.level_sets.tail_accuracy import TailGrids

#: The pdf's error, in units of 1/scale, is within this factor of the cdf's, and is never claimed below the second.
_PDF_PER_CDF, _LEAST_PDF_ERROR = 100, 5e-8
#: The greatest value on the grid is the end of the support if a singular point lies this near it, in scales.
_AT_THE_END = 1e-9
#: The error allowed in a series that stands in for ln pdf, and for the logit, in the bulk.
_LOG_PDF_ERROR, _LOGIT_ERROR = 1e-8, 2e-10
#: Within so many scales of a singular point, the blur shows, and an expectation takes the pdf for a power.
_NEAREST = 1e-7
#: An expectation aims at this relative error, and trusts the pdf down to this part of a tier's floor, over the scale.
_EXPECTATION_ERROR, _LEAST_PDF = 1e-8, 1e-5
#: If the standard deviation is so many times the width of the bulk, then it is due to events about as rare as that
#: width is small, and the moments need a tier whose floor is below this part of it.
_HEAVY, _BELOW_THE_RARE = 30, 1e-2
#: In a valley between two peaks the pdf is right only beside them. It is one where the pdf, times its distance from the
#: median, is below this part of the tail beyond.
_VALLEY = 1e-7
#: A law warns if it is asked for a tail, and its last tier has stopped short of its floor by more than this factor.
_NEARLY_THE_FLOOR = 1e3
_TOO_SINGULAR = "that much probability lies too near a singular end, or too far out, and the moments may miss more"
_TOO_HARD = "try an earlier or a wider window"


class LevelSetEstimate(Estimate):
    """Its tails are right in relative terms, down to the floor."""

    floor = FLOORS[-1]

    def __init__(self, problem: EndpointProblem) -> None:
        self.problem, self._tail_grids = problem, TailGrids(problem)
        self._bulk, self._grid = self._tail_grids.bulk, self._tail_grids.bulk.grid
        is_at_an_end = self._grid.unresolved > self._bulk.gap / 2
        check_error(self._bulk.gap, tolerance_of(problem), _TOO_SINGULAR if is_at_an_end else _TOO_HARD)
        self.mass, self._singularities = self._grid.mass, self._grid.rectangles.singularities()

    def _levels(self, points: Floats, sides: tuple[bool, bool] = (True, True)) -> tuple[Indices, Mask]:
        """The tier for each point, and which points are beyond them all. `sides` says which tails are wanted."""
        low, high = self.support()
        is_wanted = (low < points) & (points < high) & np.where(points < self._grid.rough_cdf.median, *sides)
        return self._tail_grids.for_points(points, is_wanted)

    @property
    def error(self) -> float:
        """The greatest change in the cdf between the last two grids, with the effect of the blur where it is steep."""
        return self._bulk.error

    @property
    def smooth_error(self) -> float:
        return self._bulk.gap

    def error_at(self, s: float) -> float:
        points = np.array([s])
        if not math.isfinite(s):
            return 0.0 if s == s else s
        (level,), (is_beyond,) = self._levels(points)
        tail_grid = self._tail_grids[level]
        in_a_tail = (
            max(tail_grid.floors) if is_beyond else tail_tolerance_of(self.problem) * tail_grid.grid.tails(points).min()
        )
        rounding = math.ulp(1) * (s > self._grid.rough_cdf.median)
        return float(min(self._bulk.gap, in_a_tail) + tail_grid.grid.blurred(points)[0] + rounding)

    def digits_in_the_tail(self, s: float) -> int:
        points = np.array([s])
        (level,), (is_beyond,) = self._levels(points)
        grid = self._tail_grids[level].grid
        if is_beyond or not (tail := grid.tails(points).min()):
            return 0
        return math.floor(-math.log10(2 * (tail_tolerance_of(self.problem) + grid.blurred(points)[0] / tail)))

    def pdf_error_at(self, s: float) -> float:
        pdf = np.exp(self.log_density(s + self._grid.blur(np.array(s)) * np.array([-1, 0, 1])))
        return max(_PDF_PER_CDF * self._bulk.gap, _LEAST_PDF_ERROR) / self._grid.scale + float(np.ptp(pdf))

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        if points is None:
            least = logs.min(initial=0, where=logs > -np.inf)
            is_lost = least < math.log(self._tail_grids.floor_of(self._tail_grids.for_a_logarithm(least)))
        else:
            is_lost = self._levels(points[logs < math.log(self._tail_grids.floor_of(0))])[1].any()
        if is_lost:
            raise self._beyond_the_floor()
        return logs

    def resolved_density(self, logs: Floats, points: Floats) -> Floats:
        (low, high), rough_cdf = self.support(), self._grid.rough_cdf
        if self._levels(points)[1].any():
            raise self._beyond_the_floor()
        with np.errstate(divide="ignore"):
            least = np.log(
                _VALLEY * rough_cdf.rarity(points) / np.maximum(np.abs(points - rough_cdf.median), rough_cdf.scale)
            )
        is_in_the_bulk = (max(low, self._bulk.span[0]) < points) & (points < min(high, self._bulk.span[1]))
        if (valleys := points[(logs < least) & is_in_the_bulk]).size:
            raise AccuracyError(
                f"at {valleys[0]:.6g}, between two of its peaks, the pdf is past the limit of what this law resolves; "
                "it is right there in absolute terms, but its logarithm would be noise"
            )
        return logs

    def _beyond_the_floor(self) -> AccuracyError:
        floor = self._tail_grids.least_floor
        return AccuracyError(
            f"this law resolves probabilities only down to its limit of {floor:.0e}, so a logarithm "
            "or a quantile beyond that would be noise; pdf, cdf and sf are right there in absolute terms"
        )

    @property
    def singular_points(self) -> tuple[float, ...]:
        """The points at which the pdf is not smooth: infinite, or with a jump or a corner."""
        return tuple(sorted(each.s for each in self._singularities))

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the pdf is infinite, the weightiest first."""
        return tuple(each.s for each in self._singularities if each.is_infinite)

    def support(self) -> Span:
        """Bounds on the possible values. They are known to be finite between walls, and above in an endless window."""
        rectangles = self._grid.rectangles
        bottom, top = float(rectangles.lowest.min()), float(rectangles.highest.max())
        if self._grid.is_whole:
            return rectangles.bounds
        is_singular = any(abs(top - s) < _AT_THE_END * (abs(top) + top - bottom) for s in self.singular_points)
        problem = self.problem
        is_endless = problem.window == math.inf and problem.terms.is_entropy and problem.initial.is_a_point
        return -math.inf, top if is_endless and is_singular else math.inf

    def log_density(self, points: Floats) -> Floats:
        values = -np.abs(points)  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        values[finite] = self._tail_grids.evaluated(self._log_pdf, points[finite], self._levels(points[finite])[0])
        values[np.isin(points, self.spikes)] = np.inf
        return values

    def logit(self, points: Floats) -> Floats:
        return self._logit_within(points, (True, True))

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self._logit_within(points, (not is_upper, is_upper))

    def _logit_within(self, points: Floats, sides: tuple[bool, bool]) -> Floats:
        values = points.copy()  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        levels, is_beyond = self._levels(points[finite], sides)
        if is_beyond.any() and not self.problem.initial.error:
            self._warn_of_a_high_floor()
        values[finite] = self._tail_grids.evaluated(self._logit, points[finite], levels)
        return values

    def _warn_of_a_high_floor(self) -> None:
        if (floor := self._tail_grids.least_floor) > _NEARLY_THE_FLOOR * FLOORS[-1]:
            message = f"this law's tails are resolved only down to {floor:.0e}, and are right in absolute terms beyond"
            warnings.warn(message, stacklevel=2)

    def _log_pdf(self, grid: Grid, points: Floats) -> Floats:
        return self._at_many(partial(_log_pdf, grid), grid, points, _LOG_PDF_ERROR)

    def _logit(self, grid: Grid, points: Floats) -> Floats:
        return self._at_many(partial(_logit, grid), grid, points, _LOGIT_ERROR)

    def _at_many(self, function: Function, grid: Grid, points: Floats, error: float) -> Floats:
        span = grid.rectangles.lowest.min(), grid.rectangles.highest.max()
        return at_many(function, points, self.singular_points, span, error)

    def quantiles(self, logits: Floats) -> Floats:
        levels = np.zeros(logits.size, int)
        for index in np.flatnonzero(np.isfinite(logits) & (np.abs(logits) > -math.log(self._tail_grids.floor_of(0)))):
            levels[index] = self._tail_grids.for_a_logarithm(-abs(logits[index]))
        return self._tail_grids.evaluated(self._quantiles, logits, levels)

    def _quantiles(self, grid: Grid, logits: Floats) -> Floats:
        rough_cdf = self._grid.rough_cdf
        return invert_logit(
            partial(self._log_pdf_and_logit, grid), logits, rough_cdf.median, rough_cdf.scale, self.support()
        )

    def _log_pdf_and_logit(self, grid: Grid, points: Floats) -> tuple[Floats, Floats]:
        return self._log_pdf(grid, points), self._logit(grid, points)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._grid.rectangles.sample(count, generator)

    def cumulant(self, n: int) -> Number:
        if n > averages.MAX_GRID_ORDER:
            raise AccuracyError(
                f"cumulants past the limit of order {averages.MAX_GRID_ORDER} rest on tails that this law leaves out"
            )
        return self._cumulants[n]

    @cached_property
    def _cumulants(self) -> list[Number]:
        grid = self._grid
        with precision(64):
            is_heavy = gmpy2.sqrt(grid.cumulants[2]) > _HEAVY * grid.scale
        level = self._tail_grids.for_a_logarithm(math.log(_BELOW_THE_RARE * grid.scale)) if is_heavy else 0
        return self._tail_grids[level].grid.cumulants

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals."""
        if self.problem.terms.per_turn:
            raise ParameterError("on a tilted ring the two marginals do not fix the mean, which counts the turns")
        return averages.marginal_mean(self.problem, self._grid.accuracy.fineness)

    @cached_property
    def _mgf_at_minus_one(self) -> float:
        return averages.reversed_mass(self.problem, self._grid.accuracy.fineness) / self.mass

    @watched()
    def mgf(self, points: Complexes) -> Complexes:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        terms, potential = self.problem.terms, self.problem.density.potential
        if (by_reciprocity := (points == -1) & terms.is_entropy & (terms.per_turn == potential.tilt)).any():
            values[by_reciprocity] = self._mgf_at_minus_one
        if (others := ~by_reciprocity & ~np.isnan(points)).any():
            values[others] = averages.grid_mgf(self.problem, points[others])
        return values

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        def integral(level: int) -> float:
            return self._along_rays(level).integral(lambda points, _: function(points), bounds, conditional)

        with suppress(AccuracyError):
            return integral(0)
        return integral(self._tail_grids.for_a_logarithm(-math.inf))

    def differential_entropy(self) -> float:
        return math.log(self._grid.scale) - self._along_rays(0).integral(lambda _, logs: logs)

    def _along_rays(self, level: int) -> RayDensity:
        """The density in units of its scale, from each singular point to halfway to the next."""
        origins, scale = self.singular_points or (self._grid.rough_cdf.median,), self._grid.scale
        rays = []
        for k, side, length in reaches(origins):
            log_density = partial(self._on_ray, self._tail_grids[level].grid, origins[k], side)
            rays.append(
                Ray(origins[k], side, scale, min(_NEAREST, length / scale / 4), 0.0, length / scale, log_density)
            )
        return RayDensity(rays, _EXPECTATION_ERROR, math.log(_LEAST_PDF * FLOORS[level]))

    def _on_ray(self, grid: Grid, initial: float, side: int, distances: Floats) -> Floats:
        return _log_pdf(grid, initial + side * self._grid.scale * distances) + math.log(self._grid.scale)


@np.errstate(divide="ignore", invalid="ignore")
def _log_pdf(grid: Grid, points: Floats) -> Floats:
    return np.asarray(np.log(grid.rectangles.pdf(points) / grid.mass))


@np.errstate(divide="ignore", invalid="ignore")
def _logit(grid: Grid, points: Floats) -> Floats:
    log_cdf, log_sf = np.log(grid.tails(points))
    return np.asarray(log_cdf - log_sf)
