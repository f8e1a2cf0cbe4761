"""The root of a monotone function in MPFR, by the Anderson–Björck form of false position."""

from __future__ import annotations

from gmpy2 import mpfr

from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.multiprecision.quadrature import PreciseFunction

#: A limit. Convergence is superlinear, so this many steps are reached only when rounding has taken over.
_MAX_STEPS = 300
#: A tolerance: the last so many bits of the function's value are rounding.
_NOISY_BITS = 8


def rising_root(function: PreciseFunction, level: Number, low: Number, high: Number) -> Number:
    """Where a function that rises from `low` to `high` meets a level, or the nearer end, by false position."""
    under, over = function(low) - level, function(high) - level
    if under >= 0 or over <= 0:
        return low if under >= 0 else high
    resolution = (abs(level) + over - under) * mpfr(2) ** (_NOISY_BITS - MPFR.prec)
    for _ in range(_MAX_STEPS):
        x = (low * over - high * under) / (over - under)
        miss = function(x) - level
        if abs(miss) <= resolution or x in (low, high):
            break
        if (miss > 0) == (over > 0):  # the far end stays, so its value is scaled down, as Anderson and Björck do
            factor = 1 - miss / over
            under *= factor if factor > 0 else 0.5
        else:
            low, under = high, over
        high, over = x, miss
    return x
