"""The input of the many-digit level-set method: a joint density in MPFR, on rectangles that float64 proposes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.generated.mpmath_kernels import multivariate_product as kernels
from symentropy.inputs import Exact
from symentropy.numerics.monotone import Cells
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.multiprecision.quadrature import Interval, PreciseFunction, integral
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy
from symentropy.solvers.endpoint.level_sets.joint import Joint, joint_density
from symentropy.solvers.fokker_planck.densities import PreciseDensity

#: Tolerances: a digit needs a depth of ln 10. The grid and the stationary density each have a little to spare.
_DEPTH_PER_DIGIT, _SPARE_ON_THE_GRID, _SPARE_WHEN_STATIONARY = 2.31, 3, 8
#: Tolerance: each attempt has a grid this much finer than the last, so that two do not err alike.
_FINENESS_PER_ATTEMPT = 0.15
#: Speed only, since two attempts must agree: the Gauss nodes for each digit that a rectangle affects, and to spare.
_NODES_PER_DIGIT, _SPARE_NODES = 0.75, 3
#: Limit: a rectangle also needs the root of the range of ln f in nodes. Past this range its far end has no weight.
_STEEPEST = 400
#: Tolerance: an edge within two roundings of a break of the force is that break.
_ROUNDING = 4e-16


class Rectangle(NamedTuple):
    """Intervals of y₁ and y₂ on which a and b are monotone, and the Gauss–Legendre nodes that it needs each way."""

    first: Interval
    second: Interval
    nodes: int


@dataclass(frozen=True)
class PreciseJoint:
    """Δs = a(y₁) − b(y₂), under the density exp(a(y₁) + log_stationary(y₁) + log_g(y₁, y₂) + log_stationary(y₂)).

    The rectangles cover all but a negligible mass.
    """

    a: PreciseFunction
    b: PreciseFunction
    log_stationary: PreciseFunction
    log_g: Callable[[Number, Number], Number]
    rectangles: list[Rectangle]


@dataclass(frozen=True)
class PreciseProblem:
    """An endpoint problem with its density's formulas, and its exact initial point and times."""

    rounded: EndpointProblem
    formulas: PreciseDensity
    start: Exact
    tau1: Exact
    window: Exact

    def joint(self, digits: int, attempt: int) -> PreciseJoint:
        """The joint density at the current MPFR precision, with rectangles for that many digits."""
        log_mass, theta = self._stationary(digits)

        @lru_cache(maxsize=4096)
        def log_stationary(y: Number) -> Number:
            return self.formulas.force.at(y)[0] - log_mass

        def log_g_after(tau: Number) -> Callable[[Number, Number], Number]:
            if self.formulas.log_g and tau < math.inf:
                return partial(self.formulas.log_g, tau)
            axis = kernels.product_axis(theta, tau, MPFR)
            return lambda y, y0: kernels.product_log_g(
                y - y0, log_stationary(y), log_stationary(y0), theta, *axis, MPFR
            )

        start, tau1, window = mpfr(self.start), mpfr(self.tau1), mpfr(self.window)
        first, second = log_g_after(tau1), log_g_after(tau1 + window)
        accuracy = Accuracy(
            _DEPTH_PER_DIGIT * digits + _SPARE_ON_THE_GRID, fineness=1 + _FINENESS_PER_ATTEMPT * attempt
        )
        rectangles = self._rectangles(joint_density(self.rounded, accuracy), digits)
        return PreciseJoint(
            lambda y: first(y, start), lambda y: second(y, start), log_stationary, log_g_after(window), rectangles
        )

    def _stationary(self, digits: int) -> tuple[Number, Number]:
        """ln of the normalising constant, and θ."""
        depth = _DEPTH_PER_DIGIT * digits + _SPARE_WHEN_STATIONARY
        panels = self.rounded.density.potential.stationary_panels(depth).halved(slice(None))
        intervals = [(self._edge(low), self._edge(high)) for low, high in zip(panels.low, panels.high)]

        def moment(power: int) -> Number:
            def integrand(y: Number) -> Number:
                log_shape, force = self.formulas.force.at(y)
                return gmpy2.exp(log_shape) * force**power

            return gmpy2.fsum([integral(integrand, interval, digits + 4) for interval in intervals])

        mass = moment(0)
        return gmpy2.log(mass), moment(2) / mass

    def _rectangles(self, grid: Joint, digits: int) -> list[Rectangle]:
        axes = grid.first, grid.second
        a, b = (Cells(axis.panels, axis.values) for axis in axes)
        digits_at_stake = np.full((len(a.panels), len(b.panels)), -np.inf)
        digits_at_stake[grid.rows, grid.columns] = digits + np.log10(grid.ceilings)
        log_fs = (axis.values + self.rounded.density.potential.log_stationary(axis.points) for axis in axes)
        steepness = np.maximum.outer(*(np.ptp(log_f, axis=1) for log_f in log_fs))
        nodes = _NODES_PER_DIGIT * digits_at_stake + np.sqrt(np.minimum(steepness, _STEEPEST)) + _SPARE_NODES
        columns = [*zip(b.panel, self._intervals(b))]
        return [
            Rectangle(first, second, math.ceil(nodes[i, j]))
            for i, first in zip(a.panel, self._intervals(a))
            for j, second in columns
            if digits_at_stake[i, j] > -1
        ]

    def _intervals(self, cells: Cells) -> list[Interval]:
        panels, intervals = cells.panels, []
        for panel, *ends in zip(cells.panel, cells.start, cells.end):
            edges = {-1: panels.low[panel], 1: panels.high[panel]}
            low, high = (self._edge(float(edges.get(x, panels.place(int(panel), x)))) for x in sorted(ends))
            intervals.append((low, high))
        return intervals

    def _edge(self, rounded: float) -> Number:
        """An edge of a panel; at a break of the force it must be the exact point."""
        for point in self.formulas.force.breaks:
            if abs(point - rounded) <= _ROUNDING * abs(rounded):
                return mpfr(point)
        return mpfr(float(rounded))
