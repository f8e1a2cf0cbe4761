"""A functional under a linear force as quadratic forms, for the Riccati solvers: along the path, and at its ends.

A form F stands for ½xᵀFx, where x is the position with a 1 appended. Under a protocol, positions are measured from the
mean path, so that nothing cancels far from the origin.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import gmpy2

from symentropy.generated.mpmath_kernels.thermodynamics import heat_about_the_mean
from symentropy.inputs import Indices
from symentropy.numerics.matrices import covariance_factor
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import Numbers, NumberType, in_mpfr
from symentropy.numerics.stacked.stacks import bordered, stack
from symentropy.problem.functional import Functional
from symentropy.problem.protocol import AT_A_CUT
from symentropy.solvers.linear.collocation import DrivenProblem, Steps, along_the_mean
from symentropy.solvers.linear.gaussian_kernels import GaussianKernel, Tilts, form_from
from symentropy.solvers.linear.propagator import Moments
from symentropy.solvers.linear.segments import jump_between, potential_about


class EndForms(NamedTuple):
    """The first position is `start` times standard normal coordinates, and `opening` is a form in those."""

    start: Numbers
    opening: Numbers
    closing: Numbers

    @classmethod
    def of(cls, first: Moments, last: Moments, forms: tuple[Matrix, Matrix], log_density: float) -> EndForms:
        """In MPFR: a form at each end, plus a multiple of ln f(τ₁, Y₁) − ln f(τ₂, Y₂)."""
        factor = covariance_factor(first.covariance) if log_density else la.semidefinite_factor(first.covariance)
        start = bordered(factor, column=first.mean, corner=1)
        opening, closing = forms
        if log_density:
            last_factor = covariance_factor(last.covariance)
            spreading = gmpy2.fsum(map(gmpy2.log, last_factor.diagonal() / factor.diagonal()))
            opening = opening - log_density * _exponent(first.mean, factor, 0)
            closing = closing + log_density * _exponent(last.mean, last_factor, spreading)
        return cls(start, start.T @ opening @ start, closing)

    def rounded(self, numbers: NumberType) -> EndForms:
        """The forms in another type of number."""
        return EndForms(*(stack(numbers.convert(part)) for part in self))

    def cgf(self, tilts: Tilts, window: GaussianKernel) -> Numbers:
        """ln E exp(λX), from the kernel of the window."""
        whole = tilts.ended(window, self.closing)
        return whole.log_mass + tilts.averaged(self.start.T @ whole.weight @ self.start + tilts.times(self.opening))


def _exponent(mean: Matrix, factor: Matrix, constant: Numbers) -> Matrix:
    """Minus the exponent of a normal density, plus a constant."""
    precision = la.inverse_from_factor(factor)
    return form_from(precision, -precision @ mean, mean @ precision @ mean / 2 + constant)


class RunningForms(NamedTuple):
    """On a run of steps the functional gains ∫ field x∘dx + ½ x·form x dτ, under the force −theta x."""

    steps: Steps
    theta: Numbers
    field: Numbers
    form: Numbers


class DrivenForms:
    """All the forms of a functional under a protocol, in one type of number."""

    def __init__(self, problem: DrivenProblem, functional: Functional, numbers: NumberType) -> None:
        self.problem, self.functional, self.numbers = problem, functional, numbers
        self.moments = problem.moments(numbers)
        with AT_A_CUT.scope():
            ends, jumps = forms_at_cuts(problem, functional, self.moments)
            self.ends, self.jumps = ends.rounded(numbers), [stack(numbers.convert(jump)) for jump in jumps]

    def running(self, index: int, counts: Indices) -> Iterator[RunningForms]:
        """The forms along one segment, with each panel cut into so many steps.

        By parts, ∫A∘dY has the slope and the stiffness of ∂U/∂τ, and differs from it in its constant and at its ends.
        """
        segment, mean = self.problem.within[index], self.moments[index].mean
        force, power = self.functional.force, self.functional.power
        for steps, terms in along_the_mean(segment, counts, mean, self.numbers):
            field, slope, stiffness = heat_about_the_mean(terms.theta, terms.theta_rate, terms.pull, terms.pull_rate)
            constant = force * (terms.pull.T @ terms.pull)[..., 0, 0] + (power * terms.power if power else 0)
            form = form_from((force + power) * stiffness, (force + power) * slope[..., 0], constant)
            yield RunningForms(steps, bordered(terms.theta), bordered(force * field), form)


def forms_at_cuts(
    problem: DrivenProblem, functional: Functional, moments: Sequence[Moments]
) -> tuple[EndForms, list[Matrix]]:
    """In MPFR: the end forms, which hold the first jump, and a form for the start of each segment."""
    first, last, force = moments[0], moments[-1], functional.force
    before, final = problem.before[-1], problem.within[-1]
    of_u = map(jump_between, [before, *problem.within], problem.within, (each.mean for each in moments))
    jumps = [functional.jumps * jump + force * _without_constant(jump) for jump in of_u]
    opening = force * _without_constant(potential_about(before, before.end, first.mean))
    closing = -force * _without_constant(potential_about(final, final.end, last.mean))
    centred = (Moments(0 * in_mpfr(each.mean), in_mpfr(each.covariance)) for each in (first, last))
    ends = EndForms.of(next(centred), next(centred), (opening + jumps[0], closing), functional.log_density)
    return ends, [0 * jumps[0], *jumps[1:]]


def _without_constant(form: Matrix) -> Matrix:
    """The constant of ∫A∘dY is found otherwise, as the integral of the squared force along the mean path."""
    result = form.copy()
    result[-1, -1] *= 0
    return result
