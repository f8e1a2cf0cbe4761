"""The grid of the level-set method: the joint density of (Y₁, Y₂), on those pairs of panels that have probability."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.panels import ORDER, WEIGHTS, Panels, truncation_error
from symentropy.progress import forecast, report
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import MAX_PANELS, TINY, TOO_MANY_PANELS, Accuracy, Axis, both_axes
from symentropy.solvers.fokker_planck.densities import BULK_DEPTH, Transitions

#: Tolerance: the usual grid leaves out probabilities below exp(−DEPTH), which is 2e-15.
DEPTH = 34.0
#: Limit: so many blocks take 200 MB.
MAX_BLOCKS = 80_000
#: Tolerances on a block's last coefficients: as a mass; as a part of the tail that it lies in; and, since that is the
#: solver's noise, always as this part of its own mass. The error of an integral is a hundredth of them or less.
_BLOCK_ERROR, _TAIL_ERROR, _NOISE = 1e-10, 2e-5, 1e-11
#: Tolerance: blocks are many, so each is kept down to this part of the probability that the grid leaves out.
_BLOCK_SHARE = 1e-2
#: Tolerance: a path that strays uphill and comes back changes little, so it is followed to this part of the depth.
_STRAYING_DEPTH = 0.6
#: Speed only: the panels of the first axis in one table of transition densities.
_AT_ONCE = 12
#: Speed only: a rough cdf lumps so many nodes each way together, and keeps one point for each such step in its logit.
_LUMP, _LOGIT_STEP = 3, 0.05
#: A guess for a forecast: the seconds that a law takes, for each panel along one side of its first grid.
_SECONDS_A_PANEL = 0.03


class RoughCdf:
    """A cdf from point masses, with each tail right to a small factor. It tells a grid how rare each value is."""

    def __init__(self, values: Floats, masses: Floats, least_scale: float) -> None:
        order = np.argsort(values)
        values, masses = values[order], np.maximum(masses[order], TINY)
        logits = np.log(np.cumsum(masses) - masses / 2) - np.log(np.cumsum(masses[::-1])[::-1] - masses / 2)
        _, kept = np.unique(np.round(logits / _LOGIT_STEP), return_index=True)
        self._values, self._logits = values[kept], logits[kept]
        self.median = float(self.quantiles(np.zeros(1))[0])
        widths = [np.ptp(self.quantiles(np.array([-logit, logit]))) / 2 for logit in (1.5, 5, 15, 100)]
        #: The width of the bulk, which no rare event can inflate. If the bulk is an atom, the width of more.
        self.scale = max(float(next(filter(None, widths), 0)), least_scale)

    def smaller_tail(self, s: Floats) -> Floats:
        """The lesser of the cdf and the sf."""
        return np.asarray(1 / (1 + np.exp(np.abs(np.interp(s, self._values, self._logits)))))

    def quantiles(self, logits: Floats) -> Floats:
        """The points at which the logit takes these values."""
        return np.asarray(np.interp(logits, self._logits, self._values))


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
        """One, if the quantity is right only to a rounding of one; and zero if it is right to a rounding of itself."""
        return float(self.first.position.term.is_noisy or self.second.position.term.is_noisy)

    @property
    def masses(self) -> Floats:
        """The quadrature mass of each pair of nodes."""
        return np.asarray(self.density * np.outer(WEIGHTS, WEIGHTS))

    def values(self, nodes: slice = slice(None)) -> Floats:
        """The quantity at each pair of nodes, or of some of the nodes."""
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
        values, masses = self.values(slice(_LUMP // 2, None, _LUMP)), lumps.T @ self.density @ lumps
        return RoughCdf(values.ravel(), masses.ravel(), self.noise * math.ulp(1))

    def rough_panels(self, accuracy: Accuracy) -> tuple[Mask, Mask]:
        """The panels of each axis along which some block is not resolved."""
        allowed = self._allowed(accuracy)
        for_the_first = np.maximum(
            allowed, self.first.position.rounding * np.bincount(self.columns, self.ceilings)[self.columns]
        )
        along_first = truncation_error(self.density.swapaxes(1, 2)).mean(axis=1) > for_the_first
        along_second = truncation_error(self.density).mean(axis=1) > allowed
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
        rarest = np.maximum(self.rough_cdf.smaller_tail(np.array([lowest, highest])).min(axis=0), accuracy.floor)
        in_a_tail = np.maximum(accuracy.tolerance(_TAIL_ERROR) * rarest, _NOISE * self.ceilings)
        return np.asarray(np.minimum(accuracy.tolerance(_BLOCK_ERROR), in_a_tail))


def joint_density(problem: EndpointProblem, accuracy: Accuracy) -> Joint:
    """The joint density, on panels that are halved until it is resolved in both directions."""
    first, second = both_axes(problem, accuracy)
    if accuracy.depth == DEPTH and accuracy.floor < 1 and accuracy.fineness <= 1:  # the first grid of a law
        forecast("The law", _SECONDS_A_PANEL * len(first.panels))
    potential, spans = problem.density.potential, (_visited_span(problem, first, accuracy.depth), second.panels.span)
    transitions = problem.density.transitions(problem.window, spans, accuracy.depth, accuracy.fineness)
    while max(len(first.panels), len(second.panels)) <= MAX_PANELS:
        joint = _joint_on(problem, first, second, transitions, _BLOCK_SHARE * math.exp(-accuracy.depth))
        rough_rows, rough_columns = joint.rough_panels(accuracy)
        finer = first.halved(rough_rows, potential), second.halved(rough_columns, potential)
        if (len(finer[0].panels), len(finer[1].panels)) == (len(first.panels), len(second.panels)):
            return joint
        first, second = finer
    raise AccuracyError(TOO_MANY_PANELS)


def _visited_span(problem: EndpointProblem, first: Axis, depth: float) -> Span:
    """The span of the first position, widened to as far as its bulk strays before it drifts down a slope."""
    potential, masses = problem.density.potential, first.densities * first.panels.weights
    if problem.window == math.inf or not problem.density.is_exact or potential.period < math.inf:
        return first.panels.span
    bulk = first.points[masses >= math.exp(-BULK_DEPTH) * masses.max()]
    ends = *first.panels.span, *potential.reach(problem.window, bulk.min(), bulk.max(), _STRAYING_DEPTH * depth)
    return min(ends), max(ends)


def _joint_on(problem: EndpointProblem, first: Axis, second: Axis, transitions: Transitions, least: float) -> Joint:
    """The joint density on those blocks of two axes whose mass may be above the least."""
    parts, count, period = [], len(first.panels), problem.density.potential.period
    for top in range(0, count, _AT_ONCE):
        report("panels of the joint density", top, count)
        rows = np.arange(top, min(top + _AT_ONCE, count))
        starts = first.points[rows]
        columns, turns = _panels_within(problem, second.panels, transitions.reach(starts.min(), starts.max()))
        ends = second.points[columns] + (turns[:, None] * period if period < math.inf else 0)
        table = transitions(starts.ravel(), ends.ravel()).reshape(rows.size, ORDER, columns.size, ORDER)
        table *= (first.densities[rows] * first.panels.half[rows, None])[:, :, None, None]
        table *= (second.factors * second.panels.half)[columns, None]
        if not np.isfinite(ceilings := 4 * table.max(axis=(1, 3))).all():
            raise AccuracyError("the start is too far up the potential for float64; try a nearer y0")
        row, column = np.nonzero(ceilings > least)
        parts.append((rows[row], columns[column], turns[column], table[row, :, column]))
        if sum(len(part[0]) for part in parts) > MAX_BLOCKS:
            raise AccuracyError(
                f"the law needs more than the limit of {MAX_BLOCKS} pairs of panels: the force is too rough, or "
                "the window too narrow, or it holds too many turns of a ring"
            )
    rows, columns, turns, density = map(np.concatenate, zip(*parts))
    shifts = (first.levels[rows] - second.levels[columns]).sum(axis=1)
    return Joint(first, second, rows, columns, shifts + turns * problem.terms.per_turn, density)


def _panels_within(problem: EndpointProblem, panels: Panels, span: Span) -> tuple[Indices, Indices]:
    """The panels that meet a span, each with its number of turns round a ring."""
    period, turns, offsets = problem.density.potential.period, np.zeros(1, int), np.zeros((1, 1))
    if period < math.inf and problem.window < math.inf:
        turns = np.arange(math.floor((span[0] - panels.high[-1]) / period), (span[1] - panels.low[0]) // period + 1)
        offsets = turns[:, None] * period
    turn, columns = np.nonzero((panels.high + offsets > span[0]) & (panels.low + offsets < span[1]))
    return columns, turns[turn].astype(int)
