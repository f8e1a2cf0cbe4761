"""What follows from a scaled cumulant generating function K: its strip, its cumulants, and the rate function

    I(s) = sup (λs − K(λ)),

which is its Legendre–Fenchel transform, over the strip (Gärtner and Ellis). If K has a finite slope at an end of the
strip, the supremum stays at that end for every s beyond, and so I has a straight wing.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.optimize.elementwise import find_minimum

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Span
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, NUMBER_TYPES, Numbers, NumberType, SoftwareFloats

#: Tolerance: a value stands if that of a narrower type is within this part of it.
TOLERANCE = 1e-11
#: The search for an end of the strip goes out by this factor, so many times at once; it then cuts in so many parts.
_OUTWARDS, _AT_ONCE, _PARTS = 2.0, 6, 32
#: Limit: the strip has no width on one side if it ends within this part of the unit.
_NARROWEST = 2.0**-60
#: Within this part of the radius of convergence, K is summed from so many cumulants, as it would cancel otherwise.
_NEAR_ZERO, _TERMS_NEAR_ZERO = 2.0**-12, 5
#: Cauchy's integral rounds off so many roundings of the greatest value on its circle.
_ROUNDINGS = 1 << 16
#: Margins: a cumulant is zero if it is lost with so many bits, and so many more for each order, as its terms fall.
_BITS_FOR_ZERO, _BITS_AN_ORDER = 100, 6
#: A tolerance: the strip is found with at least so many bits left.
_SURE_BITS = 44
#: At an end of the strip the scgf may go as a root, so its limit is taken this many bits inside, in this type.
_INWARD_BITS, _AT_AN_END = 110, SoftwareFloats(192)
#: The maximum is bracketed among places that close in on an end of the strip by this factor.
_CLOSER = 4.0
#: A margin: at this part of an end of the strip, every type of number is still inside it.
_NEARLY = 1 - 2.0**-42
#: Tolerance: so near to the best λ, in relative terms, the rate function is right to its square.
_BEST_LAMBDA = 1e-7
#: The best λ of the rate function is known to this part of the radius of the scgf's series.
_KNOWN_LAMBDA = 3e-8
#: Tolerance: a relative error of the scgf that the rate function can bear.
_SLIGHT = 1e-13
#: Tolerance: X/t can have a sign if it can last at this part of its mean, on that side of zero.
_BEYOND_ZERO = 1e-9
#: A guess that affects only looks: a plot reaches so many times as far as the nearer end of the strip.
_TILTS_SHOWN = 4.0


class Scgf(Protocol):
    """The limit of ln E exp(λX) / t."""

    #: The most digits of a reference value.
    max_digits: int
    #: Whether it is known to vanish throughout its strip; and the bits that slow modes cost beside quick ones.
    is_zero: bool
    lost_bits: float

    @property
    def unit(self) -> float:
        """A typical size of λ."""

    def furthest(self, side: int) -> float:
        """The size of λ, on the side of this sign, beyond which the strip will not end if it has not."""

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        """The values for λ on or above the real axis. At a real λ outside the strip it is inf."""


class Deviations(ABC):
    """The strip, the cumulants and the rate function of an scgf, in doubles."""

    #: Bounds on the relative errors of the scgf and the cumulants, and of an end of the strip.
    error: float
    strip_error: float

    @property
    @abstractmethod
    def strip(self) -> Span:
        """The least and the greatest λ at which the scgf is finite."""

    @abstractmethod
    def values(self, lam: Floats) -> Floats:
        """The scgf at real points. At an end of the strip it is the limit from within."""

    @abstractmethod
    def cumulant(self, n: int) -> float:
        """The n-th cumulant, per unit of time."""

    @abstractmethod
    def best_tilts(self, s: Floats) -> Floats:
        """The λ at which λs − K(λ) is greatest. It is infinite at an end of the range of X/t, and beyond."""

    @abstractmethod
    def value_errors(self, lam: Floats, values: Floats) -> Floats:
        """Bounds on the errors of these values of the scgf."""

    @abstractmethod
    def rate_errors(self, s: Floats, rates: Floats) -> Floats:
        """Bounds on the errors of these values of the rate function."""

    @abstractmethod
    def typical_spans(self) -> tuple[Span, Span]:
        """The values of λ, and of X/t, that a plot shows."""

    @abstractmethod
    def _at_an_infinite_tilt(self, s: Floats, side: int) -> Floats:
        """I at points whose best λ is infinite, with this sign."""

    def cumulant_error(self, n: int) -> float:
        """A bound on the error of the n-th cumulant."""
        return self.error * abs(self.cumulant(n))

    def limit(self, side: int) -> float:
        """The scgf at the infinity of a sign. If X/t cannot last with that sign, it is minus the rate function at 0."""
        if math.isfinite(self.strip[side > 0]) or side * self.cumulant(1) > 0:
            return math.inf
        beyond, at_zero = self.rate_function(np.array([side * _BEYOND_ZERO * (abs(self.cumulant(1)) or 1), 0]))
        return math.inf if beyond < math.inf else 0.0 - at_zero

    def _clear_of_the_ends(self, lam: Floats) -> Floats:
        return lam

    def rate_function(self, s: Floats) -> Floats:
        """I at finite points."""
        tilts, rates = self.best_tilts(s), np.empty(len(s))
        is_finite = np.isfinite(tilts)
        for side in np.unique(np.sign(tilts[~is_finite])).astype(int):
            rates[tilts == side * math.inf] = self._at_an_infinite_tilt(s[tilts == side * math.inf], side)
        lam = self._clear_of_the_ends(tilts[is_finite])
        rates[is_finite] = np.maximum(lam * s[is_finite] - self.values(lam), 0)
        return rates


class LargeDeviations(Deviations):
    """The deviations of an scgf that takes any type of number. Each value is found in wider ones until two agree."""

    #: At an end of the strip two roots may meet, which halves the digits.
    error, strip_error = 1e-10, 5e-9

    def __init__(self, scgf: Scgf) -> None:
        self.scgf = scgf
        self._brackets: dict[int, Span] = {}
        self._circles: dict[tuple[NumberType, int], Numbers] = {}

    def _real(self, lam: Numbers, numbers: NumberType) -> Numbers:
        return numbers.real_part(self.scgf.values(numbers.complexes(lam), numbers))

    def is_inside(self, lam: Numbers, numbers: NumberType | None = None) -> Numbers:
        """Whether the scgf is finite at these real points."""
        return np.isfinite(np.asarray(self._real(lam, numbers or self._sure_type), float))

    @cached_property
    def _sure_type(self) -> NumberType:
        """The narrowest type in which the scgf keeps nearly a double's digits."""
        return next(each for each in NUMBER_TYPES[1:] if each.bits - self.scgf.lost_bits >= _SURE_BITS)

    def bracket(self, side: int) -> Span:
        """Two sizes of λ, one inside the strip and one outside it, on one side. The second may be inf."""
        if side not in self._brackets:
            self._brackets[side] = self._searched(side)
        return self._brackets[side]

    def _searched(self, side: int) -> Span:
        inner, factors = self.scgf.unit / _OUTWARDS ** (_AT_ONCE // 2), _OUTWARDS ** np.arange(_AT_ONCE + 1)
        while not self.is_inside(np.array([side * inner]))[0]:
            if (inner := inner / factors[-1]) < _NARROWEST * self.scgf.unit:
                raise AccuracyError("the scgf is infinite on one side of zero, so this has no large deviations")
        while inner < self.scgf.furthest(side):
            places = inner * factors
            if (outside := np.flatnonzero(~self.is_inside(side * places[1:]))).size:
                return places[outside[0]], places[outside[0] + 1]
            inner = places[-1]
        return inner, math.inf

    @cached_property
    def strip(self) -> Span:
        """The least and the greatest double at which the scgf is finite."""
        return -self._end(-1), self._end(1)

    def _end(self, side: int) -> float:
        inner, outer = self.bracket(side)
        if outer == math.inf:
            return math.inf
        while len(places := np.unique(np.linspace(inner, outer, _PARTS + 1))) > 2:
            first_outside = 1 + int(np.append(~self.is_inside(side * places[1:-1]), True).argmax())
            inner, outer = places[first_outside - 1 : first_outside + 1]
        # An end that is a short binary fraction, such as −1, is one at which the scgf is just infinite.
        return float(outer if outer == np.float32(outer) else inner)

    @cached_property
    def radius(self) -> float:
        """A radius about zero, of which twice lies within the strip."""
        return min(self.bracket(1)[0], self.bracket(-1)[0], 4 * self.scgf.unit) / 2

    def coefficient(self, n: int, numbers: NumberType) -> tuple[Number, float]:
        """The n-th cumulant and its rounding error, by the trapezoid rule for Cauchy's integral."""
        count = 16 * math.ceil((numbers.bits + n) / 32)
        with numbers.scope():
            angles = numbers.pi * numbers.convert(np.arange(count) + 0.5) / count
            if (numbers, count) not in self._circles:
                circle = self.radius * (numbers.cos(angles) + 1j * numbers.sin(angles))
                self._circles[numbers, count] = self.scgf.values(circle, numbers)
            values, factor = (
                self._circles[numbers, count],
                numbers.convert(math.factorial(n)) / numbers.convert(self.radius) ** n,
            )
            average = numbers.real_part(values * (numbers.cos(n * angles) - 1j * numbers.sin(n * angles))).sum() / count
            return factor * average, float(factor) * _ROUNDINGS * numbers.epsilon * np.abs(numbers.rough(values)).max()

    def cumulant(self, n: int) -> float:
        """The n-th cumulant, per unit of time. One that is still lost in rounding in MPFR is zero."""
        for narrow, wide in pairwise(NUMBER_TYPES):
            (rough, _), (value, rounding) = self.coefficient(n, narrow), self.coefficient(n, wide)
            is_lost = abs(value) <= max(rounding, _ROUNDINGS * abs(float(rough)) * wide.epsilon / narrow.epsilon)
            if is_lost and (self.scgf.is_zero or wide.bits >= _BITS_FOR_ZERO + _BITS_AN_ORDER * n):
                return 0.0
            if not is_lost and abs(float(rough) - float(value)) <= TOLERANCE * abs(float(value)) < math.inf:
                return float(value)
        raise AccuracyError(f"this cumulant overflows, or cancels past the limit of {NUMBER_TYPES[-1].bits} bits")

    def values(self, lam: Floats) -> Floats:
        """The scgf at real points. At an end of the strip it is the limit from within."""
        values, is_near = np.full(len(lam), math.inf), np.abs(lam) < _NEAR_ZERO * self.radius
        if (lam[is_near] != 0).any():
            terms = [self.cumulant(n) / math.factorial(n) for n in range(_TERMS_NEAR_ZERO, 0, -1)]
            values[is_near] = np.polyval([*terms, 0], lam[is_near])
        values[lam == 0] = 0
        places = self._just_inside(lam)
        chosen = ~is_near & np.isfinite(places)
        distinct, which = np.unique(places[chosen], return_inverse=True)
        values[chosen] = self._accurate(distinct)[which]
        for end in {*lam[chosen & (places != lam)]}:
            if (limit := self._limit_at(end)) is not None:
                values[lam == end] = limit
        return values

    def _limit_at(self, end: float) -> float | None:
        """The limit from within at an end of the strip, which may be inf; or None if the double lies just beyond it."""
        with _AT_AN_END.scope():
            gaps = _AT_AN_END.convert([2.0**-_INWARD_BITS, 2.0 ** (-_INWARD_BITS * 7 / 8)])
            nearer, further = self._rounded(_AT_AN_END.convert(end) * (1 - gaps), _AT_AN_END)
        if not math.isfinite(nearer):
            return None
        return (
            float(nearer)
            if abs(nearer - further) <= TOLERANCE * (abs(nearer) + abs(end) * self.slope_scale)
            else math.inf
        )

    def _just_inside(self, lam: Floats) -> Floats:
        """The points, with inf for those outside the strip. One at an end of it is moved in by a rounding."""
        if ((-self.bracket(-1)[0] < lam) & (lam < self.bracket(1)[0])).all():
            return lam
        low, high = self.strip
        return np.where(
            (low <= lam) & (lam <= high), np.where(np.isin(lam, self.strip), np.nextafter(lam, 0), lam), math.inf
        )

    def _accurate(self, lam: Floats) -> Floats:
        values, waiting = np.empty(len(lam)), np.arange(len(lam))
        rough = self._rounded(lam, DOUBLE)
        for numbers in NUMBER_TYPES[1:]:
            if not waiting.size:
                return values
            values[waiting] = found = self._rounded(lam[waiting], numbers)
            size = np.maximum(np.abs(found), np.abs(lam[waiting]) * self.slope_scale)
            with np.errstate(invalid="ignore"):
                is_open = ~((np.abs(found - rough) <= TOLERANCE * size) & np.isfinite(found))
            is_open |= (size == 0) & (numbers.bits < _BITS_FOR_ZERO and not self.scgf.is_zero)
            waiting, rough = waiting[is_open], found[is_open]
        if waiting.size:
            raise AccuracyError(
                f"the scgf at {lam[waiting[0]]:.17g} does not settle within {NUMBER_TYPES[-1].bits} bits"
            )
        return values

    def _rounded(self, lam: Floats, numbers: NumberType) -> Floats:
        return np.asarray(self._real(lam, numbers), float) if lam.size else lam

    @cached_property
    def slope_scale(self) -> float:
        """The size of K(λ)/λ near zero, beside which an error is judged where K changes sign."""
        return float(np.abs(self._rounded(self.radius * np.array([-1, 1]), self._sure_type)).max() / self.radius)

    @cached_property
    def _searching_type(self) -> NumberType:
        """Doubles, if their rounding is too slight to mislead a search for a maximum."""
        lam = self.radius * np.array([-1, 1])
        error = np.abs(self._rounded(lam, DOUBLE) - self._rounded(lam, self._sure_type)).max()
        return (
            DOUBLE
            if error <= _SLIGHT * self.radius * self.slope_scale and self._sure_type is EXTENDED
            else self._sure_type
        )

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Increasing values of λ that span the strip, and the scgf at them."""
        sides = []
        for side, end in zip((-1, 1), np.abs(self.strip)):
            if end < math.inf:
                gaps = _CLOSER ** -np.arange(1, 1 + math.ceil(math.log(1 / DOUBLE.epsilon, _CLOSER) / 2))
                sides.append(side * np.concatenate([end * np.array([1 / 8, 1 / 4, 1 / 2, _NEARLY]), end * (1 - gaps)]))
            else:
                count = math.ceil(math.log(self.bracket(side)[0] / self.radius, _CLOSER))
                sides.append(side * self.radius * _CLOSER ** np.arange(-1, count + 1))
        places = np.unique([0, *sides[0], *sides[1]])
        return places, self._rounded(places, self._sure_type)

    def best_tilts(self, s: Floats) -> Floats:
        """The λ at which λs − K(λ) is greatest. It is infinite for a value that the quantity cannot sustain."""
        places, heights = self._table
        gains = np.outer(s, places) - heights
        best = gains.argmax(axis=1)
        best[gains.max(axis=1) <= TOLERANCE * np.abs(heights[best])] = np.searchsorted(places, 0)
        tilts, inner = places[best], np.flatnonzero((best > 0) & (best < len(places) - 1))
        for end, index in zip(self.strip, (0, len(places) - 1)):
            tilts[best == index] = end
        if inner.size:
            numbers = self._searching_type
            found = find_minimum(
                lambda lam, level: self._rounded(lam, numbers) - lam * level,
                tuple(places[best[inner] + way] for way in (-1, 0, 1)),
                args=(s[inner],),
                tolerances={"xrtol": _BEST_LAMBDA, "xatol": _BEST_LAMBDA * self.radius, "frtol": DOUBLE.epsilon},
            )
            tilts[inner] = np.where(np.isfinite(found.x), found.x, tilts[inner])
        return np.asarray(tilts)

    def _clear_of_the_ends(self, lam: Floats) -> Floats:
        return np.asarray(np.clip(lam, *np.multiply(self.strip, _NEARLY)))

    def typical_spans(self) -> tuple[Span, Span]:
        mean, variance, (low, high) = self.cumulant(1), self.cumulant(2), self.strip
        reach = min(max(-low, high), _TILTS_SHOWN * min(-low, high))
        reach = reach if reach < math.inf else _TILTS_SHOWN * (abs(mean) / variance if mean and variance else 1) / 2
        half = variance * reach or 1.0
        return (max(low, -reach), min(high, reach)), (mean - half, mean + half)

    def value_errors(self, lam: Floats, values: Floats) -> Floats:
        """Where the scgf changes sign, it is right only beside its slope."""
        return np.asarray(self.error * np.fmax(np.abs(values), np.abs(lam) * self.slope_scale))

    def rate_errors(self, s: Floats, rates: Floats) -> Floats:
        """The value is λs less the scgf, which cancel near the mean. There λ is 2I/(s − mean), and further out less."""
        least = _KNOWN_LAMBDA * self.radius
        tilts = np.fmax(np.nan_to_num(2 * rates / np.abs(s - self.cumulant(1)), posinf=0), least)
        return np.asarray(self.value_errors(tilts, tilts * np.abs(s) + rates) + self.cumulant(2) * least**2)

    def _at_an_infinite_tilt(self, s: Floats, side: int) -> Floats:
        """Of points beyond the slopes of the table, refuse any that they might yet reach. The rest cannot last."""
        places, heights = (each[::side][-4:] for each in self._table)
        slopes = side * np.diff(heights) / np.diff(places)
        earlier, later = np.maximum(np.diff(slopes), 0)
        is_level = later <= TOLERANCE * abs(slopes[-1])
        limit = slopes[-1] + (0 if is_level else later**2 / (earlier - later) if later < earlier else math.inf)
        if (too_far := s[side * s < limit - abs(limit - slopes[-1]) / 100]).size:
            raise AccuracyError(
                f"the rate function at {too_far[0]:g} needs a λ past the limit of {abs(places[-1]):.3g}"
            )
        return np.full(len(s), math.inf)
