"""Matrices of exact numbers, and the factors of a covariance. A diagonal matrix may be held as its diagonal.

A covariance may be singular, or in very different units along its axes.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix

#: A tolerance: an asymmetry this small, beside the greatest entry, is some fifty units of the last place.
_ROUNDING = 1e-14
#: For each dimension, an eigenvalue of a correlation matrix is known to a few roundings.
_EIGENVALUE_ERROR = 1e-15
#: In this precision a covariance may span 1e150 between its axes, and the narrowest still has its digits.
WIDE_BITS = 640


def dense(matrix: ExactArray) -> ExactArray:
    """The whole of a matrix that may be held as its diagonal."""
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def fractions(entries: ExactArray) -> ExactArray:
    """An array's entries as Fractions, in which sums and products are exact."""
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(entries))


class _Rationals:
    """Exact arithmetic on numbers and arrays, for kernels that only add, multiply and divide."""

    @staticmethod
    def convert(value: Exact | ExactArray) -> Fraction | ExactArray:
        return fractions(value) if isinstance(value, np.ndarray) else Fraction(value)


RATIONALS = _Rationals()


def is_symmetric(matrix: ExactArray) -> bool:
    """Whether a matrix is exactly symmetric."""
    return matrix.ndim == 1 or bool((matrix == matrix.T).all())


def is_nearly_symmetric(matrix: ExactArray) -> bool:
    """Whether a matrix is symmetric but for rounding."""
    rounded = matrix.astype(float)
    return bool(np.abs(rounded - rounded.T).max() <= _ROUNDING * np.abs(rounded).max())


def symmetrised(name: str, matrix: ExactArray) -> ExactArray:
    """A matrix that must be symmetric, with an asymmetry of the size of rounding averaged out."""
    if is_symmetric(matrix):
        return matrix
    if not is_nearly_symmetric(matrix):
        raise ParameterError(f"{name} must be a symmetric matrix")
    rounded = matrix.astype(float)
    return np.asarray((rounded + rounded.T) / 2)


def mapped(matrix: ExactArray | None, places: Floats) -> Floats:
    """Points of phase space under a linear map, if there is one."""
    if matrix is None:
        return places
    rounded = matrix.astype(float)
    return np.asarray(places * rounded if matrix.ndim == 1 else places @ rounded.T)


def exact_inverse(name: str, matrix: ExactArray) -> ExactArray:
    """The inverse of a square matrix in rational arithmetic, by FLINT."""
    from flint import fmpq, fmpq_mat  # python-flint is slow to import

    try:
        inverse = fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in matrix.tolist()]).inv()
    except ZeroDivisionError:
        raise ParameterError(f"{name} must be invertible, but it is singular") from None
    return np.array([[Fraction(int(x.p), int(x.q)) for x in row] for row in inverse.tolist()])


def _correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard deviations, with one in place of zero; and the covariance in those units."""
    variances = np.linalg.diagonal(covariance)
    scales = np.sqrt(np.where(variances > 0, variances, 1))
    return scales, covariance / (scales[..., :, None] * scales[..., None, :])


def is_definite(covariance: ExactArray) -> bool:
    """Whether a covariance, or a diagonal, is positive in every direction. It is refused if it is negative in any."""
    if covariance.ndim == 1:
        least, noise = float(covariance.min()), 0.0
    else:
        least, noise = (
            np.linalg.eigvalsh(_correlations(covariance.astype(float))[1])[0],
            _EIGENVALUE_ERROR * len(covariance),
        )
    if least < -noise or not math.isfinite(least):
        raise ParameterError("cov0 must be a covariance, but it has a negative variance in some direction")
    return bool(least > noise)


def square_root(covariance: Floats) -> Floats:
    """A matrix R with RRᵀ equal to a covariance that may be singular; or a stack of them, for a stack."""
    scales, correlations = _correlations(covariance)
    variances, directions = np.linalg.eigh(correlations)
    return np.asarray(scales[..., None] * directions * np.sqrt(np.maximum(variances, 0))[..., None, :])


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
