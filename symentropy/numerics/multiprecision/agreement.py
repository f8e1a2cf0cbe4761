"""Working precision is not accuracy: a value stands when two different evaluations agree on it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, constant, private_mpmath, to_mpmath
from symentropy.numerics.refinement import refine
from symentropy.progress import watched

#: Limits on the extra digits spent on a quadrature and on a closed form. Either takes seconds at its limit.
QUADRATURE_CAP, CLOSED_FORM_CAP = 400, 20_000


@dataclass(frozen=True)
class Provisional:
    """A zero or a pole that rounding may have faked. It stands only if it lasts to the cap."""

    value: float
    #: For a zero, the size that the true value may still have.
    bound: Number = 0


def beyond_rounding(value: Number, rounding: Number, digits: int) -> Number:
    """A value if its rounding error leaves it so many digits; a Provisional zero if it leaves none; and else NaN."""
    if not rounding or rounding * 10**digits < abs(value):
        return value
    return Provisional(0, rounding) if abs(value) <= rounding else math.nan


@watched()
def settle(evaluate: Callable[[int, int], Number], digits: int, what: str, cap: int = QUADRATURE_CAP) -> Digits:
    """Call evaluate(working digits, attempt) with more and more digits until two results agree.

    A result is an exact, MPFR or mpmath number, or a Provisional; a NaN agrees with nothing. The attempt number lets
    the evaluation vary its contour or its nodes as well. A zero that is only Provisional comes with a warning.
    """

    def runs() -> Iterator[Number]:
        extra, attempt = 4, 0
        while extra <= cap:
            value = evaluate(digits + extra, attempt)
            with private_mpmath(digits + extra) as mp:
                value = value if isinstance(value, Provisional) else to_mpmath(value, mp)
            yield value
            extra, attempt = extra * 5 // 2 if attempt else 7, attempt + 1

    wanted = digits + 2
    last, _, has_converged = refine(runs(), lambda old, new: wanted - agreeing_digits(old, new, wanted), 0)
    if not (has_converged or isinstance(last, Provisional)):
        raise AccuracyError(f"{what} did not settle to {digits} digits within the limit of {cap} extra digits")
    if has_converged:
        return Digits(last, digits)
    if last.bound:
        with private_mpmath(5) as mp:
            power = int(mp.ceil(mp.log10(to_mpmath(last.bound, mp))))
        warnings.warn(f"{what} is given as 0, but all that is known is that its size is below 1e{power}", stacklevel=2)
    return constant(last.value, digits)


def agreeing_digits(first: Number, second: Number, most: int) -> int:
    """The number of significant digits, up to `most`, on which two mpmath numbers agree."""
    if isinstance(first, Provisional) or isinstance(second, Provisional):
        return 0
    with private_mpmath(15) as mp:
        first, second = mp.make_mpf(first._mpf_), mp.make_mpf(second._mpf_)
        if first == second:
            return most
        if not (mp.isfinite(first) and mp.isfinite(second) and second):
            return 0
        return max(0, min(most, int(-mp.log10(abs((first - second) / second)))))
