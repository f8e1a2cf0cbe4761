"""A distribution as Chebyshev series for its logit, which keep both tails right in relative terms; and sums of two."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss
from scipy.special import expit

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Indices, Mask, Span
from symentropy.numerics.panels import Panels, between, series

#: The nodes of a panel include its ends, so that the cdf has no jumps.
_NODES = chebyshev.chebpts2(17)
_TRANSFORM = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1)).T
#: A series may err by this in the cdf, and by the second in the logit; or by so many times the least probability.
TABLE_ERROR, _LOGIT_ERROR, _ABOVE_THE_LEAST = 5e-10, 1e-7, 10
#: It may also err as a point that moves by this part of its size would; and no panel is narrower than the second.
_ROUNDING, _NARROWEST = 1e-14, 1e-12
#: The logit rises by at most this on a panel in the bulk, and the second in a tail, so one rule integrates the pdf.
_RISE, _RISE_IN_A_TAIL = 5, 14
_ABSCISSAS, _WEIGHTS = leggauss(12)
#: From the first and the last abscissa of an interval to its two ends.
_TO_THE_ENDS = (1 + np.array([[1, -1], [-1, 1]]) / _ABSCISSAS[-1]) / 2
_MAX_PANELS, _MAX_DOUBLINGS = 3000, 400
#: Sums of singular points are cut at, if there are no more than so many. Halving finds any others.
_MOST_CUTS = 16
#: Intervals in one pass of a convolution, which stay in cache.
_AT_ONCE = 1 << 12


class LogitTable:
    """Probabilities below the `least` are left out."""

    def __init__(self, logit: Function, bulk: Span, cuts: Iterable[float], least: float) -> None:
        """`bulk` is an interval that is about as wide as most of the law. The logit is not smooth at the `cuts`."""
        self.bulk, self.cuts, self._least, self._depth = bulk, tuple(cuts), least, -math.log(least)
        pending = between(*self._span(logit), [*self.cuts, *bulk])
        done: list[tuple[float, float, Floats]] = []
        while len(pending):
            values = self._sampled(logit, pending)
            is_done, rows = self._judged(pending, values)
            done += zip(pending.low[is_done], pending.high[is_done], rows[is_done])
            pending = pending.chosen(~is_done).halved(slice(None))
            if len(done) + len(pending) > _MAX_PANELS:
                raise AccuracyError(f"the law of one coordinate is too rough for the limit of {_MAX_PANELS} panels")
        low, high, self._logits = map(np.array, zip(*sorted(done, key=lambda each: each[0])))
        self.panels, self._edges = Panels(low, high), np.append(low, high[-1])
        self._slopes = chebyshev.chebder(self._logits, axis=1) / self.panels.half[:, None]

    def _span(self, logit: Function) -> Span:
        ends, width = [], self.bulk[1] - self.bulk[0]
        for start, side in zip(self.bulk, (-1, 1)):
            points = (start + side * width * 2.0**k for k in range(_MAX_DOUBLINGS))
            ends.append(next(s for s in points if not side * logit(np.array([s]))[0] < self._depth))
        return ends[0], ends[1]

    def _sampled(self, logit: Function, panels: Panels) -> Floats:
        nodes = panels.place(np.arange(len(panels))[:, None], _NODES)
        nodes[:, -1] = panels.high
        return np.asarray(np.clip(logit(nodes.ravel()), -self._depth, self._depth).reshape(nodes.shape))

    def _judged(self, panels: Panels, values: Floats) -> tuple[Mask, Floats]:
        """Which panels need no halving, and their series. Where nothing more can be resolved, that is a line."""
        rows, rise = values @ _TRANSFORM, np.ptp(values, axis=1)
        nearest = np.where(values[:, 0] * values[:, -1] < 0, 0, np.abs(values).min(axis=1))
        tail, size = expit(-nearest), np.abs(panels.middle) + self.bulk[1] - self.bulk[0]
        allowed = np.maximum(np.minimum(TABLE_ERROR / tail, _LOGIT_ERROR), _ABOVE_THE_LEAST * self._least / tail)
        allowed += _ROUNDING * size * rise / panels.half
        is_fitted = np.abs(rows[:, -2:]).sum(axis=1) < allowed
        is_fitted &= rise < np.minimum(_RISE + nearest, _RISE_IN_A_TAIL)
        is_a_line = (tail < _ABOVE_THE_LEAST * self._least) | (panels.half < _NARROWEST * size)
        lines = np.column_stack([values[:, -1] + values[:, 0], values[:, -1] - values[:, 0], 0 * rows[:, 2:]]) / 2
        return is_fitted | is_a_line, np.where(is_a_line[:, None], lines, rows)

    @property
    def unresolved(self) -> float:
        """The most probability on a panel that was too narrow to halve."""
        masses = np.diff(expit(self.logit(self._edges)))
        return float(masses[~self._logits[:, 2:].any(axis=1)].max(initial=0))

    def _at(self, rows: Floats, points: Floats, below: float, above: float) -> Floats:
        low, high = self.panels.span
        values = np.where(points <= low, below, np.where(points >= high, above, np.nan))
        inside = np.flatnonzero((low < points) & (points < high))
        for part in np.array_split(inside, inside.size // (8 * _AT_ONCE) + 1):
            which, local = self.panels.locate(points[part])
            values[part] = series(rows[which], local)
        return values

    def logit(self, points: Floats) -> Floats:
        """It is infinite beyond the least probability."""
        values = self._at(self._logits, points, -np.inf, np.inf)
        return np.where(np.abs(values) > self._depth - 1e-6, np.copysign(np.inf, values), values)

    def log_density(self, points: Floats) -> Floats:
        sizes = np.abs(self.logit(points))
        with np.errstate(divide="ignore"):
            slopes = np.log(np.maximum(self._at(self._slopes, points, 0, 0), 0))
        return np.asarray(slopes - sizes - 2 * np.log1p(np.exp(-sizes)))

    def __add__(self, other: LogitTable) -> LogitTable:
        """The law of the sum of two independent quantities."""
        middle = (sum(self.bulk) + sum(other.bulk)) / 2
        half = math.hypot(self.bulk[1] - self.bulk[0], other.bulk[1] - other.bulk[0]) / 2
        cuts = {own + theirs for own in self.cuts for theirs in other.cuts}
        bulk = middle - half, middle + half
        return LogitTable(partial(self._logit_with, other), bulk, cuts if len(cuts) <= _MOST_CUTS else (), self._least)

    def _logit_with(self, other: LogitTable, points: Floats) -> Floats:
        together = _AT_ONCE // (self._edges.size + other._edges.size) + 1
        parts = np.array_split(points, points.size // together + 1)
        cdf, sf = np.concatenate([self._tails_with(other, part) for part in parts], axis=1)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(cdf, 0)) - np.log(np.maximum(sf, 0)))

    def _tails_with(self, other: LogitTable, points: Floats) -> Floats:
        """The mean, under this law, of the other's cdf and sf at s − x. Between all their edges both are one series."""
        own = np.broadcast_to(self._edges, (points.size, self._edges.size))
        cuts = np.sort(np.hstack([own, np.clip(points[:, None] - other._edges, *self.panels.span)]), axis=1)
        row, column = np.nonzero(np.diff(cuts, axis=1))
        halves = (cuts[row, column + 1] - cuts[row, column]) / 2
        middles = cuts[row, column] + halves
        which, local = self._local(middles, halves)
        logits = series(self._logits[which, None], local)
        masses = series(self._slopes[which, None], local) * expit(logits) * expit(-logits) * np.outer(halves, _WEIGHTS)
        is_a_line = ~self._logits[which, 2:].any(axis=1)  # as across an atom, where the rule may miss the mass
        ends = series(self._logits[which[is_a_line], None], local[is_a_line][:, [0, -1]] @ _TO_THE_ENDS)
        smaller_tails = expit(np.where(ends[:, :1] < 0, ends, -ends))
        masses[is_a_line] = np.abs(np.diff(smaller_tails, axis=1)) * _WEIGHTS / 2
        rests = points[row] - middles
        which, local = other._local(rests, -halves)
        logits = series(other._logits[which, None], local)
        logits[rests < other._edges[0]], logits[rests > other._edges[-1]] = -np.inf, np.inf
        tails = ((masses * expit(side * logits)).sum(axis=1) for side in (1, -1))
        return np.array([np.bincount(row, each, points.size) for each in tails])

    def _local(self, middles: Floats, halves: Floats) -> tuple[Indices, Floats]:
        """The panel of each interval, and the coordinates in it of the interval's abscissas."""
        which, local = self.panels.locate(middles)
        return which, np.clip(local[:, None] + np.outer(halves / self.panels.half[which], _ABSCISSAS), -1, 1)
