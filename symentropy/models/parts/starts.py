"""Where the particle is at time zero."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Protocol, TypeAlias

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import ExactArray, Floats
from symentropy.numerics.matrices import dense, symmetrised
from symentropy.solvers.linear.window import NormalOrigin

if TYPE_CHECKING:
    from symentropy.forces.potential_nd import PotentialND
    from symentropy.solvers.fokker_planck.finite_volumes.remeshing import InitialDistribution
    from symentropy.solvers.fokker_planck.origins import Origin

#: The most entries on a diagonal, and the most rows of a full matrix.
MAX_DIAGONAL, MAX_FULL = 10_000, 1000
#: For each dimension, an eigenvalue of a correlation matrix is known to a few roundings.
_ROUNDING = 1e-15

_Sampler: TypeAlias = Callable[[int, np.random.Generator], Floats]


@dataclass(frozen=True, kw_only=True)
class Start:
    """A distribution of the position."""

    #: What a refusal calls this kind of start.
    description: ClassVar[str]
    is_normal: ClassVar[bool] = True

    #: Whether it has a density, which lets a window begin at time zero.
    has_density: bool = True
    #: What a label calls it, if not by its numbers.
    name: str = ""

    @property
    def origin(self) -> NormalOrigin:
        """Its mean and its covariance, if those are all that there is to it."""
        raise ParameterError(f"this needs a point or a normal distribution, and y0 is {self.name}")

    def on_a_line(self) -> Origin:
        """It as the methods of one dimension take it, but in the caller's coordinate."""
        raise ParameterError("this needs a start in one dimension")

    def in_space(self) -> InitialDistribution:
        """It as the solver in several takes it."""
        raise ParameterError("this needs a start in several dimensions")

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws, a row each."""
        raise NotImplementedError

    def factors(self) -> tuple[Start, ...] | None:
        """A start for each coordinate, if those are independent."""
        return None

    @property
    def key(self) -> Hashable:
        """In one dimension, what two starts share only if they are the same."""
        return id(self)

    @property
    def parameters(self) -> dict[str, object]:
        """What a label shows of it."""
        return {"y0": self.name or self.origin.mean}


@dataclass(frozen=True)
class _ByMoments(Start):
    moments: NormalOrigin

    @property
    def origin(self) -> NormalOrigin:
        return self.moments

    def on_a_line(self) -> Origin:
        from symentropy.solvers.fokker_planck.origins import normal_origin

        return normal_origin(float(self.moments.mean.item()), float(self.moments.covariance.item()))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        from symentropy.solvers.simulation.linear_paths import Hop

        mean, covariance = self.moments.mean.astype(float), self.moments.covariance.astype(float)
        return Hop(0 * covariance, mean, covariance).taken(np.zeros((count, mean.size)), generator)

    def in_space(self) -> InitialDistribution:
        from symentropy.solvers.fokker_planck.finite_volumes.initial import NormalDistribution

        return NormalDistribution(self.moments.mean.astype(float), dense(self.moments.covariance).astype(float))

    def factors(self) -> tuple[Start, ...] | None:
        covariance = dense(self.moments.covariance)
        if np.count_nonzero(covariance) > np.count_nonzero(covariance.diagonal()):
            return None
        return tuple(
            read_start(mean, variance or None, 1) for mean, variance in zip(self.moments.mean, covariance.diagonal())
        )

    @property
    def key(self) -> Hashable:
        return self.moments.mean.item(), self.moments.covariance.item()


class PointStart(_ByMoments):
    """One point."""

    description = "a start at a point"


class NormalStart(_ByMoments):
    """A normal distribution, which may have no spread in some directions."""

    description = "a normal start (cov0)"

    @property
    def parameters(self) -> dict[str, object]:
        return super().parameters | ({} if self.name else {"cov0": self.origin.covariance})


@dataclass(frozen=True)
class DensityStart(Start):
    """Any other density, in one dimension."""

    description = "a start that is not normal"
    is_normal = False

    spread: Origin
    sampler: _Sampler

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self.sampler(count, generator).reshape(count, 1)

    def on_a_line(self) -> Origin:
        return self.spread


class _InSpace(Protocol):
    @property
    def space(self) -> PotentialND: ...


@dataclass(frozen=True)
class SpaceStart(Start):
    """The equilibrium of a nonlinear force in several dimensions; with that of each coordinate, if it is a sum."""

    description = "the stationary state of a nonlinear force"
    is_normal = False

    dynamics: _InSpace
    sampler: _Sampler
    of_coordinates: tuple[Start, ...] | None = None

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self.sampler(count, generator)

    def in_space(self) -> InitialDistribution:
        from symentropy.solvers.fokker_planck.finite_volumes.initial import BoltzmannDistribution

        return BoltzmannDistribution(self.dynamics.space)

    def factors(self) -> tuple[Start, ...] | None:
        return self.of_coordinates


def read_start(y0: object, cov0: object, dimension: int) -> Start:
    """The start that the caller's arguments describe."""
    if any(kind.__module__.startswith("scipy.stats") for kind in type(y0).__mro__):
        from symentropy.laws.scipy_bridge import as_an_origin, draws_from, normal_moments

        check_no_covariance(cov0)
        if (moments := normal_moments(y0)) is None:
            if dimension > 1:
                raise ParameterError("in several dimensions, the only one of SciPy's that y0 may be is a normal one")
            spread, name = as_an_origin(y0)
            return DensityStart(spread, partial(draws_from, y0), name=name)
        y0, cov0 = moments
    mean = inputs.vector("y0", y0, dimension)
    if cov0 is None:
        return PointStart(NormalOrigin(mean, np.zeros(dimension)), has_density=False)
    covariance = inputs.diagonal_or_square("cov0", cov0, MAX_DIAGONAL, MAX_FULL)
    if len(covariance) not in (1, dimension):
        raise ParameterError(f"cov0 must be a variance, or match the dimension {dimension}, not {len(covariance)}")
    covariance = np.repeat(covariance, dimension) if len(covariance) == 1 else symmetrised("cov0", covariance)
    return NormalStart(NormalOrigin(mean, covariance), has_density=_is_definite(covariance))


def check_no_covariance(cov0: object) -> None:
    if cov0 is not None:
        raise ParameterError("cov0 goes with a point, and y0 is a distribution that has its own covariance")


def _is_definite(covariance: ExactArray) -> bool:
    """Whether a covariance is positive in every direction. It is refused if it is negative in any."""
    if covariance.ndim == 1:
        least, noise = float(covariance.min()), 0.0
    else:
        rounded = covariance.astype(float)
        scales = np.sqrt(np.where(rounded.diagonal() > 0, rounded.diagonal(), 1))
        least, noise = np.linalg.eigvalsh(rounded / np.outer(scales, scales))[0], _ROUNDING * len(rounded)
    if least < -noise or not math.isfinite(least):
        raise ParameterError("cov0 must be a covariance, but it has a negative variance in some direction")
    return bool(least > noise)
