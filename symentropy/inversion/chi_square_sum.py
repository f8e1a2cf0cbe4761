"""A generalized chi-square law in float64: its cgf, cumulants and draws in closed form, and the rest by inversion.

The density and the tails are Bromwich integrals, by steepest descent (contour.py), which many points share through a
table. A point that float64 cannot resolve is computed again in MPFR (precise_sum.py).
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.generated.numpy_kernels import chi_square as kernels
from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.inversion import contour
from symentropy.inversion.precise_sum import PreciseSum
from symentropy.inversion.terms import RoundedTerms, Source, rounded_terms
from symentropy.numerics.evaluator import Evaluator
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision, private_mpmath
from symentropy.numerics.tabulation.cell_table import tabulate
from symentropy.progress import counted, watched

if TYPE_CHECKING:
    from symentropy.numerics.expectation import Ray, RayDensity

#: A tolerance: the terms are found in this precision, so that distances from the spike keep all their digits.
_BITS = 192
#: A tolerance: a value from MPFR has this many digits, which fix a double.
_DOUBLE_DIGITS = 17
#: A guess that affects only speed: from this many points on, fitting a table pays.
_MANY = 400
#: A guess that affects only speed: so many points × terms in one pass of the cgf stay in cache.
_BLOCK = 1 << 15
#: A table's tolerance grows as the root of the number of terms, as the contour's rounding does, within these bounds.
_NOISE_OF_A_TERM, _NOISE = 4e-15, (1.5e-14, 1e-13)
#: A tolerance: a cgf that magnifies rounding by more than this would lose its thirteenth digit, and is found in MPFR.
_MAX_SENSITIVITY = 1e3
#: A limit: beyond this size of the cgf, the mgf is out of the range of doubles.
_LOG_RANGE = 750
#: A tolerance: a factor 1 − 2wλ is surely negative, and the mgf infinite, if it is below minus this.
_PAST_A_POLE = 1e-14
#: A limit: from this non-centrality on, a draw measured from the vertex would lose three digits to cancellation.
_FAR_OFF_CENTRE = 1e6
#: Tolerances: the relative error of an expectation, and the probability next to a vertex that a power law stands for.
_EXPECTATION_ERROR, _INNERMOST_MASS = 1e-12, 1e-18
#: A limit: the least distance from a vertex, in standard deviations, at which the contour stays within float64.
_NEAREST = 1e-200
#: A limit: a vertex more standard deviations than this from the bulk has a probability below e⁻¹⁰⁰⁰⁰ next to it.
_WITHIN_REACH = 200


class ChiSquareSum(Evaluator):
    """A generalized chi-square law. With no terms at all it is a point mass."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with precision(_BITS):
            self.exact_terms = source.terms(MPFR)
            self.terms = rounded_terms(self.exact_terms)

    @property
    def is_point(self) -> bool:
        return not self.terms.table.size

    def cumulant(self, n: int) -> Number:
        with precision(_BITS):
            return self.exact_terms.cumulant(n, MPFR)

    @watched()
    def cumulants(self, n: int, bits: int) -> list[Number]:
        with precision(bits):
            terms = self.exact_terms if bits <= _BITS else self.source.terms(MPFR)
            return [terms.cumulant(k, MPFR) for k in counted("cumulants", range(1, n + 1))]

    def support(self) -> Span:
        w, vertex = self.terms.table[0], self.terms.vertex
        return (vertex if (w > 0).all() else -math.inf), (vertex if (w < 0).all() else math.inf)

    @property
    def spikes(self) -> tuple[float, ...]:
        terms, is_two_sided = self.terms, self.support() == (-math.inf, math.inf)
        is_infinite = terms.has_vertex and (terms.power < 1 or (terms.power == 1 and is_two_sided))
        return (terms.vertex,) if is_infinite else ()

    def log_density(self, points: Floats) -> Floats:
        return self._evaluate(points, "logpdf")

    def logit(self, points: Floats) -> Floats:
        return self._evaluate(points, "logit")

    def log_density_and_logit(self, points: Floats) -> tuple[Floats, Floats]:
        if points.size >= _MANY:
            return super().log_density_and_logit(points)
        log_density, logit = contour.invert(self.terms, points, True, self.terms.exponent)
        return log_density - self.terms.log_unit, self._completed(logit, points, "logit")

    def _evaluate(self, points: Floats, name: str) -> Floats:
        if self.is_point:
            beyond = np.sign(points - self.mean())
            reached = beyond == 0 if name == "logpdf" else beyond >= 0
            return np.where(np.isnan(points), np.nan, np.where(reached, np.inf, -np.inf))
        if points.size < _MANY:
            return self._completed(_inverted(self.terms, name, points), points, name)
        values = self._from_tables(points, name)
        missing = np.flatnonzero(np.isnan(values))
        rest, places = np.unique(points[missing], return_inverse=True)
        values[missing] = self._completed(_inverted(self.terms, name, rest), rest, name)[places]
        return values

    def _from_tables(self, points: Floats, name: str) -> Floats:
        """Values from a table about the sharpest centre, then from one about the vertex; NaN where neither serves."""
        sharpest, vertex = self.terms.sharpest_centre, self.terms.quadratic
        values = self._looked_up(sharpest, points, name)
        if sharpest != vertex:
            for spike in self.spikes:  # a table about another centre cannot see it
                values[points == spike] = np.nan
            missing = np.flatnonzero(np.isnan(values))
            if missing.size >= _MANY:
                values[missing] = self._looked_up(vertex, points[missing], name)
        return values

    def _looked_up(self, k: int, points: Floats, name: str) -> Floats:
        high, low = self.terms.unscaled(self.terms.centres[:, k])
        noise = np.clip(_NOISE_OF_A_TERM * math.sqrt(self.terms.quadratic), *_NOISE)
        return tabulate(partial(_inverted, self.terms.from_centre(k), name), points, (high, low), noise)(points)

    def _completed(self, values: Floats, points: Floats, name: str) -> Floats:
        """The values, with the rare one that float64 could not resolve found in higher precision."""
        unresolved = np.isnan(values)
        if np.count_nonzero(unresolved):
            vertex = self.exact_terms.vertex
            for index in counted("hard points", np.flatnonzero(unresolved & ~np.isnan(points))):
                at_vertex = isinstance(vertex, Fraction) and points[index] == float(vertex)
                point = vertex if at_vertex else float(points[index])
                values[index] = PreciseSum(self.source, _DOUBLE_DIGITS).values([name], point)[0]
        return values

    @np.errstate(all="ignore")
    @watched()
    def cgf(self, points: Complexes) -> Complexes:
        """In the strip every 1 − 2wλ has a positive real part, so the principal logarithms are continuous from 0."""
        values = np.empty(points.shape, np.result_type(points, float))
        stride = max(_BLOCK // max(self.terms.table.shape[1], 1), 1)
        for start in counted("blocks of points", range(0, points.size, stride)):
            values[start : start + stride] = self._cgf_block(points[start : start + stride])
        return values

    def _cgf_block(self, points: Complexes) -> Complexes:
        terms = self.terms
        w, df, v = terms.table
        lam = (terms.unscaled(points.real) + 1j * terms.unscaled(points.imag))[:, None]
        anchored = np.abs(w * lam) > 0.5
        parts = np.asarray(np.where(anchored, kernels.anchored_cgf(lam, w, df, v), kernels.centred_cgf(lam, w, df, v)))
        linear = lam[:, 0] * terms.centres[0, anchored.sum(axis=1)]
        diverges = (1 - 2 * w * lam.real < -_PAST_A_POLE).any(axis=1)
        values = np.where(diverges, np.inf, parts.sum(axis=1) + linear)

        near_poles = (df + np.abs(parts)) * np.abs(2 * w * lam / (1 - 2 * w * lam))
        sensitivity = np.abs(linear) + (near_poles + np.abs(parts)).sum(axis=1)
        # The mgf needs a small absolute error of the cgf, but only as far as it is a double.
        allowed = _MAX_SENSITIVITY * np.where(np.abs(values) > _LOG_RANGE, np.abs(values), 1)
        doubtful = ~(sensitivity < allowed) & ~diverges & ~np.isnan(points)
        for index in np.flatnonzero(doubtful & (points.imag == 0)):
            with private_mpmath(_DOUBLE_DIGITS) as mp:  # through the mgf, since a zero of the cgf is slow to confirm
                values[index] = mp.log(PreciseSum(self.source, _DOUBLE_DIGITS).mgf(float(points[index].real)))
        return values if np.iscomplexobj(points) else values.real

    @watched()
    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        terms = self.terms
        w, df, v = terms.table
        with np.errstate(all="ignore"):
            nc = kernels.noncentrality(w, v)
        # From the vertex, a draw keeps its accuracy next to the spike; far off centre it would cancel.
        anchored = int(np.cumprod(nc < _FAR_OFF_CENTRE).sum())
        total = np.zeros(count)
        for j in counted("terms", range(w.size)):
            if j < anchored or (df[j] < 1 and w[j]):
                total += w[j] * generator.noncentral_chisquare(df[j], nc[j], count)
                total -= kernels.offset(w[j], df[j], v[j]) if j >= anchored else 0
            else:
                z = generator.standard_normal(count)
                others = generator.chisquare(df[j] - 1, count) if df[j] > 1 else 0
                total += kernels.draw(z, others, w[j], df[j], v[j])
        return terms.unscaled(total + terms.centres[0, anchored])

    @watched()
    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        return self._along_rays().integral(lambda points, _: function(points), bounds, conditional)

    @watched()
    def differential_entropy(self) -> float:
        return self.terms.log_unit - self._along_rays().integral(lambda _, logs: logs)

    def _along_rays(self) -> RayDensity:
        """The density by distance from its sharpest centre, which doubles resolve better than the points there.

        The vertex is an origin too, if it is near enough for a conditional mean to reach it.
        """
        from symentropy.numerics.expectation import RayDensity, reaches

        terms, places = self.terms, self.terms.centres[0]
        gap = abs(places[terms.sharpest_centre] - places[terms.quadratic])
        has_two = terms.has_vertex and 1 < gap < _WITHIN_REACH
        centres = sorted([terms.sharpest_centre, terms.quadratic][: 1 + has_two], key=places.__getitem__)
        rays = [self._ray(centres[k], side, length) for k, side, length in reaches(places[centres].tolist())]
        return RayDensity(rays, _EXPECTATION_ERROR)

    def _ray(self, centre: int, side: int, length: float) -> Ray:
        from symentropy.numerics.expectation import Ray

        terms = self.terms
        # The probability within a distance of the centre is at most about that distance to this power.
        power = min(terms.table[1, 0] / 2, 1)
        origin = float(terms.unscaled(terms.centres[0, centre]))
        unit = max(float(terms.unscaled(1.0)), math.ulp(0))  # a late window's underflows
        log_density = partial(_on_side, terms.from_centre(centre), side)
        return Ray(origin, side, unit, _NEAREST, _INNERMOST_MASS ** (1 / power), length, log_density)


def _inverted(terms: RoundedTerms, name: str, points: Floats) -> Floats:
    log_density, logit = contour.invert(terms, points, name == "logpdf", terms.exponent)
    return log_density - terms.log_unit if name == "logpdf" else logit


def _on_side(terms: RoundedTerms, side: int, distances: Floats) -> Floats:
    """ln of the density at distances on one side of the origin, in the terms' own units."""
    log_density = contour.invert(terms, side * distances, True)[0]
    if np.isnan(log_density).any():
        raise AccuracyError("float64 cannot resolve this density wherever the expectation depends on it")
    return log_density
