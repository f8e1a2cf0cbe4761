"""The rows of the table whose positions are jointly normal: each restates a question as its method wants it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from symentropy.inputs import Floats
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ExactLaw, OfPairs, Subject
from symentropy.methods.quadratic_forms.given_terms import NOTHING
from symentropy.methods.quadratic_forms.linear_passage import LinearPassage, QuadraticForm
from symentropy.methods.quadratic_forms.principal_axes import PrincipalAxes, has_principal_axes
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.linear_dynamics import DrivenDynamics, FreeDynamics, LinearDynamics
from symentropy.models.parts.quantities import AnyEntropy, Quantity
from symentropy.models.parts.question import Inversion, Question
from symentropy.numerics.matrices import is_symmetric

if TYPE_CHECKING:
    from symentropy.methods.inversion.any_cgf.known_cgf import Cgf


def linear_entropy(question: Question[LinearDynamics, AnyEntropy], density: str, method: Inversion) -> GaussianLaw:
    """Of the two ends alone. With detailed balance, that is the path entropy too."""
    passage, kind = question.dynamics.passage(question.start.origin, question.quantity.window), question.quantity.kind
    form = entropy_form(passage, kind)
    subject = question.subject(density, method, of_callers_pairs(question.dynamics, form))
    if passage.origin.is_steady_under(passage.theta) and (kind == "excess" or is_symmetric(passage.theta)):
        return GaussianLaw(NOTHING, subject)
    return GaussianLaw(form, subject, form.in_float64())


def balanced_heat(question: Question[LinearDynamics, Quantity], density: str, method: Inversion) -> GaussianLaw:
    from symentropy.methods.quadratic_forms.coupled_axes import CoupledAxes
    from symentropy.methods.quadratic_forms.separate_heats import SeparateHeats

    passage = question.dynamics.passage(question.start.origin, question.quantity.window)
    is_separate = passage.theta.ndim == passage.origin.covariance.ndim == 1
    form: QuadraticForm = SeparateHeats(passage) if is_separate else CoupledAxes(passage, "heat")
    return GaussianLaw(form, question.subject(density, method, of_callers_pairs(question.dynamics, form)))


def rotating(question: Question[LinearDynamics, Quantity], density: str, method: Inversion) -> ExactLaw:
    from symentropy.methods.riccati.steady_rotation import SteadyRotation

    passage = question.dynamics.passage(question.start.origin, question.quantity.window)
    cgf = SteadyRotation(passage, with_entropy=question.quantity.measures == "entropy")
    return _path_law(cgf, question.subject(density, method, None))


def driven(question: Question[DrivenDynamics, Quantity], density: str, method: Inversion) -> ExactLaw:
    from symentropy.methods.riccati.driven_cgf import DrivenCgf
    from symentropy.methods.riccati.finite_sums import FiniteSum, is_finite_sum
    from symentropy.numerics.stacked.number_types import DOUBLE

    passage = question.dynamics.passage(question.start.origin, question.quantity.window)
    if question.quantity.measures == "work" and passage.is_still:
        return no_work(question, density, method)
    measured, subject = question.quantity.measures, question.subject(density, method, None)
    cgf = DrivenCgf(passage, measured)
    cgf.forms(DOUBLE)  # a particle that runs away is refused at once
    if is_finite_sum(passage):
        return GaussianLaw(FiniteSum(passage, measured), subject, FiniteSum(passage, measured, is_rough=True))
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


def entropy_form(passage: LinearPassage, kind: str) -> QuadraticForm:
    """The entropy of the two ends."""
    if has_principal_axes(passage):
        return PrincipalAxes(passage)
    from symentropy.methods.quadratic_forms.coupled_axes import CoupledAxes

    return CoupledAxes(passage, kind)


def free_form(question: Question[FreeDynamics, Quantity]) -> QuadraticForm:
    from symentropy.methods.quadratic_forms.free_motion import FreeHeat, FreeMotion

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
