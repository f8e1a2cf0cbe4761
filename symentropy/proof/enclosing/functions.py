"""SymPy's functions on balls, by Arb, with SymPy's principal branches.

A real argument on a branch cut takes the principal value. A ball that is not real and touches a cut is indeterminate,
as under Arb's `analytic` flag. So a smooth formula that has a value on such a ball is analytic on all of it, which
validated quadrature and Cauchy's estimate both need. A function that is added here must keep to that rule.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import sympy as sp
from flint import acb, arb, fmpq

from symentropy.proof.enclosing.balls import (
    MOST_EXACT_BITS,
    Ball,
    Indeterminate,
    RealBall,
    Undefined,
    abs_upper,
    around,
    imag,
    is_exact,
    is_real,
    is_whole,
    real,
    sign,
)

#: Limits on work: the highest order of a root that is sought exactly, and the largest order and argument of a Bessel
#: function, or imaginary part in ζ, whose series grow longer with them.
_HIGHEST_ROOT, _LARGEST_ARGUMENT = 64, 300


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


_MEROMORPHIC = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc", "erfi", "gamma")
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
