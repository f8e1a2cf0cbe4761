"""A functional under one equation, as the integrands of each smooth stretch of time, in τ and y:

    X = ∫g∘dY + ∫(r + power × ∂U/∂τ) dτ + (the jumps of U) + log_density × (ln f(τ₁, Y₁) − ln f(τ₂, Y₂)).

Here f is the density of y. The field g is minus the slope of an *end term*, which is a weighted sum of a few functions.
The reduced force is A/T, less the slope of ln ψ′ if the mobility varies, so the heat is T times the fall of the reduced
potential, plus T times the rise of ln ψ′ (derivations/transforms.py).
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symentropy.forces.ring import FrozenRing
from symentropy.inputs import Floats, Function
from symentropy.numerics.panels import Panels, between
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Formula, Functional
from symentropy.problem.measured_protocol import Reading
from symentropy.problem.protocol import Segment, differ_by_a_rounding, within

#: Tolerances: a ring is level for a whole stretch if its mean force is below the first part of its greatest, at these
#: parts of the stretch, of which none is a simple fraction; and if no pulse can hide between them.
_LEVEL, _MOMENTS = 1e-12, np.arange(1, 258) * math.sqrt(2) % 1


class Weights(NamedTuple):
    """The multiples, in the end term, of the reduced potential, of U, of ln ψ′, and of ln f∞ on a tilted ring."""

    reduced: Floats | float
    energy: float
    stretch: Floats | float
    steady: float


@dataclass(frozen=True, eq=False)
class Integrand:
    """A stretch of time on which the equation and the functional's own two formulas are smooth."""

    equation: Equation
    functional: Functional
    segment: Segment
    given_field: Formula | None = None
    given_rate: Formula | None = None

    @property
    def formulas(self) -> list[Formula]:
        """The field and the rate, if they were given."""
        return [formula for formula in (self.given_field, self.given_rate) if formula]

    @property
    def is_constant(self) -> bool:
        """Whether neither the equation nor the integrands change in time."""
        return self.segment.field.is_constant and all(formula.is_constant for formula in self.formulas)

    @property
    def readings(self) -> tuple[Reading, ...]:
        """The measured protocols in the equation and in the given formulas, as functions of τ."""
        given = (each for formula in self.formulas for each in formula.readings)
        kappa = Fraction(self.equation.mobility)
        return *self.segment.field.readings, *(each._replace(speed=each.speed / kappa) for each in given)

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The places at which the given formulas are not smooth; on a ring, those of the turn from zero."""
        places = [place for formula in self.formulas for place in formula.breaks]
        return tuple(self.equation.mapped.to_y(np.array(places, float)).tolist()) if places else ()

    @property
    def driving(self) -> float:
        """The weight of ∫F∘dY, if there is such a force. It is the heat, plus ∫∇U∘dY."""
        return self.functional.driving * self.equation.has_driving_force

    def heat_weight(self, tau: Floats | float) -> Floats | float:
        """The multiple of the medium's entropy in the heat and in the work of the driving force."""
        functional = self.functional
        of_entropy, of_heat = (functional.force, 0) if functional.over_temperature else (0, functional.force)
        weight = of_heat + self.driving
        return of_entropy + (weight * self.segment.field.temperature(tau) if weight else 0)

    def weights(self, tau: Floats | float) -> Weights:
        """The weights at some times. Without a tilt, ln f∞ is minus the reduced potential."""
        functional, heat = self.functional, self.heat_weight(tau)
        steady = functional.log_stationary if functional.log_stationary and self._is_tilted else 0
        stretch = functional.log_density + functional.log_stationary - functional.transition_ratio - heat
        stretch = stretch if self.equation.has_varying_mobility else 0
        return Weights(heat - functional.log_stationary + steady, -self.driving, stretch, steady)

    @cached_property
    def _is_tilted(self) -> bool:
        if not self.equation.is_on_a_ring:
            return False
        field, taus = self.segment.field, np.interp(_MOMENTS, (0, 1), self.segment.span)
        if field.is_constant:
            return bool(self.ring(float(taus[0])).tilt)
        panels = self.ring(float(taus[0])).panels
        forces = field.force(taus[:, None], panels.nodes.ravel())
        tilts, scale = forces @ panels.weights.ravel(), np.abs(forces).max() * panels.span[1]
        return bool(field.sharp_arguments(taus).size or np.abs(tilts).max() > _LEVEL * scale)

    def ring(self, tau: float) -> FrozenRing:
        """On a ring, the steady state under the force of one moment."""
        return FrozenRing(partial(self.segment.field.force, tau), self._turn)

    @cached_property
    def _turn(self) -> Panels:
        potential = self.segment.field.frozen(float(self.segment.start)).potential
        return between(0, potential.period, potential.cut_points(0, potential.period))

    def energy(self, tau: Floats | float) -> Function:
        """U, which is zero if it was not given."""
        return self.segment.field.energy(tau) or np.zeros_like

    def log_stretch(self, y: Floats) -> Floats:
        """ln ψ′, where y = ψ(x)."""
        coordinate_map = self.equation.mapped.coordinate_map
        return coordinate_map.log_stretch(coordinate_map.to_x(y))

    def _in_the_callers_terms(self, tau: Floats | float, y: Floats) -> tuple[Floats | float, Floats]:
        return tau / float(self.equation.mobility), self.equation.mapped.coordinate_map.to_x(y)

    def primitive(self, tau: Floats | float, y: Floats) -> Floats:
        """The integral in space of the given field, if that has a closed form."""
        assert self.given_field and self.given_field.primitive
        return np.asarray(self.given_field.primitive(*self._in_the_callers_terms(tau, y)) + 0 * y)

    def typed_field(self, tau: Floats | float, y: Floats) -> Floats:
        """The given field times dx/dy, since Stratonovich's integral obeys the chain rule."""
        if self.given_field is None:
            return np.zeros(np.broadcast_shapes(np.shape(tau), y.shape))
        t, x = self._in_the_callers_terms(tau, y)
        return np.asarray(self.given_field.function(t, x) * np.exp(-self.equation.mapped.coordinate_map.log_stretch(x)))

    def field(self, tau: float, y: Floats) -> Floats:
        """g, at one time."""
        weights, field, total = self.weights(tau), self.segment.field, self.typed_field(tau, y)
        if weights.reduced:
            total = total + weights.reduced * field.force(tau, y)
        if weights.energy:
            total = total + weights.energy * field.conservative_force(tau, y)
        if weights.stretch:
            coordinate_map = self.equation.mapped.coordinate_map
            x = coordinate_map.to_x(y)
            total = total - weights.stretch * coordinate_map.bend(x) * np.exp(-coordinate_map.log_stretch(x))
        return np.asarray(total - weights.steady * self.ring(tau).slope(y) if weights.steady else total)

    def rate(self, tau: Floats | float, y: Floats) -> Floats:
        """r, per unit of τ. It leaves out ∂U/∂τ."""
        zeros = np.zeros(np.broadcast_shapes(np.shape(tau), y.shape))
        if self.given_rate is None:
            return zeros
        return np.asarray(self.given_rate.function(*self._in_the_callers_terms(tau, y)) + zeros) / float(
            self.equation.mobility
        )

    def sharp_arguments(self, tau: Floats) -> Floats:
        """Along a first axis, the arguments through which anything may change abruptly as they pass near zero."""
        times = tau / float(self.equation.mobility)
        given = [[argument(times)] for formula in self.formulas for argument in formula.sharp_arguments]
        return np.concatenate([self.segment.field.sharp_arguments(tau), *given])


def stretches(equation: Equation, functional: Functional, start: Fraction, end: Fraction) -> list[Integrand]:
    """The integrands between two times τ, which are cut at the switches of the protocol and of the formulas."""
    kappa = Fraction(equation.mobility)
    parts = [_parts(formula, end / kappa) for formula in (functional.field, functional.rate)]
    ends = [[kappa * last for _, last in each] for each in parts]
    switches, found = sorted({*ends[0][:-1], *ends[1][:-1]}), []
    for field, first, last in within(equation.segments(end / kappa), start, end):
        inside = switches[bisect_left(switches, first) : bisect_left(switches, last)]
        cuts = [cut for cut in inside if not (differ_by_a_rounding(cut, first) or differ_by_a_rounding(cut, last))]
        for low, high in pairwise([first, *cuts, last]):
            formulas = (each[bisect_left(times, (low + high) / 2)][0] for each, times in zip(parts, ends))
            found.append(Integrand(equation, functional, Segment(field, low, high), *formulas))
    return found


def _parts(formula: Formula | None, end: Fraction) -> list[tuple[Formula | None, Fraction]]:
    return [(formula, end)] if formula is None or formula.parts is None else [*formula.parts(end)]
