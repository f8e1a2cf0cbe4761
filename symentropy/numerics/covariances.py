"""Factors of a covariance matrix, which may be singular, or in very different units along its axes."""

from __future__ import annotations

import math

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import ExactArray, Floats
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix

#: For each dimension, an eigenvalue of a correlation matrix is known to a few roundings.
_ROUNDING = 1e-15
#: In this precision a covariance may span 1e150 between its axes, and the narrowest still has its digits.
WIDE_BITS = 640


def _correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard deviations, with one in place of zero; and the covariance in those units."""
    scales = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    return scales, covariance / np.outer(scales, scales)


def is_definite(covariance: ExactArray) -> bool:
    """Whether a covariance, or a diagonal, is positive in every direction. It is refused if it is negative in any."""
    if covariance.ndim == 1:
        least, noise = float(covariance.min()), 0.0
    else:
        least, noise = np.linalg.eigvalsh(_correlations(covariance.astype(float))[1])[0], _ROUNDING * len(covariance)
    if least < -noise or not math.isfinite(least):
        raise ParameterError("cov0 must be a covariance, but it has a negative variance in some direction")
    return bool(least > noise)


def square_root(covariance: Floats) -> Floats:
    """A matrix R with RRᵀ equal to a covariance that may be singular."""
    scales, correlations = _correlations(covariance)
    variances, directions = np.linalg.eigh(correlations)
    return np.asarray(scales[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def covariance_factor(covariance: Matrix) -> Matrix:
    """The Cholesky factor of a covariance in MPFR."""
    factor = la.cholesky(covariance)
    if factor is None:
        raise ParameterError("cov0 must be a covariance, and positive definite if t1 is zero")
    return factor


def lower_factor(covariance: ExactArray) -> Floats:
    """The Cholesky factor in doubles. An exact covariance keeps the digits of an axis far narrower than another."""
    if covariance.dtype != object:
        return np.linalg.cholesky(covariance)
    with precision(WIDE_BITS):
        return np.asarray(covariance_factor(la.rounded(covariance)), float)
