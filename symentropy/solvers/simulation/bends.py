"""How far a protocol that changes between two samples bends a path away from the Brownian bridge between them.

If the mean drift is A₋ from the first sample at t₀ until the time t, and A₊ from then until the second at t₁, then the
mean position at t is off the straight line by

    (A₋ − A₊) (t − t₀) (t₁ − t) / (t₁ − t₀).

This is of first order in the step if the protocol jumps. The drift is taken at a fixed place; but with a mass the
drift of a position is its velocity, which is taken to change evenly between the samples.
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

#: Tolerance: a mean drift is taken at these parts of its interval, which is enough for the size of a bias.
_MIDPOINTS = (np.arange(8) + 0.5) / 8
#: Tolerance: the protocol is asked for this part of its period, lest rounding pass the end of a log.
_ALL_BUT_ROUNDING = 1 - Fraction(1, 10**12)

#: The drift dX/dτ at some times τ and places, with a row for each.
_Drift = Callable[[Floats, Floats], Floats]


def bends(equation: Equation, period: float, times: Floats, states: Floats) -> Floats:
    """The bend at each time t, under a protocol with this period. The first axis of both arrays is t₀, t and t₁."""
    start, wanted, end = times
    moments = times[:2, :, None] + np.diff(times, axis=0)[..., None] * _MIDPOINTS
    held = np.broadcast_to(states[1, :, None], (*moments.shape, equation.dimension))
    before, after = _drifts(equation, period, moments % period, held).mean(axis=2)
    differences, count = before - after, equation.dimension // 2
    if equation.has_mass:
        differences[:, :count] = (states[0] - states[2])[:, count:] / 2
    return np.asarray(differences * ((wanted - start) * (end - wanted) / (end - start))[:, None])


def _drifts(equation: Equation, period: float, times: Floats, places: Floats) -> Floats:
    """The drift dX/dt at times within the first period."""
    kappa, drifts = float(equation.mobility), np.zeros(places.shape)
    ends, pieces = zip(*_pieces(equation, Fraction(period) * _ALL_BUT_ROUNDING))
    which = np.searchsorted(ends[:-1], kappa * times)
    for k in np.unique(which):
        chosen = which == k
        drifts[chosen] = pieces[k](np.minimum(kappa * times[chosen], ends[-1]), places[chosen])
    return kappa * drifts


def _pieces(equation: Equation, t: Fraction) -> Iterator[tuple[float, _Drift]]:
    """The time τ at which each smooth piece of the protocol ends, and its drift."""
    if equation.is_linear:
        for piece in equation.system.pieces(equation.tau(t)):
            yield float(piece.end), partial(_linear_drift, piece.dynamics)
    else:
        for segment in equation.segments(t):
            yield float(segment.end), partial(_drift_on_a_line, equation, segment.field)


def _linear_drift(dynamics: LinearDynamics, taus: Floats, places: Floats) -> Floats:
    with DOUBLE.scope():
        return np.asarray(dynamics.terms(taus, places, DOUBLE).pull)[..., 0]


def _drift_on_a_line(equation: Equation, field: ForceField, taus: Floats, places: Floats) -> Floats:
    drifts = field.diffusivity(taus[:, None]) * field.force(taus[:, None], equation.to_y(places))
    return np.asarray(drifts * np.exp(-equation.mapped.coordinate_map.log_stretch(places)))
