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
from gmpy2 import mpc, mpfr

from symentropy.numerics.multiprecision.arithmetic import Number

__all__ = ["Balls", "balls", "flint", "midpoint"]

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
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mpfr(mantissa) * mpfr(2) ** exponent


@contextmanager
def balls(bits: int) -> Iterator[Balls]:
    """Ball arithmetic at this precision, for one thread at a time. python-flint's precision is put back after."""
    with _lock:
        previous, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield Balls()
        finally:
            flint.ctx.prec = previous
