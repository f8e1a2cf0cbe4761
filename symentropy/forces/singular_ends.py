"""The ends of an interval at which a density goes as a power of the distance, because the force is infinite there."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.scan import NEAREST_TO_AN_END, Scan

#: Limit: a formula is trusted to within this part of the scan's unit from an end, and is then continued as a power.
_LEAST_INSET = 1e-12
#: Limit: where the distance times the force is above this, the density is gone, and the formula may soon overflow.
_STEEPEST = 1e5
#: Tolerance: a force that is so many times greater at an end than beside it is infinite there, but for rounding.
_BLOWS_UP = 1e3


class SingularEnd(NamedTuple):
    """Within `inset` of `place`, the density is a `power` of the distance. `side` is 1 if the domain lies above."""

    place: float
    side: int
    inset: float
    power: float

    @property
    def edge(self) -> float:
        """The point at which the power gives way to the formula."""
        return self.place + self.side * self.inset

    def log_depth(self, y: Floats) -> Floats:
        """ln of the distance over the inset, or zero beyond that."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.clip(self.side * (y - self.place) / self.inset, 0, 1)))

    def log_factor(self, y: Floats) -> Floats:
        """ln of the density over its value at the edge, or zero beyond that."""
        return self.power * self.log_depth(y) if self.power else np.zeros_like(y)


def singular_ends(force: Function, scan: Scan) -> tuple[SingularEnd, ...]:
    """The bounds of a scan at which the force is infinite, or has no value."""
    ends = []
    for place, side in zip(scan.bounds, (1, -1)):
        if not math.isfinite(place):
            continue
        least = max(_LEAST_INSET * scan.unit, NEAREST_TO_AN_END * abs(place))
        insets = side * (place + side * least * 2.0 ** np.arange(max(1, math.log2(scan.unit / least))) - place)
        with np.errstate(all="ignore"):
            forces, at_the_end = force(place + side * insets), abs(force(np.array(place)))
        if not at_the_end < _BLOWS_UP * (abs(forces[0]) + 1 / scan.unit):
            first = int(np.argmax(np.abs(insets * forces) < _STEEPEST))
            ends.append(SingularEnd(place, side, float(insets[first]), float(side * insets[first] * forces[first])))
    return tuple(ends)


def inside(bounds: Span, ends: Iterable[SingularEnd]) -> Span:
    """The bounds, with each singular end moved to its edge."""
    edges = {end.side: end.edge for end in ends}
    return edges.get(1, bounds[0]), edges.get(-1, bounds[1])
