"""The elementary functions of a disc, on their principal branches.

A complex disc that touches a cut is unclear. So a function that has a value on one is analytic on all of it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr

from symentropy.proof.enclosing.discs import Disc, OutOfReach, Unclear, Undefined

#: MPFR's exponents end near e^(±7e8). Below minus this, an exponential is only bounded.
_LARGEST_EXPONENT = 10**7
#: Reducing a larger angle would take too many digits of π.
_LARGEST_ANGLE = mpfr(2) ** 4000
#: A whole power beyond this is taken through a logarithm.
_LARGEST_POWER = 2**40
#: A fraction is tried for an exact root of at most this order.
_HIGHEST_ROOT = 64


def pi() -> Disc:
    return Disc.near(gmpy2.const_pi())


def imaginary_unit() -> Disc:
    return Disc(mpc(0, 1))


def monotone(function: Callable[[Any], Any], x: Disc) -> Disc:
    """One of MPFR's functions, on a real disc where it only rises or only falls."""
    return Disc.between(*map(function, x.ends))


def exp(x: Disc) -> Disc:
    if x.is_zero:
        return Disc.exactly(1)
    x, top = x.rounded(), x.ends[1]
    if top > _LARGEST_EXPONENT or abs(x.imag.centre) > _LARGEST_ANGLE:
        raise OutOfReach
    if top < -_LARGEST_EXPONENT or x.radius > 1:
        bound = gmpy2.exp(max(top, mpfr(-_LARGEST_EXPONENT)))
        return Disc.near(mpfr(0) if x.is_real else mpc(0), bound)
    # MPC's own exponential is very slow when one part is minute.
    size = gmpy2.exp(x.real.centre)
    value = size if x.is_real else mpc(size * gmpy2.cos(x.centre.imag), size * gmpy2.sin(x.centre.imag))
    return Disc.near(value, size * gmpy2.expm1(mpfr(x.radius)))


def log(x: Disc) -> Disc:
    if x.is_zero:
        raise Undefined
    if x.is_exact and x.centre == 1:
        return Disc.exactly(0)
    if x.is_real and x.sign() < 0:
        return log(-x) + imaginary_unit() * pi()
    x = x.rounded()
    if x.least <= 0 or (x.real.centre <= 0 and x.imag.least <= 0):
        raise Unclear
    if x.is_real:
        return Disc.near(gmpy2.log(x.centre), x.radius / x.least)
    value = mpc(gmpy2.log(abs(x.centre)), gmpy2.atan2(x.centre.imag, x.centre.real))
    return Disc.near(value, x.radius / x.least + Disc.near(mpfr(1)).radius)


def power(base: Disc, exponent: Disc) -> Disc:
    if exponent.is_whole and abs(exponent.centre) < _LARGEST_POWER:
        return base ** int(exponent.centre)
    if not base.greatest:
        if exponent.real.sign() <= 0:
            raise Undefined
        return base
    if base.is_exact and exponent.is_exact and (root := _exact_root(base.centre, exponent.centre.denominator)):
        return power(root, Disc.exactly(exponent.centre.numerator))
    if base.is_real and base.least <= 0 and exponent.is_real and exponent.sign() > 0:
        return Disc(mpc(0), power(Disc(base.greatest), exponent).greatest)
    return exp(exponent * log(base))


def _exact_root(fraction: Any, order: int) -> Disc | None:
    if fraction < 0 or not 1 < order <= _HIGHEST_ROOT:
        return None
    (top, is_top), (bottom, is_bottom) = (gmpy2.iroot(n, order) for n in (fraction.numerator, fraction.denominator))
    return Disc.exactly(top, bottom) if is_top and is_bottom else None


def sqrt(x: Disc) -> Disc:
    return power(x, Disc.exactly(1, 2))


def modulus(x: Disc) -> Disc:
    return Disc(abs(x.centre), x.radius) if x.is_real else Disc.near(abs(x.centre), x.radius)


def _gentle(function: Callable[[Any], Any], at_zero: int) -> Callable[[Disc], Disc]:
    """A function of a real disc whose slope is nowhere more than one."""

    def enclosed(x: Disc) -> Disc:
        if x.is_zero:
            return Disc.exactly(at_zero)
        if x.greatest > _LARGEST_ANGLE:
            raise OutOfReach
        x = x.rounded()
        return Disc.near(function(x.centre), x.radius)

    return enclosed


real_sin, real_cos = _gentle(gmpy2.sin, 0), _gentle(gmpy2.cos, 1)
real_atan, real_tanh, real_asinh = _gentle(gmpy2.atan, 0), _gentle(gmpy2.tanh, 0), _gentle(gmpy2.asinh, 0)


def real_asin(x: Disc) -> Disc:
    """For |x| ≤ 1."""
    return 2 * real_atan(x / (1 + sqrt(1 - x * x).real))


def angle(y: Disc, x: Disc) -> Disc:
    """atan2 of two real discs."""
    return log(x if y.is_zero else x + imaginary_unit() * y).imag


def floor(x: Disc) -> Disc:
    if x.is_exact:
        return Disc.exactly(x.centre.numerator // x.centre.denominator)
    if x.greatest > _LARGEST_ANGLE:
        raise OutOfReach
    low, high = (gmpy2.mpq(end).__floor__() for end in x.ends)
    return Disc.exactly(low) if low == high else Disc.between(mpfr(low), mpfr(high))


def sign(z: Disc) -> Disc:
    if not z.is_real:
        return z / modulus(z)
    return Disc.exactly(z.sign()) if z.is_exact or z.least > 0 else Disc(mpfr(0), 1)


def heaviside(x: Disc, middle: Disc) -> Disc:
    if x.is_zero:
        return middle
    step = (sign(x) + 1) / 2
    return step if step.is_exact else step.widened(middle.greatest)
