"""Piecewise Chebyshev approximation on panels that are halved until they resolve a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats

ORDER = 18
NODES = chebyshev.chebpts1(ORDER)
#: Values at the nodes, times this, are coefficients.
TRANSFORM = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
#: Fejér's quadrature weights.
WEIGHTS = TRANSFORM @ chebyshev.chebval(1, chebyshev.chebint(np.eye(ORDER), lbnd=-1))


@dataclass(frozen=True)
class Panels:
    """Intervals in increasing order, perhaps with gaps between them."""

    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.low)

    @property
    def half(self) -> Floats:
        """Half of each width."""
        return (self.high - self.low) / 2

    @property
    def nodes(self) -> Floats:
        """One row of nodes for each panel."""
        return self.place(np.arange(len(self))[:, None], NODES)

    @property
    def weights(self) -> Floats:
        """The quadrature weights of the nodes."""
        return np.outer(self.half, WEIGHTS)

    def place(self, index: Any, local: Any) -> Floats:
        """The points of these panels that have these coordinates in [−1, 1]."""
        return np.asarray(self.low[index] + self.half[index] * (local + 1))

    def locate(self, points: Floats) -> tuple[Any, Floats]:
        """The inverse of `place`, for points that the panels cover."""
        index = np.clip(np.searchsorted(self.low, points, side="right") - 1, 0, len(self) - 1)
        return index, (points - self.low[index]) / self.half[index] - 1

    def halved(self, chosen: Any) -> Panels:
        """The same cover, with the chosen panels cut in two."""
        middle = (self.low + self.half)[chosen]
        return Panels(np.sort(np.append(self.low, middle)), np.sort(np.append(self.high, middle)))


def between(low: float, high: float, cuts: Iterable[float]) -> Panels:
    """An interval, cut at those of the points that lie inside it."""
    edges = np.unique([low, high, *(cut for cut in cuts if low < cut < high)])
    return Panels(edges[:-1], edges[1:])


def tail(values: Floats) -> Floats:
    """The size of the last coefficients along the last axis, which estimates the error of interpolation."""
    return np.asarray(np.abs((values - values[..., :1]) @ TRANSFORM[:, -2:]).sum(axis=-1))


def refined(panels: Panels, judge: Callable[[Panels], tuple[Any, Any]], limit: int, failure: str) -> Panels:
    """Halve panels until `judge`, which says which to keep and which of those to split, splits none."""
    done = []
    for _ in range(200):
        with np.errstate(all="ignore"):
            keep, split = judge(panels)
        done += [*zip(panels.low[keep & ~split], panels.high[keep & ~split])]
        panels = Panels(panels.low[keep & split], panels.high[keep & split]).halved(slice(None))
        if len(done) + len(panels) > limit or not (panels.half > 0).all():
            break
        if not len(panels) and done:
            return Panels(*np.array(sorted(done)).T.copy())
        if not len(panels):
            break
    raise AccuracyError(failure)


def series(coefficients: Floats, local: Floats) -> Floats:
    """Chebyshev series, whose coefficients lie along the last axis, at matching points."""
    return np.asarray(chebyshev.chebval(local, np.moveaxis(coefficients, -1, 0), tensor=False))


class Primitive:
    """The integral of a function from an origin, tabulated over as much of the line as has been asked for."""

    def __init__(
        self, function: Callable[[Floats], Floats], breaks: Iterable[float], name: str, origin: float = 0.0
    ) -> None:
        self.function, self.breaks, self.name, self.origin = function, tuple(breaks), name, origin
        self._table: tuple[Panels, Floats] = self._tabulate(-1.0, 1.0)  # in distances from the origin

    def _tabulate(self, low: float, high: float) -> tuple[Panels, Floats]:
        def judge(panels: Panels) -> tuple[Any, Any]:
            values = self.function(panels.nodes)
            # Next to a point where the function is not smooth, only the error in its integral can shrink.
            rounding = 1e-15 * np.abs(panels.low) * np.ptp(values, axis=1) / panels.half
            allowed = np.maximum(2e-14 * np.abs(values).max(axis=1) + rounding, 1e-15 / panels.half)
            return np.full(len(panels), True), ~(tail(values) <= allowed)

        shells = 2.0 ** np.arange(np.log2(max(-low, high)))
        failure = f"{self.name} is singular, or oscillates past the limit of 20000 panels, within [{low:g}, {high:g}]"
        cuts = [*(self.origin + np.array([0, *shells, *-shells])), *self.breaks]
        panels = refined(between(self.origin + low, self.origin + high, cuts), judge, 20_000, failure)
        values = self.function(panels.nodes)
        coefficients = chebyshev.chebint(values @ TRANSFORM * panels.half[:, None], lbnd=-1, axis=1)
        totals, zero = (values * panels.weights).sum(axis=1), np.searchsorted(panels.low, self.origin)
        coefficients[zero + 1 :, 0] += np.cumsum(totals[zero:-1])
        coefficients[:zero, 0] -= np.cumsum(totals[:zero][::-1])[::-1]
        return panels, coefficients

    def _covering(self, low: float, high: float) -> tuple[Panels, Floats]:
        table = self._table
        ends = table[0].low[0], table[0].high[-1]
        if low < ends[0] or high > ends[1]:
            distances = np.abs([min(low, ends[0]) - self.origin, max(high, ends[1]) - self.origin])
            reach = 2.0 ** np.ceil(np.log2(distances) - 1e-9)
            self._table = table = self._tabulate(-reach[0], reach[1])
        return table

    def __call__(self, points: Floats) -> Floats:
        finite = np.where(np.isfinite(points), points, self.origin)
        panels, coefficients = self._covering(finite.min(initial=self.origin), finite.max(initial=self.origin))
        index, local = panels.locate(finite)
        return np.where(np.isfinite(points), series(coefficients[index], local), np.nan)

    def inverse(self, values: Floats) -> Floats:
        """For a positive function and the origin zero, the points at which its integral takes these values."""
        finite = np.where(np.isfinite(values), values, 0)
        ends, wanted = np.array([-1.0, 1.0]), np.abs([finite.min(initial=0), finite.max(initial=0)])
        while (short := (np.abs(self(ends)) < wanted) & (np.abs(ends) < 1e100)).any():
            ends[short] *= np.maximum(2, np.abs(ends[short]) ** 0.25)
        nodes = self._table[0].nodes.ravel()
        points = np.interp(finite, self(nodes), nodes)
        for _ in range(5):
            points = np.clip(points - (self(points) - finite) / self.function(points), *ends)
        return np.where(np.isfinite(values), points, values)
