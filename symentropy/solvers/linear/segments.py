"""One segment of a linear protocol, A = b(τ) − θ(τ)y, resolved for the collocation that solves the Riccati equation.

The coefficients are approximated by Legendre series on panels of time, to 1e-13. The series give the sizes that
choose the steps, and show whether the stiffness only rises.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, Numbers, NumberType
from symentropy.numerics.stacked.resolution import (
    PANEL_NODES,
    UNDERFLOW,
    PanelSeries,
    Unresolved,
    resolved,
)
from symentropy.numerics.stacked.stacks import row_norm
from symentropy.problem.protocol import AT_A_CUT, ForceTerms, LinearField, refusal
from symentropy.solvers.linear.gaussian_kernels import form_from

#: Across a kink, a change below this part of the force's terms is the rounding of its time.
_NO_JUMP = 1e-110
#: A value that is so many times smaller with eleven more bits is nothing but rounding.
_ONLY_ROUNDING = 64
#: A panel's series is looked at in these places. Between them a dip is magnified up to so many times.
_PLACES, _ZOOMS = -np.cos(np.linspace(0, math.pi, 65)), 5
_AT_SOME_PLACES = legendre.legvander(_PLACES[::4], PANEL_NODES.size - 1)
#: Below this part of its greatest value, such a series shows only its own error.
#: So it does where its integral is that many times further below the one over all panels.
_SERIES_ERROR, _FAR_BELOW = 1e-11, 100


class PanelSizes(NamedTuple):
    """For each panel: its length, and the greatest norms of θ, of its skew part and of its rate of change."""

    lengths: Floats
    theta: Floats
    field: Floats
    form: Floats


@dataclass(frozen=True)
class LinearSegment:
    """The coefficients of a linear force, on a stretch of time that holds its end, but not its start."""

    force: LinearField
    start: Fraction
    end: Fraction
    #: Only to tell the caller's time in a refusal.
    kappa: Exact

    def time_text(self, tau: float) -> str:
        """A time as the caller counts it."""
        return f"t = {tau / float(self.kappa):.8g}"

    def terms_at(self, tau: Fraction, place: Numbers) -> ForceTerms:
        """The force's terms at one end, in MPFR. The rates may be infinite there."""
        with AT_A_CUT.scope():
            terms = self.force.terms(AT_A_CUT.convert(tau), AT_A_CUT.convert(place), AT_A_CUT)
        if not all(np.isfinite(np.asarray(x, float)).all() for x in (terms.theta, terms.pull, terms.potential)):
            raise ParameterError(f"the protocol blows up, or has no value, at {self.time_text(float(tau))}")
        return terms

    @cached_property
    def resolution(self) -> PanelSeries:
        """The series of the coefficients."""
        try:
            return resolved(self._sample, self.start, self.end)
        except Unresolved as failure:
            raise refusal(failure, self.kappa) from None

    def _sample(self, tau: Numbers) -> tuple[Numbers, Numbers]:
        """A term that is only rounding on a panel, as ∂U/∂τ is at the middle of a trap's circle, counts as zero."""
        values, rounded = self._values(tau, EXTENDED), tau.astype(float)
        with DOUBLE.scope():
            narrow = np.abs(self._values(rounded, DOUBLE)).max(axis=1, keepdims=True)
        wide = np.maximum(np.abs(values), np.abs(self._values(EXTENDED.convert(rounded), EXTENDED)))
        is_rounding = np.isfinite(narrow) & (wide.max(axis=1, keepdims=True) * _ONLY_ROUNDING < narrow)
        return np.where(is_rounding, 0, values), self.force.sharp_arguments(tau, EXTENDED)

    def _values(self, tau: Numbers, numbers: NumberType) -> Numbers:
        """Every entry of the force's terms at the origin, along a last axis."""
        terms = self.force.terms(tau, numbers.convert(np.zeros(self.force.dimension)), numbers)
        parts = terms.theta, terms.theta_rate, terms.pull, terms.pull_rate, terms.potential, terms.power
        return np.concatenate([np.asarray(part).reshape(*tau.shape, -1) for part in parts], axis=-1)

    def _matrices(self, which: int) -> Floats:
        """θ, or with `which` = 1 its rate, by panel and by place."""
        size = self.force.dimension
        series = self.resolution.series[:, :, which * size**2 : (which + 1) * size**2]
        return np.asarray(_AT_SOME_PLACES @ series).reshape(len(series), -1, size, size)

    @cached_property
    def sizes(self) -> PanelSizes:
        """The norms that bound how fast a solution changes on each panel."""
        theta, rate = (self._matrices(which) for which in (0, 1))
        turned = theta.swapaxes(-1, -2)
        norms = np.maximum(row_norm(theta), row_norm(turned)), row_norm(theta - turned) / 2, row_norm(rate)
        lengths = np.diff(self.resolution.edges) * float(self.end - self.start)
        return PanelSizes(lengths, *(norm.max(axis=1) for norm in norms))

    @property
    def relaxations(self) -> float:
        """The length of the segment, in its shortest relaxation times."""
        return float(self.sizes.lengths @ self.sizes.theta)

    def only_stiffens(self, sign: int) -> bool:
        """Whether θ never falls in any direction; or, for sign = −1, never rises."""
        size = self.force.dimension
        series = sign * self.resolution.series[:, :, size**2 : 2 * size**2]
        widths, sizes = np.diff(self.resolution.edges), np.abs(series).sum(axis=1).max(axis=1)
        errors = _SERIES_ERROR * (sizes + widths @ sizes / widths / _FAR_BELOW) + UNDERFLOW / _SERIES_ERROR
        panels = series.reshape(len(series), -1, size, size)
        return all(_least_eigenvalue(panel, -error) >= -error for panel, error in zip(panels, errors))


def _least_eigenvalue(series: Floats, enough: float) -> float:
    """The least eigenvalue of a panel's series of matrices, by closing in on each dip; or any below `enough`."""
    places, least = _PLACES[None, :], math.inf
    for _ in range(_ZOOMS):
        matrices = np.tensordot(legendre.legvander(places, len(series) - 1), series, 1)
        values = np.linalg.eigvalsh(matrices)[..., 0]
        if (least := min(least, values.min())) < enough:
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


def potential_about(segment: LinearSegment, tau: Fraction, place: Numbers) -> Matrix:
    """U as a form in the distance from a place. Without a potential, it is that of the force's conservative part."""
    terms = segment.terms_at(tau, place)
    with AT_A_CUT.scope():
        return form_from((terms.theta + terms.theta.T) / 2, -terms.pull[:, 0], terms.potential)


def jump_between(before: LinearSegment, after: LinearSegment, place: Numbers) -> Matrix:
    """The jump of U between two segments, as a form in the distance from a place."""
    old, new = (potential_about(segment, after.start, place) for segment in (before, after))
    with AT_A_CUT.scope():
        jump = new - old
        jump[np.abs(jump) <= _NO_JUMP * max(np.abs(old).max(), np.abs(new).max())] *= 0
    return jump


def has_jump(before: LinearSegment, after: LinearSegment) -> bool:
    """Whether U jumps between two segments."""
    return before.force is not after.force and bool(jump_between(before, after, np.zeros(after.force.dimension)).any())
