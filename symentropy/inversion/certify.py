"""Rigorous enclosures of the pdf, the cdf and the sf of a sum of chi-square terms, in Arb's ball arithmetic.

The Bromwich integral is taken along the steepest-descent polygon of precise_contour.py, by Arb's validated
Gauss–Legendre quadrature. Ordinary arithmetic only chooses the contour. The terms, the integrand, the quadrature and
the bound on the rest of the contour are all in balls, from the exact parameters on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice

from mpmath import libmp

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels import inversion_routes
from symentropy.inputs import Exact
from symentropy.inversion.precise_contour import SHAPES, TiltedSum, at_the_ends, contour_seconds, panels, saddle
from symentropy.inversion.terms import Source, Terms
from symentropy.numerics.multiprecision.arithmetic import MPFR, Digits, Number, bits_for, precision, private_mpmath
from symentropy.numerics.multiprecision.balls import Balls, balls, flint
from symentropy.progress import forecast, watched

#: A guess for forecasts: an enclosure takes as long as so many plain contours.
_CONTOURS = 7
#: Limits on work: the guard bits that are tried in turn, and the most panels on a contour.
_GUARDS, _MAX_PANELS = (64, 256, 1024, 4096), 3000


@dataclass(frozen=True)
class Enclosure:
    """The true value lies in [lower, upper], both as stored and as printed."""

    lower: Digits
    upper: Digits

    def __str__(self) -> str:
        return f"[{self.lower}, {self.upper}]"


@watched()
def enclose(source: Source, quantity: str, s: Exact, digits: int) -> Enclosure:
    """An enclosure narrower than a unit of the last digit, or an AccuracyError that says why there is none."""
    if not source.certifiable:
        raise AccuracyError("cannot certify a law whose axes are coupled: its eigenvalues are not enclosed")
    if s != s:
        raise AccuracyError("cannot certify a value at NaN")
    for guard in _GUARDS:
        with precision(bits_for(digits) + guard), balls(bits_for(digits) + guard) as mp:
            value = _ball(source, quantity, s, digits, guard, mp)
            if _is_narrow(value, digits):
                return Enclosure(_outwards(value, -1, digits + 3), _outwards(value, 1, digits + 3))
    raise AccuracyError(f"cannot certify the {quantity} here within the limit of {_GUARDS[-1]} guard bits")


def _is_narrow(ball: Number, digits: int) -> bool:
    """Whether a ball fixes so many digits. Arb calls a NaN exact, so finiteness is asked first."""
    if not ball.is_finite():
        return bool(ball == math.inf)
    return bool(ball.is_exact() or ball.rel_accuracy_bits() > bits_for(digits + 1))


def _ball(source: Source, quantity: str, s: Exact, digits: int, guard: int, mp: Balls) -> Number:
    """A ball that holds the value. It is NaN if these guard bits are too few."""
    rough, terms, is_density = source.terms(MPFR), source.terms(mp), quantity == "pdf"
    forecast("an enclosure", _CONTOURS * contour_seconds(rough, digits))
    if (end := at_the_ends(terms, s, mp)) is not None:
        value, side = mp.exp(end.log_density if is_density else end.log_tail), end.side
    elif is_density and terms.has_vertex and terms.power <= 1 and terms.beyond_vertex(s, mp) == 0:
        return mp.convert(math.inf)
    elif at_the_ends(rough, s, MPFR) is None and MPFR.mag((guide := saddle(rough, s, 1.0)).bulk) <= guard:
        value, side = _by_contour(guide, terms, is_density, digits, mp), guide.side
    else:  # the end of the support, or the exponent itself, is not resolved
        return mp.convert(math.nan)
    return value if is_density or (quantity == "sf") == (side > 0) else 1 - value


def _by_contour(guide: TiltedSum, terms: Terms, density: bool, digits: int, mp: Balls) -> Number:
    tilted = TiltedSum(terms, guide.s, guide.side, mp.convert(guide.top), mp.convert(guide.t), mp)
    unknown = mp.convert(math.nan)
    if not (tilted.c > 0 and all(z > 0 for z in tilted.poles)) or len(tilted.rows) != len(guide.rows):
        return unknown
    total, tolerance = flint.acb(0), flint.arb(10) ** -(digits + 6)
    for panel in islice(panels(guide, SHAPES[0], digits + 30, density), _MAX_PANELS):
        start, end = mp.convert(panel.start), mp.convert(panel.end)
        function = tilted.integrand(tilted.large_terms(start))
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
        rest = _remainder(tilted, end, function(end), density, mp)
        if rest < tolerance * abs(total.imag):
            integral = total.imag + flint.arb(0, rest.upper())
            return integral * mp.exp(tilted.height) * (tilted.c if density else 1) / mp.pi
    return unknown


def _remainder(tilted: TiltedSum, end: Number, value: Number, density: bool, mp: Balls) -> Number:
    """A bound on the integral from `end` to infinity; derivations/inversion_routes.py proves its steps."""
    quadratic = [term for term in tilted.rows if not term.is_normal]
    rises = (inversion_routes.signed_rise(end.real, end.imag, w, v, mp) for w, _, v in quadratic)
    modulus = abs(value) * mp.exp(sum((rise.upper().max(0) for rise in rises), mp.convert(0)))
    pole = 1 if density else 1 / end.imag
    if not tilted.terms.has_vertex:  # straight up, under the normal term's Gaussian
        return modulus * pole / (tilted.rows[-1].v * end.imag)
    # Up to a safe height with the modulus bounded, and from there on with at most a factor √e < 2 more.
    height = sum(inversion_routes.safe_height(w, v, len(quadratic), abs(end), mp) for w, _, v in quadratic)
    slope, power = tilted.linear_part(set(range(len(quadratic)))), mp.convert(tilted.terms.power)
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
