"""A sum of chi-square terms as seen from a real point of its strip, in any arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Set
from fractions import Fraction
from typing import Any

from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.inversion.terms import Term, Terms
from symentropy.numerics.multiprecision.arithmetic import Number


class TiltedSum:
    """M(λ) exp(−λs) at λ = c(1 + δ), as exp(height) times a function of δ that starts at one.

    For the lower tail, side = −1, the law is mirrored first. Each term may be measured from its mean
    or from its vertex ("anchored"); the choice changes the rounding error, never the value.
    """

    def __init__(self, terms: Terms, s: Exact, side: int, top: Number, t: Number, mp: Any) -> None:
        """c = t/(1 + 2 top t). With `top` the greatest positive weight, no factor 1 − 2wc cancels."""
        self.terms, self.s, self.side, self.top, self.t, self.mp = terms, s, side, top, t, mp
        stretch = 1 + 2 * top * t
        self.c = c = t / stretch
        self.anchored = {j for j, term in enumerate(terms.terms) if 4 * abs(term.w) * c > 1}
        self.poles = [(1 + 2 * (top - side * term.w) * t) / stretch for term in terms.terms]
        self.tilted: list[Term] = []
        self.slopes: list[Number] = []
        values = []
        for j, ((w, df, v), z) in enumerate(zip(terms.terms, self.poles)):
            at = kernels.anchored_at if j in self.anchored else kernels.centred_at
            value, slope = at(c, z, side * w, df, v, mp)
            tilted_w, tilted_v = kernels.tilt(c, z, side * w, v, mp)
            self.tilted.append(Term(tilted_w, df, tilted_v))
            self.slopes.append(slope)
            values.append(value)
        linear = c * self.gap(self.anchored)
        self.height = linear + sum(values)
        self.bulk = abs(linear) + sum(map(abs, values))
        self.slope = self.linear_part(set())
        self.curvature = sum(kernels.variance(*term, mp) for term in self.tilted)

    def _gap_parts(self, anchored: Set[int]) -> list[Number]:
        terms, convert = self.terms, self.mp.convert
        if len(anchored) < len(terms.terms):
            return [
                terms.mean,
                -convert(self.s),
                *(-kernels.offset(*terms.terms[j], self.mp) for j in anchored),
            ]
        if isinstance(terms.vertex, Fraction):
            return [convert(terms.vertex - Fraction(self.s))]
        return [terms.vertex, -convert(self.s)]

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
        return frozenset(j for j, term in enumerate(self.tilted) if 2 * abs(term.w) * abs(delta) > 1)

    def _seen(self, reach: Number) -> list[tuple[int, Term]]:
        """The tilted terms, with any part that is below rounding out to |δ| = reach set to zero.

        MPFR rounds both parts of a complex number correctly, which takes for ever if one is minute.
        """
        if reach is None:
            return [*enumerate(self.tilted)]
        floor, mag = -self.mp.prec - 20 - self.mp.mag(reach), self.mp.mag
        zero = self.mp.convert(0)
        kept = (
            Term(w if mag(w * max(1, df)) > floor else zero, df, v if mag(v * reach) > floor else zero)
            for w, df, v in self.tilted
        )
        return [(j, term) for j, term in enumerate(kept) if term.w or term.v]

    def integrand(self, anchored: Set[int], reach: Number = None) -> Callable[[Number], Number]:
        """The function of δ. In ordinary arithmetic, `reach` should bound |δ|."""
        mp, linear = self.mp, self.linear_part(anchored)
        parts = [
            (
                kernels.anchored_factors if j in anchored else kernels.centred_factors,
                w,
                mp.convert(df),
                v,
                _power(df, mp),
            )
            for j, (w, df, v) in self._seen(reach)
        ]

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
        for j, term in self._seen(abs(delta) + 1):
            one, two = (kernels.anchored_slopes if j in anchored else kernels.centred_slopes)(delta, *term, self.mp)
            first, second = first + one, second + two
        return first, second


def _power(df: Exact, mp: Any) -> Number:
    """A whole power costs a few products, where any other costs a logarithm."""
    return int(df) if df == int(df) and df < 2**20 else mp.convert(df)
