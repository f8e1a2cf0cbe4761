"""The rows of the table for any force in one dimension: each restates a question as its method wants it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from symentropy.inputs import Floats
from symentropy.inversion.given_terms import GivenTerms
from symentropy.laws.approximate import LevelSetLaw, SteppedLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ModelLaw, OfPairs, Subject
from symentropy.models.parts.line_dynamics import DrivenLineDynamics, LineDynamics
from symentropy.models.parts.quantities import AnyEntropy, Quantity
from symentropy.models.parts.question import Holding, LevelSets, Question

if TYPE_CHECKING:
    from symentropy.forces.mapped_potential import MappedPotential
    from symentropy.solvers.endpoint.end_terms import EndpointProblem
    from symentropy.solvers.fokker_planck.origins import Origin


def entropy_from_a_point(question: Question[LineDynamics, AnyEntropy], density: str, method: LevelSets) -> LevelSetLaw:
    """The paper's case, which alone may have reference values."""
    from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate

    problem = line_passage(question, density)
    subject = question.subject(density, method, OfCallersPairs(question.dynamics.mapped, problem.of_pairs))
    exact = question.start.origin.mean.item(), *question.quantity.window.scaled(question.dynamics.kappa)
    return LevelSetLaw(LevelSetEstimate(problem), subject, exact)


def undriven(question: Question[LineDynamics, Quantity], density: str, method: LevelSets) -> ModelLaw:
    problem = line_passage(question, density)
    return _of_two_ends(
        problem, question.subject(density, method, OfCallersPairs(question.dynamics.mapped, problem.of_pairs))
    )


def line_passage(question: Question[LineDynamics, Quantity], density: str) -> EndpointProblem:
    """The question, as the level sets and the double sum take it."""
    from symentropy.solvers.endpoint.level_sets.restating import passage_of

    dynamics, quantity = question.dynamics, question.quantity
    tau1, window = map(float, quantity.window.scaled(dynamics.kappa))
    return passage_of(dynamics.density(density), dynamics.origin(question.start), (tau1, window), quantity.word)


def driven(question: Question[DrivenLineDynamics, Quantity], density: str, method: Holding) -> ModelLaw:
    """A window in which the force only jumps may still need just two positions, and then goes to the level sets."""
    from symentropy.solvers.feynman_kac.estimate import FeynmanKacEstimate
    from symentropy.solvers.feynman_kac.windows import DrivenWindow

    dynamics, quantity = question.dynamics, question.quantity
    tau1 = Fraction(dynamics.kappa) * Fraction(quantity.window.t1)
    origin = dynamics.at_first.origin(question.start)
    window = DrivenWindow(dynamics.segments(quantity.window.t2), origin, tau1, quantity.word)
    subject = question.subject(density, method, None)
    if (value := window.certain_value()) is not None:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(value)), subject)
    if (problem := window.between_two_ends()) is None or problem.initial is not origin:
        warn_if_cut_off(origin)
    if problem is None:
        return SteppedLaw(FeynmanKacEstimate(window.stepped()), subject)
    if quantity.measures != "work":
        subject = question.subject(density, method, OfCallersPairs(dynamics.at_first.mapped, problem.of_pairs))
    return _of_two_ends(problem, subject)


def _of_two_ends(problem: EndpointProblem, subject: Subject) -> ModelLaw:
    from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate
    from symentropy.solvers.endpoint.level_sets.restating import certain_value

    if (value := certain_value(problem)) is not None:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(value)), subject)
    warn_if_cut_off(problem.initial)
    return LevelSetLaw(LevelSetEstimate(problem), subject, None)


def warn_if_cut_off(origin: Origin) -> None:
    if origin.is_cut_off:
        warnings.warn("the start's heavy tails are cut off, so the moments leave them out", stacklevel=2)


@dataclass(frozen=True)
class OfCallersPairs:
    """A function of pairs of y, as one of the caller's positions."""

    mapped: MappedPotential
    of_pairs: OfPairs

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return self.of_pairs(self.mapped.to_y(first[..., 0]), self.mapped.to_y(second[..., 0]))
