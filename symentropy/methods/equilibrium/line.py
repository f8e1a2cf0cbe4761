"""A force on the line: its wells, its stationary density, and the averages under that."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, Floats, Function, Mask, Span
from symentropy.methods.equilibrium.reach import Terrain
from symentropy.methods.equilibrium.wells import Well, find_wells
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.panels import Panels, between, refined, tail

NO_REFERENCE = "there are no reference values for this law"

#: Cuts around a well lie at distances that grow by this factor, and no nearer to another than this part of that.
_CUT_RATIO, _CUT_CLEARANCE = 4.0, 1 / 3
#: Stationary averages leave out a probability of exp(−_AVERAGE_DEPTH), which is below rounding.
_AVERAGE_DEPTH = 40
#: A hundred roundings of ln f∞, which is as well as a panel can resolve the density.
_PANEL_ERROR = 2e-14
#: A few roundings of a node's place.
_NODE_ERROR = 1e-15
#: Some hundreds of wells need this many panels. More are needed only by a singularity.
_MAX_PANELS = 5000
#: The stationary mean exists, in float64, if the outermost nodes have less than this share in it.
_HEAVY_TAIL = 1e-12


@dataclass(frozen=True)
class PreciseForce:
    """A force's formulas at the current MPFR precision."""

    #: ln of the stationary density up to a constant, and the force.
    at: Callable[[Number], tuple[Number, Number]]
    breaks: tuple[Exact, ...]


class _StationaryRule(NamedTuple):
    nodes: Floats
    probabilities: Floats
    log_mass: float


class Line(ABC):
    """A conservative force in one dimension. Subclasses replace by closed forms what is found here."""

    #: The points at which the force is not smooth.
    breaks: tuple[float, ...] = ()
    #: Points on either side of features so narrow that a panel's nodes could step over them.
    narrows: tuple[float, ...] = ()

    @abstractmethod
    def force(self, y: Floats) -> Floats:
        """A(y)."""

    @abstractmethod
    def log_shape(self, y: Floats) -> Floats:
        """ln of the stationary density, up to a constant."""

    def precise_force(self) -> PreciseForce:
        """The same two in high precision, if they have closed forms."""
        raise AccuracyError(
            f"{NO_REFERENCE}: no closed form of the potential was found; give the model by its potential"
        )

    def log_stationary(self, y: Floats) -> Floats:
        """ln of the stationary density."""
        return self.log_shape(y) - self.log_mass

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        """The wells. Raises ParameterError if the force does not confine."""
        return find_wells(self.force, self.log_shape)

    def reach(self, tau: float, low: float, high: float, depth: float) -> Span:
        """An interval that a particle from [low, high] leaves within a time tau with a chance below exp(−depth)."""
        terrain = Terrain(self.log_shape, self.wells)
        with np.errstate(all="ignore"):
            return terrain.frontier(tau, low, -1, depth), terrain.frontier(tau, high, 1, depth)

    def landmarks(self, low: float, high: float, scale: float = 1.0) -> list[float]:
        """Points at which to cut an interval, so that no break or narrow well is missed.

        Cuts keep their distance from one another, because a sliver of a panel costs accuracy.
        Grids of different `scale` share no cut but the breaks, so their errors are independent.
        """
        cuts = [*self.breaks, *self.narrows]
        for well in self.wells:
            farthest = max(abs(high - well.place), abs(low - well.place), well.width)
            count = math.ceil(math.log2(farthest / well.width) / math.log2(_CUT_RATIO))
            for distance in scale * well.width * _CUT_RATIO ** np.arange(0.5, count + 1):
                for cut in (well.place - distance, well.place + distance):
                    if all(abs(cut - other) > _CUT_CLEARANCE * distance for other in (low, high, *cuts)):
                        cuts.append(cut)
        return cuts

    def stationary_panels(self, depth: float) -> Panels:
        """Panels that resolve the stationary density, out to where its mass is exp(−depth)."""
        heights = self.log_shape(np.array([well.place for well in self.wells]))
        top, deepest = heights.max(), self.wells[int(heights.argmax())]
        low, high = self.reach(math.inf, deepest.place, deepest.place, depth)

        def is_rough(panels: Panels) -> Mask:
            density = np.exp(self.log_shape(panels.nodes) - top) * panels.half[:, None] / deepest.width
            for_theta = density * (self.force(panels.nodes) * deepest.width) ** 2
            # On a narrow feature away from the origin, the rounding of the nodes themselves shows.
            from_nodes = _NODE_ERROR * np.abs(panels.low) / panels.half * np.ptp(density + for_theta, axis=1)
            return np.asarray(~(tail(density) + tail(for_theta) < _PANEL_ERROR * (1 + abs(top)) + from_nodes))

        failure = f"the stationary density is singular, or too rough for the limit of {_MAX_PANELS} panels"
        return refined(between(low, high, self.landmarks(low, high)), is_rough, _MAX_PANELS, failure)

    @cached_property
    def _rule(self) -> _StationaryRule:
        panels = self.stationary_panels(_AVERAGE_DEPTH)
        logs = self.log_shape(panels.nodes).ravel()
        masses = np.exp(logs - logs.max()) * panels.weights.ravel()
        return _StationaryRule(panels.nodes.ravel(), masses / masses.sum(), float(logs.max() + np.log(masses.sum())))

    def average(self, function: Function) -> float:
        """The mean of a function under the stationary density."""
        return float(self._rule.probabilities @ function(self._rule.nodes))

    @property
    def log_mass(self) -> float:
        """ln of the integral of exp(log_shape)."""
        return self._rule.log_mass

    @property
    def theta(self) -> float:
        """The stationary mean of A²."""
        return self.average(lambda y: self.force(y) ** 2)

    @property
    def mean(self) -> float:
        """The stationary mean of y."""
        shares = np.abs(self._rule.nodes) * self._rule.probabilities
        if shares[[0, -1]].max() > _HEAVY_TAIL * shares.sum():
            raise AccuracyError("the stationary density's tails are too heavy for its mean to be found")
        return self.average(lambda y: y)
