"""A generalized chi-square law, S = mean + Σ [w(Z² − 1) + √v Z], in any arithmetic or rounded to float64.

These are the data of the inversion by steepest descent. Completing the square in a term with w ≠ 0 gives a parabola in
Z, whose vertex lies an offset below the term's mean. A term is "centred" when it is measured from its mean, and
"anchored" when it is measured from its vertex. The first form cancels where |wλ| is large, and the second where small.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol

import gmpy2
import numpy as np

from symentropy.generated.mpmath_kernels import chi_square
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.generated.numpy_kernels.chi_square import noncentrality
from symentropy.inputs import MAX_DIGITS, Exact, Floats
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.matrices import RATIONALS
from symentropy.numerics.multiprecision.arithmetic import MPFR, Arithmetic, Number

#: A guess that affects only speed: precisions within this many bits share one computation of the terms.
_SHARED_BITS = 192
#: A limit: a weight below this, in standard deviations, would overflow the contour. Its term counts as normal.
_SMALLEST_WEIGHT = 1e-280
#: A guess: terms whose degrees and non-centralities add up to this are nearly normal, and smooth all that follow them.
_SMOOTHING = 100


class Term(NamedTuple):
    """w(Z² − 1) + √v Z with df degrees of freedom; derivations/chi_square.py defines it."""

    w: Number
    df: Exact
    v: Number

    @property
    def is_normal(self) -> bool:
        """Whether w is certainly zero. For a ball, that is not the opposite of w != 0."""
        return bool(self.w == 0)


class Terms(NamedTuple):
    """The law of `mean` plus independent terms. They are in order of falling |w|; w = 0 comes last.

    `vertex` is where all the terms with w ≠ 0 start: a Fraction if that is known exactly.
    `spike` is Δs*. `truncated` says that a term too small to represent was left out. `error` is the relative
    error of terms that come from steps of time, and so are no better in a higher precision.
    """

    terms: tuple[Term, ...]
    mean: Number
    vertex: Number
    spike: Number
    truncated: bool = False
    error: float = 0.0

    @property
    def has_vertex(self) -> bool:
        """Whether there is no normal term."""
        return not self.terms or not self.terms[-1].is_normal

    @property
    def power(self) -> Fraction:
        """Far from the real axis |M(λ)| falls like |λ| to minus this power, if there is a vertex."""
        return sum((Fraction(term.df) for term in self.terms), Fraction()) / 2

    def support(self) -> tuple[Number, Number]:
        """The least and the greatest possible value."""
        low = self.vertex if all(term.w > 0 for term in self.terms) else -math.inf
        return low, self.vertex if all(term.w < 0 for term in self.terms) else math.inf

    def beyond_vertex(self, s: Exact, mp: Arithmetic) -> Number:
        """s less the vertex, with only one rounding if the vertex is exact."""
        is_exact = isinstance(self.vertex, Fraction) and -math.inf < s < math.inf
        return mp.convert(Fraction(s) - self.vertex) if is_exact else mp.convert(s) - self.vertex

    def centres(self) -> list[Number]:
        """The mean less the offsets of the first k terms, for each k, in MPFR."""
        centres = [self.mean]
        for w, df, v in self.terms[:-1]:
            centres.append(centres[-1] - kernels.offset(w, df, v, MPFR))
        if self.has_vertex:
            centres[len(self.terms) :] = [MPFR.convert(self.vertex)]
        return centres

    def cumulant(self, n: int, mp: Arithmetic) -> Number:
        """The n-th cumulant, for terms in MPFR."""
        if n == 1:
            return self.mean
        return gmpy2.fsum(self.shares(n, mp))

    def shares(self, n: int, mp: Arithmetic) -> list[Number]:
        """What each term adds to a cumulant beyond the mean."""
        if n == 2:
            return [kernels.variance(w, df, v, mp) for w, df, v in self.terms]
        return [kernels.cumulant(n, w, df, v, mp) for w, df, v in self.terms]


class Source(Protocol):
    """A law's exact parameters, which can give its terms at any precision."""

    @property
    def certifiable(self) -> bool:
        """Whether `terms` may be given ball arithmetic."""

    @property
    def max_digits(self) -> int:
        """The most digits that a reference value of this law may have."""

    @property
    def zeros(self) -> KnownZeros:
        """The values that are known to vanish."""

    def terms(self, mp: Arithmetic) -> Terms: ...


