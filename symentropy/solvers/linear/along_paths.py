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
            total += _current(plain, times, places) + functional.power * _work(segment, times, places)
        for weight, before, after in driven.weighted_cuts(functional):
            times, places = between(taus, paths, float(after.start), float(after.start))
            total += weight * (_potential(after, times, places) - _potential(before, times, places))[:, 0]
        return total


def _current(segment: LinearSegment, times: Floats, paths: Floats) -> Floats:
    """∫g∘dz + ∫r dτ. The terms are taken about one of the paths, so that nothing cancels far from the origin."""
    with DOUBLE.scope():
        gains = segment.gains(times, paths[0], DOUBLE)
    gradient, field, rate = (np.asarray(part) for part in (gains.gradient, gains.field[..., 0], gains.rate))
    middles, fields = (paths[:, :-1] + paths[:, 1:]) / 2, 0
    for side in (np.s_[:-1], np.s_[1:]):
        fields += (field[side] + np.einsum("tij,ptj->pti", gradient[side], middles - paths[0, side])) / 2
    rates = _of_forms(rate, paths - paths[0])
    return np.asarray((fields * np.diff(paths, axis=1)).sum(axis=(1, 2)) + np.trapezoid(rates, times))


def _work(segment: LinearSegment, times: Floats, paths: Floats) -> Floats:
    """∫∂U/∂τ dτ, as the rise of U over each step, averaged over the step's two positions."""
    if not segment.shape.has_rate:
        return np.zeros(len(paths))
    ends = paths[:, :-1], paths[:, 1:]
    rises = (_potential(segment, times[1:], each) - _potential(segment, times[:-1], each) for each in ends)
    return np.asarray(sum(rise.sum(axis=1) for rise in rises) / 2)


def _potential(segment: LinearSegment, times: Floats, paths: Floats) -> Floats:
    assert segment.integrand is not None
    with DOUBLE.scope():
        return _of_forms(np.asarray(segment.integrand.potential(times, paths[0], DOUBLE)), paths - paths[0])


def _of_forms(forms: Floats, distances: Floats) -> Floats:
    """The value of each time's form, on each path."""
    x = np.concatenate([distances, np.ones_like(distances[..., :1])], axis=-1)
    return np.asarray((np.einsum("tij,ptj->pti", forms, x) * x).sum(axis=-1) / 2)
