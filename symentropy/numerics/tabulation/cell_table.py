"""A smooth function at very many points: fit it once where they lie, then look it up.

The function may be singular at an anchor. It is fitted by Chebyshev series in the logarithm of the
distance from the anchor, which opens up the singularity and needs few true values. The series are
then recast as short polynomials on cells, eight to a binade, which are quick to find and to evaluate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from symentropy import native
from symentropy.inputs import Floats, Function, Indices, Mask, Span
from symentropy.numerics.chebyshev import polynomials, powers
from symentropy.numerics.panels import Assessment, Panels, between, bisect, chebyshev_rule

#: The coefficients on a cell, and the bits of a double below its cell's number. They must be those of look_up.c,
#: and of inversion/embedding/law.c.
_ORDER, _CELL_SHIFT = 12, 49
_CELL_NODES, _CELL_TRANSFORM, _ = chebyshev_rule(chebyshev.chebpts1(_ORDER))
_POWERS = powers(_ORDER)
#: Speed only: with so many true values, one series covers up to four binades.
_FIT_NODES, _FIT_TRANSFORM, _ = chebyshev_rule(chebyshev.chebpts1(24))
#: Speed only: the most cells of one series, and of the whole table.
_WIDEST, _SPAN = 32, 512
#: Speed only: so many of the points show where they are dense.
_SAMPLE = 1 << 13
#: Speed only: elementwise passes over this many numbers stay in cache.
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

    @property
    def _ends(self) -> Floats:
        """Two columns: the distance from the anchor at which each row's cell begins, and that at which it ends."""
        edges = _edge(self.first + np.arange(len(self.rows) // 2 + 1))
        return np.asarray(np.stack([np.outer(each, [1, -1]).reshape(-1, 1) for each in (edges[:-1], edges[1:])]))

    def points(self, local: Floats) -> Floats:
        """For each row, the points of its cell that have these local coordinates, from −1 to 1."""
        near, far = self._ends
        return np.asarray(self.anchor[0] + (near + (far - near) * (local + 1) / 2))

    def on_their_cells(self, points: Floats) -> Floats:
        """Each row's polynomial at a row of points, even if they lie a little outside its cell."""
        near, far = self._ends
        t = 2 * (points - self.anchor[0] - near) / (far - near) - 1
        return np.asarray(np.polynomial.polynomial.polyval(t, self.rows.T[..., None], tensor=False))


def interpolated(function: Function, anchor: float, distances: Span) -> CellTable:
    """A cheap function of points, on every cell between two distances from an anchor. No cell is checked."""
    first, last = _cell(np.array(distances)).tolist()
    empty = CellTable((anchor, 0.0), first, np.empty((2 * (last + 1 - first), _ORDER)))
    middle, coefficients = _fit(function(empty.points(_CELL_NODES).ravel()).reshape(-1, _ORDER), _CELL_TRANSFORM)
    return CellTable(empty.anchor, first, coefficients @ _POWERS + middle * np.eye(1, _ORDER))


def _cell(distance: Floats) -> Indices:
    return np.asarray(np.abs(distance).view(np.int64) >> _CELL_SHIFT)


def _edge(cell: Indices) -> Floats:
    return (cell.astype(np.int64) << _CELL_SHIFT).view(np.float64)


def _converged(coefficients: Floats, values: Floats, noise: float) -> Mask:
    """Whether the last coefficients are at the level of rounding in the smallest value."""
    return np.asarray(np.abs(coefficients[:, -3:]).max(axis=1) <= noise * np.maximum(1, np.abs(values).min(axis=1)))


def _fit(values: Floats, transform: Floats) -> tuple[Floats, Floats]:
    """For each row of values, its middle one, and the series of the differences from that, which has less rounding."""
    middle = values[:, values.shape[1] // 2, None]
    return middle, (values - middle) @ transform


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
        index = (cells - first + (end - first) * np.signbit(usable))[cells >= first]
        counts = np.bincount(index, minlength=2 * (end - first)) * (points.size / sample.size)
        edges = _edge(np.arange(first, end + 1))
        near, far = np.append(edges[:-1], -edges[:-1]), np.append(edges[1:], -edges[1:])
        rows = _recast(*_series_in_logarithms(function, near, far, counts, noise), near, far, noise)
    return CellTable(anchor, first, rows.reshape(2, -1, _ORDER).swapaxes(0, 1).reshape(-1, _ORDER))


def _series_in_logarithms(
    function: Function, near: Floats, far: Floats, counts: Floats, noise: float
) -> tuple[Panels, Floats]:
    """The runs of cells on which a series converges and has enough points to pay, with the values at its nodes.

    Cell k runs from the distance near[k] to far[k], and has counts[k] points. Those above the anchor come first.
    """
    before, size = np.append(0, np.cumsum(counts)), counts.size // 2

    def assess(runs: Panels) -> Assessment:
        low, high = runs.low.astype(int), runs.high.astype(int)
        distances = near[low, None] * np.exp(np.outer(np.log(far[high - 1] / near[low]), (_FIT_NODES + 1) / 2))
        values = np.full(distances.shape, np.nan)
        if (pays := before[high] - before[low] > 2 * _FIT_NODES.size).any():
            values[pays] = function(distances[pays].ravel()).reshape(-1, _FIT_NODES.size)
        is_fitted = _converged(_fit(values, _FIT_TRANSFORM)[1], values, noise)
        return is_fitted, ~is_fitted & (high - low > 1) & np.isfinite(values).any(axis=1), values

    cuts = [*range(size, 0, -_WIDEST), *range(2 * size, size, -_WIDEST)]
    return bisect(between(0.0, 2 * size, cuts), assess, knots=np.arange(2.0 * size))


def _recast(runs: Panels, values: Floats, near: Floats, far: Floats, noise: float) -> Floats:
    """The polynomial on each cell, from the values that its run of cells was fitted to; or else NaN."""
    rows, cells = np.full((near.size, _ORDER), np.nan), np.arange(near.size)
    run, cells = np.nonzero((runs.low[:, None] <= cells) & (cells < runs.high[:, None]))
    nearest, farthest = near[runs.low[run].astype(int), None], far[runs.high[run].astype(int) - 1, None]
    distances = near[cells, None] + np.outer(far[cells] - near[cells], (_CELL_NODES + 1) / 2)
    local = 2 * np.log(distances / nearest) / np.log(farthest / nearest) - 1
    constant, series = _fit(values, _FIT_TRANSFORM)
    differences = (polynomials(local, _FIT_NODES.size) @ series[run, :, None])[..., 0]
    middle, coefficients = _fit(differences, _CELL_TRANSFORM)
    rows[cells] = coefficients @ _POWERS
    rows[cells, :1] += middle + constant[run]
    # A cell's next coefficient is far smaller than its last.
    rows[cells[~_converged(coefficients / 8, differences + constant[run], noise)]] = np.nan
    return rows
