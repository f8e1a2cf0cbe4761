"""Paths of dY = A(Y, τ) dτ + √2 dW for any force: the usual step in each segment of time, and the loop that takes it.

The scheme, of weak order two, is that of heun.py. It runs in C if the extension is built and the force has a program.
A temperature that changes in time is taken away by the change of time of clock.py.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from symentropy import native
from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces import wells
from symentropy.forces.potential_1d import Potential1D
from symentropy.forces.ring import Ring
from symentropy.forces.wells import SingularEnd
from symentropy.inputs import Floats, Span
from symentropy.numerics.programs import Program, Table, tabulated
from symentropy.numerics.scan import Scan
from symentropy.problem.equation import Equation
from symentropy.problem.measured_protocol import knots_within
from symentropy.problem.protocol import ForceField, Segment
from symentropy.progress import watched
from symentropy.solvers.simulation import compiled_steps, heun, stretches
from symentropy.solvers.simulation.clock import Clock
from symentropy.solvers.simulation.pace import Pace
from symentropy.solvers.simulation.step_rules import RULES, Stepping
from symentropy.solvers.simulation.stretches import Loop, Stretch

#: Guess: a force that does not confine has no well, so a path's steps go by how far it diffuses, over this.
_FREE_STEPS = 2
#: Limit: the square of a well's width falls with the temperature. The steps adapt to a fall by this factor themselves.
_COLD = 100
#: Speed only: kinks are sought in so many of a protocol's fields. A longer protocol most often repeats them.
_FIELDS_SEARCHED = 8


class _Kinks(NamedTuple):
    """The corners of a potential, and the width of its narrowest well."""

    corners: tuple[float, ...]
    width: float


@watched()
def paths(equation: Equation, x: Floats, times: Floats, generator: np.random.Generator, start: float = 0.0) -> Floats:
    """The paths of particles that are at x at the time `start`, by particle, time and coordinate."""
    if not len(x):
        return np.empty((0, times.size, equation.dimension))
    axes = equation.axes or (equation,)
    starts = [*map(_in_y, axes, np.split(x, len(axes), axis=1))]
    plans = [_plan(axis, y, start, times) for axis, y in zip(axes, starts)]
    pace = Pace(sum(stretch.seconds(y) for plan, y in zip(plans, starts) for stretch in plan))
    by_axis = [_in_x(axis, stretches.followed(plan, y, generator, pace)) for axis, plan, y in zip(axes, plans, starts)]
    return by_axis[0] if len(axes) == 1 else np.concatenate(by_axis, axis=2)


def usual_step(equation: Equation, tau: float) -> float:
    """The longest step, in a run that lasts until a time τ. A protocol may shorten it."""
    return RULES.step * _width(equation, tau) ** 2


def _in_y(equation: Equation, x: Floats) -> Floats:
    if equation.dimension > 1:
        return x
    equation.mapped.check_inside(x)
    if (stuck := x[np.isinf(y := equation.mapped.to_y(x))]).size:
        raise ParameterError(f"no path can start at {stuck[0]:g}: the noise never carries one to that end, or from it")
    return y


def _in_x(equation: Equation, y: Floats) -> Floats:
    return y if equation.dimension > 1 else np.clip(equation.mapped.coordinate_map.to_x(y), *equation.mapped.walls)


def _plan(equation: Equation, y: Floats, start: float, times: Floats) -> list[Stretch]:
    """The segments that the paths pass through."""
    first, taus = float(equation.mobility) * start, float(equation.mobility) * times
    every = equation.segments(times[-1])
    segments = [each for each in every if each.span[1] > first] or every[-1:]
    spans = [(max(first, each.span[0]), taus[-1] if each is segments[-1] else each.span[1]) for each in segments]
    width, extension, plan = _width(equation, taus[-1] - first), native.extension(native.HEUN), []
    fields = {each.field for each in segments}
    programs = {field: _program(equation, field, width) if extension else None for field in fields}
    kinks = _new_kinks(equation, segments) if equation.protocol is not None else {}
    for segment, span, stops in zip(segments, spans, stretches.stops_in(spans, taus)):
        field, program = segment.field, programs[segment.field]
        stepping = _stepping(equation, field, span, width)
        for each in kinks.get(field, chain(*kinks.values())):
            usual = min(stepping.usual, RULES.step * each.width**2)
            stepping = replace(stepping, usual=usual, corners=(*stepping.corners, *each.corners))
        knots = knots_within(field.readings, Fraction(span[0]), Fraction(span[1]))
        if span[0] < span[1] and not field.has_unit_temperature:
            at_first = float(every[0].field.diffusivity(0.0))
            stepping, stops, knots = _on_its_own_clock(stepping, field, stops, knots, at_first)
        if span[0] < span[1] and not field.is_constant:
            stepping = _following_the_protocol(stepping, (stops[0], stops[-1]), knots, width, y)
        loop: Loop = partial(heun.paths, stepping)
        if extension and program:
            loop = partial(compiled_steps.paths, extension, program, stepping)
        plan.append(Stretch(stops, stepping.usual, loop, program is None))
    stretches.check_limits(plan, y)
    return plan


def _new_kinks(equation: Equation, segments: list[Segment]) -> dict[ForceField, list[_Kinks]]:
    """For the first fields of a protocol, any kinks that the force did not have just before time zero."""
    known, found = {*equation.mapped.potential.corners}, dict[ForceField, list[_Kinks]]()
    for segment in segments:
        if len(found) < _FIELDS_SEARCHED and segment.field not in found:
            with suppress(ParameterError, AccuracyError):  # a path may be fine where a whole potential is not
                potential = segment.field.frozen(sum(segment.span) / 2).potential
                is_new = not known.issuperset(potential.corners)
                found[segment.field] = [_Kinks(potential.corners, potential.width)] if is_new else []
    return found


def _on_its_own_clock(
    stepping: Stepping, field: ForceField, stops: Floats, knots: Floats, at_first: float
) -> tuple[Stepping, Floats, Floats]:
    """The stepping, the stops and the knots, in the time in which the diffusivity is one. That was `at_first` at 0."""
    span = stops[0], stops[-1]
    if np.all((diffusivities := field.diffusivity(np.append(stretches.looks(span), knots))) == 1):
        return stepping, stops, knots
    clock = Clock(field.diffusivity, span, knots)
    usual = stepping.usual * min(1, np.max(diffusivities) / at_first, _COLD * np.min(diffusivities) / at_first)
    changed = replace(stepping, field=lambda s, y: field.force(clock.tau(s), y), usual=float(usual), clock=clock.rows)
    return changed, clock.elapsed(stops), clock.elapsed(knots) if knots.size else knots


def _program(equation: Equation, field: ForceField, width: float) -> Program | None:
    """The force's formula; or in one dimension, if it has none, a table of it."""
    if equation.protocol is not None:
        return field.program()
    if equation.dimension > 1:
        return equation.potential.program() if equation.dimension <= compiled_steps.MAX_DIMENSION else None
    whole = equation.mapped.potential
    cell = whole.cell if isinstance(whole, Ring) else whole

    def cuts(low: float, high: float) -> list[float]:
        return [*cell.cut_points(low, high), *cell.knots]

    return cell.program() or tabulated(Table(cell.force, cell.bounds, width, cuts, is_a_force=True))


