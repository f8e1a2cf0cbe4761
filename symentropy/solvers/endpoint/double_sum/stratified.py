"""The law of Δs = a(Y₁) − b(Y₂) by the paper's double sum (section 2.4), a quadrature over all pairs of n points.

    P(Δs in a bin) ∝ Σⱼ Σₖ f(t₁, yⱼ) f(t₂ − t₁, yₖ | yⱼ) 1[a(yⱼ) − b(yₖ) in the bin].

On a grid in one dimension this is the midpoint rule. The indicator is not smooth, so the cdf errs about as n^(−3/2).
"""

from __future__ import annotations

import math
import warnings
from functools import cached_property
from typing import Protocol

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Span
from symentropy.solvers.endpoint.double_sum.pairs import Pairs, double_sum
from symentropy.solvers.endpoint.histogram import Histogram

#: A tolerance: a bin that holds more of the probability than this hides the shape of the law.
_CROWDED = 0.25
#: The frame of the user's call, past this class, the table of methods and the model.
_CALLER = 6


class SumSettings(Protocol):
    """How many points, of which sequence, and which bins."""

    n: int
    points: str | None
    bins: int
    span: Span
    shift: bool


class Sampler(Protocol):
    """The problem on a time window, as the double sum sees it."""

    def box(self) -> Floats:
        """The lower and the upper corner of the region that is kept, as two rows."""

    def pairs(self, points: Floats) -> Pairs:
        """The terms and the weights of all pairs of these points, which have a row each."""


def _unit_points(sequence: str, count: int, dimension: int) -> Floats:
    """Evenly spread points of the unit cube. A grid has the most that fit within the count."""
    if sequence == "grid":
        side = int(count ** (1 / dimension) + 1e-9)
        return (np.indices([side] * dimension).reshape(dimension, -1).T + 0.5) / side
    if sequence == "sobol":
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(dimension, rng=0).random_base2(math.ceil(math.log2(count)))[:count])
    # Powers of the root of x^(d+1) = x + 1 are badly approximable together, as the golden ratio is alone.
    ratio = np.roots([1, *[0] * (dimension - 1), -1, -1]).real.max()
    return np.asarray(np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dimension + 1)) % 1)


class StratifiedHistogram(Histogram):
    """`epsilon` is the shift that makes M(−1) = 1. It has been applied if `shift` was asked for."""

    floor = 1e-9

    def __init__(self, sampler: Sampler, chosen: SumSettings) -> None:
        self._sampler, self._settings, self._box = sampler, chosen, sampler.box()
        masses, mean, variance, self.epsilon = self._sum(chosen.n)
        moved = self.epsilon if chosen.shift else 0.0
        super().__init__(np.linspace(*chosen.span, chosen.bins + 1) + moved, masses, [mean + moved, variance])
        if (share := self._masses[1:-1].max()) > _CROWDED:
            message = f"one bin holds {share:.0%} of the probability; narrow the span, or take more bins"
            warnings.warn(message, stacklevel=_CALLER)

    def _sum(self, count: int) -> tuple[Floats, float, float, float]:
        low, high = self._box
        sequence = self._settings.points or ("grid" if low.size == 1 else "diophantine")
        points = low + (high - low) * _unit_points(sequence, count, low.size)
        with np.errstate(all="ignore"):
            pairs = self._sampler.pairs(points)
            masses, (total, first, second, lifted) = double_sum(pairs, self._settings.span, self._settings.bins)
            weights = np.exp(pairs.log_first)
            a, mass = np.where(weights > 0, pairs.a, 0), weights @ total
            mean = float(weights @ (a * total - first) / mass)
            variance = float(weights @ ((a - mean) ** 2 * total - 2 * (a - mean) * first + second) / mass)
            logs = pairs.log_first - pairs.a + pairs.b.max() + np.log(lifted)
            epsilon = float(np.logaddexp.reduce(logs) - np.log(mass))
        if not (mass > 0 and math.isfinite(mean + epsilon)):
            raise AccuracyError("no pair of points carries any weight: the window is too narrow for so few; raise n")
        return masses * (np.prod(high - low) / len(points)) ** 2, mean, variance, epsilon

    @cached_property
    def error(self) -> float:
        """The greatest change in the cdf, at the edges of the bins, when the sum has half as many points."""
        coarse = self._sum(self._settings.n // 2)[0]
        return float(np.abs(np.cumsum(coarse / coarse.sum() - self._masses)).max())

    @property
    def _mgf_at_minus_one(self) -> float:
        return 1.0 if self._settings.shift else math.exp(self.epsilon)
