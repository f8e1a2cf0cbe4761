"""The features of a force in one dimension: its natural length, its wells, its singular ends, and whether it confines.

At a singular end the force is infinite, so that a density goes as a power of the distance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.scan import NEAREST_TO_AN_END, WHOLE_LINE, Scan

#: Limit: beyond so many natural lengths from zero a formula may overflow, which is no fault of the force.
MODERATE = 16
#: Limit: the natural lengths that are tried run from 1e-150 to 1e150, as parameters may.
_LENGTHS = 2.0 ** np.arange(-500, 501)
#: Limit: the widths that a well may have. They come in groups, since a tabulated integral grows as far as it is asked.
_WIDTHS = np.split(2.0 ** np.arange(-40, 60), range(42, 100, 2))
#: Tolerance: a change of sign is a pole if the force grows by _POLE_GROWTH between these relative distances from it.
_BESIDE_A_ZERO, _POLE_GROWTH = (1e-7, 1e-14), 1e4
#: Tolerance: those distances are relative to the place, plus this part of the natural length, in case that is zero.
_LEAST_PLACE = 1e-3
#: Tolerance: a force that only oscillates may seem to pull over one stretch, but not over twenty of a thousand points.
_FAR_STRETCHES = np.linspace(0.25, 1, 20_000).reshape(20, -1)
#: Tolerance: exp(∫A) is integrable if yA stays below −1. The margin keeps out the border, which rounding could let in.
LEAST_PULL = 1.001
#: Limit: a formula is trusted to within this part of the scan's unit from an end, and is then continued as a power.
_LEAST_INSET = 1e-12
#: Limit: where the distance times the force is above this, the density is gone, and the formula may soon overflow.
_STEEPEST = 1e5
#: Tolerance: that place is sought in these parts of a doubling, over which even a 50th power grows only tenfold.
_INSET_STEP = 1 / 16
#: Tolerance: a force that is so many times greater at an end than beside it is infinite there, but for rounding.
_BLOWS_UP = 1e3


@dataclass(frozen=True)
class Well:
    """A local maximum of the stationary density, and the distance over which that falls by a factor e."""

    place: float
    width: float


def natural_scan(force: Function, bounds: Span) -> Scan:
    """A scan whose unit is the distance at which the force first does a work of kT, so that no unit is special."""
    low, high = bounds
    rays = [(0.0, -1), (0.0, 1)] if bounds == WHOLE_LINE else [(low, 1), (high, -1)]
    lengths = [_length_along(force, start, side, high - low) for start, side in rays if math.isfinite(start)]
    room = 2.0 ** math.floor(math.log2(high - low) - 1) if math.isfinite(high - low) else math.inf
    return Scan(min(max(lengths) or (1.0 if room == math.inf else room), room), bounds)


def _length_along(force: Function, start: float, side: int, room: float) -> float:
    """The distance at which the work against the force, or failing that any work, reaches kT; or else zero."""
    lengths = _LENGTHS[(NEAREST_TO_AN_END * abs(start) < _LENGTHS) & (room > _LENGTHS)]
    with np.errstate(all="ignore"):
        works = -side * lengths * force(start + side * lengths)
    first = int(
        np.argmax(np.append(~np.isnan(works), True))
    )  # next to a singular end, two terms may overflow and leave no difference
    lengths, works = lengths[first:], works[first:]
    for is_strong in (works > LEAST_PULL, np.abs(works) > LEAST_PULL):
        if is_strong.any() and not is_strong[0]:
            return float(lengths[is_strong][0])
    return 0.0


def stiff_length(force: Function, place: float, unit: float) -> float:
    """The least distance from a place at which the force does a work of kT; or the unit, if there is none within it."""
    return min(_length_along(force, place, side, unit) or unit for side in (-1, 1))


def well_places(force: Function, scan: Scan) -> list[float]:
    """The bottoms that the scan can see, and the walls that the force presses on; or else any one place."""
    with np.errstate(all="ignore"):
        places, level_walls = scan.zeros(force, falling_only=True), []
        for wall, side, beside in zip(scan.bounds, (1, -1), force(scan.points[[0, -1]])):
            if not (math.isfinite(wall) and math.isfinite(beside)):
                continue
            pull = side * scan.unit * force(np.array(wall))
            if -1 / NEAREST_TO_AN_END < pull < 0:
                places.append(wall)
            elif side * beside < 0 <= pull < 1:  # a bottom on the wall itself, which no other well's span would reach
                level_walls.append(wall)
    places += level_walls if places or len(level_walls) > 1 else []
    low, high = scan.bounds
    return places or [min(max(0.0, low + scan.unit), high - scan.unit)]


def well_at(place: float, log_shape: Function, scan: Scan) -> Well:
    """The well whose bottom is here. Between walls it is no wider than its slowest mode makes it."""
    level, (low, high) = log_shape(np.array(place)), scan.bounds
    widest = (high - low) / math.pi
    for widths in _WIDTHS:
        distances = scan.unit * widths
        with np.errstate(all="ignore"):
            sides = log_shape(np.clip(place + np.outer([-1, 1], distances), low, high)).min(axis=0)
        outside = distances[~(np.abs(level - sides) < 1) | (distances > 2 * widest)]
        if outside.size:
            return Well(place, min(float(outside[0] / 2), widest))
    return Well(place, float(distances[-1]))


def check_finite(force: Function, scan: Scan) -> None:
    """Refuse a force that has a pole, or no value, between the scan's bounds."""
    with np.errstate(all="ignore"):
        values, changes = force(scan.points), np.array(scan.zeros(force))
        beside = _LEAST_PLACE * scan.unit + np.abs(changes)
        further, nearer = (np.abs(force(changes + step * beside)) for step in _BESIDE_A_ZERO)
    poles = changes[nearer > _POLE_GROWTH * np.maximum(further, 1 / scan.unit)]
    is_moderate = np.abs(scan.points - scan.anchor) < MODERATE * scan.unit
    is_clear = np.minimum(scan.points - scan.bounds[0], scan.bounds[1] - scan.points) > scan.unit / MODERATE
    faults = [*scan.points[is_moderate & (np.isnan(values) | (np.isinf(values) & is_clear))], *poles]
    if faults:
        place = min(faults, key=abs)
        where = "on the whole line" if scan.bounds == WHOLE_LINE else "inside its domain"
        raise ParameterError(
            f"the force must be real and finite {where}, but it is not at {place:.3g}; domain= can put an end there"
        )


