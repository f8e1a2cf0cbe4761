"""Randomised quasi-Monte Carlo: weighted values in bins, from independent scrambles of Sobol points.

The spread between the scrambles gives the error of the cdf. That falls only a little faster than 1/√n, about as
n^(−0.55), since the indicator of a bin is not smooth.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from symentropy.inputs import Floats
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.evaluator import TooLate
from symentropy.progress import report
from symentropy.solvers.endpoint.histogram import MAX_BINNED_ORDER
from symentropy.workers import usual_jobs

#: So many scrambles give their standard error to a fifth of itself.
SCRAMBLES = 16
#: Sobol points are multiples of 2⁻³⁰, and may be zero, so each is moved by half of that.
_HALF_A_STEP = 2.0**-31
#: The cdf at the edges in a tail, in units of one bin's probability, down to the limit of what a pilot sample can tell.
_TAIL = np.geomspace(0.02, 2, 16)
#: Beyond those, edges lie at these multiples of the range that they span. The last is a limit.
_OUTWARDS = np.geomspace(1e-5, 10, 80)
#: Tolerances: a value that makes up this part of the pilot sample is an atom; its bin is this part of the range.
_TIED, _THIN = 5e-4, 1e-11


class Weighted(NamedTuple):
    """Values of a quantity, with their weights."""

    weights: Floats
    values: Floats


def inner_points(engine: qmc.Sobol, count: int) -> Floats:
    """The next points, none of which lies on a side of the cube."""
    return np.asarray(engine.random(count) + _HALF_A_STEP)


class BinnedSample:
    """The sums of each scramble. The seeds are fixed, and each has a row of its own, so the result is reproducible."""

    def __init__(self, draw: Callable[[Floats], Sequence[Weighted]], dimension: int, bins: int, batch: int) -> None:
        """`draw` maps points of the unit cube to a sample, or to several that are to be compared with the first.

        A scramble draws a `batch` of points at a time, which should stay in cache. A pilot sample of four batches
        chooses so many `bins` of equal probability, and finer ones in the tails. No spike can then hide inside one.
        """
        with np.errstate(all="ignore"):
            weights, values = draw(inner_points(qmc.Sobol(dimension, rng=1), 4 * batch))[0]
        levels = np.concatenate([_TAIL / bins, np.arange(3, bins - 2) / bins, 1 - _TAIL[::-1] / bins])
        cdf = np.cumsum(np.abs(weights)[order := np.argsort(values)])
        edges = np.interp(levels, cdf / cdf[-1], values[order])
        if not edges[-1] > edges[0]:
            raise TooLate
        outwards = _OUTWARDS * (edges[-1] - edges[0])
        #: The values that come again and again, which are atoms. Each has a thin bin, of which it is the upper edge.
        distinct, counts = np.unique(values[weights != 0], return_counts=True)
        self.ties, thin = distinct[counts >= _TIED * values.size], _THIN * (edges[-1] - edges[0])
        edges = np.array([*(edges[0] - outwards), *edges, *(edges[-1] + outwards)])
        is_clear = np.abs(edges[:, None] - self.ties).min(axis=1, initial=np.inf) > 2 * thin
        self.edges = np.unique([*edges[is_clear], *self.ties, *(self.ties - thin)])
        self.draw, self._batch, self._middle = draw, batch, self.edges[self.edges.size // 2]
        self._engines = [qmc.Sobol(dimension, rng=seed) for seed in range(2, 2 + SCRAMBLES)]
        self.count, self._sums = 0, np.zeros((1, 1, 1))

    def double(self) -> None:
        """Draw as many points again; or the first. The later samples of a draw may be dropped, but not added."""
        rounds = max(self.count // (self._batch * SCRAMBLES), 1)
        with ThreadPoolExecutor(usual_jobs()) as pool:
            for done in range(rounds):
                report(f"rounds of {self._batch * SCRAMBLES} pairs", done, rounds)
                sums = np.array([*pool.map(self._one_batch, self._engines)])
                self._sums = sums + self._sums[:, : sums.shape[1]]
        self.count += rounds * self._batch * SCRAMBLES

    def _one_batch(self, engine: qmc.Sobol) -> list[Floats]:
        with np.errstate(all="ignore"):
            return [self._binned(*sample) for sample in self.draw(inner_points(engine, self._batch))]

    def _binned(self, weights: Floats, values: Floats) -> Floats:
        """The mass in each bin, and then the moments about the middle."""
        order = np.argsort(values)  # which costs less than a search for the bin of each value
        cuts = np.r_[0, np.searchsorted(values, self.edges, "right", sorter=order), values.size]
        masses = np.where(np.diff(cuts) > 0, np.add.reduceat(np.append(weights[order], 0), cuts[:-1]), 0)
        distances, moments = np.where(weights != 0, values - self._middle, 0), []
        for _ in range(MAX_BINNED_ORDER):
            weights = weights * distances
            moments.append(weights.sum())
        return np.append(masses, moments)

    def cdfs(self, which: int = 0) -> Floats:
        """The cdf of one of the samples at the edges, with a row for each scramble."""
        binned = self._sums[:, which, :-MAX_BINNED_ORDER]
        return np.asarray(np.cumsum(binned, axis=1) / binned.sum(axis=1, keepdims=True))[:, :-1]

    @property
    def masses(self) -> Floats:
        """The first sample's mass below the first edge, in each bin, and above the last edge."""
        return np.asarray(self._sums[:, 0, :-MAX_BINNED_ORDER].sum(axis=0) / self.count)

    @property
    def cumulants(self) -> list[float]:
        """The first sample's cumulants, which are found without the bins."""
        moments = self._sums[:, 0, -MAX_BINNED_ORDER:].sum(axis=0) / self.count / self.masses.sum()
        _, offset, *higher = cumulants_from([1, *moments])
        return [self._middle + offset, *higher]


def standard_error(rows: Floats) -> float:
    """The standard error of the mean of the scrambles, a row each, where it is greatest."""
    return float(rows.std(axis=0, ddof=1).max() / math.sqrt(SCRAMBLES))
