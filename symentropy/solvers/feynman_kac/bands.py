"""A cdf as a sum of bands of its characteristic function, each of which matters only where the law is that sharp.

Gil-Pelaez's integral, by the midpoint rule with a step 2π/period, errs only by what lies a whole period away. A smooth
filter parts the high frequencies from the low. The high ones come from a few narrow places, so a far shorter period
serves for them, and each factor in frequency costs about the same.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from symentropy.inputs import Complexes, Floats, Mask, Span
from symentropy.numerics.panels import NODES, TRANSFORM, Panels, series

#: Panels for each term. The highest then turns by π on each, and a series follows it to rounding.
_PANELS_PER_TERM = 2
#: A filter is an error function about a cut, whose width is this part of that; the terms reach so many cuts.
_FILTER_WIDTH, _REACH = 1 / 6, 1.85
#: A band is left out wherever it is below this in the cdf.
LEFT_OUT = 3e-8
#: The size of the terms is judged on groups that grow by this factor. What is left is at least _LEAST_REST last groups.
_GROUP, _LEAST_REST = 1.25, 2
#: Periods are tried in steps of this factor.
_PERIOD_STEP = 1.03


@dataclass(frozen=True)
class Band:
    """Term k is E exp(iω(X − centre)), at ω = 2π(k + ½)/period. It counts on some intervals, and between two cuts."""

    intervals: tuple[Span, ...]
    period: float
    terms: Complexes
    lower: float = 0.0
    upper: float = math.inf

    @property
    def centre(self) -> float:
        return self.intervals[0][0] + self.period / 2

    @property
    def step(self) -> float:
        """That between frequencies."""
        return 2 * math.pi / self.period

    @property
    def top(self) -> float:
        """The frequency that it has reached."""
        return self.step * self.terms.size

    def weights(self, count: int) -> Floats:
        """What so many terms count for, in the cdf."""
        halves = np.arange(count) + 0.5
        return np.asarray(
            (_below(self.upper, halves * self.step) - _below(self.lower, halves * self.step)) / (math.pi * halves)
        )

    def rest(self) -> float:
        """What the terms that are left out could add to the cdf, if they go on falling as the last ones do."""
        sizes = np.abs(self.terms) * self.weights(self.terms.size)
        first, second = (round(sizes.size / _GROUP**power) for power in (2, 1))
        before, last = sizes[first:second].sum(), sizes[second:].sum()
        slowest = _GROUP**-0.25  # that of a density as singular as the end of a quartic well gives
        ratio = min(last / before, slowest) if before else 0
        return float(last * max(_LEAST_REST, ratio / (1 - ratio)))

    def edges(self) -> Floats:
        """Those of panels that resolve it."""
        per_length = _PANELS_PER_TERM * self.terms.size / self.period
        return np.concatenate(
            [np.linspace(low, high, math.ceil((high - low) * per_length) + 1) for low, high in self.intervals]
        )

    def covers(self, points: Floats) -> Mask:
        """Whether points lie inside its intervals."""
        return np.asarray(np.any([(low < points) & (points < high) for low, high in self.intervals], axis=0))

    def in_the_cdf(self, points: Floats) -> Floats:
        """Its part, at points that it covers."""
        return -self._sum(self.weights(self.terms.size), points).imag

    def _sum(self, weights: Floats, points: Floats) -> Complexes:
        """It is tabulated over one period by the FFT, and changes sign with each."""
        count, halves = _PANELS_PER_TERM * self.terms.size, np.arange(self.terms.size) + 0.5
        within = (NODES[:, None] + 1) / (2 * count) - 0.5
        sums = np.fft.fft(self.terms * weights * np.exp(-2j * math.pi * halves * within), count)
        coefficients = (sums * np.exp(-1j * math.pi * np.arange(count) / count)).T @ TRANSFORM
        panel, local = np.divmod((points - self.intervals[0][0]) / self.period * count, 1)
        turns, panel = np.divmod(panel.astype(int), count)
        return np.asarray(series(coefficients[panel], 2 * local - 1) * np.where(turns % 2, -1, 1))

    def has_room_for(self, above: Band) -> bool:
        """Whether a band that it was parted from stays clear of the ends of the law, round which it would wrap."""
        return (
            bool(self.lower)
            or self.intervals[0][0] < above.intervals[0][0] < above.intervals[-1][1] < self.intervals[-1][1]
        )

    def parted(self) -> tuple[Band, Band]:
        """Itself with an upper cut; and the band above that, as yet with no terms, on the places where it matters."""
        cut, edges = self.top / _REACH, self.edges()
        panels = Panels(edges[:-1], edges[1:])
        panels = panels.chosen(self.covers(panels.middle))
        below = _below(cut, (np.arange(self.terms.size) + 0.5) * self.step)
        sizes = np.abs(self._sum(4 * below * (1 - below) * self.weights(self.terms.size), panels.middle))
        is_loud = np.convolve(sizes >= min(LEFT_OUT, sizes.max()), np.ones(3), "same") > 0
        intervals = _joined(panels.chosen(is_loud))
        return replace(self, upper=cut), Band(intervals, _least_period(intervals), np.empty(0, complex), cut)


def _below(cut: float, frequencies: Floats) -> Floats:
    """The filter that passes what is below a cut."""
    if cut in (0, math.inf):
        return np.full_like(frequencies, cut > 0)
    return np.asarray(special.ndtr((1 - frequencies / cut) / _FILTER_WIDTH))


def _joined(panels: Panels) -> tuple[Span, ...]:
    is_a_gap = panels.low[1:] != panels.high[:-1]
    return tuple(zip(panels.low[np.append(True, is_a_gap)].tolist(), panels.high[np.append(is_a_gap, True)].tolist()))


def _least_period(intervals: tuple[Span, ...]) -> float:
    """One with which no interval falls on another."""
    first, whole = intervals[0][0], intervals[-1][1] - intervals[0][0]
    period = sum(high - low for low, high in intervals)
    while period < whole:
        folded = sorted(((low - first) % period, high - low) for low, high in intervals)
        if all(start + length <= following for (start, length), (following, _) in pairwise([*folded, (period, 0)])):
            return period
        period *= _PERIOD_STEP
    return whole


def tabulated(bands: list[Band], bridges: tuple[Span, ...]) -> tuple[Panels, Floats]:
    """Panels, and the series of the cdf on each. Across a bridge it is straight."""
    edges = bands[0].edges()
    for band in bands[1:]:
        edges = np.union1d(edges[~band.covers(edges)], band.edges())
    panels = Panels(edges[:-1], edges[1:])
    cdf = np.full(panels.nodes.shape, 0.5)
    for band in bands:
        covered = band.covers(panels.middle)
        cdf[covered] += band.in_the_cdf(panels.nodes[covered].ravel()).reshape(-1, NODES.size)
    coefficients = cdf @ TRANSFORM
    for low, high in bridges:
        chosen = np.flatnonzero((low < panels.middle) & (panels.middle < high))
        ends = series(coefficients[chosen[[0, -1]]], np.array([-1.0, 1.0]))
        coefficients[chosen] = np.interp(panels.nodes[chosen], [low, high], ends) @ TRANSFORM
    return panels, coefficients
