"""Laws and states under a nonlinear force, to many digits: what their `reference(digits)` gives."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Protocol, overload

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.inputs import Exact
from symentropy.inversion.precise_values import INVERTED
from symentropy.laws.precise import ManyDigits, of_exact_point, of_exact_probability
from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath
from symentropy.points import ManyPoints, OnePoint, each_exact

if TYPE_CHECKING:
    from symentropy.solvers.many_digits.states import StateValues


class NonlinearReference:
    """What `reference(digits)` gives under a nonlinear force: the cdf, the sf, the cumulants and the mgf.

    Each is within one unit of its last significant digit. A first value takes seconds, and later ones share its work.
    A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its binary value.

    Examples
    --------
    >>> from symentropy import Diffusion
    >>> print(Diffusion(potential="(y^2 - 1)^2").heat(1, "1/4", "1/2").reference(8).mgf("1/4"))
    1.0108007
    """

    functions: tuple[str, ...] = ("cdf", "sf", "mgf", "cumulant")

    def __init__(self, values: NonlinearValues, describe: Callable[[], str]) -> None:
        self._values, self.digits, self._describe = values, values.digits, describe

    def __repr__(self) -> str:
        return f"<{self._describe()}, to {self.digits} digits>"

    cdf = of_exact_point("cdf", "P(S ≤ s).")
    sf = of_exact_point("sf", "P(S > s).")

    def _at(self, name: str, point: Exact) -> Digits:
        return self._values.tail(point, name == "sf")

    def cumulant(self, n: int | str) -> Digits:
        """The cumulant of the whole order `n`, from 1 to 12."""
        if self._values.most_order == 1 < inputs.whole("n", n, 1, inputs.MAX_CUMULANT):
            raise AccuracyError("the product density has reference values of cdf, sf and mean only")
        return self._values.cumulant(inputs.whole("n for a nonlinear law", n, 1, self._values.most_order))

    def mean(self) -> Digits:
        """The expected value."""
        return self._values.cumulant(1)

    def var(self) -> Digits:
        """The variance."""
        return self.cumulant(2)

    def std(self) -> Digits:
        """The standard deviation."""
        return _root(self.var())

    @overload
    def mgf(self, lam: OnePoint) -> Digits: ...
    @overload
    def mgf(self, lam: ManyPoints) -> ManyDigits: ...
    def mgf(self, lam: object) -> object:
        """E exp(λS) at the real point or points `lam`. It is refused where it may diverge, as in doubles."""
        return each_exact("lam", lam, partial(self._values.mgf, is_a_logarithm=False))

    @overload
    def cgf(self, lam: OnePoint) -> Digits: ...
    @overload
    def cgf(self, lam: ManyPoints) -> ManyDigits: ...
    def cgf(self, lam: object) -> object:
        """ln E exp(λS) at the real point or points `lam`. It is refused where it may diverge, as in doubles."""
        return each_exact("lam", lam, partial(self._values.mgf, is_a_logarithm=True))

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> object:
            if name in (*INVERTED, "ppf", "isf", "certify"):
                raise AccuracyError(
                    f"a nonlinear law has reference values of cdf, sf, mgf and cumulant, and not of {name}"
                )
            raise AttributeError(name)


class NonlinearValues(Protocol):
    """What a solver gives for that reference."""

    digits: int
    most_order: int

    def tail(self, s: Exact, upper: bool) -> Digits: ...
    def cumulant(self, n: int) -> Digits: ...
    def mgf(self, lam: Exact, is_a_logarithm: bool) -> Digits: ...


class StateReference:
    """What `reference(digits)` gives for a state that is not normal: its density, its tails and its moments.

    Each is within one unit of its last significant digit. A first value takes about a second, and later ones share its
    work. A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its binary value.

    Examples
    --------
    >>> from symentropy import Diffusion
    >>> print(Diffusion(potential="(y^2 - 1)^2").state(1, "1/2").reference(12).pdf("-1/2"))
    0.100876929880
    """

    functions: tuple[str, ...] = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "cumulant", "moment")

    def __init__(self, values: StateValues, describe: Callable[[], str]) -> None:
        self._values, self.digits, self._describe = values, values.digits, describe

    def __repr__(self) -> str:
        return f"<{self._describe().strip('<>')}, to {self.digits} digits>"

    pdf = of_exact_point("pdf", "The density.")
    logpdf = of_exact_point("logpdf", "ln of the density.")
    cdf = of_exact_point("cdf", "P(Y ≤ s).")
    logcdf = of_exact_point("logcdf", "ln P(Y ≤ s).")
    sf = of_exact_point("sf", "P(Y > s).")
    logsf = of_exact_point("logsf", "ln P(Y > s).")
    ppf = of_exact_probability("ppf", "The point at which the cdf is p.")
    isf = of_exact_probability("isf", "The point at which the sf is p.")

    def _at(self, name: str, point: Exact) -> Digits:
        return self._values.value(name, point)

    def median(self) -> Digits:
        """The point with half of the probability on each side."""
        return self._values.quantile(0.5, False)

    def moment(self, n: int | str) -> Digits:
        """The mean of the position to the whole power `n`, from 1 to 32."""
        return self._values.moment(inputs.whole("n for a nonlinear state", n, 1, self._values.most_order))

    def cumulant(self, n: int | str) -> Digits:
        """The cumulant of the whole order `n`, from 1 to 32."""
        return self._values.cumulant(inputs.whole("n for a nonlinear state", n, 1, self._values.most_order))

    def mean(self) -> Digits:
        """The mean position."""
        return self._values.cumulant(1)

    def var(self) -> Digits:
        """The variance."""
        return self._values.cumulant(2)

    def std(self) -> Digits:
        """The standard deviation."""
        return _root(self.var())


def _root(variance: Digits) -> Digits:
    """A `Digits` holds some digits beyond those that it prints, so its root has as many right."""
    with private_mpmath(variance.digits + 10) as mp:
        return Digits(mp.sqrt(mp.make_mpf(variance._mpf_)), variance.digits)
