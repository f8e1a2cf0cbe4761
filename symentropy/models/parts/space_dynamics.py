"""The equations of motion in two dimensions or more, for any force that has a potential."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.models.parts.dynamics import NonlinearDynamics
from symentropy.models.parts.line_dynamics import LineDynamics
from symentropy.models.parts.starts import SpaceStart, Start
from symentropy.models.parts.stationary import SteadyDistribution
from symentropy.progress import report, watched

if TYPE_CHECKING:
    from symentropy.forces.potential_nd import PotentialND
    from symentropy.solvers.fokker_planck.product_nd import ProductDensityND

#: The cells of a lattice are a power of the dimension.
MAX_LATTICE_DIMENSION = 3
#: Each distinct start of a transition density needs a solution of its own.
MAX_SPACE_STARTS = 200
#: So many starts are always solved from, since a density that is right in absolute terms is so only from its start.
_FEW_STARTS = 8


class SpaceDynamics(NonlinearDynamics):
    """What they all have, which is the paper's approximation."""

    space: PotentialND

    def as_y(self, positions: Floats) -> Floats:
        return positions

    def density(self, name: str) -> ProductDensityND:
        from symentropy.solvers.fokker_planck.product_nd import ProductDensityND

        return ProductDensityND(self.space)

    def log_product_transition(self, t: float, ends: Floats, starts: Floats) -> Floats:
        log_g = self.density("product").log_g(float(self.kappa) * t, ends, starts)
        log_stationary = self.space.log_stationary(ends)
        return np.where(log_stationary == -np.inf, -np.inf, log_stationary + log_g)


@dataclass(frozen=True)
class CoupledDynamics(SpaceDynamics):
    """The force along one axis depends on the others."""

    description = "a nonlinear force that couples more than three dimensions"

    space: PotentialND
    kappa: Exact
    #: The product density is then exact.
    is_linear: bool = False

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def mean_square_force(self) -> Floats:
        return self.space.theta

    @property
    def stationary_mean(self) -> Floats:
        return self.space.mean

    def log_stationary(self, positions: Floats) -> Floats:
        return self.space.log_stationary(positions)

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        return self.log_product_transition(t, ends, starts)

    def steady_state(self) -> SteadyDistribution:
        return _CoupledState(self)

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        from symentropy.solvers.simulation.inner_steps import Walker
        from symentropy.solvers.simulation.regimes import unchanging

        taus, width = self.rate * times, np.linalg.eigvalsh(self.space.wells.stiffness)[-1] ** -0.5
        return Walker([unchanging(self.space.force, taus[-1])], width).positions(x, taus, generator)


