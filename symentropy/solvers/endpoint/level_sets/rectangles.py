"""The distribution of a(Y₁) − b(Y₂), by integrating the joint density up to the level curve a − b = s.

A *cell* is a part of a panel on which a, or b, is monotone, and a *rectangle* is a cell of each.
Most rectangles lie wholly on one side of the curve. In the others the inner integral, over y₁, ends
at the one root of a = s + b and is exact; the outer one, over y₂, is adaptive.

x and y are the local coordinates of y₁ and y₂ on their panels, and run from −1 to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.monotone import Cells, Turn
from symentropy.numerics.panels import ORDER, TRANSFORM, series
from symentropy.progress import report, watched
from symentropy.solvers.endpoint.level_sets.curve_integrals import integrals
from symentropy.solvers.endpoint.level_sets.joint import Joint

#: The error allowed on one rectangle: a hundred of them keep the law's 1e-8 by a wide margin. The pdf's is in units of
#: the law's scale. In a tail rarer than _RARE, both shrink in proportion.
_CDF_ERROR, _PDF_ERROR, _RARE = 1e-12, 1e-11, 1e-3
#: Values of s in one pass, times the root of the number of rectangles, which bounds the memory.
_AT_ONCE = 3000
#: Rectangles whose masses are found in one pass, likewise.
_MASSES_AT_ONCE = 5000
#: Rounding cannot place a root nearer to a turning point than where the slope is this part of its greatest.
_LEAST_SLOPE = 1e-8
#: A singular point with less weight than this does not show in the pdf; and two that agree to _SAME_POINT are one.
_FAINT, _SAME_POINT = 1e-7, 1e-8
#: A noisy potential has thousands, so only so many of the weightiest are listed.
_MOST_SINGULAR = 300
#: The greatest density of a block may lie between its nodes, by less than this factor.
_BETWEEN_NODES = 1.25
#: Rejection keeps more than one proposal in _TRIES. A round has at least _FEWEST of them and at most _MOST.
_TRIES, _FEWEST, _MOST = 8, 64, 1 << 14
#: The coefficients of a series, times this, are those of its integral.
_INTEGRAL = chebyshev.chebint(np.eye(ORDER))


class Singularity(NamedTuple):
    """A value of s at which the pdf is not smooth, because both a and b turn there."""

    weight: float
    s: float
    is_infinite: bool


class _Side(NamedTuple):
    """One of the two functions, and its cell in each of some rectangles."""

    cells: Cells
    cell: Indices


class Rectangles:
    """The unnormalised pdf, cdf and sf of a joint density.

    Rectangle r is cell `row[r]` of a with cell `column[r]` of b, and lies in block `block[r]`.
    On it the quantity runs from `lowest[r]` to `highest[r]`.
    """

    def __init__(self, joint: Joint) -> None:
        self.a, self.b = (
            Cells(axis.panels, axis.values, max(axis.spread, joint.noise)) for axis in (joint.first, joint.second)
        )
        self.rough_cdf, self._walls = joint.rough_cdf, (joint.first.position.walls, joint.second.position.walls)
        self._rows, self._columns, self._shifts = joint.rows, joint.columns, joint.shifts
        self._ceilings, self._density = joint.ceilings, TRANSFORM.T @ joint.density @ TRANSFORM
        block, row = _cells_on(self.a, joint.rows)
        within, self.column = _cells_on(self.b, joint.columns[block])
        self.block, self.row = block[within], row[within]
        self.lowest = self.a.least[self.row] - self.b.most[self.column] + joint.shifts[self.block]
        self.highest = self.a.most[self.row] - self.b.least[self.column] + joint.shifts[self.block]
        parts = np.array_split(np.arange(self.row.size), self.row.size // _MASSES_AT_ONCE + 1)
        self.masses = np.concatenate([*map(self._whole_mass, parts)])
        self.mass, self.bounds = float(self.masses.sum()), self._extremes(joint)

    def _extremes(self, joint: Joint) -> Span:
        """Of the first term less the second, over every pair of panels, however unlikely."""
        a_levels, b_levels = (axis.levels.sum(axis=1) for axis in (joint.first, joint.second))
        a, b = (
            [cells.least, cells.most] + levels[cells.panel]
            for cells, levels in [(self.a, a_levels), (self.b, b_levels)]
        )
        return min(float(a.min() - b.max()), self.lowest.min()), max(float(a.max() - b.min()), self.highest.max())

    def _mass_between(self, rectangle: Indices, low: Floats, high: Floats) -> Floats:
        """The mass of each rectangle between two values of y, at the first of which b is lower."""
        row, column = self.row[rectangle], self.column[rectangle]
        over_x = _primitives(self.a.end[row]) - _primitives(self.a.start[row])
        over_y = _primitives(high) - _primitives(low)
        orientation = np.where(self.a.rising[row] == self.b.rising[column], 1, -1)
        masses = over_x[:, None, :] @ self._density[self.block[rectangle]] @ over_y[:, :, None]
        return np.asarray(masses[:, 0, 0] * orientation)

    def _whole_mass(self, rectangle: Indices) -> Floats:
        return self._mass_between(rectangle, self.b.start[self.column[rectangle]], self.b.end[self.column[rectangle]])

    def _in_parts(self, function: Callable[[Floats], Floats], s: Floats) -> Floats:
        parts = np.array_split(s, int(s.size * self.row.size**0.5 / _AT_ONCE) + 1)
        values: list[Floats] = []
        with watched():
            for part in parts:
                report("groups of points", len(values), len(parts))
                values.append(function(part))
        return np.concatenate(values, axis=-1)

    def _shrinking(self, s: Floats) -> Floats:
        return np.asarray(np.minimum(1, self.rough_cdf.rarity(s) / _RARE))

    def tails(self, s: Floats) -> Floats:
        """Rows of the cdf and the sf, at finite points."""
        return self._in_parts(self._tails, s)

    def _tails(self, s: Floats) -> Floats:
        is_below = s[:, None] >= self.highest
        is_above = (s[:, None] <= self.lowest) & ~is_below
        point, crossed = np.nonzero(~is_below & ~is_above)
        allowed, is_upper = _CDF_ERROR * self._shrinking(s)[point], s[point] > self.rough_cdf.median
        in_the_tail = np.maximum(self.masses[crossed], 0) / 2
        matters = in_the_tail > allowed
        in_the_tail[matters] = self._mass_in_a_tail(*(each[matters] for each in (crossed, s[point], is_upper, allowed)))
        rest = self.masses[crossed] - in_the_tail
        cdf = np.bincount(point, np.where(is_upper, rest, in_the_tail), s.size) + is_below @ self.masses
        sf = np.bincount(point, np.where(is_upper, in_the_tail, rest), s.size) + is_above @ self.masses
        return np.asarray(np.maximum([cdf, sf], 0))

    def _mass_in_a_tail(self, rectangle: Indices, s: Floats, is_upper: Mask, allowed: Floats) -> Floats:
        """The mass on which the quantity is above s, or else at most s, for rectangles that the curve crosses."""
        a, b = self.a, self.b
        row, column, gap = self.row[rectangle], self.column[rectangle], s - self._shifts[self.block[rectangle]]
        # The integral of the density over x, from the end of the cell that lies in the tail.
        inner = _INTEGRAL @ self._density[self.block[rectangle]]
        inner *= np.where(a.rising[row] != is_upper, 1, -1)[:, None, None]
        from_here = np.where(is_upper, a.end[row], a.start[row])
        inner[:, 0] -= np.einsum("ik,ikj->ij", chebyshev.chebvander(from_here, ORDER), inner)

        def up_to_the_curve(which: Indices, y: Floats) -> Floats:
            x = a.inverse(row[which, None], gap[which, None] + b.value(column[which, None], y))
            return _double_series(inner[which], x, y)

        enters, leaves = b.preimage(column, a.least[row] - gap, a.most[row] - gap)
        enters = np.where(a.most[row] == a.least[row], leaves, enters)
        low, high = np.where(is_upper, b.start[column], leaves), np.where(is_upper, enters, b.end[column])
        mass = integrals(up_to_the_curve, enters, leaves, allowed) + self._mass_between(rectangle, low, high)
        return np.asarray(np.clip(mass, 0, self.masses[rectangle]))

    def pdf(self, s: Floats) -> Floats:
        """The pdf at finite points."""
        return self._in_parts(self._pdf, s)

    def _pdf(self, s: Floats) -> Floats:
        """∫ p dy₂/|a′| equals ∫ p dy₁/|b′|. The one that divides by the steeper function is well conditioned."""
        is_crossed = (self.lowest <= s[:, None]) & (s[:, None] < self.highest)
        a_is_steeper = (self.a.most - self.a.least)[self.row] > (self.b.most - self.b.least)[self.column]
        allowed, total = _PDF_ERROR * self._shrinking(s) / self.rough_cdf.scale, np.zeros(s.size)
        for is_over_b in (True, False):
            point, rectangle = np.nonzero(is_crossed & (a_is_steeper == is_over_b))
            a, b = _Side(self.a, self.row[rectangle]), _Side(self.b, self.column[rectangle])
            density, gap = self._density[self.block[rectangle]], s[point] - self._shifts[self.block[rectangle]]
            curve = (density, a, b, gap) if is_over_b else (density.transpose(0, 2, 1), b, a, -gap)
            total += np.bincount(point, _along_the_curve(*curve, allowed[point]), s.size)
        return np.asarray(np.maximum(total, 0.0))

    def singularities(self) -> list[Singularity]:
        """Where the pdf is not smooth; the weightiest first."""
        distinct: list[Singularity] = []
        for each in sorted(self._turns_of_the_difference(), reverse=True)[:_MOST_SINGULAR]:
            if each.weight > _FAINT and all(self._differ(each.s, other.s) for other in distinct):
                distinct.append(each)
        return distinct

    def _differ(self, first: float, second: float) -> bool:
        return abs(first - second) > _SAME_POINT * max(abs(first), abs(second), self.rough_cdf.scale)

    def _turns_of_the_difference(self) -> list[Singularity]:
        """The pdf is infinite at a smooth saddle of a − b, and at a smooth turn of either if the other is constant."""
        a_turns, b_turns = self.a.turns(self._walls[0]), self.b.turns(self._walls[1])
        found = self._against_a_constant(a_turns, self._rows, self.b, self._columns, 1)
        found += self._against_a_constant(b_turns, self._columns, self.a, self._rows, -1)
        for a in a_turns:
            blocks = np.flatnonzero(self._rows == a.panel)
            for b in b_turns:
                for block in blocks[self._columns[blocks] == b.panel]:
                    weight = float(chebyshev.chebval2d(a.local, b.local, self._density[block]))
                    is_smooth_saddle = a.is_smooth and b.is_smooth and a.is_maximum == b.is_maximum
                    found.append(Singularity(weight, a.value - b.value + float(self._shifts[block]), is_smooth_saddle))
        return found

    def _against_a_constant(
        self, turns: list[Turn], own: Indices, other: Cells, others: Indices, sign: int
    ) -> list[Singularity]:
        is_constant, found = ~np.asarray(other.slopes.any(axis=1)), []
        for turn in turns:
            for block in np.flatnonzero((own == turn.panel) & is_constant[others]):
                s = sign * (turn.value - other.coefficients[others[block], 0]) + self._shifts[block]
                found.append(Singularity(float(self._ceilings[block]), float(s), turn.is_smooth))
        return found

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws, by rejection under a constant on each block."""
        ceilings = _BETWEEN_NODES * self._ceilings / 4  # a block's local area is 4
        draws, have = [np.empty(0)], 0
        while have < count:
            proposals = min(_TRIES * (count - have) + _FEWEST, _MOST)
            block = generator.choice(ceilings.size, proposals, p=ceilings / ceilings.sum())
            x, y = generator.uniform(-1, 1, (2, proposals))
            density = _double_series(self._density[block], x[:, None], y[:, None])[:, 0]
            accepted = generator.random(proposals) * ceilings[block] < density
            a, b = self.a.coefficients[self._rows[block]], self.b.coefficients[self._columns[block]]
            draws.append((series(a, x) - series(b, y) + self._shifts[block])[accepted])
            have += draws[-1].size
        return np.concatenate(draws)[:count]


