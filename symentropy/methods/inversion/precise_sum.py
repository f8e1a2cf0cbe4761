"""A Gaussian law to any number of digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.methods.inversion.precise_contour import Inversion, invert
from symentropy.methods.inversion.precise_quantiles import quantile
from symentropy.methods.quadratic_forms.terms import Source, Terms
from symentropy.numerics.multiprecision.agreement import CLOSED_FORM_CAP, Provisional, settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    precision,
    private_mpmath,
    to_mpmath,
)

if TYPE_CHECKING:
    from symentropy.methods.cross_checks.precise_routes import Route
    from symentropy.methods.inversion.certify import Enclosure

#: What one contour gives.
INVERTED = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit")


def each_exact(name: str, given: object, evaluate: Callable[[Exact], Any]) -> Any:
    """A function of one exact point, applied to a point or to an array of them."""
    entries = np.array(given, dtype=object)
    values = np.empty(entries.shape, dtype=object)
    for index, entry in np.ndenumerate(entries):
        values[index] = evaluate(inputs.exact(name, entry))
    return values[()]


def constant(value: Exact, digits: int) -> Digits:
    """An exactly known result."""
    with private_mpmath(digits + 10) as mp:
        return Digits(to_mpmath(value, mp), digits)


class ReferenceLaw:
    """The methods of a law, each right to `digits` significant digits, within one unit of the last.

    A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its
    binary value. Results are mpmath numbers, or object arrays of them.
    """

    def __init__(self, source: Source, digits: int) -> None:
        self.digits = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
        self._source = source

    def __repr__(self) -> str:
        return f"<reference law, to {self.digits} digits>"

    def pdf(self, s: object) -> Any:
        """The density."""
        return self._at("pdf", s)

    def logpdf(self, s: object) -> Any:
        """ln of the density."""
        return self._at("logpdf", s)

    def cdf(self, s: object) -> Any:
        """P(S ≤ s)."""
        return self._at("cdf", s)

    def logcdf(self, s: object) -> Any:
        """ln P(S ≤ s)."""
        return self._at("logcdf", s)

    def sf(self, s: object) -> Any:
        """P(S > s)."""
        return self._at("sf", s)

    def logsf(self, s: object) -> Any:
        """ln P(S > s)."""
        return self._at("logsf", s)

    def logit(self, s: object) -> Any:
        """ln(cdf / sf)."""
        return self._at("logit", s)

    def _at(self, quantity: str, s: object) -> Any:
        return each_exact("s", s, lambda point: self.values([quantity], point)[0])

    def values(self, quantities: list[str] | str, s: object) -> list[Digits]:
        """Several of pdf, cdf, sf, their logs and the logit at one point, for the cost of one."""
        point = inputs.exact("s", s)
        quantities = [quantities] if isinstance(quantities, str) else quantities
        for quantity in quantities:
            inputs.choice("quantity", quantity, INVERTED)
        if point != point:
            return [constant(math.nan, self.digits) for _ in quantities]
        terms, known = self._terms(), dict[tuple[int, int], Inversion]()
        wanted = any("pdf" in name for name in quantities), not all("pdf" in name for name in quantities)

        def evaluate(quantity: str, working: int, attempt: int) -> Number:
            if not terms.terms:
                return _finish(_point_mass(terms.vertex, point), quantity, working)
            if (working, attempt) not in known:
                known[working, attempt] = invert(self._source, point, working, attempt, *wanted)
            return _finish(known[working, attempt], quantity, working)

        def settled(quantity: str) -> Digits:
            if quantity == "logit" and terms.terms and point == terms.vertex and self._is_symmetric():
                return constant(0.0, self.digits)
            return settle(lambda *level: evaluate(quantity, *level), self.digits, f"the {quantity}")

        return [settled(quantity) for quantity in quantities]

    def ppf(self, p: object) -> Any:
        """The point at which the cdf is p."""
        return each_exact("p", p, lambda level: self._quantile(level, upper=False))

    def isf(self, p: object) -> Any:
        """The point at which the sf is p."""
        return each_exact("p", p, lambda level: self._quantile(level, upper=True))

    def median(self) -> Digits:
        """The point with half of the probability on each side."""
        return self._quantile(0.5, upper=False)

    def interval(self, confidence: object) -> tuple[Any, Any]:
        """The interval that holds this probability, and leaves equal tails."""

        def tail(level: Exact) -> Exact:
            if not 0 <= level <= 1:
                raise ParameterError(f"confidence must lie in [0, 1], not {inputs.brief(level)}")
            return (1 - Fraction(level)) / 2

        tails = each_exact("confidence", confidence, tail)
        return self.ppf(tails), self.isf(tails)

    def _quantile(self, p: Exact, upper: bool) -> Digits:
        if p != p:
            return constant(p, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {inputs.brief(p)}")
        level = 1 - Fraction(p) if upper else Fraction(p)
        if level in (0, 1) or not self._terms().terms:
            return self.support()[level == 1]
        if level == Fraction(1, 2) and self._is_symmetric():
            return self.mean()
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

    @property
    def spike(self) -> Digits:
        """Δs*."""
        return self._closed_form("the spike", lambda terms, _: terms.spike)

    def support(self) -> tuple[Digits, Digits]:
        """The least and the greatest possible value."""
        low = self._closed_form("the support", lambda terms, _: terms.support()[0])
        return low, self._closed_form("the support", lambda terms, _: terms.support()[1])

    def cumulant(self, n: object) -> Digits:
        """The n-th cumulant."""
        order = inputs.whole("n", n, 1, inputs.MAX_CUMULANT)
        return self._closed_form("the cumulant", lambda terms, _: terms.cumulant(order, MPFR))

    def mean(self) -> Digits:
        """The expected value."""
        return self.cumulant(1)

    def var(self) -> Digits:
        """The variance."""
        return self.cumulant(2)

    def std(self) -> Digits:
        """The standard deviation."""
        return self._closed_form("the variance", lambda terms, _: gmpy2.sqrt(terms.cumulant(2, MPFR)))

    def mgf(self, lam: object) -> Any:
        """E exp(λS) for real λ. It is inf where the expectation diverges."""

        def at(point: Exact) -> Digits:
            if point != point:
                return constant(point, self.digits)
            return self._closed_form("the mgf", lambda terms, mp: _mgf(terms, point, mp))

        return each_exact("lam", lam, at)

    def cross_check(self, s: object, quantity: str = "pdf") -> list[Route]:
        """The same value by every route that applies, with the digits on which each agrees with the contour."""
        from symentropy.methods.cross_checks.precise_routes import compare_routes

        point = inputs.exact("s", s)
        return compare_routes(self._source, quantity, point, self.values([quantity], point)[0])

    def integrated_back(self) -> dict[str, tuple[float, float]]:
        """The mass, the mean and M(−1), each as (integral of the density, closed form), in float64."""
        from symentropy.methods.cross_checks.integrated_back import integrated_back

        return integrated_back(self._source, float(self.mgf(-1)))

    def certify(self, s: object, quantity: str = "pdf") -> Enclosure:
        """A rigorous enclosure of the pdf, cdf or sf, narrower than a unit of the last digit. Needs python-flint."""
        from symentropy.methods.inversion.certify import enclose

        quantity = inputs.choice("a certified quantity", quantity, ("pdf", "cdf", "sf"))
        return enclose(self._source, quantity, inputs.exact("s", s), self.digits)


def _point_mass(place: Number, s: Exact) -> Inversion:
    return Inversion(mpfr("inf" if s == place else "-inf"), mpfr("-inf"), 1 if s >= place else -1)


def _finish(result: Inversion, quantity: str, working: int) -> Number:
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