@np.errstate(all="ignore")
def pulls_back(force: Function, scan: Scan) -> bool:
    """Whether the force brings a particle back from each side that has no wall."""
    defined = scan.points[~np.isnan(force(scan.points))] - scan.anchor
    for bound, farthest in zip(scan.bounds, (defined.min(), defined.max())):
        far = farthest * _FAR_STRETCHES
        if math.isinf(bound) and not (np.mean(far * force(scan.anchor + far), axis=1) < -LEAST_PULL).all():
            return False
    return True


class SingularEnd(NamedTuple):
    """Within `inset` of `place`, the density is a `power` of the distance. `side` is 1 if the domain lies above."""

    place: float
    side: int
    inset: float
    power: float

    @property
    def edge(self) -> float:
        """The point at which the power gives way to the formula."""
        return self.place + self.side * self.inset

    def log_depth(self, y: Floats) -> Floats:
        """ln of the distance over the inset, or zero beyond that."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.clip(self.side * (y - self.place) / self.inset, 0, 1)))

    def log_factor(self, y: Floats) -> Floats:
        """ln of the density over its value at the edge, or zero beyond that."""
        return self.power * self.log_depth(y) if self.power else np.zeros_like(y)


def singular_ends(force: Function, scan: Scan) -> tuple[SingularEnd, ...]:
    """The bounds of a scan at which the force is infinite, or has no value."""
    ends = []
    for place, side in zip(scan.bounds, (1, -1)):
        if not math.isfinite(place):
            continue
        least = max(_LEAST_INSET * scan.unit, NEAREST_TO_AN_END * abs(place))
        doublings = np.arange(0, max(1, math.log2(scan.unit / least)), _INSET_STEP)
        insets = side * (place + side * least * 2.0**doublings - place)
        with np.errstate(all="ignore"):
            forces, at_the_end = force(place + side * insets), abs(force(np.array(place)))
        # At the end itself exp(1/y) takes its limit from outside, so the force just inside counts too.
        if not at_the_end < _BLOWS_UP * (abs(forces[0]) + 1 / scan.unit) < math.inf:
            first = int(np.argmax(np.abs(insets * forces) < _STEEPEST))
            ends.append(SingularEnd(place, side, float(insets[first]), float(side * insets[first] * forces[first])))
    return tuple(ends)


def inside(bounds: Span, ends: Iterable[SingularEnd]) -> Span:
    """The bounds, with each singular end moved to its edge."""
    edges = {end.side: end.edge for end in ends}
    return edges.get(1, bounds[0]), edges.get(-1, bounds[1])
