"""The numbers of an enclosure: exact fractions, and Arb's complex balls, which are a midpoint and a radius.

Only exact arithmetic can show that two things are equal, so a value stays a fraction for as long as it can. Use all of
this under `balls(bits)`. A comparison of balls is true only if it holds for all of their points: `x != 0` is not the
negation of `x == 0`, nor `x > 0` that of `x <= 0`. And every ball, even zero, is true as a condition.
"""

from __future__ import annotations

from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symentropy.numerics.multiprecision.balls import balls

__all__ = ["balls"]

Ball: TypeAlias = fmpq | acb
RealBall: TypeAlias = fmpq | arb

#: A limit on work: a fraction with more bits than this is rounded to a ball.
MOST_EXACT_BITS = 20_000
#: A limit, about exp(10⁷). Arb has no overflow, but no precision could resolve a difference of larger numbers.
_LARGEST = arb((1, 14_500_000))


class NoValue(ArithmeticError):
    """No enclosure of the expression was found at this point."""


class Undefined(NoValue):
    """More precision would not help: there is no finite value, or it is past a limit on size or on work."""


class Indeterminate(NoValue):
    """The precision is too low to tell: a ball holds a pole or a jump, or touches a branch cut."""


def ball(value: object) -> Ball:
    """A number of Python's or of python-flint's, as a fraction if it is exact and real, and else as a finite ball."""
    if isinstance(value, fmpq) and value.height_bits() <= MOST_EXACT_BITS:
        return value
    z = acb(value)
    if not z.is_finite():
        raise Indeterminate
    if z.abs_lower() > _LARGEST:
        raise Undefined
    if z.is_exact() and z.imag.is_zero():
        mantissa, exponent = z.real.man_exp()
        if mantissa.bit_length() + abs(exponent) <= MOST_EXACT_BITS:
            return mantissa * fmpq(2) ** exponent
    return z


def around(centre: object, error: object, *, is_complex: bool) -> acb:
    """A ball that holds all the real numbers, or all the complex ones, within `error` of the centre."""
    spread = arb(0, error)
    return acb(centre) + acb(spread, spread if is_complex else 0)


def is_exact(x: Ball) -> bool:
    return isinstance(x, fmpq)


def is_whole(x: Ball) -> bool:
    return isinstance(x, fmpq) and x.q == 1


def is_real(x: Ball) -> bool:
    """Whether the number is certainly real. A ball may be neither this nor `is_nonreal`."""
    return bool(imag(x) == 0)


def is_nonreal(x: Ball) -> bool:
    return bool(imag(x) != 0)


def real(x: Ball) -> RealBall:
    return x if is_exact(x) else x.real


def imag(x: Ball) -> RealBall:
    return fmpq(0) if is_exact(x) else x.imag


def radius(x: Ball) -> arb:
    return arb(0) if is_exact(x) else x.rad()


def abs_upper(x: Ball) -> arb:
    return acb(x).abs_upper()


def abs_lower(x: Ball) -> arb:
    return acb(x).abs_lower()


def sign(x: Ball) -> int:
    """-1, 0 or 1, for a number that is certainly real and certainly has that sign."""
    if not (is_real(x) and (x == 0 or x != 0)):
        raise Indeterminate
    return int(real(x) > 0) - int(real(x) < 0)


def as_sympy(x: Ball) -> sp.Expr:
    """A fraction as a Rational, and the midpoint of a ball in Floats."""
    if is_exact(x):
        return sp.Rational(int(x.p), int(x.q))
    first, second = (sp.Float(part._mpf_, precision=max(x.bits(), 256)) for part in (x.real, x.imag))
    return first + sp.I * second
