"""The time grid of the Feynman–Kac solver's Strang splitting.

Each splitting step freezes the force at its midpoint, so the error is of second order, and even in the step's length.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.panels import TRANSFORM, Panels, between, refined, tail
from symentropy.problem.protocol import ForceField, Segment

#: Limit: the steps at the first level of extrapolation. The last has ten to a hundred times as many.
MAX_STEPS = 5000
_TOO_LONG = f"the protocol needs more than the limit of {MAX_STEPS} steps: it is too long, too rough, or not finite"
#: Tolerance: the force is sampled at so many places, some to each element of a usual mesh.
_PLACES = 101
#: Tolerance: on a panel of time a polynomial follows the force to this, times the segment's length over the panel's.
_FORCE_ERROR = 1e-6
#: Tolerance: an argument of exp or tanh may change by this much on a panel on which it nears zero, or a step could
#: hide.
_SWEEP = 12
#: Speed only: a panel has a step for each Chebyshev coefficient above this size, and for so many relaxation times.
_TELLING, _RELAXATIONS_PER_STEP = 1e-2, 6
#: Limits: the fewest steps on a panel, on a segment, and in all. Fewer would not smooth away an initial point.
_FEWEST = (1, 3, 8)


class TimeGrid(NamedTuple):
    """A segment of a protocol in panels, with the number of steps on each at the first level."""

    field: ForceField
    panels: Panels
    steps: list[int]

    def splitting_steps(self, level: int) -> Iterator[tuple[float, float]]:
        """The midpoint and the length of each step, at a level with so many times the steps of the first."""
        for low, half, steps in zip(self.panels.low, self.panels.half, self.steps):
            length = float(2 * half / (level * steps))
            yield from ((float(low + (k + 0.5) * length), length) for k in range(level * steps))


def time_grids(segments: Sequence[Segment], span: Span, width: float) -> list[TimeGrid]:
    """A time grid for each segment, for a particle that stays within a span, in wells of about this width."""
    places = np.linspace(*span, _PLACES + 2)[1:-1]
    duration = float(segments[-1].end - segments[0].start)
    time_grids = [_time_grid(segment, places, width, duration) for segment in segments]
    if step_count(time_grids) > MAX_STEPS:
        raise ParameterError(_TOO_LONG)
    return time_grids


def step_count(time_grids: Sequence[TimeGrid]) -> int:
    """The number of steps at the first level."""
    return sum(sum(segment.steps) for segment in time_grids)


@np.errstate(all="ignore")
def _time_grid(segment: Segment, places: Floats, width: float, duration: float) -> TimeGrid:
    field, whole = segment.field, between(float(segment.start), float(segment.end), [])

    def forces(panels: Panels) -> Floats:
        """The force at the nodes in time, compressed so that no steep wall can dominate."""
        return np.asarray(np.arcsinh(width * field.force(panels.nodes[:, None, :], places[:, None])))

    def is_rough(panels: Panels) -> Mask:
        arguments = field.sharp_arguments(panels.nodes)
        sweeps = np.ptp(arguments, axis=-1)
        is_sharp = ((sweeps > _SWEEP) & (np.abs(arguments).min(axis=-1) < sweeps)).any(axis=0)
        return np.asarray(is_sharp | ~(tail(forces(panels)).mean(axis=1) * panels.half / whole.half < _FORCE_ERROR))

    panels = whole if field.is_constant else refined(whole, is_rough, MAX_STEPS, _TOO_LONG)
    coefficients = np.abs(forces(panels) @ TRANSFORM[:, 1:]).mean(axis=1)
    for_the_force = (coefficients > _TELLING * coefficients.max()).sum(axis=1) * (not field.is_constant)
    for_relaxing = 2 * panels.half / (_RELAXATIONS_PER_STEP * width**2)
    if field.is_constant:
        for_relaxing = np.minimum(for_relaxing, _FEWEST[2])
    least = np.maximum(_FEWEST[1] * panels.half / whole.half, _FEWEST[2] * 2 * panels.half / duration)
    steps = np.max([for_the_force, for_relaxing, least], axis=0)
    return TimeGrid(field, panels, [max(_FEWEST[0], math.ceil(min(each, MAX_STEPS + 1))) for each in steps])
