"""A law's moments and shape, from its cumulants; and a user's function, made fit to be averaged."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Function
from symentropy.numerics.cumulants import moments_from
from symentropy.numerics.evaluator import Evaluator
from symentropy.numerics.multiprecision.arithmetic import Number, precision

#: A guess: the first precision is that of a Gaussian law's cumulants. In MPFR their powers do not underflow.
_BITS = 192
#: A tolerance and a limit: the cumulants' products may cancel, and must leave so many bits of at most so many.
_KEPT_BITS, _MAX_BITS = 80, 64 * _BITS
_INITIALS = "mvsk"


def moment(evaluator: Evaluator, order: object, kind: str) -> float:
    """A "raw", "central" or "standardized" moment."""
    n = inputs.whole("order", order, 0, inputs.MAX_CUMULANT)
    bits = _BITS
    while bits <= _MAX_BITS:
        with precision(bits):
            cumulants = [0, *map(mpfr, evaluator.cumulants(n, bits))]
            if kind != "raw" and n:
                cumulants[1] = 0
            value = moments_from(cumulants)[n]
            doubt = moments_from([*map(abs, cumulants)])[n] * mpfr(2) ** (_KEPT_BITS - bits)
            if doubt <= abs(value) or doubt <= math.ulp(0):
                return _standardised(evaluator, value, n) if kind == "standardized" else float(value)
        bits *= 4
    raise AccuracyError(f"the moment of order {n} cancels past the limit of {_MAX_BITS} bits")


def statistics(evaluator: Evaluator, initials: object) -> tuple[float, ...]:
    """The mean, the variance, the skewness and the excess kurtosis, as far as their initials are given."""
    if not (isinstance(initials, str) and initials and set(initials) <= set(_INITIALS)):
        raise ParameterError(f"moments must be some of the letters {_INITIALS!r}, not {inputs.brief(initials)}")
    cumulants = {n: evaluator.cumulant(n) for n, initial in enumerate(_INITIALS, 1) if initial in initials}
    with precision(_BITS):
        return tuple(float(value) if n <= 2 else _standardised(evaluator, value, n) for n, value in cumulants.items())


def _standardised(evaluator: Evaluator, value: Number, order: int) -> float:
    """A moment or a cumulant in units of the standard deviation; NaN for a point mass."""
    return float(value / mpfr(evaluator.cumulant(2)) ** (order / 2))


def on_arrays(func: Callable[[float], float] | None) -> Function:
    """A function of one number, which is the identity by default, as a function of a flat array."""
    if func is None:
        return np.copy
    if not callable(func):
        raise ParameterError(f"func must be a function of one number, not {inputs.brief(func)}")

    def value(point: float) -> float:
        try:
            result = func(point)
        except (OverflowError, ZeroDivisionError):
            return math.inf
        if np.ndim(result) or np.iscomplexobj(result) or result is None or isinstance(result, str):
            raise ParameterError(f"func must give one real number, not {inputs.brief(result)}")
        return float(result)

    def values(points: Floats) -> Floats:
        return np.array([value(point) for point in points.tolist()], float)

    return values
