"""A force A(y) in one dimension: its wells, its stationary density exp(∫A), and the averages under that."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces import wells
from symentropy.forces.reach import ActionBound
from symentropy.forces.wells import LEAST_PULL, SingularEnd, Well, inside
from symentropy.inputs import Exact, Floats, Function, Mask, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.end_elements import EndElement, in_end_elements, with_end_means
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.panels import NODE_ERROR, WEIGHTS, Panels, between, refined, truncation_error
from symentropy.numerics.programs import Program
from symentropy.numerics.scan import WHOLE_LINE, Scan

NO_REFERENCE = "there are no reference values for this law"
NOT_CONFINING = "the force has no stationary density: it must pull back from each open side, harder than -1/y"

#: Speed only: cuts around a well lie at distances that grow by this factor, and keep this part of that from others.
_CUT_RATIO, _CUT_CLEARANCE = 4.0, 1 / 3
#: Tolerance: stationary averages leave out a probability of exp(−_AVERAGE_DEPTH), which is below rounding.
_AVERAGE_DEPTH = 40
#: Tolerance: a hundred roundings of ln f∞, which is as well as a panel can resolve the density.
_PANEL_ERROR = 2e-14
#: Limit: some hundreds of wells, or the knots of a long table, need this many panels. Only a singularity needs more.
_MAX_PANELS = 20_000
#: Tolerance: a stationary moment exists, in float64, if the outermost nodes have less than this share in it.
_HEAVY_TAIL = 1e-12
#: Tolerance: between nodes a density exceeds its values at them by less than this factor. Speed only: draws at once.
_BETWEEN_NODES, _AT_ONCE = 1.25, 1 << 16
#: Speed only: the drift towards a well is timed between these parts of the way. A coarser list only widens a span.
_ON_THE_WAY = 2.0 ** -np.arange(0, 20, 1 / 32)
#: Tolerance: a potential is symmetric if the force at these distances, in widths, is odd to a few roundings.
_MIRRORED_AT, _SAME_FORCE = 2.0 ** np.arange(-8, 8, 1 / 8), 1e-14
#: A bump's force is zero at its very middle, so it is looked at this part of the way across.
_OFF_THE_MIDDLE = 0.375
#: Tolerance: at a singular end, A² has a finite mean only if the density falls faster than the first power.
_LEAST_POWER_FOR_THETA = 1 + 1e-6
#: Tolerance: a smaller power than this is that of a force which is milder than 1/distance.
_NO_POWER = 1e-3
#: Tolerances: a polynomial across a knot must not err by this part of its range. An error above the second, in kT, is
#: one that bisection finds by itself. Limit: a level floor may have thousands of such knots, so the worst are taken.
_TELLING_KNOT, _PLAIN_KNOT, _MOST_FLAT_KNOTS = 1e-7, 1e-6, 64


@dataclass(frozen=True)
class PreciseForce:
    """A force's formulas at the current MPFR precision."""

    #: ln of the stationary density up to a constant, and the force.
    at: Callable[[Number], tuple[Number, Number]]
    breaks: tuple[Exact, ...]


class StationaryRule(NamedTuple):
    """Panels, the probability of each of their nodes, and ln of the total before normalising."""

    panels: Panels
    probabilities: Floats
    log_mass: float


