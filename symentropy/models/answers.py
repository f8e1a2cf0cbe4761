"""One function for each row of the table: it restates a question as its method wants it, and wraps the result.

All but the inversion are imported only when they are chosen, so that a Gaussian law starts quickly.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.approximate import DoubleSumLaw, LevelSetLaw, SampledLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import Subject
from symentropy.methods.quadratic_forms.linear_passage import LinearPassage, QuadraticForm
from symentropy.methods.quadratic_forms.principal_axes import MAX_LATENESS, PrincipalAxes, has_principal_axes
from symentropy.models.dynamics import FreeDynamics, LinearDynamics, LineDynamics, NonlinearDynamics, SpaceDynamics
from symentropy.models.quantities import Entropy, Quantity
from symentropy.models.question import DoubleSum, Inversion, LevelSets, Question, Sampling

if TYPE_CHECKING:
    from symentropy.methods.double_sum.stratified import Sampler
    from symentropy.methods.transitions.passages import LinePassage, SpacePassage

OfPairs: TypeAlias = Callable[[Floats, Floats], Floats]


def linear_by_inversion(question: Question[LinearDynamics, Entropy], density: str, method: Inversion) -> GaussianLaw:
    form = _linear_form(question)
    return GaussianLaw(form, question.subject(density, method, form.of_pairs))


def free_by_inversion(question: Question[FreeDynamics, Entropy], density: str, method: Inversion) -> GaussianLaw:
    form = _free_form(question)
    return GaussianLaw(form, question.subject(density, method, form.of_pairs))


def line_by_level_sets(question: Question[LineDynamics, Entropy], density: str, method: LevelSets) -> LevelSetLaw:
    from symentropy.methods.level_sets.level_set_estimate import LevelSetEstimate

    passage = _line_passage(question, density)
    subject = question.subject(density, method, _OfCallersPairs(question.dynamics, passage.of_pairs))
    exact = question.start.mean.item(), *question.quantity.window.scaled(question.dynamics.kappa)
    return LevelSetLaw(LevelSetEstimate(passage), subject, exact)


def space_by_sampling(question: Question[SpaceDynamics, Entropy], density: str, method: Sampling) -> SampledLaw:
    from symentropy.methods.importance_sampling.sampled_histogram import SampledHistogram

    passage = _space_passage(question, density)
    return SampledLaw(SampledHistogram(passage, method.tolerance), question.subject(density, method, passage.of_pairs))


def linear_by_double_sum(question: Question[LinearDynamics, Entropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.methods.double_sum.samplers import NormalSampler

    form = _linear_form(question)
    return _summed(NormalSampler(form), method, question.subject(density, method, form.of_pairs))


def free_by_double_sum(question: Question[FreeDynamics, Entropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.methods.double_sum.samplers import NormalSampler

    form = _free_form(question)
    return _summed(NormalSampler(form), method, question.subject(density, method, form.of_pairs))


def line_by_double_sum(question: Question[LineDynamics, Entropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.methods.double_sum.samplers import LineSampler

    passage = _line_passage(question, density)
    subject = question.subject(density, method, _OfCallersPairs(question.dynamics, passage.of_pairs))
    return _summed(LineSampler(passage), method, subject)


def space_by_double_sum(question: Question[SpaceDynamics, Entropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.methods.double_sum.samplers import SpaceSampler

    passage = _space_passage(question, density)
    return _summed(SpaceSampler(passage), method, question.subject(density, method, passage.of_pairs))


def _summed(sampler: Sampler, method: DoubleSum, subject: Subject) -> DoubleSumLaw:
    from symentropy.methods.double_sum.stratified import StratifiedHistogram

    return DoubleSumLaw(StratifiedHistogram(sampler, method), subject)


def _linear_form(question: Question[LinearDynamics, Entropy]) -> QuadraticForm:
    dynamics, start = question.dynamics, question.start
    tau1, window = question.quantity.window.scaled(dynamics.kappa)
    if dynamics.slowest * inputs.to_float(tau1) > MAX_LATENESS:
        raise ParameterError(f"t1 is past the limit of {MAX_LATENESS:g} relaxation times")
    mean, covariance, to_y = start.mean, start.covariance, None
    if dynamics.frame is not None:
        (mean, covariance), to_y = dynamics.frame.moved(mean, covariance), dynamics.frame.inverse
    passage = LinearPassage(dynamics.theta, mean, covariance, tau1, window, to_y)
    if has_principal_axes(passage):
        return PrincipalAxes(passage)
    from symentropy.methods.quadratic_forms.coupled_axes import CoupledAxes

    return CoupledAxes(passage, question.quantity.kind)


def _free_form(question: Question[FreeDynamics, Entropy]) -> QuadraticForm:
    from symentropy.methods.quadratic_forms.free_motion import FreeMotion

    dynamics, start = question.dynamics, question.start
    t1, window = question.quantity.window.scaled(1.0)
    return FreeMotion(dynamics.mu, dynamics.sigma, start.mean.item(), start.covariance.item(), t1, window)


def _line_passage(question: Question[LineDynamics, Entropy], density: str) -> LinePassage:
    from symentropy.methods.transitions.passages import LinePassage

    start, tau1, window = _rounded(question)
    return LinePassage(question.dynamics.density(density), float(start), tau1, window)


def _space_passage(question: Question[SpaceDynamics, Entropy], density: str) -> SpacePassage:
    from symentropy.methods.transitions.passages import SpacePassage

    return SpacePassage(question.dynamics.density(density), *_rounded(question))


def _rounded(question: Question[NonlinearDynamics, Quantity]) -> tuple[Floats, float, float]:
    """The start as Y, κt₁ and κ(t₂ − t₁), in float64."""
    dynamics, place = question.dynamics, question.start.mean.astype(float)
    with np.errstate(all="ignore"):
        if not math.isfinite(dynamics.log_stationary(place)):
            raise ParameterError("y0 is so far out that the potential overflows")
    tau1, window = question.quantity.window.scaled(dynamics.kappa)
    return dynamics.as_y(place), float(tau1), float(window)


@dataclass(frozen=True)
class _OfCallersPairs:
    """A function of pairs of Y, as one of the caller's positions."""

    dynamics: NonlinearDynamics
    of_pairs: OfPairs

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return self.of_pairs(self.dynamics.as_y(first), self.dynamics.as_y(second))
