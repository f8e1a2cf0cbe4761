"""The exact transition density for any force in one dimension: from the solver, or from a closed form."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import NO_REFERENCE, Potential1D
from symentropy.generated.mpmath_kernels import closed_forms as precise_forms
from symentropy.generated.numpy_kernels import closed_forms
from symentropy.inputs import Exact, Floats, Mask, Span
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.solvers.fokker_planck.densities import SPARE_DEPTH, LogG, PreciseDensity, TransitionDensity, Transitions
from symentropy.solvers.fokker_planck.log_ratio import LATE, LogRatio
from symentropy.solvers.fokker_planck.origins import Origin, PointOrigin
from symentropy.solvers.fokker_planck.spectral_elements.advection import AdvectionRegions
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Resolution

#: Deeper tails would leave the range of doubles. Each start costs a solution of its own, of about 0.1 s.
MAX_SOLVER_DEPTH, MAX_STARTS = 900, 2000
#: The most nodes for the transitions over a window, and the e-foldings that each element may span. They are only
#: integrated over, which hides the error of longer elements.
MAX_WINDOW_NODES, _WINDOW_LENGTH = 60_000, 12
#: Those transitions are solved for on an interval whose walls they reach with a chance below exp(−_WALL_DEPTH).
_WALL_DEPTH = 4
#: Two meshes must agree on ln f to this, times |ln f| kept between 1 and _MAX_SLACK.
_TOLERANCE, _MAX_SLACK = 1e-8, 100
#: The meshes that are tried in turn. Each has about 40% more nodes than the last.
_FINENESS = (1.3, 1.8, 2.5)
#: What lies exp(−_MARGIN) below a value is lost in its rounding.
_MARGIN = 40
#: Below exp(−_UNDERFLOW) a density is zero in float64.
_UNDERFLOW = 750
#: A closed form gives ln g to a rounding of one, which is too coarse after so many relaxation times.
_TOO_LATE_FOR_A_FORMULA = 3


class ExactDensity(TransitionDensity):
    """The solver is imported only when it is needed, since it brings in SciPy."""

    def precisely(self) -> PreciseDensity:
        raise AccuracyError(
            f"{NO_REFERENCE}: its exact density has no closed form, and comes from a float64 solver; "
            "density='product' has a formula"
        )

    def profiles(
        self, initial: Origin, times: Span, spans: tuple[Span, Span], depth: float, fineness: float
    ) -> tuple[LogRatio, LogRatio]:
        """In a late window the second is evolved from the first, so that their rounding errors cancel."""
        from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

        tau, window = times
        if tau > LATE * self.potential.width**2 and window < math.inf:
            whole = self.potential.within_a_turn((min(spans[0][0], spans[1][0]), max(spans[0][1], spans[1][1])))
            evolution = Evolution(self.potential, initial, tau, (whole, spans[0]), depth, fineness)
            return evolution.after(tau), evolution.after(window)
        first, second = (self._at(initial, *each, depth, fineness) for each in zip((tau, tau + window), spans))
        return first, second

    def _at(self, initial: Origin, tau: float, span: Span, depth: float, fineness: float) -> LogRatio:
        from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

        if tau == math.inf:
            return LogRatio(np.zeros_like)
        if tau == 0:
            return LogRatio(partial(self._at_first, initial), is_noisy=True)
        return Evolution(self.potential, initial, tau, (span, span), depth, fineness).after(tau)

    def _at_first(self, initial: Origin, y: Floats) -> Floats:
        return initial.log_density_on(self.potential.period, y) - self.potential.log_stationary(y)

    def transitions(self, tau: float, spans: tuple[Span, Span], depth: float, fineness: float) -> Transitions:
        from symentropy.solvers.fokker_planck.spectral_elements.transition_matrix import TransitionMatrix

        if tau == math.inf:
            return super().transitions(tau, spans, depth, fineness)
        walls = self.potential.within_a_turn(self.potential.reach(tau, np.min(spans), np.max(spans), _WALL_DEPTH))
        advection, depth = AdvectionRegions.above(self.potential, spans[1], tau), depth + SPARE_DEPTH
        mesh = Resolution(self.potential, tau, depth, _WINDOW_LENGTH / fineness, advection=advection).mesh(
            walls, MAX_WINDOW_NODES
        )
        return TransitionMatrix(advection, mesh, tau, depth)

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, math.inf)

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, _UNDERFLOW)

    def log_g_from(self, initial: Origin, tau: float, y: Floats) -> Floats:
        if initial.is_a_point:
            return super().log_g_from(initial, tau, y)
        if tau in (0, math.inf):
            return self._at(initial, tau, self.potential.bounds, 0, 0)(y)
        values, known = np.full(np.shape(y), np.nan), np.isfinite(y)
        if known.any():
            values[known] = self._checked(tau, np.asarray(y)[known], initial, math.inf)
        return values

    def _by_starts(self, tau: float, y: Floats, y0: Floats, underflow: float) -> Floats:
        """One solution for each distinct start. Where ln f is below −underflow the value may be −inf."""
        y, y0 = np.broadcast_arrays(y, y0)
        if tau == math.inf:
            return 0 * (y + y0)
        values, known = np.full(y.shape, np.nan), np.isfinite(y) & np.isfinite(y0)
        if not self.potential.tilt:
            y, y0, underflow = self._easier_way(y, y0, known, underflow)
        starts = np.unique(y0[known])
        if starts.size > MAX_STARTS:
            raise AccuracyError(f"the solver is past its limit of {MAX_STARTS} distinct starting points in one call")
        values[known] = -np.inf
        for start in starts:
            chosen = known & (y0 == start)
            if underflow < math.inf and self.potential.period == math.inf:
                low, high = self.potential.reach(tau, start, start, underflow + _MARGIN)
                chosen &= (low <= y) & (y <= high)
            if chosen.any():
                values[chosen] = self._checked(tau, y[chosen], PointOrigin(float(start)), underflow)
        return values

    def _easier_way(self, y: Floats, y0: Floats, known: Mask, underflow: float) -> tuple[Floats, Floats, float]:
        """g is symmetric. So solve from the side with fewer distinct points, but never up to where f underflows."""
        if np.unique(y[known]).size < np.unique(y0[known]).size:
            y, y0, underflow = y0, y, math.inf
        if underflow < math.inf:
            return y, y0, underflow
        is_uphill = (
            self.potential.log_shape(np.where(known, y0, 0)) - self.potential.log_shape(np.where(known, y, 0))
            > _UNDERFLOW
        )
        return np.where(is_uphill, y0, y), np.where(is_uphill, y, y0), underflow

    def _checked(self, tau: float, y: Floats, initial: Origin, underflow: float) -> Floats:
        """Solve on finer and finer meshes, until two agree."""
        low, high = initial.span(1)
        nearest = self._nearest(y, (low + high) / 2)
        free_depths = np.maximum(np.maximum(low - nearest, nearest - high), 0) ** 2 / (4 * tau)
        depth, worst = _MARGIN + min(free_depths.max(), underflow + _MARGIN), y[free_depths.argmax()]
        if depth < MAX_SOLVER_DEPTH:
            low, high = initial.span(depth)
            span = self.potential.reach(tau, min(nearest.min(), low), max(nearest.max(), high), _MARGIN)
            log_stationary, previous = self.potential.log_stationary(y), np.full_like(y, np.nan)
            for fineness in _FINENESS:
                current = self._at(initial, tau, self.potential.within_a_turn(span), depth, fineness)(y)
                log_f = np.where(np.isinf(log_stationary), 0, current + log_stationary)
                agreed = np.abs(current - previous) <= _TOLERANCE * np.clip(np.abs(log_f), 1, _MAX_SLACK)
                gone = log_f < -underflow
                if (agreed | gone).all():
                    return np.where(gone, -np.inf, current)
                previous, worst = current, y[~(agreed | gone)][0]
        raise AccuracyError(
            f"the solver cannot resolve the density at y = {worst:.6g}, so far into its tail (its limit is near "
            f"exp(-{MAX_SOLVER_DEPTH})); try points nearer to the start, or a longer time"
        )

    def _nearest(self, y: Floats, centre: float) -> Floats:
        """On a ring, the same points in the turn around a centre."""
        period = self.potential.period
        return y if period == math.inf else np.asarray(y - period * np.round((y - centre) / period))


class ClosedForm(ExactDensity):
    """It has a formula for finite times. The solver still serves a start that is not a point, and a late window."""

    def __init__(self, potential: Potential1D, formula: LogG, precise_formula: LogG) -> None:
        super().__init__(potential)
        self.formula, self.precise_formula = formula, precise_formula

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return 0 * (y + y0) if tau == math.inf else np.asarray(self.formula(tau, y, y0))

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self.log_g(tau, y, y0)

    def profiles(
        self, initial: Origin, times: Span, spans: tuple[Span, Span], depth: float, fineness: float
    ) -> tuple[LogRatio, LogRatio]:
        has_formula = initial.is_a_point and 0 < times[0] * self.potential.theta < _TOO_LATE_FOR_A_FORMULA
        return (TransitionDensity if has_formula else ExactDensity).profiles(
            self, initial, times, spans, depth, fineness
        )

    def transitions(self, tau: float, spans: tuple[Span, Span], depth: float, fineness: float) -> Transitions:
        return TransitionDensity.transitions(self, tau, spans, depth, fineness)

    def precisely(self) -> PreciseDensity:
        return PreciseDensity(self.potential.precise_force(), self.precise_formula)


def linear_density(potential: Potential1D, stiffness: Exact, centre: Exact) -> ClosedForm:
    """That of a harmonic trap."""
    rounded = partial(_of_a_trap, closed_forms.linear_log_g, float(stiffness), float(centre))
    return ClosedForm(
        potential, rounded, partial(_of_a_trap, partial(precise_forms.linear_log_g, mp=MPFR), stiffness, centre)
    )


def _of_a_trap(
    kernel: Callable[..., Number], stiffness: Exact, centre: Exact, tau: Number, y: Number, y0: Number
) -> Number:
    return kernel(stiffness, tau, y - centre, y0 - centre)
