"""A function on panels, cut into cells on which it is monotone, so that it can be inverted."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.panels import ORDER, TRANSFORM, Panels, series

#: Tabulated points in each cell. They give Halley's method five digits to start from.
_GUIDES = 129
#: It stops once the next step would be this short; or after so many.
_ROOT_ERROR, _MAX_STEPS = 1e-14, 12
#: A slope below this part of its greatest size is zero. At a corner the slope is of order one.
_FLAT = 1e-5
#: Coefficients below this part of the greatest are rounding, and would give false roots.
_NOISE = 1e-13
#: A turn this near the edge of a panel is taken to be on it, which avoids a sliver of a cell.
_ON_THE_EDGE = 1e-7
#: Stands for the range of a constant cell, in a division.
_TINY = 1e-300
#: The coefficients of a series, times this, are those of its derivative.
_DERIVATIVE = np.pad(chebyshev.chebder(np.eye(ORDER), axis=1), [(0, 0), (0, 1)])


class Turn(NamedTuple):
    """A point between a rising and a falling cell. It is smooth if the slope vanishes there, and else a corner."""

    panel: int
    local: float
    value: float
    is_maximum: bool
    is_smooth: bool


class Cells:
    """Cell c lies in `panel[c]`. From local coordinate `start[c]` to `end[c]` the function rises from
    `least[c]` to `most[c]`; so `end` is left of `start` where it falls along the line."""

    def __init__(self, panels: Panels, values: Floats, scale: float = 0.0) -> None:
        """A panel is constant if it varies by no more than the noise in its values, or in others of this `scale`."""
        self.panels = panels
        is_constant = np.ptp(values, axis=1) < _NOISE * np.maximum(np.abs(values[:, 0]), scale)
        self.coefficients = np.where(is_constant[:, None], 0, (values - values[:, :1]) @ TRANSFORM)
        self.coefficients[:, 0] += values[:, 0]
        self.slopes = chebyshev.chebder(self.coefficients, axis=1)

        #: The series of the function and of its first two derivatives, along a last axis.
        self._jets = np.stack([self.coefficients @ np.linalg.matrix_power(_DERIVATIVE, k) for k in range(3)], axis=-1)

        cuts = [[-1, *_zeros_inside(slope), 1] for slope in self.slopes]
        self.panel = np.repeat(np.arange(len(cuts)), [len(each) - 1 for each in cuts])
        ends = np.array([pair for each in cuts for pair in pairwise(each)], float)
        heights = series(self.coefficients[self.panel, None], ends)
        self.rising = heights[:, 1] >= heights[:, 0]
        self.start, self.end = np.where(self.rising, ends.T, ends.T[::-1])
        self.least, self.most = np.sort(heights, axis=1).T
        self._guides = self._tabulated_inverse()

    def _tabulated_inverse(self) -> tuple[Floats, Floats]:
        """Keys, and the local coordinates at which they are taken. They crowd at the ends of a cell."""
        fractions = np.sin(np.linspace(0, np.pi / 2, _GUIDES)) ** 2
        local = self.start[:, None] + np.outer(self.end - self.start, fractions)
        keys = self._key(np.arange(len(self))[:, None], series(self.coefficients[self.panel, None], local))
        return np.maximum.accumulate(keys.ravel()), local.ravel()

    def __len__(self) -> int:
        return len(self.panel)

    def _key(self, cell: Indices, value: Floats) -> Floats:
        """One increasing variable over all the cells, in which the inverse is smooth even at a turning point."""
        fraction = (value - self.least[cell]) / np.maximum(self.most[cell] - self.least[cell], _TINY)
        return np.asarray(2 * cell + np.arcsin(np.sqrt(np.clip(fraction, 0, 1))))

    def value(self, cell: Indices, local: Floats) -> Floats:
        """The function at a row of local coordinates in each of a column of cells."""
        return np.asarray(
            (chebyshev.chebvander(local, ORDER - 1) @ self.coefficients[self.panel[cell[:, 0]], :, None])[..., 0]
        )

    def preimage(self, cell: Indices, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The local coordinates between which the function lies in [low, high]; all of a constant cell that does."""
        return self.inverse(cell, low), np.where(high >= self.most[cell], self.end[cell], self.inverse(cell, high))

    def inverse(self, cell: Indices, value: Floats) -> Floats:
        """The local coordinate at which the function takes a value, or else the nearer end of the cell.

        There is one value for each cell, or a row of them.
        """
        values = value.reshape(len(value), -1 if value.size else 1)
        cells = cell.reshape(-1, 1)
        least, most = self.least[cells], self.most[cells]
        guesses = np.interp(self._key(cells, values), *self._guides)
        local, is_unsettled = self._improved(cells, guesses, values)
        rows, columns = np.nonzero(is_unsettled & (least < values) & (values < most))
        for _ in range(_MAX_STEPS):
            if not rows.size:
                break
            better, is_unsettled = self._improved(cells[rows], local[rows, columns, None], values[rows, columns, None])
            local[rows, columns] = better[:, 0]
            rows, columns = rows[is_unsettled[:, 0]], columns[is_unsettled[:, 0]]
        local = np.where(values <= least, self.start[cells], np.where(values >= most, self.end[cells], local))
        return np.asarray(local.reshape(value.shape))

    @np.errstate(divide="ignore", invalid="ignore")
    def _improved(self, cells: Indices, x: Floats, values: Floats) -> tuple[Floats, Mask]:
        """One step of Halley's method, for a row of points in each cell; and which of them need another."""
        jets = chebyshev.chebvander(x, ORDER - 1) @ self._jets[self.panel[cells[:, 0]]]
        height, slope, bend = np.moveaxis(jets, -1, 0)
        newton = np.nan_to_num((height - values) / slope, posinf=0, neginf=0)
        curving = np.nan_to_num(newton * bend / (2 * slope))
        # Never more than halfway to an end, where the slope may vanish.
        low, high = np.minimum(self.start, self.end)[cells], np.maximum(self.start, self.end)[cells]
        wanted = x - newton / (1 - np.clip(curving, -0.5, 0.5))
        moved = np.clip(wanted, (x + low) / 2, (x + high) / 2)
        errors = np.abs(newton) * np.maximum(np.abs(newton), np.abs(curving)) ** 2 + np.abs(wanted - moved)
        return moved, errors > _ROOT_ERROR

    def turns(self, walls: Span) -> list[Turn]:
        """The function's turning points, and its ends at the walls. Constant cells and gaps have none."""
        varies, found = self.most > self.least, []
        for cell in np.flatnonzero((self.rising[:-1] != self.rising[1:]) & varies[:-1] & varies[1:]):
            panel, following = self.panel[cell : cell + 2]
            if panel == following or self.panels.high[panel] == self.panels.low[following]:
                found.append(self._turn(int(cell), bool(self.rising[cell])))
        if varies.any() and self.panels.low[0] == walls[0]:
            found.append(self._turn(first := int(np.flatnonzero(varies)[0]), not self.rising[first]))
        if varies.any() and self.panels.high[-1] == walls[1]:
            found.append(self._turn(last := int(np.flatnonzero(varies)[-1]), bool(self.rising[last])))
        return found

    def _turn(self, cell: int, is_maximum: bool) -> Turn:
        panel = self.panel[cell]
        local, value = (self.end[cell], self.most[cell]) if is_maximum else (self.start[cell], self.least[cell])
        is_smooth = abs(chebyshev.chebval(local, self.slopes[panel])) < _FLAT * np.abs(self.slopes[panel]).sum()
        return Turn(int(panel), float(local), float(value), is_maximum, bool(is_smooth))


def _zeros_inside(slope: Floats) -> list[float]:
    """The zeros of a Chebyshev series well inside (−1, 1)."""
    if abs(slope[0]) >= np.abs(slope[1:]).sum():
        return []
    roots = chebyshev.chebroots(chebyshev.chebtrim(slope, _NOISE * np.abs(slope).max()))
    return sorted(root.real for root in roots if root.imag == 0 and abs(root.real) < 1 - _ON_THE_EDGE)
