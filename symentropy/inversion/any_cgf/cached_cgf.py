"""A cgf that is costly to evaluate, as the inversion on hyperbolic contours uses it: cached, and with its errors.

A "level" is a place in NUMBER_TYPES, which runs from doubles to ever wider floats. The rounding error of one level
shows in its difference from its neighbour.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Iterable
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Span
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.stacked.number_types import (
    CHECK,
    DOUBLE,
    NUMBER_TYPES,
    WIDEST_IN_HARDWARE,
    Numbers,
    NumberType,
)

#: Work that pauses to say which values it will need next, so that those of many such are found in one pass.
Task: TypeAlias = Generator[list[tuple[Numbers, NumberType]], None, None]

#: A limit: values are forgotten once there are so many, which is some tens of megabytes.
_MOST_KEPT = 200_000
#: A margin on a tolerance: an error that is inferred from a narrower type's is taken to be this many times as large.
_MARGIN = 8
#: Margins: two runs in doubles may agree by chance. So the second is made at λ times each of these, which moves it by a
#: rounding, and the greatest difference is taken to be this many times as large.
_NUDGES, _CHANCE = (1, 1 + 2.0**-52, 1 - 2.0**-52), 2
#: A limit: a narrower type's error says nothing of a wider one's, once it is this large, plus that part of the value.
_SATURATED, _SATURATED_PART = 0.01, 1e-9
#: Guesses: the spread is read at these parts of a height up the imaginary axis, where ln |M| has fallen by so much.
_PROBES, _LEAST_FALL, _MOST_FALL = 4.0 ** np.arange(-4, 1), 1e-3, 0.1
#: A limit on the heights tried, which differ by up to 256 times, and so reach spreads of about 1e±140.
_MOST_LOOKS = 60
#: A tolerance: a type is good enough to plan contours in if it has that fall, and the centre, to this error.
_PLANNING_ERROR = 1e-7

TOO_MUCH_CANCELS = f"this law cancels past the limit of {NUMBER_TYPES[-1].bits} bits"


class Cgf(Protocol):
    """ln E exp(λS) for a quadratic form S in normal variables. It is singular only on the real axis."""

    #: The error to aim for in a logarithm of float64, and the most digits of a reference value.
    tolerance: float
    max_digits: int

    @property
    def zeros(self) -> KnownZeros:
        """The values that are known to vanish."""

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        """The cgf for λ on or above the real axis. At a real λ past an end of the strip, it is not real."""

    def support(self, numbers: NumberType) -> tuple[Number, Number]:
        """The least and the greatest possible value."""

    def is_costly(self, lam: float) -> bool:
        """Whether so large a λ takes much longer than those of the bulk."""

    def seconds(self, count: int, numbers: NumberType, on_contours: bool) -> float:
        """About how long so many values take: on contours, which reach far out, or else at λ of one size."""


class Scale(NamedTuple):
    """Roughly the mean, the power of two nearest the spread, and the first level of precision that shows them."""

    centre: float
    unit: float
    level: int


def is_in_the_strip(values: Complexes) -> Numbers:
    """Whether values of a cgf at real λ lie in its strip. Each singularity passed adds π/2 to the imaginary part."""
    return np.isfinite(values) & (np.abs(values.imag) < math.pi / 4)


def compared_runs(lam: Numbers, level: int) -> list[tuple[Numbers, NumberType]]:
    """The values whose differences show the error of this level: those of the first run, from each other's."""
    if level >= len(NUMBER_TYPES):
        raise AccuracyError(TOO_MUCH_CANCELS)
    if level:
        return [(lam, NUMBER_TYPES[level - 1]), (lam, NUMBER_TYPES[level])]
    return [(lam, DOUBLE), *((lam * nudge, CHECK) for nudge in (_NUDGES if CHECK.is_a_second_run else [1]))]


