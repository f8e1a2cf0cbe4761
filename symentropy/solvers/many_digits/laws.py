"""The law of a functional under a static force in one dimension, to many digits.

The law in doubles says where the mgf is finite, and how many digits a tail will lose. A value that it contradicts is
refused, since two runs could agree by both leaving out something far away.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Protocol

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, Floats, Span, to_float
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, constant, precision
from symentropy.solvers.many_digits.coordinates import Coordinate, coordinate_for
from symentropy.solvers.many_digits.far_tails import FarTails
from symentropy.solvers.many_digits.far_wells import FarWells
from symentropy.solvers.many_digits.fourier import FourierRun
from symentropy.solvers.many_digits.level_sets import LevelSetRun
from symentropy.solvers.many_digits.mesh import LN_10, Demands, mesh_for
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import Runs, check_against, check_time
from symentropy.solvers.many_digits.windows import WindowRun

#: Limits: the digits of a law, and the order of a cumulant.
MOST_DIGITS, _MOST_ORDER = 60, 12
#: Tolerances: the doubles are wrong by less than this in a cgf or a low cumulant; and in a cdf, even beside a spike.
_ROUGH, _ROUGH_CDF = 1e-4, 0.02
#: Tolerance: the doubles place an end of the support to this part of the law's spread.
_KNOWN_END = 1e-6
#: Speed only: an mgf that loses less than this part of the digits is left to the later runs.
_BORNE = 0.3
#: Speed only: a tail that the doubles call zero is first sought at this size.
_LEAST_TAIL = 1e-16


class LawInDoubles(Protocol):
    """A law, as the solvers in doubles have it."""

    def cdf(self, s: float, /) -> float: ...
    def sf(self, s: float, /) -> float: ...
    def cgf(self, lam: float, /) -> float: ...
    def mean(self) -> float: ...
    def std(self) -> float: ...
    def support(self) -> Span: ...
    @property
    def atoms(self) -> Sequence[tuple[float, float]]: ...


def _window_run(
    problem: PreciseProblem, coordinate: Coordinate, digits: int, lost: float = 0, lam: Exact = 0
) -> WindowRun:
    mesh, start = mesh_for(problem, coordinate, digits, Demands(lost_digits=lost, tilt=lam))
    with precision(mesh.bits):
        return WindowRun(mesh, start, digits)


class LawValues:
    """The values of a law, each right to `digits` digits."""

    most_order = _MOST_ORDER

    def __init__(self, problem: PreciseProblem, rough: LawInDoubles, digits: int) -> None:
        self._problem, self._rough, self.digits = problem, rough, digits
        self._coordinate = coordinate = coordinate_for(problem)
        self._windows = Runs(partial(_window_run, problem, coordinate), digits)
        plan: Callable[[int], FourierRun | LevelSetRun] = partial(LevelSetRun, problem, coordinate)
        if problem.terms.rate:
            plan = partial(FourierRun, problem, coordinate, self._range)
        self._cdfs = Runs(plan, digits)

    def _in_doubles(self, name: str, *arguments: float) -> float:
        """A value of the law in doubles, or NaN if they refuse it."""
        with warnings.catch_warnings(action="ignore"), suppress(AccuracyError):
            return float(getattr(self._rough, name)(*arguments))
        return math.nan

    @cached_property
    def _spread(self) -> float:
        spread = self._in_doubles("std")
        return spread if 0 < spread < math.inf else 1.0

    @cached_property
    def _far_wells(self) -> FarWells:
        return FarWells(self._problem, self._coordinate, self.digits)

    @cached_property
    def _far_tails(self) -> FarTails:
        return FarTails(self._problem, self._coordinate, self.digits)

    def _lost_far_out(self, what: str, gain: Callable[[Floats], Floats]) -> float:
        """The digits that hold what lies far out, if a value of the functional has the weight exp(gain)."""
        lost = self._far_wells.digits_for(lambda well: float(gain(np.array([-well.change, well.change])).max()))
        if self._problem.equation.is_a_ring or self._problem.terms.log_density:
            return lost
        return max(lost, self._far_tails.digits_for(what, lambda tails: gain(tails.change)))

    @property
    def _lost_to_narrowness(self) -> float:
        """A late entropy is a small difference between logarithms."""
        return max(-math.log10(self._spread), 0) if self._problem.terms.log_density else 0

    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant."""
        what, spread = "the mean" if n == 1 else f"cumulant {n}", self._spread
        lost = self._lost_to_narrowness * max(n, 2) + (n - 1) / 2
        lost += self._lost_far_out(what, lambda change: n * np.log1p(np.abs(change) / spread))
        scale = 0 if n == 2 else spread**n * math.factorial(n) * 10 ** (self._lost_to_narrowness * max(n, 2))
        value = self._windows.settled(what, lambda run: run.cumulant(n, spread), lost, scale)
        if n <= 2:
            check_against(
                what, value, self._in_doubles("mean") if n == 1 else self._in_doubles("std") ** 2, _ROUGH * spread**n
            )
        return value

    def mgf(self, lam: Exact, is_a_logarithm: bool) -> Digits:
        """The mgf, or the cgf."""
        what, size = f"the {'cgf' if is_a_logarithm else 'mgf'} at {to_float(lam):g}", abs(to_float(lam))
        if not lam or lam != lam:
            return constant(lam if lam or is_a_logarithm else 1, self.digits)
        with warnings.catch_warnings(action="ignore"):  # what the doubles refuse may diverge beyond any wall
            rough = float(self._rough.cgf(to_float(lam)))
        if math.inf in (size, rough):
            raise AccuracyError(f"{what} is infinite, or is a limit")

        def formula(run: WindowRun) -> Number:
            if (lost := run.digits_lost(mpfr(lam), rough)) > _BORNE * run.digits:
                run = _window_run(self._problem, run.mesh.coordinate, run.digits, lost, lam)
                check_time(run)
            with precision(run.bits):
                value = run.mgf(mpfr(lam))
            return gmpy2.log(value) if is_a_logarithm else value

        lost = max(-math.log10(size * self._spread), 0) * is_a_logarithm
        lost += self._lost_far_out(what, lambda change: to_float(lam) * change - max(rough, 0))
        value = self._windows.settled(what, formula, lost, float(is_a_logarithm))
        check_against(what, value if is_a_logarithm else value.context.log(value), rough, _ROUGH * max(1, abs(rough)))
        return value

    def tail(self, s: Exact, upper: bool) -> Digits:
        """P(X > s) if `upper`, and otherwise P(X ≤ s)."""
        point, (low, high), margin = to_float(s), self._rough.support(), _KNOWN_END * self._spread
        if s != s:
            return constant(s, self.digits)
        if math.isinf(point) or not low - margin <= point <= high + margin:
            return constant(float((point < low or point == -math.inf) == upper), self.digits)
        name = "sf" if upper else "cdf"
        what, rough = f"the {name} at {point:g}", self._in_doubles(name, point)

        is_beside_an_atom = any(abs(point - atom[0]) <= margin for atom in self._rough.atoms)
        if is_beside_an_atom and self._problem.terms.rate:
            raise AccuracyError(f"{what} has no reference value, since a Fourier series does not converge on an atom")

        def formula(run: FourierRun | LevelSetRun) -> Number:
            return 1 - run.cdf(s) if upper else run.cdf(s)

        may_be_zero = abs(point - (high if upper else low)) <= margin
        lost = 0 if may_be_zero or rough != rough else -math.log10(rough or _LEAST_TAIL)
        lost += self._lost_to_narrowness
        value = self._cdfs.settled(what, formula, lost, float(may_be_zero))
        if not is_beside_an_atom:
            check_against(what, value, rough, _ROUGH_CDF)
        return value

    def _range(self, depth: float) -> Span:
        """The span that holds the law but for exp(−depth), by Chernoff's bound."""
        ends = []
        for side, end in zip((-1, 1), self._rough.support()):
            tilts = (math.sqrt(2 * depth) / self._spread * 2.0**-k for k in range(-1, 8))
            bounds = [(self._in_doubles("cgf", side * lam) + depth + LN_10) / lam for lam in tilts]
            ends.append(side * min(each for each in [side * end + _KNOWN_END * self._spread, *bounds] if each == each))
        if math.isinf(ends[1] - ends[0]):
            raise AccuracyError(
                "there are no reference values of this cdf, since its tails are heavier than exponential"
            )
        return ends[0], ends[1]
