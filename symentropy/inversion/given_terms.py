"""A sum of chi-square terms whose weights are given exactly, as a `Source` for the inversion."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symentropy.generated.mpmath_kernels import chi_square
from symentropy.inputs import MAX_DIGITS, Exact
from symentropy.inversion.terms import Term, Terms, gather
from symentropy.numerics.matrices import RATIONALS
from symentropy.numerics.multiprecision.arithmetic import Arithmetic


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

    def terms(self, mp: Arithmetic) -> Terms:
        terms = [Term(mp.convert(w), df, chi_square.linear_variance(w, nc, mp)) for w, df, nc in self.rows]
        normal = Term(mp.convert(0), 1.0, mp.convert(self.sigma) ** 2)
        return gather([*terms, normal], mp, mp.convert(self.mean), self.shift, self.shift)


#: A quantity that is zero on every path.
NOTHING = GivenTerms((), 0.0, Fraction(0))
