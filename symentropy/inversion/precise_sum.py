"""A generalized chi-square law to any number of digits.

Its cgf and its cumulants are closed forms in its terms. Its density and its tails are Bromwich integrals, by steepest
descent and Gauss–Legendre quadrature (precise_contour.py).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import gmpy2
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import invert_precisely
from symentropy.inversion.precise_values import Bracket, Logarithms, PreciseValues
from symentropy.inversion.terms import Source, Terms
from symentropy.numerics.multiprecision.agreement import CLOSED_FORM_CAP, Provisional, settle
from symentropy.numerics.multiprecision.arithmetic import MPFR, Digits, Number, bits_for, precision


class PreciseSum(PreciseValues):
    """The many-digit values of a sum of chi-square terms. With no terms at all the law is a point mass."""

    def __init__(self, source: Source, digits: int) -> None:
        super().__init__(digits)
        self._source = source

    def spike(self) -> Digits:
        """Δs*, at which the density is least smooth."""
        return settle(partial(self._closed_form, lambda terms: terms.spike), self.digits, "the spike", CLOSED_FORM_CAP)

    def _logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        return invert_precisely(self._source, point, digits, attempt, *wanted)

    def _end(self, index: int, digits: int, attempt: int) -> Number:
        return self._closed_form(lambda terms: terms.support()[index], digits, attempt)

    def _cumulant(self, n: int, digits: int, attempt: int) -> Number:
        return self._closed_form(lambda terms: terms.cumulant(n, MPFR), digits, attempt)

    def _closed_form(self, formula: Callable[[Terms], Number], digits: int, attempt: int) -> Number:
        with precision(bits_for(digits)):
            terms = self._source.terms(MPFR)
            value = formula(terms)
        return Provisional(0) if value == 0 and terms.terms and not isinstance(value, Fraction) else value

    def _cgf(self, lam: Exact, digits: int, attempt: int) -> tuple[Number, Number]:
        with precision(bits_for(digits)):
            terms, point, noise = self._source.terms(MPFR), mpfr(lam), mpfr(2) ** (12 - MPFR.prec)
            nearest = min((1 - 2 * term.w * point for term in terms.terms), default=1)
            if nearest <= noise:
                return (math.inf if nearest < -noise else Provisional(math.inf)), 0
            parts = [point * terms.mean, *(kernels.centred_cgf(point, *term, MPFR) for term in terms.terms)]
            return gmpy2.fsum(parts), noise * max(map(abs, parts)) / min(nearest, 1)

    def _bracket(self, p: Fraction) -> Bracket:
        terms = self._source.terms(MPFR)
        low, high = map(mpfr, terms.support())
        return Bracket(terms.mean, gmpy2.sqrt(terms.cumulant(2, MPFR)), low, high, is_close=False)

    def _inner_quantile(self, level: Fraction) -> Digits:
        is_the_mean = not self._holds(lambda terms: terms.terms) or (level == 0.5 and self._is_symmetric())
        return self.cumulant(1) if is_the_mean else super()._inner_quantile(level)

    def _is_centre_of_symmetry(self, point: Exact) -> bool:
        return self._holds(lambda terms: terms.terms and point == terms.vertex) and self._is_symmetric()

    def _is_symmetric(self) -> bool:
        return self._holds(Terms.is_symmetric) and self._holds(Terms.is_symmetric, CLOSED_FORM_CAP)

    def _holds(self, condition: Callable[[Terms], object], digits: int = 30) -> bool:
        with precision(bits_for(digits)):
            return bool(condition(self._source.terms(MPFR)))
