"""From a problem to the terms and the weights of the paper's double sum (section 2.4), for each kind of density."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.polynomial import chebyshev

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.generated.numpy_kernels.coupled_ou import covariance_after
from symentropy.generated.numpy_kernels.multivariate_product import product_axis
from symentropy.inputs import Floats, Mask
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, between, refined, truncation_error
from symentropy.problem.problem import Problem
from symentropy.solvers.endpoint import laws
from symentropy.solvers.endpoint.double_sum.pairs import Pairs
from symentropy.solvers.endpoint.double_sum.stratified import StratifiedHistogram
from symentropy.solvers.endpoint.end_terms import EndpointProblem, ProductProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy, both_axes
from symentropy.solvers.endpoint.level_sets.joint import DEPTH
from symentropy.solvers.endpoint.level_sets.restating import of_callers_pairs
from symentropy.solvers.linear import laws as linear_laws
from symentropy.solvers.linear.states import two_ends
from symentropy.solvers.solution import OfPairs, Solution

#: A limit: the box in one dimension leaves out a probability of about exp(−_BOX_DEPTH).
_BOX_DEPTH = 18.0
#: For speed, the product density's reach is found on panels of this depth and fineness: only their ends are wanted.
_ROUGH_DEPTH, _ROUGH_FINENESS = 14.0, 0.5
#: Limits: other boxes reach so many standard deviations; further in one dimension, where points are not scarce.
_NORMAL_REACH_1D, _NORMAL_REACH, _PROPOSAL_REACH = 5.5, 4.5, 5
#: An exact density is interpolated on at most so many panels, to this tolerance, judged from so many starts.
_MAX_PANELS, _TABLE_ERROR, _PROBES = 100, 1e-9, 200
#: A limit: half of such a panel spans at most so many widths of the density, so that its peak cannot be missed.
_SPREADS = 3
#: A limit on the starts in one call of the density, which bounds the memory.
_AT_ONCE = 1000
#: This stands for ln g beyond the solver's reach, where there is no weight.
_UNREACHED = -1e4
PointSequence: TypeAlias = Literal["grid", "diophantine", "sobol"]
#: Limits: the sum takes half a minute for so many points, and so many bins take some tens of megabytes.
MAX_POINTS, MAX_BINS = 200_000, 1_000_000
#: So few points could not cover a space of more dimensions.
MAX_SUM_DIMENSION = 4


def _product_pairs(a: Floats, b: Floats, log_stationary: Floats, log_g_in_place: Floats, whitened: Floats) -> Pairs:
    """The product's ln g between two points is the mean of its values at each, less a squared distance."""
    half = log_g_in_place / 2
    return Pairs(a, b, a + log_stationary, half, half + log_stationary, whitened, whitened)


