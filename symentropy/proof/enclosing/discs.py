"""Arithmetic on numbers that are known to lie within a radius of a centre.

MPFR and MPC round every centre correctly, so one rounding is added to the radius at each step. Fractions stay
exact for as long as they can, since only they can show that two things are equal.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

#: A radius is itself rounded. This factor covers a million such roundings, at 53 bits and more.
_SLACK = 1 + 2.0**-30
#: An operation errs by less than 2 to this power, in units of the last bit of its operands.
_ROUNDING_BITS = 3
#: A fraction with more bits than this is rounded.
_MOST_EXACT_BITS = 20_000


class Undefined(ArithmeticError):
    """The expression has no finite value at this point."""


class Unclear(ArithmeticError):
    """This precision cannot tell: a disc holds a pole or a jump, or touches a cut."""


class OutOfReach(Undefined):
    """There may be a value, but no precision would find it: it is too large, too small or too costly."""


@contextmanager
def working_bits(bits: int) -> Iterator[None]:
    """The precision of all discs, for this thread."""
    try:
        with gmpy2.context(precision=bits, trap_overflow=True, trap_underflow=True, trap_invalid=True):
            yield
    except (gmpy2.OverflowResultError, gmpy2.UnderflowResultError, gmpy2.InvalidOperationError):
        raise OutOfReach from None


def bits_now() -> int:
    return int(gmpy2.get_context().precision)


def rounding(size: Any) -> Any:
    """A bound on the error of one operation on numbers of this size."""
    return gmpy2.div_2exp(gmpy2.mul_2exp(mpfr(size), _ROUNDING_BITS), bits_now())


class Disc:
    """A number within `radius` of `centre`. If the centre is real, the number is known to be real."""

    __slots__ = ("centre", "radius")

    def __init__(self, centre: Any, radius: Any = 0) -> None:
        self.centre, self.radius = centre, radius * _SLACK if radius else 0

    @staticmethod
    def exactly(numerator: int, denominator: int = 1) -> Disc:
        return Disc(mpq(numerator, denominator))

    @staticmethod
    def near(centre: Any, radius: Any = 0) -> Disc:
        """The result of one rounded operation, on operands that were uncertain by as much as moves it by `radius`."""
        return Disc(centre, mpfr(radius) + rounding(abs(centre)))

    @staticmethod
    def between(first: Any, second: Any) -> Disc:
        """It holds two real numbers that were each rounded once, and all between them."""
        return Disc((first + second) / 2, abs(first - second) / 2 + 2 * rounding(abs(first) + abs(second)))

    @property
    def is_exact(self) -> bool:
        return not self.radius and type(self.centre) is mpq

    @property
    def is_real(self) -> bool:
        return type(self.centre) is not mpc

    @property
    def is_zero(self) -> bool:
        return self.is_exact and not self.centre

    @property
    def is_whole(self) -> bool:
        return self.is_exact and self.centre.denominator == 1

    @property
    def greatest(self) -> Any:
        """A bound on its modulus."""
        return (mpfr(abs(self.centre)) + self.radius) * _SLACK

    @property
    def least(self) -> Any:
        """A bound on its modulus from below. It is not positive if the disc may hold zero."""
        return mpfr(abs(self.centre)) / _SLACK - self.radius

    @property
    def ends(self) -> tuple[Any, Any]:
        """Two MPFR numbers between which its real part lies."""
        centre = mpfr(self.real.centre)
        reach = self.radius + 2 * rounding(abs(centre) + self.radius)
        return centre - reach, centre + reach

    @property
    def real(self) -> Disc:
        return self if self.is_real else Disc(self.centre.real, self.radius)

    @property
    def imag(self) -> Disc:
        return Disc.exactly(0) if self.is_real else Disc(self.centre.imag, self.radius)

    def rounded(self) -> Disc:
        """The same, with a centre that MPFR's functions can take."""
        return Disc.near(mpfr(self.centre), self.radius) if type(self.centre) is mpq else self

    def widened(self, radius: Any) -> Disc:
        return Disc(self.centre, self.radius + mpfr(radius))

    def sign(self) -> int:
        """-1, 0 or 1, for a real number."""
        if not self.is_real or not (self.is_exact or self.least > 0):
            raise Unclear
        return int(gmpy2.sign(self.centre))

    def __neg__(self) -> Disc:
        return Disc(-self.centre, self.radius)

    def __add__(self, other: Disc | int) -> Disc:
        other = _disc(other)
        if self.is_exact and other.is_exact:
            return _fraction(self.centre + other.centre)
        first, second = self.rounded(), other.rounded()
        return Disc.near(first.centre + second.centre, first.radius + second.radius)

    def __mul__(self, other: Disc | int) -> Disc:
        other = _disc(other)
        if self.is_zero or other.is_zero:
            return Disc.exactly(0)
        if self.is_exact and other.is_exact:
            return _fraction(self.centre * other.centre)
        first, second = self.rounded(), other.rounded()
        spread = abs(first.centre) * second.radius + first.radius * (abs(second.centre) + second.radius)
        return Disc.near(first.centre * second.centre, spread)

    def inverse(self) -> Disc:
        if self.is_zero:
            raise Undefined
        if self.is_exact:
            return Disc(1 / self.centre)
        disc = self.rounded()
        if disc.least <= 0:
            raise Unclear
        return Disc.near(1 / disc.centre, disc.radius / (abs(disc.centre) * disc.least))

    def __sub__(self, other: Disc | int) -> Disc:
        return self + -_disc(other)

    def __rsub__(self, other: int) -> Disc:
        return -self + other

    def __truediv__(self, other: Disc | int) -> Disc:
        return self * _disc(other).inverse()

    def __pow__(self, power: int) -> Disc:
        if power < 0:
            return self.inverse() ** -power
        result = Disc.exactly(1)
        for digit in bin(power)[2:]:
            result = result * result * self if digit == "1" else result * result
        return result

    __radd__, __rmul__ = __add__, __mul__


def _disc(number: Disc | int) -> Disc:
    return number if isinstance(number, Disc) else Disc.exactly(number)


def _fraction(value: Any) -> Disc:
    is_short = value.numerator.bit_length() + value.denominator.bit_length() <= _MOST_EXACT_BITS
    return Disc(value) if is_short else Disc(value).rounded()
