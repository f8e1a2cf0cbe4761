"""The stationary state of a model, which may be a start for any other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, overload

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.law import Seed, Size, drawn
from symentropy.models.parts.starts import Start, check_no_covariance, read_start
from symentropy.numerics.matrices import dense
from symentropy.points import ManyPoints, OnePoint, masked_like, position_mask, positions
from symentropy.solvers.fokker_planck.normal_densities import CentredNormal


class SteadyDistribution(Protocol):
    """A stationary state, with the coordinates of a point along a last axis, even if there is only one."""

    dimension: int

    @property
    def start(self) -> Start:
        """It as a start."""

    @property
    def mean(self) -> Floats:
        """The mean."""

    @property
    def covariance(self) -> Floats:
        """A matrix, or its diagonal."""

    def log_density(self, places: Floats) -> Floats:
        """At finite places."""

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws."""


class NormalState:
    """It is a `SteadyDistribution`."""

    def __init__(self, start: Start) -> None:
        self.start, self.mean = start, start.origin.mean.astype(float)
        self._normal = CentredNormal(start.origin.covariance.astype(float))
        self.dimension, self.covariance = len(self.mean), self._normal.covariance

    def log_density(self, places: Floats) -> Floats:
        return self._normal.log_density(places - self.mean)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return np.asarray(self.mean + self._normal.sample(count, generator))


class StationaryState:
    """The distribution that the position settles to. A linear model's is normal, and as a start is not rounded.

    In several dimensions the coordinates of a point lie along the last axis. On a ring the density repeats, while the
    moments and the draws are of the turn that begins at zero.
    """

    def __init__(self, distribution: SteadyDistribution, model_label: str) -> None:
        self._distribution, self._model_label = distribution, model_label

    def __repr__(self) -> str:
        return f"<the stationary state of {self._model_label}>"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._distribution.dimension

    def mean(self) -> Any:
        """The mean: a number in one dimension, and otherwise a vector."""
        mean = self._distribution.mean
        return float(mean[0]) if self.dimension == 1 else mean.copy()

    def cov(self) -> Any:
        """The covariance matrix, or in one dimension the variance."""
        covariance = dense(self._distribution.covariance)
        return float(covariance[0, 0]) if self.dimension == 1 else covariance.copy()

    def var(self) -> Any:
        """The variance of each coordinate."""
        covariance = self._distribution.covariance
        variances = covariance.copy() if covariance.ndim == 1 else covariance.diagonal().copy()
        return float(variances[0]) if self.dimension == 1 else variances

    @overload
    def logpdf(self, y: OnePoint) -> float: ...
    @overload
    def logpdf(self, y: ManyPoints) -> Floats: ...
    def logpdf(self, y: object) -> Any:
        """ln of the density."""
        (places,) = positions(self.dimension, y=y)
        with np.errstate(all="ignore"):
            values = self._distribution.log_density(np.where(np.isinf(places), 0, places))
        values = np.where(np.isinf(places).any(axis=-1), -np.inf, values)
        return masked_like(values, position_mask(self.dimension, y))

    @overload
    def pdf(self, y: OnePoint) -> float: ...
    @overload
    def pdf(self, y: ManyPoints) -> Floats: ...
    def pdf(self, y: OnePoint | ManyPoints) -> Any:
        """The density."""
        return np.exp(self.logpdf(y))

    def rvs(self, size: Size | None = None, random_state: Seed = None) -> Any:
        """Random positions. `random_state` is a seed or a numpy generator."""
        point = () if self.dimension == 1 else (self.dimension,)
        return drawn(self._distribution.sample, size, random_state, point)


def start_from(y0: object, cov0: object, dimension: int, describe_model: Callable[[], str]) -> Start:
    """The start that the caller's arguments describe, for a model of this dimension and label."""
    if not isinstance(y0, StationaryState):
        return read_start(y0, cov0, dimension)
    check_no_covariance(cov0)
    if dimension != y0.dimension:
        raise ParameterError(f"y0 must match the dimension {dimension}, but this state has {y0.dimension}")
    is_own = describe_model() == y0._model_label
    return replace(y0._distribution.start, name="stationary" if is_own else f"stationary under ({y0._model_label})")
