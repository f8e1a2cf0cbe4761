"""What a transition density on the line offers, and the two kinds that have a formula."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats, Function, Span
from symentropy.methods.equilibrium.line import Line, PreciseForce
from symentropy.numerics.multiprecision.arithmetic import Number

#: A function of starts and of ends that gives the densities between them, with a row for each start.
Transitions = Callable[[Floats, Floats], Floats]
#: ln g as a function of (τ, y, y₀), in float64 or in MPFR.
LogG = Callable[[Number, Number, Number], Number]

#: A density is solved for on an interval whose walls it reaches with a chance below exp(−_WALL_DEPTH).
_WALL_DEPTH = 4
#: Densities are prepared this much deeper than they are used, since the bound on a particle's reach is rough.
SPARE_DEPTH = 8


class PreciseDensity(NamedTuple):
    """A density's formulas in MPFR. `log_g` is None for the product approximation, which needs only the force."""

    force: PreciseForce
    log_g: LogG | None


class Density(ABC):
    """A transition density, through g = f/f∞. Times are τ = κt, and may be infinite.

    A `depth` asks for accuracy wherever f is above exp(−depth), and a `fineness` above one for a finer grid.
    """

    is_exact = True

    def __init__(self, line: Line) -> None:
        self.line = line

    @abstractmethod
    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""

    @abstractmethod
    def precisely(self) -> PreciseDensity:
        """Its formulas in high precision. Raises AccuracyError if it has none."""

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g, except that it may be −inf where f is below the least double."""
        return self.log_g(tau, y, y0)

    def spread(self, tau: float) -> float:
        """The width of the density's Gaussian factor."""
        return math.sqrt(2 * tau)

    def from_start(self, tau: float, y0: float, span: Span, depth: float, fineness: float) -> Function:
        """ln g as a function of y, on the span."""
        return partial(self.log_g, tau, y0=np.array(y0))

    def transitions(self, tau: float, span: Span, depth: float, fineness: float) -> Transitions:
        """The densities between points of a span whose own ends are out of reach."""
        walls = self.line.reach(tau, *span, _WALL_DEPTH)
        return self._between_walls(tau, walls, depth + SPARE_DEPTH, fineness)

    def _between_walls(self, tau: float, walls: Span, depth: float, fineness: float) -> Transitions:
        return partial(self.table, tau)

    def table(self, tau: float, starts: Floats, ends: Floats) -> Floats:
        """The densities from each start to each end, straight from ln g."""
        with np.errstate(under="ignore"):
            return np.exp(self.log_g(tau, ends, starts[:, None]) + self.line.log_stationary(ends))


class ClosedForm(Density):
    """An exact density that has a formula for finite times."""

    def __init__(self, line: Line, formula: LogG, precise_formula: LogG) -> None:
        super().__init__(line)
        self.formula, self.precise_formula = formula, precise_formula

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return 0 * (y + y0) if tau == math.inf else np.asarray(self.formula(tau, y, y0))

    def precisely(self) -> PreciseDensity:
        return PreciseDensity(self.line.precise_force(), self.precise_formula)


class Product(Density):
    """The paper's approximation. Its mass is not one."""

    is_exact = False

    def spread(self, tau: float) -> float:
        stiffness = float(kernels.product_axis(self.line.theta, tau)[1])
        return stiffness**-0.5 if stiffness else math.inf

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        here, there, theta = self.line.log_stationary(y), self.line.log_stationary(y0), self.line.theta
        return np.asarray(kernels.product_log_g(y - y0, here, there, theta, *kernels.product_axis(theta, tau)))

    def precisely(self) -> PreciseDensity:
        return PreciseDensity(self.line.precise_force(), None)
