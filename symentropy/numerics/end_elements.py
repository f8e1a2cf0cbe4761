"""Singular end elements: panels that shrink geometrically towards an end where a density is a power of the distance.

A pole inside the support is two such ends, back to back.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.numerics.panels import Panels
from symentropy.numerics.scan import NEAREST_TO_AN_END

#: Tolerance: panels next to a singular end grow by this factor. A polynomial then follows a power on each to 1e-11.
GRADING = 3.0
#: Limit: however far from the origin a narrow density lies, its end element is at most this part of its width.
_MOST_OF_A_DENSITY = 1e-3


class EndElement(NamedTuple):
    """The last, thin panel at an end, over which a singular density is replaced by its mean."""

    place: float
    side: int
    width: float

    @classmethod
    def at(cls, place: float, side: int, width: float, length: float = math.inf) -> EndElement:
        """An end element of about this width, or the thinnest that doubles allow there for a density of this length."""
        width = max(width, min(NEAREST_TO_AN_END * abs(place), _MOST_OF_A_DENSITY * length))
        quarter = side * (place + side * max(width / 4, math.ulp(place)) - place)  # so that `log_mean` has exact points
        return cls(place, side, 4 * quarter)

    @property
    def edge(self) -> float:
        """The edge that faces the interior."""
        return self.place + self.side * self.width

    def covers(self, y: Floats | float) -> Mask:
        """Which points lie in the element."""
        return np.asarray((self.side * (y - self.edge) < 0) & (self.side * (y - self.place) >= 0))

    def cuts(self, length: float) -> list[float]:
        """The element's two edges, and the edges of graded panels beyond it, as far as a length."""
        count = max(1, math.floor(math.log(length / self.width, GRADING)))
        return [self.place, *(self.place + self.side * self.width * GRADING**k for k in range(count))]

    def log_mean(self, log_density: Function) -> float:
        """ln of the element's mean of a density that is a power of the distance d times exp(slope × d/width)."""
        outer, middle, inner = log_density(self.place + self.side * self.width * np.array([1, 0.5, 0.25]))
        with np.errstate(all="ignore"):
            slope = 4 * (outer - 2 * middle + inner)
            power = (outer - middle - slope / 2) / math.log(2)
            correction = -np.log1p(power) - slope / (power + 2)
        return float(outer + (correction if np.isfinite(correction) else 0))


@np.errstate(all="ignore")
def with_end_means(log_density: Function, points: Floats, end_elements: Iterable[EndElement]) -> Floats:
    """ln of a density at a row of points for each panel; but on an end element, ln of its mean there."""
    logs = np.array(log_density(points))
    for each in end_elements:
        logs[each.covers(points.mean(axis=1))] = each.log_mean(log_density)
    return logs


def ends_within(ends: Iterable[tuple[float, int]], span: Span) -> list[tuple[float, int]]:
    """The ends, each a place and a side, whose elements lie in a span."""
    return [(place, side) for place, side in ends if span[0] <= place <= span[1] and place != span[side > 0]]


def in_end_elements(end_elements: Iterable[EndElement], panels: Panels) -> Mask:
    """Which panels are singular end elements."""
    return np.asarray(sum((each.covers(panels.middle) for each in end_elements), np.zeros(len(panels))) > 0)
