"""A parameter that was measured in time, as a piecewise polynomial.

Each piece is in Bernstein's form, whose first and last coefficients are its values at its ends. So two pieces that meet
do so exactly, in any type of number. A table's pieces are straight lines.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices
from symentropy.numerics.stacked.number_types import DOUBLE, Numbers, NumberType

#: Limit: the knots that a stretch of time may cross, over all the cycles of a protocol that repeats.
MAX_KNOTS_CROSSED = 2_000_000
#: Speed only: up to so many pieces, each is a stretch of its own. The solvers then see where nothing changes.
FEW_PIECES = 8
#: Speed only: so is a level part of a longer table, if it lasts this part of the whole.
_LONG_REST = 1 / 50
#: Guesses: with so many knots, fourth differences of this part of the range are taken for noise.
_MANY_KNOTS, _NOISE = 100, 1e-3


@dataclass(frozen=True, eq=False)
class MeasuredProtocol:
    """Increasing knots, and the coefficients of the pieces between them, by order and by piece."""

    name: str
    knots: Floats
    coefficients: Floats
    #: The values before the first knot and after the last, which differ from the pieces' own if it jumps there.
    outside: tuple[float, float]
    #: What a label calls it.
    description: str
    #: If it repeats, its period. The knots then run from zero to the double that is nearest to that.
    period: Fraction | None = None

    def __str__(self) -> str:
        return self.description

    @cached_property
    def digest(self) -> str:
        """A text that is the same only for the same protocol."""
        numbers = np.concatenate([self.knots, self.coefficients.ravel(), self.outside])
        return hashlib.sha256(f"{self.name} {self.knots.size} {self.period}".encode() + numbers.tobytes()).hexdigest()

    @property
    def degree(self) -> int:
        """The degree of the pieces."""
        return len(self.coefficients) - 1

    @cached_property
    def jumps(self) -> Indices:
        """The indices of the inner knots at which the value jumps."""
        return np.flatnonzero(self.coefficients[-1, :-1] != self.coefficients[0, 1:]) + 1

    @cached_property
    def is_noisy(self) -> bool:
        """Whether most of its many values scatter about their neighbours, by more than printing them would explain."""
        values = self.coefficients[0]
        return values.size > _MANY_KNOTS and bool(np.median(np.abs(np.diff(values, 4))) > _NOISE * np.ptp(values))

    @cached_property
    def breaks(self) -> list[int]:
        """The indices of the knots that bound its *stretches*, within which it has no jump."""
        count = self.knots.size - 1
        if count <= FEW_PIECES:
            return [*range(count + 1)]
        is_level = np.ptp(self.coefficients, axis=0) == 0
        rests = np.flatnonzero(np.diff(is_level, prepend=False, append=False)).reshape(-1, 2)
        is_long = np.diff(self.knots[rests])[:, 0] > _LONG_REST * np.ptp(self.knots)
        return sorted({0, count, *self.jumps.tolist(), *rests[is_long].ravel().tolist()})

    def stretch(self, index: int) -> MeasuredProtocol:
        """One of the stretches, as a protocol of its own."""
        first, last = self.breaks[index : index + 2]
        coefficients = self.coefficients[:, first:last]
        ends = float(coefficients[0, 0]), float(coefficients[-1, -1])
        return replace(self, knots=self.knots[first : last + 1], coefficients=coefficients, outside=ends, period=None)

    def piece_at(self, times: Numbers) -> Indices:
        """The index of the piece that holds each time, or of the nearest."""
        pieces = np.searchsorted(self.knots, np.asarray(times, float), "right") - 1
        if np.asarray(times).dtype != float:  # a wider time may round up to a knot
            pieces = pieces - np.asarray(times < self.knots[pieces], bool)
        return np.asarray(np.clip(pieces, 0, self.knots.size - 2))

    def values(self, times: Numbers, pieces: Indices, order: int = 0, numbers: NumberType = DOUBLE) -> Numbers:
        """A derivative of some pieces' polynomials, by de Casteljau's algorithm."""
        if order > self.degree:
            return 0 * times
        low, high = (numbers.convert(self.knots[pieces + side]) for side in (0, 1))
        terms, part = numbers.convert(self.coefficients[:, pieces]), (times - low) / (high - low)
        for _ in range(order):
            terms = (len(terms) - 1) * (terms[1:] - terms[:-1]) / (high - low)
        while len(terms) > 1:
            terms = terms[:-1] + (terms[1:] - terms[:-1]) * part
        return terms[0]

    def __call__(self, times: Numbers, order: int = 0, numbers: NumberType = DOUBLE) -> Numbers:
        """The values, or a derivative."""
        if self.period is not None:
            length = numbers.convert(self.knots[-1])
            times = times - length * numbers.function("floor")(times / length)
        return self.values(times, self.piece_at(times), order, numbers)


class Reading(NamedTuple):
    """A derivative of a measured protocol, as a function of a solver's time τ. Its own time is speed × τ + offset."""

    protocol: MeasuredProtocol
    speed: Fraction
    offset: Fraction
    order: int = 0

    def __call__(self, tau: Numbers, numbers: NumberType = DOUBLE) -> Numbers:
        times = numbers.convert(tau) * numbers.convert(self.speed) + numbers.convert(self.offset)
        return self.protocol(times, self.order, numbers)

    def knots(self, start: Fraction, end: Fraction, numbers: NumberType) -> Numbers:
        """The knots about a stretch of time, as times τ."""
        knots, (first, last) = self.protocol.knots, (float(self.speed * tau + self.offset) for tau in (start, end))
        if self.protocol.period is None:
            times = numbers.convert(knots[max(np.searchsorted(knots, first) - 1, 0) : np.searchsorted(knots, last) + 1])
        else:
            cycles = range(math.floor(first / knots[-1]), math.floor(last / knots[-1]) + 1)
            if (last - first) / knots[-1] * (knots.size - 1) > MAX_KNOTS_CROSSED:
                raise ParameterError(
                    f"so many cycles of {self.protocol.name} are past the limit of {MAX_KNOTS_CROSSED:,} points"
                )
            starts = numbers.convert(np.array(cycles, float)) * numbers.convert(knots[-1])
            times = np.add.outer(starts, numbers.convert(knots[:-1])).ravel()
        return (times - numbers.convert(self.offset)) / numbers.convert(self.speed)


def knots_within(readings: Iterable[Reading], start: Fraction, end: Fraction, numbers: NumberType = DOUBLE) -> Numbers:
    """The knots of some measured protocols that lie between two times τ, in increasing order."""
    with numbers.scope():
        each = (reading.knots(start, end, numbers) for reading in readings)
        knots = np.unique(np.concatenate([numbers.convert(np.empty(0)), *each]))
        return knots[(numbers.convert(start) < knots) & (knots < numbers.convert(end))]


class HeldTimes(np.ndarray[Any, Any]):
    """Times at which measured protocols are held at given values, by name, in place of their own."""

    held: Mapping[str, Floats]

    def __new__(cls, times: Floats | float, held: Mapping[str, Floats]) -> HeldTimes:
        made = np.asarray(times, float).view(cls)
        made.held = held
        return made

    def __array_finalize__(self, source: object) -> None:
        self.held = getattr(source, "held", {})