class Potential1D(ABC):
    """A conservative force in one dimension. Subclasses replace by closed forms what is found here.

    The weight exp(∫A) is called the stationary density, even if the force does not confine and it has no finite mass.
    """

    #: The points at which the force is not smooth.
    breaks: tuple[float, ...] = ()
    #: Points on either side of features so narrow that a panel's nodes could step over them.
    narrow_features: tuple[float, ...] = ()
    #: The points, in increasing order, between which a measured potential is a polynomial.
    knots: Floats = np.empty(0)
    #: The walls, where the boundary condition is reflecting; and those of them at which the force is infinite.
    bounds: Span = WHOLE_LINE
    singular_ends: tuple[SingularEnd, ...] = ()
    #: On a ring, its length, and the work that the force does in one turn. The coordinate y then unrolls the ring.
    period: float = math.inf
    tilt: float = 0.0

    @abstractmethod
    def force(self, y: Floats) -> Floats:
        """A(y)."""

    @abstractmethod
    def log_shape(self, y: Floats) -> Floats:
        """ln of the stationary density, up to a constant."""

    def precise_force(self) -> PreciseForce:
        """`log_shape` and `force` in high precision. Raises AccuracyError unless they have closed forms."""
        advice = "give the model by its potential"
        raise AccuracyError(f"{NO_REFERENCE}: no closed form of the potential was found; {advice}")

    def program(self) -> Program | None:
        """The force as instructions for a loop in C, if it has a formula."""
        return None

    def log_stationary(self, y: Floats) -> Floats:
        """ln of the stationary density."""
        return self.log_shape(y) - self.log_mass

    @cached_property
    def scan(self) -> Scan:
        """Points at which to examine the force, on its own scale."""
        return wells.natural_scan(self.force, self.bounds)

    @cached_property
    def confines(self) -> bool:
        """Whether the stationary density has a finite mass."""
        return all(end.power > LEAST_PULL - 2 for end in self.singular_ends) and wells.pulls_back(self.force, self.scan)

    @property
    def steady(self) -> Potential1D:
        """The potential whose stationary density is this one's steady state. Only on a ring is that another."""
        return self

    @property
    def entropy_rate(self) -> float:
        """The steady rate of the path entropy, in the time τ."""
        self.check_confines()
        return 0.0

    @property
    def corners(self) -> tuple[float, ...]:
        """The breaks and the walls; on a ring, those of one turn."""
        return (*self.breaks, *(end for end in self.bounds if math.isfinite(end)))

    def check_confines(self) -> None:
        """Raise ParameterError unless there is a stationary state."""
        if not self.confines:
            raise ParameterError(NOT_CONFINING)

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        """The wells, of which there is always at least one."""
        places = wells.well_places(self.force, self.scan)
        return tuple(wells.well_at(place, self.log_shape, self.scan) for place in places)

    @cached_property
    def width(self) -> float:
        """The width of the narrowest well. Its square is about the time of relaxation there."""
        return min(well.width for well in self.wells)

    def is_symmetric_about(self, centre: float) -> bool:
        """Whether the potential is its own mirror image about a point, as far as doubles show."""
        low, high = self.bounds
        if self.period < math.inf or not math.isclose(centre - low, high - centre, rel_tol=_SAME_FORCE):
            return False
        features = np.sort(
            [*self.breaks, *self.narrow_features]
        )  # each of which could fall between the usual distances
        beside = np.append(features[:-1] + np.diff(features) * _OFF_THE_MIDDLE, features + self.width * _MIRRORED_AT[0])
        distances = centre + np.append(self.width * _MIRRORED_AT, np.abs(beside - centre)) - centre
        distances = distances[distances < (high - centre) * (1 - _MIRRORED_AT[0])]
        with np.errstate(all="ignore"):
            above, below = self.force(centre + distances), self.force(centre - distances)
            return not (np.abs(above + below) > _SAME_FORCE * (np.abs(above) + 1 / self.width)).any()

    def reach(self, tau: float, low: float, high: float, depth: float) -> Span:
        """An interval that a particle from [low, high] leaves within a time tau with a chance below exp(−depth)."""
        bound = ActionBound(self.log_shape, self.wells, self.bounds, self.confines and self.period == math.inf)
        low, high = np.clip([low, high], *inside(self.bounds, self.singular_ends))
        return bound.farthest(tau, low, -1, depth), bound.farthest(tau, high, 1, depth)

    def after_drifting(self, tau: float, span: Span) -> Span:
        """A span, with each end moved in as far as the force alone would carry it in a time, but not past a well."""
        bottoms = [well.place for well in self.wells]
        low, high = inside(span, [end for end in self.singular_ends if end.place in span])
        return (
            self._drifted(tau, low, min(bottoms)) if low < min(bottoms) else span[0],
            self._drifted(tau, high, max(bottoms)) if high > max(bottoms) else span[1],
        )

    def _drifted(self, tau: float, start: float, bottom: float) -> float:
        places = bottom + (start - bottom) * _ON_THE_WAY
        with np.errstate(all="ignore"):
            speeds = self.force(places) * np.sign(bottom - start)
            slowest = np.minimum(speeds[1:], speeds[:-1])
            times = np.cumsum(np.where(slowest > 0, np.abs(np.diff(places)) / slowest, np.inf))
        return float(places[np.searchsorted(times, tau)])

    def within_a_turn(self, span: Span) -> Span:
        """The span; but on a ring no more than one turn."""
        return span

    def images(self, places: Iterable[float], low: float, high: float) -> list[float]:
        """The places; on a ring, each of them moved on by every whole number of turns that meets [low, high]."""
        if self.period == math.inf:
            return [*places]
        turns = range(math.floor(low / self.period), math.floor(high / self.period) + 1)
        return [place + turn * self.period for place in places for turn in turns]

    @cached_property
    def flat_knots(self) -> Floats:
        """The knots at which a spline is so level that a minute error across them would move much probability."""
        if not self.knots.size:
            return self.knots
        panels = Panels(self.knots[:-2], self.knots[2:])
        logs = self.log_shape(panels.nodes)
        errors, ranges = truncation_error(logs), np.ptp(logs, axis=1)
        is_hidden = (_PANEL_ERROR * np.abs(logs).max(axis=1) < errors) & (errors < _PLAIN_KNOT)
        shares = np.where(is_hidden, errors, 0) / np.where(is_hidden, ranges, 1)
        worst = np.argsort(-shares)[:_MOST_FLAT_KNOTS]
        return np.sort(self.knots[1:-1][worst[shares[worst] > _TELLING_KNOT]])

    def cut_points(self, low: float, high: float, scale: float = 1.0) -> list[float]:
        """Points at which to cut an interval into panels, so that no break or narrow well is missed.

        Cuts keep their distance from one another, because a very thin panel costs accuracy. Grids of different `scale`
        share no cut but the breaks, so their errors are independent.
        """
        cuts = [*self.breaks, *self.narrow_features, *self.flat_knots]
        for well in self.wells:
            farthest = max(abs(high - well.place), abs(low - well.place), well.width)
            count = math.ceil(math.log2(farthest / well.width) / math.log2(_CUT_RATIO))
            for distance in scale * well.width * _CUT_RATIO ** np.arange(0.5, count + 1):
                for cut in (well.place - distance, well.place + distance):
                    if all(abs(cut - other) > _CUT_CLEARANCE * distance for other in (low, high, *cuts)):
                        cuts.append(cut)
        return cuts

    def stationary_span(self, depth: float) -> Span:
        """An interval that contains all but exp(−depth) of the stationary density."""
        return self.reach(math.inf, self._deepest.place, self._deepest.place, depth)

    @cached_property
    def _deepest(self) -> Well:
        return self.wells[int(self.log_shape(np.array([well.place for well in self.wells])).argmax())]

    def end_elements(self, span: Span, width: float = 0.0) -> list[EndElement]:
        """An end element at each singular end of a span: of this width, or else as wide as that end's inset."""
        return [
            EndElement.at(end.place, end.side, width or end.inset) for end in self.singular_ends if end.place in span
        ]

    def stationary_panels(self, depth: float) -> Panels:
        """Panels that resolve the stationary density, out to where its mass is exp(−depth)."""
        span, width = self.stationary_span(depth), self._deepest.width
        top, end_elements = float(self.log_shape(np.array(self._deepest.place))), self.end_elements(span)

        def is_rough(panels: Panels) -> Mask:
            density = np.exp(self.log_shape(panels.nodes) - top) * panels.half[:, None] / width
            for_theta = density * (self.force(panels.nodes) * width) ** 2 if not end_elements else 0 * density
            # On a narrow feature away from the origin, the rounding of the nodes themselves shows.
            from_nodes = NODE_ERROR * np.abs(panels.low) / panels.half * np.ptp(density + for_theta, axis=1)
            is_smooth = (
                truncation_error(density) + truncation_error(for_theta) < _PANEL_ERROR * (1 + abs(top)) + from_nodes
            )
            return np.asarray(~is_smooth & ~in_end_elements(end_elements, panels))

        cuts = [*self.cut_points(*span), *self.knots, *(cut for each in end_elements for cut in each.cuts(width))]
        failure = f"the stationary density is singular, or too rough for the limit of {_MAX_PANELS} panels"
        return refined(between(*span, cuts), is_rough, _MAX_PANELS, failure)

    @cached_property
    def rule(self) -> StationaryRule:
        """The quadrature rule for averages under the stationary density."""
        self.check_confines()
        panels = self.stationary_panels(_AVERAGE_DEPTH)
        logs = with_end_means(self.log_shape, panels.nodes, self.end_elements(panels.span))
        masses = np.exp(logs - logs.max()) * panels.weights
        return StationaryRule(panels, masses / masses.sum(), float(logs.max() + np.log(masses.sum())))

    def average(self, function: Function) -> float:
        """The mean of a function under the stationary density."""
        return float(np.vdot(self.rule.probabilities, function(self.rule.panels.nodes)))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws from the stationary density: a panel by its mass, and then a place in it by rejection."""
        panels, probabilities, _ = self.rule
        density = PiecewiseChebyshev.through(panels, probabilities / WEIGHTS)
        ceilings = _BETWEEN_NODES * (probabilities / WEIGHTS).max(axis=1)
        which, local = generator.choice(len(panels), count, p=probabilities.sum(axis=1)), np.empty(count)
        for first in range(0, count, _AT_ONCE):
            waiting = np.arange(first, min(first + _AT_ONCE, count))
            while waiting.size:
                local[waiting] = generator.uniform(-1, 1, waiting.size)
                heights = generator.random(waiting.size) * ceilings[which[waiting]]
                waiting = waiting[heights > density.at(which[waiting], local[waiting])]
        return panels.place(which, local)

    @property
    def log_mass(self) -> float:
        """ln of the integral of exp(log_shape), or zero if that is infinite."""
        return self.rule.log_mass if self.confines else 0.0

    @property
    def theta(self) -> float:
        """The stationary mean of A²."""
        self.check_confines()
        return math.inf if self.has_infinite_theta else self.average(lambda y: self.force(y) ** 2)

    @property
    def has_infinite_theta(self) -> bool:
        """Whether A² has no finite mean, because of a singular end."""
        return any(abs(end.power) > _NO_POWER and end.power < _LEAST_POWER_FOR_THETA for end in self.singular_ends)

    def moment(self, order: int, centre: float = 0.0) -> float:
        """The stationary mean of a power of the distance from a centre."""
        panels, probabilities, _ = self.rule
        shares = np.abs(panels.nodes - centre) ** order * probabilities
        is_open = np.isinf(self.bounds)
        if (shares.ravel()[[0, -1]][is_open] > _HEAVY_TAIL * shares.sum()).any():
            what = "mean" if order == 1 else "variance"
            raise AccuracyError(f"the stationary density's tails are too heavy for its {what} to be found")
        return self.average(lambda y: (y - centre) ** order)
