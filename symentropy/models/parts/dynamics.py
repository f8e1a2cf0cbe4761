"""How the particle moves. Each class is one kind of equation of motion, which the table of methods tells apart."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.models.parts.starts import Start
from symentropy.models.parts.stationary import NormalState, SteadyDistribution

if TYPE_CHECKING:
    from symentropy.solvers.fokker_planck.densities import TransitionDensity
    from symentropy.solvers.fokker_planck.product_nd import ProductDensityND
    from symentropy.solvers.simulation.regimes import Regime


class Dynamics(ABC):
    """An equation of motion, on its domain."""

    #: What a refusal calls this kind.
    description: ClassVar[str]
    #: The kind of entropy that is meant if none is named, and what the caller is then told.
    usual_kind: ClassVar[str] = "total"
    warning: ClassVar[str] = ""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of coordinates."""

    def on_a_line(self) -> Dynamics:
        """The same motion as the methods for any force in one dimension see it."""
        return self

    @property
    @abstractmethod
    def rate(self) -> float:
        """τ/t, where τ is the time in which the noise is √2."""

    @abstractmethod
    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        """The positions at each time in turn, of particles that are at x at time zero, a row each."""

    def unrolled(self, paths: Floats) -> Floats:
        """Observed paths, by time and then by axis, checked against any wall. On a ring they then count their turns."""
        return paths

    # A quantity of the whole path needs the next three. Where the two ends fix every quantity, none is called.

    def regimes(self, t: Exact) -> Sequence[Regime]:
        """The force up to a time, in the coordinates of unit noise."""
        raise NotImplementedError

    def in_unit_noise(self, positions: Floats) -> Floats:
        """The caller's positions in those coordinates."""
        return positions

    def log_density(self, start: Start, t: Exact, y: Floats) -> Floats:
        """ln of the density of those, at a time after a start."""
        raise NotImplementedError

    def steady_state(self) -> SteadyDistribution:
        """The stationary state."""
        return NormalState(self.steady_start())

    def steady_start(self) -> Start:
        """The same as a start, if it is normal."""
        raise ParameterError(f"there is no stationary() for {self.description}")

    def entropy_rate(self, start: Start, t: Exact) -> float:
        """The mean rate of the path entropy at a time."""
        raise ParameterError(f"there is no method for the rate of entropy under {self.description}")

    def steady_entropy_rate(self) -> float:
        """The same in the steady state. It is zero if there is detailed balance."""
        return 0.0


class ForceDynamics(Dynamics):
    """dY = κA(Y) dt + √(2κ) dW, with its densities.

    The caller's positions have their coordinates along a last axis, even if there is only one.
    """

    kappa: Exact

    @property
    def rate(self) -> float:
        return float(self.kappa)

    @property
    @abstractmethod
    def mean_square_force(self) -> float | Floats:
        """The stationary mean of A², or of AAᵀ."""

    @property
    @abstractmethod
    def stationary_mean(self) -> float | Floats:
        """The stationary mean of the caller's position."""

    @abstractmethod
    def log_stationary(self, positions: Floats) -> Floats:
        """ln of the stationary density of the caller's position."""

    @abstractmethod
    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        """ln of a transition density, by a name that the table of methods allows, for lists of positions."""


class NonlinearDynamics(ForceDynamics):
    """A conservative force that does not change."""

    @abstractmethod
    def as_y(self, positions: Floats) -> Floats:
        """The caller's positions, as its densities take them."""

    @abstractmethod
    def density(self, name: str) -> TransitionDensity | ProductDensityND:
        """A transition density, by its name."""

    def log_weight(self, positions: Floats) -> Floats:
        """ln of what g is multiplied by, to give the density of the caller's position."""
        return self.log_stationary(positions)

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        density, values = self.density(name), np.array(self.log_weight(ends))
        log_g, at = getattr(density, "log_g_or_underflow" if may_underflow else "log_g"), values != -np.inf
        values[at] += log_g(float(self.kappa) * t, self.as_y(ends[at]), self.as_y(starts[at]))
        return values
