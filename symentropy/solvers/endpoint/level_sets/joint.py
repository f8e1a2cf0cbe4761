"""The joint density of (Y₁, Y₂) in one dimension, and the two terms of the quantity, on the panels that matter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.panels import ORDER, WEIGHTS, tail
from symentropy.progress import report
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import MAX_PANELS, TOO_MANY_PANELS, Accuracy, Axis, both_axes
from symentropy.solvers.endpoint.level_sets.rough_cdf import RoughCdf
from symentropy.solvers.fokker_planck.densities import Transitions

#: The usual grid leaves out probabilities below exp(−DEPTH), which is 2e-15.
DEPTH = 34.0
#: So many blocks take 200 MB.
MAX_BLOCKS = 80_000
#: The last coefficients allowed on a block: as a mass; as a part of the tail that it lies in; and, since that is the
#: noise of the solver, always as this part of its own mass. The error of an integral is a hundredth of them or less.
_BLOCK_ERROR, _TAIL_ERROR, _NOISE = 1e-10, 2e-5, 1e-11
#: Blocks are many, so each is kept down to this part of the probability that the grid leaves out.
_BLOCK_SHARE = 1e-2
#: Panels of the first axis in one table of transitions.
_AT_ONCE = 12
#: For a sketch, so many nodes each way are lumped together.
_LUMP = 3


@dataclass(frozen=True)
class Joint:
    """*Block* k is panel `rows[k]` of the first axis with panel `columns[k]` of the second, after some turns of a ring.

    On it the quantity is `shifts[k]` plus the first axis's values less the second's. `density[k]` is at its nodes, in
    local coordinates that run from −1 to 1.
    """

    first: Axis
    second: Axis
    rows: Indices
    columns: Indices
    shifts: Floats
    density: Floats

    @property
    def noise(self) -> float:
        """One, if a rounding of that is the least error of the quantity; and else zero."""
        return float(self.first.position.term.is_noisy or self.second.position.term.is_noisy)

    @property
    def masses(self) -> Floats:
        """The quadrature mass of each pair of nodes."""
        return np.asarray(self.density * np.outer(WEIGHTS, WEIGHTS))

    @property
    def values(self) -> Floats:
        """The quantity at each pair of nodes."""
        return self._values(slice(None))

    def _values(self, nodes: slice) -> Floats:
        a, b = self.first.values[self.rows, nodes], self.second.values[self.columns, nodes]
        return np.asarray(a[:, :, None] - b[:, None, :] + self.shifts[:, None, None])

    @cached_property
    def ceilings(self) -> Floats:
        """For each block, its area times the greatest density at its nodes, which about bounds its mass."""
        return np.asarray(4 * self.density.max(axis=(1, 2)))

    @cached_property
    def rough_cdf(self) -> RoughCdf:
        """A rough law of the quantity."""
        lumps = np.repeat(np.eye(ORDER // _LUMP), _LUMP, axis=0) * WEIGHTS[:, None]
        return RoughCdf(
            self._values(slice(_LUMP // 2, None, _LUMP)).ravel(),
            (lumps.T @ self.density @ lumps).ravel(),
            self.noise * math.ulp(1),
        )

    def rough_panels(self, accuracy: Accuracy) -> tuple[Mask, Mask]:
        """The panels of each axis along which some block is not resolved."""
        allowed = self._allowed(accuracy)
        along_first = tail(self.density.swapaxes(1, 2)).mean(axis=1) > allowed
        along_second = tail(self.density).mean(axis=1) > allowed
        return (
            np.bincount(self.rows, along_first, len(self.first.panels)) > 0,
            np.bincount(self.columns, along_second, len(self.second.panels)) > 0,
        )

    def _allowed(self, accuracy: Accuracy) -> Floats | float:
        if accuracy.floor == 1:
            return accuracy.tolerance(_BLOCK_ERROR)
        a, b = self.first.values, self.second.values
        lowest = a.min(axis=1)[self.rows] - b.max(axis=1)[self.columns] + self.shifts
        highest = a.max(axis=1)[self.rows] - b.min(axis=1)[self.columns] + self.shifts
        rarest = np.maximum(np.minimum(self.rough_cdf.rarity(lowest), self.rough_cdf.rarity(highest)), accuracy.floor)
        in_a_tail = np.maximum(accuracy.tolerance(_TAIL_ERROR) * rarest, _NOISE * self.ceilings)
        return np.asarray(np.minimum(accuracy.tolerance(_BLOCK_ERROR), in_a_tail))


def joint_density(problem: EndpointProblem, accuracy: Accuracy) -> Joint:
    """The joint density, on panels that are halved until it is resolved in both directions."""
    first, second = both_axes(problem, accuracy)
    potential, spans = problem.density.potential, (first.panels.span, second.panels.span)
    transitions = problem.density.transitions(problem.window, spans, accuracy.depth, accuracy.fineness)
    while max(len(first.panels), len(second.panels)) <= MAX_PANELS:
        joint = _Table(problem, first, second, transitions, _BLOCK_SHARE * math.exp(-accuracy.depth)).joint()
        rough_rows, rough_columns = joint.rough_panels(accuracy)
        finer = first.halved(rough_rows, potential), second.halved(rough_columns, potential)
        if (len(finer[0].panels), len(finer[1].panels)) == (len(first.panels), len(second.panels)):
            return joint
        first, second = finer
    raise AccuracyError(TOO_MANY_PANELS)


@dataclass(frozen=True)
class _Table:
    """Finds the blocks whose mass is not negligible."""

    problem: EndpointProblem
    first: Axis
    second: Axis
    transitions: Transitions
    negligible: float

    def joint(self) -> Joint:
        parts, count = [], len(self.first.panels)
        for row in range(0, count, _AT_ONCE):
            report("panels of the joint density", row, count)
            parts.append(self._blocks(np.arange(row, min(row + _AT_ONCE, count))))
            if sum(len(part[0]) for part in parts) > MAX_BLOCKS:
                raise AccuracyError(
                    f"the law needs more than the limit of {MAX_BLOCKS} pairs of panels: the force is too rough, or "
                    "the window too narrow, or it holds too many turns of a ring"
                )
        rows, columns, turns, density = map(np.concatenate, zip(*parts))
        shifts = (self.first.levels[rows] - self.second.levels[columns]).sum(axis=1)
        return Joint(self.first, self.second, rows, columns, shifts + turns * self.problem.terms.per_turn, density)

    def _blocks(self, rows: Indices) -> tuple[Indices, Indices, Indices, Floats]:
        first, second, period = self.first, self.second, self.problem.density.potential.period
        starts = first.points[rows]
        columns, turns = self._within(self.transitions.reach(starts.min(), starts.max()))
        ends = second.points[columns] + (turns[:, None] * period if period < math.inf else 0)
        table = self.transitions(starts.ravel(), ends.ravel()).reshape(rows.size, ORDER, columns.size, ORDER)
        table *= (first.densities[rows] * first.panels.half[rows, None])[:, :, None, None]
        table *= (second.factors * second.panels.half)[columns, None]
        ceilings = 4 * table.max(axis=(1, 3))
        if not np.isfinite(ceilings).all():
            raise AccuracyError("the start is too far up the potential for float64; try a nearer y0")
        row, column = np.nonzero(ceilings > self.negligible)
        return rows[row], columns[column], turns[column], table[row, :, column]

    def _within(self, span: Span) -> tuple[Indices, Indices]:
        """The second axis's panels that meet a span, each with its turn."""
        panels, period = self.second.panels, self.problem.density.potential.period
        turns, offsets = np.zeros(1, int), np.zeros((1, 1))
        if period < math.inf and self.problem.window < math.inf:
            turns = np.arange(math.floor((span[0] - panels.high[-1]) / period), (span[1] - panels.low[0]) // period + 1)
            offsets = turns[:, None] * period
        turn, columns = np.nonzero((panels.high + offsets > span[0]) & (panels.low + offsets < span[1]))
        return columns, turns[turn].astype(int)
