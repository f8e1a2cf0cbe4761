"""The law of a functional X = a(Y₁) − b(Y₂) of the two ends of a window, in one dimension, by level sets.

    P(X ≤ s) = ∬ f(τ₁, y₁) f(τ₂ − τ₁, y₂ | y₁) dy₁ dy₂  over the region a(y₁) − b(y₂) ≤ s.

The joint density, a and b are piecewise Chebyshev series of degree 17 (`axes`, `joint`), and the integral is taken up
to the level curve itself, with no bins (`rectangles`). So the method is spectrally accurate: the error falls about as
the 16th power of the width of a panel. Grids are refined until two agree (`refinement`).
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import gmpy2
import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Complexes, Floats, Function, Indices, Mask, Span
from symentropy.numerics.atoms import Atom, onto_atoms
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.evaluator import ALL_BUT_A_STEP, Estimate, below_the_floor, check_error
from symentropy.numerics.expectation import Ray, RayDensity, reaches
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.panels import ORDER, Assessment, Panels, between, bisect, truncation_error
from symentropy.numerics.quantiles import invert_logit
from symentropy.numerics.stieltjes import CdfQuadrature
from symentropy.progress import watched
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets import averages
from symentropy.solvers.endpoint.level_sets.refinement import FLOORS, Grid, Grids, tolerance_of
from symentropy.solvers.endpoint.level_sets.tilted_masses import grid_cgf

#: Tolerances: the pdf's error, times the scale, is within this factor of the cdf's; and no less than that is claimed.
_PDF_PER_CDF, _LEAST_PDF_ERROR = 100, 5e-8
#: Tolerance: the greatest value on the grid is the end of the support if a singular point is this near, in scales.
_AT_THE_END = 1e-9
#: Tolerances of a surrogate for ln pdf, and for the logit, in the bulk. Each is below the law's own error.
_LOG_PDF_ERROR, _LOGIT_ERROR = 1e-8, 2e-10
#: Speed only: a surrogate pays for a group of more points than this, since several fits may fail first.
_FEWEST_POINTS = 6 * ORDER
#: Tolerance: in a thin tail a logarithm may err by more than in the bulk, but by at most a tenth of the tail's 1e-6.
_THIN_TAIL_ERROR = 1e-7
#: Limit: within so many scales of a singular point rounding shows, so the entropy takes the pdf there for a power.
_NEAREST = 1e-7
#: Tolerances: the differential entropy has the cdf's error; and is refused if that power loses so much probability.
_ENTROPY_ERROR, _LOST_ON_RAYS = 1e-8, 1e-5
#: Tolerances: an average trusts a tail down to this part of a grid's floor, and may have the first of two parts from
#: beyond; or the second, if there is no deeper grid.
_LEAST_TAIL, _UNRESOLVED_SHARES = 1e-5, (3e-8, 1e-6)
#: Speed only: an average begins with panels of so many e-foldings, which are cut at so many of the weightiest spikes.
_CUT_SPACING, _MOST_SPIKES = 3, 12
#: Limit: with more panels a side than this, the deeper grids take more than a second or two.
_COSTLY = 20
#: Tolerances: a standard deviation of so many times the width of the bulk is due to events about as rare as that width
#: is small. The moments then need a grid whose floor is below this part of it.
_HEAVY, _BELOW_THE_RARE = 30, 1e-2
#: Limit: in a valley between two peaks the pdf is right only in absolute terms. A point is in one if the pdf, times
#: the distance from the median, is below this part of the tail beyond.
_VALLEY = 1e-7
#: Tolerance: a law warns if it is asked for a tail, and its last grid is short of its floor by more than this factor.
_NEARLY_THE_FLOOR = 1e3
#: Tolerance: a plot needs five digits, so its integrals may err so many times more than usual.
_FOR_THE_EYE = 1e5
_TOO_SINGULAR = "that much probability lies too near a singular end, or too far out, and the moments may miss more"
_TOO_HARD = "try an earlier or a wider window"


class LevelSetEstimate(Estimate):
    """The law of an endpoint problem in one dimension. Its tails are right in relative terms, down to the floor."""

    floor = FLOORS[-1]

    def __init__(self, problem: EndpointProblem) -> None:
        self.problem, self._grids = problem, Grids(problem)
        self._bulk = bulk = self._grids.bulk
        is_at_an_end = bulk.unresolved > bulk.own_error / 2
        check_error(bulk.own_error, tolerance_of(problem), _TOO_SINGULAR if is_at_an_end else _TOO_HARD)
        self.mass = bulk.mass
        #: The points at which the pdf is not smooth: infinite, or with a jump or a corner.
        places = onto_atoms(self.atoms, np.array([each.s for each in bulk.singularities]), bulk.uncertainty)
        self.singular_points = tuple(sorted({*places.tolist(), *(atom.value for atom in self.atoms)}))
        terms, tilt = problem.terms, problem.density.potential.tilt
        self._is_reciprocal = terms.log_ratio == 1 and terms.first is np.zeros_like and terms.per_turn == tilt
        self.takes_mgf_from_the_theorem = self._is_reciprocal and problem.density.is_exact

    def _levels(self, points: Floats, sides: tuple[bool, bool] = (True, True)) -> tuple[Indices, Mask]:
        """The level of grid for each point, and which points are beyond them all. `sides` are the tails wanted."""
        low, high = self.support()
        is_wanted = (low < points) & (points < high) & np.where(points < self._bulk.rough_cdf.median, *sides)
        return self._grids.levels(lambda grid: is_wanted & ((points < grid.trusted[0]) | (points > grid.trusted[1])))

    @property
    def error(self) -> float:
        """The greatest change in the cdf between the last two grids, with the effect of rounding where it is steep."""
        return self._bulk.error

    @property
    def smooth_error(self) -> float:
        return self._bulk.own_error

    def error_at(self, s: float) -> float:
        if not math.isfinite(s):
            return 0.0 if s == s else s
        (level,), (is_beyond,) = self._levels(points := np.array([s]))
        grid = self._grids[level]
        in_a_tail = grid.floor if is_beyond else grid.tail_tolerance * grid.tails(points).min()
        rounding = math.ulp(1) * (s > self._bulk.rough_cdf.median)
        beside = sum(chance for value, chance in self.atoms if 0 < abs(s - value) < grid.uncertainty(points)[0])
        return float(min(self._bulk.own_error, in_a_tail) + grid.probability_near(points)[0] + beside + rounding)

    def digits_in_the_tail(self, s: float) -> int:
        (level,), (is_beyond,) = self._levels(points := np.array([s]))
        grid = self._grids[level]
        if is_beyond or not (tail := grid.tails(points).min()):
            return 0
        return math.floor(-math.log10(2 * (grid.tail_tolerance + grid.probability_near(points)[0] / tail)))

    def pdf_error_at(self, s: float) -> float:
        pdf = np.exp(self.log_density(s + self._bulk.uncertainty(np.array(s)) * np.array([-1, 0, 1])))
        return max(_PDF_PER_CDF * self._bulk.own_error, _LEAST_PDF_ERROR) / self._bulk.scale + float(np.ptp(pdf))

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        is_small = logs < math.log(self._bulk.least_probability)
        _, is_beyond = self._grids.for_logarithms(logs) if points is None else self._levels(points[is_small])
        if is_beyond.any():
            raise below_the_floor(self._least_probability)
        return logs

    def resolved_density(self, logs: Floats, points: Floats) -> Floats:
        (low, high), rough_cdf, trusted = self.support(), self._bulk.rough_cdf, self._bulk.trusted
        if self._levels(points)[1].any():
            raise below_the_floor(self._least_probability)
        distances = np.maximum(np.abs(points - rough_cdf.median), rough_cdf.scale)
        with np.errstate(divide="ignore"):
            is_in_a_valley = logs < np.log(_VALLEY * rough_cdf.smaller_tail(points) / distances)
        if (
            valleys := points[is_in_a_valley & (max(low, trusted[0]) < points) & (points < min(high, trusted[1]))]
        ).size:
            raise AccuracyError(
                f"at {valleys[0]:.6g}, between two of its peaks, the pdf is past the limit of what this law resolves; "
                "it is right there in absolute terms, but its logarithm would be noise"
            )
        return logs

    @property
    def _least_probability(self) -> float:
        return self._grids.resolving(0).least_probability

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the pdf is infinite, the weightiest first."""
        return tuple(each.s for each in self._bulk.singularities if each.is_infinite)

    @property
    def atoms(self) -> tuple[Atom, ...]:
        return self._bulk.rectangles.atoms

    def support(self) -> Span:
        """Bounds on the possible values. They are known to be finite between walls, and above in an infinite window."""
        if self._bulk.is_whole:
            return self._bulk.rectangles.bounds
        (bottom, top), problem = self._bulk.rectangles.span, self.problem
        is_singular = any(abs(top - s) < _AT_THE_END * (abs(top) + top - bottom) for s in self.singular_points)
        is_bounded = problem.window == math.inf and problem.terms.is_relative_entropy and problem.initial.is_a_point
        return -math.inf, top if is_bounded and is_singular else math.inf

    @property
    def has_costly_tails(self) -> bool:
        """Whether its deeper grids would take seconds to build."""
        return len(self._bulk.rectangles.a.panels) > _COSTLY

    def _spares_the_tails(self, points: Floats) -> bool:
        """Costly tails are not built for a few far points among many in the bulk, beside which they are as nothing."""
        low, high = self._bulk.trusted
        return self.has_costly_tails and bool(((low <= points) & (points <= high)).any())

    def log_density_or_underflow(self, points: Floats) -> Floats:
        return self.log_density(points, not self._spares_the_tails(points))

    def drawn_density(self, points: Floats) -> Floats:
        return self._bulk.rectangles.pdf(points, _FOR_THE_EYE) / self.mass

    def drawn_cdf(self, points: Floats) -> Floats:
        return np.asarray(self._bulk.rectangles.tails(points, _FOR_THE_EYE)[0] / self.mass)

    def log_density(self, points: Floats, is_relative: bool = True) -> Floats:
        """ln of the pdf. Its far tails are right in relative terms if that is asked for, and else in absolute terms."""
        values = -np.abs(points)  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        levels, _ = self._levels(points[finite], (is_relative, is_relative))
        values[finite] = self._grids.evaluated(self._log_pdf, points[finite], levels)
        values[np.isin(points, self.spikes)] = np.inf
        return values

    def logit(self, points: Floats, sides: tuple[bool, bool] = (True, True)) -> Floats:
        """ln(cdf/sf). `sides` says whether the cdf, and whether the sf, must be right in relative terms."""
        values = points.copy()  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        levels, is_beyond = self._levels(points[finite], sides)
        may_fall_short = is_beyond.any() and not self.problem.initial.error
        if may_fall_short and (floor := self._least_probability) > _NEARLY_THE_FLOOR * FLOORS[-1]:
            message = f"this law's tails are resolved only down to {floor:.0e}, and are right in absolute terms beyond"
            warnings.warn(message, stacklevel=2)
        values[finite] = self._grids.evaluated(self._logit, points[finite], levels)
        return values

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self.logit(points, (False, False) if self._spares_the_tails(points) else (not is_upper, is_upper))

    def absolute_logit(self, points: Floats) -> Floats:
        return self.logit(points, (False, False))

    def _log_pdf(self, grid: Grid, points: Floats) -> Floats:
        return _with_a_surrogate(grid.log_pdf, points, self.singular_points, grid.rectangles.span, _LOG_PDF_ERROR)

    def _logit(self, grid: Grid, points: Floats) -> Floats:
        return _with_a_surrogate(grid.logit, points, self.singular_points, grid.rectangles.span, _LOGIT_ERROR)

    def quantiles(self, logits: Floats) -> Floats:
        return self._grids.evaluated(self._quantiles, logits, self._grids.for_logarithms(-np.abs(logits))[0])

    def _quantiles(self, grid: Grid, logits: Floats) -> Floats:
        bulk = self._bulk.rough_cdf.median, self._bulk.scale
        return invert_logit(lambda s: (self._log_pdf(grid, s), self._logit(grid, s)), logits, *bulk, self.support())

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return onto_atoms(self.atoms, self._bulk.rectangles.sample(count, generator), self._bulk.uncertainty)

    def cumulant(self, n: int) -> Number:
        if n > averages.MAX_GRID_ORDER:
            raise AccuracyError(
                f"cumulants past the limit of order {averages.MAX_GRID_ORDER} rest on tails that this law leaves out"
            )
        with precision(64):
            is_heavy = gmpy2.sqrt(self._bulk.cumulants[2]) > _HEAVY * self._bulk.scale
        return (self._grids.resolving(_BELOW_THE_RARE * self._bulk.scale) if is_heavy else self._bulk).cumulants[n]

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals."""
        if self.problem.terms.per_turn:
            raise ParameterError("on a tilted ring the two marginals do not fix the mean, which counts the turns")
        return averages.marginal_mean(self.problem, self._bulk.accuracy.fineness)

    @cached_property
    @np.errstate(divide="ignore")
    def _cgf_at_minus_one(self) -> float:
        return float(np.log(averages.reversed_mass(self.problem, self._bulk.accuracy.fineness) / self.mass))

    @watched()
    def cgf(self, points: Complexes) -> Complexes:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        if (by_reciprocity := (points == -1) & self._is_reciprocal).any():
            values[by_reciprocity] = self._cgf_at_minus_one
        if (others := ~by_reciprocity & ~np.isnan(points)).any():
            values[others] = grid_cgf(self.problem, points[others], self._grids.seconds)
        return values

    @watched()
    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        for level in range(len(FLOORS) - 1):
            grid = self._grids.resolving(FLOORS[level]) if level else self._bulk
            with suppress(AccuracyError):
                return self._quadrature(grid, False).integral(function, bounds, conditional)
        return self._quadrature(self._grids.resolving(0), True).integral(function, bounds, conditional)

    def _quadrature(self, grid: Grid, is_final: bool) -> CdfQuadrature:
        ends, least = np.array(grid.rectangles.span), _LEAST_TAIL * grid.accuracy.floor
        logits = np.arange(math.log(least) - 2 * _CUT_SPACING, 0, _CUT_SPACING)
        cuts = [*grid.rough_cdf.quantiles(np.append(logits, -logits)), *self.spikes[:_MOST_SPIKES]]
        cuts += [*(ends + grid.uncertainty(ends) * [-1, 1])]
        return CdfQuadrature(
            grid.logit, np.unique(cuts), grid.rectangles.atoms, least, _UNRESOLVED_SHARES[is_final], is_final
        )

    @watched()
    def differential_entropy(self) -> float:
        density = self._along_rays()
        if not abs(density.integral(lambda s, _: np.ones_like(s)) - 1) < _LOST_ON_RAYS:
            raise AccuracyError(ALL_BUT_A_STEP)
        return math.log(self._bulk.scale) - density.integral(lambda _, logs: logs)

    def _along_rays(self) -> RayDensity:
        """The density in units of the law's scale, from each singular point to halfway to the next."""
        grid, scale = self._bulk, self._bulk.scale
        origins = self.singular_points or (grid.rough_cdf.median,)

        def log_density(origin: float, side: int, distances: Floats) -> Floats:
            return grid.log_pdf(origin + side * scale * distances) + math.log(scale)

        rays = []
        for k, side, length in reaches(origins):
            nearest, on_the_ray = min(_NEAREST, length / scale / 4), partial(log_density, origins[k], side)
            rays.append(Ray(origins[k], side, scale, nearest, 0.0, length / scale, on_the_ray))
        return RayDensity(rays, _ENTROPY_ERROR, math.log(_LEAST_TAIL * grid.accuracy.floor))


