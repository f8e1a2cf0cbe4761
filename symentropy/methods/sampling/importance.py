"""The law of entropy production in several dimensions, by importance sampling on scrambled Sobol points."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.space import SpaceProduct
from symentropy.methods.histogram import BinnedLaw

MAX_PAIRS = 1 << 26
_SCRAMBLES, _BATCH = 16, 1 << 14
#: The error estimate, in standard errors: it must cover the worst of many points.
_COVERAGE = 3


@dataclass(frozen=True)
class SpacePassage:
    """The product density, a starting point and a window of dimensionless time."""

    density: SpaceProduct
    start: Floats
    tau1: float
    window: float

    def weigh(self, y1: Floats, y2: Floats) -> tuple[Floats, Floats]:
        """ln of the joint density of pairs, and their Δs."""
        product = self.density
        start, first, second = map(product.prepared, (self.start, y1, y2))
        a, b = (
            product.between(self.tau1, first, start),
            product.between(self.tau1 + self.window, second, start),
        )
        stationary = product.space.log_stationary(y1) + product.space.log_stationary(y2)
        return a + product.between(self.window, first, second) + stationary, a - b


@dataclass(frozen=True)
class Proposal:
    """(y₁, y₂) = centre + factor (z₁, z₂), where z₁ and z₂ are independent Student vectors of 2 degrees.

    Their tails are heavier than those of almost any model, which keeps the weights bounded.
    """

    centre: Floats
    factor: Floats

    def draw(self, passage: SpacePassage, uniform: Floats) -> tuple[Floats, Floats, Floats]:
        """From points of the unit cube: the pairs, ln of their weights, and their Δs."""
        d = self.centre.size // 2
        uniform = uniform + 2.0**-31  # Sobol points are multiples of 2⁻³⁰, and may be zero
        z = special.ndtri(uniform[:, 2:]).reshape(-1, 2, d) / np.sqrt(-np.log(uniform[:, :2, None]))
        constant = special.gammaln(1 + d / 2) - d / 2 * math.log(2 * math.pi)
        log_proposal = (constant - (1 + d / 2) * np.log1p(np.einsum("ijk,ijk->ij", z, z) / 2)).sum(axis=1)
        pairs = self.centre + z.reshape(-1, 2 * d) @ self.factor.T
        with np.errstate(all="ignore"):
            log_joint, entropy = passage.weigh(pairs[:, :d], pairs[:, d:])
        log_weights = log_joint - log_proposal + np.log(self.factor.diagonal()).sum()
        usable = np.isfinite(log_weights) & np.isfinite(entropy)  # a force may overflow where there is no mass
        return pairs, np.where(usable, log_weights, -np.inf), np.where(usable, entropy, 0)


def fitted(passage: SpacePassage) -> Proposal:
    """A proposal adapted to the joint density."""
    product, d = passage.density, passage.start.size
    first, step = (np.diag(np.sqrt(np.minimum(2 * t, 1 / product.rates))) for t in (passage.tau1, passage.window))
    rough = np.kron(np.eye(2), product.rotation) @ np.block([[first, 0 * step], [first, step]])
    proposal = Proposal(np.tile(passage.start, 2), np.linalg.cholesky(rough @ rough.T))
    engine, settled = qmc.Sobol(2 * d + 2, rng=1), 0
    for _ in range(80):
        pairs, log_weights, _ = proposal.draw(passage, engine.random(_BATCH // 2))
        # While few points carry the weight, flatten it, and move only part of the way.
        for power in 0.6 ** np.arange(40):
            weights = np.exp(power * (log_weights - log_weights.max()))
            if weights.sum() ** 2 > (30 * d + 60) * (weights**2).sum():
                break
        if (settled := settled + 1 if power == 1 else 0) == 4:
            return proposal
        # One step of the EM algorithm for a Student law, which outliers cannot inflate.
        z = linalg.solve_triangular(proposal.factor, (pairs - proposal.centre).T, lower=True)
        weights *= (2 * d + 4) / (4 + (z**2).sum(axis=0))
        centre = weights @ pairs / weights.sum()
        scatter = (pairs - centre).T * weights @ (pairs - centre) / weights.sum()
        proposal = Proposal(centre, np.linalg.cholesky(scatter))
    raise AccuracyError("importance sampling found no proposal that fits this density; try method='stratified'")


class SampledLaw(BinnedLaw):
    """Independent scrambles give the error estimate, and the sample doubles until that is within the tolerance."""

    _floor = 1e-6

    def __init__(self, passage: SpacePassage, tolerance: float) -> None:
        self._passage, self._tolerance = passage, tolerance
        proposal = fitted(passage)
        edges = _edges(passage, proposal)
        engines = [qmc.Sobol(2 * passage.start.size + 2, rng=seed) for seed in range(2, 2 + _SCRAMBLES)]
        middle = edges[edges.size // 2]

        def add(engine: Any) -> Floats:
            """One batch's mass in each bin, and then its first two moments."""
            _, log_weights, entropy = proposal.draw(passage, engine.random(_BATCH))
            weights, distance = np.exp(log_weights), entropy - middle
            moments = (weights * distance).sum(), (weights * distance**2).sum()
            return np.append(np.bincount(np.searchsorted(edges, entropy), weights, edges.size + 1), moments)

        sums, count, self._error = np.zeros((_SCRAMBLES, edges.size + 3)), 0, math.inf
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _SCRAMBLES)) as pool:
            while self._error > tolerance:
                # Sobol points do better than 1/√n, but not as well as 1/n.
                if count and count * max(2, self._error / tolerance) > MAX_PAIRS:
                    raise AccuracyError(
                        f"the cdf would not reach {tolerance:g} within the limit of {MAX_PAIRS} pairs: it is "
                        f"uncertain by {self._error:.0e}; try a larger tolerance, or a shorter window"
                    )
                for _ in range(max(count // (_BATCH * _SCRAMBLES), 1)):
                    sums, count = sums + np.array([*pool.map(add, engines)]), count + _BATCH * _SCRAMBLES
                cdfs = np.cumsum(sums[:, :-2], axis=1) / sums[:, :-2].sum(axis=1, keepdims=True)
                self._error = float(_COVERAGE * cdfs.std(axis=0, ddof=1).max() / math.sqrt(_SCRAMBLES))
        masses, (first, second) = np.split(sums.sum(axis=0), [-2])
        offset = first / masses.sum()
        super().__init__(edges, masses / count, middle + offset, second / masses.sum() - offset**2)

    @property
    def error(self) -> float:
        """Three standard errors of the cdf, where that is greatest."""
        return self._error

    @cached_property
    def _reversed_mass(self) -> float:
        """By reciprocity, the joint density times exp(−Δs) is that of a window which starts at t₂."""
        if self._passage.window == math.inf:
            return 1.0
        later = replace(self._passage, tau1=self._passage.tau1 + self._passage.window)
        proposal, engine = fitted(later), qmc.Sobol(2 * later.start.size + 2, rng=0)
        return float(np.mean([np.exp(proposal.draw(later, engine.random(_BATCH))[1]).mean() for _ in range(16)]))

    def _mgf_at_minus_one(self) -> float:
        return self._reversed_mass / self.mass

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁), each under its normalised density."""
        passage, terms = self._passage, [0.0, 0.0]
        for k, tau in enumerate([passage.tau1, passage.tau1 + passage.window]):
            if tau < math.inf:  # over an endless window Δs is ln g at the first time
                terms[k] = SampledLaw(replace(passage, tau1=tau, window=math.inf), self._tolerance).mean()
        return terms[0] - terms[1]


def _edges(passage: SpacePassage, proposal: Proposal) -> Floats:
    """Bins from a pilot sample. None holds much over the tolerance, so no spike can hide inside one."""
    engine = qmc.Sobol(2 * passage.start.size + 2, rng=1)
    _, log_weights, entropy = proposal.draw(passage, engine.random(4 * _BATCH))
    order = np.argsort(entropy)
    cdf = np.cumsum(np.exp(log_weights - log_weights.max())[order])
    tail = np.geomspace(2e-5, 2e-3, 16)
    bulk = np.interp([*tail, *(np.arange(3, 998) / 1000), *(1 - tail[::-1])], cdf / cdf[-1], entropy[order])
    if not bulk[-1] > bulk[0]:
        raise AccuracyError("so late a window produces less entropy than float64 can hold; try an earlier one")
    outwards = np.geomspace(1e-5, 10, 80) * (bulk[-1] - bulk[0])
    return np.unique([*(bulk[0] - outwards), *bulk, *(bulk[-1] + outwards)])
