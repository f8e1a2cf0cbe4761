"""Whether observed paths have been wrapped round a ring, and their turns if so.

Paths that span more than a turn were not wrapped. Within one turn, a leap across more than half of it is a wrap, as
long as the model's own paths never move so far between two times. If they may, the observed steps are compared with
simulated ones. Turns are only ever counted from short steps, and never from the model, which the paths are to test.
"""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices, Mask
from symentropy.problem.equation import Equation
from symentropy.solvers.simulation import adaptive_steps

#: Tolerance: wrapped positions that are rounded, or noisy, may span this part more than a turn.
_PRINTED = 0.03
#: Limits: a step of more than this part of a turn may have gone either way. Most must be below the second part.
_SURE_STEP, _SHORT_STEP = 0.45, 0.15
#: Tolerance: noise moves a particle by more than so many deviations once in some hundreds of steps.
_DEVIATIONS = 3
#: Limits: the force is looked at in so many places, and at the ends of so many of the longest steps of time.
_PLACES, _INTERVALS = 256, 8
#: Tolerance: steps of time that are above this part of the longest are like it.
_ALIKE = 0.9
#: Limits: the simulated steps of time, at most and at least; and the inner steps that they may take in all.
_MOST_DRAWS, _LEAST_DRAWS, _INNER_STEPS = 2000, 20, 2e6
#: Tolerances: the p-values below which paths are taken to be wrapped, and are suspected of it. A leap is usual if more
#: than the third share of the model's own steps make one.
_WRAPPED, _SUSPECT, _USUAL_LEAPS = 1e-3, 0.1, 0.01
#: Tolerance: a rare leap is the model's own too, if it is less than so many times the longest simulated step.
_BEYOND_THE_DRAWS = 1.3
#: Speed only: a long record is judged by so many of its steps, and by its first leap.
_STEPS_OF_A_RECORD = 5000
_SEEM_WRAPPED = "the paths seem to be wrapped round the ring, with steps too long to count its turns"


class _Comparison(NamedTuple):
    """The p-value of the paths as they stand, and whether the model's own leap across half a turn."""

    p_value: float
    leaps_are_usual: bool
    #: Whether no observed step is much longer than the model's longest.
    is_within_reach: bool


def unwrapped(equation: Equation, times: Floats, paths: Floats) -> Floats:
    """Paths on a ring, by particle, time and one coordinate, with their turns restored if they were wrapped."""
    period, known = equation.mapped.period, paths[np.isfinite(paths)]
    if times.size < 2 or not known.size or np.ptp(known) > period * (1 + _PRINTED):
        return paths
    steps = np.diff(paths, axis=1) / period
    leaps, comparison = (np.abs(steps) > 0.5).any(), _compared(equation, times, paths[..., 0])
    p_value, leaps_are_usual, is_within_reach = comparison or _Comparison(1.0, False, False)
    if leaps and not ((leaps_are_usual or is_within_reach) and p_value > _WRAPPED):
        is_long = (np.abs(steps - np.round(steps)) > _SURE_STEP).any() or np.nanmedian(np.abs(steps)) > _SHORT_STEP
        if is_long or leaps_are_usual:  # a step of about a whole turn looks short once it is wrapped
            raise ParameterError(_SEEM_WRAPPED)
        return np.concatenate([paths[:, :1], paths[:, 1:] - period * np.cumsum(np.round(steps), axis=1)], axis=1)
    if p_value < _SUSPECT:
        warnings.warn(
            "the paths stay within one turn of the ring, where the model's own would hardly do so; if they were "
            "wrapped, their steps are too long to count the turns, and these values are wrong",
            stacklevel=2,
        )
    return paths


