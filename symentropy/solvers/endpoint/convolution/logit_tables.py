"""The convolution of two distributions, each a piecewise Chebyshev series for its logit, ln(cdf/sf).

    cdf(s) = ∫ pdf₁(x) cdf₂(s − x) dx,    sf(s) = ∫ pdf₁(x) sf₂(s − x) dx.

Between the edges of both series, the integrals are by Gauss–Legendre quadrature. Their terms are positive, so both
tails stay right in relative terms. The series of the sum is fitted by adaptive bisection, with spectral accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss
from scipy.special import expit

from symentropy.inputs import Floats, Function, Indices, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import Assessment, Panels, between, bisect, chebyshev_rule

#: The nodes of a panel include its ends, so that the cdf has no jumps.
_NODES, _TRANSFORM, _ = chebyshev_rule(chebyshev.chebpts2(17))
#: Tolerances of a series, below those of the terms' own laws: in the cdf; in the logit; and in least probabilities.
TABLE_ERROR, _LOGIT_ERROR, _ABOVE_THE_LEAST = 5e-10, 1e-7, 10
#: Tolerance: a series may also err as a point rounded by this part would. Limit: no panel is narrower than that part.
_ROUNDING, _NARROWEST = 1e-14, 1e-12
#: Tolerances: the logit rises by at most so much on a panel, in the bulk and in a tail, so that one Gauss rule serves.
_RISE, _RISE_IN_A_TAIL = 5, 14
_ABSCISSAS, _WEIGHTS = leggauss(12)
#: From the first and the last abscissa of an interval to its two ends.
_TO_THE_ENDS = (1 + np.array([[1, -1], [-1, 1]]) / _ABSCISSAS[-1]) / 2
#: Limits: the panels, which allow some tens of singular points; and the doublings from the bulk to the end of a tail.
_MAX_PANELS, _MAX_DOUBLINGS = 3000, 400
#: Speed only: sums of singular points are cut at, if there are no more than so many. Halving finds any others.
_MOST_CUTS = 16
#: Speed only: so many intervals in one pass of a convolution stay in cache.
_AT_ONCE = 1 << 12


class LogitTable:
    """A distribution, as a series for its logit. Probabilities below the `least` are left out. `+` convolves two."""

    def __init__(self, logit: Function, bulk: Span, cuts: Iterable[float], least: float) -> None:
        """`bulk` is an interval that is about as wide as most of the law. The logit is not smooth at the `cuts`."""
        self.bulk, self.cuts, self._least, self._depth = bulk, tuple(cuts), least, -math.log(least)
        coarse = between(*self._span(logit), [*self.cuts, *bulk])
        failure = f"the law of one coordinate is too rough for the limit of {_MAX_PANELS} panels"
        self._logit = PiecewiseChebyshev(*bisect(coarse, partial(self._assess, logit), _MAX_PANELS, failure))
        self.panels, self._slope = self._logit.panels, self._logit.derivative()
        self._is_straight = np.count_nonzero(self._logit.coefficients[:, 2:], axis=1) == 0

    def _span(self, logit: Function) -> Span:
        ends, width = [], self.bulk[1] - self.bulk[0]
        for start, side in zip(self.bulk, (-1, 1)):
            points = (start + side * width * 2.0**k for k in range(_MAX_DOUBLINGS))
            ends.append(next(s for s in points if not side * logit(np.array([s]))[0] < self._depth))
        return ends[0], ends[1]

    def _assess(self, logit: Function, panels: Panels) -> Assessment:
        """The result on a panel is its series; or a straight line, where nothing more can be resolved."""
        nodes = np.column_stack([panels.points(_NODES[:-1]), panels.high])
        values = np.clip(logit(nodes.ravel()), -self._depth, self._depth).reshape(nodes.shape)
        rows, rise = values @ _TRANSFORM, np.ptp(values, axis=1)
        nearest = np.where(values[:, 0] * values[:, -1] < 0, 0, np.abs(values).min(axis=1))
        tail, size = expit(-nearest), np.abs(panels.middle) + self.bulk[1] - self.bulk[0]
        allowed = np.maximum(np.minimum(TABLE_ERROR / tail, _LOGIT_ERROR), _ABOVE_THE_LEAST * self._least / tail)
        allowed += _ROUNDING * size * rise / panels.half
        is_fitted = np.abs(rows[:, -2:]).sum(axis=1) < allowed
        is_fitted &= rise < np.minimum(_RISE + nearest, _RISE_IN_A_TAIL)
        is_straight = (tail < _ABOVE_THE_LEAST * self._least) | (panels.half < _NARROWEST * size)
        lines = np.column_stack([values[:, -1] + values[:, 0], values[:, -1] - values[:, 0], 0 * rows[:, 2:]]) / 2
        return is_fitted | is_straight, ~(is_fitted | is_straight), np.where(is_straight[:, None], lines, rows)

    @property
    def unresolved(self) -> float:
        """The most probability on a panel that was too narrow to halve."""
        return float(np.diff(expit(self.logit(self.panels.edges)))[self._is_straight].max(initial=0))

    def logit(self, points: Floats) -> Floats:
        """ln(cdf/sf), which is infinite beyond the least probability."""
        values = self._logit.padded(points, (-np.inf, np.inf))
        return np.where(np.abs(values) > self._depth - 1e-6, np.copysign(np.inf, values), values)

    def log_density(self, points: Floats) -> Floats:
        sizes = np.abs(self.logit(points))
        with np.errstate(divide="ignore"):
            slopes = np.log(np.maximum(self._slope.padded(points, (0, 0)), 0))
        return np.asarray(slopes - sizes - 2 * np.log1p(np.exp(-sizes)))

    def __add__(self, other: LogitTable) -> LogitTable:
        """The law of the sum of two independent quantities."""
        middle = (sum(self.bulk) + sum(other.bulk)) / 2
        half = math.hypot(self.bulk[1] - self.bulk[0], other.bulk[1] - other.bulk[0]) / 2
        cuts = {own + theirs for own in self.cuts for theirs in other.cuts}
        bulk = middle - half, middle + half
        return LogitTable(partial(self._logit_with, other), bulk, cuts if len(cuts) <= _MOST_CUTS else (), self._least)

    def _logit_with(self, other: LogitTable, points: Floats) -> Floats:
        together = _AT_ONCE // (self.panels.edges.size + other.panels.edges.size) + 1
        parts = np.array_split(points, points.size // together + 1)
        cdf, sf = np.concatenate([self._tails_with(other, part) for part in parts], axis=1)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(cdf, 0)) - np.log(np.maximum(sf, 0)))

    def _tails_with(self, other: LogitTable, points: Floats) -> Floats:
        """The mean, under this law, of the other's cdf and sf at s − x. Between all their edges both are one series."""
        own = np.broadcast_to(self.panels.edges, (points.size, self.panels.edges.size))
        cuts = np.sort(np.hstack([own, np.clip(points[:, None] - other.panels.edges, *self.panels.span)]), axis=1)
        row, column = np.nonzero(np.diff(cuts, axis=1))
        lows, halves = cuts[row, column], (cuts[row, column + 1] - cuts[row, column]) / 2
        which, local = self._local(lows, halves)
        logits = self._logit.at(which[:, None], local)
        masses = self._slope.at(which[:, None], local) * expit(logits) * expit(-logits) * np.outer(halves, _WEIGHTS)
        is_straight = self._is_straight[which]  # as across an atom, where the rule may miss the mass
        ends = self._logit.at(which[is_straight, None], local[is_straight][:, [0, -1]] @ _TO_THE_ENDS)
        smaller_tails = expit(np.where(ends[:, :1] < 0, ends, -ends))
        masses[is_straight] = np.abs(np.diff(smaller_tails, axis=1)) * _WEIGHTS / 2
        which, local = other._local(points[row] - lows, -halves)
        rests = points[row] - lows - halves
        logits = other._logit.at(which[:, None], local)
        logits[rests < other.panels.low[0]], logits[rests > other.panels.high[-1]] = -np.inf, np.inf
        tails = ((masses * expit(side * logits)).sum(axis=1) for side in (1, -1))
        return np.array([np.bincount(row, each, points.size) for each in tails])

    def _local(self, starts: Floats, halves: Floats) -> tuple[Indices, Floats]:
        """The panel of each interval, and its abscissas there. A rounded midpoint would misplace them near an atom."""
        which, _ = self.panels.locate(starts + halves)
        offsets = (starts - self.panels.low[which])[:, None] + np.outer(halves, _ABSCISSAS + 1)
        return which, np.clip(offsets / self.panels.half[which, None] - 1, -1, 1)
