"""Laws to any number of digits: what `law.reference(digits)` gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast, get_args, overload

import numpy as np
from numpy.typing import NDArray

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact
from symentropy.inversion.precise_sum import PreciseSum
from symentropy.inversion.precise_values import INVERTED, PreciseValues
from symentropy.inversion.terms import Source
from symentropy.numerics.multiprecision.arithmetic import Digits
from symentropy.points import ManyPoints, OfPoint, OfProbability, OnePoint, each_exact, of_point, of_probability

if TYPE_CHECKING:
    from symentropy.inversion.certify import Enclosure
    from symentropy.inversion.cross_checks.precise_routes import CrossCheck
    from symentropy.solvers.endpoint.level_sets.precise_rectangles import PreciseRectangles

ManyDigits: TypeAlias = NDArray[np.object_]
Certifiable: TypeAlias = Literal["pdf", "cdf", "sf"]
CERTIFIED: tuple[str, ...] = get_args(Certifiable)
_USUAL_DIGITS, _FEWER_DIGITS = 50, 30


def _of_exact_point(method: Callable[[Any, object], Any]) -> OfPoint[Digits, ManyDigits]:
    return cast("OfPoint[Digits, ManyDigits]", of_point(method))


def _of_exact_probability(method: Callable[[Any, object], Any]) -> OfProbability[Digits, ManyDigits]:
    return cast("OfProbability[Digits, ManyDigits]", of_probability(method))


class _OnlyFinite(ParameterError, AttributeError):
    """A member that this law lacks, for a reason that the command line can print."""


def read_digits(digits: object, most: int) -> int:
    """The digits that the caller asked for, or the usual number for a law that has at most so many."""
    if digits is None:
        return _USUAL_DIGITS if most >= _USUAL_DIGITS else _FEWER_DIGITS
    return inputs.whole("digits", digits, 1, most)


class ExactReference:
    """The methods of a law, each right to `digits` significant digits, within one unit of the last.

    A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its
    binary value. Results are mpmath numbers, or object arrays of them.
    """

    #: Those of one argument, which a table can hold.
    functions: tuple[str, ...] = (*INVERTED, "ppf", "isf", "mgf", "cumulant")

    def __init__(self, values: PreciseValues, describe: Callable[[], str]) -> None:
        self._values, self.digits, self._describe = values, values.digits, describe

    def __repr__(self) -> str:
        return f"<{self._describe()}, to {self.digits} digits>"

    @_of_exact_point
    def pdf(self, s: object) -> Any:
        """The density."""
        return self._at("pdf", s)

    @_of_exact_point
    def logpdf(self, s: object) -> Any:
        """ln of the density."""
        return self._at("logpdf", s)

    @_of_exact_point
    def cdf(self, s: object) -> Any:
        """P(S ≤ s)."""
        return self._at("cdf", s)

    @_of_exact_point
    def logcdf(self, s: object) -> Any:
        """ln P(S ≤ s)."""
        return self._at("logcdf", s)

    @_of_exact_point
    def sf(self, s: object) -> Any:
        """P(S > s)."""
        return self._at("sf", s)

    @_of_exact_point
    def logsf(self, s: object) -> Any:
        """ln P(S > s)."""
        return self._at("logsf", s)

    @_of_exact_point
    def logit(self, s: object) -> Any:
        """ln(cdf / sf)."""
        return self._at("logit", s)

    def _at(self, name: str, s: object) -> Any:
        return each_exact("s", s, lambda point: self._values.values([name], point)[0])

    def values(self, quantities: Sequence[str] | str, s: OnePoint) -> list[Digits]:
        """Several of pdf, cdf, sf, their logs and the logit at one point, for the cost of one."""
        names = [quantities] if isinstance(quantities, str) else quantities
        return self._values.values([inputs.choice("quantity", name, INVERTED) for name in names], inputs.exact("s", s))

    @_of_exact_probability
    def ppf(self, p: object) -> Any:
        """The point at which the cdf is p."""
        return each_exact("p", p, lambda level: self._values.quantile(level, upper=False))

    @_of_exact_probability
    def isf(self, p: object) -> Any:
        """The point at which the sf is p."""
        return each_exact("p", p, lambda level: self._values.quantile(level, upper=True))

    def median(self) -> Digits:
        """The point with half of the probability on each side."""
        return self._values.quantile(0.5, upper=False)

    @overload
    def interval(self, confidence: OnePoint) -> tuple[Digits, Digits]: ...
    @overload
    def interval(self, confidence: ManyPoints) -> tuple[ManyDigits, ManyDigits]: ...
    def interval(self, confidence: object) -> tuple[Any, Any]:
        """The interval that holds this probability, and leaves equal tails."""
        tails = each_exact("confidence", confidence, _each_tail)
        return self.ppf(tails), self.isf(tails)

    def support(self) -> tuple[Digits, Digits]:
        """The least and the greatest possible value."""
        return self._values.support()

    def cumulant(self, n: int | str) -> Digits:
        """The n-th cumulant."""
        return self._values.cumulant(inputs.whole("n", n, 1, inputs.MAX_CUMULANT))

    def mean(self) -> Digits:
        """The expected value."""
        return self._values.cumulant(1)

    def var(self) -> Digits:
        """The variance."""
        return self._values.cumulant(2)

    def std(self) -> Digits:
        """The standard deviation."""
        return self._values.std()

    @overload
    def mgf(self, lam: OnePoint) -> Digits: ...
    @overload
    def mgf(self, lam: ManyPoints) -> ManyDigits: ...
    def mgf(self, lam: object) -> Any:
        """E exp(λS) for real λ. It is inf where the expectation diverges."""
        return each_exact("lam", lam, self._values.mgf)

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if name in ("spike", "cross_check", "integrated_back", "certify"):
                raise _OnlyFinite(f"{name} needs a finite sum of chi-square terms, and this law has infinitely many")
            raise AttributeError(name)


class GaussianReference(ExactReference):
    """That of a finite sum of chi-square terms, which other routes can check."""

    _values: PreciseSum

    def __init__(self, source: Source, digits: int | None, describe: Callable[[], str]) -> None:
        super().__init__(PreciseSum(source, read_digits(digits, source.max_digits)), describe)
        self._source = source

    @property
    def spike(self) -> Digits:
        """Δs*."""
        return self._values.spike()

    def cross_check(self, s: OnePoint, quantity: str = "pdf") -> list[CrossCheck]:
        """The same value by every route that applies, with the digits on which each agrees with the contour."""
        from symentropy.inversion.cross_checks.precise_routes import compare_routes

        return compare_routes(self._source, quantity, inputs.exact("s", s), self.values(quantity, s)[0])

    def integrated_back(self) -> dict[str, tuple[float, float]]:
        """The mass, the mean and M(−1), each as (integral of the density, closed form), in float64."""
        from symentropy.inversion.cross_checks.integrated_back import integrated_back

        return integrated_back(self._source, float(self.mgf(-1)))

    def certify(self, s: OnePoint, quantity: Certifiable = "pdf") -> Enclosure:
        """A rigorous enclosure of the pdf, cdf or sf, narrower than a unit of the last digit. Needs python-flint."""
        from symentropy.inversion.certify import enclose

        name = inputs.choice("a certified quantity", quantity, CERTIFIED)
        return enclose(self._source, name, inputs.exact("s", s), self.digits)


def _each_tail(confidence: Exact) -> Exact:
    if confidence != confidence:
        return confidence
    if not 0 <= confidence <= 1:
        raise ParameterError(f"confidence must lie in [0, 1], not {inputs.brief(confidence)}")
    return (1 - Fraction(confidence)) / 2


class NonlinearReference:
    """cdf, sf and mean, each right to `digits` significant digits. A value takes seconds."""

    functions: tuple[str, ...] = ("cdf", "sf", "cumulant")

    def __init__(self, rectangles: PreciseRectangles, describe: Callable[[], str]) -> None:
        self._rectangles, self.digits, self._describe = rectangles, rectangles.digits, describe

    def __repr__(self) -> str:
        return f"<{self._describe()}: cdf, sf and mean, to {self.digits} digits>"

    @_of_exact_point
    def cdf(self, s: object) -> Any:
        """P(Δs ≤ s)."""
        return each_exact("s", s, lambda point: self._rectangles.tail(point, upper=False))

    @_of_exact_point
    def sf(self, s: object) -> Any:
        """P(Δs > s)."""
        return each_exact("s", s, lambda point: self._rectangles.tail(point, upper=True))

    def mean(self) -> Digits:
        """The expected value."""
        return self._rectangles.mean()

    def cumulant(self, n: int | str) -> Digits:
        """The first cumulant, which is the mean. There are no others."""
        inputs.whole("n for a nonlinear law", n, 1, 1)
        return self.mean()

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if name in (*INVERTED, "ppf", "isf", "mgf", "var", "std", "certify"):
                raise AccuracyError(f"a nonlinear law has reference values of cdf, sf and mean only, and not of {name}")
            raise AttributeError(name)
