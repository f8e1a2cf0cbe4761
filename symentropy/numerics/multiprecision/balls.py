"""Ball arithmetic from python-flint, behind the interface that the generated kernels use."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from fractions import Fraction
from typing import Any

from gmpy2 import mpc, mpfr

from symentropy.errors import ParameterError
from symentropy.numerics.multiprecision.arithmetic import Number

try:
    import flint
except ImportError:
    raise ParameterError(
        'certified values need python-flint: pip install python-flint, or pip install ".[certify]" in a checkout'
    ) from None

__all__ = ["balls", "flint"]

# python-flint has one precision for the whole process.
_lock = threading.RLock()


class Balls:
    """Every result encloses the true value."""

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
        """Not finite on a complex ball that touches the cut, as validated integration requires."""
        return x.sqrt(analytic=True) if isinstance(x, flint.acb) else x.sqrt()

    @property
    def prec(self) -> int:
        return int(flint.ctx.prec)

    def mag(self, x: Number) -> int:
        return 0

    def extraprec(self, bits: int) -> AbstractContextManager[None]:
        """Nothing to do: a cancellation shows in the radius."""
        return nullcontext()

    @property
    def pi(self) -> Number:
        return flint.arb.pi()


def _is_minus_infinity(x: Number) -> bool:
    return isinstance(x, flint.arb) and not x.is_finite() and bool(x == -math.inf)


@contextmanager
def balls(bits: int) -> Iterator[Any]:
    """Ball arithmetic at this precision, leaving python-flint's as it was."""
    with _lock:
        previous, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield Balls()
        finally:
            flint.ctx.prec = previous
