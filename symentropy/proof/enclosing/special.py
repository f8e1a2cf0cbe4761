"""The special functions of a disc. Each raises NotImplementedError where it has no bound to offer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr

from symentropy.proof.enclosing.discs import Disc, OutOfReach, Unclear, bits_now, rounding, working_bits
from symentropy.proof.enclosing.elementary import exp, monotone, pi, power, real_sin, sqrt

#: A series is summed for arguments up to this, and for so many terms at most.
_LARGEST_ARGUMENT, _MOST_TERMS = 300, 20_000
#: K falls as exp(−x), and is a difference of terms that grow as exp(x): 2/ln 2 bits are lost for each unit of x.
_BITS_LOST = 3


def _real(x: Disc) -> Disc:
    if not x.is_real:
        raise NotImplementedError
    return x


def _above(least: int, function: Callable[[Any], Any]) -> Callable[[Disc], Disc]:
    """One of MPFR's functions that is monotone beyond a point."""

    def enclosed(x: Disc) -> Disc:
        if _real(x).ends[0] <= least:
            raise NotImplementedError
        return monotone(function, x)

    return enclosed


zeta, digamma, exponential_integral = _above(1, gmpy2.zeta), _above(0, gmpy2.digamma), _above(0, gmpy2.eint)


def loggamma(x: Disc) -> Disc:
    if _real(x).sign() <= 0:
        raise NotImplementedError
    x = x.rounded()
    slope = max(abs(gmpy2.log(x.least)), abs(gmpy2.log(x.greatest))) + 1 / x.least  # it bounds the digamma function
    return Disc.near(gmpy2.lngamma(x.centre), x.radius * slope)


def gamma(x: Disc) -> Disc:
    return reciprocal_gamma(x).inverse()


def reciprocal_gamma(x: Disc) -> Disc:
    if _real(x).is_whole and x.centre <= 0:
        return Disc.exactly(0)
    if x.is_whole and x.centre < _LARGEST_ARGUMENT:
        return Disc.exactly(1, gmpy2.fac(int(x.centre) - 1))
    if x.ends[0] > 0:
        return exp(-loggamma(x))
    if x.ends[1] >= 1:
        raise Unclear
    return real_sin(pi() * x) * exp(loggamma(1 - x)) / pi()


def hypergeometric(above: Sequence[Disc], below: Sequence[Disc], z: Disc) -> Disc:
    """pFq with p ≤ q, summed until a geometric series bounds the rest."""
    reach = max((each.greatest for each in (*above, *below)), default=0)
    total, term, greatest = Disc.exactly(1), Disc.exactly(1), mpfr(1)
    for k in range(_MOST_TERMS):
        term = term * z / (k + 1)
        for parameter in above:
            term *= parameter + k
        for parameter in below:
            term /= parameter + k
        total, term = total + term, term.rounded()
        greatest = max(greatest, term.greatest)
        if k > 2 * reach and term.greatest <= rounding(greatest):
            # From here on |a + k| ≤ 3k/2 and |b + k| ≥ k/2, so no later ratio of terms exceeds this one.
            ratio = z.greatest / k * (1.5 * k) ** len(above) / (k / 2) ** len(below)
            if ratio <= 0.5:
                return total.widened(term.greatest)
    raise OutOfReach


def _moderate(*discs: Disc) -> None:
    if any(each.greatest > _LARGEST_ARGUMENT for each in discs):
        raise OutOfReach


def erf(x: Disc) -> Disc:
    if x.is_real:
        return x if x.is_zero else monotone(gmpy2.erf, x)
    _moderate(x * x)
    return 2 * x / sqrt(pi()) * hypergeometric([Disc.exactly(1, 2)], [Disc.exactly(3, 2)], -(x * x))


def erfc(x: Disc) -> Disc:
    return monotone(gmpy2.erfc, x) if x.is_real and not x.is_zero else 1 - erf(x)


def erfi(x: Disc) -> Disc:
    value = erf(Disc(mpc(0, 1)) * x) * Disc(mpc(0, -1))
    return value.real if x.is_real else value


def _bessel(order: Disc, x: Disc, sign: int) -> Disc:
    """I if the sign is 1, and J if it is −1."""
    _moderate(order, x)
    if order.is_whole and order.centre < 0:
        return _bessel(-order, x, sign) * int(sign ** int(-order.centre))
    return power(x / 2, order) * reciprocal_gamma(order + 1) * hypergeometric([], [order + 1], sign * x * x / 4)


def bessel_i(order: Disc, x: Disc) -> Disc:
    return _bessel(order, x, 1)


def bessel_j(order: Disc, x: Disc) -> Disc:
    return _bessel(order, x, -1)


def bessel_k(order: Disc, x: Disc) -> Disc:
    """From I at a nearby order that is not whole. K of the next order bounds its slope in both arguments."""
    if _real(x).sign() <= 0:
        raise NotImplementedError
    _moderate(_real(order), x)
    order, x, bits = order.rounded(), x.rounded(), bits_now()
    with working_bits(3 * bits + _BITS_LOST * int(x.greatest)):
        nudge = mpfr(2) ** -bits if gmpy2.is_integer(order.centre) else mpfr(0)
        near, at = Disc(abs(order.centre) + nudge), Disc(x.centre)
        value = pi() * (bessel_i(-near, at) - bessel_i(near, at)) / (2 * real_sin(pi() * near))
    slope = _bound_on_k(Disc(order.greatest + 2), Disc(x.least))
    return Disc.near(+value.centre, value.radius + (order.radius + nudge + x.radius) * slope)


def _bound_on_k(order: Disc, x: Disc) -> Any:
    """x^ν K falls from its value at zero, and exp(x) K falls too."""
    near = x if x.centre < 1 else Disc.exactly(1)
    return (power(2 * near.inverse(), order) * gamma(order) * exp(near - x)).greatest
