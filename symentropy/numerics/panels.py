"""Intervals that each carry a Chebyshev interpolant, and the one adaptive bisection that chooses them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask, Span


def chebyshev_rule(nodes: Floats) -> tuple[Floats, Floats, Floats]:
    """Nodes in [−1, 1], the matrix that takes a row of values there to Chebyshev coefficients, and the weights."""
    transform = np.linalg.inv(chebyshev.chebvander(nodes, nodes.size - 1)).T
    return nodes, transform, transform @ chebyshev.chebval(1, chebyshev.chebint(np.eye(nodes.size), lbnd=-1))


#: Speed only: the nodes on a panel. Fewer need many more panels, and more make the roots of a series too costly.
ORDER = 18
#: Fejér's first quadrature rule.
NODES, TRANSFORM, WEIGHTS = chebyshev_rule(chebyshev.chebpts1(ORDER))
#: Tolerance: a few roundings of a node's place.
NODE_ERROR = 1e-15
#: Limit: a panel that is still rough at 1e-63 of its first width contains a singularity.
_MAX_HALVINGS = 210
#: Tolerance: a knot further than this part of the way from a panel's middle to its edge is on the edge.
_INSIDE = 1 - 1e-9
_NO_KNOTS = np.empty(0)


@dataclass(frozen=True)
class Panels:
    """Intervals in increasing order, perhaps with gaps between them. On each, a *local* coordinate spans [−1, 1]."""

    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def half(self) -> Floats:
        """Half of the width of each panel."""
        return (self.high - self.low) / 2

    @property
    def middle(self) -> Floats:
        """The midpoint of each panel."""
        return self.low + self.half

    @property
    def span(self) -> Span:
        """The least and the greatest point."""
        return float(self.low[0]), float(self.high[-1])

    @property
    def edges(self) -> Floats:
        """The lower edge of each panel, and then the upper edge of the last."""
        return np.append(self.low, self.high[-1])

    @property
    def nodes(self) -> Floats:
        """One row of Chebyshev nodes for each panel."""
        return self.points(NODES)

    @property
    def weights(self) -> Floats:
        """The quadrature weights of the nodes."""
        return np.outer(self.half, WEIGHTS)

    def points(self, local: Floats) -> Floats:
        """For each panel, a row of the points that have these local coordinates."""
        return self.low[:, None] + self.half[:, None] * (local + 1)

    def place(self, index: Indices | int, local: Floats | float) -> Floats:
        """The points of these panels that have these local coordinates."""
        return np.asarray(self.low[index] + self.half[index] * (local + 1))

    def locate(self, points: Floats) -> tuple[Indices, Floats]:
        """The panel and the local coordinate of each point. A shared edge belongs to the upper panel."""
        index = np.searchsorted(self.low[1:], points, side="right")
        return index, (points - self.low[index]) / self.half[index] - 1

    def chosen(self, chosen: Mask | Indices | slice) -> Panels:
        """A selection of the panels."""
        return Panels(self.low[chosen], self.high[chosen])

    def halved(self, chosen: Mask | slice, knots: Floats = _NO_KNOTS) -> Panels:
        """All the panels, with the chosen ones cut in two: at the knot nearest the middle, if one is inside."""
        middle = self.middle[chosen]
        if knots.size:
            nearest = knots[np.searchsorted((knots[1:] + knots[:-1]) / 2, middle)]
            middle = np.where(np.abs(nearest - middle) < _INSIDE * self.half[chosen], nearest, middle)
        return Panels(np.sort(np.append(self.low, middle)), np.sort(np.append(self.high, middle)))


def between(low: float, high: float, cuts: Iterable[float]) -> Panels:
    """The panels into which those of the cuts that lie inside an interval divide it."""
    edges = np.unique([low, high, *(cut for cut in cuts if low < cut < high)])
    return Panels(edges[:-1], edges[1:])


def truncation_error(values: Floats) -> Floats:
    """The size of the last two Chebyshev coefficients of each row of values, which estimates the error of the fit."""
    return np.asarray(np.abs((values - values[..., :1]) @ TRANSFORM[:, -2:]).sum(axis=-1))


#: Which panels are accepted, which must be halved, and a result for each. A panel that is neither is dropped.
Assessment = tuple[Mask, Mask, Floats]


def bisect(
    panels: Panels,
    assess: Callable[[Panels], Assessment],
    limit: float = math.inf,
    failure: str = "",
    knots: Floats = _NO_KNOTS,
) -> tuple[Panels, Floats]:
    """Adaptive bisection: the accepted panels in increasing order, and their results along a first axis.

    `assess` gets all the open panels at once. Past `limit` panels, AccuracyError(failure) is raised. It is also raised
    if there is a limit and no panel is accepted.
    """
    accepted, count = [], 0
    for _ in range(_MAX_HALVINGS):
        with np.errstate(all="ignore"):
            is_accepted, is_rough, results = assess(panels)
        accepted.append((panels.low[is_accepted], panels.high[is_accepted], results[is_accepted]))
        count += int(is_accepted.sum())
        if not is_rough.any() and (0 < count <= limit or limit == math.inf):
            low, high, results = map(np.concatenate, zip(*accepted))
            order = np.argsort(low)
            return Panels(low[order], high[order]), results[order]
        panels = panels.chosen(is_rough).halved(slice(None), knots)
        if not len(panels) or count + len(panels) > limit or not (panels.low < panels.high).all():
            break
    raise AccuracyError(failure)


def refined(
    panels: Panels, is_rough: Callable[[Panels], Mask], limit: int, failure: str, knots: Floats = _NO_KNOTS
) -> Panels:
    """Halve the rough panels until there are none. Past `limit` panels, raise AccuracyError(failure)."""
    return bisect(panels, lambda each: (~(rough := is_rough(each)), rough, each.low), limit, failure, knots)[0]


def series(coefficients: Floats, local: Floats) -> Floats:
    """Chebyshev series, whose coefficients lie along the last axis, at matching points."""
    return np.asarray(chebyshev.chebval(local, np.moveaxis(coefficients, -1, 0), tensor=False))
