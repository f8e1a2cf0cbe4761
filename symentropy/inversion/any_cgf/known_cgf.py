"""A cgf, with the values that have been found of it, and a first look at its law."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Iterable
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Span
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.stacked.number_types import EXTENDED, NUMBER_TYPES, Numbers, NumberType

#: Work that pauses to say which values it will need next, so that those of many such are found in one pass.
Task: TypeAlias = Generator[list[tuple[Numbers, NumberType]], None, None]

#: Values are forgotten once there are so many, which is some tens of megabytes.
_MOST_KEPT = 200_000
#: An error that is inferred from a narrower type's is taken to be this many times as large.
_MARGIN = 8
#: A narrower type's error says nothing of a wider one's, once it is this large, plus that part of the value.
_SATURATED, _SATURATED_PART = 0.01, 1e-9
#: The spread is read where |M| has fallen from one by an amount in this range, up the imaginary axis.
_LEAST_FALL, _MOST_FALL = 1e-3, 0.1
_PROBES = 4.0 ** np.arange(-4, 1)
_MOST_LOOKS = 60
#: A type is good enough to plan in if it has that fall, and the centre, to this error.
_PLANNING_ERROR = 1e-7

TOO_MUCH_CANCELS = f"this law cancels past the limit of {NUMBER_TYPES[-1].bits} bits"


class Cgf(Protocol):
    """ln E exp(λS) for a quadratic form S in normal variables. It is singular only on the real axis."""

    #: The error to aim for in a logarithm of float64, and the most digits of a reference value.
    tolerance: float
    max_digits: int

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        """For λ on or above the real axis. Past an end of the strip, the value at a real λ is not real."""

    def support(self, numbers: NumberType) -> tuple[Number, Number]:
        """The least and the greatest possible value."""

    def is_costly(self, lam: float) -> bool:
        """Whether so large a λ takes much longer than those of the bulk."""


class Survey(NamedTuple):
    """Roughly the mean, the power of two nearest the spread, and the first rung of the ladder that shows them."""

    centre: float
    unit: float
    rung: int


def is_in_the_strip(values: Complexes) -> Numbers:
    """For values at real λ. Each singularity that is passed adds π/2 to the imaginary part."""
    return np.isfinite(values) & (np.abs(values.imag) < math.pi / 4)


def compared_rungs(rung: int) -> tuple[NumberType, NumberType]:
    """The two types whose difference shows the error of this rung."""
    if rung >= len(NUMBER_TYPES):
        raise AccuracyError(TOO_MUCH_CANCELS)
    return NUMBER_TYPES[max(rung - 1, 0)], NUMBER_TYPES[max(rung, 1)]


def rounding_error(narrow: Numbers, wide: Numbers, rung: int) -> Floats:
    """That error, from the values in those two types."""
    lower, upper = compared_rungs(rung)
    with upper.scope():
        gaps = upper.rough(wide - upper.widened(narrow))
    with np.errstate(all="ignore"):
        errors = np.abs(gaps) * (_MARGIN * upper.epsilon / lower.epsilon if rung else 1)
        return np.where(np.abs(gaps) < _SATURATED + _SATURATED_PART * np.abs(upper.rough(wide)), errors, np.inf)


class KnownCgf:
    """A value depends only on its λ and its type, so keeping it changes no result."""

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

    def errors(self, lam: Complexes, rung: int) -> Floats:
        """The rounding errors of the values on this rung."""
        narrow, wide = (self.values(lam, numbers) for numbers in compared_rungs(rung))
        return rounding_error(narrow, wide, rung)

    def centred(self, lam: Complexes, centre: float, rung: int) -> Complexes:
        """The cgf of S − centre, in doubles."""
        numbers = NUMBER_TYPES[rung]
        with numbers.scope():
            return numbers.rough(self.values(lam, numbers) - numbers.complexes(lam) * centre)

    def settled(self, lam: Complexes) -> Complexes:
        """The values, each from the narrowest type that has it to the tolerance."""
        values, waiting, rung = np.empty(len(lam), complex), np.arange(len(lam)), max(self.survey.rung, 1)
        while waiting.size:
            errors, found = self.errors(lam[waiting], rung), self.centred(lam[waiting], 0, rung)
            is_right = errors <= self.cgf.tolerance * np.maximum(np.abs(found), 1)
            values[waiting[is_right]], waiting, rung = found[is_right], waiting[~is_right], rung + 1
        return values

    def converges(self, lam: Floats) -> Numbers:
        """Whether the mgf is finite at these real points. A costly one is first tried nearer to zero."""
        nearer, is_finite = lam.copy(), np.ones(len(lam), bool)
        for index in range(len(lam)):
            while self.cgf.is_costly(nearer[index]):
                nearer[index] /= 2
        for trial in (nearer, lam):
            is_finite[is_finite] = is_in_the_strip(self.settled(trial[is_finite] + 0j))
        return is_finite

    @cached_property
    def support(self) -> Span:
        low, high = self.cgf.support(EXTENDED)
        return float(low), float(high)

    @cached_property
    def survey(self) -> Survey:
        top, rung = 1.0, 0
        for _ in range(_MOST_LOOKS):
            lam = 1j * top * _PROBES
            values = self.centred(lam, 0, rung)
            falls = -values.real
            best = max(int(np.cumprod(falls < _MOST_FALL).sum()) - 1, 0)
            height = lam[best].imag
            if falls[0] >= _MOST_FALL:
                top *= _PROBES[0]
            elif falls[best] < _LEAST_FALL and best == len(_PROBES) - 1:
                top /= max(_PROBES[0], 4.0 ** math.floor(math.log(max(falls[best], 1e-30) / _MOST_FALL, 16)))
            elif not self.errors(lam[[best]], rung)[0] < _PLANNING_ERROR * falls[best] / _MOST_FALL:
                rung += 1
            else:
                spread = math.sqrt(2 * falls[best]) / height
                return Survey(values[best].imag / height, 2.0 ** round(math.log2(spread)), rung)
        raise AccuracyError("this law is too narrow or too wide for its spread to be found")
