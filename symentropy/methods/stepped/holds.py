"""The times at which a protocol is held. A step holds the force of its middle, so the error is even in its length."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Mask, Span
from symentropy.methods.stepped.drives import Landscape, Stage
from symentropy.numerics.panels import TRANSFORM, Panels, between, refined, tail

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


class Hold(NamedTuple):
    """A force of one moment, and how long it is held."""

    tau: float
    length: float


class HeldStage(NamedTuple):
    """A stage in panels, with the number of steps on each at the coarsest level."""

    landscape: Landscape
    panels: Panels
    steps: list[int]

    def holds(self, level: int) -> Iterator[Hold]:
        """With `level` times as many steps."""
        for low, half, steps in zip(self.panels.low, self.panels.half, self.steps):
            length = 2 * half / (level * steps)
            yield from (Hold(float(low + (k + 0.5) * length), float(length)) for k in range(level * steps))


def held_stages(stages: Sequence[Stage], span: Span, width: float) -> list[HeldStage]:
    """For a particle that stays within a span, in wells of about this width."""
    places = np.linspace(*span, _PLACES + 2)[1:-1]
    duration = float(stages[-1].end - stages[0].start)
    held = [_held(stage, places, width, duration) for stage in stages]
    if step_count(held) > MAX_HOLDS:
        raise ParameterError(_TOO_LONG)
    return held


def step_count(held: Sequence[HeldStage]) -> int:
    """At the coarsest level."""
    return sum(sum(stage.steps) for stage in held)


@np.errstate(all="ignore")
def _held(stage: Stage, places: Floats, width: float, duration: float) -> HeldStage:
    landscape, whole = stage.landscape, between(float(stage.start), float(stage.end), [])

    def forces(panels: Panels) -> Floats:
        """In a form that no steep wall can dominate."""
        return np.asarray(np.arcsinh(width * landscape.force(panels.nodes[:, None, :], places[:, None])))

    def is_rough(panels: Panels) -> Mask:
        arguments = landscape.sharp_arguments(panels.nodes)
        sweeps = np.ptp(arguments, axis=-1)
        is_sharp = ((sweeps > _SWEEP) & (np.abs(arguments).min(axis=-1) < sweeps)).any(axis=0)
        return np.asarray(is_sharp | ~(tail(forces(panels)).mean(axis=1) * panels.half / whole.half < _FORCE_ERROR))

    panels = whole if landscape.is_constant else refined(whole, is_rough, MAX_HOLDS, _TOO_LONG)
    coefficients = np.abs(forces(panels) @ TRANSFORM[:, 1:]).mean(axis=1)
    for_the_force = (coefficients > _TELLING * coefficients.max()).sum(axis=1) * (not landscape.is_constant)
    for_relaxing = 2 * panels.half / (_RELAXATIONS_PER_STEP * width**2)
    if landscape.is_constant:
        for_relaxing = np.minimum(for_relaxing, _FEWEST[2])
    least = np.maximum(_FEWEST[1] * panels.half / whole.half, _FEWEST[2] * 2 * panels.half / duration)
    steps = np.max([for_the_force, for_relaxing, least], axis=0)
    return HeldStage(landscape, panels, [max(_FEWEST[0], math.ceil(min(each, MAX_HOLDS + 1))) for each in steps])
