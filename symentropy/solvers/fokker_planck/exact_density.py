"""The transition density of a time-independent force A(y) in one dimension, which solves ∂f/∂τ = ∂(∂f − Af).

The boundary condition is zero flux, or periodic on a ring. Most results are ln g, where g = f/f∞. The density is
"exact" as opposed to the paper's product approximation: it comes from a closed form, or from Galerkin spectral elements
of order 17. Time then advances by Padé steps of order 15, or for a whole transition matrix by scaling and squaring.
Values at given points are solved for on up to three meshes, until two agree.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import NO_REFERENCE, Potential1D
from symentropy.generated.mpmath_kernels import closed_forms as precise_forms
from symentropy.generated.numpy_kernels import closed_forms
from symentropy.generated.numpy_kernels.worked_systems import log_normal_density
from symentropy.inputs import Exact, Floats, Mask, Span
from symentropy.numerics.densities import Density, point_mass
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.refinement import refine
from symentropy.progress import forecast, report
from symentropy.solvers.fokker_planck.densities import SPARE_DEPTH, LogG, PreciseDensity, TransitionDensity, Transitions
from symentropy.solvers.fokker_planck.log_ratio import LATE, LogRatio
from symentropy.solvers.fokker_planck.spectral_elements.mesh import AdvectionRegions, adapted_mesh

#: Limits: deeper tails would leave the range of doubles; and each initial point costs a solution.
MAX_SOLVER_DEPTH, MAX_STARTS = 900, 2000
#: A guess that affects only the forecast: the seconds that one initial point takes.
_SECONDS_PER_START = 0.03
#: Limit: a mesh cannot follow a density across more kT than this, up and down.
_MOST_KT = 20_000
#: Speed only: past so many kT, a formula is summed over the start instead, if that takes no more than so many panels.
#: So many terms are in memory at once.
_MANY_KT, _MOST_PANELS, _AT_ONCE = 2000, 1000, 200_000
#: Tolerance: a Gauss rule follows a formula over so many of its standard deviations, far into its tails.
_SPREADS_PER_PANEL = 3
#: Tolerance: so many even points show the rise of a potential over a span.
_PROBES = 200
#: Tolerance: the e-foldings of an element for a window's transitions. Integrating over them hides this length's error.
_WINDOW_LENGTH = 12
#: Tolerance: those transitions are solved for between walls that they reach with a chance below exp(−_WALL_DEPTH).
_WALL_DEPTH = 4
#: Tolerance: two meshes must agree on ln f to this, times |ln f| kept between 1 and _MAX_SLACK.
_TOLERANCE, _MAX_SLACK = 1e-8, 100
#: Limit: the meshes that are tried in turn. Each has about 40% more nodes than the last.
_FINENESS = (1.3, 1.8, 2.5)
#: Tolerance: what lies exp(−_MARGIN) below a value is lost in its rounding.
_MARGIN = 40
#: Below exp(−_UNDERFLOW) a density is zero in float64.
_UNDERFLOW = 750
#: Limit: a closed form gives ln g to a rounding of one, which is too coarse after so many relaxation times.
_TOO_LATE_FOR_A_FORMULA = 3


class ExactDensity(TransitionDensity):
    """The transition density by spectral elements. They are imported only when needed, since they bring in SciPy."""

    def precisely(self) -> PreciseDensity:
        raise AccuracyError(
            f"{NO_REFERENCE}: its exact density has no closed form, and comes from a float64 solver; "
            "density='product' has a formula"
        )

    def profiles(
        self, initial: Density, times: Span, spans: tuple[Span, Span], depth: float, fineness: float
    ) -> tuple[LogRatio, LogRatio]:
        """ln g at both ends of a window. If it is late, one evolution gives both, so that their roundings cancel."""
        from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

        tau, window = times
        if tau > LATE * self.potential.width**2 and window < math.inf:
            whole = self.potential.within_a_turn((min(spans[0][0], spans[1][0]), max(spans[0][1], spans[1][1])))
            evolution = Evolution(self.potential, initial, tau, (whole, spans[0]), depth, fineness)
            return evolution.after(tau), evolution.after(window)
        first, second = (self.at(initial, *each, depth, fineness) for each in zip((tau, tau + window), spans))
        return first, second

    def at(self, initial: Density, tau: float, span: Span, depth: float, fineness: float) -> LogRatio:
        """ln g at one time, on a span."""
        from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

        if tau == math.inf:
            return LogRatio(np.zeros_like)
        if tau == 0:
            return LogRatio(partial(self._at_first, initial), is_noisy=True)
        return Evolution(self.potential, initial, tau, (span, span), depth, fineness).after(tau)

    def can_follow(self, initial: Density, tau: float, depth: float) -> bool:
        """Whether the start's tails have come far enough down the potential by this time for the solver to follow."""
        return self._kt_across(self.span(initial, tau, depth)) < _MOST_KT

    @np.errstate(all="ignore")
    def _kt_across(self, span: Span) -> float:
        return float(np.abs(np.diff(self.potential.log_shape(np.linspace(*span, _PROBES)[1:-1]))).sum())

    def _at_first(self, initial: Density, y: Floats) -> Floats:
        return initial.log_density_on(self.potential.period, y) - self.potential.log_stationary(y)

    def transitions(self, tau: float, spans: tuple[Span, Span], depth: float, fineness: float) -> Transitions:
        from symentropy.solvers.fokker_planck.spectral_elements.transition_matrix import TransitionMatrix

        if tau == math.inf:
            return super().transitions(tau, spans, depth, fineness)
        walls = self.potential.within_a_turn(self.potential.reach(tau, np.min(spans), np.max(spans), _WALL_DEPTH))
        advection, depth = AdvectionRegions.above(self.potential, spans[1], tau), depth + SPARE_DEPTH
        mesh = adapted_mesh(advection, walls, tau, depth, _WINDOW_LENGTH / fineness)
        return TransitionMatrix(advection, mesh, tau, depth)

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, math.inf)

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self._by_starts(tau, y, y0, _UNDERFLOW)

    def log_g_from(self, initial: Density, tau: float, y: Floats) -> Floats:
        if initial.is_a_point:
            return super().log_g_from(initial, tau, y)
        if tau in (0, math.inf):
            return self.at(initial, tau, self.potential.bounds, 0, 0)(y)
        values, known = np.full(np.shape(y), np.nan), np.isfinite(y)
        if known.any():
            values[known] = self._checked(tau, np.asarray(y)[known], initial, math.inf)
        return values

    def _by_starts(self, tau: float, y: Floats, y0: Floats, underflow: float) -> Floats:
        """ln g, from one solution for each distinct initial point. Where ln f is below −underflow it may be −inf."""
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
        forecast(f"{starts.size} starting points", starts.size * _SECONDS_PER_START)
        for done, start in enumerate(starts):
            report("starting points", done, starts.size)
            chosen = known & (y0 == start)
            if underflow < math.inf and self.potential.period == math.inf:
                low, high = self.potential.reach(tau, start, start, underflow + _MARGIN)
                chosen &= (low <= y) & (y <= high)
            if chosen.any():
                values[chosen] = self._checked(tau, y[chosen], point_mass(float(start)), underflow)
        return values

    def _easier_way(self, y: Floats, y0: Floats, known: Mask, underflow: float) -> tuple[Floats, Floats, float]:
        """g is symmetric. So solve from the side with fewer distinct points, but never up to where f underflows."""
        if np.unique(y[known]).size < np.unique(y0[known]).size:
            y, y0, underflow = y0, y, math.inf
        if underflow < math.inf:
            return y, y0, underflow
        there, here = self.potential.log_shape(np.where(known, [y0, y], 0))
        is_uphill = there - here > _UNDERFLOW
        return np.where(is_uphill, y0, y), np.where(is_uphill, y, y0), underflow

    def _checked(self, tau: float, y: Floats, initial: Density, underflow: float) -> Floats:
        """ln g at some points, from the first two meshes that agree on it. It is −inf where ln f < −underflow."""
        potential, (low, high) = self.potential, initial.span(1)
        period, log_stationary = potential.period, potential.log_stationary(y)
        nearest = y if period == math.inf else y - period * np.round((y - (low + high) / 2) / period)
        free_depths = np.maximum(np.maximum(low - nearest, nearest - high), 0) ** 2 / (4 * tau)
        depth, worst = _MARGIN + min(free_depths.max(), underflow + _MARGIN), y[free_depths.argmax()]

        def difference(coarser: Floats, finer: Floats) -> float:
            nonlocal worst
            log_f = np.where(np.isinf(log_stationary), 0, finer + log_stationary)
            errors = np.where(log_f < -underflow, 0, np.abs(finer - coarser) / np.clip(np.abs(log_f), 1, _MAX_SLACK))
            worst = y[np.argmin(errors <= _TOLERANCE)]
            return float(errors.max())

        if depth < MAX_SOLVER_DEPTH:
            low, high = initial.span(depth)
            span = potential.reach(tau, min(nearest.min(), low), max(nearest.max(), high), _MARGIN)
            runs = (self.at(initial, tau, potential.within_a_turn(span), depth, each)(y) for each in _FINENESS)
            log_g, _, has_converged = refine(runs, difference, _TOLERANCE)
            if has_converged:
                return np.where(np.isfinite(log_stationary) & (log_g + log_stationary < -underflow), -np.inf, log_g)
        raise AccuracyError(
            f"the solver cannot resolve the density at y = {worst:.6g}, so far into its tail (its limit is near "
            f"exp(-{MAX_SOLVER_DEPTH})); try points nearer to the start, or a longer time"
        )


