"""The law of X = a(Y₁) − b(Y₂) on one grid, by integrating the joint density p up to the level curves of a − b.

    cdf(s) = ∬ p(y₁, y₂) dy₁ dy₂ over a − b ≤ s,    pdf(s) = ∫ p dy₂/|a′| along a − b = s  (the coarea formula).

A *cell* is a part of a panel on which a, or b, is monotone, and a *rectangle* is a cell of each. Most rectangles lie
wholly on one side of the curve. In the others the integral over y₁ is exact up to the one root of a = s + b, which
Halley's method finds; and that over y₂ is by adaptive Gauss–Legendre quadrature, which converges geometrically.
x and y are the local coordinates of y₁ and y₂ on their panels, and run from −1 to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.atoms import ROUNDING, Atom, gathered
from symentropy.numerics.chebyshev import polynomials
from symentropy.numerics.monotone import Cells, TurningPoint
from symentropy.numerics.panels import ORDER, TRANSFORM, Assessment, Panels, bisect
from symentropy.progress import report, watched
from symentropy.solvers.endpoint.level_sets.flat_stretches import flat_cells
from symentropy.solvers.endpoint.level_sets.joint import Joint

#: Tolerances on one rectangle: a hundred of them keep the law's 1e-8 by a wide margin. The pdf's is in units of the
#: law's scale. In a tail rarer than _RARE, both shrink in proportion.
_CDF_ERROR, _PDF_ERROR, _RARE = 1e-12, 1e-11, 1e-3
#: Tolerances of an integral along a curve: the margin on its estimated error, and the part of it that is rounding.
_MARGIN, _RELATIVE_ERROR = 10, 3e-11
#: Limits: such an integral is chasing rounding if a piece of it is this short, or if so many are open at once.
_SHORTEST_PIECE, _MAX_PIECES = 2.0**-14, 12
#: Speed only, to bound the memory: values of s in a pass, times the root of the number of rectangles; and masses.
_AT_ONCE, _MASSES_AT_ONCE = 3000, 5000
#: Limit: rounding cannot place a root nearer to a turning point than where the slope is this part of its greatest.
_LEAST_SLOPE = 1e-8
#: Tolerances: a singular point with less weight does not show in the pdf; and two that agree so well are one.
_LEAST_WEIGHT, _SAME_POINT = 1e-7, 1e-8
#: Limit: a noisy potential has thousands of singular points, so only so many of the weightiest are listed.
_MOST_SINGULAR = 300
#: Tolerance: the greatest density of a resolved block may lie between its nodes, but exceeds theirs by less than this.
_BETWEEN_NODES = 1.25
#: Speed only: rejection keeps more than one proposal in _TRIES. A round has at least _FEWEST of them and at most _MOST.
_TRIES, _FEWEST, _MOST = 8, 64, 1 << 14
#: The coefficients of a series, times this, are those of its integral.
_INTEGRAL = chebyshev.chebint(np.eye(ORDER))
_NODES, _WEIGHTS = legendre.leggauss(16)
#: Values at the Gauss nodes, times this, are the two highest Legendre coefficients.
_HIGHEST = (legendre.legvander(_NODES, _NODES.size - 1) * _WEIGHTS[:, None] * (np.arange(_NODES.size) + 0.5))[:, -2:]


class Singularity(NamedTuple):
    """A value of s at which the pdf is not smooth, because both a and b have turning points there."""

    weight: float
    s: float
    is_infinite: bool


class _Curves(NamedTuple):
    """In each of some rectangles, the curve inner(x) = outer(y) + gap, and a Chebyshev series in x and y."""

    inner: Cells
    inner_cell: Indices
    outer: Cells
    outer_cell: Indices
    gap: Floats
    coefficients: Floats

    def ends(self) -> tuple[Floats, Floats]:
        """The values of y at which each curve enters its rectangle, and leaves it."""
        least, most = self.inner.least[self.inner_cell], self.inner.most[self.inner_cell]
        return self.outer.preimage(self.outer_cell, least - self.gap, most - self.gap)

    def series_at(self, which: Indices, y: Floats, over_the_slope: bool = False) -> Floats:
        """The series at a row of points on each of some curves; if asked, divided by the size of the inner slope."""
        cell, in_y = self.inner_cell[which], polynomials(y, ORDER)
        outer = in_y @ self.outer.function.coefficients[self.outer.panel[self.outer_cell[which]], :, None]
        x = self.inner.inverse(cell, self.gap[which, None] + outer[..., 0])
        in_x = polynomials(x, self.coefficients.shape[1])
        values = _double_series(self.coefficients[which], in_x, in_y)
        if not over_the_slope:
            return values
        slopes = self.inner.slopes[self.inner.panel[cell], :, None]
        return np.asarray(values / np.maximum(np.abs(in_x @ slopes)[..., 0], _LEAST_SLOPE * np.abs(slopes).sum(axis=1)))


class Rectangles:
    """The unnormalised pdf, cdf and sf of a joint density.

    Rectangle r is cell `row[r]` of a with cell `column[r]` of b, and lies in block `block[r]`.
    On it the quantity runs from `lowest[r]` to `highest[r]`. On all of them together it runs over `span`.
    """

    def __init__(self, joint: Joint, breaks: Floats) -> None:
        """The `breaks` are the positions at which a or b may fail to be analytic."""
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
        self.mass = float(self.masses.sum())
        self.atoms = self._gather_atoms(breaks)
        self.span = float(self.lowest.min()), float(self.highest.max())
        self.bounds = self._extremes(joint)

    def _gather_atoms(self, breaks: Floats) -> tuple[Atom, ...]:
        """The atoms. Each rectangle on which the quantity is flat is given its atom's exact value."""
        flat = np.flatnonzero(flat_cells(self.a, breaks)[self.row] & flat_cells(self.b, breaks)[self.column])
        terms = self.a.least[self.row[flat]], self.b.least[self.column[flat]], self._shifts[self.block[flat]]
        sizes = np.abs(terms).sum(axis=0) + max(self.a.scale, self.b.scale)
        values, atoms = gathered(self.lowest[flat], ROUNDING * sizes, self.masses[flat] / self.mass)
        self.lowest[flat] = self.highest[flat] = values
        return atoms

    def _extremes(self, joint: Joint) -> Span:
        """The least and the greatest a − b over every pair of panels, however unlikely."""
        a, b = (
            [cells.least, cells.most] + axis.levels.sum(axis=1)[cells.panel]
            for cells, axis in [(self.a, joint.first), (self.b, joint.second)]
        )
        return min(float(a.min() - b.max()), self.span[0]), max(float(a.max() - b.min()), self.span[1])

    def _mass_between(self, rectangle: Indices, low: Floats, high: Floats) -> Floats:
        """The mass of each rectangle between two values of y, at the first of which b is lower."""
        row, column = self.row[rectangle], self.column[rectangle]
        over_x, over_y = _integrals_between(self.a.start[row], self.a.end[row]), _integrals_between(low, high)
        orientation = np.where(self.a.rising[row] == self.b.rising[column], 1, -1)
        masses = over_x[:, None, :] @ self._density[self.block[rectangle]] @ over_y[:, :, None]
        return np.asarray(masses[:, 0, 0] * orientation)

    def _whole_mass(self, rectangle: Indices) -> Floats:
        return self._mass_between(rectangle, self.b.start[self.column[rectangle]], self.b.end[self.column[rectangle]])

    @watched()
    def _in_parts(self, function: Callable[[Floats, Floats], Floats], s: Floats, slack: float) -> Floats:
        """A function of points and of the factor by which their tolerances shrink, a group of points at a time."""
        parts = np.array_split(s, int(s.size * self.row.size**0.5 / _AT_ONCE) + 1)
        values: list[Floats] = []
        for part in parts:
            report("groups of points", len(values), len(parts))
            values.append(function(part, slack * np.minimum(1, self.rough_cdf.smaller_tail(part) / _RARE)))
        return np.concatenate(values, axis=-1)

    def tails(self, s: Floats, slack: float = 1) -> Floats:
        """Rows of the cdf and the sf at finite points, with so many times the usual tolerance."""
        return self._in_parts(self._tails, s, slack)

    def _tails(self, s: Floats, shrinking: Floats) -> Floats:
        is_below = s[:, None] >= self.highest
        is_above = (s[:, None] <= self.lowest) & ~is_below
        point, crossed = np.nonzero(~is_below & ~is_above)
        allowed, is_upper = _CDF_ERROR * shrinking[point], s[point] > self.rough_cdf.median
        in_the_tail = np.maximum(self.masses[crossed], 0) / 2
        matters = in_the_tail > allowed
        in_the_tail[matters] = self._mass_in_a_tail(*(each[matters] for each in (crossed, s[point], is_upper, allowed)))
        rest = self.masses[crossed] - in_the_tail
        cdf = np.bincount(point, np.where(is_upper, rest, in_the_tail), s.size) + is_below @ self.masses
        sf = np.bincount(point, np.where(is_upper, in_the_tail, rest), s.size) + is_above @ self.masses
        return np.asarray(np.maximum([cdf, sf], 0))

    def _mass_in_a_tail(self, rectangle: Indices, s: Floats, is_upper: Mask, allowed: Floats) -> Floats:
        """The mass on which the quantity is above s, or else at most s, for rectangles that the curve crosses."""
        a, b, row, column, block = self.a, self.b, self.row[rectangle], self.column[rectangle], self.block[rectangle]
        # The integral of the density over x, from the end of the cell that lies in the tail.
        inner = _INTEGRAL @ self._density[block]
        inner *= np.where(a.rising[row] != is_upper, 1, -1)[:, None, None]
        from_here = np.where(is_upper, a.end[row], a.start[row])
        inner[:, 0] -= np.einsum("ik,ikj->ij", polynomials(from_here, ORDER + 1), inner)
        curves = _Curves(a, row, b, column, s - self._shifts[block], inner)
        enters, leaves = curves.ends()
        enters = np.where(a.most[row] == a.least[row], leaves, enters)
        low, high = np.where(is_upper, b.start[column], leaves), np.where(is_upper, enters, b.end[column])
        mass = _along(curves, enters, leaves, allowed) + self._mass_between(rectangle, low, high)
        return np.asarray(np.clip(mass, 0, self.masses[rectangle]))

    def pdf(self, s: Floats, slack: float = 1) -> Floats:
        """The pdf at finite points, with so many times the usual tolerance."""
        return self._in_parts(self._pdf, s, slack)

    def _pdf(self, s: Floats, shrinking: Floats) -> Floats:
        """∫ p dy₂/|a′| equals ∫ p dy₁/|b′|. The one that divides by the steeper function is well conditioned."""
        is_crossed = (self.lowest <= s[:, None]) & (s[:, None] < self.highest)
        a_is_steeper = (self.a.most - self.a.least)[self.row] > (self.b.most - self.b.least)[self.column]
        allowed, total = _PDF_ERROR * shrinking / self.rough_cdf.scale, np.zeros(s.size)
        for is_over_b in (True, False):
            point, rectangle = np.nonzero(is_crossed & (a_is_steeper == is_over_b))
            a, b = (self.a, self.row[rectangle]), (self.b, self.column[rectangle])
            density, gap = self._density[self.block[rectangle]], s[point] - self._shifts[self.block[rectangle]]
            curves = _Curves(*a, *b, gap, density) if is_over_b else _Curves(*b, *a, -gap, density.swapaxes(1, 2))
            cells, cell = curves.outer, curves.outer_cell
            # Where the outer function is constant, the curve crosses all of the cell, whatever the rounding.
            ends = np.where(cells.most[cell] == cells.least[cell], (cells.start[cell], cells.end[cell]), curves.ends())
            total += np.bincount(point, _along(curves, ends[0], ends[1], allowed[point], over_the_slope=True), s.size)
        return np.asarray(np.maximum(total, 0.0))

    def singularities(self) -> list[Singularity]:
        """The points at which the pdf is not smooth, the weightiest first."""
        distinct: list[Singularity] = []
        for each in sorted(self._critical_values(), reverse=True)[:_MOST_SINGULAR]:
            if each.weight > _LEAST_WEIGHT and all(self._differ(each.s, other.s) for other in distinct):
                distinct.append(each)
        return distinct

    def _differ(self, first: float, second: float) -> bool:
        return abs(first - second) > _SAME_POINT * max(abs(first), abs(second), self.rough_cdf.scale)

    def _critical_values(self) -> list[Singularity]:
        """The pdf is infinite at a smooth saddle of a − b, and at a smooth extremum of one if the other is constant."""
        of_a, of_b = self.a.turning_points(self._walls[0]), self.b.turning_points(self._walls[1])
        found = self._against_a_constant(of_a, self._rows, self.b, self._columns, 1)
        found += self._against_a_constant(of_b, self._columns, self.a, self._rows, -1)
        for a in of_a:
            blocks = np.flatnonzero(self._rows == a.panel)
            for b in of_b:
                for block in blocks[self._columns[blocks] == b.panel]:
                    weight = float(chebyshev.chebval2d(a.local, b.local, self._density[block]))
                    is_smooth_saddle = a.is_smooth and b.is_smooth and a.is_maximum == b.is_maximum
                    found.append(Singularity(weight, a.value - b.value + float(self._shifts[block]), is_smooth_saddle))
        return found

    def _against_a_constant(
        self, points: list[TurningPoint], own: Indices, other: Cells, others: Indices, sign: int
    ) -> list[Singularity]:
        is_constant, found = ~np.asarray(other.slopes.any(axis=1)), []
        for point in points:
            for block in np.flatnonzero((own == point.panel) & is_constant[others]):
                s = sign * (point.value - other.function.coefficients[others[block], 0]) + self._shifts[block]
                found.append(Singularity(float(self._ceilings[block]), float(s), point.is_smooth))
        return found

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws of the quantity, by rejection under a constant on each block."""
        ceilings = _BETWEEN_NODES * self._ceilings / 4  # a block's local area is 4
        draws, have = [np.empty(0)], 0
        while have < count:
            proposals = min(_TRIES * (count - have) + _FEWEST, _MOST)
            block = generator.choice(ceilings.size, proposals, p=ceilings / ceilings.sum())
            x, y = generator.uniform(-1, 1, (2, proposals))
            density = _double_series(self._density[block], *(polynomials(each[:, None], ORDER) for each in (x, y)))
            accepted = generator.random(proposals) * ceilings[block] < density[:, 0]
            a, b = self.a.function.at(self._rows[block], x), self.b.function.at(self._columns[block], y)
            draws.append((a - b + self._shifts[block])[accepted])
            have += draws[-1].size
        return np.concatenate(draws)[:count]


def _cells_on(cells: Cells, panels: Indices) -> tuple[Indices, Indices]:
    """Every cell of each of a list of panels, with that panel's place in the list."""
    counts = np.bincount(cells.panel)[panels]
    place = np.repeat(np.arange(panels.size), counts)
    within = np.arange(place.size) - (np.cumsum(counts) - counts)[place]
    return place, np.searchsorted(cells.panel, panels)[place] + within


