"""The density and a tail of a sum of chi-square terms, to any number of digits, by steepest descent.

    pdf(s) = ∫ M(λ) exp(−λs) dλ / 2πi,    sf(s) = ∫ M(λ) exp(−λs) dλ / 2πiλ    (Bromwich integrals).

This is the polygon of contour.c, with a Gauss–Legendre rule that grows with the digits: each node gives about one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Set
from fractions import Fraction
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.precise_values import Logarithms
from symentropy.inversion.terms import Source, Term, Terms
from symentropy.numerics.multiprecision.arithmetic import MPFR, Arithmetic, Number, bits_for, precision
from symentropy.numerics.multiprecision.quadrature import gauss_legendre
from symentropy.progress import forecast

#: Limits on work: the most bits spent against cancellation, and the most panels on a contour.
_MAX_GUARD, _MAX_PANELS = 1 << 16, 20_000
#: Guesses for forecasts: the time of a term for each squared digit; and the digits at which a product takes twice that.
_SECONDS_A_TERM, _LONG_NUMBERS = 6e-7, 600


class Shape(NamedTuple):
    """Where a contour crosses the real axis, how clear of singularities it keeps, and its least slope."""

    level: float
    clearance: float
    climb: float


#: Guesses: the shape in contour.c, and one that shares no node with it, so that the two check each other.
SHAPES = (Shape(1.0, 1.8, 0.42), Shape(1.6, 1.9, 0.5))


class Panel(NamedTuple):
    """A straight piece of the contour, and the digits of the whole that depend on it."""

    start: Number
    end: Number
    anchored: frozenset[int]
    digits: float


class TiltedSum:
    """M(λ) exp(−λs) at λ = c(1 + δ), as exp(height) times a function of δ that starts at one.

    `rows` are the terms of the law tilted by exp(cS), after mirroring if side = −1. Each may be measured from its mean
    or from its vertex ("anchored"); the choice changes the rounding error, never the value.
    """

    def __init__(self, terms: Terms, s: Exact, side: int, top: Number, t: Number, mp: Arithmetic) -> None:
        """c = t/(1 + 2 top t). With `top` the greatest positive weight, no factor 1 − 2wc cancels."""
        self.terms, self.s, self.side, self.top, self.t, self.mp = terms, s, side, top, t, mp
        stretch = 1 + 2 * top * t
        self.c = c = t / stretch
        self.anchored = {j for j, term in enumerate(terms.terms) if 4 * abs(term.w) * c > 1}
        self.poles = [(1 + 2 * (top - side * term.w) * t) / stretch for term in terms.terms]
        self.rows: list[Term] = []
        self.slopes: list[Number] = []
        values = []
        for j, ((w, df, v), z) in enumerate(zip(terms.terms, self.poles)):
            at = kernels.anchored_at if j in self.anchored else kernels.centred_at
            value, slope = at(c, z, side * w, df, v, mp)
            tilted_w, tilted_v = kernels.tilt(c, z, side * w, v, mp)
            self.rows.append(Term(tilted_w, df, tilted_v))
            self.slopes.append(slope)
            values.append(value)
        linear = c * self.gap(self.anchored)
        self.height = linear + sum(values)
        self.bulk = abs(linear) + sum(map(abs, values))
        self.slope = self.linear_part(set())
        self.curvature = sum(kernels.variance(*term, mp) for term in self.rows)

    def _gap_parts(self, anchored: Set[int]) -> list[Number]:
        terms, s, mp = self.terms, self.s, self.mp
        if len(anchored) < len(terms.terms):
            return [terms.mean, -mp.convert(s), *(-kernels.offset(*terms.terms[j], mp) for j in anchored)]
        return [-terms.beyond_vertex(s, mp)] if isinstance(terms.vertex, Fraction) else [terms.vertex, -mp.convert(s)]

    def gap(self, anchored: Set[int]) -> Number:
        """How far s lies short of the centre that goes with these anchored terms, after mirroring."""
        return self.side * sum(self._gap_parts(anchored))

    def gap_size(self, anchored: Set[int]) -> Number:
        """c times the size of the numbers that cancel in that gap."""
        return self.c * sum(map(abs, self._gap_parts(anchored | self.anchored)))

    def linear_part(self, anchored: Set[int]) -> Number:
        """The coefficient of δ in the exponent, when these tilted terms are anchored."""
        rest = sum(slope for j, slope in enumerate(self.slopes) if j not in anchored)
        return self.c * self.gap(anchored | self.anchored) + rest

    def large_terms(self, delta: Number) -> frozenset[int]:
        """The tilted terms that are best anchored at this distance."""
        return frozenset(j for j, term in enumerate(self.rows) if 2 * abs(term.w) * abs(delta) > 1)

    def _significant(self, reach: Number) -> list[tuple[int, Term]]:
        """The tilted terms, with any part that is below rounding out to |δ| = reach set to zero.

        MPFR rounds both parts of a complex number correctly, which takes for ever if one is minute.
        """
        if reach is None:
            return [*enumerate(self.rows)]
        floor, mag, zero = -MPFR.prec - 20 - MPFR.mag(reach), MPFR.mag, mpfr(0)
        kept = (
            Term(w if mag(w * max(1, df)) > floor else zero, df, v if mag(v * reach) > floor else zero)
            for w, df, v in self.rows
        )
        return [(j, term) for j, term in enumerate(kept) if term.w or term.v]

    def integrand(self, anchored: Set[int], reach: Number = None) -> Callable[[Number], Number]:
        """The Bromwich integrand over its value at c, as a function of δ. In MPFR, `reach` should bound |δ|."""
        mp, linear, parts = self.mp, self.linear_part(anchored), []
        for j, (w, df, v) in self._significant(reach):
            # A whole power costs a few products, where any other costs a logarithm.
            power = int(df) if df == int(df) and df < 2**20 else mp.convert(df)
            factors = kernels.anchored_factors if j in anchored else kernels.centred_factors
            parts.append((factors, w, mp.convert(df), v, power))

        def value(delta: Number) -> Number:
            total, divisor = linear * delta, 1
            for factors, w, df, v, power in parts:
                exponent, root = factors(delta, w, df, v, mp)
                total += exponent
                divisor *= root**power
            return mp.exp(total) / divisor

        return value

    def derivatives(self, anchored: Set[int], delta: Number) -> tuple[Number, Number]:
        """The first two derivatives of ln(integrand / (1 + δ))."""
        first, second = self.linear_part(anchored) - 1 / (1 + delta), 1 / (1 + delta) ** 2
        for j, term in self._significant(abs(delta) + 1):
            one, two = (kernels.anchored_slopes if j in anchored else kernels.centred_slopes)(delta, *term, self.mp)
            first, second = first + one, second + two
        return first, second


def contour_seconds(terms: Terms, digits: int) -> float:
    """About how long one contour takes. Its panels and their nodes both grow with the digits."""
    return _SECONDS_A_TERM * (len(terms.terms) + 2) * (digits + 10) ** 2 * (1 + (digits / _LONG_NUMBERS) ** 2)


def invert_precisely(
    source: Source, s: Exact, digits: int, attempt: int = 0, with_density: bool = True, with_tail: bool = True
) -> Logarithms:
    """The logarithms that are wanted, to about `digits` decimal places. Successive attempts take different contours."""
    shape, bits, guard = SHAPES[attempt % 2], bits_for(digits), 64
    while guard <= _MAX_GUARD:
        with precision(bits + guard):
            terms = source.terms(MPFR)
            if (lost := _lost_at_vertex(terms, s)) + 24 > guard:
                guard = max(lost + 64, 2 * guard)
                continue
            if (plain := at_the_ends(terms, s, MPFR)) is not None:
                return plain
            forecast(f"a value to {digits} digits", (1 if attempt else 2) * contour_seconds(terms, digits))
            tilted = saddle(terms, s, shape.level)
            at_spike = terms.has_vertex and s == terms.vertex and terms.power <= 1
            path, sizes = [], [tilted.bulk, tilted.gap_size(set())]
            if MPFR.mag(max(sizes)) + 24 <= guard:
                path = _needed(tilted, panels(tilted, shape, digits, with_density and not at_spike), digits)
                sizes += [tilted.gap_size(panel.anchored) * abs(panel.end) for panel in path]
            if (lost := MPFR.mag(max(sizes))) + 24 > guard:
                guard = lost + 64
                continue
            density, tail = _integrate(tilted, path, bits, with_tail)
            log_density = mpfr("inf") if at_spike else tilted.height + gmpy2.log(tilted.c * density)
            return Logarithms(log_density, tilted.height + gmpy2.log(tail), tilted.side)
    raise AccuracyError(f"this point needs more than the limit of {_MAX_GUARD} guard bits")


def _lost_at_vertex(terms: Terms, s: Exact) -> int:
    """The bits that cancel in the distance from s to a vertex that is itself rounded."""
    if not (terms.terms and terms.has_vertex) or isinstance(terms.vertex, Fraction) or abs(s) == math.inf:
        return 0
    distance = terms.vertex - mpfr(s)
    return int(MPFR.mag(terms.vertex) - MPFR.mag(distance) if distance else MPFR.prec)


def at_the_ends(terms: Terms, s: Exact, mp: Arithmetic) -> Logarithms | None:
    """The answer that needs no integral, if s is certainly not inside the support. A point mass is all ends."""
    nothing = mp.convert(-math.inf)
    if abs(s) == math.inf:
        return Logarithms(nothing, nothing, 1 if s > 0 else -1)
    distance = terms.beyond_vertex(s, mp)
    for side in (1, -1):
        if all(side * term.w < 0 for term in terms.terms) and (side * distance > 0 or distance == 0):
            if terms.truncated and terms.terms:
                raise AccuracyError("so far out the law rests on terms below the limit of what can be represented")
            if distance != 0 or terms.power > 1:
                return Logarithms(nothing, nothing, side)
            if terms.power < 1:
                return Logarithms(-nothing, nothing, side)
            return Logarithms(sum(kernels.log_asymptote(*term, mp) for term in terms.terms), nothing, side)
    return None


def saddle(terms: Terms, s: Exact, level: float) -> TiltedSum:
    """The law tilted towards s until the exponent's slope is `level`, to a tenth of a standard deviation."""
    side = 1 if mpfr(s) >= terms.mean else -1
    top = max(mpfr(0), *(side * term.w for term in terms.terms))
    spread = terms.cumulant(2, MPFR)
    t = abs(mpfr(s) - terms.mean) / spread + level / gmpy2.sqrt(spread)
    low, high, stride = mpfr(0), mpfr("inf"), mpfr(2)
    for sweep in range(600):
        tilted = TiltedSum(terms, s, side, top, t, MPFR)
        excess, bend = tilted.slope - level, tilted.curvature + level
        if 100 * excess**2 < bend or high <= low * (1 + mpfr(2) ** (20 - MPFR.prec)):
            return tilted
        low, high = (t, high) if excess < 0 else (low, t)
        step = -excess / bend * (1 + 2 * top * t)
        newton = t * (1 + step) if step > 0 else t / (1 - step)
        if low < newton < high and (sweep <= 3 or sweep % 2 == 0 or abs(step) < 0.1):
            t = newton
        else:
            stride = min(stride**2, mpfr(2) ** 2**22)
            t = t * stride if high == math.inf else t / stride if low == 0 else gmpy2.sqrt(low * high)
    raise AccuracyError("the saddle point is past the limit of what can be represented")


