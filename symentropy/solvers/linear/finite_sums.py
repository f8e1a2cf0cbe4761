"""A trap that is only moved, or whose stiffness only jumps, gives a finite sum of chi-square terms.

The running terms are then linear in the path. So the quantity is quadratic in the positions at the ends of the phases,
plus an integral that is jointly normal with them. The weights may differ by many orders of magnitude, and the least
still rules one tail, so they are found in many bits. Steps of time are taken in the narrowest type that will do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inversion.terms import Term, Terms
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, bits_for, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import EXTENDED, NumberType, SoftwareFloats
from symentropy.numerics.stacked.stacks import bordered
from symentropy.solvers.linear.constant_stiffness import Crossed, crossed, moments_after
from symentropy.solvers.linear.coupled_axes import about_their_vertex, diagonalised
from symentropy.solvers.linear.driven_cgf import MAX_DRIVEN_DIGITS, DrivenCgf
from symentropy.solvers.linear.driven_forms import Measured, forms_at_cuts
from symentropy.solvers.linear.mean_path import DrivenProblem, step_counts
from symentropy.solvers.linear.segments import LinearSegment
from symentropy.solvers.linear.window import MAX_COUPLED, Moments, covariance_factor

#: The force is known to 1e-135. A weight below this part of the greatest is the rounding of a zero.
_BITS, _FLOOR = 640, 1e-120
#: Up to this size of the greatest weight, one of a kT keeps all the digits of a reference value.
_LARGEST = 1e60
#: The mean of a smaller entropy, which is half its variance, would be near that floor.
_LEAST_SPREAD = 1e-50
#: So many roundings of a sum over steps may be lost, and so many of a position or of a total.
_LOST_IN_STEPS, _LOST_AT_ONCE = 1 << 13, 8
#: Up to so many steps, a wider type is also tried for a normal term that is far narrower than the law.
_FEW_STEPS = 64
#: A reference is computed again with so many more bits, and so more nodes, as a check.
_CHECK_BITS = 24


class _Aim(NamedTuple):
    """The relative error that is wanted, and the types to take steps in."""

    error: float
    types: tuple[NumberType, ...]


_FOR_FLOATS = _Aim(DrivenCgf.tolerance, (EXTENDED, SoftwareFloats(128), SoftwareFloats(256)))
_FOR_REFERENCES = _Aim(2.0 ** -bits_for(MAX_DRIVEN_DIGITS + 2), (SoftwareFloats(192), SoftwareFloats(336)))
_FOR_THE_CHECK = _Aim(
    _FOR_REFERENCES.error / 2**_CHECK_BITS,
    tuple(SoftwareFloats(numbers.bits + _CHECK_BITS) for numbers in _FOR_REFERENCES.types),
)


def is_finite_sum(problem: DrivenProblem) -> bool:
    """Whether it is one, and has few enough terms."""
    is_few = (len(problem.within) + 1) * problem.dimension <= 2 * MAX_COUPLED
    return is_few and not any(segment.force.rotates or segment.force.stiffens for segment in problem.within)


class _Whitened(NamedTuple):
    """The quantity as a form in standard normal coordinates, and the variance of a normal term that is left over."""

    form: Matrix
    variance: Number

    @property
    def spread(self) -> Number:
        curved, slopes = self.form[:-1, :-1], self.form[:-1, -1]
        return gmpy2.sqrt(np.sum(curved * curved) / 2 + slopes @ slopes + self.variance)


@dataclass(frozen=True)
class FiniteSum:
    """It is a `Source`. With `is_rough` it is only good enough for float64."""

    problem: DrivenProblem
    measured: Measured
    is_rough: bool = False
    certifiable = False
    max_digits = MAX_DRIVEN_DIGITS

    def terms(self, mp: Any) -> Terms:
        return self._terms

    @cached_property
    def _terms(self) -> Terms:
        with precision(_BITS):
            if self.is_rough:
                return self._terms_for(_FOR_FLOATS)
            terms = self._terms_for(_FOR_REFERENCES)
            _check(terms, self._terms_for(_FOR_THE_CHECK))
            return terms

    def _terms_for(self, aim: _Aim) -> Terms:
        """An error in the first moments only moves the start, and matters beside its distance from equilibrium."""
        for numbers in aim.types:
            first, error = self._first_moments(numbers)
            whole, later_error = self._from(first, aim)
            if error <= aim.error * self._departure(whole):
                break
        mean_error = (error + later_error) * min(whole.spread, 1) if later_error else 0
        terms = _diagonal(whole, mean_error, self.measured)
        return replace(terms, truncated=self._relaxations > -math.log(_FLOOR) / 2)

    def _first_moments(self, numbers: NumberType) -> tuple[Moments, Number]:
        """Those at the start of the window, and their error in units of the trap's width."""
        moments, error = self.problem.origin.in_mpfr(), mpfr(0)
        for segment in self.problem.before[1:]:
            earlier, moments = moments, moments_after(segment, moments, numbers)
            if not segment.force.is_constant:
                error += numbers.epsilon * _LOST_AT_ONCE * (1 + _distance(segment, earlier, moments))
        return moments, error

    def _departure(self, whole: _Whitened) -> Number:
        """The spread of the entropy is about this, times the root of a short window's length."""
        if self.measured != "entropy":
            return 1
        return min(whole.spread / math.sqrt(min(self._relaxations, 1) or 1), 1)

    @cached_property
    def _relaxations(self) -> float:
        """The length of the window, in its shortest relaxation times."""
        return sum(segment.relaxations for segment in self.problem.within)

    def _from(self, first: Moments, aim: _Aim) -> tuple[_Whitened, Number]:
        """The quantity from these moments on, and the error that steps cause in it."""
        segments = self.problem.within
        for numbers in aim.types:
            moments, crossings = [first], []
            for segment in segments:
                crossings.append(crossed(segment, moments[-1], self.measured, numbers))
                moments.append(crossings[-1].last)
            whole = _whitened(self.problem, self.measured, moments, crossings)
            finest = self._finest_scale(whole)
            error = numbers.epsilon * _exposure(segments, moments, crossings, finest)
            if error <= aim.error * finest:
                break
        return whole, error

    def _finest_scale(self, whole: _Whitened) -> Number:
        """The width of the normal term, below which the law has no detail; if it is cheap to resolve."""
        moving = (segment for segment in self.problem.within if not segment.force.is_constant)
        width = gmpy2.sqrt(whole.variance)
        if sum(step_counts(segment.sizes, 0, 1).sum() for segment in moving) > _FEW_STEPS:
            width = max(width, 1)
        return max(min(width, whole.spread), _LEAST_SPREAD)


