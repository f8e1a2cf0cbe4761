"""What the many-digit inversions share: a law's functions from ln of its density and of a tail, and from its cgf.

A value stands when two runs, in different precisions and along different contours, agree on it. Quantiles come from
Newton's method on the logit, in a bracket; it converges quadratically, so the digits of each step rise to match.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.agreement import (
    CLOSED_FORM_CAP,
    QUADRATURE_CAP,
    Provisional,
    beyond_rounding,
    settle,
)
from symentropy.numerics.multiprecision.arithmetic import (
    Digits,
    Number,
    bits_for,
    constant,
    precision,
    private_mpmath,
    to_exact,
    to_mpmath,
)
from symentropy.progress import watched

#: What one contour gives.
INVERTED = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit")


class Logarithms(NamedTuple):
    """ln of the density, and ln of the upper (side = 1) or the lower (side = −1) tail."""

    log_density: Number
    log_tail: Number
    side: int


class Bracket(NamedTuple):
    """A first guess at a quantile, the spread of the law, and the ends of its support."""

    guess: Number
    scale: Number
    low: Number
    high: Number
    #: Whether the guess has a double's digits already.
    is_close: bool


class PreciseValues(ABC):
    """Each value is at one exact point, and right to `digits` significant digits, within one unit of the last.

    A method supplies single runs: the abstract parts that take the working digits and the number of the attempt.
    """

    #: Limits on the extra digits that are spent on an inversion, and on anything else.
    cap, closed_form_cap = QUADRATURE_CAP, CLOSED_FORM_CAP
    #: Whether two runs may share an error, so that their agreement does not show what a cancellation has left.
    may_repeat_errors = False

    def __init__(self, digits: int) -> None:
        self.digits = digits

    @property
    @abstractmethod
    def _zeros(self) -> KnownZeros:
        """The values that are known to vanish, and so need no run."""

    @abstractmethod
    def _logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        """ln of the density and of a tail, as far as each is `wanted`. Successive attempts take different contours."""

    @abstractmethod
    def _end(self, index: int, digits: int, attempt: int) -> Number:
        """The lower (index 0) or the upper (index 1) end of the support."""

    @abstractmethod
    def _cumulant(self, n: int, digits: int, attempt: int) -> Number:
        """The n-th cumulant, or a Provisional zero."""

    @abstractmethod
    def _cgf(self, lam: Exact, digits: int, attempt: int) -> tuple[Number, Number]:
        """The cgf at a finite λ ≠ 0, perhaps as a Provisional infinity; and the size below which it may be rounding."""

    @abstractmethod
    def _bracket(self, p: Fraction) -> Bracket:
        """Where to begin the search for this quantile."""

    def support(self) -> tuple[Digits, Digits]:
        """The least and the greatest possible value."""
        low, high = (settle(partial(self._end, k), self.digits, "the support", self.closed_form_cap) for k in (0, 1))
        return low, high

    def cumulant(self, n: int) -> Digits:
        if self._zeros.has_zero_cumulant(n):
            return constant(0.0, self.digits)
        return settle(partial(self._cumulant, n), self.digits, "the cumulant", self.closed_form_cap)

    def std(self) -> Digits:
        with private_mpmath(self.digits + 5) as mp:
            return Digits(mp.sqrt(self.cumulant(2)), self.digits)

    def cgf(self, lam: Exact) -> Digits:
        """ln E exp(λS). The mgf never rests on the fluctuation theorem, as this does at −1, and so can check it."""
        if lam == -1 and self._zeros.has_unit_mgf_at_minus_one:
            return constant(0.0, self.digits)

        def evaluate(working: int, attempt: int) -> Number:
            value, rounding = self._cgf_or_limit(lam, working, attempt)
            return beyond_rounding(value, rounding, self.digits if self.may_repeat_errors else 0)

        return settle(evaluate, self.digits, "the cgf", self.closed_form_cap)

    def mgf(self, lam: Exact) -> Digits:
        """E exp(λS), taken in mpmath, whose exponents have no bound."""

        def evaluate(working: int, attempt: int) -> Number:
            value, rounding = self._cgf_or_limit(lam, working, attempt)
            if rounding > 1:  # the exponent may be all rounding, and yet repeat
                return math.nan
            with private_mpmath(working) as mp:
                return value if isinstance(value, Provisional) else mp.exp(to_mpmath(value, mp))

        return settle(evaluate, self.digits, "the mgf", self.closed_form_cap)

    def _cgf_or_limit(self, lam: Exact, digits: int, attempt: int) -> tuple[Number, Number]:
        if lam != lam:
            return Provisional(math.nan), 0
        if -math.inf < lam < math.inf:
            return self._cgf(lam, digits, attempt) if lam else (0, 0)
        low, high = self.support()
        return (0 if low == high == 0 else math.inf if (high > 0 if lam > 0 else low < 0) else -math.inf), 0

    @watched()
    def values(self, quantities: Sequence[str], point: Exact) -> list[Digits]:
        """Several of INVERTED, for the cost of one."""
        if point != point:
            return [constant(math.nan, self.digits) for _ in quantities]
        wanted = any("pdf" in name for name in quantities), not all("pdf" in name for name in quantities)
        logarithms = cache(partial(self._logarithms, point, wanted=wanted))

        def settled(quantity: str) -> Digits:
            if quantity == "logit" and point == self._zeros.mean and self._is_halved_at_its_mean():
                return constant(0.0, self.digits)

            def evaluate(working: int, attempt: int) -> Number:
                return _finish(logarithms(working, attempt), quantity, working)

            return settle(evaluate, self.digits, f"the {quantity}", self.cap)

        return [settled(quantity) for quantity in quantities]

    def _is_halved_at_its_mean(self) -> bool:
        """Whether the cdf is known to be one half at the mean. That of a point mass is one."""
        return self._zeros.has_mean_for_median and self.support()[1] == math.inf

    def quantile(self, p: Exact, upper: bool) -> Digits:
        """The point at which the cdf is p; or the sf, if `upper`."""
        if p != p:
            return constant(p, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {inputs.brief(p)}")
        level = 1 - Fraction(p) if upper else Fraction(p)
        return self.support()[level == 1] if level in (0, 1) else self._inner_quantile(level)

    def _inner_quantile(self, level: Fraction) -> Digits:
        """The quantile at a level strictly between 0 and 1. Each run starts from the result of the last."""
        if level == 0.5 and self._zeros.has_mean_for_median:
            return self.cumulant(1)
        guess = None

        def evaluate(working: int, attempt: int) -> Number:
            nonlocal guess
            with precision(bits_for(working + 24)):
                start = self._bracket(level)
                start = start if guess is None else start._replace(guess=guess, is_close=True)
                guess = _newton(
                    partial(self._logarithms, attempt=attempt, wanted=(True, True)), start, level, working + 4
                )
            return guess

        return settle(evaluate, self.digits, "the quantile", self.cap)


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
                return beyond_rounding(result.side * (log_rest - log_tail), mp.mpf(10) ** -working, 0)
            if ("cdf" in quantity) == (result.side > 0):
                logarithm = log_rest
        return logarithm if quantity.startswith("log") else mp.exp(logarithm)


def _newton(invert: Callable[[Exact, int], Logarithms], start: Bracket, p: Fraction, digits: int) -> Number:
    """The point at which the cdf is p, for 0 < p < 1. The digits asked of `invert` rise as the iteration closes in."""
    target = gmpy2.log(mpfr(p)) - gmpy2.log(mpfr(1 - p))
    x, scale, low, high = +start.guess, start.scale, start.low, start.high
    end, resolution = low if target < 0 else high, mpfr(10) ** -digits
    working, previous = digits if start.is_close else 12, mpfr("inf")
    for sweep in range(400 + 4 * digits):
        result = invert(to_exact(x), working)
        log_rest = gmpy2.log1p(-gmpy2.exp(result.log_tail))
        miss = target - result.side * (log_rest - result.log_tail)
        step = miss * gmpy2.exp(result.log_tail + log_rest - result.log_density)
        resolved = abs(miss) > mpfr(10) ** (3 - working)
        if resolved:
            low, high = (x, high) if miss > 0 else (low, x)
        if (working == digits and not resolved) or high - low <= 4 * resolution * abs(x):
            return x if resolved else x + step
        # Near an end of the support, the logit is linear in the logarithm of the distance from it.
        newton = x + step
        if abs(x - end) < scale:
            newton = end + (x - end) * max(gmpy2.exp(step / (x - end)), resolution * abs(end / (x - end)))
        if working == digits and abs(miss) < 1e-3 and abs(step) <= resolution * abs(x) and step:
            return newton
        if not resolved or (low < newton < high and abs(miss) < previous / 2):
            x, previous = newton, abs(miss)
            good = -float(gmpy2.log10(abs(miss))) if miss else math.inf
            working = int(min(digits, max(working + 6 * (not resolved), 4 * min(good, working) + 12)))
        else:
            x, previous = _fallback(x, low, high, scale * mpfr(2) ** sweep, sweep), mpfr("inf")
    raise AccuracyError("the quantile did not converge")


def _fallback(x: Number, low: Number, high: Number, stride: Number, sweep: int) -> Number:
    if high == math.inf or low == -math.inf:
        return x + stride if high == math.inf else x - stride
    return gmpy2.sign(low) * gmpy2.sqrt(low * high) if low * high > 0 and sweep % 2 else (low + high) / 2
