"""The cumulants, and the cgf next to zero, by Cauchy's integral around a circle.

    κₙ = n! ∫ K(z) dz / 2πi zⁿ⁺¹,    K(λ) = κ₁λ + λ² ∫ K(z) dz / 2πi z²(z − λ).

The trapezoid rule converges geometrically. The circle has at most half the radius of the nearest singularity, so each
node gives one more bit.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inversion.any_cgf.cached_cgf import TOO_MUCH_CANCELS, CachedCgf, is_in_the_strip
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.stacked.number_types import NUMBER_TYPES, Numbers, NumberType, in_mpfr
from symentropy.progress import forecast

#: A limit: each order costs up to two bits, and the widest type has some five hundred.
MAX_ORDER = 100
#: Guesses that affect only speed: the strip is looked for to so many doublings of 1 / spread, so many at a time.
_MOST_DOUBLINGS, _AT_A_TIME = 12, 3
#: A tolerance: a cumulant that is still below the rounding of this many bits, and two for each order, is zero.
_BITS_OF_A_ZERO = 128
#: A guess that affects only speed: orders share their nodes in groups of so many.
_ORDERS_A_GROUP = 8


class Circles:
    """A cgf's values on circles about zero, and what Cauchy's integral gives from them."""

    def __init__(self, known: CachedCgf) -> None:
        self._known = known
        self._values: dict[tuple[float, int, NumberType], tuple[Numbers, Numbers]] = {}

    @cached_property
    def _widest(self) -> float:
        known = self._known
        safe = 1 / (4 * known.scale.unit)  # no weight of a quadratic form is greater than its spread
        for _ in range(_MOST_DOUBLINGS // _AT_A_TIME):
            trials = safe * 2.0 ** np.arange(1, _AT_A_TIME + 1)
            if known.cgf.is_costly(trials[-1]):
                break
            values = known.centred(np.append(trials, -trials) + 0j, 0, known.scale.level)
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
        """The radius for order n. Far beyond one over the spread, the variance would swamp the mean."""
        return self._widest if n > 2 else min(self._widest, 1 / self._known.scale.unit)

    def _around(self, radius: float, n: int, numbers: NumberType) -> tuple[Numbers, Numbers]:
        """The upper half of the unit circle, and the cgf at those points times the radius."""
        count = (numbers.bits + (n // _ORDERS_A_GROUP + 1) * _ORDERS_A_GROUP) // 2 + 1
        if (key := (radius, count, numbers)) not in self._values:
            forecast("a cumulant", self._known.cgf.seconds(count, numbers, False))
            with numbers.scope():
                turns = numbers.exp(1j * numbers.pi * numbers.convert(np.arange(count) + 0.5) / count)
                self._values[key] = turns, self._known.cgf.values(radius * turns, numbers)
        return self._values[key]

    def cumulant(self, n: int) -> tuple[Number, NumberType]:
        """The n-th cumulant to a tenth of the law's tolerance, and the narrowest type that can give it.

        In doubles the whole tolerance is allowed, since the estimate of their error has that margin already.
        """
        known, radius = self._known, self._radius(n)
        probes = radius * np.exp(1j * np.array([0.5, 1.5, 2.5]))
        for level in range(known.first_level, len(NUMBER_TYPES)):
            numbers = NUMBER_TYPES[level]
            value, _ = self.coefficient(n, numbers)
            noise = float((known.errors(probes, level) + known.last_places(probes, level)).max())
            error = mpfr(noise) * math.factorial(n) / mpfr(radius) ** n
            if error <= abs(value) * known.cgf.tolerance / (10 if level else 1):
                return value, numbers
            if abs(value) <= error < math.inf and numbers.bits >= _BITS_OF_A_ZERO + 2 * n:
                return mpfr(0), numbers
        raise AccuracyError(TOO_MUCH_CANCELS)

    def near_zero(self, lam: Numbers, mean: Number, numbers: NumberType) -> Numbers:
        """The cgf with a small relative error, for |λ| below 1/16 of one over the spread."""
        radius = self._radius(2)
        turns, values = self._around(radius, 2, numbers)
        with numbers.scope():
            lam, z = numbers.complexes(lam), radius * np.append(turns, turns.conj())
            rest = (np.append(values, values.conj()) / z / (z - lam[:, None])).sum(axis=1) / len(z)
            return lam * (numbers.convert(mean) + lam * rest)