def _distance(segment: LinearSegment, *moments: Moments) -> Number:
    """How far the mean is from the origin, in units of the trap's least width."""
    return math.sqrt(segment.sizes.theta.max()) * max(la.largest(each.mean) for each in moments)


def _exposure(
    segments: Sequence[LinearSegment], moments: Sequence[Moments], crossings: Sequence[Crossed], scale: Number
) -> Number:
    """The shift of the law that the steps can cause, in roundings. An error of a variance counts at this scale."""
    total = mpfr(0)
    for index, (segment, (*_, gain)) in enumerate(zip(segments, crossings)):
        if not segment.force.is_constant:
            slope, distance = gain.form[:-1, -1], _distance(segment, *moments[index : index + 2])
            spread = gmpy2.sqrt(abs(gain.variance) + abs(slope @ moments[index].covariance @ slope))
            total += _LOST_IN_STEPS * (spread + abs(gain.variance) / scale)
            total += _LOST_AT_ONCE * abs(gain.form[-1, -1])
            # An error of the mean path keeps its sign over all the relaxation times of the phase.
            total += _LOST_AT_ONCE * distance * max(spread * math.sqrt(segment.relaxations), 1)
    return total


def _whitened(
    problem: DrivenProblem, measured: Measured, moments: Sequence[Moments], crossings: Sequence[Crossed]
) -> _Whitened:
    (start, opening, closing), jumps = forms_at_cuts(problem, measured, moments)
    size, variance = problem.dimension, mpfr(0)
    axes = la.identity((len(jumps) + 1) * size + 1)
    first = axes[[*range(size), -1]]
    position, total = np.asarray(start) @ first, first.T @ np.asarray(opening) @ first
    for index, (jump, (decay, noise, _, gain)) in enumerate(zip(jumps, crossings), 1):
        factor, fresh = covariance_factor(noise), axes[index * size : (index + 1) * size]
        slope = factor.T @ la.inverse_from_factor(factor) @ gain.covariance
        coupling = np.outer(slope @ fresh, axes[-1])
        total = total + position.T @ (np.asarray(jump) + gain.form) @ position + coupling + coupling.T
        variance += gain.variance - slope @ slope
        position = np.asarray(bordered(decay, corner=1)) @ position
        position[:size] += factor @ fresh
    return _Whitened(total + position.T @ np.asarray(closing) @ position, max(variance, mpfr(0)))


def _diagonal(whole: _Whitened, mean_error: Number, measured: Measured) -> Terms:
    form, is_entropy = whole.form, measured == "entropy"
    if la.largest(form[:-1, :-1]) > _LARGEST:
        raise AccuracyError(f"the spread of this quantity is past the limit of {_LARGEST:g}")
    floor = _FLOOR * max(la.largest(form[:-1]), is_entropy)
    rows, mean = diagonalised(form[:-1, :-1] / 2, form[:-1, -1], form[-1, -1] / 2, floor)
    if is_entropy and whole.spread < _LEAST_SPREAD:
        return about_their_vertex([], mpfr(0), floor)
    normal = Term(mpfr(0), 1.0, whole.variance)
    return about_their_vertex([*rows, normal], mean if abs(mean) > mean_error else mpfr(0), floor)


def _check(terms: Terms, finer: Terms) -> None:
    pairs = [(terms.cumulant(n, MPFR), finer.cumulant(n, MPFR)) for n in (1, 2)]
    if any(abs(ours - theirs) > 2 * _FOR_REFERENCES.error * abs(theirs) for ours, theirs in pairs):
        raise AccuracyError("this protocol is not smooth enough, or is too near equilibrium, for reference values")
