"""A measured protocol as one cycle that repeats for ever: its only cycle, or the mean of its whole cycles."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.formulas.protocol_tables import of_pieces, pieces_on
from symentropy.inputs import Exact, Floats
from symentropy.problem.measured_protocol import MeasuredProtocol

#: Tolerance: two times are the same if they differ by this part of a step, as printed ones may.
_SAME_TIME = 0.01
#: Tolerance: a log of one cycle may lack its last point, and so stop short by this many of its usual steps.
LAST_STEP = 1.5
#: Tolerance: a difference below this part of a protocol's size is a rounding, and is passed over in silence.
_ROUNDING = 1e-9
#: Tolerances: cycles repeat if they differ by at most so many times the noise, or by this part of their swing.
#: The two ends of a cycle meet if they differ by at most the third multiple of the noise.
_NOISES, _OF_THE_SWING, _NOISES_AT_THE_ENDS = 2, 1e-3, 6
#: Limit: noise is told from the signal by fourth differences over this part of a cycle, so a cycle needs more points.
_POINTS_FOR_NOISE = 32
#: The median size of a fourth difference of unit white noise.
_MEDIAN_DIFFERENCE = 0.6745 * math.sqrt(70)
#: Tolerance: a cycle has a corner or an edge where its second difference is so many times the median, and the noise.
_SHARP = 10
#: A period is kept as a fraction of at most this denominator, which is nearer to it than any cut is known.
_DENOMINATOR = 10**70


class MeanCycle(NamedTuple):
    """A protocol that repeats; and what was done to the measurements to get it, if anything was."""

    protocol: MeasuredProtocol
    notes: list[str]


def mean_cycle(protocol: MeasuredProtocol, period: Exact) -> MeanCycle:
    """The cycle of a protocol that was logged for a period or more. It is refused unless its cycles agree."""
    if protocol.period is not None:
        return MeanCycle(protocol, [])
    name, length, last = protocol.name, float(period), protocol.knots[-1]
    step = float(np.median(np.diff(protocol.knots)))
    is_dense = length >= _POINTS_FOR_NOISE * step
    slack = _SAME_TIME * min(step, length / _POINTS_FOR_NOISE)
    count = math.floor((last + slack) / length)
    if not count and not (is_dense and length - last < LAST_STEP * step):
        raise ParameterError(f"{name} is known only until t = {last:.10g}, short of the period {length:.10g}")
    if count > protocol.knots.size:
        raise ParameterError(f"{name} has fewer points than cycles of the period {length:.10g}")
    inner = protocol.knots[(slack < protocol.knots) & (protocol.knots < length - slack)]
    knots = np.concatenate([[0], inner, [length]])
    cycles = (_knots_of_a_cycle(protocol, knots, k * length, slack) for k in range(max(count, 1)))
    pieces = np.mean([pieces_on(protocol, *_sides(each)) for each in cycles], axis=0)
    noise, size, notes = _noise(protocol, length) if is_dense else 0.0, np.abs(pieces).max(), []
    if not count:
        pieces[:, -1] = np.linspace(pieces[-1, -2], pieces[0, 0], len(pieces))
        notes.append(f"{name} stops at t = {last:.10g}, so a straight line leads from there back to its first value")
    gap = abs(pieces[-1, -1] - pieces[0, 0])
    if gap <= _NOISES_AT_THE_ENDS * noise / math.sqrt(max(count, 1)) + _ROUNDING * size:
        pieces[-1, -1] = pieces[0, 0]
        if gap > _ROUNDING * size and count == 1:
            notes.append(f"{name} ends its cycle {gap:.2g} from its first value, within its noise, and is closed there")
    elif is_dense:
        notes.append(f"{name} ends its cycle {gap:.2g} from its first value, and so jumps as each cycle begins")
    what = f"the mean of {count} cycles" if count > 1 else "one cycle"
    cycle = of_pieces(name, knots, pieces, f"{what} of {protocol.description}, repeated")
    cycle = replace(cycle, period=Fraction(period).limit_denominator(_DENOMINATOR))
    spread = _checked_spread(protocol, cycle, step * is_dense, noise) if last > length + slack else 0
    if spread > _ROUNDING * size:
        notes.append(f"{name} is replaced by {what} of its log, from which the log departs by {spread:.2g} (rms)")
    return MeanCycle(cycle, notes)


def _knots_of_a_cycle(protocol: MeasuredProtocol, knots: Floats, start: float, slack: float) -> Floats:
    """The first cycle's knots in the cycle from `start`. Its ends and jumps go to where the log has printed them."""
    moved, jumps = knots + start, protocol.knots[protocol.jumps]
    if not jumps.size:
        return moved
    for k in {0, knots.size - 1, *np.flatnonzero(np.isin(knots, jumps)).tolist()}:
        nearest = jumps[np.abs(jumps - moved[k]).argmin()]
        if abs(nearest - moved[k]) <= slack:
            moved[k] = nearest
    return moved


def _sides(knots: Floats) -> tuple[Floats, Floats]:
    return knots[:-1], knots[1:]


def _noise(protocol: MeasuredProtocol, length: float) -> float:
    """The standard deviation of what changes from point to point, or within a small part of a cycle."""
    values = protocol.coefficients[0]
    lags = {1, max(int(length / np.median(np.diff(protocol.knots)) / _POINTS_FOR_NOISE), 1)}
    differences = (np.diff(values[: values.size // lag * lag].reshape(-1, lag), 4, axis=0) for lag in lags)
    return max((float(np.median(np.abs(each))) for each in differences if each.size), default=0) / _MEDIAN_DIFFERENCE


def _checked_spread(protocol: MeasuredProtocol, cycle: MeasuredProtocol, step: float, noise: float) -> float:
    """The rms distance of a log from a cycle. It is refused if noise, and edges that are a step off, leave too much."""
    lows, highs = _sides(protocol.knots.clip(0))
    times, weights = (lows + (highs - lows) * np.array([[0.01], [0.5]])).ravel(), np.tile(highs - lows, 2)
    values, around = protocol(times), cycle(times + step * np.arange(-2, 3)[:, None])
    # Samples that fall elsewhere in each cycle round a corner or an edge off, by about its second difference.
    near, bends = around[1:-1], np.abs(np.diff(around, 2, axis=0)).max(axis=0)
    rounded = np.where(bends > _SHARP * max(np.median(bends), noise), bends, 0)

    def rms(differences: Floats) -> float:
        return math.sqrt(np.average(differences**2, weights=weights))

    spread = rms(values - near[1])
    beyond = rms(values - values.clip(near.min(axis=0) - rounded, near.max(axis=0) + rounded))
    if beyond > _NOISES * noise + _OF_THE_SWING * np.ptp(values) + _ROUNDING * np.abs(values).max():
        sparse = f". With under {_POINTS_FOR_NOISE} points a cycle, they must fall at the same phases in each"
        raise ParameterError(
            f"{protocol.name} does not repeat with the period {cycle.knots[-1]:.10g}: it departs from its mean cycle "
            f"by {spread:.2g} (rms), and its noise is {noise:.2g}. Check the period, to all its digits; if the "
            "log truly drifts, take a stretch of it, and of any record that is to be tested, over which it does not"
            + sparse
            * (not step)
        )
    return spread
