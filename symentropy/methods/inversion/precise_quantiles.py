"""Quantiles to any number of digits, by Newton's method on the logit."""

from __future__ import annotations

import math
from fractions import Fraction

import gmpy2
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.methods.inversion.precise_contour import invert_precisely
from symentropy.methods.quadratic_forms.terms import Source
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, bits_for, precision, to_exact


def quantile(source: Source, p: Fraction, digits: int, attempt: int, guess: Number = None) -> Number:
    """The point at which the cdf is p, for 0 < p < 1. The precision rises as the iteration closes in."""
    with precision(bits_for(digits + 20)):
        terms = source.terms(MPFR)
        target = gmpy2.log(mpfr(p)) - gmpy2.log(mpfr(1 - p))
        scale, resolution = gmpy2.sqrt(terms.cumulant(2, MPFR)), mpfr(10) ** -digits
        low, high = map(mpfr, terms.support())
        end = low if target < 0 else high
        x = terms.mean if guess is None else +guess
        working, previous = 12 if guess is None else digits, mpfr("inf")
        for sweep in range(400 + 4 * digits):
            result = invert_precisely(source, to_exact(x), working, attempt)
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
