"""The logarithm of the Bessel function K, on which Lemma 1 and Proposition 3 rest."""

from __future__ import annotations

from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.numerics.multiprecision.arithmetic import Digits
from symentropy.numerics.multiprecision.precise_bessel_k import bessel_k


def log_bessel_k(nu: object, x: object, digits: int | None = None) -> Any:
    """ln K_nu(x), for any real order and 0 ≤ x ≤ inf. The arguments broadcast.

    In float64 the error is within 1e-13 max(1, |value|). With `digits` the arguments are exact, and
    the result is an mpmath number with that many correct digits.
    """
    if digits is not None:
        count = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
        orders, points = _broadcast(np.array(nu, dtype=object), np.array(x, dtype=object))
        results = np.empty(points.shape, dtype=object)
        for index in np.ndindex(points.shape):
            results[index] = precise_bessel_k(orders[index], points[index], count, logarithm=True)
        return results[()]
    from symentropy.numerics.rounded_bessel_k import log_k  # SciPy is slow to import, and only this branch needs it

    orders, points = _broadcast(inputs.points("nu", nu), inputs.points("x", x))
    for negative in points[points < 0][:1]:
        raise ParameterError(f"x must be zero or positive, not {negative}")
    values = log_k(np.abs(orders).ravel(), points.ravel()).reshape(points.shape)
    for k in np.flatnonzero(np.isnan(values) & np.isfinite(orders) & np.isfinite(points)).tolist():
        values.flat[k] = precise_bessel_k(orders.flat[k], points.flat[k], 17, logarithm=True)
    return values[()]


def precise_bessel_k(nu: object, x: object, digits: int, logarithm: bool) -> Digits:
    """K_nu(x) or its logarithm, at one exact point."""
    order, point = inputs.exact("nu", nu), inputs.exact("x", x)
    if point < 0:
        raise ParameterError(f"x must be zero or positive, not {inputs.brief(x)}")
    for name, value in [("nu", order), ("nu", -order), ("x", point)]:
        if 10**400 < value < np.inf:
            raise ParameterError(f"{name} is past the limit of 1e400 for the Bessel function")
    return bessel_k(order, point, digits, logarithm)


def _broadcast(orders: Any, points: Any) -> Any:
    try:
        return np.broadcast_arrays(orders, points)
    except ValueError:
        raise ParameterError("the shapes of nu and x do not match") from None
