"""The densities of a linear force, which are normal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy.generated.numpy_kernels.worked_systems import log_normal_density
from symentropy.inputs import Floats
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.solvers.linear.window import Moments, NormalOrigin, covariance_factor


@dataclass(frozen=True)
class CentredNormal:
    """A diagonal covariance is held as a vector. Coordinates lie along a last axis."""

    #: In doubles, or in MPFR, which keeps the digits of an axis that is far narrower than another.
    covariance: Floats | Matrix

    @cached_property
    def _factor(self) -> Floats:
        if self.covariance.dtype != object:
            return np.linalg.cholesky(self.covariance)
        with precision(max(entry.precision for entry in self.covariance.diagonal())):
            return np.asarray(covariance_factor(self.covariance), float)

    def log_density(self, distances: Floats) -> Floats:
        if self.covariance.ndim == 1:
            return np.asarray(log_normal_density(distances, self.covariance).sum(axis=-1))
        widths = self._factor.diagonal()
        independent = distances @ np.linalg.inv(self._factor / widths).T
        return np.asarray(log_normal_density(independent, widths**2).sum(axis=-1))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        draws = generator.standard_normal((count, len(self.covariance)))
        return np.asarray(draws * np.sqrt(self.covariance) if self.covariance.ndim == 1 else draws @ self._factor.T)


def log_normal_transition(moved: Callable[[NormalOrigin], Moments], ends: Floats, starts: Floats) -> Floats:
    """`moved` carries a start over the time. The mean is linear in the start, so a few starts give it for all."""
    size, first = starts.shape[-1], np.nan_to_num(starts[0])
    base = moved(NormalOrigin(first, np.zeros(size)))
    means = base.mean.astype(float) + 0 * starts
    for axis in np.flatnonzero(np.nan_to_num(starts - first).any(axis=0)):
        other = first.copy()
        other[axis] = starts[np.nanargmax(np.abs(starts[:, axis] - first[axis])), axis]
        change = (moved(NormalOrigin(other, np.zeros(size))).mean - base.mean).astype(float)
        means += np.outer((starts[:, axis] - first[axis]) / (other[axis] - first[axis]), change)
    return CentredNormal(base.covariance).log_density(ends - means)
