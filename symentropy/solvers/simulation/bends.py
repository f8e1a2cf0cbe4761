"""How far a protocol that changes between two samples bends a path away from the Brownian bridge between them.

Let the samples be x₀ at t₀ and x₁ at t₁. Before the time t let the drift add up to a₋ and the variance to v₋, and after
it to a₊ and v₊. With the share s = v₋/(v₋ + v₊), the position at t is normal, with

    the mean x₀ + a₋ + s (x₁ − x₀ − a₋ − a₊),    and the variance s (1 − s) (v₋ + v₊).

A plain bridge has no drift, and takes s = (t − t₀)/(t₁ − t₀). The difference is of first order in the step if the
protocol jumps. The coefficients are taken at a fixed place; but with a mass the drift of a position is its velocity,
which is taken to change evenly between the samples.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from symentropy.inputs import Floats
from symentropy.numerics.stacked.number_types import DOUBLE
from symentropy.problem.equation import Equation
from symentropy.problem.linear_system import LinearDynamics
from symentropy.problem.protocol import ForceField

#: Tolerance: a mean coefficient is taken at these parts of its interval, which is enough for the size of a bias.
_MIDPOINTS = (np.arange(8) + 0.5) / 8
#: Tolerance: the protocol is asked for this part of its period, lest rounding pass the end of a log.
_ALL_BUT_ROUNDING = 1 - Fraction(1, 10**12)

#: The drift and the diffusivity of each coordinate, in the time τ, at some times and places with a row for each.
_Coefficients = Callable[[Floats, Floats], tuple[Floats, Floats]]


def bends(equation: Equation, period: float, times: Floats, states: Floats) -> Floats:
    """The bend at each time t, under a protocol with this period. The first axis of both arrays is t₀, t and t₁.

    The state at t has been drawn from the plain bridge, and its noise is scaled to the true variance.
    """
    (first, drawn, last), durations = states, np.diff(times, axis=0)[..., None]
    moments = times[:2, :, None] + durations * _MIDPOINTS
    held = np.broadcast_to(drawn[:, None], (*moments.shape, equation.dimension))
    drifts, variances = _coefficients(equation, moments % period, held, period).mean(axis=3) * durations
    even, count = durations[0] / durations.sum(axis=0), equation.dimension // 2
    if equation.has_mass:
        velocities = np.stack([first, first + even * (last - first), last])[..., count:]
        drifts[..., :count] = (velocities[:-1] + velocities[1:]) / 2 * durations
    total = variances.sum(axis=0)
    share = np.divide(variances[0], total, out=even + 0 * total, where=total > 0)
    mean = first + drifts[0] + share * (last - first - drifts.sum(axis=0))
    noise = drawn - first - even * (last - first)
    return np.asarray(mean + noise * np.sqrt(share * (1 - share) / (even * (1 - even))) - drawn)


def _coefficients(equation: Equation, times: Floats, places: Floats, period: float) -> Floats:
    """The drift and the diffusivity along a first axis, in the time t, at times within the first period."""
    kappa, values = float(equation.mobility), np.zeros((2, *places.shape))
    ends, pieces = zip(*_pieces(equation, Fraction(period) * _ALL_BUT_ROUNDING))
    which = np.searchsorted(ends[:-1], kappa * times)
    for k in np.unique(which):
        chosen = which == k
        values[0, chosen], values[1, chosen] = pieces[k](np.minimum(kappa * times[chosen], ends[-1]), places[chosen])
    return kappa * values


def _pieces(equation: Equation, t: Fraction) -> Iterator[tuple[float, _Coefficients]]:
    """The time τ at which each smooth piece of the protocol ends, and its coefficients."""
    if equation.is_linear:
        for piece in equation.system.pieces(equation.tau(t)):
            yield float(piece.end), partial(_of_a_linear_system, piece.dynamics)
    else:
        for segment in equation.segments(t):
            yield float(segment.end), partial(_on_a_line, equation, segment.field)


def _of_a_linear_system(dynamics: LinearDynamics, taus: Floats, places: Floats) -> tuple[Floats, Floats]:
    with DOUBLE.scope():
        terms = dynamics.terms(taus, places, DOUBLE)
    return np.asarray(terms.pull)[..., 0], np.diagonal(terms.diffusion, axis1=-2, axis2=-1)


def _on_a_line(equation: Equation, field: ForceField, taus: Floats, places: Floats) -> tuple[Floats, Floats]:
    slope = np.exp(-equation.mapped.coordinate_map.log_stretch(places))  # dx/dy, where y has unit noise
    diffusivity = field.diffusivity(taus[:, None])
    return diffusivity * field.force(taus[:, None], equation.to_y(places)) * slope, diffusivity * slope**2
