"""A formula in one variable, next to a point at which it divides by zero: its limits, and its Laurent series.

SymPy's limits and series have no bound in time. Here the formula is interpolated at minute distances, in thousands of
bits, and the series is then checked against the formula at the edge of the interval on which it is to serve.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symentropy.codegen import log_cosh
from symentropy.formulas.real_calculus import SATURATING, Branch, Larger, tests_of
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision, to_exact
from symentropy.numerics.stacked.number_types import SoftwareFloats

#: The variable of every formula here.
U = sp.Symbol("u_", real=True)
#: Limits: a series has so many terms, and a formula may cancel so many powers of the distance.
_TERMS, MOST_CANCELLED = 24, 16
#: Limit: the nodes are 2 to the minus this apart, so a formula must vary on a longer scale than about 1e-25.
_STEP = 112
#: Tolerances: so many more terms are found, and a coefficient counts if it is so many bits above the last of them.
_SPARE, _ABOVE_THE_NOISE = 8, 160
_BITS = _STEP * (_TERMS + _SPARE + MOST_CANCELLED)
#: Tolerance: a series is right to about so many bits, which serve a long double.
SERIES_BITS = 66
#: Limits: a series' radius must be above 2 to the minus the first, and its estimate is halved at most so often.
_MOST_RADIUS_BITS, _MOST_HALVINGS = 90, 40
#: Tolerance: a formula that has a limit, but no series, is taken for its limit within this distance.
_AT_THE_POINT = Fraction(1, 2**_STEP)
#: Tolerance: a coefficient is kept to so many bits, since the first is a limit that a reference value may rest on.
_LIMIT_BITS = 448
#: Tolerance: a formula with a pole is left as it is if, at this distance, it loses no more than so many bits.
_BESIDE_A_POLE, _HARMLESS_BITS = 2.0**-24, 12
#: Tolerance: the argument of an exp or its like may move by this much, or by less than itself, within a series' reach.
_SWING = 4


class Series(NamedTuple):
    """Σ coefficients[k] z^(k − pole), where z is the distance over the `radius`. It serves where |z| < 1."""

    coefficients: tuple[Fraction, ...]
    radius: Fraction
    pole: int = 0

    def __call__(self, distance: Number, convert: Number) -> Number:
        """The series' value by Horner's rule, in the arithmetic into which `convert` takes a fraction."""
        z, total = distance / convert(self.radius), convert(self.coefficients[-1])
        for coefficient in self.coefficients[-2::-1]:
            total = total * z + convert(coefficient)
        return total / z**self.pole if self.pole else total


class Singularity(NamedTuple):
    """A place, and the formula's series on each side on which it has one. The place itself counts as above."""

    place: sp.Expr
    below: Series | None
    above: Series | None

    @property
    def is_smooth(self) -> bool:
        """Whether one series serves both sides."""
        return self.below == self.above and self.above is not None and self.above.radius > _AT_THE_POINT

    @property
    def jumps(self) -> bool:
        """Whether the formula has two finite limits, which differ."""
        limits = [float(side.coefficients[0]) for side in (self.below, self.above) if side and not side.pole]
        return len(limits) == 2 and not math.isclose(*limits)


def value_of(formula: sp.Expr, u: Number) -> Number:
    """A formula in U, at MPFR's current precision. It is NaN or infinite where it has no real value."""
    known: dict[sp.Basic, Number] = {U: u}

    def value(node: sp.Expr) -> Number:
        if node not in known:
            known[node] = MPFR.convert(_operation(node, [*map(value, node.args)]))
        return known[node]

    return value(formula)


