"""The cells of another solver's grid: what each point stands for, on the line, between walls or on a ring."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Span
from symentropy.reference.solver_files import Grid, printing_error

#: A tolerance: places that differ by less than this part of the spacing are one, as they are once they are printed.
_SAME_PLACE = 0.01
#: A tolerance: a grid reaches a wall, or closes a ring, if the gap is at most so many of its spacings there.
_REACH = 1.5
#: A tolerance: a point that is a whole multiple of this was not rounded in print, however few its digits.
_BINARY_UNIT = 2.0**-20


class Cells(NamedTuple):
    """A grid's points, the two edges of what each stands for, and how far printing may have moved any of those."""

    points: Floats
    left: Floats
    right: Floats
    blur: Floats

    @property
    def widths(self) -> Floats:
        """The weights of the rule of quadrature."""
        return self.right - self.left


def cells_of(grid: Grid, support: Span, period: float, are_averages: bool) -> Cells:
    """The cells of a grid. For point values they meet halfway, which makes the trapezoid or the midpoint rule."""
    points, spacings = grid.points, np.diff(grid.points)
    walls = support if period == math.inf else (-math.inf, math.inf)
    slack = _SAME_PLACE * spacings[[0, -1]]
    if points[0] < walls[0] - slack[0] or points[-1] > walls[1] + slack[1]:
        raise ParameterError(
            f"the grid runs from {points[0]:g} to {points[-1]:g}, past the domain from {walls[0]:g} to {walls[1]:g}; "
            "leave out any ghost cells"
        )
    if points[-1] - points[0] > period + slack[1]:
        raise ParameterError(f"the grid is {points[-1] - points[0]:g} long, which is more than the period {period:g}")
    if are_averages:
        left, right = _given_edges(*grid.edges) if grid.edges else _even_edges(points)
    elif grid.edges:
        raise ParameterError("the file has the edges of cells; give --cell-averages, or ignore them with --columns")
    else:
        left, right = _halfway_edges(points, walls, period)
    blur = np.maximum(_blur(left), _blur(right)) if grid.edges else _blur(points)
    return Cells(np.clip(points, *walls), np.clip(left, *walls), np.clip(right, *walls), blur)


def _given_edges(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    if (right <= left).any() or (left[1:] < right[:-1] - _SAME_PLACE * (right - left)[1:]).any():
        raise ParameterError("each cell must have its left edge below its right, and may not overlap the next")
    return left, right


def _even_edges(points: Floats) -> tuple[Floats, Floats]:
    even, spacing = np.linspace(points[0], points[-1], points.size, retstep=True)
    if np.abs(points - even).max() > _SAME_PLACE * spacing:
        raise ParameterError("cell averages on a grid that is not uniform need each cell's edges, as left and right")
    edges = np.concatenate([[points[0] - spacing / 2], (points[:-1] + points[1:]) / 2, [points[-1] + spacing / 2]])
    return edges[:-1], edges[1:]


def _halfway_edges(points: Floats, walls: Span, period: float) -> tuple[Floats, Floats]:
    first, last = points[0], points[-1]
    reach = _REACH * np.diff(points)[[0, -1]]
    if (gap := max(first + period - last, 0)) <= reach.max():
        first, last = first - gap / 2, last + gap / 2
    first, last = (wall if abs(wall - end) <= near else end for wall, end, near in zip(walls, (first, last), reach))
    edges = np.concatenate([[first], (points[:-1] + points[1:]) / 2, [last]])
    return edges[:-1], edges[1:]


def _blur(places: Floats) -> Floats:
    """Places that are evenly spaced, or have too few digits to have been rounded, are as they were meant."""
    from_even = np.abs(places - np.linspace(places[0], places[-1], places.size)).max()
    printed = printing_error(places)
    is_exact = not (places % _BINARY_UNIT).any() or printed.max() > _SAME_PLACE * np.diff(places).max()
    return np.asarray(np.minimum(printed, from_even) * (not is_exact) + np.spacing(np.abs(places)))
