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
from symentropy.methods.quadratic_forms.terms import Source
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


class QuadraticForm(Source, Protocol):
    """A quantity that is quadratic in the two ends of a passage, which are jointly normal."""

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """Its values, for positions whose coordinates lie along the last axis."""

    def step(self) -> NormalStep:
        """The law of the two ends."""

    def in_float64(self) -> Source:
        """Itself, or a cheaper source whose terms are good enough for float64."""


@dataclass(frozen=True)
class LinearPassage:
    """dY = −θY dτ + √2 dW, from a normal start, between τ₁ and τ₁ + window.

    A diagonal matrix is held as a vector. `frame` takes the caller's coordinates to Y, if they differ.
    """

    theta: ExactArray
    mean: ExactArray
    covariance: ExactArray
    tau1: Exact
    window: Exact
    frame: ExactArray | None

    def step(self) -> NormalStep:
        """The law of the two ends."""
        frame = np.eye(len(self.theta)) if self.frame is None else dense(self.frame).astype(float)
        with precision(_STEP_BITS):
            theta, back = la.rounded(dense(self.theta)), la.rounded(np.linalg.inv(frame))
            first_decay, first_noise = propagate(theta, self.tau1)
            decay, noise = propagate(theta, self.window)
            covariance = kernels.covariance_after(la.rounded(dense(self.covariance)), first_decay, first_noise)
            mean = (back @ first_decay @ la.rounded(self.mean)).astype(float)
            covariance, noise = ((back @ each @ back.T).astype(float) for each in (covariance, noise))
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
