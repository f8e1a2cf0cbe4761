"""A Chebyshev surrogate for the level sets' ln pdf or logit, which are costly, wherever they are wanted at many points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import ORDER, Assessment, Panels, between, bisect, tail

#: Speed only: a series pays for a group of more points than this, since several fits may fail first.
_FEWEST_POINTS = 6 * ORDER
#: Tolerance: in a thin tail a logarithm may err by more than in the bulk, but by at most a tenth of the tail's 1e-6.
_THIN_TAIL_ERROR = 1e-7


def at_many(function: Function, points: Floats, breaks: Sequence[float], span: Span, error: float) -> Floats:
    """A logarithm at finite points, to an `error`. It is smooth between the breaks, and infinite outside the span."""
    points, places = np.unique(points, return_inverse=True)
    if points.size <= _FEWEST_POINTS:
        return np.asarray(function(points)[places])

    def spanned(groups: Panels) -> Panels:
        """From ranges of indices to the intervals of their points."""
        return Panels(points[np.ceil(groups.low).astype(int)], points[np.ceil(groups.high).astype(int) - 1])

    def assess(groups: Panels) -> Assessment:
        logs, is_large = np.full((len(groups), ORDER), np.nan), 2 * groups.half > _FEWEST_POINTS
        logs[is_large] = function(spanned(groups.chosen(is_large)).nodes.ravel()).reshape(-1, ORDER)
        fits = tail(logs) < np.minimum(error * np.exp(np.abs(logs).min(axis=1)), _THIN_TAIL_ERROR)
        return fits, is_large & ~fits, logs

    first, last = np.searchsorted(points, span).astype(float)
    groups, logs = bisect(between(first, last, np.searchsorted(points, breaks)), assess)
    indices, values = np.arange(points.size), np.empty(points.size)
    is_fitted = np.searchsorted(groups.low, indices, "right") > np.searchsorted(groups.high, indices, "right")
    values[is_fitted] = PiecewiseChebyshev.through(spanned(groups), logs)(points[is_fitted])
    values[~is_fitted] = function(points[~is_fitted])
    return np.asarray(values[places])
