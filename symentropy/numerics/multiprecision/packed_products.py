"""One matrix of MPFR numbers times many columns, some six times as fast as entry by entry.

Each row of the columns is put in fixed point, and its entries are laid side by side in one long integer. A single
product of integers then does the work of a whole row.
"""

from __future__ import annotations

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpz

from symentropy.numerics.multiprecision.arithmetic import MPFR
from symentropy.numerics.multiprecision.linear_algebra import Matrix

#: Room for the carries of a sum of up to 2**14 products, and for its sign.
_CARRY_BITS = 16
_WHOLE = np.frompyfunc(mpz, 1, 1)


class PackedMatrix:
    """Its entries are at most one in size.

    A result is right to the precision, beside the greatest entry of its column.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._bits = MPFR.prec
        self._whole = _WHOLE(matrix * gmpy2.exp2(self._bits))

    def dot(self, columns: Matrix) -> Matrix:
        """No column may be all zeros."""
        bits, count = self._bits, columns.shape[1]
        width = 2 * bits + _CARRY_BITS
        sizes = map(MPFR.convert, np.abs(columns).max(axis=0))
        scales = np.array([gmpy2.exp2(bits - MPFR.mag(size)) for size in sizes], object)
        # Only positive numbers can be packed, so each is raised by this on the way in, and on the way out.
        lift = mpz(1) << (width - 1)
        lifts = gmpy2.pack([lift] * count, width)
        rows = np.array([gmpy2.pack(row, width) - lifts for row in (_WHOLE(columns * scales) + lift).tolist()], object)
        sums = np.array([gmpy2.unpack(row + lifts, width) for row in self._whole.dot(rows)], object)
        return (sums - lift) * (mpfr(2) ** -bits / scales)
