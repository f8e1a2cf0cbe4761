"""A law as two tables of polynomials, one for its pdf and one for its smaller tail. law.c evaluates them in C."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.inversion.embedding.cells import cells_of
from symentropy.inversion.embedding.pieces import START, Pieces, Target, fitted, gaps
from symentropy.numerics.atoms import Atom, probability_up_to
from symentropy.numerics.quantiles import middle_double
from symentropy.numerics.tabulation.cell_table import CellTable
from symentropy.progress import report

#: Tolerances: the relative error of the tables of an exact law, and of any other.
EXACT, APPROXIMATE = 1e-10, 1e-7
#: Limit: a smaller probability or density would soon lose digits to underflow.
LEAST_DOUBLE = 1e-300
#: Speed only: a range may end wherever its tail is less than so many times below the least probability.
_SLACK = 1e3
#: Speed only: the search for that end cuts an interval in two so many times in each round.
_HALVINGS = 4
#: Speed only: the bulk leaves out this part, on each side, of what atoms do not hold; taken as at least the second.
_BEYOND_THE_BULK, _LEAST_REST = 0.01, 1e-9
#: Tolerance: below this p, a rounding of the cdf does not show in a quantile. It must be that of law.c.
_SHORT_OF_THE_TAIL = 0.9999
#: Speed only: the first cuts lie at these distances from the median, in widths.
_OUTWARDS = 4.0 ** np.arange(-1, 500)
#: Speed only: so many singular points are tried as the anchor of the cells.
_MOST_ANCHORS = 12
#: Tolerance: beyond this part of the law's size, a singular point excuses no noise in the pdf.
NEAR = 3e-4
#: Speed only: pieces of a tail that are narrower than this part of the law's size have met a singular point.
_CLOSED_IN = 1e-7
#: Tolerance: in a valley the error of the pdf, times the law's width, is so many times that of the cdf.
_IN_A_VALLEY = 10
#: Limit: a quantile is given as far out as the last of these tails for which the law gives one.
_TAILS = [*10.0 ** -np.arange(1, 13), 1e-16, 1e-23, 1e-30, 1e-100, 1e-200]


@dataclass(frozen=True)
class Original:
    """What is needed of a law. Its functions take flat arrays, and give each value whatever the other points are."""

    log_density: Function
    logit: Function
    ppf: Function
    support: Span
    atoms: Sequence[Atom] = ()
    #: The points at which it may be infinite or go as a power; and those at which it may only jump or have a corner.
    singular_points: Sequence[float] = ()
    breaks: Sequence[float] = ()
    #: The least probability that it resolves.
    least: float = LEAST_DOUBLE
    #: Its own error in the smaller tail at a point, or None if it is exact.
    error_at: Callable[[float], float] | None = None
    #: Whether its density is right in relative terms even so, however far out.
    has_exact_density: bool = False
    #: Rounding in the pdf, and in a tail, acts as if it moved a point by these parts of the law's size.
    rounding: Span = (0, 0)
    #: Near a singular point, even a corner, the pdf has a relative noise of this part of the size over the distance.
    singular_noise: float = 0
    #: For a law in bins, the interval that they cover.
    span: Span | None = None
    #: On a ring the density repeats after this distance.
    period: float = math.inf
    #: Sentences on its accuracy, for the header.
    remarks: Sequence[str] = ()

    @property
    def tolerance(self) -> float:
        """The relative error that its tables may have."""
        return APPROXIMATE if self.error_at else EXACT

    @cached_property
    def median(self) -> float:
        """The point from which on the smaller tail is the sf."""
        return float(self.ppf(np.array([0.5]))[0])

    @cached_property
    def width(self) -> float:
        """About the width of the bulk. A law that one double holds has that of its rounding."""
        if self.span:
            return self.span[1] - self.span[0]
        rest = max(1 - sum(atom.probability for atom in self.atoms), _LEAST_REST)
        tail = max(_BEYOND_THE_BULK * rest, *self.least_with_quantiles)
        return float(np.ptp(self.ppf(np.array([tail, math.nextafter(1 - tail, 0)])))) or math.ulp(self.median or 1)

    @cached_property
    def least_with_quantiles(self) -> Span:
        """The least cdf, and the least sf, for which it gives a quantile."""
        left_out = np.exp(self.log_tail(np.array(self.span))) if self.span else (0, 0)
        return _least_with_a_quantile(self, -1, left_out[0]), _least_with_a_quantile(self, 1, left_out[1])

    def log_tail(self, points: Floats) -> Floats:
        """ln of the cdf below the median, and of the sf from there on."""
        return np.asarray(-np.logaddexp(0, np.where(points < self.median, -1, 1) * self.logit(points)))

    @property
    def size(self) -> float:
        """About the size of a point in the bulk, to which rounding is in proportion."""
        return abs(self.median) + self.width

    @property
    def shifts(self) -> Span:
        """How far rounding seems to move a point, in the pdf and in a tail."""
        return self.rounding[0] * self.size, self.rounding[1] * self.size

    @cached_property
    def pdf_target(self) -> Target:
        """The density, with the error that its table may have."""
        excuses = [self._singular_noises, self._pdf_changes] if self.shifts[0] else []
        excuses += [self._own_pdf_errors] if self.error_at and not self.has_exact_density else []
        return Target(self.log_density, self.tolerance, self.least_density * self.tolerance, excuses)

    @property
    def least_density(self) -> float:
        """The least density that is resolved."""
        return LEAST_DOUBLE if self.has_exact_density else max(self.least / self.width, LEAST_DOUBLE)

    @cached_property
    def tail_target(self) -> Target:
        """The smaller tail, with the error that its table may have."""
        excuses = [self._tail_changes] if self.shifts[1] else []
        excuses += [self._own_tail_errors] if self.error_at else []
        return Target(self.log_tail, self.tolerance, self.least * self.tolerance, excuses, self.shifts[1])

    def _singular_noises(self, points: Floats, densities: Floats) -> Floats:
        """The noise in the density near a singular point. Within a rounding of one it has no bound."""
        distances = np.abs(np.subtract.outer(points, self.singular_points)).min(axis=1, initial=math.inf) / self.size
        noises = densities * self.singular_noise / distances
        return np.select([distances < self.rounding[1], distances < NEAR], [np.inf, noises], 0)

    def _pdf_changes(self, points: Floats, densities: Floats) -> Floats:
        """The most by which the density changes if rounding moves each point."""
        moved = np.exp(self.log_density(np.append(points - self.shifts[0], points + self.shifts[0])))
        return np.asarray(gaps(moved.reshape(2, -1), densities).max(axis=0))

    def _tail_changes(self, points: Floats, tails: Floats) -> Floats:
        """The probability within a rounding of each point, but for that of any atom."""
        ends = np.array([points - self.shifts[1], points + self.shifts[1]])
        logits = self.logit(ends.ravel()).reshape(ends.shape) * np.where(points < self.median, -1, 1)
        within = np.ptp(np.exp(-np.logaddexp(0, logits)), axis=0)
        return np.asarray(within - np.ptp(probability_up_to(self.atoms, ends), axis=0))

    def _own_errors(self, points: Floats) -> Floats:
        assert self.error_at
        return np.array([self.error_at(point) for point in points.tolist()])

    def _own_tail_errors(self, points: Floats, tails: Floats) -> Floats:
        return np.minimum(self._own_errors(points), self.tolerance)

    def _own_pdf_errors(self, points: Floats, densities: Floats) -> Floats:
        """The relative error of the tail; or in a valley between two peaks, an absolute one."""
        rates = np.fmax(densities / np.exp(self.log_tail(points)), _IN_A_VALLEY / self.width)
        return np.asarray(np.fmin(rates * self._own_errors(points), self.tolerance / self.width))


@dataclass(frozen=True)
class LawTable:
    """The pdf and the smaller tail, which is the cdf below the `median`, and the sf from there on."""

    density: Pieces
    tail: Pieces
    #: A quicker way to most of that tail.
    cells: CellTable
    median: float
    #: The pdf and the smaller tail below the tables, and above them: zero, or NaN if the law refuses such points.
    outside: Span
    #: The least cdf, and the least sf, that has a quantile.
    least: Span
    #: The quantiles of 0 and 1.
    ends: Span
    period: float

    def pdf(self, points: Floats) -> Floats:
        """The density at finite points, as law.c finds it."""
        if self.period < math.inf:
            points = np.where((points < 0) | (points > self.period), points % self.period, points)
        return self._padded(self.density, points)

    def smaller_tail(self, points: Floats) -> Floats:
        """The smaller tail at finite points, as law.c finds it."""
        quick = self.cells(points)
        return np.where(quick > 0, quick, self._padded(self.tail, points))

    def _padded(self, pieces: Pieces, points: Floats) -> Floats:
        low, high = pieces.span
        return np.select([points < low, points > high], self.outside, pieces(np.clip(points, low, high)))

    def ppf(self, p: Floats) -> Floats:
        """The least points at which the cdf reaches probabilities that have quantiles, as law.c finds them."""
        low, high = (np.full(p.size, end) for end in self.tail.span)
        low = np.nextafter(low, -np.inf)
        while (is_open := np.nextafter(low, np.inf) < high).any():
            middle = np.where(is_open, middle_double(low, high), high)
            tails = self.smaller_tail(middle)
            is_reached = (tails <= 1 - p) | ((p < _SHORT_OF_THE_TAIL) & (1 - tails >= p))
            is_reached = np.where(middle < self.median, tails >= p, is_reached) | ~is_open
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        return high


@np.errstate(all="ignore")
def tabulated(law: Original) -> tuple[Original, LawTable]:
    """The law, with any singular points that it had not listed; and its tables."""
    report("tables for C", 0, 2)
    span = law.span or (_end(law, -1), _end(law, 1))
    cuts = [law.median, *law.breaks, *(law.median + np.outer([-1, 1], law.width * _OUTWARDS)).ravel()]
    tail = fitted(law.tail_target, span, cuts, [*law.singular_points, *law.support], law.width)
    report("tables for C", 1, 2)
    law = _with_unlisted_points(law, tail) if law.singular_noise else law
    singular_points = [*law.singular_points, *law.support]
    density = fitted(law.pdf_target, span, cuts, singular_points, law.width)
    below, above = (_beyond(law, math.nextafter(end, way)) for end, way in zip(span, (-math.inf, math.inf)))
    lowest, highest = law.ppf(np.array([0.0, 1.0]))
    anchors = dict.fromkeys([law.median, *filter(math.isfinite, singular_points)][:_MOST_ANCHORS], 0.0)
    anchors |= {value: chance for value, chance in law.atoms if chance > 1 / _MOST_ANCHORS}
    cells = cells_of(tail, anchors, law.width, law.tolerance)
    least, ends = law.least_with_quantiles, (lowest, highest)
    return law, LawTable(density, tail, cells, law.median, (below, above), least, ends, law.period)


def _with_unlisted_points(law: Original, tail: Pieces) -> Original:
    """The law with the points on which the pieces of its tail have closed in, as at a level inflection."""
    starts, points = tail.rows[:, START], [*law.singular_points]
    widths = np.diff(starts)
    for k in np.argsort(widths):
        if widths[k] < _CLOSED_IN * law.size and all(abs(starts[k] - point) > NEAR * law.size for point in points):
            points.append(float(starts[k] + widths[k] / 2))
    return law if len(points) == len(law.singular_points) else replace(law, singular_points=points)


def _weights(law: Original, points: Floats) -> Floats:
    """ln of the tail or of the density, whichever is the greater, in units of the least that is resolved."""
    of_the_tail = law.log_tail(points) - math.log(law.least)
    return np.asarray(np.fmax(of_the_tail, law.log_density(points) - math.log(law.least_density)))


def _end(law: Original, side: int) -> float:
    """A point beyond which neither the tail nor the density is resolved."""
    inner, limit, distance = law.median, law.support[side > 0], law.width
    while True:
        outer = float(np.clip(law.median + side * distance, *law.support))
        if not math.isfinite(outer):
            raise AccuracyError("the tails of this law reach past the limit of float64")
        if outer == limit or _weights(law, np.array([outer]))[0] < 0:
            break
        inner, distance = outer, 2 * distance
    return _narrowed(law, inner, outer)


def _narrowed(law: Original, inner: float, outer: float) -> float:
    """A point between two at which the law has only just ceased to be resolved."""
    while inner != outer:
        points = np.array([inner, outer])
        for _ in range(_HALVINGS):
            points = np.insert(points, range(1, points.size), middle_double(points[:-1], points[1:]))
        weights = _weights(law, points)
        k = min(np.flatnonzero(weights >= 0).max(initial=0) + 1, points.size - 1)
        if weights[k] > -math.log(_SLACK) or math.nextafter(points[k - 1], outer) == points[k]:
            return float(points[k])
        inner, outer = points[k - 1 : k + 1].tolist()
    return outer


def _beyond(law: Original, point: float) -> float:
    try:
        law.logit(np.array([point]))
    except AccuracyError:
        return math.nan
    return 0.0


def far_probabilities(side: int, least: float) -> Floats:
    """Values of the cdf that go out into one tail, as far as the least tail or as doubles allow."""
    tails = np.array([*(tail for tail in _TAILS if tail > least), least])
    return tails if side < 0 else np.nextafter(1 - tails, 0)


def _least_with_a_quantile(law: Original, side: int, left_out: float) -> float:
    deepest = max(law.least, left_out * (1 + APPROXIMATE))
    for least in [deepest, *(tail for tail in _TAILS[::-1] if tail > deepest)]:
        with suppress(AccuracyError):
            law.ppf(far_probabilities(side, least))
            return least
    raise AccuracyError("this law resolves too few of its quantiles to be written in C")
