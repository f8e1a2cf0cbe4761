"""A nonlinear passage in MPFR: its model's formulas, on the rectangles that the float64 law proposes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import multivariate_product as kernels
from symentropy.inputs import Exact
from symentropy.methods.level_sets import joint
from symentropy.methods.level_sets.joint import Passage
from symentropy.methods.level_sets.precise_rectangles import Integrand, Interval, integral
from symentropy.numerics.monotone import Cells
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number


@dataclass(frozen=True)
class PreciseLine:
    """A model's formulas at the current MPFR precision."""

    #: ln of the stationary density up to a constant, and the force.
    field: Callable[[Number], tuple[Number, Number]]
    #: The exact ln g of (τ, y, y₀); or None, for the product approximation.
    log_g: Callable[[Number, Number, Number], Number] | None = None
    breaks: tuple[Exact, ...] = ()


@dataclass(frozen=True)
class ExactPassage:
    """A passage with its exact start and times."""

    rounded: Passage
    line: PreciseLine
    start: Exact
    tau1: Exact
    window: Exact

    def _edge(self, rounded: float) -> Number:
        """An edge of a panel; at a break of the force it must be the exact point."""
        return mpfr(next((x for x in self.line.breaks if abs(x - rounded) <= 4e-16 * abs(rounded)), rounded))

    def _intervals(self, cells: Cells) -> list[Interval]:
        panels, intervals = cells.panels, []
        for panel, *ends in zip(cells.panel, cells.start, cells.end):
            edges = {-1: panels.low[panel], 1: panels.high[panel]}
            low, high = (self._edge(float(edges.get(x, panels.place(panel, x)))) for x in sorted(ends))
            intervals.append((low, high))
        return intervals

    def _stationary(self, digits: int) -> tuple[Number, Number]:
        """ln of the normalising constant, and θ."""
        panels = self.rounded.density.line.stationary_panels(2.4 * digits + 5).halved(slice(None))
        intervals = [
            (self._edge(low), self._edge(high)) for low, high in zip(panels.low.tolist(), panels.high.tolist())
        ]

        def moment(power: int) -> Number:
            def integrand(y: Number) -> Number:
                log_shape, force = self.line.field(y)
                return gmpy2.exp(log_shape) * force**power

            return gmpy2.fsum([integral(integrand, interval, digits + 4) for interval in intervals])

        mass = moment(0)
        return gmpy2.log(mass), moment(2) / mass

    def integrand(self, digits: int, attempt: int) -> Integrand:
        log_mass, theta = self._stationary(digits)

        @lru_cache(maxsize=4096)
        def log_stationary(y: Number) -> Number:
            return self.line.field(y)[0] - log_mass

        def log_g(tau: Number) -> Callable[[Number, Number], Number]:
            exact, axis = self.line.log_g, kernels.product_axis(theta, tau, MPFR)
            if exact and tau < math.inf:
                return lambda y, y0: exact(tau, y, y0)
            return lambda y, y0: kernels.product_log_g(
                y - y0, log_stationary(y), log_stationary(y0), theta, *axis, MPFR
            )

        start, tau1, window = mpfr(self.start), mpfr(self.tau1), mpfr(self.window)
        first, second = log_g(tau1), log_g(tau1 + window)
        grid = joint.joint(self.rounded, 2.31 * digits + 3, 1.0 + 0.15 * attempt)
        a, b = (Cells(axis.panels, values) for axis, values in zip((grid.first, grid.second), grid.parts()))
        ceilings = grid.density.max(axis=(1, 3)) * 4 * np.outer(a.panels.half, b.panels.half)
        smallness = -np.log10(ceilings + 1e-300)
        # A rectangle needs nodes for the digits that depend on it, and more if the density is steep across it.
        line = self.rounded.density.line
        steep = [
            np.ptp(values + line.log_stationary(c.panels.nodes), axis=1) for c, values in zip((a, b), grid.parts())
        ]
        nodes = 0.75 * (digits - smallness) + np.sqrt(np.minimum(np.maximum.outer(*steep), 400)) + 3
        rectangles = [
            (rows, columns, math.ceil(nodes[i, j]))
            for i, rows in zip(a.panel, self._intervals(a))
            for j, columns in zip(b.panel, self._intervals(b))
            if smallness[i, j] < digits + 1
        ]
        return Integrand(
            lambda y: first(y, start), lambda y: second(y, start), log_stationary, log_g(window), rectangles
        )
