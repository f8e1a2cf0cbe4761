"""Quantiles to any number of digits, by Newton's method on the logit."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import Logarithms
from symentropy.numerics.multiprecision.arithmetic import Number, to_exact


class Outline(NamedTuple):
    """A first guess at a quantile, the spread of the law, and the ends of its support."""

    guess: Number
    scale: Number
    low: Number
    high: Number
    #: Whether the guess has a double's digits already.
    is_close: bool


def quantile(invert: Callable[[Exact, int], Logarithms], outline: Outline, p: Fraction, digits: int) -> Number:
    """The point at which the cdf is p, for 0 < p < 1. The digits asked of `invert` rise as the iteration closes in."""
    target = gmpy2.log(mpfr(p)) - gmpy2.log(mpfr(1 - p))
    x, scale, low, high = +outline.guess, outline.scale, outline.low, outline.high
    end, resolution = low if target < 0 else high, mpfr(10) ** -digits
    working, previous = digits if outline.is_close else 12, mpfr("inf")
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