def shared_bits(bits: int) -> int:
    """A precision rounded up, so that nearby ones share one costly computation of the terms."""
    return -(-bits // _SHARED_BITS) * _SHARED_BITS


def gather(
    rows: Iterable[Term], mp: Arithmetic, mean: Number, spike: Number, vertex: Number = None, truncated: bool = False
) -> Terms:
    """Order the terms, drop the empty ones and pool the normal ones. The vertex is found if not given."""
    quadratic, normal = [], []
    for row in rows:
        if not row.is_normal:
            quadratic.append(row)
        elif not row.v == 0:  # noqa: SIM201, since a ball may be neither equal nor unequal to zero
            normal.append(row.v)
    quadratic.sort(key=lambda row: -abs(row.w))
    if vertex is None:
        vertex = mean - sum(kernels.offset(*term, mp) for term in quadratic)
    pooled = [Term(mp.convert(0), 1.0, sum(normal))] if normal else []
    return Terms((*quadratic, *pooled), mean, vertex, spike, truncated)


class RoundedTerms(NamedTuple):
    """The terms of a law that was divided by 2**exponent, to make its spread about one.

    `table` has the rows w, df and v, in order of falling |w|, and perhaps a last term with w = 0.
    `centres` holds, as high and low parts, the mean less the offsets of the first k terms.
    """

    table: Floats
    centres: Floats
    exponent: int

    @property
    def quadratic(self) -> int:
        """The number of terms with w ≠ 0."""
        return int(self.centres.shape[1]) - 1

    @property
    def has_vertex(self) -> bool:
        """Whether there is no normal term to smooth the point at which all the terms start."""
        return bool(self.quadratic == self.table.shape[1])

    @property
    def power(self) -> float:
        """Far from the real axis |M(λ)| falls like |λ| to minus this power, unless there is a normal term."""
        return float(self.table[1, : self.quadratic].sum() / 2)

    @property
    def vertex(self) -> float:
        """The last centre, in the law's own units."""
        return float(self.unscaled(self.centres[0, -1]))

    @property
    def log_unit(self) -> float:
        """ln of the unit of these terms."""
        return self.exponent * math.log(2)

    @property
    def sharpest_centre(self) -> int:
        """The index of the centre next to which the density may change most quickly."""
        w, df, v = self.table[:, : self.quadratic]
        with np.errstate(all="ignore"):
            return int(np.count_nonzero(np.cumsum(df + noncentrality(w, v)) < _SMOOTHING))

    def scaled(self, points: Floats) -> Floats:
        """Points of the law, in the units of these terms."""
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(points, -self.exponent)

    def unscaled(self, points: Floats | float) -> Floats:
        """Points in the units of these terms, in those of the law."""
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(points, self.exponent))

    def from_centre(self, k: int) -> RoundedTerms:
        """The terms of the law that is shifted so that centre k lies at zero."""
        high, low = self.centres
        pieces = [(a, b, -high[k], -low[k]) for a, b in zip(high, low)]
        moved = [math.fsum(parts) for parts in pieces]
        return self._replace(centres=np.array([moved, [math.fsum((*p, -m)) for p, m in zip(pieces, moved)]]))


def rounded_terms(terms: Terms) -> RoundedTerms:
    """Terms in MPFR, scaled to a spread of about one and rounded to float64."""
    exponent = gmpy2.get_exp(terms.cumulant(2, MPFR)) // 2 if terms.terms else 0
    unit, normal_variance = gmpy2.exp2(-exponent), 0.0
    table, high, low = [], [], []
    for w, df, v in terms.terms:
        if abs(weight := float(w * unit)) > _SMALLEST_WEIGHT:
            table.append((weight, float(df), float(v * unit * unit)))
        else:
            normal_variance += float(v * unit * unit)
    for centre in terms.centres()[: len(table) + 1]:
        high.append(float(scaled := centre * unit))
        low.append(float(scaled - high[-1]))
    if normal_variance > _SMALLEST_WEIGHT:
        table.append((0.0, 1.0, normal_variance))
    return RoundedTerms(np.array([*zip(*table)] or [(), (), ()]), np.array([high, low]), exponent)


@dataclass(frozen=True)
class GivenTerms:
    """Rows of (weight, df, nc), a normal term's standard deviation, and a shift."""

    rows: tuple[tuple[Fraction, Fraction, Fraction], ...]
    sigma: Exact
    shift: Fraction
    certifiable = True
    max_digits = MAX_DIGITS

    @cached_property
    def mean(self) -> Fraction:
        """The mean, which is exact, so that a mean of zero is zero."""
        total = self.shift
        for w, df, nc in self.rows:
            total += chi_square.offset(w, df, chi_square.linear_variance(w, nc, RATIONALS), RATIONALS)
        return total

    @property
    def zeros(self) -> KnownZeros:
        is_symmetric = {*self.rows} == {(-w, df, nc) for w, df, nc in self.rows}
        has_unit_mgf = not self.rows and 2 * self.shift == Fraction(self.sigma) ** 2
        return KnownZeros(self.mean, is_symmetric, not self.rows, not self.shift, has_unit_mgf)

    def terms(self, mp: Arithmetic) -> Terms:
        terms = [Term(mp.convert(w), df, chi_square.linear_variance(w, nc, mp)) for w, df, nc in self.rows]
        normal = Term(mp.convert(0), 1.0, mp.convert(self.sigma) ** 2)
        return gather([*terms, normal], mp, mp.convert(self.mean), self.shift, self.shift)
