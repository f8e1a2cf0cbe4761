"""The distribution of a sum of chi-square terms, to any number of digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import gmpy2
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import Logarithms, invert_precisely
from symentropy.inversion.precise_quantiles import Outline
from symentropy.inversion.precise_values import PreciseValues
from symentropy.inversion.terms import Source, Terms
from symentropy.numerics.multiprecision.agreement import CLOSED_FORM_CAP, Provisional, settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    constant,
    precision,
    private_mpmath,
    to_mpmath,
)


class PreciseSum(PreciseValues):
    """With no terms at all it is a point mass."""

    def __init__(self, source: Source, digits: int) -> None:
        super().__init__(digits)
        self._source = source

    def logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        terms = self._terms()
        if not terms.terms:
            return _point_mass(terms.vertex, point)
        return invert_precisely(self._source, point, digits, attempt, *wanted)

    def is_centre_of_symmetry(self, point: Exact) -> bool:
        terms = self._terms()
        return bool(terms.terms and point == terms.vertex and self._is_symmetric())

    def outline(self, p: Fraction) -> Outline:
        terms = self._source.terms(MPFR)
        low, high = map(mpfr, terms.support())
        return Outline(terms.mean, gmpy2.sqrt(terms.cumulant(2, MPFR)), low, high, is_close=False)

    def inner_quantile(self, level: Fraction) -> Digits:
        if not self._terms().terms:
            return self.support()[0]
        if level == Fraction(1, 2) and self._is_symmetric():
            return self.cumulant(1)
        return super().inner_quantile(level)

    def _terms(self, digits: int = 30) -> Terms:
        with precision(bits_for(digits)):
            return self._source.terms(MPFR)

    def _is_symmetric(self) -> bool:
        for digits in (30, CLOSED_FORM_CAP):
            with precision(bits_for(digits)):
                if not self._source.terms(MPFR).is_symmetric():
                    return False
        return True

    def _closed_form(self, what: str, formula: Callable[[Terms, Any], Number]) -> Digits:
        def evaluate(working: int, _: int) -> Number:
            with precision(bits_for(working)), private_mpmath(working) as mp:
                terms = self._source.terms(MPFR)
                value = formula(terms, mp)
                if isinstance(value, Provisional):
                    return value
                doubtful = value == 0 and terms.terms and not isinstance(value, Fraction)
                return Provisional(mp.zero) if doubtful else to_mpmath(value, mp)

        return settle(evaluate, self.digits, what, CLOSED_FORM_CAP)

    def spike(self) -> Digits:
        """Δs*."""
        return self._closed_form("the spike", lambda terms, _: terms.spike)

    def support(self) -> tuple[Digits, Digits]:
        low = self._closed_form("the support", lambda terms, _: terms.support()[0])
        return low, self._closed_form("the support", lambda terms, _: terms.support()[1])

    def cumulant(self, n: int) -> Digits:
        return self._closed_form("the cumulant", lambda terms, _: terms.cumulant(n, MPFR))

    def std(self) -> Digits:
        return self._closed_form("the variance", lambda terms, _: gmpy2.sqrt(terms.cumulant(2, MPFR)))

    def mgf(self, lam: Exact) -> Digits:
        if lam != lam:
            return constant(lam, self.digits)
        return self._closed_form("the mgf", lambda terms, mp: _mgf(terms, lam, mp))


def _point_mass(place: Number, s: Exact) -> Logarithms:
    return Logarithms(mpfr("inf" if s == place else "-inf"), mpfr("-inf"), 1 if s >= place else -1)


def _mgf(terms: Terms, point: Exact, mp: Any) -> Number:
    lam = mpfr(point)
    if abs(point) == math.inf:
        end = terms.support()[point > 0]
        return mp.inf if end * point > 0 else Fraction(int(not terms.terms and end == 0))
    nearest = min((1 - 2 * term.w * lam for term in terms.terms), default=1)
    if nearest <= mpfr(2) ** (12 - MPFR.prec):
        return mp.inf if nearest < -(mpfr(2) ** (12 - MPFR.prec)) else Provisional(mp.inf)
    parts = [lam * terms.mean]
    for term in terms.terms:
        parts.append(kernels.centred_cgf(lam, *term, MPFR))
    if max(map(MPFR.mag, parts)) > MPFR.prec - 8:  # the sum may be all rounding, and yet repeat
        return mp.nan
    return mp.exp(to_mpmath(gmpy2.fsum(parts), mp))
