"""The integral of a function from an origin, tabulated over as much of the line as has been asked for.

The table grows by shells, each twice as far from the origin as the last. A shell is always fitted on
its own, so no value depends on what was asked for earlier, or on what another thread is asking.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Mask
from symentropy.numerics.panels import TRANSFORM, Panels, between, refined, series, tail
from symentropy.numerics.scan import Scan

#: The most panels on each side of the origin.
_MAX_PANELS = 10_000
#: A hundred roundings of the function's greatest value on a panel.
_RELATIVE_ERROR = 2e-14
#: A few roundings: of a node's place, and of the integral over a panel.
_ROUNDING = 1e-15
#: The inverse is not sought further out than so many units.
_FARTHEST = 1e100
#: Interpolation between nodes gives three digits or more, and each step doubles them.
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class _Shells:
    """The table on one side of the origin: a Chebyshev series on each panel, and the values at the edges."""

    side: int
    panels: Panels
    coefficients: Floats
    at_edges: Floats
    reach: float
    at_reach: float

    def __call__(self, points: Floats) -> Floats:
        """An edge belongs to its inner panel, which is there however far the table has grown."""
        panels = self.panels
        index = np.searchsorted(panels.low[1:], points, side="left" if self.side > 0 else "right")
        return series(self.coefficients[index], (points - panels.low[index]) / panels.half[index] - 1)

    @cached_property
    def guides(self) -> tuple[Floats, Floats]:
        """Values and their places, for a first guess at the inverse. The edges keep each guess within one panel."""
        nodes = self.panels.nodes
        places = np.append(np.column_stack([self.panels.low, nodes]), self.panels.high[-1])
        return np.append(np.column_stack([self.at_edges[:-1], self(nodes)]), self.at_edges[-1]), places


class Primitive:
    """The integral of `function`, which is smooth between the `breaks`. Errors call it by `name`.

    It is constant beyond the scan's bounds, and the origin lies strictly between them. The first shell is one of the
    scan's units wide, and `size` is that of an integral over it that would matter.
    """

    def __init__(
        self, function: Function, breaks: Iterable[float], name: str, origin: float, scan: Scan, size: float = 1.0
    ) -> None:
        self.function, self.breaks, self.name, self.origin = function, tuple(breaks), name, origin
        self.scan, self.size = scan, size
        self._known = {side: self._shell(side, 0.0, scan.unit, 0.0, _MAX_PANELS) for side in (-1, 1)}

    def __call__(self, points: Floats) -> Floats:
        points = np.asarray(np.clip(points, *self.scan.bounds))
        values = np.full(points.shape, np.nan)
        for side, chosen in _by_side(points - self.origin):
            shells = self._extended(side, distance=np.abs(points[chosen] - self.origin).max())
            values[chosen] = shells(points[chosen])
        return values

    def inverse(self, values: Floats) -> Floats:
        """For a positive function, the points at which its integral takes these values."""
        values = np.asarray(values)
        points = values.astype(float)
        for side, chosen in _by_side(values):
            wanted = values[chosen]
            shells = self._extended(side, value=np.abs(wanted).max())
            heights, places = shells.guides
            above = np.clip(np.searchsorted(heights, wanted), 1, places.size - 1)
            guess = np.interp(wanted, heights, places)
            for _ in range(_NEWTON_STEPS):
                step = (shells(guess) - wanted) / self.function(guess)
                guess = np.clip(guess - step, places[above - 1], places[above])
            points[chosen] = guess
        return points

    def _extended(self, side: int, distance: float = 0.0, value: float = 0.0) -> _Shells:
        """The table on one side, out to this distance from the origin, and past this size of the integral."""
        shells = self._known[side]
        farthest = min(_FARTHEST * self.scan.unit, abs(self.scan.bounds[side > 0] - self.origin))
        while shells.reach < distance or (value and abs(shells.at_reach) <= value and shells.reach < farthest):
            room = _MAX_PANELS - len(shells.panels)
            shells = _joined(shells, self._shell(side, shells.reach, 2 * shells.reach, shells.at_reach, room))
            self._known[side] = shells
        return shells

    def _shell(self, side: int, near: float, far: float, at_near: float, limit: int) -> _Shells:
        low, high = np.clip(sorted([self.origin + side * near, self.origin + side * far]), *self.scan.bounds)
        failure = f"{self.name} is singular, or oscillates past the limit of {_MAX_PANELS} panels, "
        failure += f"between {low:g} and {high:g}"
        if not np.isfinite(high - low):
            raise AccuracyError(failure)
        panels = refined(between(low, high, self.breaks), self._is_rough, limit, failure)
        values = self.function(panels.nodes)
        coefficients = chebyshev.chebint(values @ TRANSFORM * panels.half[:, None], lbnd=-1, axis=1)
        outwards = (values * panels.weights).sum(axis=1)[::side]
        at_edges = np.cumsum(np.append(at_near, side * outwards))[::side]
        coefficients[:, 0] += at_edges[:-1]
        return _Shells(side, panels, coefficients, at_edges, far, at_edges[::side][-1])

    def _is_rough(self, panels: Panels) -> Mask:
        values = self.function(panels.nodes)
        from_nodes = _ROUNDING * np.abs(panels.low) * np.ptp(values, axis=1) / panels.half
        relative = _RELATIVE_ERROR * np.abs(values).max(axis=1) + from_nodes
        # Next to a point where the function is not smooth, only the error in its integral can shrink.
        return np.asarray(~(tail(values) <= np.maximum(relative, _ROUNDING * self.size / panels.half)))


def _by_side(offsets: Floats) -> list[tuple[int, Mask]]:
    """Each side of zero that has finite offsets, and which those are."""
    finite = np.isfinite(offsets)
    sides = [(-1, finite & (offsets < 0)), (1, finite & (offsets >= 0))]
    return [(side, chosen) for side, chosen in sides if chosen.any()]


def _joined(inner: _Shells, outer: _Shells) -> _Shells:
    left, right = (inner, outer)[:: inner.side]
    return replace(
        outer,
        panels=Panels(np.append(left.panels.low, right.panels.low), np.append(left.panels.high, right.panels.high)),
        coefficients=np.concatenate([left.coefficients, right.coefficients]),
        at_edges=np.append(left.at_edges[:-1], right.at_edges),
    )
