"""Piecewise Chebyshev approximation on panels that are halved until they resolve a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask, Span

#: Nodes on a panel. With fewer a smooth density needs many more panels, and with more its roots cost too much.
ORDER = 18
NODES = chebyshev.chebpts1(ORDER)
#: Values at the nodes, times this, are coefficients.
TRANSFORM = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
#: Fejér's quadrature weights.
WEIGHTS = TRANSFORM @ chebyshev.chebval(1, chebyshev.chebint(np.eye(ORDER), lbnd=-1))
#: A panel that is still rough after so many halvings holds a singularity.
_MAX_HALVINGS = 200
#: A knot is inside a panel if it is within this part of the way from the middle to an edge.
_INSIDE = 1 - 1e-9
_NO_KNOTS = np.empty(0)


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
    def middle(self) -> Floats:
        """The middle of each."""
        return self.low + self.half

    @property
    def span(self) -> Span:
        """The least and the greatest point."""
        return float(self.low[0]), float(self.high[-1])

    @property
    def nodes(self) -> Floats:
        """One row of nodes for each panel."""
        return self.place(np.arange(len(self))[:, None], NODES)

    @property
    def weights(self) -> Floats:
        """The quadrature weights of the nodes."""
        return np.outer(self.half, WEIGHTS)

    def place(self, index: Indices | np.integer[Any], local: Floats | float) -> Floats:
        """The points of these panels that have these coordinates in [−1, 1]."""
        return np.asarray(self.low[index] + self.half[index] * (local + 1))

    def locate(self, points: Floats) -> tuple[Indices, Floats]:
        """The inverse of `place`, for points that the panels cover."""
        index = np.clip(np.searchsorted(self.low, points, side="right") - 1, 0, len(self) - 1)
        return index, (points - self.low[index]) / self.half[index] - 1

    def chosen(self, chosen: Mask | Indices | slice) -> Panels:
        """Some of them."""
        return Panels(self.low[chosen], self.high[chosen])

    def halved(self, chosen: Mask | slice, knots: Floats = _NO_KNOTS) -> Panels:
        """The same cover, with the chosen panels cut in two: at the knot nearest the middle, if one is inside."""
        middle = self.middle[chosen]
        if knots.size:
            nearest = knots[np.searchsorted((knots[1:] + knots[:-1]) / 2, middle)]
            middle = np.where(np.abs(nearest - middle) < _INSIDE * self.half[chosen], nearest, middle)
        return Panels(np.sort(np.append(self.low, middle)), np.sort(np.append(self.high, middle)))


def between(low: float, high: float, cuts: Iterable[float]) -> Panels:
    """An interval, cut at those of the points that lie inside it."""
    edges = np.unique([low, high, *(cut for cut in cuts if low < cut < high)])
    return Panels(edges[:-1], edges[1:])


def tail(values: Floats) -> Floats:
    """The size of the last coefficients along the last axis, which estimates the error of interpolation."""
    return np.asarray(np.abs((values - values[..., :1]) @ TRANSFORM[:, -2:]).sum(axis=-1))


def refined(
    panels: Panels, is_rough: Callable[[Panels], Mask], limit: int, failure: str, knots: Floats = _NO_KNOTS
) -> Panels:
    """Halve the rough panels until there are none. Past `limit` panels, raise AccuracyError(failure)."""
    return refined_and_pruned(panels, lambda each: (np.full(len(each), True), is_rough(each)), limit, failure, knots)


def refined_and_pruned(
    panels: Panels, judge: Callable[[Panels], tuple[Mask, Mask]], limit: int, failure: str, knots: Floats = _NO_KNOTS
) -> Panels:
    """The same, with a `judge` that says which panels are worth keeping, and then which are rough."""
    done: list[Span] = []
    for _ in range(_MAX_HALVINGS):
        with np.errstate(all="ignore"):
            kept, rough = judge(panels)
        done += zip(panels.low[kept & ~rough], panels.high[kept & ~rough])
        panels = panels.chosen(kept & rough).halved(slice(None), knots)
        if len(done) + len(panels) > limit or not (panels.half > 0).all():
            break
        if not len(panels):
            if not done:
                break
            return Panels(*np.array(sorted(done)).T.copy())
    raise AccuracyError(failure)


def series(coefficients: Floats, local: Floats) -> Floats:
    """Chebyshev series, whose coefficients lie along the last axis, at matching points."""
    return np.asarray(chebyshev.chebval(local, np.moveaxis(coefficients, -1, 0), tensor=False))
