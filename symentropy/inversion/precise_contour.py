"""The density and a tail to any number of digits, on a polygon that follows the steepest descent.

This is the method of contour.c, with a Gauss–Legendre rule that grows with the digits wanted.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import gmpy2
from gmpy2 import mpc, mpfr

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.terms import Source, Terms
from symentropy.inversion.tilted_sum import TiltedSum
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, bits_for, precision
from symentropy.numerics.multiprecision.quadrature import gauss_legendre

#: The most bits spent against cancellation, and the most panels on a contour.
_MAX_GUARD, _MAX_PANELS = 1 << 16, 20_000


@dataclass(frozen=True)
class Shape:
    """Where a contour crosses the real axis, how clear of singularities it keeps, and its least slope."""

    level: float
    clearance: float
    climb: float


SHAPES = (Shape(1.0, 1.8, 0.42), Shape(1.6, 1.9, 0.5))


@dataclass(frozen=True)
class Segment:
    """A straight piece of the contour, and the digits of the whole that depend on it."""

    start: Number
    end: Number
    anchored: frozenset[int]
    digits: float


@dataclass(frozen=True)
class Logarithms:
    """ln of the density, and ln of the upper (side = 1) or the lower (side = −1) tail."""

    log_density: Number
    log_tail: Number
    side: int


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
            side = side_of(terms, s)
            if (plain := at_the_ends(terms, s, side)) is not None:
                return plain
            view = saddle(terms, s, side, shape.level)
            at_spike = terms.has_vertex and s == terms.vertex and terms.power <= 1
            path, sizes = [], [view.bulk, view.gap_size(set())]
            if MPFR.mag(max(sizes)) + 24 <= guard:
                path = _needed(view, panels(view, shape, digits, with_density and not at_spike), digits)
                sizes += [view.gap_size(panel.anchored) * abs(panel.end) for panel in path]
            if (lost := MPFR.mag(max(sizes))) + 24 > guard:
                guard = lost + 64
                continue
            density, tail = _integrate(view, path, bits, with_tail)
            log_density = mpfr("inf") if at_spike else view.height + gmpy2.log(view.c * density)
            return Logarithms(log_density, view.height + gmpy2.log(tail), side)
    raise AccuracyError(f"this point needs more than the limit of {_MAX_GUARD} guard bits")


def _lost_at_vertex(terms: Terms, s: Exact) -> int:
    """The bits that cancel in the distance from s to a vertex that is itself rounded."""
    if not terms.has_vertex or isinstance(terms.vertex, Fraction) or abs(s) == math.inf:
        return 0
    distance = terms.vertex - mpfr(s)
    return int(MPFR.mag(terms.vertex) - MPFR.mag(distance) if distance else MPFR.prec)


def side_of(terms: Terms, s: Exact) -> int:
    """The side whose tail does not hold the mean."""
    return 1 if mpfr(s) >= terms.mean else -1


def at_the_ends(terms: Terms, s: Exact, side: int) -> Logarithms | None:
    """The answer, if s is not inside the support."""
    end, nothing = terms.support()[side > 0], mpfr("-inf")
    finite = s not in (-math.inf, math.inf)
    if finite and (s < end if side > 0 else s > end):
        return None
    if terms.truncated and finite:
        raise AccuracyError("so far out the law rests on terms below the limit of what can be represented")
    if s != end or not finite or terms.power > 1:
        return Logarithms(nothing, nothing, side)
    if terms.power < 1:
        return Logarithms(-nothing, nothing, side)
    return Logarithms(sum(kernels.log_asymptote(*term, MPFR) for term in terms.terms), nothing, side)


def saddle(terms: Terms, s: Exact, side: int, level: float) -> TiltedSum:
    """The view from where the slope is `level`, to a tenth of a standard deviation."""
    top = max(mpfr(0), *(side * term.w for term in terms.terms))
    spread = terms.cumulant(2, MPFR)
    t = abs(mpfr(s) - terms.mean) / spread + level / gmpy2.sqrt(spread)
    low, high, stride = mpfr(0), mpfr("inf"), mpfr(2)
    for sweep in range(600):
        view = TiltedSum(terms, s, side, top, t, MPFR)
        excess, bend = view.slope - level, view.curvature + level
        if 100 * excess**2 < bend or high <= low * (1 + mpfr(2) ** (20 - MPFR.prec)):
            return view
        low, high = (t, high) if excess < 0 else (low, t)
        step = -excess / bend * (1 + 2 * top * t)
        newton = t * (1 + step) if step > 0 else t / (1 - step)
        if low < newton < high and (sweep <= 3 or sweep % 2 == 0 or abs(step) < 0.1):
            t = newton
        else:
            stride = min(stride**2, mpfr(2) ** 2**22)
            t = t * stride if high == math.inf else t / stride if low == 0 else gmpy2.sqrt(low * high)
    raise AccuracyError("the saddle point is past the limit of what can be represented")


def panels(view: TiltedSum, shape: Shape, digits: int, with_density: bool) -> Iterator[Segment]:
    """The contour, without end. A panel's `digits` falls below zero once the rest is negligible."""
    terms, start, here = view.terms, mpc(0), mpfr(1)
    far_slope = abs(view.linear_part(set(range(len(terms.terms))))) if terms.has_vertex else mpfr("inf")
    power = float(terms.power) if terms.has_vertex else 1.0
    density_size = tail_size = mpfr(0)
    while True:
        anchored, wanted = view.large_terms(start), float(digits)
        if start != 0:
            share = here * abs(start) / (tail_size * abs(1 + start) * min(power, 1))
            if with_density:
                # With under two degrees of freedom, the density's terms grow until far_slope stops them.
                growth = max(1 / (far_slope * abs(start)), 1) ** (1 - power) if power < 1 else 1
                share = max(share, here * abs(start) * growth / density_size)
            wanted += min(0.0, float(gmpy2.log10(share)))
        step = _step(view, shape, anchored, start, max(wanted, 0) + 8)
        with precision(53):  # so that the corners are exact at every precision
            end = start + step
        yield Segment(start, end, anchored, wanted)
        integrand = view.integrand(anchored, abs(start) + abs(end))
        here = abs(integrand(end))
        middle = abs(integrand((3 * start + end) / 4)) * abs(end - start) / 4
        density_size, tail_size = density_size + middle, tail_size + middle / abs(1 + end)
        start = end


