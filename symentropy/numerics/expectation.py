"""The mean of a function under a density that may be infinite at a few known points.

The line is cut into rays that start at those points. Along a ray the variable is the logarithm of the
distance, in which a power or a logarithm is smooth, and so is structure on any scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function

#: What is averaged: a function of the points, and of ln of the density there.
Averaged = Callable[[Floats, Floats], Floats]

#: Clenshaw–Curtis nodes include the ends of a panel, so that a jump cannot hide beyond the outermost one.
_NODES = chebyshev.chebpts2(21)
_TRANSFORM = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1)).T
_WEIGHTS = _TRANSFORM @ chebyshev.chebval(1, chebyshev.chebint(np.eye(_NODES.size), lbnd=-1))
#: The rows of what the rule gives.
_VALUE, _SIZE, _UNRESOLVED, _ERROR = range(4)
#: A panel is not halved once it spans only a few roundings.
_NARROWEST = 1e-15
#: The most panels that may be unresolved at once on one ray, which allows some hundreds of jumps.
_MAX_PANELS = 2000
#: Each step out along an endless ray multiplies the distance by this. A longer one might overflow a function.
_STRIDE = 1.25
#: An endless ray is cut where the integrand has fallen to this part of the tolerance.
_FADED = 1e-3
_LOG_LEAST_DOUBLE = -745.0
#: So much of a result may come from where the density is not resolved.
_UNRESOLVED_SHARE = 1e-6


@dataclass(frozen=True)
class Ray:
    """The points origin + side × unit × distance, for distances from zero to `length`.

    `log_density` is that of the distance, and is resolved from `nearest` on. Within `negligible` times any distance
    up to one lies a negligible part of the probability within that distance. Inside both, the density is a power.
    """

    origin: float
    side: int
    unit: float
    nearest: float
    negligible: float
    length: float
    log_density: Function

    def points(self, distances: Floats) -> Floats:
        """Where these distances lie. None is rounded onto the origin, at which a function may jump."""
        points = self.origin + self.side * self.unit * distances
        return np.where(points == self.origin, np.nextafter(self.origin, self.side * math.inf), points)

    def within(self, bounds: tuple[float, float]) -> tuple[float, float]:
        """The least and the greatest distance between two points of the line."""
        with np.errstate(all="ignore"):
            near, far = np.sort(np.nan_to_num(self.side * (np.array(bounds) - self.origin) / self.unit, posinf=np.inf))
        return max(float(near), 0.0), min(float(far), self.length)


@dataclass(frozen=True)
class RayDensity:
    """A density along rays, with the relative error to aim for, and ln of the least value that it resolves."""

    rays: Sequence[Ray]
    tolerance: float
    log_floor: float = -math.inf

    def integral(self, function: Averaged, bounds: tuple[float, float], log_mass: float = 0.0) -> float:
        """The integral of the function times the density between the bounds, divided by exp(log_mass)."""
        innermost, stretches = 0.0, []
        for ray in self.rays:
            integrand = _AlongRay(ray, function, log_mass, self.log_floor)
            near, far = ray.within(bounds)
            inner_end = max(ray.nearest, ray.negligible * min(far, 1))
            if near < min(far, inner_end):
                innermost += integrand.under_a_power(near, min(far, inner_end), inner_end)
            near = max(near, inner_end)
            if near < far and ray.length == math.inf:
                far = min(far, integrand.where_it_fades(max(near, 1.0), self.tolerance))
            if near < far:
                stretches.append((integrand, _first_edges(near, far)))

        rough_size = abs(innermost) + sum(each.rule(edges[:-1], edges[1:])[_SIZE].sum() for each, edges in stretches)
        sums = sum((each.refined(edges, self.tolerance * rough_size) for each, edges in stretches), np.zeros(4))
        if sums[_UNRESOLVED] > _UNRESOLVED_SHARE * (sums[_SIZE] + abs(innermost)):
            raise AccuracyError(
                "this expectation rests on tails past the limit of what the law resolves; for exp(λs), try mgf"
            )
        return innermost + float(sums[_VALUE])


def _first_edges(near: float, far: float) -> Floats:
    """Panels in ln distance: they double in width towards the origin, and are even away from it."""
    low, high = math.log(near), math.log(far)
    cuts = np.append(-(2.0 ** np.arange(10)), np.arange(0, high, 0.5))
    return np.union1d([low, high], cuts[(low < cuts) & (cuts < high)])


@dataclass(frozen=True)
class _AlongRay:
    """The function times the density, in the logarithm of the distance."""

    ray: Ray
    function: Averaged
    log_mass: float
    log_floor: float

    def values(self, distances: Floats, log_density: Floats) -> Floats:
        """The function is not called where there is no weight, since it might overflow there."""
        with np.errstate(under="ignore"):
            values = np.exp(log_density + np.log(distances) - self.log_mass)
        alive = values != 0
        with np.errstate(all="ignore"):
            values[alive] *= self.function(self.ray.points(distances[alive]), log_density[alive])
        if not np.isfinite(values).all():
            place = self.ray.points(distances)[~np.isfinite(values)][0]
            raise AccuracyError(
                f"the function is not finite at {place:g}, where the expectation still depends on it; "
                "for exp(λs), try mgf"
            )
        return np.asarray(values)

    def under_a_power(self, near: float, far: float, nearest: float) -> float:
        """The integral between two distances within `nearest`, where the probability grows as a power of distance."""
        here, further = self.ray.log_density(nearest * np.array([1, math.e]))
        if here == -math.inf:
            return 0.0
        power = 1 + further - here if further > -math.inf else 1.0

        def up_to(distance: float) -> float:
            log_density = here + (power - 1) * math.log(distance / nearest)
            mean_log_density = log_density - (power - 1) / power
            value = self.function(self.ray.points(np.array([distance])), np.array([mean_log_density]))[0]
            return float(value * math.exp(log_density + math.log(distance) - self.log_mass) / power)

        return up_to(far) - (up_to(near) if near else 0.0)

    def where_it_fades(self, distance: float, tolerance: float) -> float:
        """The distance beyond which neither the probability nor the integral has anything left."""
        greatest = 0.0
        while True:
            distance *= _STRIDE
            log_density = self.ray.log_density(np.array([distance]))
            size = abs(self.values(np.array([distance]), log_density)[0])
            greatest = max(greatest, size)
            log_weight = log_density[0] + math.log(distance) - self.log_mass
            has_faded = size < _FADED * tolerance * greatest and log_weight < math.log(_FADED * tolerance)
            if has_faded or log_weight < _LOG_LEAST_DOUBLE:
                return distance

    def rule(self, low: Floats, high: Floats) -> Floats:
        """For each panel: the integral, that of its absolute value, the unresolved part of that, and the error."""
        half = (high - low) / 2
        distances = np.exp(low[:, None] + half[:, None] * (_NODES + 1))
        log_density = self.ray.log_density(distances.ravel()).reshape(distances.shape)
        values = self.values(distances, log_density) * half[:, None]
        sizes = np.abs(values)
        unresolved = np.where(log_density < self.log_floor, sizes, 0)
        error = np.abs(values @ _TRANSFORM[:, -3:]).sum(axis=1)
        return np.stack([values @ _WEIGHTS, sizes @ _WEIGHTS, unresolved @ _WEIGHTS, error])

    def refined(self, edges: Floats, allowed: float) -> Floats:
        """The sums of `rule`, on panels that are halved until each errs by no more than is allowed."""
        low, high, total = edges[:-1], edges[1:], np.zeros(4)
        while low.size:
            if low.size > _MAX_PANELS:
                raise AccuracyError(f"the function is too rough for the limit of {_MAX_PANELS} panels")
            sums = self.rule(low, high)
            again = (sums[_ERROR] > allowed) & (high - low > _NARROWEST * np.maximum(np.abs(low), 1))
            total += sums[:, ~again].sum(axis=1)
            middle = (low[again] + high[again]) / 2
            low, high = np.append(low[again], middle), np.append(middle, high[again])
        if total[_ERROR] > _MAX_PANELS * allowed:
            raise AccuracyError("the expectation does not converge: the function may have a pole")
        return total
