"""The statistics of a quantity over a very long time, as users get them from `long_time`."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, Floats, Span
from symentropy.laws.precise import ManyDigits
from symentropy.numerics.multiprecision.arithmetic import Digits, constant
from symentropy.points import ManyPoints, OnePoint, each_exact, masked_like, rounded_points
from symentropy.progress import watched

if TYPE_CHECKING:
    from symentropy.inversion.large_deviations import Deviations
    from symentropy.inversion.precise_deviations import PreciseDeviations
    from symentropy.solvers.many_digits.long_times import LongTimeValues

_ManyDigitSolver = Callable[["Deviations", object], "PreciseDeviations | LongTimeValues"]


class LongTime:
    """The large deviations of a quantity X: after a long time t, X/t is near s with a chance of about exp(−t I(s)).

    `label` and `symbol` name the quantity. The scgf and the cumulants are right to `error` of their size, or beside
    their slope where they pass through zero.

    Accuracy
    --------
    Under a linear force `error` is 1e-10. A rate that is below about 1e-35 of the quantity's spread over a relaxation
    time is given as 0, and the slowest mode may be at most 1e12 times slower than the fastest. An end of the strip is
    sought from 2^−60 to 2^40 times the λ that shifts the law of one cycle by its spread, or to 2^12 times if a
    stiffness changes smoothly and only one way. A further end counts as infinite.

    A nonlinear force must confine, or have walls, or be on a ring. `error` is 1e-8 in a steady state, however high a
    barrier; and 1e-6 in a cycle, or 1e-4 if its field or rate has a kink. A cycle gives about four cumulants, and
    refuses one that is tiny beside the terms at the ends. On the line, values very near an end of the strip are
    refused. A steady state may take 1500 elements, which is reached at a very large λ, and within about 1e-3 of an end
    at which the bound state is lost.

    The strip
    ---------
    The scgf ends at the first λ for which one of these happens.

        cause                                       example                                      strip
        the rate outgrows the square of the force   potential="y^4", rate="y^6"                  (−inf, 4)
                                                    potential="y^2", rate="y^4"                  (−inf, 0)
                                                    potential="abs(y)", rate="y"                 (0, 0)
        the rate is too singular at a wall          potential="y^2/2 - 3 log(y)", rate="1/y^2"   (−inf, 1)
        the final term has no mean                  the heat of a double well, from a point      (−1, inf)
        the initial term has none                   that heat from the stationary state          (−1, 1)
                                                    its entropy from SciPy's beta(3, 2)          (−1.5, inf)

    If the force stays bounded far out, the end terms do not end the scgf. It gains the branches of free motion: the
    heat of potential="abs(y)" has the scgf 0 for |λ| ≤ 1, and |λ|(|λ| − 1) beyond.

    Where the strip cannot be settled, `strip`, `scgf` and `rate_function` are refused, and the cumulants are still
    given. That is so for:

    - a field or a rate that oscillates and is as large as the force allows; and under a bounded force, one with no
      limit far out, or an unbounded field;
    - an entropy from any start but the stationary one, if the force grows less than linearly;
    - a start with a power-law tail, unless the force grows faster than linearly; and a computed state as the start, if
      its tails matter;
    - a cycle on the line, unless the force is superlinear, or is linear with a leading term that does not change. Its
      rate must grow more slowly than the square of the force, and a jump must not change the functional by as much as
      the potential.

    >>> import symentropy as se
    >>> beads = se.Diffusion(potential="y1^2 + y2^2 - y1 y2", temperature=[1, 3])
    >>> print(f"{beads.long_time('heat', bath=1).mean():.6f}")
    0.500000
    """

    def __init__(self, deviations: Deviations, label: str, symbol: str, precise: _ManyDigitSolver) -> None:
        self._deviations, self._precise = deviations, precise
        #: The model, the start and the quantity; and what stands for the quantity.
        self.label, self.symbol = label, symbol
        #: A bound on the relative error of the scgf and of the cumulants. One that cancels is right beside its terms.
        self.error = deviations.error

    def __repr__(self) -> str:
        return f"<{self.label}>"

    @property
    @watched()
    def strip(self) -> Span:
        """The least and the greatest λ at which the scgf is finite. The start and the end terms can narrow it."""
        return self._deviations.strip

    @overload
    def scgf(self, lam: OnePoint) -> float: ...
    @overload
    def scgf(self, lam: ManyPoints) -> Floats: ...
    def scgf(self, lam: object) -> Any:
        """The scaled cumulant generating function, the limit of ln E exp(λX) / t. It is inf outside `strip`.

        Parameters
        ----------
        lam : real values of λ, of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=1, sigma=2).long_time('current', 0, field='1').scgf(1):.6f}")
        3.000000
        """
        return _elementwise("lam", lam, self._deviations.values, self._deviations.limit)

    @overload
    def rate_function(self, s: OnePoint) -> float: ...
    @overload
    def rate_function(self, s: ManyPoints) -> Floats: ...
    def rate_function(self, s: object) -> Any:
        """The rate function I(s), which is the greatest value of λs − scgf(λ). It is inf at a rate that cannot last.

        Parameters
        ----------
        s : values of X/t, of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=1, sigma=2).long_time('current', 0, field='1').rate_function(3):.6f}")
        0.500000
        """
        return _elementwise("s", s, self._deviations.rate_function, lambda side: math.inf)

    @watched()
    def cumulant(self, n: SupportsIndex) -> float:
        """The limit of the n-th cumulant of X, over the time.

        Parameters
        ----------
        n : the order, from 1.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).long_time('current', rate='y^2').cumulant(3):.6f}")
        12.000000
        """
        return self._deviations.cumulant(inputs.whole("n", n, 1, inputs.MAX_CUMULANT))

    def mean(self) -> float:
        """The mean of X, per unit of time.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y - 3 t)^2/2').long_time('work').mean():.6f}")
        9.000000
        """
        return self.cumulant(1)

    def var(self) -> float:
        """The variance of X, per unit of time.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y - 3 t)^2/2').long_time('work').var():.6f}")
        18.000000
        """
        return self.cumulant(2)

    def plot(self, axes: Any = None, span: ManyPoints | None = None, path: str | Path | None = None) -> Any:
        """Draw the rate function beside the scgf, and return the axes.

        Parameters
        ----------
        axes : a pair of matplotlib axes to draw on, or one for the rate function alone.
        span : the two ends of the rate function's horizontal axis.
        path : a PNG, PDF or SVG file to write the figure to. No display is then needed.

        >>> import symentropy as se
        >>> from matplotlib.figure import Figure
        >>> se.OrnsteinUhlenbeck(1).long_time("heat").plot(axes=Figure().subplots()).get_ylabel()
        'rate function'
        """
        from symentropy.laws.plots import plot_long_time

        return plot_long_time(self, axes, span, path)

    def reference(self, digits: int | None = None) -> LongTimeReference:
        """The scgf, the cumulants and the rate function in high precision, with mpmath numbers for their values.

        The force must be linear; or be in one dimension and not change in time, and there are then at most 100 digits.

        Parameters
        ----------
        digits : the number of correct significant digits. By default it is 50, or 30 if the model is driven.

        >>> import symentropy as se
        >>> print(se.OrnsteinUhlenbeck(1).long_time("current", rate="y^2").reference(20).scgf(-1))
        -0.61803398874989484820
        """
        return LongTimeReference(self._precise(self._deviations, digits), self._deviations, self.label)


def _elementwise(name: str, given: object, evaluate: Callable[[Floats], Floats], limit: Callable[[int], float]) -> Any:
    """`limit` gives the value at the infinity of a sign."""
    points = rounded_points(name, given)
    values, is_finite = np.where(np.isnan(points), math.nan, math.inf), np.isfinite(points)
    with watched():
        values[is_finite] = evaluate(points[is_finite])
        for end in np.unique(points[np.isinf(points)]):
            values[points == end] = limit(int(np.sign(end)))
    return masked_like(values, given)


class LongTimeReference:
    """What `long_time(...).reference(digits)` gives. Each value is within one unit of its last significant digit.

    A point may be a string, a Fraction or an mpmath number, and is then exact; a float means its binary value.

    >>> import symentropy as se
    >>> print(se.OrnsteinUhlenbeck(3).long_time("current", rate="y^2").reference(10).mean())
    0.3333333333
    """

    def __init__(self, values: PreciseDeviations | LongTimeValues, rough: Deviations, label: str) -> None:
        self._values, self._rough, self._label, self.digits = values, rough, label, values.digits

    def __repr__(self) -> str:
        return f"<{self._label}, to {self.digits} digits>"

    @overload
    def scgf(self, lam: OnePoint) -> Digits: ...
    @overload
    def scgf(self, lam: ManyPoints) -> ManyDigits: ...
    def scgf(self, lam: object) -> object:
        """The limit of ln E exp(λX) / t, at the real point or points `lam`."""
        return each_exact("lam", lam, self._scgf)

    def _scgf(self, lam: Exact) -> Digits:
        if lam not in (-math.inf, math.inf):
            return self._values.scgf(lam)
        if (limit := self._rough.limit(1 if lam > 0 else -1)) and math.isfinite(limit):
            raise AccuracyError(f"the scgf at {lam} is a limit, which is known only in doubles")
        return constant(limit, self.digits)

    @overload
    def rate_function(self, s: OnePoint) -> Digits: ...
    @overload
    def rate_function(self, s: ManyPoints) -> ManyDigits: ...
    def rate_function(self, s: object) -> object:
        """The rate function, at the value or values `s` of X/t."""
        return each_exact("s", s, self._values.rate_function)

    def cumulant(self, n: int | str) -> Digits:
        """The cumulant of the whole order `n` ≥ 1, per unit of time."""
        return self._values.cumulant(inputs.whole("n", n, 1, inputs.MAX_CUMULANT))

    def mean(self) -> Digits:
        """The mean, per unit of time."""
        return self._values.cumulant(1)

    def var(self) -> Digits:
        """The variance, per unit of time."""
        return self._values.cumulant(2)
