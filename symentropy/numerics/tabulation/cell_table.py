"""A smooth function at very many points: fit it once where they lie, then look it up.

The function may be singular at an anchor. It is fitted by Chebyshev series in the logarithm of the
distance from the anchor, which opens up the singularity and needs few true values. The series are
then recast as short polynomials on cells, eight to a binade, which are quick to find and to evaluate.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symentropy import native
from symentropy.inputs import Floats, Function

#: These two are those of look_up.c.
_ORDER, _CELL_SHIFT = 12, 49
#: True values for one series, which then covers up to four binades.
_FIT_NODES = 24
_WIDEST, _SPAN = 32, 512  # in cells: one series, and the whole table
#: So many of the points show where they crowd.
_SAMPLE = 1 << 13
#: Elementwise passes over this many numbers stay in cache.
_BLOCK = 1 << 15


@dataclass(frozen=True)
class CellTable:
    """Polynomials on cells. Row 2k is cell first + k above the anchor, and row 2k + 1 is below it."""

    anchor: tuple[float, float]
    first: int
    rows: Floats

    def __call__(self, points: Floats) -> Floats:
        """The function's values, with NaN where there is no polynomial."""
        values = np.empty_like(points)
        if loops := native.extension(native.TABULATION):
            loops.look_up(points, *self.anchor, self.first, self.rows, values)
            return values
        columns = np.pad(self.rows, [(0, 1), (0, 0)], constant_values=np.nan).T.copy()
        for start in range(0, points.size, _BLOCK):
            distance = (points[start : start + _BLOCK] - self.anchor[0]) - self.anchor[1]
            row = 2 * (_cell(distance) - self.first) + np.signbit(distance)
            row[(row < 0) | (row >= len(self.rows))] = -1
            t = (distance.view(np.int64) & ((1 << _CELL_SHIFT) - 1)) / 2.0 ** (_CELL_SHIFT - 1) - 1
            values[start : start + _BLOCK] = np.polynomial.polynomial.polyval(t, columns[:, row], tensor=False)
        return values


def _cell(distance: Floats) -> Any:
    return np.abs(distance).view(np.int64) >> _CELL_SHIFT


def _edge(cell: Any) -> Any:
    return (np.asarray(cell, np.int64) << _CELL_SHIFT).view(np.float64)


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """Chebyshev points, and the matrix that takes values there to coefficients."""
    nodes = chebyshev.chebpts1(count)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1)).T


def _converged(coefficients: Floats, values: Floats, noise: float) -> Any:
    """Whether the last coefficients are at the level of rounding in the smallest value."""
    return np.abs(coefficients[:, -3:]).max(axis=1) <= noise * np.maximum(1, np.abs(values).min(axis=1))


def tabulate(function: Function, points: Floats, anchor: tuple[float, float], noise: float) -> CellTable:
    """Fit `function`, which takes the distance from the anchor, wherever that is quicker than calling it.

    `noise` is the rounding error in its values, relative to the greater of them and one.
    """
    # A stride with no small factor still samples every column of a flattened grid.
    sample = points[:: max(points.size // _SAMPLE // 210 * 210 + 1, min(points.size // _SAMPLE | 1, 211))]
    with np.errstate(all="ignore"):
        distance = (sample - anchor[0]) - anchor[1]
        usable = distance[(np.abs(distance) > max(4 * abs(anchor[1]), 1e-290)) & (np.abs(distance) < 1e290)]
        if not usable.size:
            return CellTable(anchor, 0, np.empty((0, _ORDER)))
        cells = _cell(usable)
        end = int(cells.max()) + 2
        first = max(int(cells.min()) - _WIDEST, end - _SPAN, int(_cell(np.array(4 * anchor[1]))) + 1)
        index = (2 * (cells - first) + np.signbit(usable))[cells >= first]
        crowd = np.bincount(index, minlength=2 * (end - first)).reshape(-1, 2) * (points.size / sample.size)
        rows = np.full((end - first, 2, _ORDER), np.nan)
        pieces = [(side, max(top - _WIDEST, first), top) for side in (0, 1) for top in range(end, first, -_WIDEST)]
        while pieces := [p for p in pieces if crowd[p[1] - first : p[2] - first, p[0]].sum() > 2 * _FIT_NODES]:
            pieces = _fit(function, pieces, rows, first, noise)
    return CellTable(anchor, first, rows.reshape(-1, _ORDER))


def _fit(
    function: Function, pieces: list[tuple[int, int, int]], rows: Floats, first: int, noise: float
) -> list[tuple[int, int, int]]:
    """Fill the rows of the pieces whose series converge, and return the halves of the others."""
    nodes, transform = _rule(_FIT_NODES)
    side, bottom, top = np.array(pieces).T[..., None]
    width = np.log(_edge(top) / _edge(bottom))
    values = function(((1 - 2 * side) * _edge(bottom) * np.exp(width * (nodes + 1) / 2)).ravel())
    values = values.reshape(-1, _FIT_NODES)
    middle = values[:, _FIT_NODES // 2, None]
    series = (values - middle) @ transform
    halves = []
    for i, (half, low, high) in enumerate(pieces):
        if _converged(series[i, None], values[i, None], noise)[0]:
            rows[low - first : high - first, half] = _recast(series[i], middle[i, 0], low, high, noise)
        elif high - low > 1 and np.isfinite(values[i]).any():
            halves += [(half, low, (low + high) // 2), (half, (low + high) // 2, high)]
    return halves


def _recast(series: Floats, constant: float, low: int, high: int, noise: float) -> Floats:
    nodes, transform = _rule(_ORDER)
    edges = _edge(np.arange(low, high + 1))[:, None]
    distance = edges[:-1] + (edges[1:] - edges[:-1]) * (nodes + 1) / 2
    place = 2 * np.log(distance / edges[0]) / np.log(edges[-1] / edges[0]) - 1
    values = chebyshev.chebvander(place, _FIT_NODES - 1) @ series
    middle = values[:, _ORDER // 2, None]
    coefficients = (values - middle) @ transform
    rows = coefficients @ _powers()
    rows[:, :1] += middle + constant
    rows[~_converged(coefficients / 8, values + constant, noise)] = np.nan  # a cell's next coefficient is far smaller
    return np.asarray(rows)


@cache
def _powers() -> Floats:
    """Row n holds the coefficients of the n-th Chebyshev polynomial."""
    return np.array([np.pad(chebyshev.cheb2poly(np.eye(_ORDER)[n]), (0, _ORDER - 1 - n)) for n in range(_ORDER)])
