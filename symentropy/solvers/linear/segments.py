"""One segment of dz = (b − θz) dτ + √(2D) dW and of a functional, resolved for the collocation of the Riccati equation.

The coefficients are approximated by Legendre series on panels of time, to 1e-13. The series give the sizes that
choose the steps, and show the signs of the temperatures and of the functional's curvature.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels.linear_currents import current_by_parts
from symentropy.inputs import Exact, Floats
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, Numbers, NumberType
from symentropy.numerics.stacked.resolution import PANEL_NODES, UNDERFLOW, PanelSeries, Unresolved, resolved
from symentropy.problem.linear_system import Coefficients, Gains, LinearDynamics, LinearIntegrand, Shape
from symentropy.problem.protocol import AT_A_CUT, refusal
from symentropy.solvers.linear.gaussian_kernels import Sizes, form_from
from symentropy.solvers.linear.settling import stationary_slope

#: Across a kink, a change below this part of the terms is the rounding of its time.
_NO_JUMP = 1e-110
#: A value that is so many times smaller with eleven more bits is nothing but rounding.
_ONLY_ROUNDING = 64
#: A panel's series is looked at in these places. Between them a dip is magnified up to so many times.
_PLACES, _ZOOMS = -np.cos(np.linspace(0, math.pi, 65)), 5
_AT_SOME_PLACES = legendre.legvander(_PLACES[::4], PANEL_NODES.size - 1)
#: Below this part of its greatest value, such a series shows only its own error.
#: So it does where its integral is that many times further below the one over all panels.
SERIES_ERROR, _FAR_BELOW = 1e-11, 100
#: The first matrices of a segment's series, in the order of `Sizes`.
_THETA, _DIFFUSION, _FIELD, _CURVATURE = range(4)


class Running(NamedTuple):
    """Apart from end terms, the functional gains ∫ field x∘dx + ½ x·form x dτ. The form has the constant coordinate."""

    field: Numbers
    form: Numbers


@dataclass(frozen=True)
class LinearSegment:
    """The equation, and any integrand, on a stretch of time that holds its end, but not its start."""

    dynamics: LinearDynamics
    integrand: LinearIntegrand | None
    start: Fraction
    end: Fraction
    #: Only to tell the caller's time in a refusal.
    kappa: Exact

    @property
    def dimension(self) -> int:
        """The number of coordinates of the state."""
        return self.dynamics.dimension

    @property
    def shape(self) -> Shape:
        """What the integrand's formulas show."""
        assert self.integrand is not None
        return self.integrand.shape

    @property
    def is_constant(self) -> bool:
        """Whether neither the equation nor the integrand changes."""
        return self.dynamics.is_constant and not (self.shape.field_changes or self.shape.rate_changes)

    @cached_property
    def bare(self) -> LinearSegment:
        """The equation alone."""
        return self if self.integrand is None else replace(self, integrand=None)

    def time_text(self, tau: float) -> str:
        """A time as the caller counts it."""
        return f"t = {tau / float(self.kappa):.8g}"

    def gains(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Gains:
        """The integrand's terms, with any multiple of ∇ ln f∞."""
        assert self.integrand is not None
        gains, weight = self.integrand.terms(tau, place, numbers), self.shape.stationary_slope
        if not weight:
            return gains
        slope = stationary_slope(
            self.dynamics.terms(tau, place, numbers), self.dynamics.rates(tau, place, numbers), numbers
        )
        return Gains(*(own + weight * added for own, added in zip(gains, (*slope, 0))))

    def running(self, gains: Gains, speed: Numbers) -> Running:
        """The running terms, in the distance from a path that is where the gains were taken, and has this speed."""
        field, slope, stiffness = current_by_parts(gains.gradient, gains.gradient_rate, gains.field_rate, speed)
        form = form_from(stiffness, slope[..., 0], (gains.field.T @ speed)[..., 0, 0]) + gains.rate
        form[..., :-1, :-1] *= self.shape.is_curved  # where the formulas cancel, roundings need not
        return Running(field * self.shape.winds, form)

    def terms_at(self, tau: Fraction, place: Numbers) -> Coefficients:
        """The coefficients at one end, in MPFR."""
        with AT_A_CUT.scope():
            terms = self.dynamics.terms(AT_A_CUT.convert(tau), AT_A_CUT.convert(place), AT_A_CUT)
        self._check_finite(tau, *terms)
        return terms

    def gains_at(self, tau: Fraction, place: Numbers) -> Gains:
        """The integrand's terms at one end, in MPFR. The rates may be infinite there."""
        with AT_A_CUT.scope():
            gains = self.gains(AT_A_CUT.convert(tau), AT_A_CUT.convert(place), AT_A_CUT)
        self._check_finite(tau, gains.gradient, gains.field)
        return gains

    def primitive_at(self, tau: Fraction, place: Numbers) -> Matrix:
        """g·x + ½xᵀGx at one end, as a form in the distance x from a place. Integrating by parts leaves its rise."""
        gains = self.gains_at(tau, place)
        with AT_A_CUT.scope():
            return form_from((gains.gradient + gains.gradient.T) / 2, gains.field[:, 0])

    def potential_at(self, tau: Fraction, place: Numbers) -> Matrix:
        """U at one end, as a form in the distance from a place."""
        assert self.integrand is not None
        with AT_A_CUT.scope():
            form = self.integrand.potential(AT_A_CUT.convert(tau), AT_A_CUT.convert(place), AT_A_CUT)
        self._check_finite(tau, form)
        return form

    def _check_finite(self, tau: Fraction, *parts: Numbers) -> None:
        if not all(np.isfinite(np.asarray(part, float)).all() for part in parts):
            raise ParameterError(f"the protocol blows up, or has no value, at {self.time_text(float(tau))}")

    @cached_property
    def resolution(self) -> PanelSeries:
        """The series of the coefficients."""
        try:
            return resolved(self._sample, self.start, self.end)
        except Unresolved as failure:
            raise refusal(failure, self.kappa) from None

    def _sample(self, tau: Numbers) -> tuple[Numbers, Numbers]:
        """A term that is only rounding on a panel, as ∂U/∂τ is at the middle of a trap's circle, counts as zero."""
        values, rounded = self.entries(tau, EXTENDED), tau.astype(float)
        with DOUBLE.scope():
            narrow = np.abs(self.entries(rounded, DOUBLE)).max(axis=1, keepdims=True)
        wide = np.maximum(np.abs(values), np.abs(self.entries(EXTENDED.convert(rounded), EXTENDED)))
        is_rounding = np.isfinite(narrow) & (wide.max(axis=1, keepdims=True) * _ONLY_ROUNDING < narrow)
        return np.where(is_rounding, 0, values), (self.integrand or self.dynamics).sharp_arguments(tau, EXTENDED)

    def entries(self, tau: Numbers, numbers: NumberType) -> Numbers:
        """Every entry of the terms at the origin, along a last axis."""
        origin = numbers.convert(np.zeros(self.dimension))
        theta, pull, diffusion = self.dynamics.terms(tau, origin, numbers)
        parts = [theta, diffusion, np.zeros_like(theta), np.zeros_like(theta), pull]
        if self.integrand is not None:
            gains = self.gains(tau, origin, numbers)
            field, form = self.running(gains, np.zeros_like(pull))
            parts[_FIELD], parts[_CURVATURE] = field, form[..., :-1, :-1]
            parts += [form[..., -1], gains.gradient, gains.field, self.integrand.potential(tau, origin, numbers)]
        return np.concatenate([np.asarray(part).reshape(*tau.shape, -1) for part in parts], axis=-1)

    def _series(self, which: int) -> Floats:
        """The series of one of the matrices, by panel and by order."""
        size, series = self.dimension, self.resolution.series
        return series[:, :, which * size**2 : (which + 1) * size**2].reshape(len(series), -1, size, size)

    def _matrices(self, which: int) -> Floats:
        """One of the matrices, by panel and by place."""
        return np.asarray(np.einsum("ij,kj...->ki...", _AT_SOME_PLACES, self._series(which)))

    @cached_property
    def edges(self) -> Floats:
        """The edges of the panels, as parts of the segment."""
        return self.resolution.edges

    @cached_property
    def knot_count(self) -> int:
        """How many times, within the panels, steps must end at."""
        return 0

    @cached_property
    def lengths(self) -> Floats:
        """The length of each panel."""
        return np.diff(self.edges) * float(self.end - self.start)

    @cached_property
    def sizes(self) -> Sizes:
        """The sizes that bound how fast a solution changes on each panel."""
        return Sizes(*(np.abs(self._matrices(which)).max(axis=1) for which in range(len(Sizes._fields))))

    @property
    def smoothed_sizes(self) -> Sizes:
        """Other sizes that bound it too, and which may be less if the running form is rough."""
        return self.sizes

    @cached_property
    def relaxations(self) -> float:
        """The length of the segment, in its shortest relaxation times."""
        return float(self.lengths @ self.sizes.fastest_rate(0))

    def is_convex(self, sign: int) -> bool:
        """Whether the running form never curves down in any direction; or, for sign = −1, never up."""
        panels = sign * self._series(_CURVATURE)
        return all(_least(panel, -error)[0] >= -error for panel, error in zip(panels, self._errors(panels)))

    def _errors(self, panels: Floats) -> Floats:
        widths, sizes = np.diff(self.edges), np.abs(panels).sum(axis=1).max(axis=(1, 2))
        return np.asarray(SERIES_ERROR * (sizes + widths @ sizes / widths / _FAR_BELOW) + UNDERFLOW / SERIES_ERROR)

    def _time_at(self, panel: int, place: float) -> float:
        return float(self.start + self.lengths[:panel].sum() + self.lengths[panel] * (place + 1) / 2)

    def first_cold_bath(self, counts_zero: bool) -> tuple[int, str] | None:
        """The number of a bath whose temperature is below zero, or if that counts is zero; and a time when it is."""
        silent = self.dimension - self.dynamics.baths
        for axis in range(silent, self.dimension):
            panels = self._series(_DIFFUSION)[:, :, axis : axis + 1, axis : axis + 1]
            bounds = SERIES_ERROR * np.abs(panels).sum(axis=(1, 2, 3)) if counts_zero else -self._errors(panels)
            for index in np.flatnonzero(2 * panels[:, 0, 0, 0] - np.abs(panels).sum(axis=(1, 2, 3)) <= bounds):
                least, place = _least(panels[index], bounds[index])
                if least <= bounds[index]:
                    return axis - silent + 1, self.time_text(self._time_at(int(index), place))
        return None

    def first_unstable_time(self) -> str | None:
        """A time at which θ has an eigenvalue whose real part is not positive, among some on each panel."""
        least = np.linalg.eigvals(self._matrices(_THETA)).real.min(axis=-1)
        panels, places = np.nonzero(least <= SERIES_ERROR / _FAR_BELOW * self.sizes.fastest_rate(0)[:, None])
        return self.time_text(self._time_at(panels[0], _PLACES[::4][places[0]])) if panels.size else None


def _least(series: Floats, enough: float) -> tuple[float, float]:
    """The least eigenvalue of a panel's series of matrices, or any below `enough`; and its place, by zooming in."""
    places, least = _PLACES[None, :], (math.inf, 0.0)
    for _ in range(_ZOOMS):
        matrices = np.tensordot(legendre.legvander(places, len(series) - 1), series, 1)
        values = np.linalg.eigvalsh(matrices)[..., 0]
        if (least := min(least, (values.min(), places.flat[values.argmin()])))[0] < enough:
            break
        padded = np.pad(values, [(0, 0), (1, 1)], constant_values=np.inf)
        before, after = padded[:, :-2], padded[:, 2:]
        rise = np.abs(np.diff(values)).max(axis=1, keepdims=True)
        rows, dips = np.nonzero((values < before) & (values <= after) & (values - rise < enough))
        if not rows.size:
            break
        low, high = (places[rows, (dips + way).clip(0, len(_PLACES) - 1)] for way in (-1, 1))
        places = np.linspace(low, high, len(_PLACES), axis=1)
    return least


def change(old: Matrix, new: Matrix) -> Matrix:
    """The difference of two matrices in MPFR, with zero for what is only the rounding of the time of a cut."""
    with AT_A_CUT.scope():
        jump = new - old
        jump[np.abs(jump) <= _NO_JUMP * max(np.abs(old).max(), np.abs(new).max())] *= 0
    return jump


def jump_between(before: LinearSegment, after: LinearSegment, place: Numbers) -> Matrix:
    """The jump of U between two segments, as a form in the distance from a place."""
    return change(*(segment.potential_at(after.start, place) for segment in (before, after)))


def has_jump(before: LinearSegment, after: LinearSegment) -> bool:
    """Whether a coefficient jumps between two segments, or U does."""
    origin = np.zeros(after.dimension)
    if before.integrand is not after.integrand and jump_between(before, after, origin).any():
        return True
    old, new = (segment.terms_at(after.start, origin) for segment in (before, after))
    return any(change(*pair).any() for pair in zip(old, new))
