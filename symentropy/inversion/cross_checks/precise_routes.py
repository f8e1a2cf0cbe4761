"""Checks on a many-digit value of a generalized chi-square law.

Three routes share nothing with the steepest descent but the law's terms: the Bessel closed form, the Bromwich integral
collapsed onto its branch cut, and a convolution on the real line. The last two take tanh-sinh quadrature. A fourth
check integrates the inverted density back to its mass, its mean and M(−1).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr
from mpmath import MPContext

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import chi_square, inversion_routes, variance_gamma
from symentropy.inputs import Exact, Floats
from symentropy.inversion.precise_contour import invert_precisely
from symentropy.inversion.terms import Source, Term
from symentropy.numerics.bessel_k import precise_log_k
from symentropy.numerics.multiprecision.agreement import agreeing_digits
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    precision,
    private_mpmath,
    to_exact,
    to_mpmath,
)
from symentropy.progress import counted, watched

#: A tolerance: each route works with so many digits more than the value has.
_GUARD = 15
#: A limit: past this non-centrality the convolution's integrand is too narrow for its quadrature.
_MAX_NONCENTRALITY = 1e12


@dataclass(frozen=True)
class CrossCheck:
    """A value by one route, and the number of digits on which it agrees with the contour."""

    name: str
    value: Digits
    agreement: int


@watched()
def compare_routes(source: Source, quantity: str, s: Exact, by_contour: Digits) -> list[CrossCheck]:
    """The contour, and then each other route that applies to this law, quantity and point."""
    plain = inputs.choice("a cross-checked quantity", quantity, ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"))
    plain, digits = plain.removeprefix("log"), by_contour.digits
    routes = [CrossCheck("contour", by_contour, digits)]
    with precision(bits_for(2 * digits + 100)), private_mpmath(digits + _GUARD) as mp:
        terms = source.terms(MPFR)
        x = terms.beyond_vertex(s, MPFR)
        if not (terms.has_vertex and terms.terms and gmpy2.is_regular(x)):
            return routes
        # Mirror the law so that s lies above the vertex; "beyond" is then the upper tail.
        side = gmpy2.sign(x)
        mirrored = sorted((Term(side * w, df, v) for w, df, v in terms.terms), key=lambda term: -term.w)
        part = "density" if plain == "pdf" else "beyond" if (plain == "sf") == (side > 0) else "within"
        for name, route in counted("routes", _ROUTES.items()):
            # The logarithm of a probability near one rests on the digits of its complement.
            flip = quantity.startswith("log") and part != "density" and by_contour > -0.5
            wanted = {"beyond": "within", "within": "beyond"}[part] if flip else part
            if mirrored[0].w > 0 and (value := route(mirrored, abs(x), wanted, mp)) is not None:
                value = mp.log1p(-value) if flip else mp.log(value) if quantity.startswith("log") else value
                routes.append(CrossCheck(name, Digits(value, digits), agreeing_digits(value, by_contour, digits)))
    return routes


def _bessel(terms: Sequence[Term], x: Number, part: str, mp: MPContext) -> Number:
    """The density by Lemma 1 of the paper, for two central terms of opposite signs and equal degrees."""
    if part != "density" or len(terms) != 2 or terms[0].df != terms[1].df or terms[1].w > 0:
        return None
    if terms[0].v or terms[1].v:
        return None
    order, weights = (Fraction(terms[0].df) - 1) / 2, (terms[0].w, terms[1].w)
    logarithm = precise_log_k(abs(order), variance_gamma.bessel_argument(x, *weights, MPFR), mp.dps)
    bessel = mpfr(inputs.exact("K", logarithm))
    return mp.exp(to_mpmath(variance_gamma.log_density(x, *weights, order, bessel, MPFR), mp))


def _branch_cut(terms: Sequence[Term], x: Number, part: str, mp: MPContext) -> Number:
    """The contour collapsed onto the cut, which needs integrable branch points and no essential ones."""
    cuts = [term for term in terms if term.w > 0]
    if any(term.v for term in terms) or any(term.df >= 2 for term in cuts) or len({t.w for t in cuts}) < len(cuts):
        return None
    x, weights = to_mpmath(x, mp), [to_mpmath(term.w, mp) for term in terms]
    degrees = [to_mpmath(term.df, mp) for term in terms]
    points = [1 / (2 * w) for w in weights[: len(cuts)]]

    def piece(j: int, direction: int, length: Number) -> Number:
        """The integral from branch point j; t = u^power removes its singularity."""
        power = 1 / (1 - degrees[j] / 2)

        def integrand(u: Number) -> Number:
            t = direction * u**power
            poles = [(weights[j] - w) / weights[j] - 2 * w * t for w in weights]
            jump = -mp.im(mp.fprod(inversion_routes.central_mgf(z, df, mp) for z, df in zip(poles, degrees)))
            jump *= mp.exp(-(points[j] - points[0] + t) * x) * power * abs(t) / u
            return jump if part == "density" else jump / (points[j] + t)

        reach = min(length, 3 * mp.dps / x)
        nearest = min([1 / x, reach, points[j], *(abs(1 / (2 * w) - points[j]) for w in weights if w != weights[j])])
        return _integral(integrand, [t ** (1 / power) for t in _graded(0, nearest / 2, reach, mp)], mp)

    halves = [(right - left) / 2 for left, right in pairwise(points)]
    pieces = [piece(j, 1, length) for j, length in enumerate([*halves, mp.inf])]
    pieces += [piece(j + 1, -1, length) for j, length in enumerate(halves) if length < 3 * mp.dps / x]
    value = mp.fsum(pieces) * mp.exp(-points[0] * x) / mp.pi
    if part != "within":
        return value
    return 1 - value if 1 - value > 10.0 ** (3 - _GUARD) else None  # or the guard digits would not cover it


def _convolution(terms: Sequence[Term], x: Number, part: str, mp: MPContext) -> Number:
    """A real integral over one of the two normal variables of a one-dimensional law."""
    if [term.df for term in terms] != [1, 1] or terms[1].w > 0:
        return None
    noncentralities = [chi_square.noncentrality(term.w, term.v, MPFR) for term in terms]
    if max(noncentralities) > _MAX_NONCENTRALITY:
        return None
    kernel = getattr(inversion_routes, f"convolution_{part}")
    numbers = [x, terms[0].w, -terms[1].w, *map(gmpy2.sqrt, noncentralities)]
    x, w_a, w_b, centre_a, centre_b = arguments = [to_mpmath(number, mp) for number in numbers]

    def integrand(b: Number) -> Number:
        return kernel(b, *arguments, mp) + kernel(-b, *arguments, mp)

    # The peak lies between the origin, b's own centre, and the b at which a can sit at its centre.
    low, high = mp.zero, max(centre_b, mp.sqrt(max(w_a * centre_a**2 - x, 0) / w_b)) + 2
    width = min(1, mp.sqrt(w_a / w_b))
    while high - low > width / 4:
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (left, high) if integrand(left) < integrand(right) else (low, right)
    reach = mp.sqrt(5 * mp.dps) + 2
    points = {
        *_graded(low, width, reach, mp),
        *(2 * low - b for b in _graded(low, width, min(reach, low), mp)),
    }
    if low < reach:  # near the spike the root turns sharply at the origin
        points |= {*_graded(0, min(mp.sqrt(x / w_b), 1), 1, mp)}
    return _integral(integrand, sorted(point for point in points if point >= 0), mp)


def _graded(start: Number, first: Number, length: Number, mp: MPContext) -> list[Number]:
    """Points from `start`, at distances that grow eightfold up to `length`."""
    distances = [mp.zero]
    while first < length:
        distances, first = [*distances, first], 8 * first
    return [start + distance for distance in (*distances, length)]


def _integral(integrand: Callable[[Number], Number], points: list[Number], mp: MPContext) -> Number:
    """An integral through these points. mpmath's tolerance is absolute, so it is first scaled to about one."""
    size = max(abs(integrand((3 * a + b) / 4)) * (b - a) for a, b in pairwise(points))
    return size * mp.quad(lambda u: integrand(u) / size, points) if size else size


