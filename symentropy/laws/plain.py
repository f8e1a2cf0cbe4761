"""The two laws that belong to no diffusion in particular."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import partial

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import variance_gamma
from symentropy.inversion.given_terms import GivenTerms
from symentropy.laws.gaussian import ChiSquareLaw
from symentropy.laws.labels import labelled
from symentropy.numerics.matrices import RATIONALS

#: A limit: the time of each value grows in proportion to the terms.
MAX_TERMS = 20_000


class GeneralizedChiSquare(ChiSquareLaw):
    """The law of shift + Σ weights[j] χ²(df[j], nc[j]) + sigma Z, with all the variables independent.

    Parameters
    ----------
    weights : number or list
        The weights, of any signs.
    df, nc : number or list
        The real degrees of freedom df > 0 and the non-centralities nc ≥ 0. A single one serves every weight.
    sigma, shift : number
        The standard deviation of the normal term, and the constant.

    Examples
    --------
    >>> print(f"{GeneralizedChiSquare([1, -1], df=2).sf(2):.6f}")
    0.183940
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
        width, offset = inputs.non_negative("sigma", sigma), inputs.number("shift", shift)
        parameters = {**dict(zip(columns, arrays)), "sigma": width or None, "shift": offset or None}
        describe = partial(labelled, "generalized chi-square", parameters)
        super().__init__(GivenTerms(rows, width, Fraction(offset)), describe)


class VarianceGamma(ChiSquareLaw):
    """The K, or Variance-Gamma, law of the paper's Lemma 1, with density ∝ exp(ax) |x|^nu K_nu(b|x|) at x = s − shift.

    Parameters
    ----------
    a, b : number
        The skew and the rate of decay, with |a| < b.
    nu, shift : number
        The order nu > −1/2 of the Bessel function, and the place of the density's cusp or pole.

    Examples
    --------
    >>> print(f"{VarianceGamma(a=-0.5, b=2, nu=0.5).cdf(0):.6f}")
    0.625000
    """

    def __init__(self, a: object, b: object, nu: object, shift: object = 0) -> None:
        skew, rate, order = inputs.number("a", a), inputs.positive("b", b), inputs.number("nu", nu)
        if not -rate < skew < rate:
            raise ParameterError(f"a must lie strictly between -b and b = {inputs.brief(b)}, not {inputs.brief(a)}")
        if order <= -0.5:
            raise ParameterError(f"nu must be above -1/2, not {inputs.brief(nu)}")
        w_plus, w_minus, df = variance_gamma.chi_square_terms(skew, rate, order, RATIONALS)
        rows = ((w_plus, df, Fraction()), (w_minus, df, Fraction()))
        offset = inputs.number("shift", shift)
        describe = partial(labelled, "Variance-Gamma", {"a": skew, "b": rate, "nu": order, "shift": offset or None})
        super().__init__(GivenTerms(rows, 0.0, Fraction(offset)), describe)
