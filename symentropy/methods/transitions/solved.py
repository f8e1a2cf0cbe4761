"""The exact transition density for any force on the line, from the solver, with a check on its error."""

from __future__ import annotations

import math

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.methods.equilibrium.line import NO_REFERENCE
from symentropy.methods.transitions.densities import Density, PreciseDensity, Transitions

#: Deeper tails would leave the range of doubles. Each start costs a solution of its own, of about 0.1 s.
MAX_SOLVER_DEPTH, MAX_STARTS = 900, 2000
#: Two meshes must agree on ln f to this, times |ln f| kept between 1 and _MAX_SLACK.
_TOLERANCE, _MAX_SLACK = 1e-8, 100
#: The meshes that are tried in turn. Each has about 40% more nodes than the last.
_FINENESS = (1.3, 1.8, 2.5)
#: What lies exp(−_MARGIN) below a value is lost in its rounding.
_MARGIN = 40
#: Below exp(−_UNDERFLOW) a density is zero in float64.
_UNDERFLOW = 750


class Solved(Density):
    """The solver is imported only when it is needed, since it brings in SciPy."""

    def precisely(self) -> PreciseDensity:
        raise AccuracyError(
            f"{NO_REFERENCE}: its exact density has no closed form, and comes from a float64 solver; "
            "density='product' has a formula"
        )

    def from_start(self, tau: float, y0: float, span: Span, depth: float, fineness: float) -> Function:
        from symentropy.methods.transitions.evolution import Solution

        return np.zeros_like if tau == math.inf else Solution(self.line, tau, y0, span, depth, fineness)

    def _between_walls(self, tau: float, walls: Span, depth: float, fineness: float) -> Transitions:
        from symentropy.methods.transitions.evolution import Propagator

        if tau == math.inf:
            return super()._between_walls(tau, walls, depth, fineness)
        return Propagator(self.line, tau, walls, depth, fineness)

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, math.inf)

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, _UNDERFLOW)

    def _by_starts(self, tau: float, y: Floats, y0: Floats, underflow: float) -> Floats:
        """One solution for each distinct start. Where ln f is below −underflow the value may be −inf."""
        y, y0 = np.broadcast_arrays(y, y0)
        if tau == math.inf:
            return 0 * (y + y0)
        values, known = np.full(y.shape, np.nan), np.isfinite(y) & np.isfinite(y0)
        # g is symmetric, so solve from whichever side has fewer distinct points.
        if np.unique(y[known]).size < np.unique(y0[known]).size:
            y, y0, underflow = y0, y, math.inf
        starts = np.unique(y0[known])
        if starts.size > MAX_STARTS:
            raise AccuracyError(f"the solver is past its limit of {MAX_STARTS} distinct starting points in one call")
        values[known] = -np.inf
        for start in starts:
            chosen = known & (y0 == start)
            if underflow < math.inf:
                low, high = self.line.reach(tau, start, start, underflow + _MARGIN)
                chosen &= (low <= y) & (y <= high)
            if chosen.any():
                values[chosen] = self._checked(tau, y[chosen], float(start), underflow)
        return values

    def _checked(self, tau: float, y: Floats, start: float, underflow: float) -> Floats:
        """Solve on finer and finer meshes, until two agree."""
        free_depth = float(np.abs(y - start).max()) ** 2 / (4 * tau)
        depth = _MARGIN + min(free_depth, underflow + _MARGIN)
        if depth < MAX_SOLVER_DEPTH:
            span = self.line.reach(tau, min(y.min(), start), max(y.max(), start), _MARGIN)
            log_stationary, previous = self.line.log_stationary(y), np.full_like(y, np.nan)
            for fineness in _FINENESS:
                current = self.from_start(tau, start, span, depth, fineness)(y)
                log_f = current + log_stationary
                agreed = np.abs(current - previous) <= _TOLERANCE * np.clip(np.abs(log_f), 1, _MAX_SLACK)
                gone = log_f < -underflow
                if (agreed | gone).all():
                    return np.where(gone, -np.inf, current)
                previous = current
        raise AccuracyError(
            f"the solver cannot resolve the density so far into its tail (its limit is near exp(-{MAX_SOLVER_DEPTH})); "
            "try points nearer to y0, a longer time, or density='product'"
        )
