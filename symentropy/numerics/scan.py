"""A first look at a function over the whole line, and the zeros that it shows."""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats, Function

#: Points to each doubling of the distance from the origin. Features within 2% of each other can be missed.
PER_BINADE = 32
#: From 1e-9 to 1e12.
_MAGNITUDES = 2.0 ** (np.arange(-30 * PER_BINADE, 40 * PER_BINADE + 1) / PER_BINADE)
SCAN = np.concatenate([-_MAGNITUDES[::-1], [0.0], _MAGNITUDES])
#: The index of the origin in the scan.
ORIGIN = SCAN.size // 2
#: An oscillating function has zeros without end, so only those nearest the origin are kept.
_MOST_ZEROS = 64
#: Enough halvings to take an interval of the scan down to one bit.
_BISECTIONS = 60


def zeros(function: Function, falling_only: bool = False) -> list[float]:
    """The changes of sign that the scan can see, nearest the origin first, to the last bit."""
    with np.errstate(all="ignore"):
        signs = np.sign(function(SCAN))
        is_signed = np.abs(signs) == 1
        places, signs = SCAN[is_signed], signs[is_signed]
        changes = np.flatnonzero(signs[:-1] > signs[1:] if falling_only else signs[:-1] != signs[1:])
        nearest = changes[np.argsort(np.abs(places[changes]), kind="stable")[:_MOST_ZEROS]]
        return _bisected(function, places[nearest], places[nearest + 1], signs[nearest])


def _bisected(function: Function, low: Floats, high: Floats, sign_at_low: Floats) -> list[float]:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        like_low = np.sign(function(middle)) * sign_at_low
        low = np.where(like_low >= 0, middle, low)
        high = np.where(like_low <= 0, middle, high)
        if (low == high).all():
            break
    return [float(place) for place in (low + high) / 2]
