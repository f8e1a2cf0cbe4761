"""A costly logarithm at many points. Where they crowd, a series through a few true values stands in for it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, tail

#: From so many points in one smooth stretch, a series is quicker.
_CROWD = 6 * ORDER
#: The most error that a series may have, in a thin tail.
_THIN_TAIL_ERROR = 1e-7


def at_many(function: Function, points: Floats, breaks: Sequence[float], span: Span, error: float) -> Floats:
    """The function at finite points. It is smooth between the breaks, and infinite outside the span."""
    distinct, places = np.unique(points, return_inverse=True)
    with np.errstate(invalid="ignore"):
        values = _from_series(function, distinct, breaks, span, error)
    missing = np.isnan(values)
    values[missing] = function(distinct[missing])
    return np.asarray(values[places])


def _from_series(function: Function, points: Floats, breaks: Sequence[float], span: Span, error: float) -> Floats:
    """At increasing points, which are halved into groups until a series fits each. NaN where too few are left."""
    values = np.full(points.size, np.nan)
    groups = np.split(np.arange(points.size), np.searchsorted(points, breaks))
    while groups := [group for group in groups if group.size > _CROWD]:
        spans = Panels(points[[group[0] for group in groups]], points[[group[-1] for group in groups]])
        samples = function(spans.nodes.ravel()).reshape(-1, ORDER)
        halves = []
        for group, low, high, sampled in zip(groups, spans.low, spans.high, samples):
            local = 2 * (points[group] - low) / (high - low) - 1
            if _fits(sampled, error):
                values[group] = chebyshev.chebval(local, sampled @ TRANSFORM)
            elif low < span[1] and high > span[0]:
                halves += [group[local <= 0], group[local > 0]]
        groups = halves
    return values


def _fits(logs: Floats, error: float) -> bool:
    """Whether a series resolves a logarithm. In a thin tail that may err by more, though never enough to spoil it."""
    log_allowed = min(math.log(error) + np.abs(logs).min(), math.log(_THIN_TAIL_ERROR))
    return bool(tail(logs) < math.exp(log_allowed))
