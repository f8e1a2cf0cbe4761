"""Gauss–Legendre rules in MPFR."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import gmpy2
from gmpy2 import mpfr
from numpy.polynomial.legendre import leggauss

from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision

PreciseFunction = Callable[[Number], Number]
Interval = tuple[Number, Number]

#: An interval narrower than this holds a corner whose place is known only in float64, and is not halved.
_NARROWEST = 1e-8


def rule_on(interval: Interval, count: int) -> list[tuple[Number, Number]]:
    """At least so many nodes on an interval, with their weights."""
    low, width = interval[0], interval[1] - interval[0]
    return [(low + node * width, weight * width) for node, weight in gauss_legendre(count)]


def integral(function: PreciseFunction, interval: Interval, count: int) -> Number:
    """By one rule."""
    return gmpy2.fsum([weight * function(node) for node, weight in rule_on(interval, count)])


def adaptive_integral(function: PreciseFunction, interval: Interval, count: int, tolerance: Number) -> Number:
    """By halving the interval, until that changes each part by no more than the tolerance."""

    def refine(low: Number, high: Number, whole: Number) -> Number:
        middle = (low + high) / 2
        left, right = integral(function, (low, middle), count), integral(function, (middle, high), count)
        if abs(left + right - whole) <= tolerance or high - low < _NARROWEST:
            return left + right
        return refine(low, middle, left) + refine(middle, high, right)

    return refine(*interval, integral(function, interval, count))


def gauss_legendre(at_least: int) -> tuple[tuple[Number, Number], ...]:
    """Nodes on (0, 1) with their weights, good to the current precision. Sizes are rounded up, to be reused."""
    grain = max(4, 1 << max(at_least.bit_length() - 3, 0)) if at_least > 64 else 4
    return _rule(-(-at_least // grain) * grain, -(-MPFR.prec // 128) * 128)


@lru_cache(maxsize=128)
def _rule(count: int, bits: int) -> tuple[tuple[Number, Number], ...]:
    schedule = [bits + 16]
    while schedule[-1] > 80:  # each Newton step doubles the correct bits, of which numpy gives 40
        schedule.append(schedule[-1] // 2 + 12)
    rule = []
    for start in leggauss(count)[0][count // 2 :]:
        x = mpfr(float(start), 53)
        for working in [*reversed(schedule), bits + 16]:
            with precision(working + 8):
                before, value = mpfr(1), x
                for n in range(1, count):
                    before, value = value, ((2 * n + 1) * x * value - n * before) / (n + 1)
                slope = count * (before - x * value) / (1 - x * x)
                x -= value / slope
                weight = 1 / ((1 - x * x) * slope**2)
                pair = [((1 - x) / 2, weight), ((1 + x) / 2, weight)]
        rule += pair
    return tuple(rule)
