"""The points inside its support at which a density is infinite, as a power of the distance."""

from __future__ import annotations

import math

import numpy as np

from symentropy.inputs import Floats, Function, Mask
from symentropy.numerics.densities import Density
from symentropy.numerics.panels import Panels, between, refined, truncation_error

#: Tolerance: panels that a polynomial does not follow to this part are halved, down to the second part of the width.
_ROUGH, _SHORT = 1e-6, 1e-5
#: Limit: a density with more jumps than these panels can close in on is a histogram, whose edges should be marks.
_MAX_PANELS = 100_000
#: Speed only: a maximum is closed in on by so many points at a time. So many rounds reach the last bit.
_POINTS, _ROUNDS = 33, 15
#: Tolerance: at a pole, ln of the density rises by this at least, from each of these distances in widths to the next.
_RISE, _DISTANCES = 1e-2, np.array([1e-5, 1e-7, 1e-9])


@np.errstate(all="ignore")
def poles_of(density: Density) -> tuple[float, ...]:
    """The poles between the first mark and the last. Bisection closes in on each, as it does on a jump or a kink."""
    shortest, (low, high) = _SHORT * density.width, (min(density.marks), max(density.marks))

    def is_rough(panels: Panels) -> Mask:
        heights = np.exp(density.log_density(panels.nodes))
        allowed = _ROUGH * np.maximum(heights.max(axis=1), _ROUGH / density.width)
        return np.asarray(~(truncation_error(heights) <= allowed) & (panels.half > shortest))

    failure = f"the start's density is too rough for the limit of {_MAX_PANELS} panels"
    if not shortest > math.ulp(max(abs(low), abs(high))):
        return ()
    panels = refined(between(low, high, density.marks), is_rough, _MAX_PANELS, failure)
    short = panels.chosen(panels.half <= shortest)
    if not len(short):
        return ()
    places = _maxima(density.log_density, short)
    groups = np.split(places, np.flatnonzero(np.diff(places) > 2 * shortest) + 1)
    places = np.array([each[np.nan_to_num(density.log_density(each), nan=np.inf).argmax()] for each in groups])
    beside = density.log_density(places[:, None, None] + density.width * np.outer([-1, 1], _DISTANCES))
    is_a_pole = np.isfinite(beside[:, :, 0]) & (np.diff(beside, axis=2).min(axis=2) > _RISE)
    is_inside = np.minimum(places - density.support[0], density.support[1] - places) > shortest
    return tuple(places[is_a_pole.any(axis=1) & is_inside].tolist())


def _maxima(function: Function, panels: Panels) -> Floats:
    """Where a function is greatest on each panel. A place that cannot be told from zero is zero."""
    low, high, rows = panels.low, panels.high, np.arange(len(panels))
    for _ in range(_ROUNDS):
        points = np.linspace(low, high, _POINTS, axis=1)
        best = np.nan_to_num(function(points), nan=np.inf).argmax(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, _POINTS - 1)]
    return np.where((low <= 0) & (high >= 0), 0.0, points[rows, best])
