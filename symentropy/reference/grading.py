"""How right another code's value is."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from symentropy import inputs
from symentropy.data.numerals import significant_digits
from symentropy.errors import AccuracyError, ParameterError
from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath
from symentropy.reference.rows import values
from symentropy.reference.submissions import Submission, Submitted
from symentropy.workers import evaluated

#: A reference value has so many digits more than the other code printed, and never fewer than measure a double.
_MORE_DIGITS, _LEAST_DIGITS = 3, 20


@dataclass(frozen=True)
class Grade:
    """A value's relative error, and its error in units of the last place of a double."""

    error: float
    digits: float
    ulps: float


class Graded(NamedTuple):
    """One of the other code's values, beside ours."""

    line: int
    quantity: str
    at: str
    theirs: str
    ours: Digits
    grade: Grade


def graded_values(
    submission: Submission, rtol: float, executor: Executor | None, progress: Callable[[int, int], object]
) -> list[Graded]:
    """Every value of a file, in the order of its lines."""
    digits = min(max(submission.digits + _MORE_DIGITS, _LEAST_DIGITS), inputs.MAX_DIGITS)
    found: dict[int, list[Graded]] = {}
    for index, results in evaluated(_graded, enumerate(submission.items), (digits,), executor):
        found[index] = results
        progress(len(found), len(submission.items))
    graded = [result for index in sorted(found) for result in found[index]]
    # If such a line is right as a row it does no harm, and if it is wrong it must not be blamed on their code.
    if any(result.line == submission.doubtful_line and result.grade.error > rtol for result in graded):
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
        Graded(item.line, name, item.row.at, _shortest(item.values[name]), ours, grade(item.values[name], ours))
        for name, ours in truths.items()
    ]


def _shortest(number: str) -> str:
    """A double that was read exactly, from hexadecimal or from an array, is shown as Python would print it."""
    rounded = float(number)
    is_double = (
        significant_digits(number) > _LEAST_DIGITS and 0 < abs(rounded) < math.inf and Fraction(number) == rounded
    )
    return repr(rounded) if is_double else number


def grade(theirs: str, ours: Digits) -> Grade:
    """Grade a number, as text. Underflow and overflow are right where a double could do no better."""
    with private_mpmath(ours.digits + 10) as mp:
        value, truth = mp.mpf(theirs), mp.make_mpf(ours._mpf_)
        overflowed = mp.isinf(value) and value * truth > 0 and abs(truth) > sys.float_info.max
        if value == truth or overflowed or (mp.isnan(value) and mp.isnan(truth)):
            return Grade(0.0, ours.digits, 0.0)
        if not (mp.isfinite(value) and mp.isfinite(truth)):
            return Grade(math.inf, 0.0, math.inf)
        miss = abs(value - truth)
        is_double = value == 0 or abs(value) >= math.ulp(0) / 2
        error: Any = miss / (max(abs(truth), sys.float_info.min) if is_double or not truth else abs(truth))
        spacing = math.ulp(min(float(abs(truth)), sys.float_info.max))
        return Grade(float(error), float(max(0, min(ours.digits, -mp.log10(error)))), float(miss / spacing))