class CachedCgf:
    """A cgf with its values so far. One depends only on its λ and its type, so keeping it changes no result."""

    def __init__(self, cgf: Cgf) -> None:
        self.cgf = cgf
        self._known: dict[NumberType, dict[Number, Number]] = {}

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        known, keys = self._known.setdefault(numbers, {}), lam.tolist()
        if missing := [key for key in dict.fromkeys(keys) if key not in known]:
            known.update(zip(missing, self.cgf.values(np.array(missing), numbers)))
        if len(known) > _MOST_KEPT:
            self._known[numbers] = {}
        return np.array([known[key] for key in keys])

    def run_together(self, tasks: Iterable[Task]) -> None:
        """Run the tasks to their ends, side by side."""
        running = [*tasks]
        while running:
            wanted, paused = defaultdict(list), []
            for task in running:
                if (requests := next(task, None)) is not None:
                    paused.append(task)
                    for lam, numbers in requests:
                        wanted[numbers].append(lam)
            for numbers, parts in wanted.items():
                self.values(np.concatenate(parts), numbers)
            running = paused

    @np.errstate(all="ignore")
    def errors(self, lam: Complexes, level: int) -> Floats:
        """The rounding errors of the values at this level."""
        (_, lower), *others = compared_runs(lam, level)
        upper, narrow = others[0][1], self.values(lam, lower)
        wide = self.values(np.concatenate([points for points, _ in others]), upper).reshape(len(others), -1)
        with upper.scope():
            gaps = np.abs(upper.rough(wide - upper.widened(narrow))).max(axis=0)
        margin = _MARGIN * upper.epsilon / lower.epsilon if level else _CHANCE if upper.is_a_second_run else 1
        return np.where(gaps < _SATURATED + _SATURATED_PART * np.abs(upper.rough(wide[0])), margin * gaps, np.inf)

    def last_places(self, lam: Complexes, level: int) -> Floats:
        """The size of one rounding of each value at this level, which two levels may share and so not show."""
        numbers = NUMBER_TYPES[level]
        return np.nan_to_num(numbers.epsilon * np.abs(numbers.rough(self.values(lam, numbers))), nan=np.inf)

    def centred(self, lam: Complexes, centre: float, level: int) -> Complexes:
        """The cgf of S − centre, in doubles."""
        numbers = NUMBER_TYPES[level]
        with numbers.scope():
            return numbers.rough(self.values(lam, numbers) - numbers.complexes(lam) * centre)

    def accurate(self, lam: Complexes) -> Complexes:
        """The cgf in doubles, each value from the narrowest type that has it to the tolerance."""
        values, waiting, level = np.empty(len(lam), complex), np.arange(len(lam)), self.first_level
        while waiting.size:
            errors, found = self.errors(lam[waiting], level), self.centred(lam[waiting], 0, level)
            is_right = errors <= self.cgf.tolerance * (np.maximum(np.abs(found), 1) if level else 1)
            values[waiting[is_right]], waiting, level = found[is_right], waiting[~is_right], level + 1
        return values

    def converges(self, lam: Floats) -> Numbers:
        """Whether the mgf is finite at these real points. A costly one is first tried nearer to zero."""
        nearer, is_finite = lam.copy(), np.ones(len(lam), bool)
        for index in range(len(lam)):
            while self.cgf.is_costly(nearer[index]):
                nearer[index] /= 2
        for trial in (nearer, lam):
            is_finite[is_finite] = is_in_the_strip(self.accurate(trial[is_finite] + 0j))
        return is_finite

    @property
    def first_level(self) -> int:
        """Where a single value is first sought: in the widest type of the hardware, if that shows the scale."""
        return max(self.scale.level, NUMBER_TYPES.index(WIDEST_IN_HARDWARE))

    @cached_property
    def support(self) -> Span:
        low, high = self.cgf.support(WIDEST_IN_HARDWARE)
        return float(low), float(high)

    @cached_property
    def scale(self) -> Scale:
        top, level = 1.0, 0
        for _ in range(_MOST_LOOKS):
            lam = 1j * top * _PROBES
            values = self.centred(lam, 0, level)
            falls = -values.real
            best = max(int(np.cumprod(falls < _MOST_FALL).sum()) - 1, 0)
            height = lam[best].imag
            if falls[0] >= _MOST_FALL:
                top *= _PROBES[0]
            elif falls[best] < _LEAST_FALL and best == len(_PROBES) - 1:
                top /= max(_PROBES[0], 4.0 ** math.floor(math.log(max(falls[best], 1e-30) / _MOST_FALL, 16)))
            elif not self.errors(lam[[best]], level)[0] < _PLANNING_ERROR * falls[best] / _MOST_FALL:
                level += 1
            else:
                spread = math.sqrt(2 * falls[best]) / height
                return Scale(values[best].imag / height, 2.0 ** round(math.log2(spread)), level)
        raise AccuracyError("this law is too narrow or too wide for its spread to be found")
