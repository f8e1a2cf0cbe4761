"""Runs with more and more digits, until two agree on a value.

From one run to the next the degree, the mesh, the walls, the approximation in time and the precision all change, so
that the two share no error.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Generic, NoReturn, Protocol, TypeVar

import gmpy2

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, constant, precision
from symentropy.progress import forecast, watched
from symentropy.solvers.many_digits.mesh import MOST_WORKING_DIGITS, TooMuchWork

#: Tolerances: the first run has so many digits more than are wanted; two runs must agree to the second number more.
SPARE_DIGITS, _AGREED = 4, 1.5
#: Speed only: a run that another value has paid for is tried, although it has so many digits too few.
_SPARED_BY_SHARING = 2
#: Tolerance: each run has this part more digits than the last, and so takes about twice as long; and at least so many.
_GROWTH, _LEAST_GROWTH = 0.15, 5
#: A value is taken for zero if, in so many runs on end, it is within so many digits of the run's error.
_RUNS_FOR_ZERO, _NEAR_THE_ERROR = 3, 4
#: The pace of convergence is judged over so many runs.
_RUNS_FOR_A_PACE = 3
#: Limit on the time of one run, in seconds on an ordinary machine.
_MOST_SECONDS = 600


class Run(Protocol):
    """The work for one number of digits. To plan it is quick, and refuses what is past a limit."""

    bits: int
    seconds: float


_Run = TypeVar("_Run", bound=Run)


def check_time(run: Run) -> None:
    """Refuse a run that would take too long."""
    if run.seconds > _MOST_SECONDS:
        raise TooMuchWork(f"it would take more than {_MOST_SECONDS // 60} minutes a run")


def _levels(level: int, least: float) -> Iterator[int]:
    """The digits of the runs that follow from a first one, and have at least so many."""
    while True:
        if level >= least:
            yield level
        level += max(_LEAST_GROWTH, round(_GROWTH * level))


class Runs(Generic[_Run]):
    """Runs of one kind, which are kept."""

    #: The run that was solved last.
    last: _Run

    def __init__(self, plan: Callable[[int], _Run], digits: int) -> None:
        self._plan, self._digits = plan, digits
        self._known: dict[int, _Run] = {}
        self._first = sys.maxsize

    def _run(self, level: int) -> _Run:
        if level > MOST_WORKING_DIGITS:
            raise TooMuchWork(f"it needs more than {MOST_WORKING_DIGITS} digits of work")
        if level not in self._known:
            check_time(run := self._plan(level))
            self._known[level] = run
        return self._known[level]

    @watched()
    def settled(self, what: str, formula: Callable[[_Run], Number], lost: float = 0, scale: float = 0) -> Digits:
        """The value of a formula, which gives NaN for a run that cannot tell.

        `lost` is a guess at the digits that the value loses. If it may be zero, `scale` is the size of its terms.
        """
        lost = min(lost, MOST_WORKING_DIGITS) if lost > 0 else 0
        least, zeros = math.ceil(self._digits + SPARE_DIGITS + lost), 0
        values: list[Number] = []
        agreed: dict[int, float] = {}
        # Values share their runs, so all levels follow from the first that was needed.
        self._first = self._first if least >= self._first - 2 * _LEAST_GROWTH else least
        for level in _levels(self._first, least - _SPARED_BY_SHARING):
            try:
                run = self._run(level) if values else self._planned_ahead(what, level)
                with precision(run.bits):
                    values.append(gmpy2.mpfr(formula(run)))
                self.last = run
            except TooMuchWork as limit:
                cause, *known = limit.args
                self._refuse(
                    what, cause, _agreed_on(agreed) if agreed else _possible(*known or [self._within_limits(lost)])
                )
            with precision(run.bits):
                zeros = zeros + 1 if scale and abs(values[-1]) <= scale * gmpy2.exp10(_NEAR_THE_ERROR - level) else 0
                agreed |= {level: _agreement(*values[-2:])} if values[1:] and not zeros else {}
            if zeros == _RUNS_FOR_ZERO:
                return self._zero(what, math.ceil(math.log10(scale) + _NEAR_THE_ERROR - level))
            if agreed.get(level, 0) >= self._digits + _AGREED:
                return constant(values[-1], self._digits)
            if self._is_hopeless(agreed):
                break
        self._refuse(what, "finer runs gain too little", _agreed_on(agreed))

    def _is_hopeless(self, agreed: dict[int, float]) -> bool:
        """Whether the runs would pass the limit on digits, at the pace at which their agreement has grown."""
        if len(agreed) <= _RUNS_FOR_A_PACE:
            return False
        (earlier, before), *_, (level, now) = [*agreed.items()][-1 - _RUNS_FOR_A_PACE :]
        return now + (now - before) / (level - earlier) * (MOST_WORKING_DIGITS - level) < self._digits + _AGREED

    def _planned_ahead(self, what: str, level: int) -> _Run:
        """The next run is planned too, so that what is past a limit is refused before any is solved."""
        levels = [*islice(_levels(level, level), 2)]
        new = [each for each in levels if each not in self._known]
        _, first = map(self._run, reversed(levels))
        forecast(what, sum(self._known[each].seconds for each in new))
        return first

    def _within_limits(self, lost: float) -> int:
        """The most digits, among a few that are tried, whose first three runs are within the limits."""
        digits = self._digits
        while (digits := digits * 3 // 5) > 2:
            with suppress(TooMuchWork):
                for level in reversed([*islice(_levels(math.ceil(digits + SPARE_DIGITS + lost), 0), 3)]):
                    self._run(level)
                return digits
        return 0

    def _refuse(self, what: str, cause: str, advice: str) -> NoReturn:
        raise AccuracyError(f"{what} cannot be had to {self._digits} digits, since {cause}; {advice}") from None

    def _zero(self, what: str, power: int) -> Digits:
        warnings.warn(f"{what} is given as 0, but all that is known is that its size is below 1e{power}", stacklevel=2)
        return constant(0, self._digits)


def _possible(digits: int) -> str:
    return f"{digits} digits can be had" if digits > 1 else "the value in doubles is all that can be had"


def _agreed_on(agreed: dict[int, float]) -> str:
    return f"the last two agree on {int([*agreed.values()][-1])} digits"


def check_against(what: str, value: Number, in_doubles: float, allowed: float) -> None:
    """Refuse a value that the doubles contradict. A NaN contradicts nothing."""
    if abs(value - in_doubles) > allowed:
        raise AccuracyError(
            f"{what} has no reference value: two runs agree on {float(value):.9g}, but the doubles give "
            f"{in_doubles:.9g}; it may rest on something beyond the walls of a run, or between its nodes"
        )


def _agreement(first: Number, second: Number) -> float:
    """The significant digits on which two numbers agree. A zero or a NaN agrees with nothing."""
    if not (gmpy2.is_finite(first) and gmpy2.is_finite(second) and second):
        return 0
    return max(0.0, -float(gmpy2.log10(abs(first / second - 1))))
