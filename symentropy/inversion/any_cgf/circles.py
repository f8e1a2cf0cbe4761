"""Cumulants, as the Taylor coefficients that a cgf's values around a circle give."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inversion.any_cgf.known_cgf import (
    TOO_MUCH_CANCELS,
    KnownCgf,
    compared_rungs,
    is_in_the_strip,
    rounding_error,
)
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.stacked.number_types import NUMBER_TYPES, Numbers, NumberType, in_mpfr

#: Each order costs up to two bits, and the widest type has some five hundred.
MAX_ORDER = 100
#: The strip is looked for out to so many doublings of one over the spread, so many at a time.
_MOST_DOUBLINGS, _AT_A_TIME = 12, 3
#: A cumulant that is still below the rounding of this many bits, and two for each order, is zero.
_BITS_OF_A_ZERO = 128
#: Orders share their nodes in groups of so many.
_ORDERS_A_GROUP = 8


class Circles:
    """The circle has at most half the radius of the nearest singularity, so each node gives one more bit."""

    def __init__(self, known: KnownCgf) -> None:
        self._known = known
        self._values: dict[tuple[float, int, NumberType], tuple[Numbers, Numbers]] = {}

    @cached_property
    def _widest(self) -> float:
        known = self._known
        safe = 1 / (4 * known.survey.unit)  # no weight of a quadratic form is greater than its spread
        for _ in range(_MOST_DOUBLINGS // _AT_A_TIME):
            trials = safe * 2.0 ** np.arange(1, _AT_A_TIME + 1)
            if known.cgf.is_costly(trials[-1]):
                break
            values = known.centred(np.append(trials, -trials) + 0j, 0, known.survey.rung)
            inside = np.cumprod(is_in_the_strip(values).reshape(2, -1).all(axis=0)).sum()
            safe *= 2.0**inside
            if inside < _AT_A_TIME:
                break
        return safe / 2

    def coefficient(self, n: int, numbers: NumberType) -> tuple[Number, Number]:
        """The n-th cumulant, and the size that one rounding of the cgf has in it. Both are in MPFR."""
        if n > MAX_ORDER:
            raise ParameterError(f"a cumulant of this law is past the limit of {MAX_ORDER} on the order")
        radius = self._radius(n)
        turns, values = self._around(radius, n, numbers)
        with numbers.scope():
            mean = numbers.real_part(values / turns**n).sum() / len(turns)
        with precision(numbers.bits + 8):
            scale = math.factorial(n) / mpfr(radius) ** n
            return in_mpfr(mean)[()] * scale, np.abs(numbers.rough(values)).max() * scale / 2**numbers.bits

    def _radius(self, n: int) -> float:
        """On a circle much wider than one over the spread, the variance would swamp the mean."""
        return self._widest if n > 2 else min(self._widest, 1 / self._known.survey.unit)

    def _around(self, radius: float, n: int, numbers: NumberType) -> tuple[Numbers, Numbers]:
        """The upper half of the unit circle, and the cgf at those points times the radius."""
        count = (numbers.bits + (n // _ORDERS_A_GROUP + 1) * _ORDERS_A_GROUP) // 2 + 1
        if (key := (radius, count, numbers)) not in self._values:
            with numbers.scope():
                turns = numbers.exp(1j * numbers.pi * numbers.convert(np.arange(count) + 0.5) / count)
                self._values[key] = turns, self._known.cgf.values(radius * turns, numbers)
        return self._values[key]

    def cumulant(self, n: int) -> Number:
        """To a tenth of the law's tolerance, in the narrowest type that can."""
        for rung in range(max(self._known.survey.rung, 1), len(NUMBER_TYPES)):
            value, _ = self.coefficient(n, NUMBER_TYPES[rung])
            error = self._cgf_error(n, rung) * math.factorial(n) / mpfr(self._radius(n)) ** n
            if error <= abs(value) * self._known.cgf.tolerance / 10:
                return value
            if abs(value) <= error < math.inf and NUMBER_TYPES[rung].bits >= _BITS_OF_A_ZERO + 2 * n:
                return mpfr(0)
        raise AccuracyError(TOO_MUCH_CANCELS)

    def _cgf_error(self, n: int, rung: int) -> float:
        lam = self._radius(n) * np.exp(1j * np.array([0.5, 1.5, 2.5]))
        narrow, wide = (self._known.values(lam, numbers) for numbers in compared_rungs(rung))
        own = NUMBER_TYPES[rung].epsilon * np.abs(NUMBER_TYPES[rung].rough(wide))
        return float((rounding_error(narrow, wide, rung) + own).max())