def panels(tilted: TiltedSum, shape: Shape, digits: int, with_density: bool) -> Iterator[Panel]:
    """The contour, without end. A panel's `digits` falls below zero once the rest is negligible."""
    terms, start, here = tilted.terms, mpc(0), mpfr(1)
    far_slope = abs(tilted.linear_part(set(range(len(terms.terms))))) if terms.has_vertex else mpfr("inf")
    power = float(terms.power) if terms.has_vertex else 1.0
    density_size = tail_size = mpfr(0)
    while True:
        anchored, wanted = tilted.large_terms(start), float(digits)
        if start != 0:
            share = here * abs(start) / (tail_size * abs(1 + start) * min(power, 1))
            if with_density:
                # With under two degrees of freedom, the density's terms grow until far_slope stops them.
                growth = max(1 / (far_slope * abs(start)), 1) ** (1 - power) if power < 1 else 1
                share = max(share, here * abs(start) * growth / density_size)
            wanted += min(0.0, float(gmpy2.log10(share)))
        step = _step(tilted, shape, anchored, start, max(wanted, 0) + 8)
        with precision(53):  # so that the corners are exact at every precision
            end = start + step
        yield Panel(start, end, anchored, wanted)
        integrand = tilted.integrand(anchored, abs(start) + abs(end))
        here = abs(integrand(end))
        middle = abs(integrand((3 * start + end) / 4)) * abs(end - start) / 4
        density_size, tail_size = density_size + middle, tail_size + middle / abs(1 + end)
        start = end


