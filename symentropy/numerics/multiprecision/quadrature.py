"""Gauss–Legendre quadrature in MPFR, with Arb's nodes and weights.

On a function that is analytic within the Bernstein ellipse of parameter ρ, n nodes err by O(ρ⁻²ⁿ).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from itertools import pairwise

import gmpy2

from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.refinement import refine

PreciseFunction = Callable[[Number], Number]
Interval = tuple[Number, Number]

#: A limit on grading. Within 2⁻²⁸ of an end may lie a corner whose place is known only in float64.
_DEEPEST = 28


def rule_on(interval: Interval, count: int) -> list[tuple[Number, Number]]:
    """At least `count` nodes on an interval, with their weights."""
    low, width = interval[0], interval[1] - interval[0]
    return [(low + node * width, weight * width) for node, weight in gauss_legendre(count)]


def integral(function: PreciseFunction, interval: Interval, count: int) -> Number:
    """The integral over an interval, by one rule of at least `count` nodes."""
    return gmpy2.fsum([weight * function(node) for node, weight in rule_on(interval, count)])


def adaptive_integral(function: PreciseFunction, interval: Interval, count: int, tolerance: Number) -> Number:
    """The integral of a function that may be nearly singular at the ends of the interval, but not inside it.

    The mesh is graded geometrically towards both ends, one level deeper each time, until two levels agree.
    """
    low, high = interval
    on_panel = cache(lambda panel: integral(function, panel, count))

    def graded(depth: int) -> Number:
        steps = [(high - low) / 2**level for level in range(1, depth + 1)]
        edges = [low, *(low + step for step in steps[:0:-1]), *(high - step for step in steps), high]
        return gmpy2.fsum([on_panel(panel) for panel in pairwise(edges)])

    return refine(map(graded, range(_DEEPEST + 1)), lambda old, new: abs(new - old), tolerance).value


def gauss_legendre(at_least: int) -> tuple[tuple[Number, Number], ...]:
    """Nodes on (0, 1) with their weights, good to the current precision. Sizes are rounded up, to be reused."""
    grain = 1 << (at_least.bit_length() - 3) if at_least > 64 else 4
    return _rule(-(-at_least // grain) * grain, -(-MPFR.prec // 128) * 128 + 24)


@lru_cache(maxsize=128)
def _rule(count: int, bits: int) -> tuple[tuple[Number, Number], ...]:
    from symentropy.numerics.multiprecision.balls import balls, flint, midpoint  # python-flint is slow to import

    with balls(bits), precision(bits):
        roots = (flint.arb.legendre_p_root(count, k, weight=True) for k in range(count // 2))
        return tuple((midpoint((1 + sign * x) / 2), midpoint(weight / 2)) for x, weight in roots for sign in (-1, 1))
