"""A static linear force over a window of time, as the solvers for quadratic forms and for rotation take it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symentropy.forces.linear import LinearForce
from symentropy.inputs import Exact, ExactArray
from symentropy.numerics.matrices import dense, fractions
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.problem.distributions import Normal
from symentropy.solvers.linear.propagator import LyapunovSolution, Moments, propagate


class LinearProblem(NamedTuple):
    """dY = −θY dτ + √2 dW from a normal distribution, between τ₁ and τ₁ + window. A diagonal θ is held as a vector."""

    theta: ExactArray
    initial: Normal
    tau1: Exact
    window: Exact

    @classmethod
    def of(cls, force: LinearForce, initial: Normal, tau1: Exact, window: Exact) -> LinearProblem:
        """The problem for a distribution in the caller's coordinates. Y is measured from the trap's centre."""
        if force.centre is not None:
            initial = replace(initial, mean=fractions(initial.mean) - force.centre)
        if force.frame is not None:
            initial = _in_the_frame(initial, force.frame.inverse, *force.frame.moved(initial.mean, initial.covariance))
        return cls(force.theta, initial, 0.0 if initial.is_stationary_under(force.theta) else tau1, window)

    def stationary_covariance(self) -> Matrix:
        """The solution of Lyapunov's equation in MPFR. The initial distribution may already hold it."""
        known = self.initial.stationary
        return (known if known and np.array_equal(known.theta, self.theta) else LyapunovSolution(self.theta)).in_mpfr()

    def first_moments(self) -> Moments:
        """The moments at τ₁, in MPFR."""
        return self._later(Moments.of(self.initial), self.tau1)

    def last_moments(self, first: Moments) -> Moments:
        """The moments at the end of the window, from those at its beginning."""
        return self._later(first, self.window)

    def _later(self, moments: Moments, time: Exact) -> Moments:
        if self.initial.is_stationary_under(self.theta):
            return moments
        return propagate(la.rounded(dense(self.theta)), time).applied(moments)


def _in_the_frame(initial: Normal, inverse: ExactArray, mean: ExactArray, covariance: ExactArray) -> Normal:
    """The distribution that has these moments in a frame. An unrounded stationary covariance is mapped there too."""
    if initial.stationary is None:
        return Normal(mean, covariance)
    outer = np.eye(len(mean), dtype=int) if initial.stretch is None else initial.stretch
    stretch = inverse[:, None] * outer if inverse.ndim == 1 else inverse @ outer
    return Normal(mean, covariance, initial.stationary, None if (stretch == np.eye(len(mean))).all() else stretch)
