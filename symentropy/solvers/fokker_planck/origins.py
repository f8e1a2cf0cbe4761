"""Where a particle in one dimension is at time zero, in the coordinate of unit noise."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.potential_1d import NODE_ERROR, Potential1D
from symentropy.generated.numpy_kernels import worked_systems as kernels
from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.numerics.end_elements import EndElement, in_end_elements
from symentropy.numerics.panels import Panels, between, refined, tail
from symentropy.numerics.scan import WHOLE_LINE

#: The rule on a panel is exact for a polynomial of the mesh times one that follows the density.
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(20)
#: The error allowed in the density, relative to its value on a panel. A short panel may have more, as at a kink.
_DENSITY_ERROR = 1e-10
#: Enough for one on each element of the largest mesh, several times over.
_MAX_PANELS = 20_000
#: A sliver at a singular end of the support, in widths. The solution changes by its square.
_END_ELEMENT = 1e-7
#: Tails are followed out to 1e12 widths.
_OUTWARDS = 2.0 ** np.arange(-6, 40, 1 / 16)
#: A density is even if it agrees to a few roundings at these distances on both sides, in widths.
_MIRRORED_AT, _SAME = 2.0 ** np.arange(-6, 3, 1 / 8), 1e-14
#: A start is wrapped round a ring unless all but exp(−_WHOLE) of it lies within one turn; but not more often than this.
_WHOLE, MAX_WRAPPINGS = 110, 2000
#: A normal start is cut at these distances from its mean, in widths; and a stationary one out to exp(−_MARKED).
_NORMAL_MARKS, _MARKED = np.array([-4.0, 0.0, 4.0]), 8
TOO_HEAVY = "the start's tails are too heavy: they reach past the limit of the solver; try truncating the distribution"


class Origin(ABC):
    """A distribution of the position."""

    is_a_point: ClassVar[bool] = False
    #: That of its bulk, or of its narrowest peak.
    width: float
    #: If the solver found it, its error in total probability. Its far tails are then cut off.
    error: float
    #: Whether it had heavy tails, which are gone.
    is_cut_off: bool = False

    def log_density_on(self, period: float, y: Floats) -> Floats:
        """ln of its density: on the line if the period is infinite, and else on a ring that it fits."""
        raise ParameterError("a start at a point has no density at time zero")

    @abstractmethod
    def span(self, depth: float) -> Span:
        """An interval that holds all but exp(−depth) of it."""

    @abstractmethod
    def rule(self, cuts: Iterable[float], depth: float) -> tuple[Floats, Floats]:
        """Points and their masses, which integrate any function that is smooth between the cuts."""

    @property
    @abstractmethod
    def centre(self) -> float:
        """The point about which it is symmetric, or NaN."""

    @abstractmethod
    def on_a_ring(self, period: float) -> Origin:
        """The same, within one turn."""

    @abstractmethod
    def with_a_density(self, length: float, bounds: Span) -> SpreadOrigin:
        """Itself; or if it is a point, one that differs from it only on a far smaller scale than this length."""


@dataclass(frozen=True)
class PointOrigin(Origin):
    """One point."""

    is_a_point = True

    place: float
    width: float = 0.0
    error: float = 0.0

    def span(self, depth: float) -> Span:
        return self.place, self.place

    def rule(self, cuts: Iterable[float], depth: float) -> tuple[Floats, Floats]:
        return np.array([self.place]), np.ones(1)

    @property
    def centre(self) -> float:
        return self.place

    def on_a_ring(self, period: float) -> Origin:
        return PointOrigin(self.place % period)

    def with_a_density(self, length: float, bounds: Span) -> SpreadOrigin:
        radius = max(_END_ELEMENT * length, 1e3 * math.ulp(self.place))
        low, high = max(self.place - radius, bounds[0]), min(self.place + radius, bounds[1])
        return SpreadOrigin(partial(np.full_like, fill_value=-math.log(high - low)), (low, high), (low, high), radius)


@dataclass(frozen=True)
class SpreadOrigin(Origin):
    """A density on its `support`. Its `marks` enclose its bulk, and include its known breaks and narrow peaks."""

    log_density: Function
    support: Span
    marks: tuple[float, ...]
    width: float
    error: float = 0.0
    is_cut_off: bool = False

    def span(self, depth: float) -> Span:
        return self._frontier(min(self.marks), -1, depth), self._frontier(max(self.marks), 1, depth)

    def log_density_on(self, period: float, y: Floats) -> Floats:
        return self.log_density(self._in_its_turn(period, y))

    def is_possible(self, period: float, y: Floats) -> Mask:
        """Whether its density is positive. Beyond its marks that may only underflow, and so its support decides."""
        places = self._in_its_turn(period, y)
        with np.errstate(all="ignore"):
            is_a_gap = (min(self.marks) < places) & (places < max(self.marks)) & (self.log_density(places) == -np.inf)
        return np.asarray((self.support[0] < places) & (places < self.support[1]) & ~is_a_gap)

    def _in_its_turn(self, period: float, y: Floats) -> Floats:
        if period == math.inf:
            return y
        first = sum(self.span(_WHOLE)) / 2 - period / 2
        return np.asarray(y - period * np.floor((y - first) / period))

    def _frontier(self, mark: float, side: int, depth: float) -> float:
        end = self.support[side > 0]
        for distances in np.array_split(self.width * _OUTWARDS, _OUTWARDS.size // 32):
            places = (mark + side * distances)[distances < side * (end - mark)]
            with np.errstate(all="ignore"):
                is_gone = ~(self.log_density(places) + np.log(np.abs(places - mark) + self.width) > -depth)
            if is_gone.any():
                return float(places[is_gone][0])
        if math.isinf(end):
            raise AccuracyError(TOO_HEAVY)
        return end

    @cached_property
    def singular_ends(self) -> list[tuple[float, int]]:
        """Each finite end of the support at which ln of the density is not finite, with the side that it is on."""
        with np.errstate(all="ignore"):
            ends = [(end, side) for end, side in zip(self.support, (1, -1)) if math.isfinite(end)]
            return [(end, side) for end, side in ends if not np.isfinite(self.log_density(np.array([end]))).all()]

    def panels(self, cuts: Iterable[float], depth: float) -> tuple[Panels, list[EndElement]]:
        """Those that resolve it, and its slivers."""
        span = self.span(depth)
        end_elements = [
            EndElement.at(end, side, _END_ELEMENT * self.width) for end, side in self.singular_ends if end in span
        ]
        cuts = [
            cut
            for cut in (*cuts, *self.marks)
            if not any(end_element.covers(np.array(cut)) for end_element in end_elements)
        ]
        cuts += [cut for end_element in end_elements for cut in end_element.cuts(self.width)]

        def is_rough(panels: Panels) -> Mask:
            density = np.exp(self.log_density(panels.nodes))
            share = np.minimum(1, panels.half / self.width)
            rounding = NODE_ERROR * np.abs(panels.low) / panels.half * np.ptp(density, axis=1)
            allowed = _DENSITY_ERROR * density.max(axis=1) / share + rounding + math.exp(-depth) / self.width
            return np.asarray(~((tail(density) <= allowed) | in_end_elements(end_elements, panels)))

        failure = f"the start's density is singular, or too rough for the limit of {_MAX_PANELS} panels"
        return refined(between(*span, cuts), is_rough, _MAX_PANELS, failure), end_elements

    def rule(self, cuts: Iterable[float], depth: float) -> tuple[Floats, Floats]:
        return self.rule_on(*self.panels(cuts, depth))

    def rule_on(self, panels: Panels, end_elements: list[EndElement]) -> tuple[Floats, Floats]:
        """The Gauss nodes of panels that resolve it, and their masses."""
        points = panels.place(np.arange(len(panels))[:, None], GAUSS_NODES)
        logs = np.array(self.log_density(points))
        for end_element in end_elements:
            logs[end_element.covers(panels.middle)] = end_element.log_mean(self.log_density)
        masses = np.exp(logs) * np.outer(panels.half, GAUSS_WEIGHTS)
        return points.ravel(), masses.ravel() / masses.sum()

    @cached_property
    def centre(self) -> float:
        low, high = self.support if math.isfinite(sum(self.support)) else (min(self.marks), max(self.marks))
        distances = np.append(self.width, (high - low) / 4)[:, None] * _MIRRORED_AT
        for middle in (0.0, (low + high) / 2):
            with np.errstate(all="ignore"):
                above, below = self.log_density(middle + distances), self.log_density(middle - distances)
            if low < middle < high and np.allclose(above, below, _SAME, _SAME):
                return middle
        return math.nan

    def on_a_ring(self, period: float) -> Origin:
        low, high = self.span(_WHOLE)
        if high - low <= period * (1 + _SAME):
            return self
        if high - low > MAX_WRAPPINGS * period:
            raise AccuracyError(f"the start is spread past the limit of {MAX_WRAPPINGS} turns; use a uniform one")
        first = (min(self.marks) + max(self.marks)) / 2 - period / 2
        turns = np.arange(math.floor((low - first) / period), math.ceil((high - first) / period))
        marks = {first + (mark - first) % period for mark in (*self.marks, *filter(math.isfinite, self.support))}
        cell = first, first + period
        wrapped = partial(_wrapped, self.log_density, period * turns)
        return replace(self, log_density=wrapped, support=cell, marks=(*marks, *cell), width=min(self.width, period))

    def with_a_density(self, length: float, bounds: Span) -> SpreadOrigin:
        return self


def _wrapped(log_density: Function, shifts: Floats, y: Floats) -> Floats:
    return np.asarray(np.logaddexp.reduce(log_density(np.add.outer(shifts, y)), axis=0))


def normal_origin(mean: float, variance: float) -> Origin:
    """A normal distribution, or a point if it has no variance."""
    if not variance:
        return PointOrigin(mean)
    width = math.sqrt(variance)
    log_density = partial(_log_normal, mean, variance)
    return SpreadOrigin(log_density, WHOLE_LINE, tuple((mean + width * _NORMAL_MARKS).tolist()), width)


def _log_normal(mean: float, variance: float, y: Floats) -> Floats:
    return np.asarray(kernels.log_normal_density(y - mean, variance))


def stationary_origin(potential: Potential1D) -> SpreadOrigin:
    """The stationary density of a line."""
    low, high = potential.stationary_span(_MARKED)
    bottoms = [
        well.place
        for well in potential.wells
        if potential.log_stationary(np.array(well.place)) + math.log(well.width) > -_WHOLE
    ]
    cuts = [cut for cut in potential.landmarks(low, high) if low < cut < high]
    marks = tuple(sorted({low, high, *bottoms, *cuts}))
    return SpreadOrigin(
        partial(_between_walls, potential.log_stationary, potential.bounds), potential.bounds, marks, potential.width
    )


def _between_walls(log_density: Function, walls: Span, y: Floats) -> Floats:
    return np.where((walls[0] <= y) & (y <= walls[1]), log_density(np.clip(y, *walls)), -np.inf)
