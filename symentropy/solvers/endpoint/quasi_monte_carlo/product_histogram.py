"""The law of the entropy under the paper's product density in several dimensions, by randomised quasi-Monte Carlo.

    P(Δs ≤ s) ∝ ∫∫ f(t₁, y₁ | y₀) f(t₂ − t₁, y₂ | y₁) 1[ln g(t₁, y₁) − ln g(t₂, y₂) ≤ s] dy₁ dy₂.

Pairs are drawn by adaptive importance sampling, from Student laws. The error falls about as n^(−0.55).
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.progress import forecast, watched
from symentropy.solvers.endpoint.end_terms import ProductProblem
from symentropy.solvers.endpoint.histogram import Histogram
from symentropy.solvers.endpoint.quasi_monte_carlo.binned_sample import (
    SCRAMBLES,
    BinnedSample,
    Weighted,
    inner_points,
    standard_error,
)

#: Limits: the pairs, which take about half a minute; and the rounds in the fit of a proposal.
_MAX_PAIRS, _MAX_ROUNDS = 1 << 26, 80
#: The pairs that each scramble adds at a time, for speed; and the bins, each of which holds twice the usual tolerance.
_BATCH, _BINS = 1 << 14, 1000
#: The error estimate, in standard errors: it must cover the worst of many points.
_COVERAGE = 3
#: For speed only: a round of the fit has so many pairs, and the fit ends after so many that needed no tempering.
_PAIRS_IN_A_ROUND, _GOOD_ROUNDS = 1 << 13, 4
#: For speed only: weights are tempered by these powers in turn, until the effective pairs are so many times d + 2.
_TEMPERINGS, _EFFECTIVE_PAIRS = 0.6 ** np.arange(40), 30
#: The degrees of freedom in the fit of a pair: those of its two halves together.
_DEGREES = 4
#: A guess for forecasts: the power of the number of pairs as which the error falls.
_SAMPLING_ORDER = 0.55


@dataclass(frozen=True)
class Proposal:
    """(y₁, y₂) = centre + factor (z₁, z₂), where z₁ and z₂ are independent Student vectors of 2 degrees.

    Their tails are heavier than those of almost any model, which keeps the weights bounded.
    """

    problem: ProductProblem
    centre: Floats
    factor: Floats

    @property
    def dimension(self) -> int:
        """The unit cube has a coordinate for each of a pair's, and one more for the radius of each half."""
        return self.centre.size + 2

    def pairs(self, uniform: Floats) -> tuple[Floats, Floats, Floats]:
        """From points of the unit cube: pairs, with a row each; ln of their weights; and their Δs."""
        d, columns = self.centre.size // 2, np.ascontiguousarray(uniform.T)  # numpy is slow along a short last axis
        z = special.ndtri(columns[2:]).reshape(2, d, -1) / np.sqrt(-np.log(columns[:2, None]))
        constant = special.gammaln(1 + d / 2) - d / 2 * math.log(2 * math.pi)
        log_proposal = (constant - (1 + d / 2) * np.log1p((z**2).sum(axis=1) / 2)).sum(axis=0)
        pairs = (self.centre[:, None] + self.factor @ z.reshape(2 * d, -1)).T
        with np.errstate(all="ignore"):
            log_joint, entropy = self.problem.weigh(pairs[:, :d], pairs[:, d:])
        log_weights = log_joint - log_proposal + np.log(self.factor.diagonal()).sum()
        usable = np.isfinite(log_weights) & np.isfinite(entropy)  # a force may overflow where there is no mass
        return pairs, np.where(usable, log_weights, -np.inf), np.where(usable, entropy, 0)

    def draw(self, uniform: Floats) -> list[Weighted]:
        """One sample of Δs, from points of the unit cube."""
        _, log_weights, entropy = self.pairs(uniform)
        return [Weighted(np.exp(log_weights), entropy)]

    def moved_towards(self, pairs: Floats, weights: Floats) -> Proposal:
        """One step of the EM algorithm for a Student law, which outliers cannot inflate."""
        z = linalg.solve_triangular(self.factor, (pairs - self.centre).T, lower=True)
        weights = weights * ((self.centre.size + _DEGREES) / (_DEGREES + (z**2).sum(axis=0)))
        centre = weights @ pairs / weights.sum()
        scatter = (pairs - centre).T * weights @ (pairs - centre) / weights.sum()
        return Proposal(self.problem, centre, np.linalg.cholesky(scatter))


