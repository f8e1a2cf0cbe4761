"""Quantiles in float64, by Newton's method on the logit ln(cdf / sf), which is nearly linear in both tails.

Convergence is quadratic. A step that leaves the bracket, or fails to halve the miss, gives way to bisection.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Span

#: A function that gives ln pdf and the logit at points.
_Evaluate = Callable[[Floats], tuple[Floats, Floats]]

#: A limit on the targets in one pass, which bounds the memory.
_CHUNK = 1 << 18
#: A guess: the start is from the logistic law of the same spread, whose scale is √3/π of that, within three logits.
_LOGISTIC_SCALE, _FIRST_REACH = 0.55, 3
#: A limit: bisection alone would find any double within this many sweeps.
_MAX_SWEEPS = 300
#: A guess: after so many sweeps the cdf has a step, which may be at zero. Only halving the doubles finds that soon.
_EARLY_SWEEPS = 30
#: A tolerance: after a miss this small in the logit, one more of Newton's steps reaches rounding.
_CLOSE = 1e-9
#: A limit: beyond this logit the slope, a difference of two large logarithms, is lost in their rounding.
_SLOPE_IS_LOST = 1e12


def invert_logit(evaluate: _Evaluate, targets: Floats, centre: float, scale: float, support: Span) -> Floats:
    """The points at which the logit takes the target values. `evaluate` gives ln pdf and the logit."""
    result = np.where(np.isnan(targets), np.nan, np.where(targets < 0, *support))
    wanted = np.flatnonzero(np.isfinite(targets) & (support[0] < support[1]))
    for start in range(0, wanted.size, _CHUNK):
        chunk = wanted[start : start + _CHUNK]
        with np.errstate(all="ignore"):
            result[chunk] = _solve(evaluate, targets[chunk], centre, scale, support)
    return result


def _solve(evaluate: _Evaluate, targets: Floats, centre: float, scale: float, support: Span) -> Floats:
    result = np.empty_like(targets)
    active = np.arange(targets.size)
    low, high = (np.full_like(targets, end) for end in support)
    x = centre + scale * _LOGISTIC_SCALE * np.clip(targets, -_FIRST_REACH, _FIRST_REACH)
    x = np.where((low < x) & (x < high), x, centre)
    previous = np.full_like(targets, np.inf)
    for sweep in range(_MAX_SWEEPS):
        log_density, logit = evaluate(x)
        miss = targets - logit
        low, high = np.where(miss > 0, x, low), np.where(miss < 0, x, high)
        step = miss * np.exp(-np.logaddexp(0, logit) - np.logaddexp(0, -logit) - log_density)
        # Near an end of the support, the logit is linear in the logarithm of the distance from it.
        end = np.where(targets < 0, *support)
        bounded = np.isfinite(end) & (np.abs(x - end) < scale)
        newton = np.where(bounded, end + (x - end) * np.exp(step / (x - end)), x + step)
        newton = np.clip(newton, np.nextafter(low, np.inf), np.nextafter(high, -np.inf))
        close = (np.abs(miss) < _CLOSE) & np.isfinite(step)
        tight = np.nextafter(low, np.inf) >= high
        done = close | tight | (miss == 0)
        last = np.clip(x + np.where(close, step, 0), low, high)
        result[active[done]] = np.where(tight & ~close, np.where(low == support[0], low, high), last)[done]
        if done.all():
            return result
        helpful = (np.abs(logit) < _SLOPE_IS_LOST) & np.isfinite(step) & (step != 0) & (np.abs(miss) < previous / 2)
        outwards = x + np.sign(miss) * scale * 2.0**sweep
        middle = low / 2 + high / 2 if sweep % 2 and sweep < _EARLY_SWEEPS else middle_double(low, high)
        x = np.where(helpful, newton, np.where(np.isfinite(low) & np.isfinite(high), middle, outwards))
        previous = np.where(helpful, np.abs(miss), np.inf)
        active, targets, x, low, high, previous = (a[~done] for a in (active, targets, x, low, high, previous))
    raise AccuracyError("a quantile did not converge; try law.reference(digits).ppf")


def middle_double(low: Floats, high: Floats) -> Floats:
    """The double that has as many doubles below it, down to `low`, as above it, up to `high`."""
    ranks = [np.sign(x).astype(np.int64) * np.abs(x).view(np.int64) for x in (low, high)]
    middle = (ranks[0] >> 1) + (ranks[1] >> 1) + (ranks[0] & ranks[1] & 1)
    return np.asarray(np.sign(middle) * np.abs(middle).view(np.float64))