def unwrapped_record(equation: Equation, record: Floats, is_usual: Mask, one_step: Floats | None) -> Floats:
    """One long record on a ring, by time and one coordinate, with its turns restored; or itself, if it was not wrapped.

    Some of the steps that are of the usual length are judged as paths over the two times `one_step`. Without those the
    turns do not matter, and each step is taken the shorter way round.
    """
    period = equation.mapped.period
    if np.ptp(record) > period * (1 + _PRINTED):
        return record
    turns = np.round(np.diff(record[:, 0]) / period)
    if one_step is not None and is_usual.any():
        usual, leaps = np.flatnonzero(is_usual), np.flatnonzero(is_usual & (turns != 0))
        chosen = np.append(usual[:: usual.size // _STEPS_OF_A_RECORD + 1], leaps[:1])
        steps = record[chosen[:, None] + np.arange(2)]
        if unwrapped(equation, one_step, steps) is steps and leaps.size:
            return record
    return record - period * np.append(0, np.cumsum(turns))[:, None] if turns.any() else record


def _compared(equation: Equation, times: Floats, paths: Floats) -> _Comparison | None:
    """Simulate the longest steps of time from where the paths are. None if those are short, or too long to simulate."""
    gaps, is_seen = np.diff(times), np.isfinite(np.diff(paths, axis=1))
    longest = np.flatnonzero((gaps >= _ALIKE * gaps[is_seen.any(axis=0)].max(initial=0)) & is_seen.any(axis=0))
    if not longest.size:
        return None
    chosen, tau = longest[:: math.ceil(longest.size / _INTERVALS)], float(equation.mobility) * gaps[longest].max()
    draws = min(_MOST_DRAWS, _INNER_STEPS * adaptive_steps.usual_step(equation, tau) / tau)
    if draws < _LEAST_DRAWS or not _may_go_half_a_turn(equation, times[[*chosen, *chosen + 1]], tau):
        return None
    starts, ends = _simulated(equation, times, paths, chosen, math.ceil(draws / chosen.size))
    period, moves = equation.mapped.period, ends - starts
    alike = longest if equation.protocol is None else chosen
    seen = np.diff(paths, axis=1)[:, alike][is_seen[:, alike]]
    # A step that the model never makes, and that whole turns would make usual, was wrapped.
    off_centre = seen - (moves.max() + moves.min()) / 2
    turned = off_centre - period * np.round(off_centre / period)
    is_impossible = ((np.abs(off_centre) > np.ptp(moves)) & (np.abs(turned) < np.abs(off_centre))).any()
    # Fisher's exact test: the chance that all the steps which leave the turn are among the simulated ones.
    reach, known = period * (1 + _PRINTED), paths[np.isfinite(paths)]
    leavers = np.arange(np.sum((ends < known.max() - reach) | (ends > known.min() + reach)))
    p_value = 0.0 if is_impossible else np.prod((ends.size - leavers) / (ends.size + seen.size - leavers))
    is_within_reach = np.abs(seen).max() < _BEYOND_THE_DRAWS * np.abs(moves).max()
    return _Comparison(float(p_value), bool(np.mean(np.abs(moves) > period / 2) > _USUAL_LEAPS), bool(is_within_reach))


def _may_go_half_a_turn(equation: Equation, times: Floats, tau: float) -> bool:
    """Whether the force and the noise, at some times or amid a segment, could carry a particle so far in a time τ."""
    period, taus = equation.mapped.potential.period, float(equation.mobility) * times
    places = period * (np.arange(_PLACES)[:, None] + 0.5) / _PLACES
    for field, start, end in equation.segments(times.max()):
        moments = np.append(taus[(float(start) <= taus) & (taus <= float(end))], float(start + end) / 2)
        clocked = tau * field.diffusivity(moments)
        if np.any(np.abs(field.force(moments, places)) * clocked + _DEVIATIONS * np.sqrt(2 * clocked) > period / 2):
            return True
    return False


def _simulated(equation: Equation, times: Floats, paths: Floats, chosen: Indices, count: int) -> tuple[Floats, Floats]:
    """The starts and the ends of so many steps from each chosen time. The seed is fixed, so a verdict repeats."""
    generator, pairs = np.random.default_rng(0), []
    for k in chosen:
        starts = generator.choice(paths[np.isfinite(paths[:, k]), k], count)
        ends = adaptive_steps.paths(equation, starts[:, None], times[k + 1 : k + 2], generator, times[k])
        pairs.append([starts, ends[:, 0, 0]])
    starts, ends = np.hstack(pairs)
    return starts, ends
