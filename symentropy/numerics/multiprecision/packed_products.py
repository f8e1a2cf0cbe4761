"""One matrix of MPFR numbers times many columns, in fixed point, by FLINT's product of integer matrices.

It is some seven times as fast as entry by entry. Integers do not depend on python-flint's precision, so need no lock.
"""

from __future__ import annotations

import gmpy2
import numpy as np

from symentropy.numerics.multiprecision.arithmetic import MPFR
from symentropy.numerics.multiprecision.linear_algebra import Matrix

_WHOLE = np.frompyfunc(int, 1, 1)


class PackedMatrix:
    """A matrix with entries of at most one in size, held as integers at the current precision."""

    def __init__(self, matrix: Matrix) -> None:
        from flint import fmpz_mat  # python-flint is slow to import

        self._bits, self._integers = MPFR.prec, fmpz_mat
        self._whole = fmpz_mat(_WHOLE(matrix * gmpy2.exp2(self._bits)).tolist())

    def dot(self, columns: Matrix) -> Matrix:
        """The product with columns that are not all zeros, each right beside its greatest entry."""
        sizes = map(MPFR.convert, np.abs(columns).max(axis=0))
        scales = np.array([gmpy2.exp2(self._bits - MPFR.mag(size)) for size in sizes], object)
        sums = self._whole * self._integers(_WHOLE(columns * scales).tolist())
        return _WHOLE(np.array(sums.tolist(), object)) * (gmpy2.exp2(-self._bits) / scales)
