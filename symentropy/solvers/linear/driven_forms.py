"""The work, the heat or the path entropy of a driven passage, as forms in the distance from the mean path."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from symentropy.generated.mpmath_kernels.thermodynamics import heat_about_the_mean
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import Numbers, NumberType, in_mpfr
from symentropy.numerics.stacked.stacks import bordered, stack
from symentropy.solvers.linear.end_terms import EndTerms, end_terms, form_from
from symentropy.solvers.linear.mean_path import DrivenProblem, Steps, along_the_mean
from symentropy.solvers.linear.segments import AT_A_CUT, jump_between, potential_about
from symentropy.solvers.linear.window import Moments

Measured: TypeAlias = Literal["work", "heat", "entropy"]


class RunningTerms(NamedTuple):
    """On a run of steps the quantity gains ∫ field x∘dx + ½ x·form x dτ, under the force −theta x."""

    steps: Steps
    theta: Numbers
    field: Numbers
    form: Numbers


class DrivenForms:
    """They are held in one type of number."""

    def __init__(self, problem: DrivenProblem, measured: Measured, numbers: NumberType) -> None:
        self.problem, self.measured, self.numbers = problem, measured, numbers
        self.moments = problem.moments(numbers)
        with AT_A_CUT.scope():
            ends, jumps = forms_at_cuts(problem, measured, self.moments)
            self.ends, self.jumps = ends.rounded(numbers), [stack(numbers.convert(jump)) for jump in jumps]

    def running(self, index: int, counts: Any) -> Iterator[RunningTerms]:
        """Those of one phase, with each panel cut into so many steps."""
        segment, mean = self.problem.within[index], self.moments[index].mean
        for steps, terms in along_the_mean(segment, counts, mean, self.numbers):
            field, slope, stiffness = heat_about_the_mean(terms.theta, terms.theta_rate, terms.pull, terms.pull_rate)
            constant = terms.power if self.measured == "work" else (terms.pull.T @ terms.pull)[..., 0, 0]
            form = form_from(stiffness, slope[..., 0], constant)
            yield RunningTerms(steps, bordered(terms.theta), bordered(field), form)


def forms_at_cuts(
    problem: DrivenProblem, measured: Measured, moments: Sequence[Moments]
) -> tuple[EndTerms, list[Matrix]]:
    """In MPFR: the end terms, which hold the first jump, and a form for the start of each phase."""
    first, last = moments[0], moments[-1]
    before, final = problem.before[-1], problem.within[-1]
    jumps = [*map(jump_between, [before, *problem.within], problem.within, (each.mean for each in moments))]
    opening = _without_constant(potential_about(before, before.end, first.mean))
    closing = -_without_constant(potential_about(final, final.end, last.mean))
    if measured == "work":
        opening, closing = 0 * opening, 0 * closing
    else:
        jumps = [*map(_without_constant, jumps)]
    centred = (Moments(0 * in_mpfr(each.mean), in_mpfr(each.covariance)) for each in (first, last))
    ends = end_terms(next(centred), next(centred), (opening + jumps[0], closing), measured == "entropy")
    return ends, [0 * jumps[0], *jumps[1:]]


def _without_constant(form: Matrix) -> Matrix:
    """The heat's own constant is the integral of the squared force along the mean path."""
    result = form.copy()
    result[-1, -1] *= 0
    return result
