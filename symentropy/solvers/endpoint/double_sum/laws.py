"""From a problem to the paper's double sum (section 2.4), under a Gaussian, an exact or the product density."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.problem.problem import Problem
from symentropy.solvers.endpoint import laws
from symentropy.solvers.endpoint.double_sum.samplers import NormalSampler, ProductSamplerND, Sampler1D
from symentropy.solvers.endpoint.double_sum.stratified import StratifiedHistogram
from symentropy.solvers.endpoint.level_sets.restating import of_callers_pairs
from symentropy.solvers.linear import laws as linear_laws
from symentropy.solvers.solution import Solution

PointSequence: TypeAlias = Literal["grid", "diophantine", "sobol"]
#: Limits: the sum takes half a minute for so many points, and so many bins take some tens of megabytes.
MAX_POINTS, MAX_BINS = 200_000, 1_000_000
#: So few points could not cover a space of more dimensions.
MAX_SUM_DIMENSION = 4


class _Settings:
    """The caller's options, with the paper's defaults."""

    def __init__(
        self,
        problem: Problem,
        n: object = 10_000,
        points: object = None,
        bins: object = 2000,
        span: object = (-10, 10),
        shift: object = False,
    ) -> None:
        if problem.equation.dimension > MAX_SUM_DIMENSION:
            raise ParameterError(f"method='stratified' is past its limit of {MAX_SUM_DIMENSION} on the dimension")
        self.n = inputs.whole("n", n, 16, MAX_POINTS)
        self.points = inputs.choice("points", points, get_args(PointSequence)) if points else None
        self.bins = inputs.whole("bins", bins, 1, MAX_BINS)
        self.span = inputs.span("span", span)
        self.shift = inputs.switch("shift", shift)


def of_a_linear_force(problem: Problem, **options: object) -> Solution:
    """The double sum from a normal distribution, in a trap or in free motion."""
    if problem.functional.transition_ratio and problem.equation.rotates:
        raise ParameterError("method='stratified' needs a Δs that splits in two: a symmetric theta, or kind='excess'")
    settings = _Settings(problem, **options)
    of_pairs = (linear_laws.of_free_motion if problem.equation.is_free else linear_laws.of_two_ends)(problem).of_pairs
    assert of_pairs is not None
    return Solution(estimate=StratifiedHistogram(NormalSampler(problem, of_pairs), settings), of_pairs=of_pairs)


def in_one_dimension(problem: Problem, is_exact: bool = True, **options: object) -> Solution:
    """The double sum from a point on the whole line."""
    settings, endpoint = _Settings(problem, **options), laws.in_one_dimension(problem, is_exact)
    of_pairs = of_callers_pairs(endpoint, problem.equation.mapped)
    return Solution(estimate=StratifiedHistogram(Sampler1D(endpoint), settings), of_pairs=of_pairs)


def of_the_product(problem: Problem, **options: object) -> Solution:
    """The double sum from a point in any dimension, under the product density."""
    if problem.equation.dimension == 1:
        return in_one_dimension(problem, False, **options)
    settings, product = _Settings(problem, **options), laws.under_the_product(problem)
    return Solution(estimate=StratifiedHistogram(ProductSamplerND(product), settings), of_pairs=product.of_pairs)
