"""Working precision is not accuracy: a value stands when two different evaluations agree on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, private_mpmath

#: The most extra digits spent on a quadrature, and on a closed form.
QUADRATURE_CAP, CLOSED_FORM_CAP = 400, 20_000


@dataclass(frozen=True)
class Provisional:
    """A zero or a pole that rounding may have faked. It stands only if it lasts to the cap."""

    value: Number


def settle(evaluate: Callable[[int, int], Number], digits: int, what: str, cap: int = QUADRATURE_CAP) -> Digits:
    """Call evaluate(working digits, attempt) with more and more digits until two results agree.

    The attempt number lets the evaluation vary its contour or its nodes as well.
    """
    previous, extra, attempt = None, 4, 0
    while extra <= cap:
        current = evaluate(digits + extra, attempt)
        if previous is not None and agreeing_digits(previous, current, digits + 2) >= digits + 2:
            return Digits(current, digits)
        previous, attempt = current, attempt + 1
        extra = 7 if attempt == 1 else extra * 5 // 2
    if isinstance(previous, Provisional):
        return Digits(previous.value, digits)
    raise AccuracyError(f"{what} did not settle to {digits} digits within the limit of {cap} extra digits")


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
