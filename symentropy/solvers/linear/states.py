"""The distribution of the position under a linear force, which stays normal, and its rate of entropy.

The mean and the covariance come from the Gaussian propagator, in MPFR: exactly for a constant force, and under a
protocol by Gauss collocation in ever wider types of number, until the rounding error is small enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.linear import MAX_COUPLED
from symentropy.generated.mpmath_kernels import coupled_ou, thermodynamics
from symentropy.inputs import PARAMETER_RANGE, Exact, ExactArray, Floats, to_float
from symentropy.numerics.matrices import WIDE_BITS, covariance_factor, dense, fractions, mapped
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number, precision, to_exact
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import CHECK, NUMBER_TYPES, WIDEST_IN_HARDWARE, NumberType, in_mpfr
from symentropy.problem.distributions import Distribution, History, Normal
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Window
from symentropy.problem.problem import Problem
from symentropy.problem.protocol import AT_A_CUT
from symentropy.progress import watched
from symentropy.solvers.linear.collocation import DrivenProblem, moments_after, segment_from
from symentropy.solvers.linear.constant_force import LinearProblem
from symentropy.solvers.linear.propagator import GaussianTransition, LyapunovSolution, Moments, transition

#: Enough for a double after a condition number of 1e40, or for so many digits of a reference value after one of 1e15.
_BITS, _STATE_DIGITS = 192, 40
#: A state keeps its departure from equilibrium, which costs 2/ln 2 bits for each relaxation time, up to this limit.
_BITS_A_RELAXATION, _MAX_DECAY_BITS = 3, 4096
#: Near equilibrium the current is a small difference. It is tried in ever more bits, down to what underflows a double.
_RATE_BITS = (192, 768, 2304)
#: The relative tolerance on a driven density or rate, and the digits of a reference value that starts from one.
_TOLERANCE, _DRIVEN_DIGITS = 1e-11, 9
#: An error that is inferred from a narrower type's is taken to be this many times as large.
_MARGIN = 8
#: A narrower type's error says nothing of a wider one's, once it is this large.
_SATURATED = 0.01
#: A stationary precision is found in so many bits, and an entry 1e-70 of the greatest is then an exact zero.
_STATIONARY_BITS, _STATIONARY_ZERO = 320, 1e-70


@watched()
def stationary(equation: Equation) -> Normal:
    """The stationary state under the force of time zero. Where no axes are coupled it is exact."""
    if equation.is_free:
        raise ParameterError("there is no stationary() for Brownian motion")
    force = equation.initial_linear_force
    theta, b = force.theta, None if force.frame is None else force.frame.b
    mean, history = np.zeros(len(theta)) if force.centre is None else force.centre, History(equation)
    if theta.ndim == 1:
        variances = 1 / fractions(theta)
        if b is not None:
            variances = b * variances * b if b.ndim == 1 else coupled_ou.covariance_after(np.diag(variances), b, 0 * b)
        return Normal(mean, variances, history=history)
    state = Normal(mean, mean, LyapunovSolution(theta), None if b is None else dense(b), history)
    if len(theta) > MAX_COUPLED:  # it is then symmetric, and too large for MPFR
        outer = np.eye(len(theta)) if b is None else dense(b).astype(float)
        rounded = outer @ np.linalg.inv(theta.astype(float)) @ outer.T
    else:
        with precision(_BITS):
            rounded = Moments.of(state).covariance.astype(float)
    return replace(state, covariance=(rounded + rounded.T) / 2)


def rounded_stationary_precision(theta: ExactArray) -> Floats:
    """The inverse of the stationary covariance under the force −θY, correctly rounded to doubles."""
    with precision(_STATIONARY_BITS):
        inverse = la.inverse_from_factor(covariance_factor(LyapunovSolution(theta).in_mpfr()))
        inverse[np.abs(inverse) < la.largest(inverse) * _STATIONARY_ZERO] = 0
        return np.asarray(((inverse + inverse.T) / 2).astype(float))


def mean_square_force(equation: Equation) -> Floats:
    """The stationary mean of AAᵀ."""
    theta = dense(equation.initial_linear_force.theta).astype(float)
    return np.asarray(theta @ dense(stationary(equation).covariance).astype(float) @ theta.T)


@watched()
def state(equation: Equation, initial: Distribution, t: Exact) -> Normal:
    """The distribution at a positive time, from a normal one. Its moments are the fractions that MPFR found."""
    assert initial.normal is not None
    if equation.linear is None:
        moments, digits = _driven_moments(equation, initial.normal, t), _DRIVEN_DIGITS
    else:
        relaxations = np.abs(equation.linear.theta.astype(float)).max() * to_float(equation.tau(t))
        with precision(_BITS + int(min(_BITS_A_RELAXATION * relaxations, _MAX_DECAY_BITS))):
            moments = _carried(initial.normal, constant_transition(equation, t))
        digits = _STATE_DIGITS if moments.mean.dtype == object else _DRIVEN_DIGITS
    return replace(_as_exact(moments), history=History(equation, initial, t), digits=min(digits, initial.digits))


def _as_exact(moments: Moments) -> Normal:
    mean, covariance = (np.asarray(np.frompyfunc(to_exact, 1, 1)(x)) if x.dtype == object else x for x in moments)
    return Normal(mean, covariance.ravel() if covariance.size == 1 else (covariance + covariance.T) / 2)


def _carried(initial: Normal, step: GaussianTransition) -> Moments:
    """The moments after a transition: axis by axis if that can be, or else in MPFR, or else in doubles."""
    if step.decay.ndim == initial.covariance.ndim == 1:
        return step.applied(Moments(la.rounded(initial.mean), la.rounded(initial.covariance)))
    if initial.dimension <= MAX_COUPLED:
        return step.applied(Moments.of(initial))
    return step.rounded().applied(Moments(initial.mean.astype(float), initial.covariance.astype(float)))


def constant_transition(equation: Equation, t: Exact) -> GaussianTransition:
    """The transition of the caller's position over a time, under a static force, at the current precision."""
    force, tau = equation.initial_linear_force, t if t == math.inf else equation.tau(t)
    step = transition(force.theta, tau)
    if force.pull:
        step = step._replace(drift=la.rounded([force.pull * tau]))
    if force.centre is not None:
        centre = la.rounded(force.centre)
        step = step._replace(drift=centre - step.applied(Moments(centre, 0 * centre)).mean)
    if force.frame is None:
        return step
    in_its_type = la.rounded if step.decay.dtype == object else partial(np.asarray, dtype=float)
    b, inverse = in_its_type(force.frame.b), in_its_type(force.frame.inverse)
    drift, noise = GaussianTransition(b, 0 * b).applied(Moments(step.drift + np.zeros(len(b)), step.noise))
    decay = step.decay if noise.ndim == 1 else dense(b) @ dense(step.decay) @ dense(inverse)
    return GaussianTransition(decay, noise, drift)


