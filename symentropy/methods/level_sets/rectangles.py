"""The distribution of a(Y₁) − b(Y₂), by integrating the joint density up to the level curve a − b = s.

A *cell* is a part of a panel on which a, or b, is monotone, and a *rectangle* is a cell of each.
Most rectangles lie wholly on one side of the curve. In the others the inner integral, over y₁, ends
at the one root of a = s + b and is exact; the outer one, over y₂, is adaptive.

x and y are the local coordinates of y₁ and y₂ on their panels, and run from −1 to 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Indices
from symentropy.methods.level_sets.curve_integrals import integrals
from symentropy.methods.level_sets.joint import Joint
from symentropy.numerics.monotone import Cells
from symentropy.numerics.panels import ORDER, TRANSFORM, series

#: A block with less mass than this is lost in the rounding of the total, and is dropped.
_NEGLIGIBLE = 1e-17
#: The error allowed on one rectangle: a hundred of them keep the law's 1e-8 by a wide margin.
_CDF_ERROR, _PDF_ERROR = 1e-12, 1e-11
#: Values of s in one pass, which bounds the memory.
_AT_ONCE = 128
#: Rounding cannot place a root nearer to a turning point than where the slope is this part of its greatest.
_LEAST_SLOPE = 1e-8
#: A singular point with less weight than this does not show in the pdf; and two that agree to _SAME_POINT are one.
_FAINT, _SAME_POINT = 1e-7, 1e-8
#: The greatest density of a block may lie between its nodes, by less than this factor.
_BETWEEN_NODES = 1.25
#: Rejection keeps more than one proposal in _TRIES. A round has at least _FEWEST of them and at most _MOST.
_TRIES, _FEWEST, _MOST = 8, 64, 1 << 14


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
    On it a − b runs from `lowest[r]` to `highest[r]`.
    """

    def __init__(self, joint: Joint) -> None:
        a_values, b_values = joint.parts()
        self.a, self.b = Cells(joint.first.panels, a_values), Cells(joint.second.panels, b_values)
        self._fit_blocks(joint)
        self.row, self.column = np.nonzero(self._block_of_panels[np.ix_(self.a.panel, self.b.panel)] >= 0)
        self.block = self._block_of_panels[self.a.panel[self.row], self.b.panel[self.column]]
        self.lowest = self.a.least[self.row] - self.b.most[self.column]
        self.highest = self.a.most[self.row] - self.b.least[self.column]
        self.masses = self._mass_beyond(np.arange(self.row.size), self.b.start[self.column])
        self.mass = float(self.masses.sum())

    def _fit_blocks(self, joint: Joint) -> None:
        """Number the blocks that matter, and give each its series in (x, y): the density, and two integrals of it."""
        self._ceilings = joint.ceilings
        rows, columns = np.nonzero(self._ceilings > _NEGLIGIBLE)
        self._block_of_panels = np.full(self._ceilings.shape, -1)
        self._block_of_panels[rows, columns] = np.arange(rows.size)
        coefficients = TRANSFORM.T @ joint.density[rows, :, columns] @ TRANSFORM
        self._density = coefficients * joint.scales[rows, columns, None, None]
        self._over_x = chebyshev.chebint(self._density, axis=1)
        self._over_both = chebyshev.chebint(self._over_x, axis=2)

    def _mass_beyond(self, rectangle: Indices, y: Floats) -> Floats:
        """The mass of each rectangle where b is above its value at y."""
        row, column = self.row[rectangle], self.column[rectangle]
        x_start, x_end, y_end = self.a.start[row], self.a.end[row], self.b.end[column]
        corners_x = np.column_stack([x_end, x_start, x_end, x_start])
        corners_y = np.column_stack([y_end, y_end, y, y])
        at_corners = _double_series(self._over_both[self.block[rectangle]], corners_x, corners_y)
        orientation = np.where(self.a.rising[row] == self.b.rising[column], 1, -1)
        return np.asarray(at_corners @ [1, -1, -1, 1] * orientation)

    def tails(self, s: Floats) -> Floats:
        """Rows of the cdf and the sf, at finite points."""
        return np.concatenate([self._tails(part) for part in _in_parts(s)], axis=1)

    def _tails(self, s: Floats) -> Floats:
        is_below = s[:, None] >= self.highest
        is_above = (s[:, None] <= self.lowest) & ~is_below
        point, crossed = np.nonzero(~is_below & ~is_above)
        below = self._mass_below(crossed, s[point])
        cdf = np.bincount(point, below, s.size) + is_below @ self.masses
        sf = np.bincount(point, self.masses[crossed] - below, s.size) + is_above @ self.masses
        return np.asarray(np.maximum([cdf, sf], 0))

    def _mass_below(self, rectangle: Indices, s: Floats) -> Floats:
        """The mass on which a − b ≤ s, for rectangles that the curve crosses."""
        row, column = self.row[rectangle], self.column[rectangle]
        # The integral of the density over x, from the end of the cell at which a is least.
        inner = self._over_x[self.block[rectangle]] * np.where(self.a.rising[row], 1, -1)[:, None, None]
        inner[:, 0] -= np.einsum("ik,ikj->ij", chebyshev.chebvander(self.a.start[row], ORDER), inner)

        def up_to_the_curve(which: Indices, y: Floats) -> Floats:
            x = self.a.inverse(row[which, None], s[which, None] + self.b.value(column[which, None], y))
            return _double_series(inner[which], x, y)

        enters, leaves = self.b.preimage(column, self.a.least[row] - s, self.a.most[row] - s)
        mass = integrals(up_to_the_curve, enters, leaves, _CDF_ERROR) + self._mass_beyond(rectangle, leaves)
        return np.asarray(np.clip(mass, 0, np.maximum(self.masses[rectangle], 0)))

    def pdf(self, s: Floats) -> Floats:
        """The pdf at finite points."""
        return np.concatenate([self._pdf(part) for part in _in_parts(s)])

    def _pdf(self, s: Floats) -> Floats:
        """∫ p dy₂/|a′| equals ∫ p dy₁/|b′|. The one that divides by the steeper function is well conditioned."""
        is_crossed = (self.lowest < s[:, None]) & (s[:, None] < self.highest)
        a_is_steeper = (self.a.most - self.a.least)[self.row] > (self.b.most - self.b.least)[self.column]

        point, rectangle = np.nonzero(is_crossed & a_is_steeper)
        a, b, density = self._sides(rectangle)
        total = np.bincount(point, _along_the_curve(density, a, b, s[point]), s.size)

        point, rectangle = np.nonzero(is_crossed & ~a_is_steeper)
        a, b, density = self._sides(rectangle)
        total = total + np.bincount(point, _along_the_curve(density.transpose(0, 2, 1), b, a, -s[point]), s.size)
        return np.asarray(np.maximum(total, 0.0))

    def _sides(self, rectangle: Indices) -> tuple[_Side, _Side, Floats]:
        a, b = _Side(self.a, self.row[rectangle]), _Side(self.b, self.column[rectangle])
        return a, b, self._density[self.block[rectangle]]

    def singularities(self) -> list[Singularity]:
        """Where the pdf is not smooth; the weightiest first."""
        distinct: list[Singularity] = []
        for each in sorted(self._turns_of_the_difference(), reverse=True):
            is_new = all(abs(each.s - other.s) > _SAME_POINT * max(abs(each.s), abs(other.s)) for other in distinct)
            if each.weight > _FAINT and is_new:
                distinct.append(each)
        return distinct

    def _turns_of_the_difference(self) -> list[Singularity]:
        """The pdf is infinite at a smooth saddle of a − b, and at a smooth turn of a if b is constant."""
        if not self.b.slopes.any():
            return [Singularity(self._ceilings[a.panel].sum(), a.value, a.is_smooth) for a in self.a.turns()]
        found, b_turns = [], self.b.turns()
        for a in self.a.turns():
            for b in b_turns:
                if (block := self._block_of_panels[a.panel, b.panel]) >= 0:
                    weight = float(chebyshev.chebval2d(a.local, b.local, self._density[block]))
                    is_smooth_saddle = a.is_smooth and b.is_smooth and a.is_maximum == b.is_maximum
                    found.append(Singularity(weight, a.value - b.value, is_smooth_saddle))
        return found

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws, by rejection under a constant on each block."""
        rows, columns = np.nonzero(self._block_of_panels >= 0)
        ceilings = _BETWEEN_NODES * self._ceilings[rows, columns] / 4  # a block's local area is 4
        draws, have = [np.empty(0)], 0
        while have < count:
            proposals = min(_TRIES * (count - have) + _FEWEST, _MOST)
            block = generator.choice(rows.size, proposals, p=ceilings / ceilings.sum())
            x, y = generator.uniform(-1, 1, (2, proposals))
            density = _double_series(self._density[block], x[:, None], y[:, None])[:, 0]
            accepted = generator.random(proposals) * ceilings[block] < density
            values = series(self.a.coefficients[rows[block]], x) - series(self.b.coefficients[columns[block]], y)
            draws.append(values[accepted])
            have += draws[-1].size
        return np.concatenate(draws)[:count]


def _in_parts(s: Floats) -> list[Floats]:
    return np.array_split(s, s.size // _AT_ONCE + 1)


def _double_series(coefficients: Floats, x: Floats, y: Floats) -> Floats:
    """One two-dimensional Chebyshev series for each row of points."""
    across = chebyshev.chebvander(y, coefficients.shape[2] - 1) @ coefficients.transpose(0, 2, 1)
    return np.asarray(np.einsum("ijk,ijk->ij", across, chebyshev.chebvander(x, coefficients.shape[1] - 1)))


def _along_the_curve(density: Floats, inner: _Side, outer: _Side, gap: Floats) -> Floats:
    """For each rectangle, the integral of the density over the inner slope, along the curve inner − outer = gap."""

    def on_the_curve(which: Indices, y: Floats) -> Floats:
        level = gap[which, None] + outer.cells.value(outer.cell[which, None], y)
        x = inner.cells.inverse(inner.cell[which, None], level)
        slopes = inner.cells.slopes[inner.cells.panel[inner.cell[which]], None]
        slope = np.maximum(np.abs(series(slopes, x)), _LEAST_SLOPE * np.abs(slopes).sum(axis=-1))
        return np.asarray(_double_series(density[which], x, y) / slope)

    least, most = inner.cells.least[inner.cell], inner.cells.most[inner.cell]
    return integrals(on_the_curve, *outer.cells.preimage(outer.cell, least - gap, most - gap), _PDF_ERROR)
