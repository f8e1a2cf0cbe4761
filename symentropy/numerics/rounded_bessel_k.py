"""ln K_ν(x) in float64, for any real order."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from symentropy.generated.numpy_kernels import bessel as kernels
from symentropy.inputs import Floats

_DEPTH = 40.0


def log_k(nu: Floats, x: Floats) -> Floats:
    """For flat arrays with nu ≥ 0 and x ≥ 0. SciPy's is used where it is finite and known to be good."""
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
