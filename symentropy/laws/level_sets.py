"""The law of a(Y₁) − b(Y₂), by integrating the joint density up to the level curve a − b = s.

The plane is cut into rectangles on which a and b are both monotone. Most lie wholly on one side of
the curve. In the others the inner integral, over y₁, ends at the one root of a = s + b and is exact;
the outer one has square-root ends, which a change of variable removes, and is adaptive.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from symentropy.inputs import Floats
from symentropy.laws.joint import Joint
from symentropy.laws.monotone import Cells
from symentropy.laws.panels import ORDER, TRANSFORM, series

_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(16)
_HIGHEST = (legendre.legvander(_GAUSS, 15) * _GAUSS_WEIGHTS[:, None] * (np.arange(16) + 0.5))[:, -2:]
_NEGLIGIBLE = 1e-17
_POINTS, _MAX_HALVINGS = 128, 14


def _tensor(blocks: Floats, x: Floats, y: Floats) -> Floats:
    """One two-dimensional Chebyshev series for each row of points."""
    across = chebyshev.chebvander(y, blocks.shape[2] - 1) @ blocks.transpose(0, 2, 1)
    return np.asarray(np.einsum("ijk,ijk->ij", across, chebyshev.chebvander(x, blocks.shape[1] - 1)))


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
        self.density = (
            TRANSFORM.T @ joint.density[kept[:, 0], :, kept[:, 1]] @ TRANSFORM * area[:, None, None]
        )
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
        corners = _tensor(
            self.twice[self.blocks[rectangle]], x, np.stack([self.b.end[j]] * 2 + [y] * 2, axis=1)
        )
        return np.asarray(corners @ [1, -1, -1, 1] * np.where(self.a.rising[i] == self.b.rising[j], 1, -1))

    def __call__(self, s: Floats, with_density: bool) -> Floats:
        """Rows of pdf, cdf and sf, for finite points."""
        parts = [self._evaluate(s[k : k + _POINTS], with_density) for k in range(0, s.size, _POINTS)]
        return np.concatenate([np.empty((3, 0)), *parts], axis=1)

    def _evaluate(self, s: Floats, with_density: bool) -> Floats:
        below, above = s[:, None] >= self.highest, (s[:, None] <= self.lowest) & (s[:, None] < self.highest)
        point, rectangle = np.nonzero(~below & ~above)
        i, j, level = self.i[rectangle], self.j[rectangle], s[point]
        enters = np.where(
            self.a.least[i] - level < self.b.least[j],
            self.b.start[j],
            self.b.inverse(j, self.a.least[i] - level),
        )
        leaves = np.where(
            self.a.most[i] - level > self.b.most[j], self.b.end[j], self.b.inverse(j, self.a.most[i] - level)
        )
        density, lower = self._crossing(rectangle, level, enters, leaves, with_density)
        lower = np.clip(lower + self._above(rectangle, leaves), 0, np.maximum(self.masses[rectangle], 0))
        sums = [np.bincount(point, each, s.size) for each in (density, lower, self.masses[rectangle] - lower)]
        return np.maximum([sums[0], sums[1] + below @ self.masses, sums[2] + above @ self.masses], 0)

    def _crossing(
        self, rectangle: Any, level: Floats, enters: Floats, leaves: Floats, with_density: bool
    ) -> Floats:
        """The pdf and the cdf from the strip of each rectangle that the curve runs through."""
        totals = np.zeros((2, rectangle.size))
        item, centre, radius = np.arange(rectangle.size), np.full(rectangle.size, np.pi / 4), np.pi / 4
        for halvings in range(_MAX_HALVINGS + 1):
            angle = centre[:, None] + radius * _GAUSS
            length = (leaves - enters)[item, None]
            y = enters[item, None] + length * np.sin(angle) ** 2
            values = self._integrands(rectangle[item], level[item], y, with_density)
            values *= np.abs(length) * np.sin(2 * angle) * radius
            size, last = np.abs(values) @ _GAUSS_WEIGHTS + 1e-300, np.abs(values @ _HIGHEST).sum(axis=-1)
            # The rule is exact to twice the degree of the last coefficients; assume one and a half times.
            error = last * np.sqrt(np.minimum(1, 10 * last / size))
            again = (error[1] > 1e-12) | (error[0] > 1e-10 * size[0] + 1e-11)
            again &= (halvings < _MAX_HALVINGS) & (np.bincount(item)[item] < 12)  # past that it is noise
            for total, row in zip(totals, values):
                total += np.bincount(item[~again], row[~again] @ _GAUSS_WEIGHTS, rectangle.size)
            if not again.any():
                break
            radius /= 2
            item, centre = np.repeat(item[again], 2), (centre[again, None] + [-radius, radius]).ravel()
        return totals

    def _integrands(self, rectangle: Any, level: Floats, y: Floats, with_density: bool) -> Floats:
        i, j, blocks = self.i[rectangle], self.j[rectangle], self.blocks[rectangle]
        x = self.a.inverse(i[:, None], level[:, None] + series(self.b.coefficients[self.b.panel[j], None], y))
        once, values = self.once[blocks], np.zeros((2, *y.shape))
        once[:, 0] -= np.einsum("ik,ikj->ij", chebyshev.chebvander(self.a.start[i], ORDER), once)
        values[1] = _tensor(once, x, y) * np.where(self.a.rising[i], 1, -1)[:, None]
        if with_density:
            slope = np.abs(series(self.a.slopes[self.a.panel[i], None], x))
            values[0] = _tensor(self.density[blocks], x, y) / np.where(slope > 0, slope, np.inf)
        return values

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
            if weight > 1e-7 and all(
                abs(s - other) > 1e-8 * max(abs(s), abs(other)) for other, _ in distinct
            ):
                distinct.append((s, infinite))
        return distinct

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Draws, by rejection under a constant on each pair of panels."""
        rows, columns = np.nonzero(self.block >= 0)
        ceilings = 1.25 * self.ceilings[rows, columns] / 4  # the greatest value may lie between nodes
        draws, have = [np.empty(0)], 0
        while have < count:
            block = generator.choice(
                rows.size, min(8 * (count - have) + 64, 1 << 14), p=ceilings / ceilings.sum()
            )
            x, y = generator.uniform(-1, 1, (2, block.size))
            accepted = (
                generator.random(block.size) * ceilings[block]
                < _tensor(self.density[block], x[:, None], y[:, None])[:, 0]
            )
            values = series(self.a.coefficients[rows[block]], x) - series(
                self.b.coefficients[columns[block]], y
            )
            draws.append(values[accepted])
            have += draws[-1].size
        return np.concatenate(draws)[:count]
