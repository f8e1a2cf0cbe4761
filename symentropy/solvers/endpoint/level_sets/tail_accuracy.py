"""The tiers of one law. It starts with the one that holds the bulk, and adds deeper ones as its tails are asked for."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.refinement import FLOORS, Grid, TailGrid, converged_grid

#: A tier is tested at about its floor, so it is trusted down to this part of that.
_BELOW_THE_FLOOR = 0.5


class TailGrids:
    """A tier's *level* is its place in FLOORS. Two threads would build the same one, so they need no lock."""

    def __init__(self, problem: EndpointProblem) -> None:
        self._problem, self.bulk = problem, converged_grid(problem, FLOORS[0])
        #: Each level that has been tried; None if it is past the limits, or if the start has lost its own tails.
        self._tried: dict[int, TailGrid | None] = {0: self.bulk, 1: None} if problem.initial.error else {0: self.bulk}

    def _exists(self, level: int) -> bool:
        if level < len(FLOORS) and level not in self._tried:
            tail_grid = None
            with suppress(AccuracyError):
                tail_grid = converged_grid(self._problem, FLOORS[level])
            self._tried[level] = tail_grid
        return self._tried.get(level) is not None

    def __getitem__(self, level: int) -> TailGrid:
        return self._tried[level] or self.bulk

    def for_points(self, points: Floats, is_wanted: Mask) -> tuple[Indices, Mask]:
        """The first level that vouches for each wanted point, or the last there is; and which points have none."""
        levels, is_open, level = np.zeros(points.size, int), is_wanted.copy(), 0
        while is_open.any() and self._exists(level):
            levels[is_open], (low, high) = level, self[level].span
            is_open &= (points < low) | (points > high)
            level += 1
        return levels, is_open

    def for_a_logarithm(self, logarithm: float) -> int:
        """The first level that resolves a probability in both tails, or the last there is."""
        level = 0
        while logarithm < math.log(self.floor_of(level)) and self._exists(level + 1):
            level += 1
        return level

    def floor_of(self, level: int) -> float:
        """The least probability that a level resolves in both tails."""
        return _BELOW_THE_FLOOR * max(self[level].floors)

    @property
    def least_floor(self) -> float:
        """That of the deepest."""
        return self.floor_of(self.for_a_logarithm(-math.inf))

    def evaluated(self, function: Callable[[Grid, Floats], Floats], points: Floats, levels: Indices) -> Floats:
        """A function of points, each on the grid of its level."""
        values = np.empty(points.size)
        for level in np.unique(levels):
            values[levels == level] = function(self[level].grid, points[levels == level])
        return values