def _cells_on(cells: Cells, panels: Indices) -> tuple[Indices, Indices]:
    """Every cell of each of a list of panels, with that panel's place in the list."""
    counts = np.bincount(cells.panel)[panels]
    place = np.repeat(np.arange(panels.size), counts)
    within = np.arange(place.size) - (np.cumsum(counts) - counts)[place]
    return place, np.searchsorted(cells.panel, panels)[place] + within


def _primitives(x: Floats) -> Floats:
    """An integral of each Chebyshev polynomial, along a last axis."""
    return np.asarray(chebyshev.chebvander(x, ORDER) @ _INTEGRAL)


def _double_series(coefficients: Floats, x: Floats, y: Floats) -> Floats:
    """One two-dimensional Chebyshev series for each row of points."""
    across = chebyshev.chebvander(y, coefficients.shape[2] - 1) @ coefficients.transpose(0, 2, 1)
    return np.asarray(np.einsum("ijk,ijk->ij", across, chebyshev.chebvander(x, coefficients.shape[1] - 1)))


def _along_the_curve(density: Floats, inner: _Side, outer: _Side, gap: Floats, allowed: Floats) -> Floats:
    """For each rectangle, the integral of the density over the inner slope, along the curve inner − outer = gap."""

    def on_the_curve(which: Indices, y: Floats) -> Floats:
        level = gap[which, None] + outer.cells.value(outer.cell[which, None], y)
        x = inner.cells.inverse(inner.cell[which, None], level)
        slopes = inner.cells.slopes[inner.cells.panel[inner.cell[which]], None]
        slope = np.maximum(np.abs(series(slopes, x)), _LEAST_SLOPE * np.abs(slopes).sum(axis=-1))
        return np.asarray(_double_series(density[which], x, y) / slope)

    cells, cell = outer
    enters, leaves = cells.preimage(cell, inner.cells.least[inner.cell] - gap, inner.cells.most[inner.cell] - gap)
    is_level = cells.most[cell] == cells.least[cell]  # then the curve crosses all of the cell, whatever the rounding
    return integrals(
        on_the_curve,
        np.where(is_level, cells.start[cell], enters),
        np.where(is_level, cells.end[cell], leaves),
        allowed,
    )
