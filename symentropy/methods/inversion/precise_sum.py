"""The distribution of a sum of chi-square terms, to any number of digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import gmpy2
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.methods.inversion.precise_contour import Logarithms, invert_precisely
from symentropy.methods.inversion.precise_quantiles import quantile
from symentropy.methods.quadratic_forms.terms import Source, Terms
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

#: What one contour gives.
INVERTED = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit")


class PreciseSum:
    """Each value is at one exact point, and right to `digits` significant digits, within one unit of the last."""

    def __init__(self, source: Source, digits: int) -> None:
        self._source, self.digits = source, digits

    def values(self, quantities: Sequence[str], point: Exact) -> list[Digits]:
        """Several of INVERTED, for the cost of one."""
        if point != point:
            return [constant(math.nan, self.digits) for _ in quantities]
        terms, known = self._terms(), dict[tuple[int, int], Logarithms]()
        wanted = any("pdf" in name for name in quantities), not all("pdf" in name for name in quantities)

        def evaluate(quantity: str, working: int, attempt: int) -> Number:
            if not terms.terms:
                return _finish(_point_mass(terms.vertex, point), quantity, working)
            if (working, attempt) not in known:
                known[working, attempt] = invert_precisely(self._source, point, working, attempt, *wanted)
            return _finish(known[working, attempt], quantity, working)

        def settled(quantity: str) -> Digits:
            if quantity == "logit" and terms.terms and point == terms.vertex and self._is_symmetric():
                return constant(0.0, self.digits)
            return settle(lambda *level: evaluate(quantity, *level), self.digits, f"the {quantity}")

        return [settled(quantity) for quantity in quantities]

    def quantile(self, p: Exact, upper: bool) -> Digits:
        """The point at which the cdf is p; or the sf, if `upper`."""
        if p != p:
            return constant(p, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {inputs.brief(p)}")
        level = 1 - Fraction(p) if upper else Fraction(p)
        if level in (0, 1) or not self._terms().terms:
            return self.support()[level == 1]
        if level == Fraction(1, 2) and self._is_symmetric():
            return self.cumulant(1)
        guess = None

        def evaluate(working: int, attempt: int) -> Number:
            nonlocal guess
            guess = quantile(self._source, level, working + 4, attempt, guess)
            with private_mpmath(working) as mp:
                return to_mpmath(guess, mp)

        return settle(evaluate, self.digits, "the quantile")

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
        """The least and the greatest possible value."""
        low = self._closed_form("the support", lambda terms, _: terms.support()[0])
        return low, self._closed_form("the support", lambda terms, _: terms.support()[1])

    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant."""
        return self._closed_form("the cumulant", lambda terms, _: terms.cumulant(n, MPFR))

    def std(self) -> Digits:
        """The standard deviation."""
        return self._closed_form("the variance", lambda terms, _: gmpy2.sqrt(terms.cumulant(2, MPFR)))

    def mgf(self, lam: Exact) -> Digits:
        """E exp(λS). It is inf where the expectation diverges."""
        if lam != lam:
            return constant(lam, self.digits)
        return self._closed_form("the mgf", lambda terms, mp: _mgf(terms, lam, mp))


def _point_mass(place: Number, s: Exact) -> Logarithms:
    return Logarithms(mpfr("inf" if s == place else "-inf"), mpfr("-inf"), 1 if s >= place else -1)


def _finish(result: Logarithms, quantity: str, working: int) -> Number:
    """The quantity from the two logarithms, in mpmath, whose exponents have no bound."""
    with private_mpmath(working + 5) as mp:
        if "pdf" in quantity:
            logarithm = to_mpmath(result.log_density, mp)
        else:
            logarithm = log_tail = to_mpmath(result.log_tail, mp)
            if not log_tail < 0:
                return mp.nan
            log_rest = mp.log1p(-mp.exp(log_tail))
            if quantity == "logit":
                return result.side * (log_rest - log_tail)
            if ("cdf" in quantity) == (result.side > 0):
                logarithm = log_rest
        return logarithm if quantity.startswith("log") else mp.exp(logarithm)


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