class LatticeDynamics(CoupledDynamics):
    """In so few dimensions that the density can be solved for."""

    description = "a nonlinear force in two or three dimensions"

    @watched()
    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        if name == "product" or self.is_linear:
            return self.log_product_transition(t, ends, starts)
        values, is_known = np.full(len(ends), np.nan), ~np.isnan(ends + starts).any(axis=1)
        if t == math.inf:
            return np.where(is_known, self.log_stationary(ends), np.nan)
        log_g = self._log_g(float(self.kappa) * t, ends[is_known], starts[is_known], may_underflow)
        values[is_known] = np.where(log_g == -np.inf, -np.inf, log_g - self.space.energy(ends[is_known]))
        return values

    def _log_g(self, tau: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        """ln f + U. It is symmetric in its two points, so if the starts are too many, the ends take their place."""
        from symentropy.solvers.fokker_planck.finite_volumes.initial import NormalDistribution
        from symentropy.solvers.fokker_planck.finite_volumes.pointwise import log_g_at

        if len(np.unique(starts, axis=0)) > max(_FEW_STARTS, len(np.unique(ends, axis=0))):
            starts, ends, may_underflow = ends, starts, False
        distinct, which = np.unique(starts, axis=0, return_inverse=True)
        if len(distinct) > MAX_SPACE_STARTS:
            raise ParameterError(f"the distinct starts in one call are past the limit of {MAX_SPACE_STARTS}")
        values = np.empty(len(ends))
        for k, start in enumerate(distinct):
            report("starts", k, len(distinct))
            point = NormalDistribution(start, np.zeros((self.dimension,) * 2))
            (offset,), (log_g,) = log_g_at(self.space, point, [tau], ends[None, which == k], may_underflow)
            values[which == k] = offset + log_g
        return values


def coupled_dynamics(space: PotentialND, kappa: Exact, is_linear: bool = False) -> CoupledDynamics:
    """Of the kind that its dimension allows."""
    return (LatticeDynamics if space.dimension <= MAX_LATTICE_DIMENSION else CoupledDynamics)(space, kappa, is_linear)


@dataclass(frozen=True)
class SeparableDynamics(SpaceDynamics):
    """The potential is a sum over the coordinates, so each moves on its own. Like ones share one object."""

    description = "a nonlinear force that is a sum over its coordinates"

    lines: tuple[LineDynamics, ...]
    kappa: Exact
    #: The same force as a whole, which only the product density and a correlated start need.
    make_space: Callable[[], PotentialND]

    @cached_property
    def space(self) -> PotentialND:  # type: ignore[override]
        return self.make_space()

    @property
    def dimension(self) -> int:
        return len(self.lines)

    @property
    def mean_square_force(self) -> Floats:
        return np.diag([line.mean_square_force for line in self.lines])

    @property
    def stationary_mean(self) -> Floats:
        return np.array([line.stationary_mean for line in self.lines])

    def log_stationary(self, positions: Floats) -> Floats:
        return np.asarray(sum(line.log_stationary(positions[..., [k]]) for k, line in enumerate(self.lines)))

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        if name == "product":
            return self.log_product_transition(t, ends, starts)
        terms = (
            line.log_transition(name, t, ends[..., [k]], starts[..., [k]], may_underflow)
            for k, line in enumerate(self.lines)
        )
        return np.asarray(sum(terms))

    def steady_state(self) -> SteadyDistribution:
        return _SeparableState(self)

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        return map(np.hstack, zip(*(line.walked(x[:, [k]], times, generator) for k, line in enumerate(self.lines))))

    def entropy_rate(self, start: Start, t: Exact) -> float:
        if (factors := start.factors()) is None:
            raise ParameterError("the rate of entropy in several dimensions needs a start with independent coordinates")
        return sum(line.entropy_rate(factor, t) for line, factor in zip(self.lines, factors))


class _CoupledState:
    """It is a `SteadyDistribution`."""

    def __init__(self, dynamics: CoupledDynamics) -> None:
        self._dynamics, self._space, self.dimension = dynamics, dynamics.space, dynamics.dimension

    @property
    def start(self) -> Start:
        return SpaceStart(self._dynamics, self.sample)

    @property
    def mean(self) -> Floats:
        return self._space.mean

    @property
    def covariance(self) -> Floats:
        return self._space.covariance

    def log_density(self, places: Floats) -> Floats:
        return self._space.log_stationary(places)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._space.sample(count, generator)


class _SeparableState:
    """So is this."""

    def __init__(self, dynamics: SeparableDynamics) -> None:
        self._dynamics, self.dimension = dynamics, dynamics.dimension
        states = {id(line): line.steady_state() for line in dynamics.lines}
        self._states = [states[id(line)] for line in dynamics.lines]

    @property
    def start(self) -> Start:
        return SpaceStart(self._dynamics, self.sample, tuple(state.start for state in self._states))

    @property
    def mean(self) -> Floats:
        return self._dynamics.stationary_mean

    @property
    def covariance(self) -> Floats:
        return np.concatenate([state.covariance for state in self._states])

    def log_density(self, places: Floats) -> Floats:
        return self._dynamics.log_stationary(places)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return np.column_stack([state.sample(count, generator) for state in self._states])
