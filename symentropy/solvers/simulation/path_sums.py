"""The integrals of a functional along observed paths, which are by particle, time and coordinate.

∫g∘dY is summed along straight steps, and the integrals in time by the trapezoid rule. The error of a value is then of
first order in the step, in the mean square.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from numpy.polynomial.legendre import leggauss

from symentropy.inputs import Floats
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional
from symentropy.problem.integrands import Integrand, stretches
from symentropy.problem.protocol import ForceField, at_a_switch, just_before

#: The Gauss rule for the work of a field along a straight step.
_ABSCISSAS, _WEIGHTS = leggauss(3)

#: A function of times and positions. A time has a last axis of length one, to match the coordinates.
_Field = Callable[[Floats, Floats], Floats]


class PathSums(Protocol):
    """The sums for one functional."""

    #: The times τ at which the smooth segments of the protocol end.
    cuts: list[float]

    def __call__(self, taus: Floats, paths: Floats) -> Floats:
        """The sum along each path."""

    def is_exact(self, taus: Floats) -> bool:
        """Whether the positions at these times fix the sum, so that their spacing does not matter."""

    def jumps_after(self, index: int, place: Floats) -> bool:
        """Whether the equation jumps at one of the cuts, for a particle at a place."""


def between(taus: Floats, paths: Floats, start: float, end: float) -> tuple[Floats, Floats]:
    """The times from `start` to `end`, and the paths at them. Between two of the given times a path is straight."""
    inner, ends = slice(np.searchsorted(taus, start, "right"), np.searchsorted(taus, end)), []
    for tau in (start, end):
        k = int(np.searchsorted(taus, tau, "right").clip(1, taus.size - 1))
        share = (tau - taus[k - 1]) / (taus[k] - taus[k - 1])
        ends.append((1 - share) * paths[:, k - 1 : k] + share * paths[:, k : k + 1])
    return np.concatenate([[start], taus[inner], [end]]), np.concatenate([ends[0], paths[:, inner], ends[1]], axis=1)


class ForceSums:
    """The sums under any force that has been brought to unit noise."""

    def __init__(self, equation: Equation, functional: Functional) -> None:
        self._equation, self._functional = equation, functional
        segments = equation.segments(functional.window.t2)
        start = at_a_switch(segments, equation.tau(functional.window.t1))
        self._integrands = stretches(equation, functional, start, segments[-1].end)
        self._before = just_before(segments, start)
        self._after = equation.field_after(functional.window.t2) if functional.jump_weights[1] else None
        self.cuts = [float(start), *(each.segment.span[1] for each in self._integrands)]

    def __call__(self, taus: Floats, paths: Floats) -> Floats:
        functional, y = self._functional, self._equation.to_y(paths)
        total, before, weight = np.zeros(len(y)), self._before, functional.jump_weights[0]
        for integrand in self._integrands:
            field, (start, end) = integrand.segment.field, np.clip(integrand.segment.span, taus[0], taus[-1])
            moments, places = between(taus, y, start, end)
            total += _along_a_stretch(integrand, moments, places)
            if weight and before is not field:
                total += weight * _jump(before, field, start, places[:, 0])
            before, weight = field, functional.jumps
        if self._after:
            total += functional.jump_weights[1] * _jump(before, self._after, end, places[:, -1])
        return total

    def is_exact(self, taus: Floats) -> bool:
        return all(map(_has_only_end_terms, self._integrands)) and bool(np.isin(self.cuts[1:-1], taus).all())

    def jumps_after(self, index: int, place: Floats) -> bool:
        if not index:
            return False
        moment, y = np.array([[self.cuts[index]]]), self._equation.to_y(place)
        old, new = (_coefficients(each, moment, y) for each in self._integrands[index - 1 : index + 1])
        return not np.allclose(old, new, rtol=1e-9, atol=0)


def _coefficients(integrand: Integrand, tau: Floats, y: Floats) -> list[Floats]:
    """All that may jump."""
    field = integrand.segment.field
    given = [integrand.typed_field(tau, y), integrand.rate(tau, y)] if integrand.functional.has_formulas else []
    return [field.force(tau, y), field.temperature(tau) + 0 * y, *given]


def _has_only_end_terms(integrand: Integrand) -> bool:
    field, tau = integrand.given_field, integrand.segment.span[0]
    has_a_potential = integrand.segment.field.potential(tau) is not None or not integrand.weights(tau).reduced
    return (
        integrand.is_constant and has_a_potential and not integrand.given_rate and (not field or bool(field.primitive))
    )


def _jump(old: ForceField, new: ForceField, tau: float, y: Floats) -> Floats:
    before, after = ((field.energy(tau) or np.zeros_like)(y)[..., 0] for field in (old, new))
    return np.asarray(after - before)


def _along_a_stretch(integrand: Integrand, taus: Floats, paths: Floats) -> Floats:
    """∫g∘dY + ∫r dτ, and ∫∂U/∂τ dτ, which by the first law is the rise of U less ∫∇U∘dY."""
    power, weights = integrand.functional.power * integrand.equation.is_driven, integrand.weights(taus[0])
    is_constant = integrand.is_constant and integrand.segment.field.has_constant_energy
    total = _falls(partial(_end_term, integrand, power), taus[:, None], paths, is_constant)
    if power:
        total += power * (integrand.energy(taus[-1])(paths[:, -1]) - integrand.energy(taus[0])(paths[:, 0]))[..., 0]
    if weights.reduced and integrand.segment.field.potential(taus[0]) is None:
        total += _line_integral(partial(_weighted_force, integrand), taus, paths)
    if weights.steady:
        total += weights.steady * _falls_of_the_steady_state(integrand, taus, paths[..., 0])
    if integrand.given_field and not integrand.given_field.primitive:
        total += _line_integral(integrand.typed_field, taus, paths)
    if integrand.given_rate:
        total += np.trapezoid(integrand.rate(taus, paths[..., 0]), taus)
    return np.asarray(total)


def _falls(term: _Field, taus: Floats, paths: Floats, is_constant: bool) -> Floats:
    """The sum of a term's falls over the steps, each averaged over the step's two times. Half of them cancel."""
    first = term(taus[:1], paths[:, :1])[:, 0]
    if is_constant:
        return np.asarray(first - term(taus[:1], paths[:, -1:])[:, 0])
    crossed = (term(taus[1:], paths[:, :-1]) - term(taus[:-1], paths[:, 1:])).sum(axis=1)
    return np.asarray((first - term(taus[-1:], paths[:, -1:])[:, 0] + crossed) / 2)


def _end_term(integrand: Integrand, power: float, taus: Floats, y: Floats) -> Floats:
    """The parts that have formulas of minus the integral of g, and a multiple of U."""
    weights, potential, total = integrand.weights(taus), integrand.segment.field.potential(taus), 0 * y[..., :1]
    if potential is not None and np.any(weights.reduced):
        total = total + weights.reduced * potential(y)
    if weights.energy + power:
        total = total + (weights.energy + power) * integrand.energy(taus)(y)
    if np.any(weights.stretch):
        total = total + weights.stretch * integrand.log_stretch(y)
    if integrand.given_field and integrand.given_field.primitive:
        total = total - integrand.primitive(taus, y)
    return np.asarray(total[..., 0])


def _weighted_force(integrand: Integrand, taus: Floats, y: Floats) -> Floats:
    return np.asarray(integrand.weights(taus).reduced * integrand.segment.field.force(taus, y))


def _falls_of_the_steady_state(integrand: Integrand, taus: Floats, paths: Floats) -> Floats:
    """−∫∇ ln f∞∘dY on a ring. At each time it takes half of the fall over the step before, and over the step after."""
    total = np.zeros(len(paths))
    for k, tau in enumerate(taus):
        before, after = integrand.ring(tau).log_density(paths[:, [max(k - 1, 0), min(k + 1, taus.size - 1)]]).T
        total += (before - after) / 2
    return total


def _line_integral(field: _Field, times: Floats, paths: Floats) -> Floats:
    """∫g∘dY along straight steps, with g averaged over the two times of each."""
    steps, middles = np.diff(paths, axis=1), (paths[:, :-1] + paths[:, 1:]) / 2
    rule = [(t[:, None], x, weight) for t in (times[:-1], times[1:]) for x, weight in zip(_ABSCISSAS, _WEIGHTS)]
    means = sum(weight / 4 * field(t, middles + x / 2 * steps) for t, x, weight in rule)
    return np.asarray((means * steps).sum(axis=(1, 2)))
