"""The distribution from which pairs of positions are drawn, and its fit to their joint density."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.solvers.endpoint.end_terms import ProductProblem
from symentropy.solvers.endpoint.quasi_monte_carlo.tallies import inner_points

#: The fit takes at most so many rounds of so many pairs, and ends after _SETTLED rounds that needed no flattening.
_MAX_ROUNDS, _PAIRS_IN_A_ROUND, _SETTLED = 80, 1 << 13, 4
#: Weights are flattened by these powers in turn, until the effective pairs are so many times d + 2.
_FLATTENINGS, _EFFECTIVE_PAIRS = 0.6 ** np.arange(40), 30
#: The degrees of freedom in the fit of a pair: those of its two halves together.
_DEGREES = 4


class Draws(NamedTuple):
    """Pairs, with a row each; ln of their weights; and their Δs."""

    pairs: Floats
    log_weights: Floats
    entropy: Floats


def sobol_engine(problem: ProductProblem, seed: int) -> qmc.Sobol:
    """Scrambled points with a coordinate for each of a pair's, and one more for the radius of each half."""
    return qmc.Sobol(2 * problem.start.size + 2, rng=seed)


@dataclass(frozen=True)
class Proposal:
    """(y₁, y₂) = centre + factor (z₁, z₂), where z₁ and z₂ are independent Student vectors of 2 degrees.

    Their tails are heavier than those of almost any model, which keeps the weights bounded.
    """

    centre: Floats
    factor: Floats

    def draw(self, problem: ProductProblem, uniform: Floats) -> Draws:
        """From points of the unit cube."""
        d = self.centre.size // 2
        z = special.ndtri(uniform[:, 2:]).reshape(-1, 2, d) / np.sqrt(-np.log(uniform[:, :2, None]))
        constant = special.gammaln(1 + d / 2) - d / 2 * math.log(2 * math.pi)
        log_proposal = (constant - (1 + d / 2) * np.log1p(np.einsum("ijk,ijk->ij", z, z) / 2)).sum(axis=1)
        pairs = self.centre + z.reshape(-1, 2 * d) @ self.factor.T
        with np.errstate(all="ignore"):
            log_joint, entropy = problem.weigh(pairs[:, :d], pairs[:, d:])
        log_weights = log_joint - log_proposal + np.log(self.factor.diagonal()).sum()
        usable = np.isfinite(log_weights) & np.isfinite(entropy)  # a force may overflow where there is no mass
        return Draws(pairs, np.where(usable, log_weights, -np.inf), np.where(usable, entropy, 0))

    def moved_towards(self, pairs: Floats, weights: Floats) -> Proposal:
        """One step of the EM algorithm for a Student law, which outliers cannot inflate."""
        z = linalg.solve_triangular(self.factor, (pairs - self.centre).T, lower=True)
        weights = weights * ((self.centre.size + _DEGREES) / (_DEGREES + (z**2).sum(axis=0)))
        centre = weights @ pairs / weights.sum()
        scatter = (pairs - centre).T * weights @ (pairs - centre) / weights.sum()
        return Proposal(centre, np.linalg.cholesky(scatter))


def fitted(problem: ProductProblem) -> Proposal:
    """A proposal adapted to the joint density."""
    proposal, engine, settled = _first_guess(problem), sobol_engine(problem, 1), 0
    for _ in range(_MAX_ROUNDS):
        pairs, log_weights, _ = proposal.draw(problem, inner_points(engine, _PAIRS_IN_A_ROUND))
        # While few points carry the weight, flatten it, and move only part of the way.
        for power in _FLATTENINGS:
            weights = np.exp(power * (log_weights - log_weights.max()))
            if weights.sum() ** 2 > _EFFECTIVE_PAIRS * (problem.start.size + 2) * (weights**2).sum():
                break
        settled = settled + 1 if power == 1 else 0
        if settled == _SETTLED:
            return proposal
        proposal = proposal.moved_towards(pairs, weights)
    raise AccuracyError("importance sampling found no proposal that fits this density; try method='stratified'")


def _first_guess(problem: ProductProblem) -> Proposal:
    """Free diffusion about the start, but no wider than in equilibrium."""
    product = problem.density
    first, step = (np.diag(np.sqrt(np.minimum(2 * t, 1 / product.rates))) for t in (problem.tau1, problem.window))
    rough = np.kron(np.eye(2), product.rotation) @ np.block([[first, 0 * step], [first, step]])
    return Proposal(np.tile(problem.start, 2), np.linalg.cholesky(rough @ rough.T))
