"""The law of the entropy under the product density in several dimensions, by importance sampling."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.solvers.endpoint.end_terms import ProductProblem
from symentropy.solvers.endpoint.histogram import Histogram
from symentropy.solvers.endpoint.quasi_monte_carlo.proposals import fitted, sobol_engine
from symentropy.solvers.endpoint.quasi_monte_carlo.tallies import (
    SCRAMBLES,
    Tally,
    Weighted,
    edges_from,
    inner_points,
    standard_error,
)

MAX_PAIRS = 1 << 26
#: The pairs that each scramble adds at a time; and the bins, whose edges a pilot of so many batches chooses.
_BATCH, _BINS, _PILOT_BATCHES = 1 << 14, 1000, 4
#: The error estimate, in standard errors: it must cover the worst of many points.
_COVERAGE = 3


class SampledHistogram(Histogram):
    """Independent scrambles give the error estimate, and the sample doubles until that is within the tolerance."""

    floor = 1e-6

    def __init__(self, problem: ProductProblem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        proposal = fitted(problem)
        _, logs, entropy = proposal.draw(problem, inner_points(sobol_engine(problem, 1), _PILOT_BATCHES * _BATCH))
        edges = edges_from(Weighted(np.exp(logs - logs.max()), entropy), _BINS)

        def drawing(uniform: Floats) -> list[Weighted]:
            _, log_weights, values = proposal.draw(problem, uniform)
            return [Weighted(np.exp(log_weights), values)]

        tally, self._error = Tally(sobol_engine(problem, 1).d, edges, _BATCH), math.inf
        while self._error > tolerance:
            # Sobol points do better than 1/√n, but not as well as 1/n.
            if tally.count and tally.count * max(2, self._error / tolerance) > MAX_PAIRS:
                raise AccuracyError(
                    f"the cdf would not reach {tolerance:g} within the limit of {MAX_PAIRS} pairs: it is "
                    f"uncertain by {self._error:.0e}; try a larger tolerance, or a shorter window"
                )
            tally.double(drawing)
            self._error = _COVERAGE * standard_error(tally.cdfs())
        super().__init__(edges, tally.masses, tally.cumulants)

    @property
    def error(self) -> float:
        """Three standard errors of the cdf, where that is greatest."""
        return self._error

    @cached_property
    def _reversed_mass(self) -> float:
        """By reciprocity, the joint density times exp(−Δs) is that of a window which starts at t₂."""
        if self._problem.window == math.inf:
            return 1.0
        later = replace(self._problem, tau1=self._problem.tau2)
        proposal, engine = fitted(later), sobol_engine(later, 0)
        batches = (proposal.draw(later, inner_points(engine, _BATCH)) for _ in range(SCRAMBLES))
        return float(np.mean([np.exp(each.log_weights).mean() for each in batches]))

    def _mgf_at_minus_one(self) -> float:
        return self._reversed_mass / self.mass

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁)."""
        problem, terms = self._problem, [0.0, 0.0]
        for k, tau in enumerate([problem.tau1, problem.tau2]):
            if tau < math.inf:  # over an endless window Δs is ln g at the first time
                terms[k] = SampledHistogram(replace(problem, tau1=tau, window=math.inf), self._tolerance).mean()
        return terms[0] - terms[1]
