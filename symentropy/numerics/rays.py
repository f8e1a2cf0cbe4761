"""A density along rays, each of which starts at a point where the density or a function of it may be singular."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symentropy.inputs import Floats, Function, Span

#: Speed only: each step out along a long ray multiplies the distance by this, and so many are taken at a time.
_GROWTH, _STEPS = 1.25, 8
#: ln of the least double. A probability that far below the greatest counts for nothing.
LOG_LEAST_DOUBLE = -745.0
#: Tolerance: next to a bound the density is level, so this part of a distance has a probability below rounding.
_NEGLIGIBLE_AT_A_BOUND = 1e-18
#: Limit: no distance is so small that a few steps inward would underflow.
_LEAST_DISTANCE = 1e-290


@dataclass(frozen=True)
class Ray:
    """The points origin + side × unit × distance, for distances from zero to `length`.

    `resolved` is ln of the density of the distance from `nearest` on; further in, the density is taken for a power.
    Within `negligible` times any distance up to one lies a negligible part of the probability within that distance.
    """

    origin: float
    side: int
    unit: float
    nearest: float
    negligible: float
    length: float
    resolved: Function

    @property
    def inner_end(self) -> float:
        """The distance up to which the density is a power."""
        return min(self.length, max(self.nearest, self.negligible * min(self.length, 1), _LEAST_DISTANCE))

    def points(self, distances: Floats) -> Floats:
        """The points at these distances. None is rounded onto the origin, at which a function may be singular."""
        points = self.origin + self.side * self.unit * distances
        return np.where(points == self.origin, np.nextafter(self.origin, self.side * math.inf), points)

    def log_density(self, distances: Floats) -> Floats:
        logs = self.resolved(np.maximum(distances, self.nearest))
        if (inside := (distances < self.nearest) & (logs > -math.inf)).any():
            logs[inside] += (self.power_at(self.nearest) - 1) * np.log(distances[inside] / self.nearest)
        return logs

    def power_at(self, distance: float) -> float:
        """The power of a small distance as which the probability within that distance grows."""
        here, further = self.resolved(max(distance, self.nearest) * np.array([1, math.e]))
        return float(1 + further - here) if min(here, further) > -math.inf else 1.0

    @cached_property
    def far_distances(self) -> Floats:
        """Growing distances from one on, as far as there is probability, or to the ray's end."""
        distances, greatest = [min(1.0, self.length)], -math.inf
        while True:
            ahead = np.minimum(distances[-1] * _GROWTH ** np.arange(1, _STEPS + 1), self.length)
            for distance, log_weight in zip(ahead, self.log_density(ahead) + np.log(ahead)):
                distances.append(distance)
                greatest = max(greatest, log_weight)
                if distance == self.length or log_weight <= greatest + LOG_LEAST_DOUBLE:
                    return np.array(distances)

    def between(self, bounds: Span) -> list[Ray]:
        """The part of the ray that lies between the bounds, as rays that start at its origin or at a bound."""
        first, last = bounds[:: self.side]
        near = self._distance_to(first)
        if near >= self.length or self._distance_to(last) <= 0 or first == last:
            return []
        outward = self._restarted(first, near, 1, self.length - near) if near > 0 else self
        far = outward._distance_to(last)
        if far >= outward.length or far > outward.far_distances[-1]:
            return [outward]
        return [replace(outward, length=far / 2), outward._restarted(last, far, -1, far / 2)]

    def _distance_to(self, point: float) -> float:
        return self.side * (point - self.origin) / self.unit

    def _restarted(self, bound: float, distance: float, direction: int, length: float) -> Ray:
        """A ray of this density from a bound at this distance: onward if `direction` is 1, or else back."""

        def log_density(steps: Floats) -> Floats:
            return self.log_density(distance + direction * steps)

        negligible = _NEGLIGIBLE_AT_A_BOUND * min(distance, 1)
        return Ray(bound, self.side * direction, self.unit, 0.0, negligible, length, log_density)


def reaches(origins: Sequence[float]) -> list[tuple[int, int, float]]:
    """The index, the side and the length of each ray from increasing origins: halfway to the next, or infinite."""
    halves = [math.inf, *(np.diff(origins) / 2), math.inf]
    return [(k, side, float(halves[k + (side > 0)])) for k in range(len(origins)) for side in (-1, 1)]
