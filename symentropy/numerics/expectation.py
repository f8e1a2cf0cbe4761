"""The mean of a function under a density that is given along rays, by adaptive Clenshaw–Curtis quadrature.

Along a ray the variable is the logarithm of the distance, in which a power or a logarithm is smooth, and so is
structure on any scale.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Span
from symentropy.numerics.panels import Assessment, Panels, between, bisect, chebyshev_rule
from symentropy.numerics.rays import LOG_LEAST_DOUBLE, Ray

#: The function that is averaged takes the points, and ln of the density there.
Averaged = Callable[[Floats, Floats], Floats]

#: Clenshaw–Curtis nodes include the ends of a panel, so that a jump cannot hide beyond the outermost one.
_NODES, _TRANSFORM, _WEIGHTS = chebyshev_rule(chebyshev.chebpts2(21))
#: The columns of what `_AlongRay.rule` gives.
_VALUE, _SIZE, _UNRESOLVED, _ERROR = range(4)
#: Limit: a panel is not halved once it spans only a few roundings.
_NARROWEST = 1e-15
#: Limit: the panels that may be unresolved at once on one ray, which allows some hundreds of jumps.
_MAX_PANELS = 2000
#: Tolerance: an infinite ray is cut where the integrand has fallen to this part of the tolerance of the result.
_NEGLIGIBLE = 1e-3
#: Tolerance: this part of a result may come from where the density is unresolved, or has a logarithm near underflow.
_UNRESOLVED_SHARE, _LOG_NEAR_UNDERFLOW = 1e-6, -680.0
#: Limit: a density is known to 1e-16 of its logarithm. Below this, that error would show in a conditional mean.
_LOG_RAREST = -1e4
#: A function's power next to an origin is found from distances in this ratio, which doubles represent exactly.
_PROBE_RATIO = 2.0
#: Tolerance: an integrand that falls towards an origin more slowly than this power of the distance diverges.
_LEAST_POWER = 1e-4

PAST_THE_TAILS = "this expectation rests on tails past the limit of what the law resolves; for exp(λs), try mgf"
_NO_CONVERGENCE = "the expectation diverges, or the function has a pole too strong for doubles to resolve"


@dataclass(frozen=True)
class RayDensity:
    """A density along rays, with the relative error to aim for, and ln of the least value that it resolves."""

    rays: Sequence[Ray]
    tolerance: float
    log_floor: float = -math.inf

    def integral(self, function: Averaged, bounds: Span = (-math.inf, math.inf), conditional: bool = False) -> float:
        """The integral of the function times the density; if `conditional`, over that of the density.

        The function is called only between the bounds.
        """
        rays = [part for ray in self.rays for part in ray.between(bounds)]
        log_scale = max(map(_log_greatest_weight, rays), default=-math.inf)
        if log_scale < _LOG_RAREST:
            if conditional:
                raise AccuracyError("the probability between the bounds is past the limit of what the law resolves")
            return 0.0

        def scaled(averaged: Averaged) -> float:
            return self._sum([_AlongRay(ray, averaged, bounds, log_scale, self.log_floor) for ray in rays])

        if conditional:
            return scaled(function) / scaled(lambda points, _: np.ones_like(points))
        root = math.exp(log_scale / 2)  # the whole factor might underflow where the result does not
        return scaled(function) * root * root

    def _sum(self, integrands: Sequence[_AlongRay]) -> float:
        innermost = sum(each.innermost() for each in integrands) + np.zeros(4)
        panels = [_first_panels(each.ray.inner_end, each.end(self.tolerance)) for each in integrands]
        first_sums = [each.rule(first) for each, first in zip(integrands, panels)]
        rough = innermost + sum(each.sum(axis=0) for each in first_sums)
        if rough[_UNRESOLVED] > _UNRESOLVED_SHARE * rough[_SIZE]:
            raise AccuracyError(PAST_THE_TAILS)
        if rough[_SIZE] < sys.float_info.min and any(each.overflows_far_out() for each in integrands):
            raise AccuracyError(PAST_THE_TAILS)
        allowed = self.tolerance * rough[_SIZE]
        sums = innermost + sum(
            each.refined(*first, allowed) for each, first in zip(integrands, zip(panels, first_sums))
        )
        if not sums[_ERROR] <= _MAX_PANELS * self.tolerance * sums[_SIZE]:
            raise AccuracyError(_NO_CONVERGENCE)
        return float(sums[_VALUE])


def _first_panels(near: float, far: float) -> Panels:
    """Panels in ln distance: they double in width towards the origin, and are even away from it."""
    return between(math.log(near), math.log(far), [*-(2.0 ** np.arange(10)), *np.arange(0, math.log(far), 0.5)])


def _log_greatest_weight(ray: Ray) -> float:
    """ln of the probability on a ray, roughly."""
    logs = np.append(_first_panels(ray.inner_end, ray.far_distances[-1]).low, math.log(ray.far_distances[-1]))
    return float((ray.log_density(np.exp(logs)) + logs).max())


def _mean_under_a_power(values: Floats, power: float) -> float:
    """The mean, within the first of three probes, of the a + b·distance^q that has these values there.

    The probability within a distance goes as its `power`. A logarithm is the limit q → 0.
    """
    first, second = np.diff(values)
    step = math.log(_PROBE_RATIO)
    q = math.log(second / first) / step if first and second / first > 0 else 0.0
    if power + q < _LEAST_POWER * power:
        return math.inf
    slope = first * q / math.expm1(q * step) if q else first / step
    return float(values[0] - slope / (power + q))


@dataclass(frozen=True)
class _AlongRay:
    """The function times the density, in the logarithm of the distance, and in units of exp(log_scale)."""

    ray: Ray
    function: Averaged
    bounds: Span
    log_scale: float
    log_floor: float

    def _function_at(self, distances: Floats, log_density: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.function(np.clip(self.ray.points(distances), *self.bounds), log_density)

    def _log_weights(self, distances: Floats, log_density: Floats) -> Floats:
        return np.asarray(log_density + np.log(distances) - self.log_scale)

    def _values(self, distances: Floats, log_density: Floats) -> Floats:
        """The integrand. The function is not called where there is no weight, since it might overflow there."""
        with np.errstate(all="ignore"):
            values = np.exp(self._log_weights(distances, log_density))
            has_weight = values != 0
            values[has_weight] *= self._function_at(distances[has_weight], log_density[has_weight])
        return np.asarray(values)

    def innermost(self) -> Floats:
        """What `rule` would give up to the ray's inner end, where the function is a power too, or a logarithm."""
        ray = self.ray
        distances = ray.inner_end * _PROBE_RATIO ** np.arange(4)
        log_density, power = ray.log_density(distances), ray.power_at(ray.inner_end)
        weight = math.exp(self._log_weights(distances, log_density)[0]) / power
        if not weight:
            return np.zeros(4)
        values = self._function_at(distances, log_density)
        if not np.isfinite(values).all():
            raise self._not_finite(ray.inner_end)
        mean = _mean_under_a_power(values[:3], power)
        outer_shift = _mean_under_a_power(values[1:], power) - values[1]
        # The shift of the mean from the value scales from one probe to the next as the function's steps do.
        steps = np.diff(values)
        second_estimate = values[0] + (outer_shift * (steps[0] / steps[1]) if steps[1] else 0.0)
        error = abs(mean - second_estimate) if math.isfinite(mean + second_estimate) else math.inf
        if error == math.inf and np.ptp(values) < _NARROWEST * _MAX_PANELS * abs(values[0]):
            mean, error = values[0], 0.0  # the steps were roundings
        if error == math.inf:
            raise AccuracyError(_NO_CONVERGENCE)
        return np.array([weight * mean, weight * abs(mean), 0, weight * error + self._rounding_error()])

    def _rounding_error(self) -> float:
        """The error that arises because no point can be nearer to the origin than one rounding."""
        distances = math.ulp(self.ray.origin) / self.ray.unit * np.array([1, 2])
        if not self.ray.inner_end < distances[0] < self.ray.length / 2:
            return 0.0
        log_density = self.ray.log_density(distances[[0, 0]])
        weight = math.exp(self._log_weights(distances, log_density)[0])
        return weight * float(np.ptp(self._function_at(distances, log_density))) if weight else 0.0

    def end(self, tolerance: float) -> float:
        """The distance beyond which neither the probability nor the integral has anything left."""
        distances = self.ray.far_distances
        if distances[-1] == self.ray.length:
            return self.ray.length
        log_density = self.ray.log_density(distances)
        sizes = np.abs(self._values(distances, log_density))
        is_known = np.isfinite(sizes) & (log_density >= self.log_floor)
        is_negligible = sizes <= _NEGLIGIBLE * tolerance * np.fmax.accumulate(np.where(np.isfinite(sizes), sizes, 0))
        is_negligible &= self._log_weights(distances, log_density) < math.log(_NEGLIGIBLE * tolerance)
        # A negligible integrand may grow again, as one with a jump does. Overflow and noise do not count as growth.
        last = max(np.flatnonzero(is_known & ~is_negligible), default=0)
        return float(min(distances[last:][is_negligible[last:]], default=distances[-1]))

    def overflows_far_out(self) -> bool:
        """Whether the function, in growing past every double, might make up for a density that has underflowed."""
        if self.ray.length < math.inf:
            return False
        far_out = np.array([math.exp(-LOG_LEAST_DOUBLE / 8)])  # no modest power overflows here
        return not np.isfinite(self._function_at(far_out, np.array([LOG_LEAST_DOUBLE]))).all()

    def rule(self, panels: Panels) -> Floats:
        """For each panel: the integral, that of its absolute value, the unresolved part of that, and the error."""
        distances = np.exp(panels.points(_NODES))
        log_density = self.ray.log_density(distances.ravel()).reshape(distances.shape)
        values = self._values(distances, log_density) * panels.half[:, None]
        if (wrong := distances[~np.isfinite(values)]).size:
            raise self._not_finite(wrong[0])
        sizes = np.abs(values)
        is_unresolved = (log_density < self.log_floor) | (
            self._log_weights(distances, log_density) < _LOG_NEAR_UNDERFLOW
        )
        error = np.abs(values @ _TRANSFORM[:, -3:]).sum(axis=1)
        return np.column_stack([values @ _WEIGHTS, sizes @ _WEIGHTS, (sizes * is_unresolved) @ _WEIGHTS, error])

    def _not_finite(self, distance: float) -> AccuracyError:
        place = self.ray.points(np.array([distance]))[0]
        return AccuracyError(
            f"the function is not finite at {place:g}, where the expectation still depends on it; for exp(λs), try mgf"
        )

    def refined(self, first: Panels, first_sums: Floats, allowed: float) -> Floats:
        """The totals of `rule`, on panels that are halved until each errs by no more than is allowed."""

        def assess(panels: Panels) -> Assessment:
            if len(panels) > _MAX_PANELS:
                raise AccuracyError(f"the function is too rough for the limit of {_MAX_PANELS} panels")
            sums = first_sums if panels is first else self.rule(panels)
            is_rough = (sums[:, _ERROR] > allowed) & (2 * panels.half > _NARROWEST * np.maximum(np.abs(panels.low), 1))
            return ~is_rough, is_rough, sums

        return np.asarray(bisect(first, assess)[1].sum(axis=0))