def _step(tilted: TiltedSum, shape: Shape, anchored: frozenset[int], start: Number, nodes: float) -> Number:
    first, second = tilted.derivatives(anchored, start)
    direction = -first.conjugate() / abs(first) if start != 0 and first != 0 else mpc(0, 1)
    if direction.imag < shape.climb:
        direction = mpc(math.copysign(math.sqrt(1 - shape.climb**2), direction.real), shape.climb)
    lengths = [1.15 * nodes / abs(first), gmpy2.sqrt(0.8 * nodes / abs(second))]
    for singularity in [-1, *(1 / (2 * term.w) for term in tilted.rows if term.w)]:
        if abs(singularity) > 100 * (abs(start) + min(lengths)):
            continue
        towards = singularity - start
        ahead = (towards * direction.conjugate()).real
        lengths.append(2 * (shape.clearance * abs(towards) - ahead) / (shape.clearance**2 - 1))
    return min(lengths) * direction


def _is_plain_power(tilted: TiltedSum, at: Number, digits: float) -> bool:
    """Whether s is the vertex, and from here on the integrand is a power of δ."""
    if not (tilted.terms.has_vertex and tilted.s == tilted.terms.vertex):
        return False
    scales = [(1 + kernels.noncentrality(w, v, MPFR) + mpfr(df)) / abs(w) for w, df, v in tilted.rows]
    return bool(abs(at) > max(1, *scales) * mpfr(10) ** digits)


