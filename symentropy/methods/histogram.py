"""A law held as probabilities in bins."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.estimate import ApproximateLaw


class BinnedLaw(ApproximateLaw):
    """The pdf is constant on each bin. The probability outside the bins is kept, in `outside`."""

    def __init__(self, edges: Floats, masses: Floats, mean: float, variance: float) -> None:
        """`masses` has one entry below the first edge, one for each bin, and one above the last edge."""
        self.edges, self.mass = edges, float(masses.sum())
        self._masses, self._moments = masses / self.mass, (mean, variance)
        self._lower, self._upper = np.cumsum(self._masses)[:-1], np.cumsum(self._masses[::-1])[::-1][1:]

    @property
    def outside(self) -> tuple[float, float]:
        """The probability below the first bin, and above the last."""
        return float(self._masses[0]), float(self._masses[-1])

    def error_at(self, s: float) -> float:
        """The error at the edges, plus that of a straight line across the bin of s: at worst, all of its mass."""
        k = int(np.clip(np.searchsorted(self.edges, s), 1, self.edges.size - 1)) - 1
        heights = (self._masses[1:-1] / np.diff(self.edges))[max(k - 1, 0) : k + 2]
        unevenness = np.ptp(heights) / (2 * heights.min() + 1e-300) if heights.size > 1 else 1
        return self.error + float(self._masses[k + 1] * min(1, unevenness))

    def _pdf_error_at(self, s: float) -> float:
        """The pdf is a bin's average, so it errs as the cdf does, over part of a bin."""
        k = int(np.clip(np.searchsorted(self.edges, s), 1, self.edges.size - 1))
        return float(2 * self.error_at(s) / (self.edges[k] - self.edges[k - 1]))

    @abstractmethod
    def _mgf_at_minus_one(self) -> float:
        """M(−1) is dominated by the far left tail, so it cannot come from the bins."""

    def _check_inside(self, points: Floats) -> None:
        beyond = (points < self.edges[0]) & (points > -np.inf), (points > self.edges[-1]) & (points < np.inf)
        for chosen, mass in zip(beyond, self.outside):
            if mass > 1e-4 and chosen.any():
                raise self._outside_error(mass)

    def _outside_error(self, mass: float) -> AccuracyError:
        span = f"[{self.edges[0]:g}, {self.edges[-1]:g}]"
        return AccuracyError(f"a probability of {mass:.2g} lies outside the bins on {span}; widen the span")

    def _log_density(self, points: Floats) -> Floats:
        self._check_inside(points)
        heights = np.pad(self._masses[1:-1] / np.diff(self.edges), 1)
        with np.errstate(divide="ignore"):
            return np.where(np.isnan(points), np.nan, np.log(heights[np.searchsorted(self.edges, points, "right")]))

    def _logit(self, points: Floats) -> Floats:
        self._check_inside(points)
        lower, upper = (
            np.interp(points, self.edges, self._lower, 0, 1),
            np.interp(points, self.edges, self._upper, 1, 0),
        )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(lower) - np.log(upper))

    def _quantiles(self, logits: Floats) -> Floats:
        with np.errstate(over="ignore"):
            tail = 1 / (1 + np.exp(np.abs(logits)))
        for side, mass in zip((-1, 1), self.outside):
            if ((tail > 0) & (np.where(side * logits > 0, tail, 1 - tail) < mass)).any():
                raise self._outside_error(mass)
        left, right = np.interp(tail, self._lower, self.edges), np.interp(-tail, -self._upper, self.edges)
        return np.where(np.isinf(logits), logits, np.where(logits < 0, left, right))

    def _sample(self, count: int, generator: np.random.Generator) -> Floats:
        if sum(self.outside) > 1e-4:
            raise self._outside_error(sum(self.outside))
        return np.interp(generator.uniform(self._lower[0], self._lower[-1], count), self._lower, self.edges)

    def _cumulant(self, n: int) -> float:
        if n > 2:
            raise AccuracyError("a binned law keeps cumulants only up to its limit of order 2")
        return self._moments[n - 1]

    def _mgf(self, points: Any) -> Any:
        middles = np.concatenate([self.edges[:1], (self.edges[:-1] + self.edges[1:]) / 2, self.edges[-1:]])
        values = np.empty(points.shape, np.result_type(points, float))
        for index, lam in enumerate(points):
            with np.errstate(all="ignore"):
                terms = np.where(self._masses > 0, self._masses * np.exp(lam * middles), 0)
            sizes = np.abs(terms)
            thin = (self._lower[:-1] < 100 * self._floor) | (self._upper[1:] < 100 * self._floor)
            if (
                lam != -1
                and not math.isnan(abs(lam))
                and not sizes[np.pad(thin, 1, constant_values=True)].sum() < 0.01 * sizes.sum()
            ):
                raise AccuracyError(f"the mgf at {lam:g} rests on tails past the limit of what the bins resolve")
            values[index] = self._mgf_at_minus_one() if lam == -1 else terms.sum()
        return values
