"""A piecewise Chebyshev series, cut into cells on which it is monotone, and its inverse on each by Halley's method."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Complexes, Floats, Indices, Mask, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev, polynomials
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels

#: Speed only: the inverse is tabulated at so many points of a cell, which gives Halley's method five digits at once.
_GUESSES = 129
#: Tolerance: the iteration stops once its next step would be rounding. Limit: only a flat cell needs so many steps.
_ROOT_ERROR, _MAX_STEPS = 1e-14, 12
#: Tolerance: a slope below this part of its greatest size is zero. At a corner the slope is of order one.
_FLAT = 1e-5
#: Tolerance: coefficients below this part of the greatest are rounding, and would give false roots.
_NOISE = 1e-13
#: Tolerance: a turning point this near the edge of a panel is taken to be on it, so that no cell is that thin.
_ON_THE_EDGE = 1e-7
#: Tolerance: rounding scatters a multiple zero of the slope, as at the minimum of y⁸, by less than this.
_SCATTER = 0.05
#: Speed only: cells shrink towards such a zero to these distances, and each is then about as steep at both of its ends.
_GRADED = 2.0 ** -np.arange(18)
#: A range or a slope below this stands for zero, in a division.
_TINY = 1e-300
#: The coefficients of a series, times this, are those of its derivative.
_DERIVATIVE = np.pad(chebyshev.chebder(np.eye(ORDER), axis=1), [(0, 0), (0, 1)])


class TurningPoint(NamedTuple):
    """A point between a rising and a falling cell. It is smooth if the slope vanishes there, and else a corner."""

    panel: int
    local: float
    value: float
    is_maximum: bool
    is_smooth: bool


class Cells:
    """Cell c lies in `panel[c]`. From local coordinate `start[c]` to `end[c]` the function rises from
    `least[c]` to `most[c]`; so `end` is left of `start` where the function falls."""

    def __init__(self, panels: Panels, values: Floats, scale: float = 0.0) -> None:
        """A panel is constant if it varies by no more than the noise in its values, or in others of this `scale`."""
        self.panels, self.scale = panels, scale
        is_constant = np.ptp(values, axis=1) < _NOISE * np.maximum(np.abs(values[:, 0]), scale)
        coefficients = np.where(is_constant[:, None], 0, (values - values[:, :1]) @ TRANSFORM)
        coefficients[:, 0] += values[:, 0]
        self.function, self.slopes = PiecewiseChebyshev(panels, coefficients), coefficients @ _DERIVATIVE
        #: The series of the function and of its first two derivatives, on each panel.
        self._derivatives = np.stack([coefficients, self.slopes, self.slopes @ _DERIVATIVE], axis=1)

        cuts = [[-1, *_cuts_inside(*each), 1] for each in zip(coefficients, self.slopes)]
        self.panel = np.repeat(np.arange(len(cuts)), [len(each) - 1 for each in cuts])
        ends = np.array([pair for each in cuts for pair in pairwise(each)], float)
        heights = _joined(self.function.at(self.panel[:, None], ends))
        self.rising = heights[:, 1] >= heights[:, 0]
        self.start, self.end = np.where(self.rising, ends.T, ends.T[::-1])
        self.least, self.most = np.sort(heights, axis=1).T
        self._guesses = self._tabulated_inverse()

    def _tabulated_inverse(self) -> tuple[Floats, Floats]:
        """Values of `_key`, and the local coordinates at which they are taken, which cluster at the ends of a cell."""
        fractions = np.sin(np.linspace(0, np.pi / 2, _GUESSES)) ** 2
        local = self.start[:, None] + np.outer(self.end - self.start, fractions)
        keys = self._key(np.arange(self.panel.size)[:, None], self.function.at(self.panel[:, None], local))
        return np.maximum.accumulate(keys.ravel()), local.ravel()

    def _key(self, cell: Indices, value: Floats) -> Floats:
        """One increasing variable over all the cells, in which the inverse is smooth even at a turning point."""
        fraction = (value - self.least[cell]) / np.maximum(self.most[cell] - self.least[cell], _TINY)
        return np.asarray(2 * cell + np.arcsin(np.sqrt(np.clip(fraction, 0, 1))))

    def preimage(self, cell: Indices, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The local coordinates between which the function lies in [low, high]; all of a constant cell that does."""
        first, last = self.inverse(cell, np.column_stack([low, high])).T
        return first, np.where(high >= self.most[cell], self.end[cell], last)

    def inverse(self, cell: Indices, value: Floats) -> Floats:
        """The local coordinates at which each cell takes a row of values, or else the nearer end of that cell."""
        cells = cell[:, None]
        least, most = self.least[cells], self.most[cells]
        local, is_unsettled = self._halley_step(cells, np.interp(self._key(cells, value), *self._guesses), value)
        rows, columns = np.nonzero(is_unsettled & (least < value) & (value < most))
        for _ in range(_MAX_STEPS):
            if not rows.size:
                break
            open_points = rows, columns, None
            better, is_unsettled = self._halley_step(cells[rows], local[open_points], value[open_points])
            local[open_points] = better
            rows, columns = rows[is_unsettled[:, 0]], columns[is_unsettled[:, 0]]
        return np.where(value <= least, self.start[cells], np.where(value >= most, self.end[cells], local))

    @np.errstate(all="ignore")
    def _halley_step(self, cells: Indices, x: Floats, values: Floats) -> tuple[Floats, Mask]:
        """One step of Halley's method, for a row of points in each cell; and which of them need another."""
        derivatives = self._derivatives[self.panel[cells[:, 0]]] @ polynomials(x, ORDER).swapaxes(1, 2)
        height, slope, curvature = derivatives.swapaxes(0, 1)
        inverse_slope = np.where(np.abs(slope) < _TINY, 0, 1 / slope)
        newton = (height - values) * inverse_slope
        correction = newton * curvature * inverse_slope / 2
        # Never more than halfway to an end, where the slope may vanish.
        low, high = np.minimum(self.start, self.end)[cells], np.maximum(self.start, self.end)[cells]
        wanted = x - newton / (1 - correction.clip(-0.5, 0.5))
        moved = wanted.clip((x + low) / 2, (x + high) / 2)
        errors = np.abs(newton) * np.maximum(np.abs(newton), np.abs(correction)) ** 2 + np.abs(wanted - moved)
        return moved, errors > _ROOT_ERROR

    def turning_points(self, walls: Span) -> list[TurningPoint]:
        """The function's turning points, and its ends at the walls. Constant panels and gaps have none."""
        varies, found = self.most > self.least, []
        # Rounding may split a flat extremum, as that of y⁴, by cells of no range. They are passed over.
        for cell, following in pairwise(np.flatnonzero(varies)):
            panel, next_panel = self.panel[[cell, following]]
            is_joined = panel == next_panel or self.panels.high[panel] == self.panels.low[next_panel]
            if is_joined and self.rising[cell] != self.rising[following]:
                found.append(self._turning_point(int(cell), bool(self.rising[cell])))
        if varies.any() and self.panels.low[0] == walls[0]:
            found.append(self._turning_point(first := int(np.flatnonzero(varies)[0]), not self.rising[first]))
        if varies.any() and self.panels.high[-1] == walls[1]:
            found.append(self._turning_point(last := int(np.flatnonzero(varies)[-1]), bool(self.rising[last])))
        return found

    def _turning_point(self, cell: int, is_maximum: bool) -> TurningPoint:
        panel = self.panel[cell]
        local, value = (self.end[cell], self.most[cell]) if is_maximum else (self.start[cell], self.least[cell])
        is_smooth = abs(chebyshev.chebval(local, self.slopes[panel])) < _FLAT * np.abs(self.slopes[panel]).sum()
        return TurningPoint(int(panel), float(local), float(value), is_maximum, bool(is_smooth))


