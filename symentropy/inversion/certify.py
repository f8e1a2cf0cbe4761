"""Rigorous enclosures of the pdf, the cdf and the sf.

Ordinary arithmetic only chooses the contour. The terms, the integrand, the quadrature and the bound
on the rest of the contour are all in balls, from the exact parameters on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from mpmath import libmp

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels import chi_square, inversion_routes
from symentropy.inputs import Exact
from symentropy.inversion import precise_contour
from symentropy.inversion.terms import Source, Terms
from symentropy.inversion.tilted_sum import TiltedSum
from symentropy.numerics.multiprecision.arithmetic import MPFR, Digits, Number, bits_for, precision, private_mpmath
from symentropy.numerics.multiprecision.balls import balls, flint

_GUARDS = (64, 256, 1024, 4096)
_MAX_PANELS = 3000


@dataclass(frozen=True)
class Enclosure:
    """The true value lies in [lower, upper], both as stored and as printed."""

    lower: Digits
    upper: Digits

    def __str__(self) -> str:
        return f"[{self.lower}, {self.upper}]"


def enclose(source: Source, quantity: str, s: Exact, digits: int) -> Enclosure:
    """An enclosure narrower than a unit of the last digit, or an AccuracyError that says why there is none."""
    if not source.certifiable:
        raise AccuracyError("cannot certify a law whose axes are coupled: its eigenvalues are not enclosed")
    if s != s:
        raise AccuracyError("cannot certify a value at NaN")
    for guard in _GUARDS:
        with precision(bits_for(digits) + guard), balls(bits_for(digits) + guard) as mp:
            rough, terms = source.terms(MPFR), source.terms(mp)
            side = precise_contour.side_of(rough, s)
            value = _at_the_ends(terms, quantity, s, mp)
            if value is None and rough.terms and precise_contour.at_the_ends(rough, s, side) is None:
                guide = precise_contour.saddle(rough, s, side, 1.0)
                if MPFR.mag(guide.bulk) > guard:  # the exponent itself would not be resolved
                    continue
                value = _by_contour(guide, terms, quantity == "pdf", digits, mp)
                if quantity != "pdf" and (quantity == "sf") != (side > 0):
                    value = 1 - value
            if value is not None and _is_narrow(value, digits):
                return Enclosure(_outwards(value, -1, digits + 3), _outwards(value, 1, digits + 3))
    raise AccuracyError(f"cannot certify the {quantity} here within the limit of {_GUARDS[-1]} guard bits")


def _is_narrow(ball: Number, digits: int) -> bool:
    """Arb calls a NaN exact, so finiteness is asked first. An infinite pdf is the one exception."""
    if not ball.is_finite():
        return bool(ball == math.inf)
    return bool(ball.is_exact() or ball.rel_accuracy_bits() > bits_for(digits + 1))


def _at_the_ends(terms: Terms, quantity: str, s: Exact, mp: Any) -> Number:
    """The value where no integral is needed: at infinity, outside the support, or at a pole of the density."""
    if abs(s) == math.inf:
        return mp.convert(int(quantity == ("cdf" if s > 0 else "sf")))
    exact = isinstance(terms.vertex, Fraction)
    distance = mp.convert(Fraction(s) - terms.vertex) if exact else mp.convert(s) - terms.vertex
    for side in (1, -1):
        if all(side * term.w < 0 for term in terms.terms) and side * distance >= 0:
            if quantity != "pdf":
                return mp.convert(int(quantity == ("cdf" if side > 0 else "sf")))
            if side * distance > 0 or terms.power > 1:
                return mp.convert(0)
            if distance == 0 and terms.power == 1:
                return mp.exp(sum(chi_square.log_asymptote(*term, mp) for term in terms.terms))
    at_pole = quantity == "pdf" and terms.has_vertex and distance == 0 and terms.power <= 1
    return mp.convert(math.inf) if at_pole else None


def _by_contour(guide: TiltedSum, terms: Terms, density: bool, digits: int, mp: Any) -> Number:
    view = TiltedSum(terms, guide.s, guide.side, mp.convert(guide.top), mp.convert(guide.t), mp)
    unknown = mp.convert(math.nan)
    if not (view.c > 0 and all(z > 0 for z in view.poles)) or len(view.tilted) != len(guide.tilted):
        return unknown
    total, tolerance = flint.acb(0), flint.arb(10) ** -(digits + 6)
    for panel in islice(precise_contour.panels(guide, precise_contour.SHAPES[0], digits + 30, density), _MAX_PANELS):
        start, end = mp.convert(panel.start), mp.convert(panel.end)
        function = view.integrand(view.large_terms(start))
        size = abs(total) if total else abs(end) / 100
        total += flint.acb.integral(
            lambda delta, _, f=function: f(delta) if density else f(delta) / (1 + delta),
            start,
            end,
            rel_tol=tolerance,
            abs_tol=(tolerance * size).mid(),
            deg_limit=digits + 40,
        )
        if not total.is_finite():
            break
        rest = _remainder(view, end, function(end), density, mp)
        if rest < tolerance * abs(total.imag):
            integral = total.imag + flint.arb(0, rest.upper())
            return integral * mp.exp(view.height) * (view.c if density else 1) / mp.pi
    return unknown


def _remainder(view: TiltedSum, end: Number, value: Number, density: bool, mp: Any) -> Number:
    """A bound on the integral from `end` to infinity; derivations/inversion_routes.py proves its steps."""
    curved = [term for term in view.tilted if not term.is_normal]
    rises = (inversion_routes.signed_rise(end.real, end.imag, w, v, mp) for w, _, v in curved)
    modulus = abs(value) * mp.exp(sum((rise.upper().max(0) for rise in rises), mp.convert(0)))
    pole = 1 if density else 1 / end.imag
    if not view.terms.has_vertex:  # straight up, under the normal term's Gaussian
        return modulus * pole / (view.tilted[-1].v * end.imag)
    # Up to a safe height with the modulus bounded, and from there on with at most a factor √e < 2 more.
    height = sum(inversion_routes.safe_height(w, v, len(curved), abs(end), mp) for w, _, v in curved)
    slope, power = view.linear_part(set(range(len(curved)))), mp.convert(view.terms.power)
    if slope == 0:  # at the vertex, on upwards under a power
        return modulus * (height * pole + 2 * (height / (power - 1) if density else 1 / power))
    return modulus * pole * (height + 2 / abs(slope))


def _outwards(ball: Number, direction: int, digits: int) -> Digits:
    """One end of a ball, moved out by enough to cover its rounding for storage and for printing."""
    with private_mpmath(digits + 10) as mp:
        if ball == math.inf:
            return Digits(mp.inf, digits)
        middle, radius = (mp.make_mpf(libmp.from_man_exp(*map(int, x.man_exp()))) for x in (ball.mid(), ball.rad()))
        margin = 0 if radius == 0 and middle in (0, 1) else radius + abs(middle) * mp.mpf(10) ** (1 - digits)
        return Digits(middle + direction * margin, digits)
