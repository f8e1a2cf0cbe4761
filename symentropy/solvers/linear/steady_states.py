"""The steady state of a constant linear force, and the mean rate at which entropy is produced on the way to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import coupled_ou, thermodynamics
from symentropy.inputs import ExactArray
from symentropy.numerics.matrices import dense, fractions
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.solvers.linear.window import (
    MAX_COUPLED,
    LinearProblem,
    Moments,
    NormalOrigin,
    SteadyCovariance,
    covariance_factor,
)

#: Enough for a double, after a condition number of 1e40.
_BITS = 192
#: Near equilibrium the current is a small difference. It is tried in ever more bits, down to what underflows a double.
_RATE_BITS = (192, 768, 2304)


def steady_origin(theta: ExactArray, stretch: ExactArray | None) -> NormalOrigin:
    """The steady state of Y, under the map `stretch` if there is one. Where no axes are coupled, it is exact."""
    mean = np.zeros(len(theta))
    if theta.ndim == 1:
        variances = 1 / fractions(theta)
        if stretch is None or stretch.ndim == 1:
            return NormalOrigin(mean, variances if stretch is None else stretch * variances * stretch)
        return NormalOrigin(mean, coupled_ou.covariance_after(np.diag(variances), stretch, 0 * stretch))
    origin = NormalOrigin(mean, mean, SteadyCovariance(theta), None if stretch is None else dense(stretch))
    if len(theta) > MAX_COUPLED:  # it is then symmetric, and too large for MPFR
        outer = np.eye(len(theta)) if stretch is None else dense(stretch).astype(float)
        rounded = outer @ np.linalg.inv(theta.astype(float)) @ outer.T
    else:
        with precision(_BITS):
            rounded = origin.in_mpfr().covariance.astype(float)
    return origin._replace(covariance=(rounded + rounded.T) / 2)


def moments_at_first(problem: LinearProblem, centre: ExactArray | None) -> Moments:
    """At the start of the window, with the mean measured from minus the centre."""
    with precision(_BITS):
        mean, covariance = problem.first_moments()
        return Moments(mean if centre is None else mean + la.rounded(centre), covariance)


def mean_rate(theta: Matrix, pull: Matrix, covariance: Matrix) -> Number:
    """The mean square of the current's velocity, where `pull` is the force at the mean."""
    factor = covariance_factor(covariance)
    velocities = thermodynamics.current_matrix(theta, la.inverse_from_factor(factor)) @ factor
    return pull @ pull + np.sum(velocities * velocities)


def rate_at_first(problem: LinearProblem) -> Number:
    """That rate at the start of the window."""
    with precision(_BITS):
        return gmpy2.fsum([*map(_coupled_rate, _independent_parts(problem))])


def _independent_parts(problem: LinearProblem) -> Iterator[LinearProblem]:
    mean, covariance, *_ = problem.origin
    if problem.theta.ndim == covariance.ndim == 1:
        for axis in map(np.atleast_1d, range(len(mean))):
            yield replace(problem, theta=problem.theta[axis], origin=NormalOrigin(mean[axis], covariance[axis]))
    elif len(mean) <= MAX_COUPLED:
        yield problem
    else:
        raise ParameterError(f"the rate of coupled axes is past the limit of {MAX_COUPLED} on the dimension")


def _coupled_rate(problem: LinearProblem) -> Number:
    for bits in _RATE_BITS:
        with precision(bits):
            theta, (mean, covariance) = la.rounded(dense(problem.theta)), problem.first_moments()
            rate = mean_rate(theta, theta @ mean, covariance)
            if rate > la.largest(theta) * mpfr(2) ** -bits:
                return rate
    return mpfr(0)
