"""ln K_ν(x) to any number of digits."""

from __future__ import annotations

import math
from itertools import count

import gmpy2
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import bessel as kernels
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.agreement import settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    constant,
    precision,
    private_mpmath,
    to_mpmath,
)


def settled_bessel_k(nu: Exact, x: Exact, digits: int, logarithm: bool) -> Digits:
    """K_ν(x) or its logarithm, for x ≥ 0."""
    if nu != nu or x != x or abs(nu) == x == math.inf:
        return constant(math.nan, digits)
    if x == 0 or abs(nu) == math.inf:
        return constant(math.inf, digits)
    if x == math.inf:
        return constant(-math.inf if logarithm else 0.0, digits)

    def evaluate(working: int, attempt: int) -> Number:
        with private_mpmath(working) as mp:
            value = precise_log_k(abs(nu), x, working, attempt)
            return value if logarithm else mp.exp(value)

    return settle(evaluate, digits, "the Bessel function")


def precise_log_k(nu: Number, x: Number, digits: int, attempt: int = 0) -> Number:
    """ln K to about `digits` decimal places, as an mpmath number. Attempts use different nodes."""
    with precision(64):
        size = max(MPFR.mag(mpfr(nu)), MPFR.mag(mpfr(x)), 0)
    with precision(bits_for(digits) + size + 40), private_mpmath(digits + size // 3 + 12) as mp:
        nu, x = mpfr(nu), mpfr(x)
        if x < 1e-6 and nu < 10:  # the integrand is then very wide, and the series short
            return mp.log(mp.besselk(to_mpmath(nu, mp), to_mpmath(x, mp)))
        place, curvature = kernels.bessel_peak(nu, x, MPFR)
        depth = (digits + 2) * math.log(10)
        # The rule errs by exp(−2πa/step) times the growth of the integrand on a strip of half-width a.
        strip = min(mpfr(1.3), gmpy2.sqrt(2 * depth / curvature))
        step = 2 * math.pi * strip / (depth + curvature * strip**2 / 2) / (1 + attempt / 16)
        total = mpfr(0)
        for first, direction in [(0, 1), (-1, -1)]:
            for n in count(first, direction):
                exponent = kernels.bessel_descent((n + mpfr(attempt % 2) / 2) * step, nu, x, place, curvature, MPFR)
                total += gmpy2.exp(exponent)
                if exponent < -depth - 10:
                    break
        return to_mpmath(kernels.bessel_height(nu, place, curvature, MPFR) + gmpy2.log(total * step), mp)
