"""How right another code's value is."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath


@dataclass(frozen=True)
class Grade:
    """A value's relative error, and its error in units of the last place of a double."""

    error: float
    digits: float
    ulps: float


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
