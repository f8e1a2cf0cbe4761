"""The integrals of a quadratic functional along observed paths of any linear equation.

Each step adds the field at its middle times the step, which is Stratonovich's rule, with the field averaged over the
step's two times. A rate is summed by the trapezoid rule, but ∂U/∂t as the rise of U at each end of the step.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from symentropy.inputs import Floats
from symentropy.numerics.stacked.number_types import DOUBLE
from symentropy.problem.distributions import Normal
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional
from symentropy.solvers.linear.driven_problem import DrivenProblem
from symentropy.solvers.linear.segments import LinearSegment, has_jump
from symentropy.solvers.simulation.path_sums import between


class LinearSums:
    """The sums for one functional, as the observer asks for them (`PathSums`)."""

    def __init__(self, equation: Equation, functional: Functional) -> None:
        self._functional, anywhere = functional, Normal(*np.zeros((2, equation.dimension)))
        self._driven = DrivenProblem.of(equation, anywhere, functional)
        # The rates of these leave out ∂U/∂t.
        self._without_power = DrivenProblem.of(equation, anywhere, replace(functional, power=0)).within
        self.cuts = [float(segment.end) for segment in self._driven.within]

    def jumps_after(self, index: int, place: Floats) -> bool:
        return has_jump(*self._driven.within[index : index + 2])

    def is_exact(self, taus: Floats) -> bool:
        shapes = [segment.shape for segment in self._driven.within]
        is_summed = any(each.winds or each.field_changes or each.rate_follows_the_path for each in shapes)
        return not is_summed and bool(np.isin(self.cuts[:-1], taus).all())

    def __call__(self, taus: Floats, paths: Floats) -> Floats:
        functional, driven, total = self._functional, self._driven, np.zeros(len(paths))
        for segment, plain in zip(driven.within, self._without_power):
            times, places = between(taus, paths, float(segment.start), float(segment.end))
            total += _along_a_segment(segment, plain, functional.power, times, places)
        for weight, before, after in driven.weighted_cuts(functional):
            times, places = between(taus, paths, float(after.start), float(after.start))
            jump = _potential(after, times[:1], places[0, :1]) - _potential(before, times[:1], places[0, :1])
            total += weight * _sum_of_forms(jump, places[:, :1] - places[0, :1])
        return total


def _along_a_segment(
    segment: LinearSegment, plain: LinearSegment, power: float, times: Floats, paths: Floats
) -> Floats:
    """∫g∘dz + ∫r dτ, where r is the rate of `plain`, and a multiple of the ∂U/∂τ of `segment`.

    The terms are taken about one of the paths, so that nothing cancels far from the origin.
    """
    with DOUBLE.scope():
        gains = plain.gains(times, paths[0], DOUBLE)
    earlier, later = np.append(times[0], times[:-1]), np.append(times[1:], times[-1])
    forms, distances = np.asarray(gains.rate) * ((later - earlier) / 2)[:, None, None], paths - paths[0]
    if power and segment.shape.has_rate:
        forms = forms + power / 2 * (_potential(segment, later, paths[0]) - _potential(segment, earlier, paths[0]))
    total = _sum_of_forms(forms, distances)
    if plain.shape.has_field:
        total += _line_integral(np.asarray(gains.gradient), np.asarray(gains.field[..., 0]), paths, distances)
    return total


def _line_integral(gradients: Floats, fields: Floats, paths: Floats, distances: Floats) -> Floats:
    """∫g∘dz, from g and its gradient along the first path, and each path's distance from that."""
    steps = np.diff(paths, axis=1)
    at_the_middles = (fields[:-1] + fields[1:]) / 2 - _times(np.diff(gradients, axis=0), steps[:1])[0] / 4
    changes = _times((gradients[:-1] + gradients[1:]) / 4, distances[:, :-1] + distances[:, 1:])
    return np.asarray(np.einsum("pti,pti->p", changes + at_the_middles, steps))


def _potential(segment: LinearSegment, times: Floats, places: Floats) -> Floats:
    """U at each time, as a form in the distance from that time's place."""
    assert segment.integrand is not None
    with DOUBLE.scope():
        return np.asarray(segment.integrand.potential(times, places, DOUBLE))


def _sum_of_forms(forms: Floats, distances: Floats) -> Floats:
    """For each path, the sum over the times of the value of each one's form."""
    slopes = _times(forms[:, :-1, :-1], distances) + (forms[:, :-1, -1] + forms[:, -1, :-1])
    return np.asarray((np.einsum("pti,pti->p", slopes, distances) + forms[:, -1, -1].sum()) / 2)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each time's matrix times each path's vector. A product of numbers is far quicker than one of 1 × 1 matrices."""
    if vectors.shape[-1] == 1:
        return vectors * matrices[:, 0]
    return np.asarray((vectors.swapaxes(0, 1) @ matrices.mT).swapaxes(0, 1))
