"""The law of a(Y₁) − b(Y₂), by integrating the joint density up to the level curve a − b = s.

The plane is cut into rectangles on which a and b are both monotone. Most lie wholly on one side of
the curve. In the others the inner integral, over y₁, ends at the one root of a = s + b and is exact;
the outer one has square-root ends, which a change of variable removes, and is adaptive.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from symentropy.inputs import Floats
from symentropy.methods.level_sets.joint import Joint
from symentropy.numerics.monotone import Cells
from symentropy.numerics.panels import ORDER, TRANSFORM, series

_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(16)
_HIGHEST = (legendre.legvander(_GAUSS, 15) * _GAUSS_WEIGHTS[:, None] * (np.arange(16) + 0.5))[:, -2:]
_NEGLIGIBLE = 1e-17
_POINTS, _MAX_HALVINGS = 128, 14


def _tensor(blocks: Floats, x: Floats, y: Floats) -> Floats:
    """One two-dimensional Chebyshev series for each row of points."""
    across = chebyshev.chebvander(y, blocks.shape[2] - 1) @ blocks.transpose(0, 2, 1)
    return np.asarray(np.einsum("ijk,ijk->ij", across, chebyshev.chebvander(x, blocks.shape[1] - 1)))


def _along(function: Callable[[Any, Floats], Floats], start: Floats, end: Floats, tolerance: float) -> Floats:
    """Many adaptive integrals at once, of function(which, points). A sin² map removes square-root ends."""
    totals = np.zeros(start.size)
    item, centre, radius = np.arange(start.size), np.full(start.size, np.pi / 4), np.pi / 4
    for halvings in range(_MAX_HALVINGS + 1):
        if not item.size:
            break
        angle, length = centre[:, None] + radius * _GAUSS, (end - start)[item, None]
        values = function(item, start[item, None] + length * np.sin(angle) ** 2)
        values *= np.abs(length) * np.sin(2 * angle) * radius
        size, last = np.abs(values) @ _GAUSS_WEIGHTS + 1e-300, np.abs(values @ _HIGHEST).sum(axis=-1)
        # The rule is exact to twice the degree of the last coefficients; assume one and a half times.
        again = last * np.sqrt(np.minimum(1, 10 * last / size)) > tolerance * (1 + 10 * size)
        again &= (halvings < _MAX_HALVINGS) & (np.bincount(item)[item] < 12)  # past that it is noise
        totals += np.bincount(item[~again], values[~again] @ _GAUSS_WEIGHTS, start.size)
        radius /= 2
        item, centre = np.repeat(item[again], 2), np.add.outer(centre[again], [-radius, radius]).ravel()
    return totals


class LevelSets:
    """The unnormalised pdf, cdf and sf of a joint density."""

    def __init__(self, joint: Joint) -> None:
        a, b = joint.parts()
        self.a, self.b = Cells(joint.first.panels, a), Cells(joint.second.panels, b)
        rows, columns = joint.first.panels, joint.second.panels
        self.ceilings = joint.density.max(axis=(1, 3)) * 4 * np.outer(rows.half, columns.half)
        kept = np.argwhere(self.ceilings > _NEGLIGIBLE)
        self.block = np.full(self.ceilings.shape, -1)
        self.block[*kept.T] = np.arange(len(kept))
        # Series in local coordinates: the density, its integral over x, and its integral over both.
        area = rows.half[kept[:, 0]] * columns.half[kept[:, 1]]
        self.density = TRANSFORM.T @ joint.density[kept[:, 0], :, kept[:, 1]] @ TRANSFORM * area[:, None, None]
        self.once = chebyshev.chebint(self.density, axis=1)
        self.twice = chebyshev.chebint(self.once, axis=2)
        self.i, self.j = np.nonzero(self.block[np.ix_(self.a.panel, self.b.panel)] >= 0)
        self.blocks = self.block[self.a.panel[self.i], self.b.panel[self.j]]
        self.masses = self._above(np.arange(self.i.size), self.b.start[self.j])
        self.lowest = self.a.least[self.i] - self.b.most[self.j]
        self.highest = self.a.most[self.i] - self.b.least[self.j]
        self.mass = float(self.masses.sum())

    def _above(self, rectangle: Any, y: Floats) -> Floats:
        """The mass of a rectangle where b is above its value at y."""
        i, j = self.i[rectangle], self.j[rectangle]
        x = np.stack([self.a.end[i], self.a.start[i]] * 2, axis=1)
        corners = _tensor(self.twice[self.blocks[rectangle]], x, np.stack([self.b.end[j]] * 2 + [y] * 2, axis=1))
        return np.asarray(corners @ [1, -1, -1, 1] * np.where(self.a.rising[i] == self.b.rising[j], 1, -1))

    def tails(self, s: Floats) -> Floats:
        """Rows of the cdf and the sf, at finite points."""
        return np.concatenate([self._tails(part) for part in np.array_split(s, s.size // _POINTS + 1)], axis=1)

    def pdf(self, s: Floats) -> Floats:
        """The pdf at finite points."""
        return np.concatenate([self._pdf(part) for part in np.array_split(s, s.size // _POINTS + 1)])

    def _tails(self, s: Floats) -> Floats:
        below = s[:, None] >= self.highest
        above = (s[:, None] <= self.lowest) & ~below
        point, rectangle = np.nonzero(~below & ~above)
        i, j, level = self.i[rectangle], self.j[rectangle], s[point]
        once = self.once[self.blocks[rectangle]] * np.where(self.a.rising[i], 1, -1)[:, None, None]
        once[:, 0] -= np.einsum("ik,ikj->ij", chebyshev.chebvander(self.a.start[i], ORDER), once)

        def up_to_the_curve(item: Any, y: Floats) -> Floats:
            x = self.a.inverse(i[item, None], level[item, None] + self.b.value(j[item, None], y))
            return _tensor(once[item], x, y)

        enters, leaves = self.b.preimage(j, self.a.least[i] - level, self.a.most[i] - level)
        lower = _along(up_to_the_curve, enters, leaves, 1e-12) + self._above(rectangle, leaves)
        lower = np.clip(lower, 0, np.maximum(self.masses[rectangle], 0))
        sums = [np.bincount(point, each, s.size) for each in (lower, self.masses[rectangle] - lower)]
        return np.asarray(np.maximum([sums[0] + below @ self.masses, sums[1] + above @ self.masses], 0))

    def _pdf(self, s: Floats) -> Floats:
        """∫ p dy₂/|a′| equals ∫ p dy₁/|b′|. The one that divides by the steeper function is well conditioned."""
        crossed = (self.lowest < s[:, None]) & (s[:, None] < self.highest)
        a_is_steeper = (self.a.most - self.a.least)[self.i] > (self.b.most - self.b.least)[self.j]
        total = np.zeros(s.size)
        for solve_for_a in (True, False):
            point, rectangle = np.nonzero(crossed & (a_is_steeper == solve_for_a))
            total += np.bincount(point, self._pdf_of(rectangle, s[point], solve_for_a), s.size)
        return np.maximum(total, 0)

    def _pdf_of(self, rectangle: Any, s: Floats, solve_for_a: bool) -> Floats:
        sides, blocks = (
            [(self.a, self.i[rectangle]), (self.b, self.j[rectangle])],
            self.density[self.blocks[rectangle]],
        )
        (inner, i), (outer, j) = sides if solve_for_a else sides[::-1]
        level, blocks = (s, blocks) if solve_for_a else (-s, blocks.transpose(0, 2, 1))

        def on_the_curve(item: Any, y: Floats) -> Floats:
            x = inner.inverse(i[item, None], level[item, None] + outer.value(j[item, None], y))
            slopes = inner.slopes[inner.panel[i[item]], None]
            # Rounding cannot place a root nearer than this to a turning point.
            slope = np.maximum(np.abs(series(slopes, x)), 1e-8 * np.abs(slopes).sum(axis=-1))
            return np.asarray(_tensor(blocks[item], x, y) / slope)

        return _along(on_the_curve, *outer.preimage(j, inner.least[i] - level, inner.most[i] - level), 1e-11)

    def singularities(self) -> list[tuple[float, bool]]:
        """Where the pdf is not smooth, and whether it is infinite there; the weightiest first."""
        found = []
        flat = not self.b.slopes.any()
        for row, x, a, a_is_top, a_is_smooth in self.a.turning_points():
            if flat:
                found.append((self.ceilings[row].sum(), a, a_is_smooth))
            for column, y, b, b_is_top, b_is_smooth in self.b.turning_points():
                if (block := self.block[row, column]) >= 0:
                    weight = chebyshev.chebval2d(x, y, self.density[block])
                    found.append((weight, a - b, a_is_smooth and b_is_smooth and a_is_top == b_is_top))
        distinct: list[tuple[float, bool]] = []
        for weight, s, infinite in sorted(found, reverse=True):
            if weight > 1e-7 and all(abs(s - other) > 1e-8 * max(abs(s), abs(other)) for other, _ in distinct):
                distinct.append((s, infinite))
        return distinct

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws, by rejection under a constant on each pair of panels."""
        rows, columns = np.nonzero(self.block >= 0)
        ceilings = 1.25 * self.ceilings[rows, columns] / 4  # the greatest value may lie between nodes
        draws, have = [np.empty(0)], 0
        while have < count:
            block = generator.choice(rows.size, min(8 * (count - have) + 64, 1 << 14), p=ceilings / ceilings.sum())
            x, y = generator.uniform(-1, 1, (2, block.size))
            accepted = (
                generator.random(block.size) * ceilings[block]
                < _tensor(self.density[block], x[:, None], y[:, None])[:, 0]
            )
            values = series(self.a.coefficients[rows[block]], x) - series(self.b.coefficients[columns[block]], y)
            draws.append(values[accepted])
            have += draws[-1].size
        return np.concatenate(draws)[:count]
