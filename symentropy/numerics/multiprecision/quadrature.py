"""Gauss–Legendre rules in MPFR."""

from __future__ import annotations

from functools import lru_cache

from gmpy2 import mpfr
from numpy.polynomial.legendre import leggauss

from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision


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
