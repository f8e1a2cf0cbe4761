"""The laws that are sums of chi-square terms, and are found by inverting their mgf."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, overload

from symentropy import inputs
from symentropy.inputs import Floats
from symentropy.inversion.chi_square_sum import ChiSquareSum
from symentropy.inversion.cross_checks import rough_routes
from symentropy.inversion.terms import Source
from symentropy.laws.law import Law, Seed, Size, drawn
from symentropy.laws.model_law import ExactLaw, Subject
from symentropy.laws.precise import GaussianReference
from symentropy.laws.readout import RelativeReadout
from symentropy.points import ManyPoints, OnePoint, masked_like, of_point, rounded_points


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
        size : the number of its points.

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

    >>> import symentropy as se
    >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).spike:.6f}")
    0.287970
    """

    def __init__(self, source: Source, subject: Subject, stand_in: Source | None = None) -> None:
        super().__init__(source, subject.describe, stand_in)
        self._subject = subject

    def reference(self, digits: int | None = None) -> GaussianReference:
        return self._within_the_start(super().reference(digits))

    def readout(self) -> RelativeReadout:
        is_the_papers = self.symbol == "Δs" and self._subject.observer.of_pairs is not None
        has_spike = is_the_papers or self._evaluator.exact_terms.has_vertex
        return RelativeReadout(self, (self.spike,) if has_spike else (), self.reference)
