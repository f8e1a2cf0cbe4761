"""A function on panels, cut into cells on which it is monotone, so that it can be inverted."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats
from symentropy.numerics.panels import TRANSFORM, Panels, series

_GUIDES = 65


class Cells:
    """Cell c lies in `panel[c]`. From local coordinate `start[c]` to `end[c]` the function rises from
    `least[c]` to `most[c]`; so `end` is left of `start` where it falls along the line."""

    def __init__(self, panels: Panels, values: Floats) -> None:
        self.panels = panels
        self.coefficients = (values - values[:, :1]) @ TRANSFORM
        self.coefficients[:, 0] += values[:, 0]
        self.slopes = chebyshev.chebder(self.coefficients, axis=1)
        cells = [(i, *ends) for i, slope in enumerate(self.slopes) for ends in pairwise([-1, *_turns(slope), 1])]
        self.panel = np.array([cell[0] for cell in cells])
        ends = np.array([cell[1:] for cell in cells], float)
        heights = series(self.coefficients[self.panel, None], ends)
        self.rising = heights[:, 1] >= heights[:, 0]
        self.start, self.end = np.where(self.rising, ends.T, ends.T[::-1])
        self.least, self.most = np.sort(heights, axis=1).T
        guides = self.start[:, None] + np.outer(self.end - self.start, np.sin(np.linspace(0, np.pi / 2, _GUIDES)) ** 2)
        keys = self._key(np.arange(len(cells))[:, None], series(self.coefficients[self.panel, None], guides))
        self._guides = np.maximum.accumulate(keys.ravel()), guides.ravel()

    def __len__(self) -> int:
        return len(self.panel)

    def _key(self, cell: Any, value: Floats) -> Floats:
        """One increasing variable over all the cells, in which the inverse is smooth even at a turning point."""
        fraction = (value - self.least[cell]) / np.maximum(self.most[cell] - self.least[cell], 1e-300)
        return np.asarray(2 * cell + np.arcsin(np.sqrt(np.clip(fraction, 0, 1))))

    def value(self, cell: Any, local: Floats) -> Floats:
        """The function at local coordinates of these cells."""
        return series(self.coefficients[self.panel[cell]], local)

    def preimage(self, cell: Any, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The local coordinates between which the function lies in [low, high]; all of a constant cell that does."""
        return self.inverse(cell, low), np.where(high >= self.most[cell], self.end[cell], self.inverse(cell, high))

    def inverse(self, cell: Any, value: Floats) -> Floats:
        """The local coordinate at which the function takes a value, or else the nearer end of the cell."""
        cell, value = np.broadcast_arrays(cell, value)
        local = np.where(value <= self.least[cell], self.start[cell], self.end[cell])
        inside = (self.least[cell] < value) & (value < self.most[cell])
        cell, value = cell[inside], value[inside]
        x = np.interp(self._key(cell, value), *self._guides)
        low, high = np.minimum(self.start, self.end)[cell], np.maximum(self.start, self.end)[cell]
        active = np.arange(x.size)
        for _ in range(12):
            panel = self.panel[cell[active]]
            basis = chebyshev.chebvander(x[active], self.coefficients.shape[1] - 1)
            miss = np.einsum("ij,ij->i", basis, self.coefficients[panel]) - value[active]
            slope = np.einsum("ij,ij->i", basis[:, :-1], self.slopes[panel])
            step = miss / np.where(slope == 0, np.inf, slope)
            # Never more than halfway to an end, where the slope may vanish.
            x[active] = np.clip(x[active] - step, (x[active] + low[active]) / 2, (x[active] + high[active]) / 2)
            if not (active := active[np.abs(step) > 1e-8]).size:
                break
        local[inside] = x
        return np.asarray(local)

    def turning_points(self) -> list[tuple[int, float, float, bool, bool]]:
        """(panel, local coordinate, value, whether it is a maximum, whether the slope vanishes there)."""
        turns = []
        for c in np.flatnonzero(self.rising[:-1] != self.rising[1:]):
            panel, local = self.panel[c], max(self.start[c], self.end[c])
            if panel == self.panel[c + 1] or self.panels.high[panel] == self.panels.low[self.panel[c + 1]]:
                smooth = abs(chebyshev.chebval(local, self.slopes[panel])) < 1e-5 * np.abs(self.slopes[panel]).sum()
                value = self.most[c] if self.rising[c] else self.least[c]
                turns.append((int(panel), float(local), float(value), bool(self.rising[c]), bool(smooth)))
        return turns


def _turns(slope: Floats) -> list[float]:
    """The zeros of a Chebyshev series well inside (−1, 1)."""
    if abs(slope[0]) >= np.abs(slope[1:]).sum():
        return []
    roots = chebyshev.chebroots(chebyshev.chebtrim(slope, 1e-13 * np.abs(slope).max()))
    return sorted(root.real for root in roots if root.imag == 0 and abs(root.real) < 1 - 1e-7)