_ROUTES = {"Bessel closed form": _bessel, "branch cut": _branch_cut, "real-line convolution": _convolution}


@watched()
def integrated_back(source: Source, mgf_at_minus_one: float) -> dict[str, tuple[float, float]]:
    """The mass, the mean and M(−1) to about 12 digits, by Gauss–Kronrod quadrature in ln |s − the sharpest point|."""
    from scipy.integrate import quad_vec  # it is slow to import

    with precision(2000):
        terms = source.terms(MPFR)
        if not terms.terms:
            raise ParameterError("a point mass has no density to integrate")
        centres, spread = terms.centres(), gmpy2.sqrt(terms.cumulant(2, MPFR))
        sharp = np.cumsum([float(chi_square.noncentrality(w, v, MPFR)) for w, _, v in terms.terms if w]) < 100
        k = int(sharp.sum()) if terms.power < 50 else 0
        exact = k == len(terms.terms) and isinstance(terms.vertex, Fraction)
        anchor, scale = Fraction(terms.vertex if exact else to_exact(centres[k])), Fraction(to_exact(spread))
        depth = 36 / min(float(terms.power), 1)
        tilted = math.isfinite(mgf_at_minus_one)
        peaks = [(terms.mean - centres[k]) / spread]
        if tilted:  # where exp(−s) times the density has its bulk
            slope = sum(chi_square.centred_slopes(-1, *term, MPFR)[0] for term in terms.terms)
            peaks.append(peaks[0] + slope / spread)
        peaks = [abs(float(place)) for place in peaks]

    def integrand(t: float) -> Floats:
        total = np.zeros(3)
        for side in (-1, 1):
            with precision(100):
                distance = side * gmpy2.exp(t)
                s = anchor + scale * Fraction(to_exact(distance))
                log_mass = invert_precisely(source, s, 15, with_tail=False).log_density + t + gmpy2.log(spread)
                weighted = gmpy2.exp(log_mass - mpfr(s)) / mgf_at_minus_one if tilted else 0
                total += [float(gmpy2.exp(log_mass)), float(gmpy2.exp(log_mass) * distance), float(weighted)]
        return total

    top = math.log(8 + 2 * max(peaks))
    while np.abs(integrand(top)).max() > 1e-17:
        top += 0.5
    hints = [math.log(place + shift) for place in peaks for shift in (-6, -2, 2, 6) if place + shift > 1]
    mass, moment, weighted = quad_vec(integrand, -depth, top, epsrel=1e-11, points=[-12, -4, 0, *hints], limit=200)[0]
    result = {"mass": (mass, 1.0), "mean": (float(anchor) * mass + float(scale) * moment, float(terms.mean))}
    if tilted:
        result["M(-1)"] = weighted * mgf_at_minus_one, mgf_at_minus_one
    return {name: (float(integral), expected) for name, (integral, expected) in result.items()}
