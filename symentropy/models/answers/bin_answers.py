"""The rows of the table for the paper's own routes: the product density in space, and the double sum.

The methods are imported only when they are chosen, so that a Gaussian law starts quickly.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.approximate import DoubleSumLaw, SampledLaw
from symentropy.laws.model_law import Subject
from symentropy.models.answers.line_answers import OfCallersPairs, line_passage
from symentropy.models.answers.linear_answers import entropy_form, free_form, of_callers_pairs
from symentropy.models.parts.dynamics import NonlinearDynamics
from symentropy.models.parts.line_dynamics import LineDynamics
from symentropy.models.parts.linear_dynamics import FreeDynamics, LinearDynamics
from symentropy.models.parts.quantities import AnyEntropy, Quantity
from symentropy.models.parts.question import DoubleSum, Question, Sampling
from symentropy.models.parts.space_dynamics import SpaceDynamics

if TYPE_CHECKING:
    from symentropy.solvers.endpoint.double_sum.stratified import Sampler
    from symentropy.solvers.endpoint.end_terms import ProductProblem

#: The sampling error allowed in the cdf under the product density, unless the caller gives one.
_PRODUCT_TOLERANCE = 5e-4


def space_by_sampling(question: Question[SpaceDynamics, AnyEntropy], density: str, method: Sampling) -> SampledLaw:
    from symentropy.solvers.endpoint.quasi_monte_carlo.product_histogram import SampledHistogram

    problem = _space_passage(question, density)
    return SampledLaw(
        SampledHistogram(problem, method.tolerance or _PRODUCT_TOLERANCE),
        question.subject(density, method, problem.of_pairs),
    )


def linear_by_double_sum(
    question: Question[LinearDynamics, AnyEntropy], density: str, method: DoubleSum
) -> DoubleSumLaw:
    from symentropy.solvers.endpoint.double_sum.samplers import NormalSampler

    dynamics = question.dynamics
    form = entropy_form(dynamics.problem(question.start.origin, question.quantity.window), question.quantity.kind)
    return _summed(NormalSampler(form), method, question.subject(density, method, of_callers_pairs(dynamics, form)))


def free_by_double_sum(question: Question[FreeDynamics, AnyEntropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.solvers.endpoint.double_sum.samplers import NormalSampler

    form = free_form(question)
    return _summed(NormalSampler(form), method, question.subject(density, method, form.of_pairs))


def line_by_double_sum(question: Question[LineDynamics, AnyEntropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.solvers.endpoint.double_sum.samplers import Sampler1D

    problem = line_passage(question, density)
    subject = question.subject(density, method, OfCallersPairs(question.dynamics.mapped, problem.of_pairs))
    return _summed(Sampler1D(problem), method, subject)


def space_by_double_sum(question: Question[SpaceDynamics, AnyEntropy], density: str, method: DoubleSum) -> DoubleSumLaw:
    from symentropy.solvers.endpoint.double_sum.samplers import ProductSamplerND

    problem = _space_passage(question, density)
    return _summed(ProductSamplerND(problem), method, question.subject(density, method, problem.of_pairs))


def _summed(sampler: Sampler, method: DoubleSum, subject: Subject) -> DoubleSumLaw:
    from symentropy.solvers.endpoint.double_sum.stratified import StratifiedHistogram

    return DoubleSumLaw(StratifiedHistogram(sampler, method), subject)


def _space_passage(question: Question[SpaceDynamics, AnyEntropy], density: str) -> ProductProblem:
    from symentropy.solvers.endpoint.end_terms import ProductProblem

    return ProductProblem(question.dynamics.density(density), *_rounded(question))


def _rounded(question: Question[NonlinearDynamics, Quantity]) -> tuple[Floats, float, float]:
    """The start as Y, κt₁ and κ(t₂ − t₁), in float64."""
    dynamics, place = question.dynamics, question.start.origin.mean.astype(float)
    with np.errstate(all="ignore"):
        if not math.isfinite(dynamics.log_stationary(place)):
            raise ParameterError("y0 is so far out that the potential overflows")
    tau1, window = question.quantity.window.scaled(dynamics.kappa)
    return dynamics.as_y(place), float(tau1), float(window)
