"""The state of a driven passage at the end of its window: its moments, and its rate of entropy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import gmpy2
import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import PARAMETER_RANGE
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.stacked.number_types import EXTENDED, NUMBER_TYPES, NumberType, in_mpfr
from symentropy.solvers.linear.constant_stiffness import moments_after
from symentropy.solvers.linear.mean_path import DrivenProblem
from symentropy.solvers.linear.segments import AT_A_CUT, LinearSegment
from symentropy.solvers.linear.steady_states import mean_rate
from symentropy.solvers.linear.window import Moments

#: A covariance may span 1e150 between its axes, and the narrowest still has its digits.
_BITS = 640
#: The relative error that a density or a rate may have.
_TOLERANCE = 1e-11
#: An error that is inferred from a narrower type's is taken to be this many times as large.
_MARGIN = 8
#: A narrower type's error says nothing of a wider one's, once it is this large.
_SATURATED = 0.01


def last_moments(problem: DrivenProblem) -> Moments:
    """In MPFR, and right along every axis, however narrow."""
    with precision(_BITS):
        for moments, error in _ever_better(problem):
            if error <= _TOLERANCE:
                return moments
    raise AccuracyError(f"this density cancels past the limit of {NUMBER_TYPES[-1].bits} bits")


def last_rate(problem: DrivenProblem, segment: LinearSegment) -> Number:
    """The mean rate of the path entropy, under the force of a phase that starts then.

    Near equilibrium it is the square of a small difference. One that no type can tell from rounding is zero.
    """
    with precision(_BITS):
        for (mean, covariance), error in _ever_better(problem):
            if error > _TOLERANCE and problem.within:
                continue
            terms = segment.terms_at(segment.start, mean)
            theta = in_mpfr(terms.theta)
            rate = mean_rate(theta, in_mpfr(terms.pull)[:, 0], covariance)
            size = la.largest(theta) + np.sum((theta @ mean) ** 2)
            if rate * _TOLERANCE**2 > error**2 * size:
                return rate
    if error > _TOLERANCE:
        raise AccuracyError(f"this rate cancels past the limit of {NUMBER_TYPES[-1].bits} bits")
    return 0.0


def _ever_better(problem: DrivenProblem) -> Iterator[tuple[Moments, Number]]:
    """The moments from steps in ever wider types, each with the relative error of its covariance."""
    found = ((numbers, _moments(problem, numbers)) for numbers in NUMBER_TYPES)
    for (lower, rough), (upper, moments) in pairwise(found):
        gap = _relative_gap(rough.covariance, moments.covariance)
        error = _MARGIN * gap * upper.epsilon / lower.epsilon if gap < _SATURATED else math.inf
        yield moments, error + max(upper.epsilon, AT_A_CUT.epsilon)


def _moments(problem: DrivenProblem, numbers: NumberType) -> Moments:
    moments = problem.origin.in_mpfr()
    for segment in (*problem.before[1:], *problem.within):
        moments = moments_after(segment, moments, numbers)
        if not max(map(la.largest, moments)) < PARAMETER_RANGE:
            problem.moments(EXTENDED)  # step by step, this finds when the particle ran away, and says so
    return moments


def _relative_gap(rough: la.Matrix, covariance: la.Matrix) -> Number:
    """The difference of two covariances, in coordinates in which the second is the identity."""
    if (factor := la.cholesky(covariance)) is None:
        return math.inf
    gap = la.inverse_from_factor(factor) @ (rough - covariance)
    return gmpy2.sqrt(abs(np.sum(gap * gap.T)))
