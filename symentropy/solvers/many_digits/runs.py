"""Runs with more and more digits, until two agree on a value.

From one run to the next the degree, the mesh, the walls, the approximation in time and the precision all change, so
that the two share no error.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Generic, NoReturn, Protocol, TypeVar

import gmpy2

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, constant, precision
from symentropy.progress import forecast, watched
from symentropy.solvers.many_digits.mesh import TooMuchWork

#: Tolerances: the first run has so many digits more than are wanted; two runs must agree to the second number more.
_SPARE, _AGREED = 5, 1.5
#: Tolerance: each run has this part more digits than the last, and so takes about twice as long; and at least so many.
_GROWTH, _LEAST_GROWTH = 0.15, 5
#: A value is taken for zero if, in so many runs on end, it is within so many digits of the run's error.
_RUNS_FOR_ZERO, _NEAR_THE_ERROR = 3, 4
#: Limit: so many runs on end may each gain less than a digit.
_MOST_STALLS = 4
#: Limit on the time of one run, in seconds on an ordinary machine.
MOST_SECONDS = 300


class Run(Protocol):
    """The work for one number of digits. To plan it is quick, and refuses what is past a limit."""

    bits: int
    seconds: float


_Run = TypeVar("_Run", bound=Run)


def _levels(digits: int, lost: float) -> Iterator[int]:
    """The digits of the runs. They do not depend on the loss, so that values can share them."""
    level = digits + _SPARE
    while True:
        if level >= digits + _SPARE - 2 + lost:
            yield level
        level += max(_LEAST_GROWTH, round(_GROWTH * level))


class Runs(Generic[_Run]):
    """Runs of one kind, which are kept."""

    def __init__(self, plan: Callable[[int], _Run], digits: int) -> None:
        self._plan, self._digits = plan, digits
        self._known: dict[int, _Run] = {}

    def _run(self, level: int) -> _Run:
        if level not in self._known:
            run = self._plan(level)
            if run.seconds > MOST_SECONDS:
                raise TooMuchWork(f"it would take more than {MOST_SECONDS // 60} minutes a run")
            self._known[level] = run
        return self._known[level]

    @watched()
    def settled(self, what: str, formula: Callable[[_Run], Number], lost: float = 0, scale: float = 0) -> Digits:
        """The value of a formula, which gives NaN for a run that cannot tell.

        `lost` is a guess at the digits that the value loses. If it may be zero, `scale` is the size of its terms.
        """
        values: list[Number] = []
        agreed, zeros = [0.0], 0
        for level in _levels(self._digits, lost):
            try:
                run = self._run(level) if values else self._first_run(what, lost)
                with precision(run.bits):
                    values.append(gmpy2.mpfr(formula(run)))
            except TooMuchWork as limit:
                cause, *known = limit.args
                known += [int(agreed[-1] - _AGREED)] if values[1:] else []
                self._refuse(what, cause, max(known) if known else self._within_limits(lost))
            with precision(run.bits):
                zeros = zeros + 1 if scale and abs(values[-1]) <= scale * gmpy2.exp10(_NEAR_THE_ERROR - level) else 0
                agreed += [_agreement(*values[-2:])] if values[1:] and not zeros else []
            if zeros == _RUNS_FOR_ZERO:
                return self._zero(what, math.ceil(math.log10(scale) + _NEAR_THE_ERROR - level))
            if agreed[-1] >= self._digits + _AGREED:
                return constant(values[-1], self._digits)
            if len(agreed) > _MOST_STALLS and agreed[-1] < agreed[-1 - _MOST_STALLS] + _MOST_STALLS:
                self._refuse(what, "finer runs agree no better", int(min(agreed[-2:]) - _AGREED))
        raise AssertionError

    def _first_run(self, what: str, lost: float) -> _Run:
        """The second is planned too, so that what is past a limit is refused before any is solved."""
        levels = [*islice(_levels(self._digits, lost), 2)]
        is_new = [level not in self._known for level in levels]
        second, first = map(self._run, reversed(levels))
        forecast(what, first.seconds * is_new[0] + second.seconds * is_new[1])
        return first

    def _within_limits(self, lost: float) -> int:
        """The most digits, among a few that are tried, whose first three runs are within the limits."""
        digits = self._digits
        while (digits := digits * 3 // 5) > 2:
            try:
                self._run(next(islice(_levels(digits, lost), 2, None)))
            except TooMuchWork:
                continue
            return digits
        return 0

    def _refuse(self, what: str, cause: str, possible: int) -> NoReturn:
        advice = f"{possible} digits can be had" if possible > 0 else "the value in doubles is all that can be had"
        raise AccuracyError(f"{what} cannot be had to {self._digits} digits, since {cause}; {advice}") from None

    def _zero(self, what: str, power: int) -> Digits:
        warnings.warn(f"{what} is given as 0, but all that is known is that its size is below 1e{power}", stacklevel=2)
        return constant(0, self._digits)


def check_against(what: str, value: Number, in_doubles: float, allowed: float) -> None:
    """Refuse a value that the doubles contradict. A NaN contradicts nothing."""
    if abs(value - in_doubles) > allowed:
        raise AccuracyError(
            f"{what} has no reference value: walls far out give {float(value):.6g} and the doubles {in_doubles:.6g}, "
            "so it rests on what lies beyond any wall"
        )


def _agreement(first: Number, second: Number) -> float:
    """The significant digits on which two numbers agree. A zero or a NaN agrees with nothing."""
    if not (gmpy2.is_finite(first) and gmpy2.is_finite(second) and second):
        return 0
    return max(0.0, -float(gmpy2.log10(abs(first / second - 1))))