def _operation(node: sp.Expr, parts: list[Number]) -> Number:
    if node.is_Rational:
        return Fraction(node.p, node.q)
    if node.is_Atom:
        return MPFR.pi if node == sp.pi else MPFR.exp(1) if node == sp.E else math.nan
    if node.is_Add or node.is_Mul:
        return sum(parts) if node.is_Add else math.prod(parts)
    if node.is_Pow:
        return _power(parts[0], node.exp.p, node.exp.q) if node.exp.is_Rational and node.exp.q <= 2 else pow(*parts)
    if node.func is Branch:
        return parts[1] if parts[0] > 0 else parts[2]
    if node.func in (Larger, sp.Max, sp.Min):
        return min(parts) if node.func is sp.Min else max(parts)
    if node.func in (sp.Abs, sp.sign):
        return abs(parts[0]) if node.func is sp.Abs else (parts[0] > 0) - (parts[0] < 0)
    if node.func is log_cosh:
        return MPFR.log(MPFR.cosh(*parts))
    return SoftwareFloats(MPFR.prec).function(node.func.__name__)(*parts)


def _power(base: Number, top: int, bottom: int) -> Number:
    return (base if bottom == 1 else MPFR.sqrt(base)) ** top


def vanishes_at(formula: sp.Expr, place: sp.Expr) -> bool:
    """Whether a formula tends to zero as a power of the distance, from either side of a place."""
    with precision(8 * _STEP):
        centre = value_of(place, 0)
        pairs = (
            [abs(value_of(formula, centre + side * 2.0**-bits)) for bits in (_STEP, 2 * _STEP)] for side in (1, -1)
        )
        return any(near <= far * 2.0 ** -(_STEP // 8) < math.inf for far, near in pairs)


@lru_cache(maxsize=256)
def singularity_at(formula: sp.Expr, place: sp.Expr) -> Singularity | None:
    """What should stand for a formula next to a place; or None if it is infinite there, and best left as it is."""
    with precision(_BITS):
        centre = value_of(place, 0)
        below, above = (_one_side(formula, centre, side) for side in (-1, 1))
    return Singularity(place, below, above) if below or above else None


def _one_side(formula: sp.Expr, centre: Number, side: int) -> Series | None:
    near, far = (value_of(formula, centre + side * k * _AT_THE_POINT) for k in (1, 2))
    if not (abs(near) < math.inf and abs(far) < math.inf):
        return None
    pole = max(round(_log2(near) - _log2(far)), 0) if near and far else 0
    if pole and (pole > MOST_CANCELLED or not _cancels(formula, centre, side)):
        return None
    limit = None if pole else _limit(formula, centre, side)
    if not pole and limit is None:
        return None
    taylor = _taylor(formula, centre, side, pole)
    bits = min(_reach(taylor, centre), _room(formula, centre, side))
    for halvings in range(_MOST_HALVINGS if bits > -_MOST_RADIUS_BITS else 0):
        series = _scaled(taylor, Fraction(2) ** (math.floor(bits) - halvings), pole)
        if _meets(formula, centre, side, series):
            return series
    return None if limit is None else Series((limit,), _AT_THE_POINT)


def _log2(number: Number) -> float:
    with precision(53):
        return float(MPFR.log(abs(number))) / math.log(2)


def _cancels(formula: sp.Expr, centre: Number, side: int) -> bool:
    """Whether doubles lose more next to a pole than the rounding of its place explains."""
    size = abs(float(centre))
    u = MPFR.convert(float(centre) + side * _BESIDE_A_POLE * (size or 1))
    exact = value_of(formula, u)
    with precision(53):
        rounded = value_of(formula, u)
    return not abs(rounded - exact) <= abs(exact) * 2.0 ** (_HARMLESS_BITS - 53) / (_BESIDE_A_POLE if size else 1)


def _limit(formula: sp.Expr, centre: Number, side: int) -> Fraction | None:
    far, near = (value_of(formula, centre + side * 2.0**-bits) for bits in (_STEP, 2 * _STEP))
    if abs(near) <= abs(far) * 2.0 ** -(_STEP // 8):
        return Fraction(0)
    return _simplest(near, _STEP) if abs(near - far) < abs(near) * 2.0 ** -(_STEP // 4) else None


def _simplest(number: Number, bits: int) -> Fraction:
    """A number that is known to twice so many bits, as a simple fraction if it is one."""
    with precision(_LIMIT_BITS):
        exact = Fraction(to_exact(+number))
    simple = exact.limit_denominator(2 ** (bits // 4))
    return simple if abs(simple - exact) <= abs(exact) / 2**bits else exact


def _taylor(formula: sp.Expr, centre: Number, side: int, pole: int = 0) -> list[Number]:
    """The Taylor coefficients of a formula times a power of the distance, by Newton's divided differences.

    The last few show the error of the interpolation. A coefficient that does not stand well above that becomes zero.
    """
    steps = range(1, _TERMS + _SPARE + 1)
    step = MPFR.convert(side * _AT_THE_POINT)
    values = [value_of(formula, centre + k * step) * (k * step) ** pole for k in steps]
    if not all(abs(each) < math.inf for each in values):
        return []
    for k in steps[:-1]:
        values[k:] = [(b - a) / k for a, b in pairwise(values[k - 1 :])]
    for k in reversed(steps[:-1]):
        for j in range(k - 1, len(values) - 1):
            values[j] -= k * values[j + 1]
    noise = max(map(abs, values[-_SPARE // 2 :])) * 2.0**_ABOVE_THE_NOISE
    return [each / step**k * int(abs(each) > noise) for k, each in enumerate(values[:_TERMS])]


def _sizes(taylor: list[Number]) -> list[tuple[int, float]]:
    return [(k, _log2(each)) for k, each in enumerate(taylor) if each]


def _reach(taylor: list[Number], centre: Number) -> float:
    """log₂ of the radius within which the first two terms outweigh the others, and the last are negligible."""
    sizes = _sizes(taylor)
    if len(sizes) <= 2:  # then nothing in the series sets a scale
        return max(_log2(centre), 0.0) if sizes else -math.inf
    return min(
        max((size - later - SERIES_BITS * (j >= _TERMS - 2)) / (j - k) for k, size in sizes[:2])
        for j, later in sizes[2:]
    )


def _room(formula: sp.Expr, centre: Number, side: int) -> float:
    """log₂ of a radius with no corner or narrow bump, neither of which would show in the formula's own series."""
    tests = [_taylor(test, centre, side) for test in tests_of(formula)]
    for node in formula.atoms(*SATURATING):
        taylor = _taylor(node.args[0], centre, side)
        tests.append([max(abs(each), MPFR.convert(_SWING)) for each in taylor[:1]] + taylor[1:])
    if not all(map(any, tests)):
        return -math.inf
    # If each term is below the first by a further factor of two, the test cannot vanish.
    halved = ((size - later) / (j - k) - 1 for (k, size), *rest in map(_sizes, tests) for j, later in rest)
    return min(halved, default=math.inf)


def _scaled(taylor: list[Number], radius: Fraction, pole: int) -> Series:
    """The series in units of a radius, without the last terms if they are negligible."""
    terms = [each * MPFR.convert(radius) ** (k - pole) for k, each in enumerate(taylor)]
    least = max(map(abs, terms)) * 2.0**-SERIES_BITS
    while abs(terms[-1]) < least:
        terms.pop()
    return Series(tuple(_simplest(each, _LIMIT_BITS // 2) for each in terms), radius, pole)


def _meets(formula: sp.Expr, centre: Number, side: int, series: Series) -> bool:
    """Whether a series agrees with the formula at its radius, and part of the way there."""
    distances = [side * MPFR.convert(series.radius) * part for part in (0.7, 1)]
    tolerance = max(map(abs, series.coefficients)) / 2 ** (SERIES_BITS - 2)
    return all(abs(series(each, MPFR.convert) - value_of(formula, centre + each)) <= tolerance for each in distances)
