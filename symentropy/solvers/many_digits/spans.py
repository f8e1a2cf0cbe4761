"""How much of the line a problem needs: a reflecting wall is put where the chance of getting there is exp(−depth).

From a point that chance is bounded as Chernoff does, by exp(zt)/w(ξ) for any z, where w is the rising solution of the
backward equation Lw = zw. Doubles suffice, since a wall moves outwards with each run, and two runs must agree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.problem.coefficients import Coefficients, WellInDoubles
from symentropy.solvers.many_digits.coordinates import Coordinate, diffusivity, log_slope
from symentropy.solvers.many_digits.problem import PreciseProblem

Interval = tuple[Number, Number]

#: The values of zt at which the bound is tried. The best is near the depth, or near one over a barrier.
_RATES = 2.0 ** np.arange(0, 13, 0.5)
#: Tolerances of a step: the change in its slope of ln m, times its length; and the change in ln D.
_MOST_BEND, _MOST_CHANGE = 0.25, 0.25
#: Tolerance: a step is at most this part of the way so far, and the first is the second part of the scale.
_GROWTH, _FIRST_STEP = 0.04, 1e-3
#: Limit on the steps of one walk.
_MOST_STEPS = 20_000
#: The depth is shared between the tail of a start and the way on from there, in so many parts.
_SHARES = 4


class _Step(NamedTuple):
    """Where a step ends and its length; the slope of ln m along it; D, and the slope of ln D along it."""

    end: Number
    length: float
    slope: float
    diffusivity: float
    widening: float


def _steps(equation: Coefficients, coordinate: Coordinate, start: Number, side: int, scale: float) -> Iterator[_Step]:
    """Steps on which the coefficients are nearly constant, as far as the wall on one side."""
    wall = side * math.inf if equation.is_a_ring else coordinate.of(equation.bounds[side > 0])

    def sample(xi: Number) -> tuple[float, float]:
        slope, spread = (coordinate.evaluated(each(equation), xi) for each in (log_slope, diffusivity))
        return side * float(slope), float(gmpy2.log(spread))

    here, length = start, _FIRST_STEP * scale
    for _ in range(_MOST_STEPS):
        if not (room := side * (wall - here)) > 0:
            return
        length = min(length, float(room))
        (first, before), (second, after) = (sample(here + side * length * part) for part in (0.25, 0.75))
        if not (abs(second - first) * length < _MOST_BEND and abs(after - before) < _MOST_CHANGE):
            length /= 2
            continue
        here = wall if length == float(room) else here + side * length
        spread = math.exp(min((before + after) / 2, 600))
        yield _Step(here, length, (first + second) / 2, spread, 2 * (after - before) / length)
        length = min(2 * length, _GROWTH * abs(float(here - start)) + _FIRST_STEP * scale)
    raise AccuracyError(
        "there are no reference values here: the density falls off too slowly, or the particle goes too far"
    )


def inside_of(well: WellInDoubles, equation: Coefficients, coordinate: Coordinate) -> Number:
    """The ξ of a well, or of a place beside it if it lies on an end."""
    low, high = equation.bounds
    inset = min(well.width, (high - low) / 2) / 2
    return coordinate.of(min(max(well.place, low + inset), high - inset))


def _from_a_well(well: WellInDoubles, equation: Coefficients, coordinate: Coordinate, side: int) -> Iterator[_Step]:
    start = inside_of(well, equation, coordinate)
    yield _Step(start, 0, 0, 1, 0)
    yield from _steps(equation, coordinate, start, side, well.width / float(coordinate.place(start).stretch))


def tail_end(equation: Coefficients, coordinate: Coordinate, side: int, depth: float, power: int = 0) -> Number:
    """Where the stationary density, times this power of the distance, has fallen by exp(−depth) beyond its wells."""
    well = max((each for each in equation.wells if each.log_weight > -depth), key=lambda each: side * each.place)
    height = peak = 0.0
    for step in _from_a_well(well, equation, coordinate, side):
        height += step.slope * step.length
        weighted = height + power * float(gmpy2.log1p(abs(coordinate.place(step.end).x - well.place) / well.width))
        if (peak := max(peak, weighted)) - weighted > depth:
            break
    return step.end


def depth_at(equation: Coefficients, coordinate: Coordinate, xi: Number, most: float) -> tuple[float, int]:
    """The most by which ln of the stationary density falls on the way from its main well to a point; and which way."""
    well = max(equation.wells, key=lambda each: each.log_weight)
    side, height, lowest = 1 if xi > inside_of(well, equation, coordinate) else -1, 0.0, 0.0
    for step in _from_a_well(well, equation, coordinate, side):
        lowest = min(lowest, height := height + step.slope * step.length)
        if side * (step.end - xi) >= 0 or -lowest > most:
            break
    return -lowest, side


def reach(equation: Coefficients, coordinate: Coordinate, start: Number, side: int, t: float, depth: float) -> Number:
    """How far a particle gets in a time, but for a chance of exp(−depth). Beside a singular end, mass counts too."""
    scale = min(
        math.sqrt(t * coordinate.evaluated(diffusivity(equation), start)), _narrowest(equation, coordinate, start)
    )
    last = tail_end(equation, coordinate, side, depth) if coordinate.singular[side > 0] and equation.wells else start
    here, height, peak = start, 0.0, 0.0
    log_w, growth = np.zeros(_RATES.size), np.zeros(_RATES.size)
    for step in _steps(equation, coordinate, start, side, scale):
        rise, growth = _across(step, growth, _RATES / t)
        here, log_w, height = step.end, log_w + rise, height + step.slope * step.length
        peak = max(peak, height)
        is_light = coordinate.singular[side > 0] and peak - height > depth and side * (here - last) >= 0
        if is_light or (log_w - _RATES).max() > depth:
            break
    return here


def _narrowest(equation: Coefficients, coordinate: Coordinate, start: Number) -> float:
    """A length in ξ on which the coefficients may change."""
    width = min((well.width for well in equation.wells), default=coordinate.scale)
    return min(1.0 if any(coordinate.singular) else math.inf, width / float(coordinate.place(start).stretch))


def _across(step: _Step, growth: Number, rates: Number) -> tuple[Number, Number]:
    """The rise of ln w over a step, and w′/w at its end. On the step w is a sum of two exponentials."""
    drift, source = step.slope + step.widening, rates / step.diffusivity
    gap = np.sqrt(drift**2 + 4 * source)
    large = (gap + abs(drift)) / 2
    rising, falling = (source / large, -large) if drift > 0 else (large, -source / large)
    first, second = (growth - falling) / gap, (rising - growth) / gap * np.exp(-gap * step.length)
    return rising * step.length + np.log(first + second), (first * rising + second * falling) / (first + second)


def start_of(problem: PreciseProblem, coordinate: Coordinate, depth: float) -> Number:
    """The ξ of a start at a point. One on a singular end is moved off it, by less than can show."""
    (low, high), point = problem.equation.bounds, gmpy2.mpq(problem.point)
    if problem.equation.is_a_ring:
        return mpfr(point % gmpy2.mpq(high))
    xi = coordinate.of(min(max(point, low), high))
    return xi if gmpy2.is_finite(xi) else gmpy2.sign(xi) * mpfr(depth)


def span_of(problem: PreciseProblem, coordinate: Coordinate, depth: float, power: int = 0) -> Interval:
    """The interval of ξ that holds the paths, but for a chance of exp(−depth); on a ring, one turn."""
    if problem.equation.is_a_ring:
        return mpfr(0), mpfr(problem.equation.bounds[1])
    low, high = (side * max(side * end for end in _ends(problem, coordinate, side, depth, power)) for side in (-1, 1))
    return low, high


def _ends(problem: PreciseProblem, coordinate: Coordinate, side: int, depth: float, power: int) -> Iterator[Number]:
    equation, other = problem.equation, problem.other_equation
    if problem.is_stationary or math.inf in (problem.t1, problem.duration):
        yield tail_end(equation, coordinate, side, depth, power)
    t = float(sum(each for each in (problem.t1, problem.duration) if each < math.inf))
    if problem.point is not None:
        start = start_of(problem, coordinate, depth)
        yield reach(equation, coordinate, start, side, t, depth) if t else start
    for share in range(_SHARES if other else 0):
        assert other is not None
        edge = tail_end(other, coordinate, side, depth * (share + 1) / _SHARES, power)
        yield reach(equation, coordinate, edge, side, t, depth * (1 - share / _SHARES)) if t else edge
