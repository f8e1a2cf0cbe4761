"""A run of paths as one stretch for each segment of time, with the limits on its work."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Span
from symentropy.solvers.simulation.pace import Pace

#: Limit: a protocol is looked at so many times. Tolerance: a step is at most this part of the time in which it swings.
_LOOKS, _PROTOCOL_STEP = 2000, 0.05
#: Tolerance: if this share of the looks each see this part of a whole swing, the protocol oscillates between them.
#: Limit: it is then looked at again over a stretch this much shorter, up to so many times.
_ALIASED, _CLOSER, _CLOSER_LOOKS = 0.1, 30, 4
#: Tolerance: what steps miss of a measured force may move a particle by this part of a well's width.
_MISSED = 5e-4
#: Limits, which take some minutes: the usual steps of all the paths together; and of one path, if numpy takes them.
_MOST_IN_ALL, _MOST_IN_NUMPY = 4e9, 2_000_000
#: Guesses for the forecast, in seconds: a step of one coordinate, and numpy's overhead for a step of all of them.
_A_STEP, _A_STEP_IN_NUMPY = 5e-8, 1e-4

#: What is told the share of the work that is done.
Tell = Callable[[float], None]
#: From the states at the first of some times, to those at all the others.
Loop = Callable[[Floats, Floats, np.random.Generator, Tell], Floats]


class Stretch(NamedTuple):
    """A segment of time. `stops` are its start, the wanted times in it, and its end, on the clock of its loop."""

    stops: Floats
    usual_step: float
    loop: Loop
    is_in_numpy: bool

    @property
    def steps(self) -> float:
        """The usual number of steps of one path."""
        return float((self.stops[-1] - self.stops[0]) / self.usual_step + (self.stops.size - 2) / 2)

    def seconds(self, starts: Floats) -> float:
        """A guess of the time that the paths from these starts take."""
        return self.steps * (starts.size * _A_STEP + self.is_in_numpy * _A_STEP_IN_NUMPY)


def stops_in(spans: Sequence[Span], times: Floats) -> list[Floats]:
    """For each of some spans that follow one another: its start, the times in it, and its end."""
    groups = np.split(times, np.searchsorted(times, [span[1] for span in spans[:-1]], "right"))
    return [np.concatenate([span[:1], wanted, span[1:]]) for span, wanted in zip(spans, groups)]


def most_steps(starts: Floats, is_in_numpy: bool) -> float:
    """The limit on the steps of each of the paths from these starts."""
    return min(_MOST_IN_ALL / starts.size, _MOST_IN_NUMPY if is_in_numpy else math.inf)


def check_limits(plan: Sequence[Stretch], starts: Floats) -> None:
    """Refuse work that is past the limits, before it begins."""
    count, in_numpy = sum(each.steps for each in plan), sum(each.steps for each in plan if each.is_in_numpy)
    if count > most_steps(starts, False) or in_numpy > most_steps(starts, True):
        raise ParameterError(
            f"{len(starts)} paths of {count:.1e} inner steps are past the limit of {_MOST_IN_ALL:.0e} in all"
            + f", and of {_MOST_IN_NUMPY} steps a path without the loop in C" * bool(in_numpy)
        )


def followed(plan: Sequence[Stretch], starts: Floats, generator: np.random.Generator, pace: Pace) -> Floats:
    """The paths through all the stretches, by particle, wanted time and coordinate."""
    parts, states = [], starts
    for stretch in plan:
        seconds = stretch.seconds(starts)
        places = stretch.loop(states, stretch.stops, generator, partial(pace.tell, seconds))
        pace.finish(seconds)
        parts.append(places[:, :-1])
        states = places[:, -1]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def looks(span: Span) -> Floats:
    """Times inside a span. They are uneven, since even ones could all meet a periodic force in one phase."""
    counts = np.arange(_LOOKS)
    return np.asarray(span[0] + (span[1] - span[0]) * (counts + 0.25 + counts**2 * math.sqrt(2) % 1 / 2) / _LOOKS)


def measured_step(force: Callable[[Floats, Floats], Floats], knots: Floats, places: Floats, width: float) -> float:
    """The step that follows a force through the knots of measured protocols, for a well of some width.

    A step sees the force only at its two ends. What that misses must move the particle by little within the time in
    which it relaxes, or else the step is halved, down to half of the usual distance between knots.
    """
    if knots.size < 3:
        return math.inf
    from scipy.integrate import cumulative_trapezoid  # it is slow to import

    forces = np.nan_to_num(force(knots[:, None, None], places)).reshape(knots.size, -1)
    exact, step = cumulative_trapezoid(forces, knots, axis=0, initial=0), min(width**2, float(np.ptp(knots)))
    least, marks = (
        float(np.median(np.diff(knots))) / 2,
        np.linspace(knots[0], knots[-1], min(math.ceil(np.ptp(knots) / step), knots.size) + 1),
    )
    while step > least:
        times = np.linspace(knots[0], knots[-1], math.ceil(np.ptp(knots) / step) + 1)
        seen = np.column_stack([np.interp(times, knots, each) for each in forces.T])
        summed = cumulative_trapezoid(seen, times, axis=0, initial=0)
        missed = [np.interp(times, knots, whole) - part for whole, part in zip(exact.T, summed.T)]
        if max(np.abs(np.diff(np.interp(marks, times, each))).max() for each in missed) < _MISSED * width:
            break
        step /= 2
    return max(step, least)


def protocol_step(
    force: Callable[[Floats, Floats], Floats], span: Span, places: Floats, least: Floats | float
) -> float:
    """The step that follows the changes in time of a force at some places. Swings far below `least` do not count."""
    for _ in range(_CLOSER_LOOKS):
        times = looks(span)
        forces = np.nan_to_num(force(times[:, None, None], places))
        swings = (np.abs(np.diff(forces, axis=0)) / (np.ptp(forces, axis=0) + least)).max(axis=(1, 2))
        if np.mean(swings > _ALIASED) < _ALIASED:
            break
        steepest = times[swings.argmax()]
        span = steepest + (span[0] - steepest) / _CLOSER, steepest + (span[1] - steepest) / _CLOSER
    return float(_PROTOCOL_STEP * np.min(np.diff(times) / np.maximum(swings, 1 / _LOOKS)))
