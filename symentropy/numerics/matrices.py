"""Matrices of exact numbers. A diagonal one may be held as the vector of its diagonal."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, ExactArray, Floats

#: A tolerance: an asymmetry this small, beside the greatest entry, is some fifty units of the last place.
_ROUNDING = 1e-14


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
