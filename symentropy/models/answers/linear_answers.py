"""The rows of the table whose positions are jointly normal: each restates a question as its method wants it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from symentropy.inputs import Floats
from symentropy.inversion.given_terms import NOTHING
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ExactLaw, OfPairs, Subject
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.linear_dynamics import DrivenDynamics, FreeDynamics, LinearDynamics
from symentropy.models.parts.quantities import AnyEntropy, Quantity
from symentropy.models.parts.question import Inversion, Question
from symentropy.numerics.matrices import is_symmetric
from symentropy.solvers.linear.principal_axes import PrincipalAxes, has_principal_axes
from symentropy.solvers.linear.window import LinearProblem, QuadraticForm

if TYPE_CHECKING:
    from symentropy.inversion.any_cgf.known_cgf import Cgf


def linear_entropy(question: Question[LinearDynamics, AnyEntropy], density: str, method: Inversion) -> GaussianLaw:
    """Of the two ends alone. With detailed balance, that is the path entropy too."""
    problem, kind = question.dynamics.problem(question.start.origin, question.quantity.window), question.quantity.kind
    form = entropy_form(problem, kind)
    subject = question.subject(density, method, of_callers_pairs(question.dynamics, form))
    if problem.origin.is_steady_under(problem.theta) and (kind == "excess" or is_symmetric(problem.theta)):
        return GaussianLaw(NOTHING, subject)
    return GaussianLaw(form, subject, form.in_float64())


def balanced_heat(question: Question[LinearDynamics, Quantity], density: str, method: Inversion) -> GaussianLaw:
    from symentropy.solvers.linear.coupled_axes import CoupledAxes
    from symentropy.solvers.linear.separate_heats import SeparateHeats

    problem = question.dynamics.problem(question.start.origin, question.quantity.window)
    is_separate = problem.theta.ndim == problem.origin.covariance.ndim == 1
    form: QuadraticForm = SeparateHeats(problem) if is_separate else CoupledAxes(problem, "heat")
    return GaussianLaw(form, question.subject(density, method, of_callers_pairs(question.dynamics, form)))


def rotating(question: Question[LinearDynamics, Quantity], density: str, method: Inversion) -> ExactLaw:
    from symentropy.solvers.linear.steady_rotation import SteadyRotation

    problem = question.dynamics.problem(question.start.origin, question.quantity.window)
    cgf = SteadyRotation(problem, with_entropy=question.quantity.measures == "entropy")
    return _path_law(cgf, question.subject(density, method, None))


def driven(question: Question[DrivenDynamics, Quantity], density: str, method: Inversion) -> ExactLaw:
    from symentropy.numerics.stacked.number_types import DOUBLE
    from symentropy.solvers.linear.driven_cgf import DrivenCgf
    from symentropy.solvers.linear.finite_sums import FiniteSum, is_finite_sum

    problem = question.dynamics.problem(question.start.origin, question.quantity.window)
    if question.quantity.measures == "work" and problem.is_still:
        return no_work(question, density, method)
    measured, subject = question.quantity.measures, question.subject(density, method, None)
    cgf = DrivenCgf(problem, measured)
    cgf.forms(DOUBLE)  # a particle that runs away is refused at once
    if is_finite_sum(problem):
        return GaussianLaw(FiniteSum(problem, measured), subject, FiniteSum(problem, measured, is_rough=True))
    return _path_law(cgf, subject)


def free(question: Question[FreeDynamics, Quantity], density: str, method: Inversion) -> GaussianLaw:
    form = free_form(question)
    return GaussianLaw(form, question.subject(density, method, form.of_pairs))


def no_work(question: Question[Dynamics, Quantity], density: str, method: Inversion) -> GaussianLaw:
    return GaussianLaw(NOTHING, question.subject(density, method, _zeros))


def _zeros(first: Floats, second: Floats) -> Floats:
    return np.asarray(0.0 * np.abs(first - second).sum(axis=-1))


def _path_law(cgf: Cgf, subject: Subject) -> ExactLaw:
    from symentropy.laws.path_law import PathLaw

    return PathLaw(cgf, subject)


def entropy_form(problem: LinearProblem, kind: str) -> QuadraticForm:
    """The entropy of the two ends."""
    if has_principal_axes(problem):
        return PrincipalAxes(problem)
    from symentropy.solvers.linear.coupled_axes import CoupledAxes

    return CoupledAxes(problem, kind)


def free_form(question: Question[FreeDynamics, Quantity]) -> QuadraticForm:
    from symentropy.solvers.linear.free_motion import FreeHeat, FreeMotion

    dynamics, (mean, covariance, *_) = question.dynamics, question.start.origin
    form = FreeHeat if question.quantity.measures == "heat" else FreeMotion
    return form(dynamics.mu, dynamics.sigma, mean.item(), covariance.item(), *question.quantity.window.scaled(1.0))


def of_callers_pairs(dynamics: LinearDynamics, form: QuadraticForm) -> OfPairs:
    return form.of_pairs if dynamics.centre is None else _Shifted(form.of_pairs, dynamics.centre.astype(float))


@dataclass(frozen=True)
class _Shifted:
    """A function of pairs of distances from a centre, as one of positions."""

    of_pairs: OfPairs
    centre: Floats

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return self.of_pairs(first - self.centre, second - self.centre)
