"""The rows of the table for the exact law in several dimensions."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.inversion.given_terms import GivenTerms
from symentropy.laws.approximate import ConvolvedLaw, SampledLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ModelLaw, OfPairs
from symentropy.models.answers.line_answers import OfCallersPairs, line_passage, warn_if_cut_off
from symentropy.models.parts.quantities import Quantity
from symentropy.models.parts.question import Question, Sampling
from symentropy.models.parts.space_dynamics import MAX_LATTICE_DIMENSION, SeparableDynamics, SpaceDynamics
from symentropy.numerics.estimate import TooLate

if TYPE_CHECKING:
    from symentropy.solvers.endpoint.end_terms import EndpointProblem
    from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate

#: The error allowed in the cdf of a law on lattices, unless the caller gives one.
_USUAL_TOLERANCE = 1e-3


def on_lattices(question: Question[SpaceDynamics, Quantity], density: str, method: Sampling) -> ModelLaw:
    from symentropy.solvers.endpoint.quasi_monte_carlo.exact_histogram import ExactHistogram
    from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import GridProblem

    dynamics, quantity = question.dynamics, question.quantity
    tau1, window = map(float, quantity.window.scaled(dynamics.kappa))
    weights = (1, 0) if quantity.measures == "entropy" else (0, 1)
    problem = GridProblem(dynamics.space, question.start.in_space(), tau1, window, *weights)
    if problem.is_zero:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(0)), question.subject(density, method, _nothing))
    histogram = ExactHistogram(problem, method.tolerance or _USUAL_TOLERANCE)
    return SampledLaw(histogram, question.subject(density, method, problem.of_pairs))


def _nothing(first: Floats, second: Floats) -> Floats:
    return np.asarray(0 * (first + second).sum(axis=-1))


def by_coordinates(question: Question[SeparableDynamics, Quantity], density: str, method: Sampling) -> ModelLaw:
    """The sum of the laws of the coordinates, if those are independent at the start."""
    from symentropy.solvers.endpoint.convolution.convolved import Convolved

    dynamics, factors = question.dynamics, question.start.factors()
    if factors is None:
        if dynamics.dimension > MAX_LATTICE_DIMENSION:
            raise ParameterError("above three dimensions the coordinates of the start must be independent")
        return on_lattices(question, density, method)
    keys = [(id(line), factor.key) for line, factor in zip(dynamics.lines, factors)]
    axes = {
        key: Question(question.describe_model, line, factor, question.quantity)
        for key, line, factor in zip(keys, dynamics.lines, factors)
    }
    passages = {key: line_passage(axis, density) for key, axis in axes.items()}
    terms = _SumOfAxes([OfCallersPairs(axes[key].dynamics.mapped, passages[key].of_pairs) for key in keys])
    subject = question.subject(density, method, terms)
    estimates, shift = _laws_and_shift([passages[key] for key in keys])
    if not estimates:
        return GaussianLaw(GivenTerms((), 0.0, Fraction(shift)), subject)
    law = ConvolvedLaw(Convolved(estimates, shift), subject)
    if method.tolerance and law.error > method.tolerance:
        raise AccuracyError(
            f"the cdf cannot be had to {method.tolerance:g}, which is past the limit of the laws of the coordinates; "
            f"tolerance={2 * law.error:.0e} is within reach"
        )
    if law.error > _USUAL_TOLERANCE:
        warnings.warn(f"the cdf is all but a step at some point, and uncertain there by {law.error:.0e}", stacklevel=2)
    return law


def _laws_and_shift(passages: list[EndpointProblem]) -> tuple[list[LevelSetEstimate], float]:
    """The laws of those whose quantity is random, and the sum of the rest. One that has settled adds nothing."""
    from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate
    from symentropy.solvers.endpoint.level_sets.restating import certain_value

    distinct = {id(problem): problem for problem in passages}
    values, laws = {key: certain_value(problem) for key, problem in distinct.items()}, {}
    for key in (key for key, value in values.items() if value is None):
        warn_if_cut_off(distinct[key].initial)
        with suppress(TooLate):
            laws[key] = LevelSetEstimate(distinct[key])
    if not laws and None in values.values():
        raise TooLate
    keys = [*map(id, passages)]
    return [laws[key] for key in keys if key in laws], sum(values[key] or 0.0 for key in keys)


@dataclass(frozen=True)
class _SumOfAxes:
    terms: list[OfPairs]

    def __call__(self, first: Floats, second: Floats) -> Floats:
        return np.asarray(sum(term(first[..., [k]], second[..., [k]]) for k, term in enumerate(self.terms)))