class ClosedForm(ExactDensity):
    """A density with a formula. Spectral elements still serve a late window, and a spread initial distribution.

    If that lies too far up or down the potential for a mesh, the formula is integrated over it by Gauss's rule.
    """

    def __init__(self, potential: Potential1D, formula: LogG, precise_formula: LogG | None) -> None:
        super().__init__(potential)
        self.formula, self.precise_formula = formula, precise_formula

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return 0 * (y + y0) if tau == math.inf else np.asarray(self.formula(tau, y, y0))

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        return self.log_g(tau, y, y0)

    def profiles(
        self, initial: Density, times: Span, spans: tuple[Span, Span], depth: float, fineness: float
    ) -> tuple[LogRatio, LogRatio]:
        has_formula = initial.is_a_point and 0 < times[0] * self.potential.theta < _TOO_LATE_FOR_A_FORMULA
        if has_formula:
            return TransitionDensity.profiles(self, initial, times, spans, depth, fineness)
        if not self._is_summed(initial, sum(times), spans[1], depth):
            return super().profiles(initial, times, spans, depth, fineness)
        first, second = (self.at(initial, *each, depth, fineness) for each in zip((times[0], sum(times)), spans))
        return first, second

    def at(self, initial: Density, tau: float, span: Span, depth: float, fineness: float) -> LogRatio:
        if not self._is_summed(initial, tau, span, depth):
            return super().at(initial, tau, span, depth, fineness)
        low, high = initial.span(depth)
        even = np.arange(low, high, _SPREADS_PER_PANEL * self.spread(tau) / fineness)
        return LogRatio(partial(self._sum, tau, *initial.rule([*even, *self.potential.breaks], depth)), is_noisy=True)

    def can_follow(self, initial: Density, tau: float, depth: float) -> bool:
        span = self.span(initial, tau, depth)
        return self._is_summed(initial, tau, span, depth) or super().can_follow(initial, tau, depth)

    def _is_summed(self, initial: Density, tau: float, span: Span, depth: float) -> bool:
        if not 0 < tau < math.inf or np.ptp(initial.span(depth)) > _MOST_PANELS * _SPREADS_PER_PANEL * self.spread(tau):
            return False
        return not self.potential.confines or self._kt_across(span) > _MANY_KT

    def _sum(self, tau: float, starts: Floats, masses: Floats, y: Floats) -> Floats:
        """ln Σ mass × g, over the points of a rule for the start."""
        starts, log_masses, logs = starts[masses > 0], np.log(masses[masses > 0]), []
        for part in np.array_split(np.ravel(y), np.size(y) * starts.size // _AT_ONCE + 1):
            terms = self.log_g(tau, part[:, None], starts) + log_masses
            tops = terms.max(axis=1)
            logs.append(tops + np.log(np.exp(np.maximum(terms - tops[:, None], -2 * _MARGIN)).sum(axis=1)))
        return np.concatenate(logs).reshape(np.shape(y))

    def transitions(self, tau: float, spans: tuple[Span, Span], depth: float, fineness: float) -> Transitions:
        return TransitionDensity.transitions(self, tau, spans, depth, fineness)

    def precisely(self) -> PreciseDensity:
        if self.precise_formula is None:
            return super().precisely()
        return PreciseDensity(self.potential.precise_force(), self.precise_formula)


def linear_density(potential: Potential1D, stiffness: Exact, centre: Exact) -> ClosedForm:
    """The transition density of a harmonic trap."""
    rounded = partial(_centred, partial(closed_forms.linear_log_g, float(stiffness)), float(centre))
    precise = partial(_centred, partial(precise_forms.linear_log_g, stiffness, mp=MPFR), centre)
    return ClosedForm(potential, rounded, precise)


def free_density(potential: Potential1D, pull: Exact) -> ClosedForm:
    """The transition density under a constant force."""
    return ClosedForm(potential, partial(_free_log_g, potential, float(pull)), None)


def _free_log_g(potential: Potential1D, pull: float, tau: float, y: Floats, y0: Floats) -> Floats:
    return np.asarray(log_normal_density(y - y0 - pull * tau, 2 * tau) - potential.log_stationary(y))


def _centred(log_g: LogG, centre: Exact, tau: Number, y: Number, y0: Number) -> Number:
    return log_g(tau, y - centre, y0 - centre)
