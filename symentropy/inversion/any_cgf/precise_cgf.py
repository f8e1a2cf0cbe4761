"""The law that a cgf describes, to any number of digits, by the Bromwich integral on hyperbolic contours.

The contours are planned in float64, and the trapezoid rule along them (hyperbolas.py) is summed in MPFR.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, to_float
from symentropy.inversion.any_cgf.hyperbolas import ContourSum, CrossingSearch
from symentropy.inversion.any_cgf.inverted_cgf import InvertedCgf
from symentropy.inversion.precise_values import Bracket, Logarithms, PreciseValues
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.agreement import Provisional, beyond_rounding
from symentropy.numerics.multiprecision.arithmetic import Number, bits_for
from symentropy.numerics.stacked.number_types import NUMBER_TYPES, SoftwareFloats
from symentropy.progress import forecast

#: A guess, which `settle` checks: these cover the long steps of a driven cgf, the sum, and a long window.
_GUARD_BITS = 44
#: A guess that affects only speed: further bits are added so many at a time, so that many values share one precision.
_BITS_A_GRAIN = 24
#: Guesses that make attempts err differently: more bits, and so more nodes in time; and every other hyperbola narrower.
_BITS_AN_ATTEMPT, _NARROWER = 4, 0.85
#: A tolerance: a cumulant within so many roundings of zero may be zero.
_ROUNDINGS = 1 << 20
#: A guess: within this over the spread, the cgf would cancel most of the guard bits, and comes from Cauchy's integral.
_NEAR_ZERO = 2.0**-16
#: A guess for forecasts: the nodes of a contour, for each digit.
_VALUES_A_DIGIT = 8


class PreciseCgf(PreciseValues):
    """The many-digit values of a law with a cgf. One stands when two contours, in two precisions, agree on it."""

    cap = closed_form_cap = 50  # each attempt takes seconds

    def __init__(self, rough: InvertedCgf, digits: int) -> None:
        super().__init__(digits)
        self._rough, self._known = rough, rough.known

    @cached_property
    def _zeros(self) -> KnownZeros:
        return self._known.cgf.zeros

    def _numbers(self, digits: int, attempt: int, lost: float = 0) -> SoftwareFloats:
        cancelled = NUMBER_TYPES[self._known.scale.level].bits - NUMBER_TYPES[0].bits
        extra = int(lost // _BITS_A_GRAIN) * _BITS_A_GRAIN + attempt * _BITS_AN_ATTEMPT
        return SoftwareFloats(bits_for(digits) + _GUARD_BITS + cancelled + extra)

    def _logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        known, rounded = self._known, np.array([to_float(point)])
        side = 1 if rounded[0] >= known.scale.centre else -1
        if self._is_outside(point, side, digits):
            return Logarithms(mpfr("-inf"), mpfr("-inf"), side)
        search = CrossingSearch(known, rounded, side, may_underflow=False)
        known.run_together([search.task()])
        crossing = next(search.crossings(), None)
        if crossing is None:
            raise AccuracyError("a reference value of this law is past the limit of exp(-1e14)")
        numbers = self._numbers(digits, attempt, math.log2(1 + abs(crossing.lam * rounded[0])))
        seconds = known.cgf.seconds(_VALUES_A_DIGIT * digits, numbers, True)
        forecast(f"a value to {self.digits} digits", seconds if attempt else 2 * seconds)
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
        exact_end = self._end(side > 0, digits, 0)
        return bool(point >= exact_end if side > 0 else point <= exact_end)

    def _bracket(self, p: Fraction) -> Bracket:
        logit = gmpy2.log(mpfr(p)) - gmpy2.log(mpfr(1 - p))
        guess = self._rough.quantiles(np.array([float(logit)]).clip(-700, 700))[0]
        low, high = map(mpfr, self._known.support)
        return Bracket(mpfr(guess), mpfr(self._known.scale.unit), low, high, is_close=True)

    def _end(self, index: int, digits: int, attempt: int) -> Number:
        end = self._known.support[index]
        return self._known.cgf.support(self._numbers(digits, attempt))[index] if math.isfinite(end) else end

    def _cumulant(self, n: int, digits: int, attempt: int) -> Number:
        value, rounding = self._rough.circles.coefficient(n, self._numbers(digits, attempt, lost=2 * n))
        return beyond_rounding(value, _ROUNDINGS * rounding, 0)

    def _cgf(self, lam: Exact, digits: int, attempt: int) -> tuple[Number, Number]:
        rounded, numbers = np.array([to_float(lam)]), self._numbers(digits, attempt)
        if not (np.isfinite(rounded[0]) and self._known.converges(rounded * (1 - 1e-12))[0]):
            return float(self._rough.cgf(rounded)[0]), 0
        forecast("the mgf", (1 if attempt else 2) * self._known.cgf.seconds(1, numbers, False))
        with numbers.scope():
            point, size = np.array([mpc(mpfr(lam))]), abs(mpfr(lam)) * self._known.scale.unit
            if size < _NEAR_ZERO:
                mean = self._cumulant(1, digits, attempt)
                (value,) = self._rough.circles.near_zero(point, 0 if isinstance(mean, Provisional) else mean, numbers)
            else:
                (value,) = self._known.cgf.values(point, numbers)
            return (value.real if abs(value.imag) < math.pi / 4 else math.inf), min(size, 1) ** 2 / 10**digits
