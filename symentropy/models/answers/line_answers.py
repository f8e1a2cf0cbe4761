"""The rows of the table for any force in one dimension: each restates a question as its method wants it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from symentropy.inputs import Floats
from symentropy.laws.approximate import LevelSetLaw, SteppedLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ModelLaw, OfPairs, Subject
from symentropy.methods.quadratic_forms.given_terms import GivenTerms
from symentropy.models.parts.line_dynamics import DrivenLineDynamics, LineDynamics
from symentropy.models.parts.quantities import AnyEntropy, Quantity
from symentropy.models.parts.question import Holding, LevelSets, Question

if TYPE_CHECKING:
    from symentropy.methods.equilibrium.settings import Setting
    from symentropy.methods.transitions.origins import Origin
    from symentropy.methods.transitions.passages import LinePassage


def entropy_from_a_point(question: Question[LineDynamics, AnyEntropy], density: str, method: LevelSets) -> LevelSetLaw:
    """The paper's case, which alone may have reference values."""
    from symentropy.methods.level_sets.level_set_estimate import LevelSetEstimate

    passage = line_passage(question, density)
    subject = question.subject(density, method, OfCallersPairs(question.dynamics.setting, passage.of_pairs))
    exact = question.start.origin.mean.item(), *question.quantity.window.scaled(question.dynamics.kappa)
    return LevelSetLaw(LevelSetEstimate(passage), subject, exact)


def undriven(question: Question[LineDynamics, Quantity], density: str, method: LevelSets) -> ModelLaw:
    passage = line_passage(question, density)
    return _of_two_ends(
        passage, question.subject(density, method, OfCallersPairs(question.dynamics.setting, passage.of_pairs))
    )


def line_passage(question: Question[LineDynamics, Quantity], density: str) -> LinePassage:
    """The question, as the level sets and the double sum take it."""
    from symentropy.methods.level_sets.restating import passage_of

    dynamics, quantity = question.dynamics, question.quantity
    tau1, window = map(float, quantity.window.scaled(dynamics.kappa))
    return passage_of(dynamics.density(density), dynamics.origin(question.start), (tau1, window), quantity.word)


def driven(question: Question[DrivenLineDynamics, Quantity], density: str, method: Holding) -> ModelLaw:
    """A window in which the force only jumps may still need just two positions, and then goes to the level sets."""
    from symentropy.methods.stepped.stepped_estimate import SteppedEstimate
    from symentropy.methods.stepped.windows import DrivenWindow

    dynamics, quantity = question.dynamics, question.quantity
    tau1 = Fraction(dynamics.kappa) * Fraction(quantity.window.t1)
    origin = dynamics.at_first.origin(question.start)
    window = DrivenWindow(dynamics.stages(quantity.window.t2), origin, tau1, quantity.word)
    subject = question.subject(density, method, None)
    if (value := window.certain_value()) is not None:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(value)), subject)
    if (passage := window.between_two_ends()) is None or passage.origin is not origin:
        warn_if_cut_off(origin)
    if passage is None:
        return SteppedLaw(SteppedEstimate(window.stepped()), subject)
    if quantity.measures != "work":
        subject = question.subject(density, method, OfCallersPairs(dynamics.at_first.setting, passage.of_pairs))
    return _of_two_ends(passage, subject)


def _of_two_ends(passage: LinePassage, subject: Subject) -> ModelLaw:
    from symentropy.methods.level_sets.level_set_estimate import LevelSetEstimate
    from symentropy.methods.level_sets.restating import certain_value

    if (value := certain_value(passage)) is not None:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(value)), subject)
    warn_if_cut_off(passage.origin)
    return LevelSetLaw(LevelSetEstimate(passage), subject, None)


def warn_if_cut_off(origin: Origin) -> None:
    if origin.is_cut_off:
        warnings.warn("the start's heavy tails are cut off, so the moments leave them out", stacklevel=2)


@dataclass(frozen=True)
class OfCallersPairs:
    """A function of pairs of y, as one of the caller's positions."""

    setting: Setting
    of_pairs: OfPairs

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return self.of_pairs(self.setting.to_y(first[..., 0]), self.setting.to_y(second[..., 0]))
