"""A derivative of any order in high precision, by central differences."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import gmpy2

from symentropy.numerics.multiprecision.arithmetic import Number

#: Tolerance: the points lie within this part of the radius that the digits alone would allow.
_MARGIN = 0.01


def derivative_at_zero(
    values: Callable[[list[Number]], list[Number]], order: int, radius: float, digits: int
) -> Number:
    """The derivative of a function that is analytic within about a radius of zero, from 2 × order + 1 of its values.

    The error is of the order + 1 in the step. The values need twice the digits, and three more for each order.
    """
    step = gmpy2.exp2(math.floor(math.log2(_MARGIN * radius / order) - digits * math.log2(10) / (order + 1)))
    places = range(-order, order + 1)
    found = values([k * step for k in places])
    return sum(_weight(k, places, order) * value for k, value in zip(places, found)) / step**order


def _weight(place: int, places: range, order: int) -> Fraction:
    """The derivative at zero of Lagrange's polynomial for one place."""
    coefficients, zero = [Fraction(1)], Fraction(0)
    for other in (each for each in places if each != place):
        coefficients = [(a - other * b) / (place - other) for a, b in zip([zero, *coefficients], [*coefficients, zero])]
    return coefficients[order] * math.factorial(order)
