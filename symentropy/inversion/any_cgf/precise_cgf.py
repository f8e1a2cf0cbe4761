"""The distribution that a cgf describes, to any number of digits. The contours are planned in float64."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, to_float
from symentropy.inversion.any_cgf.crossings import CrossingSearch
from symentropy.inversion.any_cgf.hyperbolas import ContourSum
from symentropy.inversion.any_cgf.inverted_cgf import InvertedCgf
from symentropy.inversion.precise_contour import Logarithms
from symentropy.inversion.precise_quantiles import Outline
from symentropy.inversion.precise_values import PreciseValues
from symentropy.numerics.multiprecision.agreement import Provisional, settle
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, bits_for, constant, private_mpmath, to_mpmath
from symentropy.numerics.stacked.number_types import NUMBER_TYPES, SoftwareFloats

#: These cover the long steps of a driven cgf, the sum along a contour, and what cancels in a long window.
_GUARD_BITS = 44
#: Bits that are lost beyond those are made up so many at a time, so that many values share one precision.
_BITS_A_GRAIN = 24
#: With its extra digits, these give each attempt more nodes in time than the last, and so a different error.
_BITS_AN_ATTEMPT = 4
#: The most extra digits: each attempt takes seconds.
_CAP = 50
#: Every other attempt takes a hyperbola that is narrower by this factor.
_NARROWER = 0.85
#: A cumulant within so many roundings of zero may be zero.
_ROUNDINGS = 1 << 20


class PreciseCgf(PreciseValues):
    """A value stands when two contours, in two precisions, agree on it."""

    cap = _CAP

    def __init__(self, rough: InvertedCgf, digits: int) -> None:
        super().__init__(digits)
        self._rough, self._known = rough, rough.known

    def _numbers(self, digits: int, attempt: int, lost: float = 0) -> SoftwareFloats:
        cancelled = NUMBER_TYPES[self._known.survey.rung].bits - NUMBER_TYPES[0].bits
        extra = int(lost // _BITS_A_GRAIN) * _BITS_A_GRAIN + attempt * _BITS_AN_ATTEMPT
        return SoftwareFloats(bits_for(digits) + _GUARD_BITS + cancelled + extra)

    def logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        known, rounded = self._known, np.array([to_float(point)])
        side = 1 if rounded[0] >= known.survey.centre else -1
        if self._is_outside(point, side, digits):
            return Logarithms(mpfr("-inf"), mpfr("-inf"), side)
        search = CrossingSearch(known, rounded, side, may_underflow=False)
        known.run_together([search.task()])
        crossing = next(search.crossings(), None)
        if crossing is None:
            raise AccuracyError("a reference value of this law is past the limit of exp(-1e14)")
        numbers = self._numbers(digits, attempt, math.log2(1 + abs(crossing.lam * rounded[0])))
        crossing = crossing._replace(reach=crossing.reach * _NARROWER ** (attempt % 2))
        contour = ContourSum(known, crossing, np.array([point], object), 10.0**-digits, numbers)
        known.run_together([contour.task()])
        log_density, log_tail = contour.logarithms[:, 0]
        return Logarithms(log_density, log_tail, side)

    def _is_outside(self, point: Exact, side: int, digits: int) -> bool:
        end = self._known.support[side > 0]
        if abs(point) == math.inf or not math.isfinite(end):
            return abs(point) == math.inf
        if not math.isclose(to_float(point), end):
            return side * point > side * end
        exact_end = self._known.cgf.support(self._numbers(digits, 0))[side > 0]
        return bool(point >= exact_end if side > 0 else point <= exact_end)

    def outline(self, p: Fraction) -> Outline:
        logit = gmpy2.log(mpfr(p)) - gmpy2.log(mpfr(1 - p))
        guess = self._rough.quantiles(np.array([float(logit)]).clip(-700, 700))[0]
        low, high = map(mpfr, self._known.support)
        return Outline(mpfr(guess), mpfr(self._known.survey.unit), low, high, is_close=True)

    def support(self) -> tuple[Digits, Digits]:
        return self._end(0), self._end(1)

    def _end(self, index: int) -> Digits:
        if not math.isfinite(end := self._known.support[index]):
            return constant(end, self.digits)
        return self._settled("the support", lambda numbers: self._known.cgf.support(numbers)[index])

    def cumulant(self, n: int) -> Digits:
        def cumulant(numbers: SoftwareFloats) -> Number:
            value, rounding = self._rough.circles.coefficient(n, numbers)
            return value if abs(value) > _ROUNDINGS * rounding else None

        return self._settled("the cumulant", cumulant, lost=2 * n)

    def std(self) -> Digits:
        return self._settled(
            "the variance", lambda numbers: gmpy2.sqrt(self._rough.circles.coefficient(2, numbers)[0]), 4
        )

    def mgf(self, lam: Exact) -> Digits:
        rounded = np.array([to_float(lam)])
        if not (np.isfinite(rounded[0]) and self._known.converges(rounded * (1 - 1e-12))[0]):
            return constant(self._rough.mgf(rounded)[0], self.digits)

        def mgf(numbers: SoftwareFloats) -> Number:
            (value,) = self._known.cgf.values(np.array([mpc(mpfr(lam))]), numbers)
            return gmpy2.exp(value.real) if abs(value.imag) < math.pi / 4 else mpfr("inf")

        return self._settled("the mgf", mgf)

    def _settled(self, what: str, formula: Callable[[SoftwareFloats], Number], lost: float = 0) -> Digits:
        """The formula gives None for what may be zero."""

        def evaluate(working: int, attempt: int) -> Number:
            numbers = self._numbers(working, attempt, lost)
            with numbers.scope(), private_mpmath(working) as mp:
                value = formula(numbers)
                return Provisional(mp.zero) if value is None else to_mpmath(value, mp)

        return settle(evaluate, self.digits, what, self.cap)
