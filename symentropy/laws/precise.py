"""Laws under a linear force, to any number of digits: what `law.reference(digits)` gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, cast, get_args, overload

import numpy as np
from numpy.typing import NDArray

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact
from symentropy.inversion.precise_sum import PreciseSum
from symentropy.inversion.precise_values import INVERTED, PreciseValues
from symentropy.inversion.terms import Source
from symentropy.numerics.cumulants import moments_from
from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath
from symentropy.points import ManyPoints, OfPoint, OfProbability, OnePoint, each_exact, of_point, of_probability

if TYPE_CHECKING:
    from symentropy.inversion.certify import Enclosure
    from symentropy.inversion.cross_checks.precise_routes import CrossCheck

ManyDigits: TypeAlias = NDArray[np.object_]
Certifiable: TypeAlias = Literal["pdf", "cdf", "sf"]
CERTIFIED: tuple[str, ...] = get_args(Certifiable)
#: The digits of a reference for which none are asked: the first, or the second if the law cannot have so many.
_USUAL_DIGITS, _FEWER_DIGITS = 50, 30
#: Limit: the mean and the variance have two digits to spare, which a higher power would use up.
_HIGHEST_MOMENT = 32
_PARAMETER = """

Parameters
----------
{} : number, str or array
    One {}, or an array of them. A string or a Fraction is exact, and a float means its binary value.