def _with_a_surrogate(function: Function, points: Floats, breaks: Sequence[float], span: Span, error: float) -> Floats:
    """A costly logarithm at finite points. Wherever they are many, a Chebyshev surrogate with this `error` gives it.

    The function is smooth between the breaks, and infinite outside the span.
    """
    points, places = np.unique(points, return_inverse=True)
    if points.size <= _FEWEST_POINTS:
        return np.asarray(function(points)[places])

    def spanned(groups: Panels) -> Panels:
        """From ranges of indices to the intervals of their points."""
        return Panels(points[np.ceil(groups.low).astype(int)], points[np.ceil(groups.high).astype(int) - 1])

    def assess(groups: Panels) -> Assessment:
        logs, is_large = np.full((len(groups), ORDER), np.nan), 2 * groups.half > _FEWEST_POINTS
        logs[is_large] = function(spanned(groups.chosen(is_large)).nodes.ravel()).reshape(-1, ORDER)
        fits = truncation_error(logs) < np.minimum(error * np.exp(np.abs(logs).min(axis=1)), _THIN_TAIL_ERROR)
        return fits, is_large & ~fits, logs

    first, last = np.searchsorted(points, span).astype(float)
    groups, logs = bisect(between(first, last, np.searchsorted(points, breaks)), assess)
    indices, values = np.arange(points.size), np.empty(points.size)
    is_fitted = np.searchsorted(groups.low, indices, "right") > np.searchsorted(groups.high, indices, "right")
    values[is_fitted] = PiecewiseChebyshev.through(spanned(groups), logs)(points[is_fitted])
    values[~is_fitted] = function(points[~is_fitted])
    return np.asarray(values[places])
