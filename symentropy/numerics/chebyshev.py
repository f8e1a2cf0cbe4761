"""A piecewise Chebyshev series: the one representation of a function of one variable."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Indices, Span
from symentropy.numerics.panels import TRANSFORM, Panels, series

#: Speed only: the local coordinates between which a root is first bracketed. They give it about three digits.
_BRACKETS = chebyshev.chebpts2(33)
#: Tolerance: after a step this short, Newton's method has converged to rounding. Limit: bisection alone would have too.
_LAST_STEP, _MAX_STEPS = 1e-9, 52
#: Speed only: the points in one pass, which bounds the memory.
_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class PiecewiseChebyshev:
    """Row k of `coefficients` is the series on panel k, in a local coordinate that runs from −1 to 1."""

    panels: Panels
    coefficients: Floats

    @classmethod
    def through(cls, panels: Panels, values: Floats) -> PiecewiseChebyshev:
        """The interpolant of values at the panels' nodes, a row for each panel."""
        return cls(panels, values @ TRANSFORM)

    def __call__(self, points: Floats) -> Floats:
        """The values at points of any shape that the panels cover."""
        values = [self.at(*self.panels.locate(part)) for part in _in_parts(points)]
        return np.concatenate(values).reshape(np.shape(points))

    def at(self, index: Indices, local: Floats) -> Floats:
        """The values on these panels at these local coordinates."""
        return series(self.coefficients[index], local)

    def padded(self, points: Floats, outside: Span) -> Floats:
        """The values at any points, with one constant from the lowest edge down, and another from the highest up."""
        low, high = self.panels.span
        values = np.where(points <= low, outside[0], np.where(points >= high, outside[1], np.nan))
        is_inside = (low < points) & (points < high)
        values[is_inside] = self(points[is_inside])
        return values

    def derivative(self) -> PiecewiseChebyshev:
        """The derivative, on the same panels."""
        return PiecewiseChebyshev(self.panels, chebyshev.chebder(self.coefficients, axis=1) / self.panels.half[:, None])

    def integral(self, side: int = 1) -> PiecewiseChebyshev:
        """The integral from the lowest point; or for side = −1 from the highest, which makes it negative."""
        coefficients = chebyshev.chebint(self.coefficients * self.panels.half[:, None], lbnd=-side, axis=1)
        whole = np.asarray(chebyshev.chebval(side, coefficients.T))[::side]
        coefficients[:, 0] += np.append(0, np.cumsum(whole[:-1]))[::side]
        return PiecewiseChebyshev(self.panels, coefficients)

    @cached_property
    def at_ends(self) -> Floats:
        """The values at the lowest point and at the highest."""
        return self.at(np.array([0, -1]), np.array([-1.0, 1.0]))

    def inverse(self, values: Floats) -> Floats:
        """Where a rising function takes these values, or else its nearer end; by Newton's method in a bracket."""
        return np.concatenate([*map(self._roots, _in_parts(values))]).reshape(np.shape(values))

    @cached_property
    def _for_the_inverse(self) -> tuple[Floats, Floats]:
        """The running maximum at the brackets; and the series of the function and of its local slope, stacked."""
        heights = np.maximum.accumulate(series(self.coefficients[:, None], _BRACKETS).ravel())
        slopes = np.pad(chebyshev.chebder(self.coefficients, axis=1), [(0, 0), (0, 1)])
        return heights, np.stack([self.coefficients, slopes])

    @np.errstate(all="ignore")
    def _roots(self, wanted: Floats) -> Floats:
        heights, with_slopes = self._for_the_inverse
        above = np.searchsorted(heights[1:-1], wanted) + 1
        index, bracket = np.divmod(above, _BRACKETS.size)
        low, high = _BRACKETS[np.maximum(bracket - 1, 0)], _BRACKETS[bracket]
        share = (wanted - heights[above - 1]) / (heights[above] - heights[above - 1])
        local, moving = low + (high - low) * np.fmin(np.fmax(share, 0), 1), np.arange(wanted.size)
        for _ in range(_MAX_STEPS):
            x = local[moving]
            height, slope = series(with_slopes[:, index[moving]], x)
            low, high = np.where(height <= wanted[moving], x, low), np.where(height >= wanted[moving], x, high)
            newton = x + (wanted[moving] - height) / slope
            is_inside = (low <= newton) & (newton <= high)
            local[moving] = np.where(is_inside, newton, (low + high) / 2)
            goes_on = np.abs(local[moving] - x) > np.where(is_inside, _LAST_STEP, 0)
            if not goes_on.any():
                break
            moving, low, high = moving[goes_on], low[goes_on], high[goes_on]
        return self.panels.place(index, local)


def polynomials(x: Floats, count: int) -> Floats:
    """The first `count` Chebyshev polynomials at each point, along a last axis: `chebvander` with no temporaries."""
    values, twice = np.empty((count, *x.shape)), 2 * x
    values[0], values[1] = 1, x
    for k in range(2, count):
        np.subtract(np.multiply(twice, values[k - 1], out=values[k]), values[k - 2], out=values[k])
    return values.transpose(*range(1, values.ndim), 0)


def powers(count: int) -> Floats:
    """The matrix whose row n has the coefficients of the powers in the n-th Chebyshev polynomial."""
    return np.array([np.pad(chebyshev.cheb2poly(np.eye(count)[n]), (0, count - 1 - n)) for n in range(count)])


def _in_parts(values: Floats) -> list[Floats]:
    return np.array_split(np.ravel(values), np.size(values) // _AT_ONCE + 1)
