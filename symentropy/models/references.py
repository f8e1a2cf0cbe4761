"""Which solver gives the reference values of a state, a law or an scgf that was found in doubles.

Each is imported only when it is asked for, since python-flint is slow to import.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.inputs import Exact
from symentropy.laws.nonlinear_references import NonlinearValues
from symentropy.laws.precise import digits_within, read_digits
from symentropy.numerics.multiprecision.arithmetic import Digits
from symentropy.problem.distributions import Distribution
from symentropy.problem.problem import Problem

if TYPE_CHECKING:
    from symentropy.inversion.large_deviations import Deviations
    from symentropy.inversion.precise_deviations import PreciseDeviations
    from symentropy.laws.approximate import ApproximateLaw
    from symentropy.models.table import Solver
    from symentropy.solvers.many_digits.long_times import LongTimeValues
    from symentropy.solvers.many_digits.states import StateValues

_OfAFormula = Callable[[object], NonlinearValues]


def state_values(state: Distribution, digits: object) -> StateValues:
    """The values of a state that is not normal."""
    from symentropy.models.precise_problems import of_a_state
    from symentropy.solvers.many_digits.states import MOST_DIGITS, StateValues

    return StateValues(of_a_state(state), state, read_digits(digits, MOST_DIGITS))


def law_values(
    problem: Problem, row: Solver, of_a_formula: _OfAFormula | None, rough: ApproximateLaw, digits: object
) -> NonlinearValues:
    """The values of a law that a row of the table gave in doubles. Its density may have a formula."""
    from symentropy.models.precise_problems import of_a_law
    from symentropy.solvers.many_digits.laws import MOST_DIGITS, LawValues

    if row.method == "stratified" or (row.density == "product" and not of_a_formula):
        raise AccuracyError("there are no reference values for the double sum, or the product in several dimensions")
    if of_a_formula and row.density == "product":
        return of_a_formula(digits)
    values = LawValues(of_a_law(problem), rough, inputs.whole("digits for a nonlinear law", digits, 1, MOST_DIGITS))
    return _OrByTheFormula(values, of_a_formula) if of_a_formula and problem.equation.closed_form else values


class _OrByTheFormula:
    """A transition density in closed form also serves for windows that are too short or too late for a mesh."""

    def __init__(self, solved: NonlinearValues, of_a_formula: _OfAFormula) -> None:
        self._solved, self._of_a_formula = solved, of_a_formula
        self.digits, self.most_order = solved.digits, solved.most_order

    def mgf(self, lam: Exact, is_a_logarithm: bool) -> Digits:
        return self._solved.mgf(lam, is_a_logarithm)

    def tail(self, s: Exact, upper: bool) -> Digits:
        return self._either(lambda values: values.tail(s, upper))

    def cumulant(self, n: int) -> Digits:
        return self._either(lambda values: values.cumulant(n)) if n == 1 else self._solved.cumulant(n)

    def _either(self, value: Callable[[NonlinearValues], Digits]) -> Digits:
        from symentropy.solvers.endpoint.level_sets.precise_rectangles import MAX_NONLINEAR_DIGITS

        try:
            return value(self._solved)
        except AccuracyError:
            if self.digits > MAX_NONLINEAR_DIGITS:
                raise
        return value(self._by_the_formula)

    @cached_property
    def _by_the_formula(self) -> NonlinearValues:
        return self._of_a_formula(self.digits)


def long_time_values(problem: Problem, rough: Deviations, digits: object) -> PreciseDeviations | LongTimeValues:
    """The values of an scgf: from the Riccati equation if the doubles are, and otherwise from the generator."""
    from symentropy.inversion.large_deviations import LargeDeviations
    from symentropy.inversion.precise_deviations import PreciseDeviations

    if isinstance(rough, LargeDeviations):
        initial = problem.initial
        of_the_start = inputs.MAX_DIGITS if initial.normal and initial.normal.recipe else initial.digits
        return PreciseDeviations(rough, digits_within(digits, rough.scgf.max_digits, of_the_start))
    from symentropy.models.precise_problems import of_long_times
    from symentropy.solvers.many_digits.long_times import MOST_DIGITS, LongTimeValues

    return LongTimeValues(of_long_times(problem), rough, read_digits(digits, MOST_DIGITS))