def fitted_proposal(problem: ProductProblem) -> Proposal:
    """A proposal adapted to the joint density. The first guess is free diffusion, but no wider than in equilibrium."""
    product = problem.density
    first, step = (np.diag(np.sqrt(np.minimum(2 * t, 1 / product.rates))) for t in (problem.tau1, problem.window))
    rough = np.kron(np.eye(2), product.rotation) @ np.block([[first, 0 * step], [first, step]])
    proposal = Proposal(problem, np.tile(problem.start, 2), np.linalg.cholesky(rough @ rough.T))
    engine, good_rounds = qmc.Sobol(proposal.dimension, rng=1), 0
    for _ in range(_MAX_ROUNDS):
        pairs, log_weights, _ = proposal.pairs(inner_points(engine, _PAIRS_IN_A_ROUND))
        # While few points carry the weight, temper it, and move only part of the way.
        for power in _TEMPERINGS:
            weights = np.exp(power * (log_weights - log_weights.max()))
            if weights.sum() ** 2 > _EFFECTIVE_PAIRS * (problem.start.size + 2) * (weights**2).sum():
                break
        good_rounds = good_rounds + 1 if power == 1 else 0
        if good_rounds == _GOOD_ROUNDS:
            return proposal
        proposal = proposal.moved_towards(pairs, weights)
    raise AccuracyError("importance sampling found no proposal that fits this density; try method='stratified'")


class SampledHistogram(Histogram):
    """The sample doubles until `error`, three standard errors of the cdf at their greatest, is within the tolerance."""

    error = math.inf

    def __init__(self, problem: ProductProblem, tolerance: float) -> None:
        self._problem, self._tolerance, proposal = problem, tolerance, fitted_proposal(problem)
        sample = BinnedSample(proposal.draw, proposal.dimension, _BINS, _BATCH)
        began = time.monotonic()
        while self.error > tolerance:
            # Sobol points do better than 1/√n, but not as well as 1/n.
            if sample.count and sample.count * max(2, self.error / tolerance) > _MAX_PAIRS:
                raise AccuracyError(
                    f"the cdf would not reach {tolerance:g} within the limit of {_MAX_PAIRS} pairs: it is "
                    f"uncertain by {self.error:.0e}; try a larger tolerance, or a shorter window"
                )
            if sample.count:
                growth = min(max(2, (self.error / tolerance) ** (1 / _SAMPLING_ORDER)), _MAX_PAIRS / sample.count)
                forecast("the sample", (growth - 1) * (time.monotonic() - began))
            sample.double()
            self.error = _COVERAGE * standard_error(sample.cdfs())
        super().__init__(sample.edges, sample.masses, sample.cumulants)

    @cached_property
    @watched()
    def _mgf_at_minus_one(self) -> float:
        """By reciprocity, the joint density times exp(−Δs) is that of a window which starts at t₂."""
        if self._problem.window == math.inf:
            return 1 / self.mass
        proposal = fitted_proposal(replace(self._problem, tau1=self._problem.tau2))
        engine = qmc.Sobol(proposal.dimension, rng=0)
        masses = [proposal.draw(inner_points(engine, _BATCH))[0].weights.mean() for _ in range(SCRAMBLES)]
        return float(np.mean(masses)) / self.mass

    @watched()
    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁)."""
        problem, terms = self._problem, [0.0, 0.0]
        for k, tau in enumerate([problem.tau1, problem.tau2]):
            if tau < math.inf:  # over an endless window Δs is ln g at the first time
                terms[k] = SampledHistogram(replace(problem, tau1=tau, window=math.inf), self._tolerance).mean()
        return terms[0] - terms[1]