@dataclass(frozen=True)
class Sampler1D:
    """The exact or the product density in one dimension."""

    problem: EndpointProblem

    def box(self) -> Floats:
        problem, potential = self.problem, self.problem.density.potential
        # M(−1) weighs the reversed paths, which spread for one more window.
        ends = np.array(potential.reach(problem.tau2 + problem.window, *problem.initial.span(_BOX_DEPTH), _BOX_DEPTH))
        if not problem.density.is_exact:
            spans = [each.panels for each in both_axes(problem, Accuracy(_ROUGH_DEPTH, fineness=_ROUGH_FINENESS))]
            ends = np.array([min(ends[0], *(p.low[0] for p in spans)), max(ends[1], *(p.high[-1] for p in spans))])
        return ends[:, None]

    def pairs(self, points: Floats) -> Pairs:
        problem, y = self.problem, np.sort(points[:, 0])
        density, potential = problem.density, problem.density.potential
        log_stationary = potential.log_stationary(y)
        a, b = (_where_reached(position.term(y)) for position in problem.positions(DEPTH, 1.0))
        if not density.is_exact:
            whitened = y[:, None] * math.sqrt(product_axis(potential.theta, problem.window)[1] / 2)
            return _product_pairs(a, b, log_stationary, density.log_g(problem.window, y, y), whitened)
        none = np.empty((y.size, 0))
        return Pairs(a, b, a + log_stationary, 0 * y, 0 * y, none, none, self._table(y))

    def _table(self, y: Floats) -> Callable[[slice], Floats]:
        """The transition densities from some of the increasing points y to all, by interpolation."""
        density, window, span = self.problem.density, self.problem.window, (float(y[0]), float(y[-1]))
        table = density.transitions(window, (span, span), DEPTH, 1.0)
        probes = y[:: max(1, y.size // _PROBES)]

        def is_rough(panels: Panels) -> Mask:
            values = table(probes, panels.nodes.ravel()).reshape(probes.size, -1, ORDER)
            error = truncation_error(values).max(axis=0) * panels.half
            return np.asarray((error > _TABLE_ERROR) | (panels.half > _SPREADS * density.spread(window)))

        failure = f"the window is too narrow for the limit of {_MAX_PANELS} panels; try density='product'"
        panels = refined(between(*span, density.potential.cut_points(*span)), is_rough, _MAX_PANELS, failure)
        index, local = panels.locate(y)
        basis = chebyshev.chebvander(local, ORDER - 1) @ TRANSFORM.T
        bases = np.split(basis, np.searchsorted(index, range(1, len(panels))))
        at_nodes = [table(piece, panels.nodes.ravel()) for piece in np.array_split(y, math.ceil(y.size / _AT_ONCE))]
        coarse = np.concatenate(at_nodes).T.reshape(len(panels), ORDER, -1)

        def interpolated(part: slice) -> Floats:
            values = np.concatenate([basis @ block[:, part] for basis, block in zip(bases, coarse)])
            return np.asarray(np.maximum(values, 0, out=values))

        return interpolated


def _where_reached(log_g: Floats) -> Floats:
    if np.isnan(log_g).all():
        raise AccuracyError("no point falls where the particle can be; raise n")
    return np.where(np.isnan(log_g), _UNREACHED, log_g)


@dataclass(frozen=True)
class ProductSamplerND:
    """The product density in several dimensions."""

    problem: ProductProblem

    def box(self) -> Floats:
        from symentropy.solvers.endpoint.quasi_monte_carlo.product_histogram import fitted_proposal

        proposal, d = fitted_proposal(self.problem), self.problem.start.size
        reach = _PROPOSAL_REACH * np.linalg.norm(proposal.factor, axis=1)
        corners = np.reshape([proposal.centre - reach, proposal.centre + reach], (-1, d))
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def pairs(self, points: Floats) -> Pairs:
        problem, product = self.problem, self.problem.density
        here, start = product.prepared(points), product.prepared(problem.start)
        a, b = (product.between(tau, here, start) for tau in (problem.tau1, problem.tau2))
        whitened = here[0] * np.sqrt(product_axis(product.rates, problem.window)[1] / 2)
        in_place = product.between(problem.window, here, here)
        return _product_pairs(a, b, product.potential.log_stationary(points), in_place, whitened)


class NormalSampler:
    """A linear diffusion, whose Δs splits as a(y₁) − b(y₂)."""

    def __init__(self, problem: Problem, of_pairs: OfPairs) -> None:
        self.step, self.of_pairs = two_ends(problem), of_pairs

    def box(self) -> Floats:
        mean, covariance, decay, drift, noise = self.step
        deviations = _NORMAL_REACH_1D if mean.size == 1 else _NORMAL_REACH
        corners = []
        for _ in range(3):  # the third is for the reversed paths, which M(−1) weighs
            reach = deviations * np.sqrt(covariance.diagonal())
            corners += [mean - reach, mean + reach]
            mean, covariance = decay @ mean + drift, covariance_after(covariance, decay, noise)
        return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])

    def pairs(self, points: Floats) -> Pairs:
        from scipy.stats import multivariate_normal

        mean, covariance, decay, drift, noise = self.step
        middle = np.broadcast_to(mean, points.shape)
        a, b = self.of_pairs(points, middle), self.of_pairs(middle, middle) - self.of_pairs(middle, points)
        whiten = np.linalg.inv(np.linalg.cholesky(2 * noise)).T
        peak = np.full_like(a, multivariate_normal.logpdf(np.zeros_like(mean), cov=noise))
        log_first = multivariate_normal.logpdf(points, mean, covariance)
        return Pairs(a, b, log_first, peak, np.zeros_like(a), (points @ decay.T + drift) @ whiten, points @ whiten)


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