def two_ends(problem: Problem) -> list[Floats]:
    """In doubles, the mean and the covariance of Y₁, and the decay, the drift and the noise that lead on to Y₂."""
    t1, length = problem.functional.window.scaled(1)
    with precision(_BITS):
        mean, covariance = _carried(problem.normal, constant_transition(problem.equation, t1))
        decay, noise, drift = constant_transition(problem.equation, length)
    return [np.asarray(x, float) for x in (mean, dense(covariance), dense(decay), drift + 0 * mean, dense(noise))]


@watched()
def log_transition(equation: Equation, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
    """ln of the transition density, between lists of positions. The mean is affine in the start."""
    if t == math.inf and equation.protocol is None:
        return stationary(equation).log_density(ends + 0 * starts)
    first = Normal(np.nan_to_num(starts[0]), np.zeros(equation.dimension))
    offsets = starts - first.mean
    if equation.protocol is None:
        with precision(_BITS):
            step = constant_transition(equation, t)
            return _as_exact(_carried(first, step)).log_density(ends - mapped(step.decay, offsets))
    base, shifts = _driven_moments(equation, first, t), 0 * offsets
    for axis in np.flatnonzero(np.nan_to_num(offsets).any(axis=0)):
        other = first.mean.copy()
        other[axis] = starts[np.nanargmax(np.abs(offsets[:, axis])), axis]
        change = (_driven_moments(equation, replace(first, mean=other), t).mean - base.mean).astype(float)
        shifts += np.outer(offsets[:, axis] / (other[axis] - first.mean[axis]), change)
    return _as_exact(base).log_density(ends - shifts)


def steady_entropy_rate(equation: Equation) -> float:
    """The mean rate of the path entropy in the steady state. For free motion it is the late limit."""
    if equation.is_free:
        return to_float(equation.tau(1) * equation.initial_linear_force.pull**2)
    return entropy_rate(equation, stationary(equation), 0.0) if equation.rotates else 0.0


@watched()
def entropy_rate(equation: Equation, initial: Distribution, t: Exact) -> float:
    """The mean rate of the path entropy at a time, which is the mean square of the current's velocity."""
    assert initial.normal is not None
    if equation.linear is None:
        return float(equation.mobility * _driven_rate(equation, initial.normal, t))
    problem = LinearProblem.of(equation.linear, initial.normal, equation.tau(t), 0.0)
    with precision(_BITS):
        rates = [_constant_rate(part, equation.linear.pull) for part in _independent_parts(problem)]
        return float(equation.mobility * gmpy2.fsum(rates))


def _mean_rate(theta: Matrix, pull: Matrix, covariance: Matrix) -> Number:
    """The mean square of the current's velocity, where `pull` is the force at the mean."""
    factor = covariance_factor(covariance)
    velocities = thermodynamics.current_matrix(theta, la.inverse_from_factor(factor)) @ factor
    return pull @ pull + np.sum(velocities * velocities)


def _independent_parts(problem: LinearProblem) -> Iterator[LinearProblem]:
    mean, covariance = problem.initial.mean, problem.initial.covariance
    if problem.theta.ndim == covariance.ndim == 1:
        for axis in map(np.atleast_1d, range(len(mean))):
            yield problem._replace(theta=problem.theta[axis], initial=Normal(mean[axis], covariance[axis]))
    elif len(mean) <= MAX_COUPLED:
        yield problem
    else:
        raise ParameterError(f"the rate of coupled axes is past the limit of {MAX_COUPLED} on the dimension")


def _constant_rate(problem: LinearProblem, pull: Exact) -> Number:
    for bits in _RATE_BITS:
        with precision(bits):
            theta, (mean, covariance) = la.rounded(dense(problem.theta)), problem.first_moments()
            rate = _mean_rate(theta, mpfr(pull) - theta @ mean, covariance)
            if rate > la.largest(theta) * mpfr(2) ** -bits:
                return rate
    return mpfr(0)


def _driven_moments(equation: Equation, initial: Normal, t: Exact) -> Moments:
    """The moments at a time, right along every axis, however narrow."""
    problem = DrivenProblem.of(equation, initial, Window(0.0, t))
    with precision(WIDE_BITS):
        for moments, error in _in_ever_wider_types(problem):
            if error <= _TOLERANCE:
                return moments
    raise AccuracyError(f"this density cancels past the limit of {NUMBER_TYPES[-1].bits} bits")


def _driven_rate(equation: Equation, initial: Normal, t: Exact) -> Number:
    """The rate just after a time. Near equilibrium it is the square of a small difference, and zero if that is lost."""
    problem, segment = DrivenProblem.of(equation, initial, Window(0.0, t)), segment_from(equation, t)
    with precision(WIDE_BITS):
        for (mean, covariance), error in _in_ever_wider_types(problem):
            if error > _TOLERANCE and problem.within:
                continue
            terms = segment.terms_at(segment.start, mean)
            theta = in_mpfr(terms.theta)
            rate = _mean_rate(theta, in_mpfr(terms.pull)[:, 0], covariance)
            if rate * _TOLERANCE**2 > error**2 * (la.largest(theta) + np.sum((theta @ mean) ** 2)):
                return rate
    if error > _TOLERANCE:
        raise AccuracyError(f"this rate cancels past the limit of {NUMBER_TYPES[-1].bits} bits")
    return 0.0


def _in_ever_wider_types(problem: DrivenProblem) -> Iterator[tuple[Moments, Number]]:
    """The last moments from each type of number, with the relative error of the covariance."""
    found = ((numbers, _last_moments(problem, numbers)) for numbers in NUMBER_TYPES)
    _, first = in_doubles = next(found)
    if CHECK.is_a_second_run:
        second = _last_moments(problem, CHECK)
        gap = _relative_gap(second.covariance, first.covariance) + _mean_gap(second.mean, first)
        yield first, _MARGIN * gap + CHECK.epsilon
    for (lower, rough), (upper, moments) in pairwise(chain([in_doubles], found)):
        gap = _relative_gap(rough.covariance, moments.covariance)
        error = _MARGIN * gap * upper.epsilon / lower.epsilon if gap < _SATURATED else math.inf
        yield moments, error + max(upper.epsilon, AT_A_CUT.epsilon)


def _last_moments(problem: DrivenProblem, numbers: NumberType) -> Moments:
    moments = Moments.of(problem.initial)
    for segment in (*problem.before[1:], *problem.within):
        moments = moments_after(segment, moments, numbers)
        if not max(map(la.largest, moments)) < PARAMETER_RANGE:
            problem.moments(WIDEST_IN_HARDWARE)  # step by step, this finds when the particle ran away, and says so
    return moments


def _mean_gap(other: Matrix, moments: Moments) -> Number:
    """The distance of another mean from that of some moments, in their standard deviations."""
    if (factor := la.cholesky(moments.covariance)) is None:
        return math.inf
    shift = other - moments.mean
    return gmpy2.sqrt(abs(shift @ la.inverse_from_factor(factor) @ shift))


def _relative_gap(rough: Matrix, covariance: Matrix) -> Number:
    """The difference of two covariances, in coordinates in which the second is the identity."""
    if (factor := la.cholesky(covariance)) is None:
        return math.inf
    gap = la.inverse_from_factor(factor) @ (rough - covariance)
    return gmpy2.sqrt(abs(np.sum(gap * gap.T)))
