"""The distribution of entropy production in several dimensions, by importance sampling on scrambled Sobol points."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.estimate import TOO_LATE
from symentropy.methods.histogram import MAX_BINNED_ORDER, Histogram
from symentropy.methods.importance_sampling.proposals import Proposal, fitted, sobol_engine
from symentropy.methods.transitions.passages import SpacePassage
from symentropy.numerics.cumulants import cumulants_from

MAX_PAIRS = 1 << 26
#: Independent scrambles, and the pairs that each adds at a time, which stay in cache.
_SCRAMBLES, _BATCH = 16, 1 << 14
#: The error estimate, in standard errors: it must cover the worst of many points.
_COVERAGE = 3
#: The cdf at the edges of the bins: in steps of 1e-3, and finer in the tails, as far as a pilot sample can tell.
_TAIL = np.geomspace(2e-5, 2e-3, 16)
_LEVELS = np.concatenate([_TAIL, np.arange(3, 998) / 1000, 1 - _TAIL[::-1]])
#: Beyond those, edges lie at these multiples of the range that they span.
_OUTWARDS = np.geomspace(1e-5, 10, 80)


class SampledHistogram(Histogram):
    """Independent scrambles give the error estimate, and the sample doubles until that is within the tolerance."""

    floor = 1e-6

    def __init__(self, passage: SpacePassage, tolerance: float) -> None:
        self._passage, self._tolerance = passage, tolerance
        proposal = fitted(passage)
        edges = _edges(passage, proposal)
        engines = [sobol_engine(passage, seed) for seed in range(2, 2 + _SCRAMBLES)]
        middle = edges[edges.size // 2]

        def add(engine: qmc.Sobol) -> Floats:
            """One batch's mass in each bin, and then its moments about the middle."""
            _, log_weights, entropy = proposal.draw(passage, engine.random(_BATCH))
            weights = np.exp(log_weights)
            moments = _power_sums(weights, np.where(weights > 0, entropy - middle, 0))
            return np.append(np.bincount(np.searchsorted(edges, entropy), weights, edges.size + 1), moments)

        sums, count, self._error = np.zeros((_SCRAMBLES, edges.size + 1 + MAX_BINNED_ORDER)), 0, math.inf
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
                binned = sums[:, :-MAX_BINNED_ORDER]
                cdfs = np.cumsum(binned, axis=1) / binned.sum(axis=1, keepdims=True)
                self._error = float(_COVERAGE * cdfs.std(axis=0, ddof=1).max() / math.sqrt(_SCRAMBLES))
        masses, moments = np.split(sums.sum(axis=0), [-MAX_BINNED_ORDER])
        _, offset, *higher = cumulants_from([1, *(moments / masses.sum())])
        super().__init__(edges, masses / count, [middle + offset, *higher])

    @property
    def error(self) -> float:
        """Three standard errors of the cdf, where that is greatest."""
        return self._error

    @cached_property
    def _reversed_mass(self) -> float:
        """By reciprocity, the joint density times exp(−Δs) is that of a window which starts at t₂."""
        if self._passage.window == math.inf:
            return 1.0
        later = replace(self._passage, tau1=self._passage.tau2)
        proposal, engine = fitted(later), sobol_engine(later, 0)
        return float(
            np.mean([np.exp(proposal.draw(later, engine.random(_BATCH)).log_weights).mean() for _ in range(_SCRAMBLES)])
        )

    def _mgf_at_minus_one(self) -> float:
        return self._reversed_mass / self.mass

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁)."""
        passage, terms = self._passage, [0.0, 0.0]
        for k, tau in enumerate([passage.tau1, passage.tau2]):
            if tau < math.inf:  # over an endless window Δs is ln g at the first time
                terms[k] = SampledHistogram(replace(passage, tau1=tau, window=math.inf), self._tolerance).mean()
        return terms[0] - terms[1]


def _power_sums(weights: Floats, distances: Floats) -> list[float]:
    sums = []
    for _ in range(MAX_BINNED_ORDER):
        weights = weights * distances
        sums.append(weights.sum())
    return sums


def _edges(passage: SpacePassage, proposal: Proposal) -> Floats:
    """Bins from a pilot sample. None holds much over the tolerance, so no spike can hide inside one."""
    engine = sobol_engine(passage, 1)
    _, log_weights, entropy = proposal.draw(passage, engine.random(4 * _BATCH))
    order = np.argsort(entropy)
    cdf = np.cumsum(np.exp(log_weights - log_weights.max())[order])
    bulk = np.interp(_LEVELS, cdf / cdf[-1], entropy[order])
    if not bulk[-1] > bulk[0]:
        raise AccuracyError(TOO_LATE)
    outwards = _OUTWARDS * (bulk[-1] - bulk[0])
    return np.unique([*(bulk[0] - outwards), *bulk, *(bulk[-1] + outwards)])
