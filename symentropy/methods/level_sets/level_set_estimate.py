"""The distribution of entropy production for any force on the line, with no bins."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.methods.estimate import Estimate
from symentropy.methods.level_sets import averages
from symentropy.methods.level_sets.joint import DEPTH, joint_density
from symentropy.methods.level_sets.rectangles import Rectangles
from symentropy.methods.transitions.passages import LinePassage
from symentropy.numerics.expectation import RayDensity
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, tail
from symentropy.numerics.rays import Ray, reaches

#: Two grids must agree on the cdf to this. If they differ by _FAR_APART, finer ones would only take longer to fail.
_TOLERANCE, _FAR_APART = 1e-8, 1e-3
#: The grids that are tried in turn. Each has about 30% more panels a side than the last.
_FINENESS = (1.0, 1.3, 1.7, 2.2)
#: They are compared at these distances from the mean, in standard deviations. They are lopsided, so as to miss it.
_COMPARED_AT = np.sinh(np.linspace(-2.1, 2.2, 20))
#: Two grids may agree better than their integrals are done, so no smaller error is claimed.
_LEAST_ERROR = 1e-12
#: Higher cumulants rest on the tails that the grid leaves out.
_MAX_ORDER = 6
#: Δs itself is uncertain by this part of its standard deviation, which tells next to an infinite density.
_BLUR = 1e-11
#: The pdf's error, in units of 1/std, is within this factor of the cdf's, and is never claimed below the second.
_PDF_PER_CDF, _LEAST_PDF_ERROR = 100, 5e-8
#: The greatest value on the grid is the end of the support if a singular point lies this near it.
_AT_THE_END = 1e-9
#: From so many points in one smooth stretch, a series through a few true values is quicker.
_CROWD = 6 * ORDER
#: The error allowed in such a series for ln pdf and for the logit, in the bulk; and the most, in a thin tail.
_LOG_PDF_ERROR, _LOGIT_ERROR, _THIN_TAIL_ERROR = 1e-8, 2e-10, 1e-5
#: Within so many standard deviations of a singular point, _BLUR shows, and an expectation takes the pdf for a power.
_NEAREST = 1e-7
#: An expectation aims at this relative error, and trusts the pdf down to this, in units of 1/std.
_EXPECTATION_ERROR, _LEAST_PDF = 1e-8, 1e-12


class LevelSetEstimate(Estimate):
    """It is built on finer and finer grids, until two agree on the cdf."""

    floor = 1e-11

    def __init__(self, passage: LinePassage) -> None:
        self.passage = passage
        self._build(_FINENESS[0])
        for fineness in _FINENESS[1:]:
            coarser = self._rectangles
            self._build(fineness)
            self._error = self._gap_from(coarser)
            if not _TOLERANCE <= self._error < _FAR_APART:
                break
        if not self._error < _TOLERANCE:
            raise AccuracyError(
                f"the cdf is uncertain by {self._error:.0e}, past the limit of {_TOLERANCE:g}; try an earlier or a "
                "wider window, or method='stratified'"
            )
        self._singularities = self._rectangles.singularities()

    def _build(self, fineness: float) -> None:
        joint = joint_density(self.passage, DEPTH, fineness)
        self._fineness, self._rectangles = fineness, Rectangles(joint)
        self.mass, self._cumulants = self._rectangles.mass, averages.grid_cumulants(joint, _MAX_ORDER)

    def _gap_from(self, coarser: Rectangles) -> float:
        probes = self.mean() + self.std() * _COMPARED_AT
        gaps = self._rectangles.tails(probes)[0] / self.mass - coarser.tails(probes)[0] / coarser.mass
        lost_mass = abs(self.mass - 1) if self.passage.density.is_exact else 0
        return max(float(np.abs(gaps).max()), lost_mass, _LEAST_ERROR)

    @property
    def error(self) -> float:
        """The greatest change in the cdf between the last two grids. The law is that of the finer."""
        return self._error

    def _blurred(self, s: float) -> Floats:
        blur = _BLUR * self.std()
        return np.array([s - blur, s, s + blur])

    def error_at(self, s: float) -> float:
        cdf = np.exp(-np.logaddexp(0, -self.logit(self._blurred(s))))
        return self.error + float(np.ptp(cdf))

    def pdf_error_at(self, s: float) -> float:
        pdf = np.exp(self.log_density(self._blurred(s)))
        return max(_PDF_PER_CDF * self.error, _LEAST_PDF_ERROR) / self.std() + float(np.ptp(pdf))

    @property
    def singular_points(self) -> tuple[float, ...]:
        """The points at which the pdf is not smooth: infinite, or with a jump or a corner."""
        return tuple(sorted(each.s for each in self._singularities))

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the pdf is infinite, the weightiest first."""
        return tuple(each.s for each in self._singularities if each.is_infinite)

    def support(self) -> Span:
        """Bounds on the possible values. Only an endless window is known to have a finite one."""
        top = float(self._rectangles.highest.max())
        ends_there = self.passage.window == math.inf and any(abs(top - s) < _AT_THE_END for s in self.singular_points)
        return -math.inf, top if ends_there else math.inf

    def log_density(self, points: Floats) -> Floats:
        values = -np.abs(points)  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        values[finite] = self._at_many(self._log_pdf, points[finite], _LOG_PDF_ERROR)
        values[np.isin(points, self.spikes)] = np.inf
        return values

    def logit(self, points: Floats) -> Floats:
        values = points.copy()  # which is right at ±inf and NaN
        finite = np.isfinite(points)
        values[finite] = self._at_many(self._logit, points[finite], _LOGIT_ERROR)
        return values

    @np.errstate(divide="ignore", invalid="ignore")
    def _log_pdf(self, points: Floats) -> Floats:
        return np.asarray(np.log(self._rectangles.pdf(points) / self.mass))

    @np.errstate(divide="ignore", invalid="ignore")
    def _logit(self, points: Floats) -> Floats:
        log_cdf, log_sf = np.log(self._rectangles.tails(points))
        return np.asarray(log_cdf - log_sf)

    def _at_many(self, function: Function, points: Floats, error: float) -> Floats:
        """A logarithm at finite points. Where they crowd, a series stands in for the function."""
        distinct, places = np.unique(points, return_inverse=True)
        with np.errstate(invalid="ignore"):
            values = self._from_series(function, distinct, error)
        missing = np.isnan(values)
        values[missing] = function(distinct[missing])
        return np.asarray(values[places])

    def _from_series(self, function: Function, points: Floats, error: float) -> Floats:
        """At increasing points, which are halved into groups until a series fits each. NaN where too few are left."""
        values = np.full(points.size, np.nan)
        least, greatest = self._rectangles.lowest.min(), self._rectangles.highest.max()
        groups = np.split(np.arange(points.size), np.searchsorted(points, self.singular_points))
        while groups := [group for group in groups if group.size > _CROWD]:
            spans = Panels(points[[group[0] for group in groups]], points[[group[-1] for group in groups]])
            samples = function(spans.nodes.ravel()).reshape(-1, ORDER)
            halves = []
            for group, low, high, sampled in zip(groups, spans.low, spans.high, samples):
                local = 2 * (points[group] - low) / (high - low) - 1
                if _fits(sampled, error):
                    values[group] = chebyshev.chebval(local, sampled @ TRANSFORM)
                elif low < greatest and high > least:
                    halves += [group[local <= 0], group[local > 0]]
            groups = halves
        return values

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._rectangles.sample(count, generator)

    def cumulant(self, n: int) -> Number:
        if n > _MAX_ORDER:
            raise AccuracyError(
                f"cumulants past the limit of order {_MAX_ORDER} rest on tails that this law leaves out"
            )
        return self._cumulants[n]

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals."""
        first, second = (
            averages.marginal_mean(self.passage, tau, self._fineness) for tau in (self.passage.tau1, self.passage.tau2)
        )
        return first - second

    @cached_property
    def _mgf_at_minus_one(self) -> float:
        return averages.reversed_mass(self.passage, self._fineness) / self.mass

    def mgf(self, points: Complexes) -> Complexes:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        if (is_minus_one := points == -1).any():
            values[is_minus_one] = self._mgf_at_minus_one
        if (others := ~is_minus_one & ~np.isnan(points)).any():
            values[others] = averages.grid_mgf(self.passage, points[others])
        return values

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        return self._along_rays().integral(lambda points, _: function(points), bounds, conditional)

    def differential_entropy(self) -> float:
        return math.log(self.std()) - self._along_rays().integral(lambda _, logs: logs)

    def _along_rays(self) -> RayDensity:
        """The density in units of its standard deviation, from each singular point to halfway to the next."""
        origins = self.singular_points or (self.mean(),)
        rays = [self._ray(origins[k], side, length / self.std()) for k, side, length in reaches(origins)]
        return RayDensity(rays, _EXPECTATION_ERROR, math.log(_LEAST_PDF))

    def _ray(self, origin: float, side: int, length: float) -> Ray:
        nearest = min(_NEAREST, length / 4)
        return Ray(origin, side, self.std(), nearest, 0.0, length, partial(self._on_ray, origin, side))

    def _on_ray(self, origin: float, side: int, distances: Floats) -> Floats:
        return self._log_pdf(origin + side * self.std() * distances) + math.log(self.std())


def _fits(logs: Floats, error: float) -> bool:
    """Whether a series resolves a logarithm. In a thin tail that may err by more, though never enough to spoil it."""
    log_allowed = min(math.log(error) + np.abs(logs).min(), math.log(_THIN_TAIL_ERROR))
    return bool(tail(logs) < math.exp(log_allowed))
