"""Weighted values in bins, from independent scrambles of Sobol points, whose spread gives the error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.stats import qmc

from symentropy.inputs import Floats
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.estimate import TooLate
from symentropy.progress import report
from symentropy.solvers.endpoint.histogram import MAX_BINNED_ORDER
from symentropy.workers import usual_jobs

SCRAMBLES = 16
#: Sobol points are multiples of 2⁻³⁰, and may be zero, so each is moved by half of that.
_HALF_A_STEP = 2.0**-31
#: The cdf at the edges of the bins in a tail, as far as a pilot sample can tell.
_TAIL = np.geomspace(2e-5, 2e-3, 16)
#: Beyond those, edges lie at these multiples of the range that they span.
_OUTWARDS = np.geomspace(1e-5, 10, 80)


class Weighted(NamedTuple):
    """Values of a quantity, with their weights."""

    weights: Floats
    values: Floats


#: From points of the unit cube to one sample, or to several that are to be compared.
Drawing: TypeAlias = Callable[[Floats], Sequence[Weighted]]


def inner_points(engine: qmc.Sobol, count: int) -> Floats:
    """The next points, none of which lies on a side of the cube."""
    return np.asarray(engine.random(count) + _HALF_A_STEP)


def edges_from(pilot: Weighted, bins: int) -> Floats:
    """So many bins of equal probability, and finer ones in the tails. No spike can then hide inside one."""
    bulk = np.arange(1, bins) / bins
    tail = _TAIL * 2 / (bins * _TAIL[-1])
    levels = np.concatenate([tail, bulk[2:-2], 1 - tail[::-1]])
    order = np.argsort(pilot.values)
    cdf = np.cumsum(np.abs(pilot.weights)[order])
    edges = np.interp(levels, cdf / cdf[-1], pilot.values[order])
    if not edges[-1] > edges[0]:
        raise TooLate
    outwards = _OUTWARDS * (edges[-1] - edges[0])
    return np.unique([*(edges[0] - outwards), *edges, *(edges[-1] + outwards)])


class Tally:
    """The sums of each scramble. The seeds are fixed, and each has a row of its own, so the result is reproducible."""

    def __init__(self, dimension: int, edges: Floats, batch: int) -> None:
        """A scramble draws a `batch` of points at a time, which should stay in cache."""
        self.edges, self._batch = edges, batch
        self._engines = [qmc.Sobol(dimension, rng=seed) for seed in range(2, 2 + SCRAMBLES)]
        self._middle, self.count, self._sums = edges[edges.size // 2], 0, np.zeros((1, 1, 1))

    def double(self, drawing: Drawing) -> None:
        """Draw as many points again; or the first. The later samples of a drawing may be dropped, but not added."""
        rounds = max(self.count // (self._batch * SCRAMBLES), 1)
        with ThreadPoolExecutor(usual_jobs()) as pool:
            for done in range(rounds):
                report(f"rounds of {self._batch * SCRAMBLES} pairs", done, rounds)
                sums = np.array([*pool.map(partial(self._one_batch, drawing), self._engines)])
                self._sums = sums + self._sums[:, : sums.shape[1]]
        self.count += rounds * self._batch * SCRAMBLES

    def _one_batch(self, drawing: Drawing, engine: qmc.Sobol) -> list[Floats]:
        with np.errstate(all="ignore"):
            return [*map(self._binned, drawing(inner_points(engine, self._batch)))]

    def _binned(self, sample: Weighted) -> Floats:
        """The mass in each bin, and then the moments about the middle."""
        weights, values = sample
        order = np.argsort(values)  # which costs less than it saves in the search
        masses = np.bincount(np.searchsorted(self.edges, values[order]), weights[order], self.edges.size + 1)
        distances, moments = np.where(weights != 0, values - self._middle, 0), []
        for _ in range(MAX_BINNED_ORDER):
            weights = weights * distances
            moments.append(weights.sum())
        return np.append(masses, moments)

    def cdfs(self, which: int = 0) -> Floats:
        """A row for each scramble, at the edges."""
        binned = self._sums[:, which, :-MAX_BINNED_ORDER]
        return np.asarray(np.cumsum(binned, axis=1) / binned.sum(axis=1, keepdims=True))[:, :-1]

    @property
    def masses(self) -> Floats:
        """Those of the first sample: below the first edge, in each bin, and above the last."""
        return np.asarray(self._sums[:, 0, :-MAX_BINNED_ORDER].sum(axis=0) / self.count)

    @property
    def cumulants(self) -> list[float]:
        """Likewise."""
        moments = self._sums[:, 0, -MAX_BINNED_ORDER:].sum(axis=0) / self.count / self.masses.sum()
        _, offset, *higher = cumulants_from([1, *moments])
        return [self._middle + offset, *higher]


def standard_error(rows: Floats) -> float:
    """That of the mean of the scrambles, where it is greatest."""
    return float(rows.std(axis=0, ddof=1).max() / math.sqrt(SCRAMBLES))
