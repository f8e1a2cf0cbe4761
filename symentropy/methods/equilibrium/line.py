"""A force on the line: its wells, its stationary density, and how far a particle can get."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.numerics.panels import Panels, between, refined, tail

_MAGNITUDES = 2.0 ** (np.arange(-30 * 32, 40 * 32 + 1) / 32)
#: Where a formula is first looked at.
SCAN = np.concatenate([-_MAGNITUDES[::-1], [0.0], _MAGNITUDES])
_MOST_ZEROS = 64
_NO_DENSITY = "the force has no stationary density: it must pull back from both sides, harder than -1/y"


@dataclass(frozen=True)
class Well:
    """A local maximum of the stationary density, and the distance over which that falls by a factor e."""

    place: float
    width: float


class Line(ABC):
    """A conservative force in one dimension. Subclasses replace by closed forms what is found here."""

    dimension = 1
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

    def log_stationary(self, y: Floats) -> Floats:
        """ln of the stationary density."""
        return self.log_shape(y) - self.log_mass

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        """The wells. Raises ParameterError if the force does not confine."""
        with np.errstate(all="ignore"):
            _check_confining(self.force)
            places = zeros(self.force, falling_only=True)
            if not places:
                raise ParameterError(_NO_DENSITY)
            return tuple(Well(place, self._width(place)) for place in places)

    def _width(self, place: float) -> float:
        level = self.log_shape(np.array(place))
        # In stages, since a tabulated potential must be extended as far as it is asked for.
        for distances in np.split(2.0 ** np.arange(-40, 60), range(42, 100, 2)):
            sides = self.log_shape(place + np.outer([-1, 1], distances)).min(axis=0)
            for distance in distances[~(np.abs(level - sides) < 1)][:1]:
                return float(distance / 2)
        raise ParameterError(_NO_DENSITY)

    def landmarks(self, low: float, high: float, scale: float = 1.0) -> list[float]:
        """Points at which to cut an interval, so that no break or narrow well is missed.

        Cuts keep their distance from one another, because a sliver of a panel costs accuracy.
        Grids of different `scale` share no cut but the breaks, so their errors are independent.
        """
        cuts = [*self.breaks, *self.narrows]
        for well in self.wells:
            count = math.ceil(
                math.log2(max(abs(high - well.place), abs(low - well.place), well.width) / well.width) / 2
            )
            for distance in scale * well.width * 4.0 ** np.arange(0.5, count + 1):
                for cut in (well.place - distance, well.place + distance):
                    if all(abs(cut - other) > distance / 3 for other in (low, high, *cuts)):
                        cuts.append(cut)
        return cuts

    def stationary_panels(self, depth: float) -> Panels:
        """Panels that resolve the stationary density, out to where its mass is exp(−depth)."""
        places = np.array([well.place for well in self.wells])
        heights = self.log_shape(places)
        top, scale = heights.max(), self.wells[int(heights.argmax())].width
        low, high = self.reach(math.inf, places[heights.argmax()], places[heights.argmax()], depth)

        def judge(panels: Panels) -> tuple[Any, Any]:
            density = np.exp(self.log_shape(panels.nodes) - top) * panels.half[:, None] / scale
            error = tail(density) + tail(density * (self.force(panels.nodes) * scale) ** 2)
            return np.full(len(panels), True), ~(error < 2e-14 * (1 + abs(top)))

        failure = "the stationary density is singular, or too rough for the limit of 5000 panels"
        return refined(between(low, high, self.landmarks(low, high)), judge, 5000, failure)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats, float]:
        panels = self.stationary_panels(40)
        logs = self.log_shape(panels.nodes).ravel()
        masses = np.exp(logs - logs.max()) * panels.weights.ravel()
        return panels.nodes.ravel(), masses / masses.sum(), float(logs.max() + np.log(masses.sum()))

    def average(self, function: Callable[[Floats], Floats]) -> float:
        """The mean of a function under the stationary density."""
        nodes, masses, _ = self._quadrature
        return float(masses @ function(nodes))

    @property
    def log_mass(self) -> float:
        """ln of the integral of exp(log_shape)."""
        return self._quadrature[2]

    @property
    def theta(self) -> float:
        """The stationary mean of A²."""
        return self.average(lambda y: self.force(y) ** 2)

    @property
    def mean(self) -> float:
        """The stationary mean of y."""
        nodes, masses, _ = self._quadrature
        moments = np.abs(nodes) * masses
        if moments[[0, -1]].max() > 1e-12 * moments.sum():
            raise AccuracyError("the stationary density's tails are too heavy for its mean to be found")
        return float(nodes @ masses)

    def reach(self, tau: float, low: float, high: float, depth: float) -> tuple[float, float]:
        """An interval that a particle from [low, high] leaves within a time tau with a chance below exp(−depth)."""
        with np.errstate(all="ignore"):
            return self._frontier(tau, low, -1, depth), self._frontier(tau, high, 1, depth)

    def _frontier(self, tau: float, start: float, side: int, depth: float) -> float:
        """Either free diffusion cannot get so far, or the barrier on the way is too high to climb in time."""
        narrowest = min(well.width for well in self.wells)
        unit = min(narrowest, math.sqrt(tau))
        ahead = np.array([side * (well.place - start) for well in self.wells])
        summit = level = float(self.log_shape(np.array(start)))
        if tau == math.inf:  # every barrier is crossed in the end, so only a well's own depth can rule it out
            heights = self.log_shape(start + side * ahead)
            summit, last = heights.max(), ahead[heights > heights.max() - depth].max()
        for block in range(-8, 330, 4):
            distances = unit * 2.0 ** (block + np.arange(65) / 16)
            distances = np.union1d(distances, ahead[(ahead > distances[0]) & (ahead < distances[-1])])
            logs = self.log_shape(start + side * distances)
            summits = np.fmax.accumulate(np.fmax(logs, summit))
            room = np.log1p(distances / narrowest)
            if tau == math.inf:
                cost = np.where(distances > last, summits - logs - room, 0)
            else:
                climb = summits - logs - np.maximum(room, math.log1p(tau / narrowest**2))
                cost = np.maximum(distances**2 / (4 * tau) - (logs - level) / 2, climb)
            if (beyond := np.flatnonzero(cost > depth)).size:
                return float(start + side * distances[beyond[0]])
            summit = summits[-1]
        raise AccuracyError("the stationary density's tails reach past the limit of 1e99 widths; try a finite t2")


def _check_confining(force: Callable[[Floats], Floats]) -> None:
    values = force(SCAN)
    near = np.abs(SCAN) < 16
    changes = np.array(zeros(force))
    near_change, further = (np.abs(force(changes + step * (1e-3 + np.abs(changes)))) for step in (1e-14, 1e-7))
    poles = changes[near_change > 1e4 * np.maximum(further, 1)]
    for place in sorted([*SCAN[near & ~np.isfinite(values)], *poles], key=abs)[:1]:
        hint = "; for y/abs(y), write sign(y)" * bool(place == 0 and np.isnan(values[SCAN.size // 2]))
        raise ParameterError(f"the force must be real and finite on the whole line, but it is not at {place:.3g}{hint}")
    for side in (-1, 1):
        defined = np.abs(SCAN[(side * SCAN > 0) & ~np.isnan(values)]).max()
        # A force that only oscillates may seem to pull over one stretch, but not over twenty.
        stretches = side * defined * np.linspace(0.25, 1, 20_000).reshape(20, -1)
        if not (np.mean(stretches * force(stretches), axis=1) < -1.001).all():
            raise ParameterError(_NO_DENSITY)


def zeros(function: Callable[[Floats], Floats], falling_only: bool = False) -> list[float]:
    """The changes of sign that the scan can see, nearest the origin first, to the last bit."""
    with np.errstate(all="ignore"):
        signs = np.sign(function(SCAN))
        places, signs = SCAN[np.abs(signs) == 1], signs[np.abs(signs) == 1]
        changes = np.flatnonzero(signs[:-1] > signs[1:] if falling_only else signs[:-1] != signs[1:])
        changes = changes[np.argsort(np.abs(places[changes]), kind="stable")[:_MOST_ZEROS]]
        low, high = places[changes], places[changes + 1]
        for _ in range(60):
            middle = (low + high) / 2
            here = np.sign(function(middle)) * signs[changes]
            low, high = np.where(here >= 0, middle, low), np.where(here <= 0, middle, high)
            if (low == high).all():
                break
    return [float(place) for place in (low + high) / 2]
