"""The values of a state to many digits. The state in doubles says how deep a tail is, and must not contradict them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact, Span, to_float
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, constant, precision
from symentropy.problem.distributions import Distribution
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import coordinate_for, log_slope
from symentropy.solvers.many_digits.densities import StateRun
from symentropy.solvers.many_digits.far_tails import FarTails
from symentropy.solvers.many_digits.far_wells import FarWells
from symentropy.solvers.many_digits.mesh import LN_10, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import Runs, check_against

#: Limits: the digits of a state, and the order of one of its moments.
MOST_DIGITS, _MOST_ORDER = 100, 32
#: Limit: a stationary tail is followed for so many decades. Speed only: for at least so many, doubled as need be.
_MOST_DECADES, _LEAST_DECADES = 4096, 12
#: Tolerance: in the bulk, which is within so many e-foldings of the peak, the doubles have ln of the density to this.
_BULK, _ROUGH = 20, 1e-4
#: The power of the density at a singular end is read at this distance in ξ, and at twice that.
_AT_THE_END = 500


class StateValues:
    """The values of a state, each right to `digits` digits."""

    most_order = _MOST_ORDER

    def __init__(self, problem: PreciseProblem, rough: Distribution, digits: int) -> None:
        self._problem, self._rough, self.digits = problem, rough, digits
        self._coordinate, self._width = coordinate_for(problem), rough.on_the_line.width
        self._runs: dict[tuple[Span, int], Runs[StateRun]] = {}
        self._is_checked = False

    def _settled(
        self, what: str, formula: Callable[[StateRun], Number], lost: Span, scale: float = 0, power: int = 0
    ) -> Digits:
        """`lost` is the digits that the value loses to the lower tail, and to the upper."""
        decades = 0.0, 0.0
        if not self._problem.t1:  # a quadrature loses nothing in a tail, if it goes far enough
            if max(lost) > _MOST_DECADES:
                raise AccuracyError(
                    f"{what} is past the limit of reference values, which is a tail of 1e-{_MOST_DECADES}"
                )
            lost, decades = decades, (_rounded_up(lost[0]), _rounded_up(lost[1]))
        key = decades, power * (self._problem.point is None)
        runs = self._runs.setdefault(key, Runs(partial(StateRun, self._problem, self._coordinate, *key), self.digits))
        value = runs.settled(what, formula, max(lost), scale)
        self._check_against_the_doubles(runs.last)
        return value

    def value(self, name: str, x: Exact) -> Digits:
        """The pdf, the cdf or the sf; or ln of one of them, if its name begins with log."""
        plain, is_a_logarithm = name.removeprefix("log"), name.startswith("log")
        if plain == "pdf" and self._problem.equation.is_a_ring and math.isfinite(x):
            x = Fraction(x) % Fraction(self._problem.equation.bounds[1])
        if (known := self._known(plain, x)) is not None:
            return constant(_logarithm(known) if is_a_logarithm else known, self.digits)
        what, (lost, smaller) = f"the {name} at {to_float(x):g}", self._tail_at(x, plain)
        is_the_greater = plain not in ("pdf", smaller)

        def formula(run: StateRun) -> Number:
            if is_a_logarithm and is_the_greater:
                return gmpy2.log1p(-run.value(smaller, x))
            return gmpy2.log(run.value(plain, x)) if is_a_logarithm else run.value(plain, x)

        lost = 0 if is_the_greater and not is_a_logarithm else lost
        return self._settled(what, formula, (lost, 0) if smaller == "cdf" else (0, lost), float(name == "logpdf"))

    def _tail_at(self, x: Exact, name: str) -> tuple[float, str]:
        """The digits that the pdf, or else the smaller tail, loses at a point; and the name of that tail."""
        equation, point = self._problem.equation, np.array([to_float(x)])
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            log_pdf, logit = self._rough.log_density(point[:, None]).item(), self._rough.logit(point).item()
        depths, is_upper = [-log_pdf - math.log(self._width)], logit > 0
        if name != "pdf" or math.isinf(equation.bounds[is_upper]) or self._coordinate.singular[is_upper]:
            depths.append(abs(logit))
        # The doubles' tails end somewhere, and a point may round onto an end.
        is_lost = not all(map(math.isfinite, depths))
        if is_lost and equation.wells and not equation.is_a_ring and x not in equation.bounds:
            with precision(working_precision(0)):
                depth, side = spans.depth_at(equation, self._coordinate, self._coordinate.of(x), _MOST_DECADES * LN_10)
            depths, is_upper = [*depths, depth], side > 0
        return max([0.0, *filter(math.isfinite, depths)]) / LN_10, "sf" if is_upper else "cdf"

    def _known(self, name: str, x: Exact) -> float | None:
        """The value, if x is NaN or is not inside the domain."""
        low, high = self._problem.equation.bounds
        if x != x:
            return math.nan
        if name != "pdf":
            return None if low < x < high else float((x >= high) == (name == "cdf"))
        if not low <= x <= high or math.isinf(x):
            return 0.0
        return self._on_a_singular_end(x == high) if x in (low, high) and self._coordinate.singular[x == high] else None

    def _on_a_singular_end(self, is_upper: bool) -> float | None:
        """The density there is a power of the distance, and so is zero or infinite, unless that power is zero."""
        side, slope = 1 if is_upper else -1, log_slope(self._problem.equation)
        with precision(working_precision(_AT_THE_END)):
            near, nearer = (-side * self._coordinate.evaluated(slope, mpfr(side * n * _AT_THE_END)) - 1 for n in (1, 2))
            if abs(nearer) <= abs(near) / 2 or abs(nearer) < gmpy2.exp10(-_AT_THE_END):
                return None
        return 0.0 if nearer > 0 else math.inf

    def _check_against_the_doubles(self, run: StateRun) -> None:
        """Once, at each well and in the middle. A feature that every mesh had missed would show there."""
        if self._is_checked:
            return
        low, high = self._problem.equation.bounds
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            places = np.array([*(well.place for well in self._problem.equation.wells), *self._rough.on_the_line.marks])
            places = places[(low + self._width / 100 < places) & (places < high - self._width / 100)]
            logs = self._rough.log_density(places[:, None])
        with precision(run.bits):
            for x, rough in zip(places.tolist(), logs.tolist()):
                if rough > logs.max() - min(_BULK, self.digits):
                    check_against(
                        f"ln of the density at {x:g}",
                        gmpy2.log(run.value("pdf", x)),
                        rough,
                        _ROUGH + 10.0**-self.digits,
                    )
        self._is_checked = True

    def quantile(self, p: Exact, upper: bool) -> Digits:
        """The position that has the probability p above it if `upper`, and else below it."""
        if p != p:
            return constant(math.nan, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {to_float(p):g}")
        level = gmpy2.mpq(p)
        level, upper = (1 - level, not upper) if 2 * level > 1 else (level, upper)
        if not level:
            return constant(self._problem.equation.bounds[upper], self.digits)
        formula = partial(StateRun.quantile, p=level, name="sf" if upper else "cdf")
        scale = 0 if self._coordinate.singular[upper] else self._width
        lost = -float(gmpy2.log10(level))
        return self._settled("the quantile", formula, (0, lost) if upper else (lost, 0), scale)

    @cached_property
    def _far_wells(self) -> FarWells:
        return FarWells(self._problem, self._coordinate, self.digits)

    @cached_property
    def _far_tails(self) -> FarTails:
        return FarTails(self._problem, self._coordinate, self.digits)

    def _of_an_order(self, what: str, n: int, formula: Callable[[StateRun], Number], scale: float) -> Digits:
        lost = self._far_wells.digits_for(lambda well: n * math.log1p(well.distance / self._width))
        if not self._problem.equation.is_a_ring:
            lost = max(lost, self._far_tails.digits_for(what, lambda tails: n * np.log1p(tails.distance / self._width)))
        lost += n / 2
        return self._settled(what, formula, (lost, lost), scale, n)

    def moment(self, n: int) -> Digits:
        """The mean of the n-th power of the position."""
        return self._of_an_order(f"moment {n}", n, lambda run: run.moments(n, 0)[n], self._width**n * (n % 2))

    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant."""

        def formula(run: StateRun) -> Number:
            mean = run.moments(1, 0)[1]
            return mean if n == 1 else cumulants_from(run.moments(n, mean))[n]

        scale = self._width**n * math.factorial(n) * (n != 2)
        return self._of_an_order("the mean" if n == 1 else f"cumulant {n}", n, formula, scale)


def _rounded_up(decades: float) -> float:
    return float(_LEAST_DECADES * 2 ** math.ceil(math.log2(max(decades / _LEAST_DECADES, 1))))


def _logarithm(value: float) -> float:
    return math.log(value) if value else -math.inf
