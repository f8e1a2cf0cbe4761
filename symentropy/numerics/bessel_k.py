"""The logarithm of the Bessel function K, on which Lemma 1 and Proposition 3 rest."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.numpy_kernels import bessel as kernels
from symentropy.inputs import Floats
from symentropy.numerics.multiprecision.arithmetic import Digits
from symentropy.numerics.multiprecision.precise_bessel_k import settled_bessel_k
from symentropy.points import ManyPoints, OnePoint, masked_like, rounded_points, unrounded_points

#: The trapezoid rule stops where the integrand has fallen by exp(−_DEPTH).
_DEPTH = 40.0


@overload
def log_bessel_k(nu: OnePoint, x: OnePoint, digits: None = None) -> float: ...  # type: ignore[overload-overlap]
@overload
def log_bessel_k(nu: OnePoint, x: OnePoint, digits: int) -> Digits: ...
@overload
def log_bessel_k(nu: OnePoint | ManyPoints, x: OnePoint | ManyPoints, digits: None = None) -> Floats: ...
@overload
def log_bessel_k(nu: OnePoint | ManyPoints, x: OnePoint | ManyPoints, digits: int) -> NDArray[np.object_]: ...
def log_bessel_k(nu: object, x: object, digits: int | None = None) -> Any:
    """ln K_nu(x), for any real order and 0 ≤ x ≤ inf. The arguments broadcast.

    In float64 the error is within 1e-13 max(1, |value|). With `digits` the arguments are exact, and
    the result is an mpmath number with that many correct digits.
    """
    if digits is not None:
        count = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
        orders, points = _broadcast(unrounded_points(nu), unrounded_points(x))
        results = np.empty(points.shape, dtype=object)
        for index in np.ndindex(points.shape):
            results[index] = precise_bessel_k(orders[index], points[index], count, logarithm=True)
        return masked_like(results, nu, x)
    orders, points = _broadcast(rounded_points("nu", nu), rounded_points("x", x))
    if (negative := points[points < 0]).size:
        raise ParameterError(f"x must be zero or positive, not {negative[0]}")
    values = _in_float64(np.abs(orders).ravel(), points.ravel()).reshape(points.shape)
    for k in np.flatnonzero(np.isnan(values) & np.isfinite(orders) & np.isfinite(points)).tolist():
        values.flat[k] = precise_bessel_k(orders.flat[k], points.flat[k], 17, logarithm=True)
    return masked_like(values, nu, x)


def precise_bessel_k(nu: object, x: object, digits: int, logarithm: bool) -> Digits:
    """K_nu(x) or its logarithm, at one exact point."""
    order, point = inputs.exact("nu", nu), inputs.exact("x", x)
    if point < 0:
        raise ParameterError(f"x must be zero or positive, not {inputs.brief(x)}")
    for name, value in [("nu", order), ("nu", -order), ("x", point)]:
        if 10**400 < value < np.inf:
            raise ParameterError(f"{name} is past the limit of 1e400 for the Bessel function")
    return settled_bessel_k(order, point, digits, logarithm)


def _in_float64(nu: Floats, x: Floats) -> Floats:
    """For flat arrays with nu ≥ 0 and x ≥ 0. SciPy's is used where it is finite and known to be good."""
    from scipy import special  # it is slow to import, and only this branch needs it

    with np.errstate(all="ignore"):
        values = np.log(special.kve(nu, x)) - x
        values[x == np.inf] = -np.inf
        values[(x == 0) | (nu == np.inf)] = np.inf
        values[np.isnan(nu + x) | ((nu == np.inf) & (x == np.inf))] = np.nan
        doubtful = ~np.isfinite(values) | (nu > 30) | (nu < 1e-290) & (nu > 0) | (x < 1e-290)
        for index in np.flatnonzero(doubtful & np.isfinite(nu) & np.isfinite(x) & (x > 0)):
            values[index] = _by_trapezoid(nu[index], x[index])
    return np.asarray(values)


def _by_trapezoid(nu: float, x: float) -> float:
    """Schläfli's integral around its peak. NaN if the value is a small difference of large numbers."""
    place, curvature = kernels.bessel_peak(nu, x)
    step = min(0.2, 0.5 / math.sqrt(curvature))
    ends = []
    for side in (-1, 1):
        count = 24
        while kernels.bessel_descent(side * count * step, nu, x, place, curvature) > -_DEPTH:
            count *= 2
        ends.append(side * count)
    t = np.arange(ends[0], ends[1] + 1) * step
    total = np.exp(kernels.bessel_descent(t, nu, x, place, curvature)).sum() * step
    value = float(kernels.bessel_height(nu, place, curvature)) + math.log(total)
    return value if curvature < 100 * max(1, abs(value)) else math.nan


def _broadcast(orders: Any, points: Any) -> Any:
    try:
        return np.broadcast_arrays(orders, points)
    except ValueError:
        raise ParameterError("the shapes of nu and x do not match") from None
