"""Scoped high precision that leaves the caller's mpmath untouched.

The generated mpmath kernels take their arithmetic as an argument. Inner loops give them MPFR,
through gmpy2, which is several times quicker than mpmath; results go back as mpmath numbers.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, Protocol

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr
from mpmath import libmp

from symentropy.inputs import Exact

Number = Any
_ONE = mpfr(1)


def bits_for(digits: float) -> int:
    """The binary precision that holds so many decimal digits."""
    return math.ceil(digits * math.log2(10)) + 4


def precision(bits: int) -> AbstractContextManager[object]:
    """MPFR at this precision, for this thread, whatever gmpy2's context was."""
    context: AbstractContextManager[object] = gmpy2.context(precision=bits)
    return context


class Arithmetic(Protocol):
    """MPFR or balls, as a generated kernel takes them: an object with some of the methods of an mpmath context."""

    def convert(self, x: Number) -> Number: ...
    def exp(self, x: Number) -> Number: ...


@lru_cache(maxsize=32)
def _loggamma(x: Number, bits: int) -> Number:
    """ln Γ(x), which is kept because it is slow, and kernels ask for the same constant at every point."""
    return gmpy2.lngamma(x)


class _Mpfr:
    """The part of an mpmath context that the kernels use."""

    def __init__(self) -> None:
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "erf", "erfc", "gamma", "sign", "fsum"):
            setattr(self, name, getattr(gmpy2, name))
        for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh"):
            setattr(self, name, getattr(gmpy2, name))

    def loggamma(self, x: Number) -> Number:
        return _loggamma(x, self.prec)

    @staticmethod
    def convert(x: Number) -> Number:
        kind = type(x)
        if kind is mpfr or kind is mpc:
            return x
        # A product is rounded just as mpfr(x) is, in a tenth of the time.
        return _ONE * x if kind is float or kind is int or kind is Fraction else mpfr(x)

    @staticmethod
    def mag(x: Number) -> int:
        return int(gmpy2.get_exp(abs(x))) if x != 0 else -(2**30)

    @property
    def prec(self) -> int:
        return int(gmpy2.get_context().precision)

    @property
    def pi(self) -> Number:
        return gmpy2.const_pi()

    def extraprec(self, bits: int) -> AbstractContextManager[object]:
        return precision(self.prec + min(bits, 2**20))


MPFR: Any = _Mpfr()
_private = threading.local()


@contextmanager
def private_mpmath(digits: int) -> Iterator[mpmath.MPContext]:
    """An mpmath context of this thread's own, at this precision. Unlike MPFR it never underflows."""
    if not hasattr(_private, "context"):
        _private.context = mpmath.MPContext()
    with _private.context.workdps(digits):
        yield _private.context


def to_mpmath(x: Number, mp: mpmath.MPContext) -> Number:
    """An MPFR or exact number in an mpmath context. A binary number is not rounded."""
    if isinstance(x, Fraction):
        return mp.mpf(x.numerator) / x.denominator
    if not isinstance(x, mpfr) or not gmpy2.is_finite(x):
        return mp.convert(float(x) if isinstance(x, mpfr) else x)
    mantissa, exponent = x.as_mantissa_exp()
    return mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


def to_exact(x: Number) -> Exact:
    """An MPFR number as the fraction that it is."""
    return Fraction(*map(int, x.as_integer_ratio())) if gmpy2.is_finite(x) else float(x)


class Digits(mpmath.mpf):  # type: ignore[misc]
    """An mpmath number that prints all of its correct digits, whatever `mpmath.mp.dps` is."""

    digits: int

    def __new__(cls, value: Number, digits: int = 15) -> Digits:
        number: Digits = object.__new__(cls)
        raw = value if isinstance(value, tuple) else value._mpf_
        number._mpf_ = libmp.mpf_pos(raw, bits_for(digits + 5), libmp.round_nearest)
        number.digits = digits
        return number

    def __reduce__(self) -> tuple[type[Digits], tuple[tuple[int, ...], int]]:
        return Digits, (self._mpf_, self.digits)

    def __str__(self) -> str:
        text = libmp.to_str(self._mpf_, self.digits, strip_zeros=False, min_fixed=-5, max_fixed=self.digits)
        return str({"+inf": "inf", "0.0": "0"}.get(text, text.replace(".e", "e").rstrip(".")))

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __format__(self, spec: str) -> str:
        """Format through Decimal, so that no digit is lost to float64."""
        return format(Decimal(str(self)), spec) if spec else str(self)


def constant(value: Exact, digits: int) -> Digits:
    """An exactly known value, as a result of so many digits."""
    with private_mpmath(digits + 10) as mp:
        return Digits(to_mpmath(value, mp), digits)