def _needed(tilted: TiltedSum, contour: Iterator[Panel], digits: int) -> list[Panel]:
    path: list[Panel] = []
    for panel in contour:
        if panel.digits < -1 or _is_plain_power(tilted, panel.start, digits):
            break
        if len(path) == _MAX_PANELS:
            raise AccuracyError(f"this point needs more than the limit of {_MAX_PANELS} panels of contour")
        path.append(panel)
    return path


def _integrate(tilted: TiltedSum, path: list[Panel], bits: int, with_tail: bool) -> tuple[Number, Number]:
    integrands = [tilted.integrand(panel.anchored, abs(panel.start) + abs(panel.end)) for panel in path]
    with precision(bits + 12 + int(tilted.terms.power).bit_length()):
        density = tail = mpc(0)
        for panel, integrand in zip(path, integrands):
            step = panel.end - panel.start
            part, over_pole = mpc(0), mpc(0)
            for node, weight in gauss_legendre(math.ceil(max(panel.digits, 0)) + 4):
                delta = panel.start + node * step
                value = weight * integrand(delta)
                part += value
                if with_tail:
                    over_pole += value / (1 + delta)
            density, tail = density + part * step, tail + over_pole * step
        end, power = path[-1].end, mpfr(tilted.terms.power)
        if _is_plain_power(tilted, end, bits / 4):
            tail += integrand(end) / power
            density += integrand(end) * end / (power - 1) if power > 1 else 0
        return density.imag / MPFR.pi, tail.imag / MPFR.pi
