"""The two laws that belong to no diffusion in particular."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import chi_square, variance_gamma
from symentropy.inputs import Exact
from symentropy.laws.gaussian import GaussianLaw
from symentropy.methods.quadratic_forms.terms import Term, Terms, gather

MAX_TERMS = 20_000


@dataclass(frozen=True)
class _ChiSquares:
    """Rows of exact (weight, df, nc), a normal term's standard deviation, and a shift."""

    rows: tuple[tuple[Fraction, Fraction, Fraction], ...]
    sigma: Exact
    shift: Fraction
    certifiable = True

    @cached_property
    def mean(self) -> Fraction:
        """Exact, so that a mean of zero is zero."""
        variances = (chi_square.linear_variance(w, nc, _Rationals) for w, _, nc in self.rows)
        offsets = (chi_square.offset(w, df, v, _Rationals) for (w, df, _), v in zip(self.rows, variances))
        return Fraction(self.shift + sum(offsets))

    def terms(self, mp: Any) -> Terms:
        terms = [Term(mp.convert(w), df, chi_square.linear_variance(w, nc, mp)) for w, df, nc in self.rows]
        normal = Term(mp.convert(0), 1.0, mp.convert(self.sigma) ** 2)
        return gather([*terms, normal], mp, mp.convert(self.mean), self.shift, self.shift)


class _Rationals:
    """Exact arithmetic, for kernels that only add, multiply and divide."""

    convert = Fraction


class GeneralizedChiSquare(GaussianLaw):
    """The law of shift + Σ weights[j] χ²(df[j], nc[j]) + sigma Z, with all the variables independent.

    Weights may have any signs, df is real and positive, and nc ≥ 0 is the non-centrality.
    A single df or nc serves every weight.
    """

    def __init__(self, weights: object, df: object = 1, nc: object = 0, sigma: object = 0, shift: object = 0) -> None:
        if isinstance(weights, list | tuple) and not weights:
            weights = 0  # a normal law
        columns = {"weights": weights, "df": df, "nc": nc}
        arrays = [inputs.array(name, value, MAX_TERMS) for name, value in columns.items()]
        for name, column in zip(columns, arrays):
            if column.ndim > 1 or column.size not in (1, arrays[0].size):
                raise ParameterError(f"{name} must be a number, or a list with one number for each weight")
        pooled: dict[Fraction, list[Fraction]] = defaultdict(lambda: [Fraction(), Fraction()])
        for w, degrees, centrality in np.broadcast(*arrays):
            pooled[Fraction(w)][0] += Fraction(inputs.positive("df", degrees))
            pooled[Fraction(w)][1] += Fraction(inputs.non_negative("nc", centrality))
        rows = tuple((w, degrees, centrality) for w, (degrees, centrality) in pooled.items() if w)
        source = _ChiSquares(rows, inputs.non_negative("sigma", sigma), Fraction(inputs.number("shift", shift)))
        super().__init__(source, "generalized chi-square")


class VarianceGamma(GaussianLaw):
    """The K, or Variance-Gamma, law of Lemma 1, with density ∝ exp(ax) |x|^nu K_nu(b|x|) at x = s − shift.

    It needs |a| < b and nu > −1/2.
    """

    def __init__(self, a: object, b: object, nu: object, shift: object = 0) -> None:
        skew, rate, order = inputs.number("a", a), inputs.positive("b", b), inputs.number("nu", nu)
        if not -rate < skew < rate:
            raise ParameterError(f"a must lie strictly between -b and b = {inputs.brief(b)}, not {inputs.brief(a)}")
        if order <= -0.5:
            raise ParameterError(f"nu must be above -1/2, not {inputs.brief(nu)}")
        w_plus, w_minus, df = variance_gamma.chi_square_terms(skew, rate, order, _Rationals)
        rows = ((w_plus, df, Fraction()), (w_minus, df, Fraction()))
        super().__init__(_ChiSquares(rows, 0.0, Fraction(inputs.number("shift", shift))), "Variance-Gamma")
