"""The laws that are sums of chi-square terms, and are found by inverting their mgf."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, overload

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import variance_gamma
from symentropy.inputs import Floats
from symentropy.inversion.chi_square_sum import ChiSquareSum
from symentropy.inversion.cross_checks import rough_routes
from symentropy.inversion.terms import GivenTerms, Source
from symentropy.laws.labels import labelled
from symentropy.laws.law import Law, Seed, Size, drawn
from symentropy.laws.model_law import ExactLaw, Subject
from symentropy.laws.precise import GaussianReference
from symentropy.laws.readout import RelativeReadout
from symentropy.numerics.matrices import RATIONALS
from symentropy.points import ManyPoints, OnePoint, masked_like, of_point, rounded_points

#: A limit: the time of each value grows in proportion to the terms.
MAX_TERMS = 20_000


class ChiSquareLaw(Law):
    """A generalized chi-square law that knows its exact parameters."""

    _evaluator: ChiSquareSum
    _evaluator_type = ChiSquareSum

    def __init__(self, source: Source, describe: Callable[[], str], stand_in: Source | None = None) -> None:
        """`stand_in` is a cheaper source that is good enough for float64."""
        Law.__init__(self, self._evaluator_type(stand_in or source), describe)
        self._source = source

    @property
    def spike(self) -> float:
        """Δs*, at which the density is least smooth: infinite, in one dimension."""
        return inputs.to_float(self._evaluator.exact_terms.spike)

    def reference(self, digits: int | None = None) -> GaussianReference:
        """The law in high precision, with mpmath numbers for its values.

        Parameters
        ----------
        digits : the number of correct significant digits. By default it is 50, or 30 for a driven law.

        >>> import symentropy as se
        >>> print(se.GeneralizedChiSquare(0.5, df=2).reference(20).sf(1))
        0.36787944117144232160
        """
        return GaussianReference(self._source, digits, self._describe)

    @overload
    def pdf_fft(self, s: OnePoint, span: ManyPoints | None = None, size: int = ...) -> float: ...
    @overload
    def pdf_fft(self, s: ManyPoints, span: ManyPoints | None = None, size: int = ...) -> Floats: ...
    def pdf_fft(self, s: object, span: ManyPoints | None = None, size: int = 1 << 14) -> Any:
        """The density by a Hann-windowed FFT of the characteristic function. It warns of aliasing.

        Parameters
        ----------
        s : points of any shape.
        span : the two ends of the interval that the transform covers.
        size : the number of its points, which is at most 2^22.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).pdf_fft(0):.3f}")
        0.492
        """
        count = inputs.whole("size", size, 16, rough_routes.MAX_FFT_SIZE)
        ends = None if span is None else inputs.span("span", span)
        return masked_like(rough_routes.by_fft(self._evaluator, rounded_points("s", s), ends, count), s)

    @of_point
    def pdf_saddlepoint(self, s: object) -> Any:
        """The saddlepoint approximation to the density.

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).pdf_saddlepoint(0):.6f}")
        0.441525
        """
        return masked_like(rough_routes.by_saddlepoint(self._evaluator.terms, rounded_points("s", s)), s)

    @overload
    def rvs_compound_poisson(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs_compound_poisson(self, size: Size, random_state: Seed = None) -> Floats: ...
    def rvs_compound_poisson(self, size: Size | None = None, random_state: Seed = None) -> Any:
        """Random draws as Proposition 2 builds them: the central law, plus a Poisson number of jumps.

        The Poisson mean must be below 1e12.

        Parameters
        ----------
        size : the shape of the array, or None for one draw.
        random_state : a seed or a numpy generator.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).rvs_compound_poisson(5, random_state=0).shape
        (5,)
        """
        return drawn(partial(rough_routes.by_compound_poisson, self._evaluator.terms), size, random_state)


class GaussianLaw(ChiSquareLaw, ExactLaw):
    """The exact law of a quantity of a linear model that is a finite sum of chi-square terms.

    A linear model gives one unless the quantity gathers a quadratic term along the path, as it does under a curl,
    between two baths, or while a stiffness changes smoothly. In one dimension the density is infinite at `spike`,
    except that with t2 = inf and y0 ≠ 0 the infinity is at the end of the support. There may be 20000 terms.

    Other routes
    ------------
    `pdf` integrates the mgf along a contour. The paper's other routes (sections 2.3 and 3.1.2) serve as cross-checks.
    These are the relative errors of the pdf at three distances from the spike, for θ = 1 and t in [1/8, 1/4], from y0 =
    1, or from 0 where a route needs that. `make sweep` measures them.

        route                       0.001   0.1 to 2   12      use
        pdf                         4e-16   1e-14      3e-15   always
        pdf_fft                     2e-2    3e-5       6       to reproduce the paper
        pdf_saddlepoint             0.8     0.4        0.2     for a rough value far out, or with many terms
        reference(30).cross_check   1e-30   1e-30      1e-30   as a check

    The last takes the branch cut, if y0 = 0 and no two axes are alike; the Bessel closed form, if the law is isotropic
    and centred; and a convolution on the real line, in one dimension. Two more routes give the cdf. A million draws by
    `rvs_compound_poisson` erred by 8e-4, and the paper's double sum, which `DoubleSumLaw` describes, by 1e-5.

    >>> import symentropy as se
    >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).spike:.6f}")
    0.287970
    """

    def __init__(self, source: Source, subject: Subject, stand_in: Source | None = None) -> None:
        super().__init__(source, subject.describe, stand_in)
        self._subject = subject

    def reference(self, digits: int | None = None) -> GaussianReference:
        return super().reference(self._digits_within_the_start(digits, self._source.max_digits))

    def readout(self) -> RelativeReadout:
        is_the_papers = self.symbol == "Δs" and self._subject.observer.of_pairs is not None
        has_spike = is_the_papers or self._evaluator.exact_terms.has_vertex
        return RelativeReadout(self, (self.spike,) if has_spike else (), self.reference)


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
