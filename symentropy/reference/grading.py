"""Grading another code's values by their relative errors, against reference values of more digits."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from symentropy import inputs
from symentropy.data.numerals import significant_digits
from symentropy.errors import AccuracyError, ParameterError
from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath
from symentropy.reference.rows import values
from symentropy.reference.submissions import Submission, Submitted
from symentropy.workers import mapped

#: Tolerances: a reference value has so many digits more than the other code printed, and enough to count ulps.
_MORE_DIGITS, _LEAST_DIGITS = 3, 20


class Graded(NamedTuple):
    """One of the other code's values, beside ours: its relative error, its right digits, and its error in ulps."""

    line: int
    quantity: str
    at: str
    theirs: str
    ours: Digits
    error: float
    digits: float
    ulps: float


def graded_values(submission: Submission, rtol: float, jobs: object) -> list[Graded]:
    """Every value of a file, in the order of its lines."""
    digits = min(max(submission.digits + _MORE_DIGITS, _LEAST_DIGITS), inputs.MAX_DIGITS)
    found = mapped(partial(_graded, digits=digits), submission.items, jobs, "rows")
    graded = [result for results in found for result in results]
    # If a doubtful line is right as a row it does no harm, and if it is wrong their code must not be blamed.
    if any(result.line == submission.doubtful_line and result.error > rtol for result in graded):
        raise ParameterError(
            f"line {submission.doubtful_line} is ambiguous: 0, 1, ... may be the header that pandas writes, or a row "
            "that is wrong; start a header with #, or write a row's numbers as 0.0 and 1.0"
        )
    return graded


def _graded(item: Submitted, digits: int) -> list[Graded]:
    try:
        truths = values(item.row, digits)
    except (ParameterError, AccuracyError) as error:
        raise type(error)(f"line {item.line}: {error}") from None
    return [
        Graded(item.line, name, item.row.at, _shortest(item.values[name]), ours, *_errors(item.values[name], ours))
        for name, ours in truths.items()
    ]


def _shortest(number: str) -> str:
    """A double that was read exactly, from hexadecimal or from an array, is shown as Python would print it."""
    rounded = float(number)
    is_double = (
        significant_digits(number) > _LEAST_DIGITS and 0 < abs(rounded) < math.inf and Fraction(number) == rounded
    )
    return repr(rounded) if is_double else number


def _errors(theirs: str, ours: Digits) -> tuple[float, float, float]:
    """The relative error, right digits and ulps. Underflow and overflow are right where a double could do no better."""
    with private_mpmath(ours.digits + 10) as mp:
        value, truth = mp.mpf(theirs), mp.make_mpf(ours._mpf_)
        overflowed = mp.isinf(value) and value * truth > 0 and abs(truth) > sys.float_info.max
        if value == truth or overflowed or (mp.isnan(value) and mp.isnan(truth)):
            return 0.0, ours.digits, 0.0
        if not (mp.isfinite(value) and mp.isfinite(truth)):
            return math.inf, 0.0, math.inf
        miss = abs(value - truth)
        is_double = value == 0 or abs(value) >= math.ulp(0) / 2
        error = miss / (max(abs(truth), sys.float_info.min) if is_double or not truth else abs(truth))
        spacing = math.ulp(min(float(abs(truth)), sys.float_info.max))
        return float(error), float(max(0, min(ours.digits, -mp.log10(error)))), float(miss / spacing)
