"""The upper tail of the Cramér–von Mises statistic of n uniform values, whose order statistics are uᵢ:

    W² = 1/(12n) + Σ (uᵢ − cᵢ)²,    cᵢ = (2i − 1)/(2n).

The n + 1 spacings s of the values are exponentials with a given sum, so the tail has a saddlepoint approximation. It is
taken at the spacings that maximise Σ ln s for the given W², which are a mirror pair. As n grows it tends to the first
term of the far tail of Smirnov's limit law, and so it is multiplied by the ratio of that law to that term. The relative
error is then of order 1/n, from the bulk out to the greatest value, n/3.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special
from scipy.linalg import lapack

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats

#: The limit law's tail falls as exp(−_DECAY × W²).
_DECAY = math.pi**2 / 2
#: Limit: at every size, a statistic above this has a tail below the least double.
_UNDERFLOW = 160
#: Tolerance: up to the first statistic the limit law is the nearer to the truth, and from the second the saddlepoint.
_BULK = (0.2, 0.45)
#: Fitted to simulations of 10 to 200 values: in the bulk the saddlepoint is too great by the first figure over n. That
#: fades as a Gaussian in W²/n, of the second width.
_BIAS, _BIAS_WIDTH = 0.65, 0.09
#: Speed only: above twice this size, the logarithm of the tail is a parabola in 1/n, through this, its double and ∞.
_LARGE = 4000
#: Tolerances: so many terms of Smirnov's series, and midpoints in each, give ten digits above the least statistic.
#: Below it the tail is one to that accuracy.
_TERMS, _MIDPOINTS, _LEAST = 20, 200, 0.004
#: Limit: Newton's method takes under ten steps. Tolerance: it stops when no spacing changes by this part of itself.
_MAX_STEPS, _SETTLED = 50, 1e-6


def survival(statistic: float, size: int) -> float:
    """The chance that a sample of ten or more values from a continuous law has a Cramér–von Mises statistic this great.

    It is right to 2% of itself down to 0.005, and to about 5% beyond. It is zero only from size/3 on, or in underflow.

    Parameters
    ----------
    statistic : the value of W².
    size : the number of values in the sample.

    >>> print(f"{survival(0.46136, 10**6):.4f}")
    0.0500
    """
    if statistic <= max(_LEAST, 1 / (12 * size)):
        return 1.0
    if statistic >= min(size / 3, _UNDERFLOW):
        return 0.0
    log_tail = _log_limit(statistic)
    if share := float(np.interp(statistic, _BULK, (0, 1))):
        if size <= 2 * _LARGE:
            change = _log_saddlepoint(statistic, size) - log_tail
        else:
            first, second = (_log_saddlepoint(statistic, each) - log_tail for each in (_LARGE, 2 * _LARGE))
            ratio = _LARGE / size
            change = ratio * (first * (2 * ratio - 1) + 4 * second * (1 - ratio))
        log_tail += share * change
    return min(math.exp(log_tail), 1.0)


def _log_limit(statistic: float) -> float:
    """ln of Smirnov's series, (2/π) Σ ± ∫ exp(−W² t²/2) dt/√(−t sin t), from (2k − 1)π to 2kπ for k = 1, 2, …"""
    angles, terms = math.pi * (np.arange(_MIDPOINTS) + 0.5) / _MIDPOINTS, np.arange(_TERMS)
    beyond = math.pi * np.sin(angles / 2) ** 2  # which takes up the root at each end
    t = math.pi * (2 * terms[:, None] + 1) + beyond
    integrands = np.exp(statistic * (_DECAY - t**2 / 2)) * np.sin(angles) / np.sqrt(t * np.sin(beyond))
    return math.log(math.pi * (-1.0) ** terms @ integrands.mean(axis=1)) - _DECAY * statistic


def _log_saddlepoint(statistic: float, size: int) -> float:
    """ln of the tail by the saddlepoint, with the second-order term of the sum of the spacings, and Smirnov's ratio."""
    spacings, tilt, log_determinant = _likeliest_spacings(size / 3 - statistic, size)
    log_tail = math.lgamma(size + 1) + size + 1 - math.log(math.pi * tilt) - log_determinant / 2
    second, third, fourth = (float((spacings**power).sum()) for power in (2, 3, 4))
    log_tail += 3 * fourth / (4 * second**2) - 5 * third**2 / (6 * second**3)
    log_tail -= _BIAS / size * math.exp(-((statistic / size / _BIAS_WIDTH) ** 2))
    as_rare = -float(np.log((size + 1) * spacings).sum()) / _DECAY
    log_first_term = math.log(2 / math.sqrt(math.pi**3 * as_rare)) - _DECAY * as_rare
    return log_tail + _log_limit(as_rare) - log_first_term


def _likeliest_spacings(deficit: float, size: int) -> tuple[Floats, float, float]:
    """The spacings that maximise Σ ln s + tilt × W² where W² = n/3 − deficit, by Newton's method on the uᵢ.

    With them come the tilt, and ln of the determinant of the Hessian, bordered by the gradient of W².
    """
    centres = (np.arange(size) + 0.5) / size

    def excess(spacings: Floats) -> float:
        """How far W² is above its target. It does not cancel as the values crowd towards zero."""
        values = np.cumsum(spacings[:-1])
        return deficit - float(values @ (2 * centres - values))

    def guess(log_floor: float) -> Floats:
        """Spacings that have about the right shape, both when they are nearly even and when the values crowd."""
        return np.asarray(special.softmax(-np.log(shape + math.exp(log_floor))))

    shape = np.sin(np.linspace(math.pi / 2, 0, size + 1)) ** (1 + 3 * deficit / size)
    spacings = guess(optimize.brentq(lambda log_floor: excess(guess(log_floor)), -60, 20, xtol=_SETTLED))
    values, pushes = np.cumsum(spacings[:-1]), np.diff(1 / spacings)
    tilt = float(pushes @ values) / float(2 * (values - centres) @ values)
    for _ in range(_MAX_STEPS):
        gradient, stiffness = 2 * (np.cumsum(spacings[:-1]) - centres), spacings**-2
        *factors, _ = lapack.dgttrf(-stiffness[1:-1], stiffness[:-1] + stiffness[1:] - 2 * tilt, -stiffness[1:-1])
        sources = np.column_stack([tilt * gradient - np.diff(1 / spacings), gradient])
        at_this_tilt, per_tilt = lapack.dgttrs(*factors, sources)[0].T
        more_tilt = -(excess(spacings) + gradient @ at_this_tilt) / (gradient @ per_tilt)
        changes = np.diff(at_this_tilt + more_tilt * per_tilt, prepend=0, append=0) / spacings
        if (greatest := np.abs(changes).max()) < _SETTLED:
            return spacings, tilt, float(np.log(np.abs(factors[1])).sum()) + math.log(abs(gradient @ per_tilt))
        damping = min(1, 0.5 / greatest)
        spacings, tilt = spacings * (1 + damping * changes), tilt + damping * more_tilt
    raise AccuracyError("the saddlepoint of the Cramér–von Mises statistic was not found within the limit on steps")