"""


class _AtPoints(Protocol):
    def _at(self, name: str, point: Exact) -> Digits: ...


class _Quantiles(Protocol):
    def quantile(self, p: Exact, upper: bool, /) -> Digits: ...


class _AtProbabilities(Protocol):
    @property
    def _values(self) -> _Quantiles: ...


def of_exact_point(name: str, summary: str) -> OfPoint[Digits, ManyDigits]:
    """The method of a reference that gives one of INVERTED."""

    def method(self: _AtPoints, s: object) -> object:
        return each_exact("s", s, lambda point: self._at(name, point))

    method.__name__ = method.__qualname__ = name
    method.__doc__ = summary + _PARAMETER.format("s", "point")
    return cast("OfPoint[Digits, ManyDigits]", of_point(method))


def of_exact_probability(name: str, summary: str) -> OfProbability[Digits, ManyDigits]:
    """The method `ppf` or `isf` of a reference."""

    def method(self: _AtProbabilities, p: object) -> object:
        return each_exact("p", p, lambda level: self._values.quantile(level, name == "isf"))

    method.__name__ = method.__qualname__ = name
    method.__doc__ = summary + _PARAMETER.format("p", "probability")
    return cast("OfProbability[Digits, ManyDigits]", of_probability(method))


class _OnlyFinite(ParameterError, AttributeError):
    """A member that this law lacks, for a reason that the command line can print."""


def read_digits(digits: object, most: int) -> int:
    """The digits that the caller asked for, or the usual number for a law that has at most so many."""
    if digits is None:
        return _USUAL_DIGITS if most >= _USUAL_DIGITS else _FEWER_DIGITS
    return inputs.whole("digits", digits, 1, most)


def digits_within(digits: object, most: int, of_the_start: int) -> int:
    """The digits of a reference, for a law that has at most so many, and whose start may have fewer."""
    wanted = read_digits(digits, most)
    if wanted > of_the_start and digits is not None:
        raise AccuracyError(f"the start is a computed state, so reference values have at most {of_the_start} digits")
    return min(wanted, of_the_start)


class ExactReference:
    """What `law.reference(digits)` gives: a law's methods, each within one unit of its last significant digit.

    A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its
    binary value. Results are mpmath numbers, or object arrays of them.

    Examples
    --------
    >>> from symentropy import GeneralizedChiSquare
    >>> reference = GeneralizedChiSquare([1], df=2).reference(20)
    >>> print(reference.sf(2), reference.median(), reference.cgf("1/4"))
    0.36787944117144232160 1.3862943611198906188 0.69314718055994530942
    """

    #: The methods of one argument, which a table can hold.
    functions: tuple[str, ...] = (*INVERTED, "ppf", "isf", "mgf", "cumulant")

    def __init__(self, values: PreciseValues, describe: Callable[[], str]) -> None:
        self._values, self.digits, self._describe = values, values.digits, describe

    def __repr__(self) -> str:
        return f"<{self._describe()}, to {self.digits} digits>"

    pdf = of_exact_point("pdf", "The density.")
    logpdf = of_exact_point("logpdf", "ln of the density.")
    cdf = of_exact_point("cdf", "P(S ≤ s).")
    logcdf = of_exact_point("logcdf", "ln P(S ≤ s).")
    sf = of_exact_point("sf", "P(S > s).")
    logsf = of_exact_point("logsf", "ln P(S > s).")
    logit = of_exact_point("logit", "ln(cdf / sf).")
    ppf = of_exact_probability("ppf", "The point at which the cdf is p.")
    isf = of_exact_probability("isf", "The point at which the sf is p.")

    def _at(self, name: str, point: Exact) -> Digits:
        return self._values.values([name], point)[0]

    def values(self, quantities: Sequence[str] | str, s: OnePoint) -> list[Digits]:
        """Several `quantities` at one point `s`, for the cost of one: any of pdf, cdf, sf, their logs and logit."""
        names = [quantities] if isinstance(quantities, str) else quantities
        return self._values.values([inputs.choice("quantity", name, INVERTED) for name in names], inputs.exact("s", s))

    def median(self) -> Digits:
        """The point with half of the probability on each side."""
        return self._values.quantile(0.5, upper=False)

    @overload
    def interval(self, confidence: OnePoint) -> tuple[Digits, Digits]: ...
    @overload
    def interval(self, confidence: ManyPoints) -> tuple[ManyDigits, ManyDigits]: ...
    def interval(self, confidence: object) -> tuple[object, object]:
        """The interval that holds the probability `confidence`, and leaves equal tails."""
        tails = each_exact("confidence", confidence, _each_tail)
        return self.ppf(tails), self.isf(tails)

    def support(self) -> tuple[Digits, Digits]:
        """The least and the greatest possible value."""
        return self._values.support()

    def cumulant(self, n: int | str) -> Digits:
        """The cumulant of the whole order `n` ≥ 1."""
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
    def mgf(self, lam: object) -> object:
        """E exp(λS) at the real point or points `lam`. It is inf where the expectation diverges."""
        return each_exact("lam", lam, self._values.mgf)

    @overload
    def cgf(self, lam: OnePoint) -> Digits: ...
    @overload
    def cgf(self, lam: ManyPoints) -> ManyDigits: ...
    def cgf(self, lam: object) -> object:
        """ln E exp(λS) at the real point or points `lam`. It is inf where the expectation diverges."""
        return each_exact("lam", lam, self._values.cgf)

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> object:
            if name in ("spike", "cross_check", "integrated_back", "certify"):
                raise _OnlyFinite(f"{name} needs a finite sum of chi-square terms, and this law has infinitely many")
            raise AttributeError(name)


class GaussianReference(ExactReference):
    """The reference of a finite sum of chi-square terms, which other routes can check.

    Examples
    --------
    >>> from symentropy import VarianceGamma
    >>> print(VarianceGamma(0, 1, "1/2").reference(5).certify(1, "sf"))
    [0.18393970, 0.18393974]
    """

    _values: PreciseSum

    def __init__(self, source: Source, digits: int | None, describe: Callable[[], str]) -> None:
        super().__init__(PreciseSum(source, read_digits(digits, source.max_digits)), describe)
        self._source = source

    @property
    def spike(self) -> Digits:
        """Δs*, at which the density is least smooth."""
        return self._values.spike()

    def cross_check(self, s: OnePoint, quantity: str = "pdf") -> list[CrossCheck]:
        """The `quantity` (pdf, cdf, sf or a log of one) at `s` by every route that applies, and the digits agreed."""
        from symentropy.inversion.cross_checks.precise_routes import compare_routes

        return compare_routes(self._source, quantity, inputs.exact("s", s), self.values(quantity, s)[0])

    def integrated_back(self) -> dict[str, tuple[float, float]]:
        """The mass, the mean and M(−1), each as (integral of the density, closed form), in float64."""
        from symentropy.inversion.cross_checks.precise_routes import integrated_back

        return integrated_back(self._source, float(self.mgf(-1)))

    def certify(self, s: OnePoint, quantity: Certifiable = "pdf") -> Enclosure:
        """A rigorous enclosure of the `quantity` (pdf, cdf or sf) at `s`, narrower than a unit of the last digit."""
        from symentropy.inversion.certify import enclose

        name = inputs.choice("a certified quantity", quantity, CERTIFIED)
        return enclose(self._source, name, inputs.exact("s", s), self.digits)


class NormalStateReference(GaussianReference):
    """What `reference(digits)` gives for a normal state: all that a Gaussian law's has, and its moments.

    Examples
    --------
    >>> from symentropy import Brownian
    >>> print(Brownian(mu=1, sigma=1).state(0, 2).reference(5).moment(3))
    20.000
    """

    functions = (*GaussianReference.functions, "moment")

    def moment(self, n: int | str) -> Digits:
        """The mean of the position to the whole power `n`, from 1 to 32."""
        order = inputs.whole("n", n, 1, _HIGHEST_MOMENT)
        with private_mpmath(self.digits + 10) as mp:  # the terms have one sign, so none cancels
            cumulants = [0, *(mp.make_mpf(each._mpf_) for each in (self.mean(), self.var())), *[0] * order]
            return Digits(moments_from(cumulants[: order + 1])[order], self.digits)


def _each_tail(confidence: Exact) -> Exact:
    if confidence != confidence:
        return confidence
    if not 0 <= confidence <= 1:
        raise ParameterError(f"confidence must lie in [0, 1], not {inputs.brief(confidence)}")
    return (1 - Fraction(confidence)) / 2
