"""Transition densities on the line: in closed form, by the paper's product, or from the solver."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.line import Line

Span = tuple[float, float]
Function = Callable[[Floats], Floats]
Table = Callable[[Floats, Floats], Floats]

#: The solver's error in ln f, relative to max(1, |ln f|), and its limits.
_SOLVER_TOLERANCE = 1e-8
MAX_SOLVER_DEPTH, MAX_STARTS = 900, 2000


class Density(ABC):
    """A transition density, through g = f/f∞. Times are τ = κt, and may be infinite."""

    is_exact = True

    def __init__(self, line: Line) -> None:
        self.line = line

    @abstractmethod
    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """The same, except that it may be −inf where f is below the least double."""
        return self.log_g(tau, y, y0)

    def spread(self, tau: float) -> float:
        """The width of the density's Gaussian factor."""
        return math.sqrt(2 * tau)

    def from_start(self, tau: float, y0: float, span: Span, depth: float, fineness: float) -> Function:
        """ln g as a function of y, good on the span wherever f is above exp(−depth)."""
        return partial(self.log_g, tau, y0=np.array(y0))

    def between(self, tau: float, span: Span, depth: float, fineness: float) -> Table:
        """A function of starts and ends within the span, that gives the table of densities between them."""
        return partial(self._table, tau)

    def _table(self, tau: float, starts: Floats, ends: Floats) -> Floats:
        with np.errstate(under="ignore"):
            return np.exp(self.log_g(tau, ends, starts[:, None]) + self.line.log_stationary(ends))


class ClosedForm(Density):
    """An exact density that has a formula for finite times."""

    def __init__(self, line: Line, formula: Callable[[float, Floats, Floats], Floats]) -> None:
        super().__init__(line)
        self.formula = formula

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return 0 * (y + y0) if tau == math.inf else self.formula(tau, y, y0)


class Product(Density):
    """The paper's approximation. Its mass is not one."""

    is_exact = False

    def spread(self, tau: float) -> float:
        stiffness = float(kernels.product_axis(self.line.theta, tau)[1])
        return stiffness**-0.5 if stiffness else math.inf

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        here, there, theta = self.line.log_stationary(y), self.line.log_stationary(y0), self.line.theta
        return np.asarray(kernels.product_log_g(y - y0, here, there, theta, *kernels.product_axis(theta, tau)))


class Solved(Density):
    """The exact density from the solver."""

    def from_start(self, tau: float, y0: float, span: Span, depth: float, fineness: float) -> Function:
        from symentropy.methods.transitions.solver import Solution

        return np.zeros_like if tau == math.inf else Solution(self.line, tau, y0, span, depth, fineness)

    def between(self, tau: float, span: Span, depth: float, fineness: float) -> Table:
        from symentropy.methods.transitions.solver import Propagator

        return partial(self._table, tau) if tau == math.inf else Propagator(self.line, tau, span, depth, fineness)

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_columns(tau, y, y0, math.inf)

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_columns(tau, y, y0, 790)

    def _by_columns(self, tau: float, y: Floats, y0: Floats, underflow: float) -> Floats:
        y, y0 = np.broadcast_arrays(y, y0)
        if tau == math.inf:
            return 0 * (y + y0)
        values, known = np.full(y.shape, np.nan), np.isfinite(y) & np.isfinite(y0)
        # g is symmetric, so solve from whichever side has fewer distinct points.
        if np.unique(y[known]).size < np.unique(y0[known]).size:
            y, y0, underflow = y0, y, math.inf
        if (starts := np.unique(y0[known])).size > MAX_STARTS:
            raise AccuracyError(f"the solver is past its limit of {MAX_STARTS} distinct starting points in one call")
        for start in starts:
            chosen = known & (y0 == start)
            low, high = self.line.reach(tau, start, start, underflow) if underflow < math.inf else (-math.inf, math.inf)
            values[chosen] = -np.inf
            if (chosen := chosen & (low <= y) & (y <= high)).any():
                values[chosen] = self._column(tau, y[chosen], float(start), underflow)
        return values

    def _column(self, tau: float, y: Floats, start: float, underflow: float) -> Floats:
        """Solve on finer and finer meshes, until two agree."""
        ends = min(y.min(), start), max(y.max(), start)
        depth = 40 + min(float(np.abs(y - start).max()) ** 2 / (4 * tau), underflow)
        if depth < MAX_SOLVER_DEPTH:
            span, log_stationary = self.line.reach(tau, *ends, 40), self.line.log_stationary(y)
            previous = np.full_like(y, np.nan)
            for fineness in (1.3, 1.8, 2.5):
                current = self.from_start(tau, start, span, depth, fineness)(y)
                log_f = current + log_stationary
                agreed = np.abs(current - previous) <= _SOLVER_TOLERANCE * np.clip(np.abs(log_f), 1, 100)
                gone = log_f < 40 - underflow
                if (agreed | gone).all():
                    return np.where(gone, -np.inf, current)
                previous = current
        raise AccuracyError(
            f"the solver cannot resolve the density so far into its tail (its limit is near exp(-{MAX_SOLVER_DEPTH})); "
            "try points nearer to y0, a longer time, or density='product'"
        )