def _step(view: TiltedSum, shape: Shape, anchored: frozenset[int], start: Number, nodes: float) -> Number:
    first, second = view.derivatives(anchored, start)
    direction = -first.conjugate() / abs(first) if start != 0 and first != 0 else mpc(0, 1)
    if direction.imag < shape.climb:
        direction = mpc(math.copysign(math.sqrt(1 - shape.climb**2), direction.real), shape.climb)
    lengths = [1.15 * nodes / abs(first), gmpy2.sqrt(0.8 * nodes / abs(second))]
    for singularity in [-1, *(1 / (2 * term.w) for term in view.tilted if term.w)]:
        if abs(singularity) > 100 * (abs(start) + min(lengths)):
            continue
        towards = singularity - start
        ahead = (towards * direction.conjugate()).real
        lengths.append(2 * (shape.clearance * abs(towards) - ahead) / (shape.clearance**2 - 1))
    return min(lengths) * direction


def _is_plain_power(view: TiltedSum, at: Number, digits: float) -> bool:
    """Whether s is the vertex, and from here on the integrand is a power of δ."""
    if not (view.terms.has_vertex and view.s == view.terms.vertex):
        return False
    scales = [(1 + kernels.noncentrality(w, v, MPFR) + mpfr(df)) / abs(w) for w, df, v in view.tilted]
    return bool(abs(at) > max(1, *scales) * mpfr(10) ** digits)


def _needed(view: TiltedSum, contour: Iterator[Segment], digits: int) -> list[Segment]:
    path: list[Segment] = []
    for panel in contour:
        if panel.digits < -1 or _is_plain_power(view, panel.start, digits):
            break
        if len(path) == _MAX_PANELS:
            raise AccuracyError(f"this point needs more than the limit of {_MAX_PANELS} panels of contour")
        path.append(panel)
    return path


def _integrate(view: TiltedSum, path: list[Segment], bits: int, with_tail: bool) -> tuple[Number, Number]:
    integrands = [view.integrand(panel.anchored, abs(panel.start) + abs(panel.end)) for panel in path]
    with precision(bits + 12 + int(view.terms.power).bit_length()):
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
        end, power = path[-1].end, mpfr(view.terms.power)
        if _is_plain_power(view, end, bits / 4):
            tail += integrand(end) / power
            density += integrand(end) * end / (power - 1) if power > 1 else 0
        return density.imag / MPFR.pi, tail.imag / MPFR.pi
