"""The logarithm of the Bessel function K, on which Lemma 1 and Proposition 3 of the paper rest.

    K_ν(x) = ½ ∫ exp(νt − x cosh t) dt    (Schläfli's integral, over the whole line).

The integral is summed by the trapezoid rule about its peak, whose error falls as exp(−constant / step). In float64
SciPy serves for small orders. Arb's K is not used: it fails at huge orders, and takes minutes for 1000 digits of
K_3.3(1500).
"""

from __future__ import annotations

import math
from itertools import count
from typing import Any, overload

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import bessel as precise_kernels
from symentropy.generated.numpy_kernels import bessel as kernels
from symentropy.inputs import ExactArray, Floats
from symentropy.numerics.multiprecision.agreement import settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    constant,
    precision,
    private_mpmath,
    to_mpmath,
)
from symentropy.points import ManyPoints, OnePoint, masked_like, rounded_points, unrounded_points

#: A tolerance: in float64 the trapezoid rule stops where the integrand has fallen by exp(−_DEPTH), to rounding.
_DEPTH = 40.0
#: A limit on the orders for which SciPy's K is known to be good.
_SMALL_ORDER = 30


@overload
def log_bessel_k(nu: OnePoint, x: OnePoint, digits: None = None) -> float: ...  # type: ignore[overload-overlap]
@overload
def log_bessel_k(nu: OnePoint, x: OnePoint, digits: int) -> Digits: ...
@overload
def log_bessel_k(nu: OnePoint | ManyPoints, x: OnePoint | ManyPoints, digits: None = None) -> Floats: ...
@overload
def log_bessel_k(nu: OnePoint | ManyPoints, x: OnePoint | ManyPoints, digits: int) -> NDArray[np.object_]: ...
def log_bessel_k(nu: object, x: object, digits: int | None = None) -> Any:
    """ln K_nu(x), the logarithm of the modified Bessel function of the second kind.

    Parameters
    ----------
    nu, x : float or array
        Any real order, and an argument with 0 ≤ x ≤ inf. They broadcast.
    digits : int, optional
        With it the arguments are exact, and the result is an mpmath number with that many correct digits. Without it
        the result is a float, within 1e-13 max(1, |value|).

    Examples
    --------
    >>> print(log_bessel_k("1/2", 1, digits=20))
    -0.77420864735527256764
    """
    if digits is not None:
        wanted = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
        orders, points = _broadcast(unrounded_points(nu), unrounded_points(x))
        results = np.empty(points.shape, dtype=object)
        for index in np.ndindex(points.shape):
            results[index] = precise_bessel_k(orders[index], points[index], wanted, logarithm=True)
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
    if order != order or point != point or abs(order) == point == math.inf:
        return constant(math.nan, digits)
    if point == 0 or math.inf in (abs(order), point):
        return constant(math.inf if point < math.inf else -math.inf if logarithm else 0.0, digits)

    def evaluate(working: int, attempt: int) -> Number:
        with private_mpmath(working) as mp:
            value = precise_log_k(abs(order), point, working, attempt)
            return value if logarithm else mp.exp(value)

    return settle(evaluate, digits, "the Bessel function")


def precise_log_k(nu: Number, x: Number, digits: int, attempt: int = 0) -> Number:
    """ln K to about `digits` decimal places, as an mpmath number. Attempts use different nodes."""
    with precision(64):
        size = max(MPFR.mag(mpfr(nu)), MPFR.mag(mpfr(x)), 0)
    with precision(bits_for(digits) + size + 40), private_mpmath(digits + size // 3 + 12) as mp:
        nu, x = mpfr(nu), mpfr(x)
        if x < 1e-6 and nu < 10:  # the integrand is then very wide, and the series short
            return mp.log(mp.besselk(to_mpmath(nu, mp), to_mpmath(x, mp)))
        place, curvature = precise_kernels.bessel_peak(nu, x, MPFR)
        depth = (digits + 2) * math.log(10)
        # The rule errs by exp(−2πa/step) times the growth of the integrand on a strip of half-width a.
        strip = min(mpfr(1.3), gmpy2.sqrt(2 * depth / curvature))
        step = 2 * math.pi * strip / (depth + curvature * strip**2 / 2) / (1 + attempt / 16)
        total = mpfr(0)
        for first, direction in [(0, 1), (-1, -1)]:
            for n in count(first, direction):
                exponent = precise_kernels.bessel_descent((n + attempt % 2 / 2) * step, nu, x, place, curvature, MPFR)
                total += gmpy2.exp(exponent)
                if exponent < -depth - 10:
                    break
        return to_mpmath(precise_kernels.bessel_height(nu, place, curvature, MPFR) + gmpy2.log(total * step), mp)


def _in_float64(nu: Floats, x: Floats) -> Floats:
    """ln K for flat arrays with nu ≥ 0 and x ≥ 0. SciPy's is used where it is finite and known to be good."""
    from scipy import special  # it is slow to import, and only this branch needs it

    with np.errstate(all="ignore"):
        values = np.log(special.kve(nu, x)) - x
        values[x == np.inf] = -np.inf
        values[(x == 0) | (nu == np.inf)] = np.inf
        values[np.isnan(nu + x) | ((nu == np.inf) & (x == np.inf))] = np.nan
        doubtful = ~np.isfinite(values) | (nu > _SMALL_ORDER) | (nu < 1e-290) & (nu > 0) | (x < 1e-290)
        for index in np.flatnonzero(doubtful & np.isfinite(nu) & np.isfinite(x) & (x > 0)):
            values[index] = _by_trapezoid(nu[index], x[index])
    return np.asarray(values)


def _by_trapezoid(nu: float, x: float) -> float:
    """ln K by the trapezoid rule in float64, or NaN if the value is a small difference of large numbers."""
    place, curvature = kernels.bessel_peak(nu, x)
    step = min(0.2, 0.5 / math.sqrt(curvature))
    ends = []
    for side in (-1, 1):
        steps = 24
        while kernels.bessel_descent(side * steps * step, nu, x, place, curvature) > -_DEPTH:
            steps *= 2
        ends.append(side * steps)
    t = np.arange(ends[0], ends[1] + 1) * step
    total = np.exp(kernels.bessel_descent(t, nu, x, place, curvature)).sum() * step
    value = float(kernels.bessel_height(nu, place, curvature)) + math.log(total)
    return value if curvature < 100 * max(1, abs(value)) else math.nan


def _broadcast(orders: ExactArray, points: ExactArray) -> tuple[ExactArray, ...]:
    try:
        return np.broadcast_arrays(orders, points)
    except ValueError:
        raise ParameterError("the shapes of nu and x do not match") from None
