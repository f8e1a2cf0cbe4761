"""The law of entropy production for any force on the line, with no bins."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.estimate import ApproximateLaw, cumulants
from symentropy.methods.level_sets import joint as grids
from symentropy.methods.level_sets.joint import DEPTH, Joint, Passage
from symentropy.methods.level_sets.rectangles import LevelSets
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, tail

TOLERANCE = 1e-8
MAX_CUMULANT = 6
_FINENESS = (1.0, 1.3, 1.7, 2.2)


class QuadratureLaw(ApproximateLaw):
    """It is built on finer and finer grids, until two agree on the cdf to 1e-8."""

    _floor = 1e-11

    def __init__(self, passage: Passage) -> None:
        self._passage = passage
        previous = None
        for self._fineness in _FINENESS:
            grid = grids.joint(passage, DEPTH, self._fineness)
            self._sets = LevelSets(grid)
            self.mass, self._moments = self._sets.mass, _moments(grid)
            self._singularities = self._sets.singularities()
            if not self.var() > 0:
                raise AccuracyError("so late a window produces less entropy than float64 can hold; try an earlier one")
            if previous:
                probes = self.mean() + self.std() * np.sinh(np.linspace(-2.1, 2.2, 20))
                gap = self._sets.tails(probes)[0] / self.mass - previous.tails(probes)[0] / previous.mass
                self._error = max(float(np.abs(gap).max()), abs(self.mass - 1) * passage.density.is_exact, 1e-12)
                if self._error < TOLERANCE:
                    return
                if not self._error < 1e-3:  # finer grids would only take longer to fail
                    break
            previous = self._sets
        raise AccuracyError(
            f"the cdf is uncertain by {self._error:.0e}, past the limit of {TOLERANCE:g}; try an earlier or a wider "
            "window, or method='stratified'"
        )

    @property
    def error(self) -> float:
        """The greatest change in the cdf between the last two grids. The law is that of the finer."""
        return self._error

    def _blur(self, function: Callable[[Floats], Floats], s: float) -> float:
        """Δs itself is uncertain in its eleventh digit, which tells next to an infinite density."""
        return float(np.ptp(function(s + 1e-11 * self.std() * np.array([-1, 0, 1]))))

    def error_at(self, s: float) -> float:
        """An estimate of the error in the cdf at one point."""
        return self.error + self._blur(self.cdf, s)

    def _pdf_error_at(self, s: float) -> float:
        return 100 * max(self.error, 5e-10) / self.std() + self._blur(self.pdf, s)

    @property
    def singular_points(self) -> tuple[float, ...]:
        """The points at which the pdf is not smooth: infinite, or with a jump or a corner."""
        return tuple(sorted(s for s, _ in self._singularities))

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the pdf is infinite, the weightiest first."""
        return tuple(s for s, infinite in self._singularities if infinite)

    def support(self) -> tuple[float, float]:
        """Bounds on the possible values. Only an endless window is known to have a finite one."""
        top = float(self._sets.highest.max())
        peaked = self._passage.window == math.inf and any(abs(top - s) < 1e-9 for s in self.singular_points)
        return -math.inf, top if peaked else math.inf

    def _log_density(self, points: Floats) -> Floats:
        values = self._evaluate(lambda s: np.log(self._sets.pdf(s) / self.mass), points, -np.abs(points), 1e-8)
        values[np.isin(points, self.spikes)] = np.inf
        return values

    def _logit(self, points: Floats) -> Floats:
        return self._evaluate(lambda s: np.subtract(*np.log(self._sets.tails(s))), points, points.copy(), 2e-10)

    def _evaluate(self, function: Callable[[Floats], Floats], points: Floats, values: Floats, error: float) -> Floats:
        """Fill in a logarithm at the finite points. Where they crowd, a series stands in for the function."""
        finite = np.isfinite(points)
        distinct, places = np.unique(points[finite], return_inverse=True)
        found = np.full(distinct.size, np.nan)
        groups = np.split(np.arange(distinct.size), np.searchsorted(distinct, self.singular_points))
        with np.errstate(divide="ignore", invalid="ignore"):
            while groups := [group for group in groups if group.size > 6 * ORDER]:
                spans = Panels(*distinct[[[group[0], group[-1]] for group in groups]].T)
                samples, halves = function(spans.nodes.ravel()).reshape(-1, ORDER), []
                for group, low, half, row in zip(groups, spans.low, spans.half, samples):
                    local = (distinct[group] - low) / half - 1
                    # Where the tail is thin the logarithm may err by more, though never by enough to spoil it.
                    if tail(row) < min(1e-5, error * math.exp(min(np.abs(row).min(), 30))):
                        found[group] = chebyshev.chebval(local, row @ TRANSFORM)
                    elif low < self._sets.highest.max() and low + 2 * half > self._sets.lowest.min():
                        halves += [group[local <= 0], group[local > 0]]
                groups = halves
            found[np.isnan(found)] = function(distinct[np.isnan(found)])
        values[finite] = found[places]
        return values

    def _sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._sets.sample(count, generator)

    def _cumulant(self, n: int) -> float:
        if n > MAX_CUMULANT:
            raise AccuracyError(
                f"cumulants past the limit of order {MAX_CUMULANT} rest on tails that this law leaves out"
            )
        return self._moments[n]

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁), each under its normalised density.

        It equals `mean` for the exact density. The product density is not Markov, so there they differ.
        """
        passage, terms = self._passage, []
        for tau in (passage.tau1, passage.tau2):
            axis = grids.axis(passage, tau, DEPTH, self._fineness)
            log_g = axis.log_g(axis.panels.nodes)
            masses = np.exp(log_g + passage.density.line.log_stationary(axis.panels.nodes)) * axis.panels.weights
            terms.append(float((masses * log_g).sum() / masses.sum()))
        return terms[0] - terms[1]

    @cached_property
    def _reversed_mass(self) -> float:
        """By reciprocity, the joint density times exp(−Δs) is that of a window which starts at t₂."""
        if self._passage.window == math.inf:
            return 1.0
        return float(
            grids.joint(replace(self._passage, tau1=self._passage.tau2), DEPTH - 6, self._fineness).masses.sum()
        )

    def _mgf(self, points: Any) -> Any:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        if (points == -1).any():
            values[points == -1] = self._reversed_mass / self.mass
        for depth in (DEPTH, 3 * DEPTH, 8 * DEPTH, 0):
            if not (missing := np.flatnonzero(np.isnan(values) & ~np.isnan(points))).size:
                break
            if not depth:
                raise AccuracyError(
                    f"the mgf at {points[missing[0]]:g} is infinite, or rests on tails past the limit of the grid"
                )
            grid = grids.joint(self._passage, depth, 1.15)
            masses, (a, b) = grid.masses, grid.parts()
            for index in missing:
                values[index] = _tilted_mass(masses, a.ravel(), b.ravel(), points[index]) / masses.sum()
        return values


def _moments(grid: Joint) -> list[float]:
    masses, (a, b) = grid.masses, grid.parts()
    masses /= masses.sum()
    mean = float(masses.sum(axis=1) @ a.ravel() - masses.sum(axis=0) @ b.ravel())
    distance, centred = (a.ravel() - mean)[:, None] - b.ravel(), [1.0]
    for _ in range(MAX_CUMULANT):
        masses *= distance
        centred.append(float(masses.sum()))
    return [0.0, mean, *cumulants(centred)[2:]]


def _tilted_mass(masses: Floats, a: Floats, b: Floats, lam: Any) -> Any:
    """Σ mass × exp(λΔs), or NaN if the outermost nodes matter to it."""
    with np.errstate(all="ignore"):
        terms = np.exp(np.log(masses) + lam * (a[:, None] - b))
    sizes = np.abs(terms)
    rim = max(edge.sum() for edge in (sizes[:2], sizes[-2:], sizes[:, :2], sizes[:, -2:]))
    turning = abs(np.imag(lam)) * max(np.abs(np.diff(a)).max(), np.abs(np.diff(b)).max())
    return terms.sum() if rim < 1e-11 * sizes.sum() < np.inf and turning < 3 else np.nan
