"""Each kind of passage, in the form that the paper's double sum takes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.generated.numpy_kernels.multivariate_product import product_axis
from symentropy.inputs import Floats
from symentropy.methods.double_sum.pairs import Pairs
from symentropy.methods.level_sets import joint
from symentropy.methods.level_sets.joint import DEPTH, Passage
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, between, refined, tail

if TYPE_CHECKING:
    from symentropy.methods.sampling.importance import SpacePassage

#: The box on the line leaves out a probability of about exp(−_BOX_DEPTH).
_BOX_DEPTH = 18.0


def _product_pairs(a: Floats, b: Floats, log_stationary: Floats, log_g_in_place: Floats, whitened: Floats) -> Pairs:
    """The product's ln g between two points is the mean of its values at each, less a squared distance."""
    half = log_g_in_place / 2
    return Pairs(a, b, a + log_stationary, half, half + log_stationary, whitened, whitened)


@dataclass(frozen=True)
class LineSampler:
    """Any density on the line."""

    passage: Passage

    def box(self) -> Floats:
        passage, line = self.passage, self.passage.density.line
        # M(−1) weighs the reversed passages, which spread for one more window.
        ends = np.array(line.reach(passage.tau2 + passage.window, passage.start, passage.start, _BOX_DEPTH))
        if not passage.density.is_exact:
            spans = [each.panels for each in joint.axes(passage, _BOX_DEPTH - 4, 0.5)]
            ends = np.array([min(ends[0], *(p.low[0] for p in spans)), max(ends[1], *(p.high[-1] for p in spans))])
        return ends[:, None]

    def pairs(self, points: Floats) -> Pairs:
        passage, y = self.passage, np.sort(points[:, 0])
        density, line = passage.density, passage.density.line
        log_stationary = line.log_stationary(y)
        a, b = (self._log_g(tau, y) for tau in (passage.tau1, passage.tau2))
        if not density.is_exact:
            whitened = y[:, None] * math.sqrt(product_axis(line.theta, passage.window)[1] / 2)
            return _product_pairs(a, b, log_stationary, density.log_g(passage.window, y, y), whitened)
        none = np.empty((y.size, 0))
        return Pairs(a, b, a + log_stationary, 0 * y, 0 * y, none, none, self._table(y))

    def _table(self, y: Floats) -> Callable[[slice], Floats]:
        """The transition densities from some of the increasing points y to all, by interpolation."""
        line, span = self.passage.density.line, (float(y[0]), float(y[-1]))
        table = joint.transitions(self.passage, span, DEPTH, 1.0)
        probes = y[:: max(1, y.size // 200)]

        def judge(panels: Panels) -> tuple[Any, Any]:
            error = tail(table(probes, panels.nodes.ravel()).reshape(probes.size, -1, ORDER)).max(axis=0) * panels.half
            return np.full(len(panels), True), (error > 1e-9) | (
                panels.half > 3 * self.passage.density.spread(self.passage.window)
            )

        failure = "the window is too narrow for the limit of 100 panels; try density='product'"
        panels = refined(between(*span, line.landmarks(*span)), judge, 100, failure)
        index, local = panels.locate(y)
        bases = np.split(
            chebyshev.chebvander(local, ORDER - 1) @ TRANSFORM.T,
            np.searchsorted(index, range(1, len(panels))),
        )

        pieces = np.array_split(y, -(-y.size // 1000))
        coarse = np.concatenate([table(piece, panels.nodes.ravel()) for piece in pieces]).T.reshape(
            len(panels), ORDER, -1
        )

        def interpolated(part: slice) -> Floats:
            values = np.concatenate([basis @ block[:, part] for basis, block in zip(bases, coarse)])
            return np.asarray(np.maximum(values, 0, out=values))

        return interpolated

    def _log_g(self, tau: float, y: Floats) -> Floats:
        passage = self.passage
        span = passage.density.line.reach(tau, passage.start, passage.start, DEPTH + 8)
        values = passage.density.from_start(tau, passage.start, span, DEPTH + 8, 1.0)(y)
        if np.isnan(values).all():
            raise AccuracyError("no point falls where the particle can be; raise n")
        return np.where(np.isnan(values), -1e4, values)  # beyond the solver's reach there is no weight


@dataclass(frozen=True)
class SpaceSampler:
    """The product density in several dimensions."""

    passage: SpacePassage

    def box(self) -> Floats:
        from symentropy.methods.sampling.importance import fitted

        proposal, d = fitted(self.passage), self.passage.start.size
        reach = 5 * np.linalg.norm(proposal.factor, axis=1)
        return np.array(
            [(proposal.centre - reach).reshape(2, d).min(0), (proposal.centre + reach).reshape(2, d).max(0)]
        )

    def pairs(self, points: Floats) -> Pairs:
        passage, product = self.passage, self.passage.density
        here, start = product.prepared(points), product.prepared(passage.start)
        a, b = (product.between(tau, here, start) for tau in (passage.tau1, passage.tau1 + passage.window))
        whitened = here[0] * np.sqrt(product_axis(product.rates, passage.window)[1] / 2)
        in_place = product.between(passage.window, here, here)
        return _product_pairs(a, b, product.space.log_stationary(points), in_place, whitened)


@dataclass(frozen=True)
class NormalSampler:
    """Y₁ ~ N(mean, covariance), Y₂ = decay Y₁ + drift + N(0, noise), and a Δs that splits as a(y₁) − b(y₂)."""

    mean: Floats
    covariance: Floats
    decay: Floats
    drift: Floats
    noise: Floats
    delta_s: Callable[[Floats, Floats], Floats]

    def box(self) -> Floats:
        mean, covariance, corners = self.mean, self.covariance, []
        for _ in range(3):  # the third is for the reversed passages, which M(−1) weighs
            reach = (5.5 if mean.size == 1 else 4.5) * np.sqrt(covariance.diagonal())
            corners += [mean - reach, mean + reach]
            mean, covariance = (
                self.decay @ mean + self.drift,
                self.decay @ covariance @ self.decay.T + self.noise,
            )
        return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])

    def pairs(self, points: Floats) -> Pairs:
        from scipy.stats import multivariate_normal

        middle = np.broadcast_to(self.mean, points.shape)
        a, b = self.delta_s(points, middle), self.delta_s(middle, middle) - self.delta_s(middle, points)
        whiten = np.linalg.inv(np.linalg.cholesky(2 * self.noise)).T
        peak = multivariate_normal.logpdf(0 * self.mean, cov=self.noise) + 0 * a
        log_first = multivariate_normal.logpdf(points, self.mean, self.covariance)
        return Pairs(a, b, log_first, peak, 0 * a, (points @ self.decay.T + self.drift) @ whiten, points @ whiten)
