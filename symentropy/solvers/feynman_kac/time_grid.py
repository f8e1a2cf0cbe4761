"""The times at which a protocol is held. A step holds the force of its middle, so the error is even in its length."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.panels import TRANSFORM, Panels, between, refined, tail
from symentropy.solvers.feynman_kac.drives import ForceField, Segment

#: The most steps at the coarsest level. The finest has ten to a hundred times as many.
MAX_HOLDS = 5000
_TOO_LONG = f"the protocol needs more than the limit of {MAX_HOLDS} steps: it is too long, too rough, or not finite"
#: The force is watched at so many places.
_PLACES = 101
#: On a panel of time, a polynomial must follow it to this, times the stage's length over the panel's.
_FORCE_ERROR = 1e-6
#: An argument of exp or tanh may change by this much on a panel on which it comes near zero.
_SWEEP = 12
#: A panel has a step for each of its Chebyshev coefficients above this size, and for so many relaxation times.
_TELLING, _RELAXATIONS_PER_STEP = 1e-2, 6
#: The fewest steps on a panel, on a stage, and in all. Fewer would not smooth away a start at a point.
_FEWEST = (1, 3, 8)


class SplittingStep(NamedTuple):
    """A force of one moment, and how long it is held."""

    tau: float
    length: float


class TimeGrid(NamedTuple):
    """A stage in panels, with the number of steps on each at the coarsest level."""

    field: ForceField
    panels: Panels
    steps: list[int]

    def splitting_steps(self, level: int) -> Iterator[SplittingStep]:
        """With `level` times as many steps."""
        for low, half, steps in zip(self.panels.low, self.panels.half, self.steps):
            length = 2 * half / (level * steps)
            yield from (SplittingStep(float(low + (k + 0.5) * length), float(length)) for k in range(level * steps))


def time_grids(segments: Sequence[Segment], span: Span, width: float) -> list[TimeGrid]:
    """For a particle that stays within a span, in wells of about this width."""
    places = np.linspace(*span, _PLACES + 2)[1:-1]
    duration = float(segments[-1].end - segments[0].start)
    time_grids = [_held(segment, places, width, duration) for segment in segments]
    if step_count(time_grids) > MAX_HOLDS:
        raise ParameterError(_TOO_LONG)
    return time_grids


def step_count(time_grids: Sequence[TimeGrid]) -> int:
    """At the coarsest level."""
    return sum(sum(segment.steps) for segment in time_grids)


@np.errstate(all="ignore")
def _held(segment: Segment, places: Floats, width: float, duration: float) -> TimeGrid:
    field, whole = segment.field, between(float(segment.start), float(segment.end), [])

    def forces(panels: Panels) -> Floats:
        """In a form that no steep wall can dominate."""
        return np.asarray(np.arcsinh(width * field.force(panels.nodes[:, None, :], places[:, None])))

    def is_rough(panels: Panels) -> Mask:
        arguments = field.sharp_arguments(panels.nodes)
        sweeps = np.ptp(arguments, axis=-1)
        is_sharp = ((sweeps > _SWEEP) & (np.abs(arguments).min(axis=-1) < sweeps)).any(axis=0)
        return np.asarray(is_sharp | ~(tail(forces(panels)).mean(axis=1) * panels.half / whole.half < _FORCE_ERROR))

    panels = whole if field.is_constant else refined(whole, is_rough, MAX_HOLDS, _TOO_LONG)
    coefficients = np.abs(forces(panels) @ TRANSFORM[:, 1:]).mean(axis=1)
    for_the_force = (coefficients > _TELLING * coefficients.max()).sum(axis=1) * (not field.is_constant)
    for_relaxing = 2 * panels.half / (_RELAXATIONS_PER_STEP * width**2)
    if field.is_constant:
        for_relaxing = np.minimum(for_relaxing, _FEWEST[2])
    least = np.maximum(_FEWEST[1] * panels.half / whole.half, _FEWEST[2] * 2 * panels.half / duration)
    steps = np.max([for_the_force, for_relaxing, least], axis=0)
    return TimeGrid(field, panels, [max(_FEWEST[0], math.ceil(min(each, MAX_HOLDS + 1))) for each in steps])