def _width(equation: Equation, tau: float) -> float:
    """The width of the narrowest well, whose square is about the time in which a particle relaxes there."""
    if equation.dimension > 1:
        return float(np.linalg.eigvalsh(equation.potential.wells.stiffness)[-1] ** -0.5)
    potential = equation.mapped.potential
    if not potential.confines:
        return max(potential.width, math.sqrt(tau) / _FREE_STEPS)
    if not (mild := [end for end in potential.singular_ends if end.power < RULES.greatest_power]):
        return potential.width
    shape, scan = partial(_without_poles, potential, mild), Scan(potential.width, potential.bounds)
    return min(max(well.width, wells.well_at(well.place, shape, scan).width) for well in potential.wells)


def _without_poles(potential: Potential1D, ends: list[SingularEnd], y: Floats) -> Floats:
    """ln of the stationary density, less the powers at some ends. Bessel's steps are exact for those."""
    y = np.clip(y, *wells.inside(potential.bounds, ends))
    return np.asarray(potential.log_shape(y) - sum(end.power * np.log(np.abs(y - end.place)) for end in ends))


@np.errstate(all="ignore")
def _stepping(equation: Equation, field: ForceField, span: Span, width: float) -> Stepping:
    stepping = Stepping(field.force, RULES.step * width**2)
    if equation.dimension == 1:
        line = equation.mapped.potential
        stepping = Stepping(field.force, stepping.usual, line.bounds, line.corners, line.period, line.singular_ends)
    if equation.protocol is None or span[0] == span[1]:
        return stepping
    return replace(stepping, ends=_singular_ends(equation, stepping, span, width))


@np.errstate(all="ignore")
def _following_the_protocol(stepping: Stepping, span: Span, knots: Floats, width: float, y: Floats) -> Stepping:
    places = stepping.reflected(np.median(y, axis=0) + width * np.array([[-1.7], [0.3], [1.3]]))
    step = stretches.protocol_step(stepping.field, span, places, 1 / width)
    if knots.size:
        times = np.concatenate([span[:1], knots, span[1:]])
        step = min(step, stretches.measured_step(stepping.field, times, places, width))
    return replace(stepping, usual=min(stepping.usual, step))


def _singular_ends(equation: Equation, stepping: Stepping, span: Span, width: float) -> tuple[SingularEnd, ...]:
    """Under a protocol a wall may become singular, and then even absorb."""
    times = stretches.looks(span)
    later = wells.singular_ends(partial(stepping.field, times[times.size // 2]), Scan(width, stepping.walls))
    ends = tuple({end.side: end for end in (*later, *stepping.ends)}.values())
    for end in ends:
        powers = end.side * end.inset * stepping.field(times, np.array(end.edge))
        if (absorbs := powers <= wells.LEAST_PULL - 2).any():
            raise ParameterError(
                f"from t = {times[absorbs][0] / float(equation.mobility):.3g} the end at "
                f"{equation.mapped.walls[end.side < 0]:.6g} absorbs the particle, and cannot reflect it: "
                "the force must pull towards an end more weakly than 1/distance"
            )
    return ends
