"""A generalized chi-square law to any number of digits.

Its cgf and its cumulants are closed forms in its terms. Its density and its tails are Bromwich integrals, by steepest
descent and Gauss–Legendre quadrature (precise_contour.py).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import gmpy2
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import invert_precisely
from symentropy.inversion.precise_values import Bracket, Logarithms, PreciseValues
from symentropy.inversion.terms import Source, Terms
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.agreement import CLOSED_FORM_CAP, Provisional, beyond_rounding, settle
from symentropy.numerics.multiprecision.arithmetic import MPFR, Digits, Number, bits_for, constant, precision

#: A tolerance: the last so many bits of a closed form may be rounding.
_NOISY_BITS = 12


class PreciseSum(PreciseValues):
    """The many-digit values of a sum of chi-square terms. With no terms at all the law is a point mass."""

    may_repeat_errors = True

    def __init__(self, source: Source, digits: int) -> None:
        super().__init__(digits)
        self._source = source

    @cached_property
    def _zeros(self) -> KnownZeros:
        return self._source.zeros

    def spike(self) -> Digits:
        """Δs*, at which the density is least smooth."""
        if self._zeros.has_spike_at_zero:
            return constant(0.0, self.digits)
        return settle(partial(self._place, lambda terms: terms.spike), self.digits, "the spike", CLOSED_FORM_CAP)

    def _logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        return invert_precisely(self._source, point, digits, attempt, *wanted)

    def _end(self, index: int, digits: int, attempt: int) -> Number:
        return self._place(lambda terms: terms.support()[index], digits, attempt)

    def _place(self, formula: Callable[[Terms], Number], digits: int, attempt: int) -> Number:
        """A value of S that the terms hold. A source gives zero for one that is lost in its rounding."""
        with precision(bits_for(digits)):
            terms = self._source.terms(MPFR)
            value = formula(terms)
            if value != 0 or not terms.terms or isinstance(value, Fraction):
                return value
            return Provisional(0, _noise(terms) * gmpy2.sqrt(terms.cumulant(2, MPFR)))

    def _cumulant(self, n: int, digits: int, attempt: int) -> Number:
        if n == 1:
            return self._place(lambda terms: terms.mean, digits, attempt)
        with precision(bits_for(digits)):
            terms = self._source.terms(MPFR)
            shares = terms.shares(n, MPFR)
            size = gmpy2.fsum([*map(abs, shares)]) or gmpy2.sqrt(terms.cumulant(2, MPFR)) ** n
            return beyond_rounding(gmpy2.fsum(shares), _noise(terms) * size, self.digits)

    def _cgf(self, lam: Exact, digits: int, attempt: int) -> tuple[Number, Number]:
        with precision(bits_for(digits)):
            terms, point = self._source.terms(MPFR), mpfr(lam)
            nearest, noise = min((1 - 2 * term.w * point for term in terms.terms), default=1), _noise(terms)
            if nearest <= noise:
                return (math.inf if nearest < -noise else Provisional(math.inf)), 0
            parts = [point * terms.mean, *(kernels.centred_cgf(point, *term, MPFR) for term in terms.terms)]
            return gmpy2.fsum(parts), noise * max(map(abs, parts)) / min(nearest, 1)

    def _bracket(self, p: Fraction) -> Bracket:
        terms = self._source.terms(MPFR)
        low, high = map(mpfr, terms.support())
        return Bracket(terms.mean, gmpy2.sqrt(terms.cumulant(2, MPFR)), low, high, is_close=False)

    def _inner_quantile(self, level: Fraction) -> Digits:
        with precision(bits_for(self.digits)):
            is_a_point = not self._source.terms(MPFR).terms
        return self.cumulant(1) if is_a_point else super()._inner_quantile(level)


def _noise(terms: Terms) -> Number:
    """The relative error of a closed form in these terms, at the current precision."""
    return max(mpfr(2) ** (_NOISY_BITS - MPFR.prec), mpfr(terms.error))
