"""Ball arithmetic from python-flint (Arb), behind the interface that the generated kernels use.

python-flint is slow to import, so import this module only where it is needed.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from fractions import Fraction

import flint
import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from numpy.typing import NDArray

from symentropy.numerics.multiprecision.arithmetic import Number

__all__ = ["Balls", "balls", "flint", "from_matrix", "midpoint", "to_ball", "to_matrix"]

# python-flint has one precision for the whole process.
_lock = threading.RLock()


class Balls:
    """An arithmetic in which every result encloses the true value."""

    def convert(self, x: Number) -> Number:
        if isinstance(x, flint.arb | flint.acb):
            return x
        if isinstance(x, mpc):
            return flint.acb(self.convert(x.real), self.convert(x.imag))
        if isinstance(x, Fraction | mpfr):
            return flint.arb(flint.fmpq(*map(int, x.as_integer_ratio())))
        return flint.arb(x)

    def exp(self, x: Number) -> Number:
        return flint.arb(0) if _is_minus_infinity(x) else x.exp()

    def expm1(self, x: Number) -> Number:
        return flint.arb(-1) if _is_minus_infinity(x) else x.expm1()

    def log(self, x: Number) -> Number:
        return x.log()

    def log1p(self, x: Number) -> Number:
        return x.log1p()

    def sqrt(self, x: Number) -> Number:
        """The root is not finite on a complex ball that touches the cut, as validated integration requires."""
        return x.sqrt(analytic=True) if isinstance(x, flint.acb) else x.sqrt()

    @property
    def prec(self) -> int:
        return int(flint.ctx.prec)

    def mag(self, x: Number) -> int:
        return 0

    def extraprec(self, bits: int) -> AbstractContextManager[None]:
        """No bits are added, since a cancellation shows in the radius."""
        return nullcontext()

    @property
    def pi(self) -> Number:
        return flint.arb.pi()


def _is_minus_infinity(x: Number) -> bool:
    return isinstance(x, flint.arb) and not x.is_finite() and bool(x == -math.inf)


def midpoint(ball: flint.arb) -> mpfr:
    """The centre of a finite real ball, at MPFR's current precision."""
    mantissa, exponent = ball.mid().man_exp()
    return (
        gmpy2.mul_2exp(mpfr(int(mantissa)), int(exponent))
        if exponent > 0
        else gmpy2.div_2exp(mpfr(int(mantissa)), -int(exponent))
    )


def to_ball(x: Number) -> Number:
    """An integer or a finite MPFR number, real or complex, as a ball of no radius."""
    if type(x) is mpc:
        return flint.acb(to_ball(x.real), to_ball(x.imag))
    if type(x) is not mpfr:
        return flint.arb(x)
    mantissa, exponent = x.as_mantissa_exp()
    return flint.arb((int(mantissa), int(exponent)))


def to_matrix(values: NDArray[np.object_]) -> Number:
    """A two-dimensional array of such numbers as Arb's matrix, which is complex if any of them is."""
    entries = [*map(to_ball, values.flat)]
    is_complex = any(type(entry) is flint.acb for entry in entries)
    return (flint.acb_mat if is_complex else flint.arb_mat)(*values.shape, entries)


def from_matrix(matrix: flint.arb_mat | flint.acb_mat) -> NDArray[np.object_]:
    """The centres of a matrix's entries, at MPFR's current precision."""
    if isinstance(matrix, flint.acb_mat):
        entries = [mpc(midpoint(entry.real), midpoint(entry.imag)) for entry in matrix.entries()]
    else:
        entries = [*map(midpoint, matrix.entries())]
    return np.array(entries, object).reshape(matrix.nrows(), matrix.ncols())


@contextmanager
def balls(bits: int) -> Iterator[Balls]:
    """Ball arithmetic at this precision, for one thread at a time. python-flint's precision is put back after."""
    with _lock:
        previous, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield Balls()
        finally:
            flint.ctx.prec = previous
