"""The ends of an interval at which a density goes as a power of the distance, because the force is infinite there."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.numerics.panels import Panels
from symentropy.numerics.scan import NEAREST_TO_AN_END, Scan

#: A formula is trusted to within this part of the scan's unit from an end, and is then continued as a power.
_LEAST_INSET = 1e-12
#: Where the distance times the force is above this, the density is gone, and the formula may soon overflow.
_STEEPEST = 1e5
#: A force that is so many times greater at an end than beside it is infinite there, but for rounding.
_BLOWS_UP = 1e3
#: Panels next to a singular end grow by this factor. A polynomial then follows a power on each to 1e-11.
GRADING = 3.0


class SingularEnd(NamedTuple):
    """Within `inset` of `place`, the density is a `power` of the distance. `side` is 1 if the domain lies above."""

    place: float
    side: int
    inset: float
    power: float

    @property
    def edge(self) -> float:
        """Where the power gives way to the formula."""
        return self.place + self.side * self.inset

    def log_depth(self, y: Floats) -> Floats:
        """ln of the distance over the inset, or zero beyond that."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.clip(self.side * (y - self.place) / self.inset, 0, 1)))

    def log_factor(self, y: Floats) -> Floats:
        """ln of the density over its value at the edge, or zero beyond that."""
        return self.power * self.log_depth(y) if self.power else np.zeros_like(y)


def singular_ends(force: Function, scan: Scan) -> tuple[SingularEnd, ...]:
    """Those of the scan's bounds at which the force is infinite, or has no value."""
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


class Sliver(NamedTuple):
    """The last, thin panel at an end, over which a singular density is replaced by its mean."""

    place: float
    side: int
    width: float

    @classmethod
    def at(cls, place: float, side: int, width: float) -> Sliver:
        """One of about this width, or the thinnest that doubles allow there."""
        return cls(place, side, side * (place + side * max(width, NEAREST_TO_AN_END * abs(place)) - place))

    @property
    def edge(self) -> float:
        """Its inner edge."""
        return self.place + self.side * self.width

    def covers(self, y: Floats) -> Mask:
        """Whether points lie in it."""
        return np.asarray(self.side * (y - self.edge) < 0)

    def cuts(self, length: float) -> list[float]:
        """Its edge, and those of graded panels beyond it, as far as a length."""
        count = max(1, math.floor(math.log(length / self.width, GRADING)))
        return [self.place + self.side * self.width * GRADING**k for k in range(count)]

    def log_mean(self, log_density: Function) -> float:
        """ln of the mean over it of a density that is a power of the distance d times exp(slope × d/width)."""
        outer, middle, inner = log_density(self.place + self.side * self.width * np.array([1, 0.5, 0.25]))
        with np.errstate(all="ignore"):
            slope = 4 * (outer - 2 * middle + inner)
            power = (outer - middle - slope / 2) / math.log(2)
            correction = -np.log1p(power) - slope / (power + 2)
        return float(outer + (correction if np.isfinite(correction) else 0))


def in_slivers(slivers: Iterable[Sliver], panels: Panels) -> Mask:
    """Which panels are slivers."""
    return np.asarray(np.any([np.full(len(panels), False), *(each.covers(panels.middle) for each in slivers)], axis=0))
