"""A Gaussian law as a sum of chi-square terms, in any arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import Number

_SHARED_BITS = 192


class Term(NamedTuple):
    """w(Z² − 1) + √v Z with df degrees of freedom; derivations/chi_square.py defines it."""

    w: Number
    df: Exact
    v: Number

    @property
    def is_normal(self) -> bool:
        """Whether w is certainly zero. For a ball, that is not the opposite of w != 0."""
        return bool(self.w == 0)


@dataclass(frozen=True)
class Terms:
    """The law of `mean` plus independent terms. They are in order of falling |w|; w = 0 comes last.

    `vertex` is where all the terms with w ≠ 0 start: a Fraction if that is known exactly.
    `spike` is Δs*. `truncated` says that a term too small to represent was left out.
    """

    terms: tuple[Term, ...]
    mean: Number
    vertex: Number
    spike: Number
    truncated: bool = False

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

    def centres(self, mp: Any) -> list[Number]:
        """The mean less the offsets of the first k terms, for each k."""
        centres = [self.mean]
        for term in self.terms[:-1]:
            centres.append(centres[-1] - kernels.offset(*term, mp))
        if self.has_vertex:
            centres[len(self.terms) :] = [mp.convert(self.vertex)]
        return centres

    def cumulant(self, n: int, mp: Any) -> Number:
        """The n-th cumulant."""
        if n == 1:
            return self.mean
        if n == 2:
            return mp.convert(mp.fsum([kernels.variance(*term, mp) for term in self.terms]))
        return mp.convert(mp.fsum([kernels.cumulant(n, *term, mp) for term in self.terms]))

    def is_symmetric(self) -> bool:
        """Whether the terms pair off as mirror images."""
        return {*self.terms} == {Term(-w, df, v) for w, df, v in self.terms}


class Source(Protocol):
    """A law's exact parameters, which can give its terms at any precision."""

    @property
    def certifiable(self) -> bool:
        """Whether `terms` may be given ball arithmetic."""

    @property
    def max_digits(self) -> int:
        """The most digits that a reference value of it may have."""

    def terms(self, mp: Any) -> Terms: ...


def shared_bits(bits: int) -> int:
    """A precision rounded up, so that nearby ones share one costly computation of the terms."""
    return -(-bits // _SHARED_BITS) * _SHARED_BITS


def gather(
    rows: Iterable[Term], mp: Any, mean: Number, spike: Number, vertex: Number = None, truncated: bool = False
) -> Terms:
    """Order the terms, drop the empty ones and pool the normal ones. The vertex is found if not given."""
    rows = [row for row in rows if not (row.w == 0 and row.v == 0)]
    normal = [row.v for row in rows if row.w == 0]
    curved = sorted((row for row in rows if not row.is_normal), key=lambda row: -abs(row.w))
    if vertex is None:
        vertex = mean - sum(kernels.offset(*term, mp) for term in curved)
    pooled = [Term(mp.convert(0), 1.0, sum(normal))] if normal else []
    return Terms((*curved, *pooled), mean, vertex, spike, truncated)
