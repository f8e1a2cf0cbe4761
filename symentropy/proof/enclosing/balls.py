"""The numbers of an enclosure: exact fractions, and Arb's complex balls, which are a midpoint and a radius.

Only exact arithmetic can show that two things are equal, so a value stays a fraction for as long as it can. Use all of
this under `balls(bits)`. A comparison of balls is true only if it holds for all of their points: `x != 0` is not the
negation of `x == 0`, nor `x > 0` that of `x <= 0`. And every ball, even zero, is true as a condition.

SymPy's functions keep their principal branches here, so a real argument on a cut takes the principal value. A ball that
is not real and touches a cut is indeterminate, as under Arb's `analytic` flag. So a smooth formula that has a value on
a ball is analytic on all of it, as validated quadrature and Cauchy's estimate need. A new function must keep to that.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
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
#: Limits on work: the highest order of a root that is sought exactly, and the largest order and argument of a Bessel
#: function, or imaginary part in ζ, whose series grow longer with them.
_HIGHEST_ROOT, _LARGEST_ARGUMENT = 64, 300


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


def _off_the_cut(z: Ball) -> acb:
    """The argument of a function whose branch cut is the negative real axis."""
    if not (is_real(z) or z.real > 0 or z.imag != 0):
        raise Indeterminate
    return acb(z)


def power(base: Ball, exponent: Ball) -> Ball:
    """The principal value of the power, which is exact for a fraction to a whole power or for an exact root."""
    if exponent == 0:
        return fmpq(1)
    if base == 0:
        if sign(real(exponent)) <= 0:
            raise Undefined
        return base
    if is_exact(base) and is_exact(exponent) and base.height_bits() * abs(exponent) <= MOST_EXACT_BITS:
        if exponent.q == 1:
            return base**exponent.p
        if base > 0 and exponent.q <= _HIGHEST_ROOT:
            root = fmpq(base.p.root(exponent.q), base.q.root(exponent.q))
            if root**exponent.q == base:
                return root**exponent.p
    if is_whole(exponent):
        return acb(base) ** exponent
    if is_real(base) and acb(base).contains(0) and is_real(exponent) and real(exponent) > 0:
        return around(0, abs_upper(base) ** real(exponent), is_complex=True)
    return _off_the_cut(base) ** exponent


def _bessel(function: Callable[[acb, Ball], acb], order: Ball, z: Ball) -> acb:
    if max(abs_upper(order), abs_upper(z)) > _LARGEST_ARGUMENT:
        raise Undefined
    is_entire = function is not acb.bessel_k and is_whole(order)
    return function(acb(z) if is_entire else _off_the_cut(z), order)


def _argument(z: Ball) -> arb:
    return _off_the_cut(z).arg() if z != 0 else arb.nan()


def _heaviside(x: RealBall, at_zero: RealBall) -> RealBall:
    step = (arb(x).sgn() + 1) / 2
    return at_zero if x == 0 else step if x != 0 else step.union(at_zero)


def _greater(x: RealBall, y: RealBall) -> RealBall:
    return x if x >= y else y if y >= x else arb(x).max(y)


def _by_arb(name: str, checked: Callable[[Ball], acb] = acb) -> Callable[[Ball], acb]:
    return lambda z: getattr(checked(z), name)()


def _zeta(s: Ball, *shift: Ball) -> acb:
    if shift:
        raise NotImplementedError
    if abs_upper(imag(s)) > _LARGEST_ARGUMENT:
        raise Undefined
    return acb(s).zeta()


def _polygamma(order: Ball, z: Ball) -> acb:
    if not (is_whole(order) and order == 0):
        raise NotImplementedError
    return acb(z).digamma()


_MEROMORPHIC = ("exp", "sin", "cos", "tan", "sinc", "sinh", "cosh", "tanh", "erf", "erfc", "erfi", "gamma")
#: An entry of these two tables raises NotImplementedError for arguments at which it has no bound to offer.
OF_COMPLEX_ARGUMENTS: dict[object, Callable[..., object]] = {
    **{getattr(sp, name): _by_arb(name) for name in _MEROMORPHIC},
    sp.zeta: _zeta,
    sp.polygamma: _polygamma,
    sp.log: _by_arb("log", _off_the_cut),
    sp.loggamma: _by_arb("lgamma", _off_the_cut),
    sp.Ei: _by_arb("ei", _off_the_cut),
    sp.besseli: partial(_bessel, acb.bessel_i),
    sp.besselj: partial(_bessel, acb.bessel_j),
    sp.besselk: partial(_bessel, acb.bessel_k),
    sp.Abs: abs,
    sp.re: real,
    sp.im: imag,
    sp.arg: _argument,
    sp.sign: _by_arb("sgn"),
    sp.conjugate: lambda z: z if is_exact(z) else z.conjugate(),
}
#: For real arguments only. The inverse functions of a complex one are found from their logarithmic forms.
OF_REAL_ARGUMENTS: dict[object, Callable[..., object]] = {
    sp.asin: _by_arb("asin"),
    sp.atan: _by_arb("atan"),
    sp.asinh: lambda x: arb(x).asinh(),
    sp.atan2: lambda y, x: _argument(acb(x, y)),
    sp.floor: lambda x: x.floor(),
    sp.ceiling: lambda x: x.ceil(),
    sp.frac: lambda x: x - x.floor(),
    sp.Mod: lambda x, y: x - y * real(x * power(y, fmpq(-1))).floor(),
    sp.Heaviside: _heaviside,
    sp.Max: lambda *xs: reduce(_greater, xs),
    sp.Min: lambda *xs: -reduce(_greater, (-x for x in xs)),
    sp.KroneckerDelta: lambda i, j: int(sign(i - j) == 0),
}
CONSTANTS: dict[object, Callable[[], object]] = {
    sp.pi: arb.pi,
    sp.I: lambda: 1j,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}