def _joined(heights: Floats) -> Floats:
    """Each cell's two end values, such that a steep cell meets exactly any neighbour that it meets within rounding."""
    noise, ranges = _NOISE * np.abs(heights).max(axis=1), np.ptp(heights, axis=1)
    gaps, is_steep = np.abs(heights[1:, 0] - heights[:-1, 1]), ranges > noise
    heights[1:, 0] = np.where(is_steep[1:] & (gaps < noise[1:] / 2), heights[:-1, 1], heights[1:, 0])
    before_a_constant = is_steep[:-1] & (gaps < noise[:-1] / 2) & (ranges[1:] == 0)
    heights[:-1, 1] = np.where(before_a_constant, heights[1:, 0], heights[:-1, 1])
    return heights


def _cuts_inside(series: Floats, slope: Floats) -> list[float]:
    """The zeros of the slope of a Chebyshev series well inside (−1, 1), and graded cuts round any multiple zero."""
    if abs(slope[0]) >= (1 + _FLAT) * np.abs(slope[1:]).sum():
        return []
    roots = chebyshev.chebroots(chebyshev.chebtrim(slope, _NOISE * np.abs(slope).max()))
    cuts = {*roots[roots.imag == 0].real, *_graded_cuts(series, roots)}
    return sorted(cut for cut in cuts if abs(cut) < 1 - _ON_THE_EDGE)


def _graded_cuts(series: Floats, roots: Complexes) -> list[float]:
    """Points that close in on each cluster of roots, for as long as the series differs from its value there."""
    roots = roots[(np.abs(roots.imag) < _SCATTER) & (np.abs(roots.real) < 1 + _SCATTER)]
    clusters = np.split(roots, np.flatnonzero(np.diff(roots.real) > _SCATTER) + 1)
    cuts = []
    for centre in (cluster.real.mean() for cluster in clusters if cluster.size > 1):
        places = centre + np.append(-_GRADED, _GRADED)
        changes = np.abs(chebyshev.chebval(places, series) - chebyshev.chebval(centre, series))
        cuts += [*places[changes > _NOISE * np.abs(series).sum()]]
    return cuts