def _integrals_between(low: Floats, high: Floats) -> Floats:
    """The integral of each Chebyshev polynomial, along a last axis."""
    return np.asarray((polynomials(high, ORDER + 1) - polynomials(low, ORDER + 1)) @ _INTEGRAL)


def _double_series(coefficients: Floats, in_x: Floats, in_y: Floats) -> Floats:
    """One two-dimensional Chebyshev series for each row of points, from the polynomials at those points."""
    return np.asarray(np.einsum("ikj,ijk->ij", coefficients @ in_y.swapaxes(1, 2), in_x))


def _along(curves: _Curves, start: Floats, end: Floats, allowed: Floats, over_the_slope: bool = False) -> Floats:
    """The integral of each curve's series from a start in y to an end, taken as positive, to its `allowed` error.

    With y = start + (end − start) sin²φ, a square root at either end is removed. So that all the integrals are bisected
    together, the k-th is laid on the interval [k, k + 1], over which φ runs from 0 to π/2.
    """

    def assess(pieces: Panels) -> Assessment:
        which = pieces.low.astype(int)
        angles = np.pi / 2 * Panels(pieces.low - which, pieces.high - which).points(_NODES)
        lengths = (end - start)[which, None]
        values = curves.series_at(which, start[which, None] + lengths * np.sin(angles) ** 2, over_the_slope)
        values *= np.pi / 2 * np.abs(lengths) * pieces.half[:, None] * np.sin(2 * angles)
        size, last = np.abs(values) @ _WEIGHTS, np.abs(values @ _HIGHEST).sum(axis=-1)
        # The rule is exact to twice the degree of the last coefficients; this assumes one and a quarter times.
        is_rough = last * np.fmin(1, _MARGIN * last / size) ** 0.25 > allowed[which] + _RELATIVE_ERROR * size
        is_rough &= (2 * pieces.half > _SHORTEST_PIECE) & (np.bincount(which)[which] < _MAX_PIECES)
        return ~is_rough, is_rough, values @ _WEIGHTS

    pieces, integrals = bisect(Panels(np.arange(float(start.size)), np.arange(1.0, start.size + 1)), assess)
    return np.asarray(np.bincount(pieces.low.astype(int), integrals, start.size), float)
