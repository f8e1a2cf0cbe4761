"""Arrays of doubles, of long doubles or of MPFR numbers, behind one interface.

An algorithm that takes a `NumberType` is written once. Running it in the next wider type shows its rounding error.
Where a long double is a double, the next wider type is MPFR, which is far slower. There the error of doubles is read
from a second run in doubles, which is made to round differently.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from symentropy.inputs import Complexes
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision

#: An array of doubles, of long doubles or of MPFR numbers.
Numbers: TypeAlias = Any

_NUMPY_NAMES = {"atan": "arctan", "asinh": "arcsinh"}
#: A precision in bits beyond that of any long double, so that a conversion rounds only once.
_PAST_HARDWARE = 128


def _each(function: Callable[[Number], Number], values: Numbers) -> Numbers:
    return np.frompyfunc(function, 1, 1)(values)


def _as_mpfr(value: Number) -> Number:
    if not isinstance(value, np.floating):
        return mpfr(int(value) if isinstance(value, np.integer) else value)
    high = float(value)
    return mpfr(high) + float(value - high) if np.isfinite(high) else mpfr(high)


def in_mpfr(values: Numbers) -> Numbers:
    """Real numbers of any type, at MPFR's current precision."""
    return np.array([_as_mpfr(value) for value in np.ravel(values)], object).reshape(np.shape(values))


class NumberType(ABC):
    """An arithmetic. It also serves as the context of a generated mpmath kernel, which then works on whole arrays."""

    bits: int
    #: Whether an algorithm should take other nodes and steps than it does in doubles, so as to round differently.
    is_a_second_run = False

    @property
    def epsilon(self) -> float:
        """The relative size of one rounding."""
        return float(2.0**-self.bits)

    @abstractmethod
    def scope(self) -> AbstractContextManager[object]:
        """The context within which all arithmetic on these numbers must be done."""

    @abstractmethod
    def convert(self, values: Numbers) -> Numbers:
        """Real numbers, exact or of any type, rounded to this one."""

    @abstractmethod
    def complexes(self, values: Numbers) -> Numbers:
        """Doubles, or numbers of this type, as complex numbers of this type."""

    @abstractmethod
    def widened(self, values: Numbers) -> Numbers:
        """Complex numbers of a narrower type, in this one."""

    @abstractmethod
    def real_part(self, values: Numbers) -> Numbers: ...

    @abstractmethod
    def function(self, name: str) -> Callable[[Numbers], Numbers]:
        """An elementary function, by its name in mpmath."""

    def __getattr__(self, name: str) -> Callable[[Numbers], Numbers]:
        if name.startswith("_") or not hasattr(gmpy2, name):
            raise AttributeError(name)
        return self.function(name)

    @property
    def pi(self) -> Number:
        with precision(self.bits + _PAST_HARDWARE):
            wide = MPFR.pi
        return self.convert(wide)

    @staticmethod
    def matrix(rows: list[list[Numbers]]) -> list[list[Numbers]]:
        return rows

    @staticmethod
    def rough(values: Numbers) -> Complexes:
        """The values as complex doubles."""
        return np.asarray(values, complex)


@dataclass(frozen=True)
class HardwareFloats(NumberType):
    """The arithmetic of one of numpy's own floating-point types."""

    kind: type[np.float64 | np.longdouble]

    @cached_property
    def bits(self) -> int:  # type: ignore[override]
        return int(np.finfo(self.kind).nmant) + 1

    def scope(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def convert(self, values: Numbers) -> Numbers:
        array = np.asarray(values)
        if array.dtype != object:
            return array.astype(self.kind, copy=False)[()]
        with precision(_PAST_HARDWARE), np.errstate(all="ignore"):
            wide = in_mpfr(array)
            high = wide.astype(float)
            low = np.asarray(wide - high.astype(object)).astype(float)
        return (high.astype(self.kind) + np.where(np.isfinite(high), low, 0))[()]

    def complexes(self, values: Numbers) -> Numbers:
        return np.asarray(values, np.result_type(self.kind, complex))

    def widened(self, values: Numbers) -> Numbers:
        return self.complexes(values)

    def real_part(self, values: Numbers) -> Numbers:
        return values.real

    def function(self, name: str) -> Callable[[Numbers], Numbers]:
        if name == "erf":  # numpy has none
            return self._erf
        function: Callable[[Numbers], Numbers] = getattr(np, _NUMPY_NAMES.get(name, name))
        return function

    def _erf(self, values: Numbers) -> Numbers:
        with precision(_PAST_HARDWARE):
            return self.convert(_each(gmpy2.erf, in_mpfr(values)))


@dataclass(frozen=True)
class OtherDoubles(HardwareFloats):
    """Doubles in which a number that must be rounded goes to its further neighbour."""

    kind: type[np.float64] = np.float64
    is_a_second_run = True

    def convert(self, values: Numbers) -> Numbers:
        nearest, array = super().convert(values), np.asarray(values)
        if array.dtype != object:
            return nearest
        with precision(_PAST_HARDWARE), np.errstate(all="ignore"):
            rest = np.asarray(in_mpfr(array) - np.asarray(nearest, object), float)
            return np.where(np.abs(rest) > 0, np.nextafter(nearest, rest * np.inf), nearest)[()]


@dataclass(frozen=True)
class SoftwareFloats(NumberType):
    """MPFR, in arrays of objects."""

    bits: int

    def scope(self) -> AbstractContextManager[object]:
        return precision(self.bits)

    def convert(self, values: Numbers) -> Numbers:
        with self.scope():
            return in_mpfr(values)[()]

    def complexes(self, values: Numbers) -> Numbers:
        with self.scope():
            return _each(mpc, values)

    def widened(self, values: Numbers) -> Numbers:
        return values if values.dtype == object else self.convert(values.real) + 1j * self.convert(values.imag)

    def real_part(self, values: Numbers) -> Numbers:
        return _each(lambda z: z.real, values)

    def function(self, name: str) -> Callable[[Numbers], Numbers]:
        return partial(_each, getattr(gmpy2, name))


DOUBLE, _LONG_DOUBLE = HardwareFloats(np.float64), HardwareFloats(np.longdouble)
#: On Windows and on Apple's processors a long double is no wider than a double.
HAS_LONG_DOUBLES = _LONG_DOUBLE.bits > DOUBLE.bits
#: Ever wider types.
NUMBER_TYPES: tuple[NumberType, ...] = (
    DOUBLE,
    *([_LONG_DOUBLE] if HAS_LONG_DOUBLES else []),
    *map(SoftwareFloats, (128, 256, 512)),
)
#: The quickest type that has digits to spare beyond a double's.
EXTENDED = NUMBER_TYPES[1]
#: The type whose difference from doubles shows their rounding error; and the widest type that the hardware has.
CHECK, WIDEST_IN_HARDWARE = (EXTENDED, EXTENDED) if HAS_LONG_DOUBLES else (OtherDoubles(), DOUBLE)
