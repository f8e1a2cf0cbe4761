"""A linear diffusion over a window of time, as the methods see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from gmpy2 import mpfr

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import coupled_ou as kernels
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.inversion.terms import Source, shared_bits
from symentropy.numerics.matrices import dense
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix

#: The most axes that may be coupled. The cost is cubic in them, and some seconds at this many.
MAX_COUPLED = 64
#: An endless time is given so many doublings to let the slowest axis decay.
_ENDLESS_DOUBLINGS = 200
#: Enough for float64, after a frame or a covariance whose condition number is 1e20.
_STEP_BITS = 128
#: A stationary precision is found in so many bits, and an entry 1e-70 of the greatest is then an exact zero.
_STATIONARY_BITS, _STATIONARY_ZERO = 320, 1e-70


class NormalStep(NamedTuple):
    """Y₁ ~ N(mean, covariance) and Y₂ = decay Y₁ + drift + N(0, noise), in the caller's coordinates."""

    mean: Floats
    covariance: Floats
    decay: Floats
    drift: Floats
    noise: Floats


class Moments(NamedTuple):
    """The mean and the covariance of the position at one time."""

    mean: Matrix
    covariance: Matrix

    def after(self, decay: Matrix, noise: Matrix) -> Moments:
        return Moments(decay @ self.mean, kernels.covariance_after(self.covariance, decay, noise))


class QuadraticForm(Source, Protocol):
    """A quantity that is quadratic in the two ends of a passage, which are jointly normal."""

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """Its values, for positions whose coordinates lie along the last axis."""

    def step(self) -> NormalStep:
        """The law of the two ends."""

    def in_float64(self) -> Source:
        """Itself, or a cheaper source whose terms are good enough for float64."""


class SteadyCovariance:
    """The steady covariance of a full θ, in any precision. Rounding it once would make a start that still relaxes."""

    def __init__(self, theta: ExactArray) -> None:
        self.theta = theta
        self._known: dict[int, Matrix] = {}

    def in_mpfr(self) -> Matrix:
        bits = shared_bits(MPFR.prec)
        if bits not in self._known:
            with precision(bits):
                self._known[bits] = propagate(la.rounded(dense(self.theta)), math.inf)[1]
        return +self._known[bits]


class NormalOrigin(NamedTuple):
    """A start in the coordinates Y. A diagonal matrix is held as a vector.

    If there is a `steady` covariance, the true one is that under the map `stretch`, and `covariance` is its rounding.
    """

    mean: ExactArray
    covariance: ExactArray
    steady: SteadyCovariance | None = None
    stretch: ExactArray | None = None

    def in_mpfr(self) -> Moments:
        if self.steady is None:
            return Moments(la.rounded(self.mean), la.rounded(dense(self.covariance)))
        covariance = self.steady.in_mpfr()
        if self.stretch is not None:
            covariance = kernels.covariance_after(covariance, la.rounded(self.stretch), 0 * covariance)
        return Moments(la.rounded(self.mean), covariance)

    def is_steady_under(self, theta: ExactArray) -> bool:
        """Whether it is, by its making, the steady state of this full θ."""
        is_own = self.steady is not None and self.stretch is None and np.array_equal(self.steady.theta, theta)
        return is_own and not self.mean.any()


@dataclass(frozen=True)
class LinearProblem:
    """dY = −θY dτ + √2 dW, from a normal start, between τ₁ and τ₁ + window.

    A diagonal matrix is held as a vector. `frame` takes the caller's coordinates to Y, if they differ.
    """

    theta: ExactArray
    origin: NormalOrigin
    tau1: Exact
    window: Exact
    frame: ExactArray | None = None

    def steady_covariance(self) -> Matrix:
        steady = self.origin.steady
        is_known = steady is not None and np.array_equal(steady.theta, self.theta)
        return (steady if steady and is_known else SteadyCovariance(self.theta)).in_mpfr()

    def first_moments(self) -> Moments:
        return self._later(self.origin.in_mpfr(), self.tau1)

    def last_moments(self, first: Moments) -> Moments:
        return self._later(first, self.window)

    def _later(self, moments: Moments, time: Exact) -> Moments:
        if self.origin.is_steady_under(self.theta):
            return moments
        return moments.after(*propagate(la.rounded(dense(self.theta)), time))

    def step(self) -> NormalStep:
        """The law of the two ends."""
        frame = np.eye(len(self.theta)) if self.frame is None else dense(self.frame).astype(float)
        with precision(_STEP_BITS):
            back, first = la.rounded(np.linalg.inv(frame)), self.first_moments()
            decay, noise = propagate(la.rounded(dense(self.theta)), self.window)
            mean = (back @ first.mean).astype(float)
            covariance, noise = ((back @ each @ back.T).astype(float) for each in (first.covariance, noise))
            return NormalStep(mean, covariance, (back @ decay).astype(float) @ frame, np.zeros_like(mean), noise)


def propagate(theta: Matrix, time: Exact) -> tuple[Matrix, Matrix]:
    """exp(−θτ), and the covariance that the noise builds up in that time.

    Taylor series give both for a short step, which is then doubled. Nothing is subtracted and no
    eigenvector is needed, so a defective matrix is no harder than any other.
    """
    one, tiny = la.identity(len(theta)), mpfr(2) ** -MPFR.prec
    if not time:
        return one, 0 * one
    norm = np.abs(theta).sum(axis=1).max()
    span = 1 / norm if time == math.inf else mpfr(time)
    # A step of 2^(−√bits) about balances the cost of the series against that of the doublings.
    doublings = max(0, MPFR.mag(span * norm) + math.isqrt(MPFR.prec) * 3 // 4)
    decay, noise = _short_step(theta, span / mpfr(2) ** doublings, tiny)
    for _ in range(doublings + (_ENDLESS_DOUBLINGS if time == math.inf else 0)):
        decay, noise = decay @ decay, kernels.covariance_after(noise, decay, noise)
        if la.largest(decay) < tiny:
            return 0 * one, noise
    if time == math.inf or not la.largest(noise) < 1e300:
        raise ParameterError("theta must be a stable matrix, whose eigenvalues have positive real parts")
    return decay, noise


def _short_step(theta: Matrix, step: mpfr, tiny: mpfr) -> tuple[Matrix, Matrix]:
    decay = decay_term = la.identity(len(theta))
    noise = noise_term = 2 * step * decay
    n = 1
    while la.largest(decay_term) > tiny or la.largest(noise_term) > tiny * step:
        decay_term = -(theta @ decay_term) * (step / n)
        noise_term = kernels.covariance_drift(theta, noise_term) * (step / (n + 1))
        decay, noise, n = decay + decay_term, noise + noise_term, n + 1
    return decay, noise


def covariance_factor(covariance: Matrix) -> Matrix:
    """Its Cholesky factor."""
    factor = la.cholesky(covariance)
    if factor is None:
        raise ParameterError("cov0 must be a covariance, and positive definite if t1 is zero")
    return factor


def stationary_precision(theta: Matrix) -> Matrix:
    """The inverse of the stationary covariance."""
    return la.inverse_from_factor(covariance_factor(propagate(theta, math.inf)[1]))


def rounded_stationary_precision(theta: ExactArray) -> Floats:
    """The same for exact entries, correctly rounded to float64."""
    with precision(_STATIONARY_BITS):
        inverse = stationary_precision(la.rounded(theta))
        inverse[np.abs(inverse) < la.largest(inverse) * _STATIONARY_ZERO] = 0
        return np.asarray(((inverse + inverse.T) / 2).astype(float))
