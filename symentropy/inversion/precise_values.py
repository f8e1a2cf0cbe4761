"""The functions of a law to any number of digits, from a method that gives ln of its density and of a tail."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import Logarithms
from symentropy.inversion.precise_quantiles import Outline, quantile
from symentropy.numerics.multiprecision.agreement import QUADRATURE_CAP, settle
from symentropy.numerics.multiprecision.arithmetic import (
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


class PreciseValues(ABC):
    """Each value is at one exact point, and right to `digits` significant digits, within one unit of the last."""

    #: The most extra digits that are spent on a value.
    cap = QUADRATURE_CAP

    def __init__(self, digits: int) -> None:
        self.digits = digits

    @abstractmethod
    def logarithms(self, point: Exact, digits: int, attempt: int, wanted: tuple[bool, bool]) -> Logarithms:
        """To so many decimal places.

        `wanted` says which of the two are. Successive attempts take different contours.
        """

    @abstractmethod
    def outline(self, p: Fraction) -> Outline:
        """Where to begin the search for this quantile."""

    @abstractmethod
    def support(self) -> tuple[Digits, Digits]:
        """The least and the greatest possible value."""

    @abstractmethod
    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant."""

    @abstractmethod
    def std(self) -> Digits:
        """The standard deviation."""

    @abstractmethod
    def mgf(self, lam: Exact) -> Digits:
        """E exp(λS). It is inf where the expectation diverges."""

    def values(self, quantities: Sequence[str], point: Exact) -> list[Digits]:
        """Several of INVERTED, for the cost of one."""
        if point != point:
            return [constant(math.nan, self.digits) for _ in quantities]
        known = dict[tuple[int, int], Logarithms]()
        wanted = any("pdf" in name for name in quantities), not all("pdf" in name for name in quantities)

        def evaluate(quantity: str, working: int, attempt: int) -> Number:
            if (working, attempt) not in known:
                known[working, attempt] = self.logarithms(point, working, attempt, wanted)
            return _finish(known[working, attempt], quantity, working)

        def settled(quantity: str) -> Digits:
            if quantity == "logit" and self.is_centre_of_symmetry(point):
                return constant(0.0, self.digits)
            return settle(lambda *level: evaluate(quantity, *level), self.digits, f"the {quantity}", self.cap)

        return [settled(quantity) for quantity in quantities]

    def is_centre_of_symmetry(self, point: Exact) -> bool:
        """Whether the law is known to be symmetric about this point."""
        return False

    def quantile(self, p: Exact, upper: bool) -> Digits:
        """The point at which the cdf is p; or the sf, if `upper`."""
        if p != p:
            return constant(p, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {inputs.brief(p)}")
        level = 1 - Fraction(p) if upper else Fraction(p)
        return self.support()[level == 1] if level in (0, 1) else self.inner_quantile(level)

    def inner_quantile(self, level: Fraction) -> Digits:
        """For a level strictly between 0 and 1."""
        guess = None

        def evaluate(working: int, attempt: int) -> Number:
            nonlocal guess

            def invert(point: Exact, digits: int) -> Logarithms:
                return self.logarithms(point, digits, attempt, (True, True))

            with precision(bits_for(working + 24)):
                outline = self.outline(level)
                outline = outline if guess is None else outline._replace(guess=guess, is_close=True)
                guess = quantile(invert, outline, level, working + 4)
            with private_mpmath(working) as mp:
                return to_mpmath(guess, mp)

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
                return result.side * (log_rest - log_tail)
            if ("cdf" in quantity) == (result.side > 0):
                logarithm = log_rest
        return logarithm if quantity.startswith("log") else mp.exp(logarithm)
