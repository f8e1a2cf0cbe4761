"""Paths of an equation that has no law: its usual step in each segment of time, and the loop that takes it.

The steps are those of langevin_steps.py. They run in C if the extension is built and the coefficients have a program.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from symentropy import native
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.numerics.programs import Program
from symentropy.problem.equation import Equation
from symentropy.problem.langevin import LangevinEquation, LangevinSegment
from symentropy.problem.measured_protocol import knots_within
from symentropy.progress import watched
from symentropy.solvers.simulation import compiled_steps, heun, langevin_steps, stretches
from symentropy.solvers.simulation.langevin_steps import LANGEVIN_RULES, LangevinStepping
from symentropy.solvers.simulation.pace import Pace
from symentropy.solvers.simulation.stretches import Stretch, Tell

#: Tolerance: a run has at least so many steps, so that one moves a free particle by a small part of its whole way.
_LEAST_STEPS = 200
#: Tolerance: without noise, distances are resolved down to this part of the least length in the problem. A position
#: then errs by the drifting step times that.
_RESOLUTION = 2e-3
#: Tolerance: a coefficient that changes in time by less than this part of itself changes only by its rounding.
_ROUNDING = 1e-9


@watched()
def paths(equation: Equation, z: Floats, times: Floats, generator: np.random.Generator) -> Floats:
    """The paths of particles that are in the states z at time zero, by particle, time and coordinate."""
    langevin = equation.langevin
    low, high = langevin.walls
    if (outside := z[(z[:, 0] < low) | (z[:, 0] > high), 0]).size:
        raise ParameterError(f"the start must lie in the domain from {low:g} to {high:g}, and {outside[0]:g} does not")
    if not (len(z) and times[-1]):
        return np.repeat(z[:, None], times.size, axis=1)
    plan = _plan(langevin, z, times)
    return stretches.followed(plan, z, generator, Pace(sum(stretch.seconds(z) for stretch in plan)))


def _plan(langevin: LangevinEquation, z: Floats, times: Floats) -> list[Stretch]:
    segments, plan = langevin.segments(Fraction(times[-1])), []
    is_in_c = native.extension(native.HEUN) and z.shape[1] <= compiled_steps.MAX_DIMENSION
    programs = {each: each.program() if is_in_c else None for each in {segment.coefficients for segment in segments}}
    for segment, stops in zip(segments, stretches.stops_in([segment.span for segment in segments], times)):
        program = programs[segment.coefficients]
        stepping = _stepping(langevin, segment, z, times[-1], program is None)
        plan.append(Stretch(stops, stepping.usual, partial(_loop, stepping, program), program is None))
    stretches.check_limits(plan, z)
    return plan


def _loop(
    stepping: LangevinStepping,
    program: Program | None,
    z: Floats,
    times: Floats,
    generator: np.random.Generator,
    tell: Tell,
) -> Floats:
    first, extension = langevin_steps.first_step(stepping, times[0], z), native.extension(native.HEUN)
    if extension and program:
        return compiled_steps.paths(extension, program, stepping, z, times, generator, tell, first)
    return heun.paths(stepping, z, times, generator, tell, partial(langevin_steps.step, stepping), first)


@np.errstate(all="ignore")
def _stepping(
    langevin: LangevinEquation, segment: LangevinSegment, z: Floats, duration: float, is_in_numpy: bool
) -> LangevinStepping:
    y, units, (low, high) = z[:, : langevin.units.size], langevin.units, langevin.walls
    length = min(1, langevin.period, high - low, np.abs(y).max() or 1)
    stepping = LangevinStepping(
        segment.coefficients,
        duration / _LEAST_STEPS,
        langevin.walls,
        period=langevin.period,
        has_mass=langevin.has_mass,
        units=units,
        affordable=duration / stretches.most_steps(z, is_in_numpy),
        resolution=_RESOLUTION * length / units.max(),
    )
    # The offsets are uneven, since a force may vanish on an axis or on a diagonal.
    places = stepping.reflected(
        np.median(y, axis=0) + length * np.sin(1 + np.arange(3 * units.size) ** 2).reshape(3, -1)
    )
    times = np.array(segment.span[:1]) if segment.coefficients.is_constant else stretches.looks(segment.span)
    knots = knots_within(segment.coefficients.readings, Fraction(segment.span[0]), Fraction(segment.span[1]))
    times = np.union1d(times, knots)
    values = segment.coefficients(times[:, None, None], places).reshape(times.size, len(places), -1, units.size)
    if (is_negative := (values[:, :, 1] < 0).any(axis=(1, 2))).any():
        raise ParameterError(f"temperature cannot be negative, but it is at t = {times[is_negative][0]:.3g}")
    usual = stepping.usual
    if langevin.has_mass:  # the steps would keep to this anyway, but the limits and the forecast should know of it
        usual = min(usual, LANGEVIN_RULES.damping / np.nanmin(values[:, :, 2].max(axis=-1)))
    if not segment.coefficients.is_constant:
        least = _ROUNDING * np.abs(np.nan_to_num(values)).max(axis=0).reshape(len(places), -1) + math.ulp(0)
        usual = min(usual, stretches.protocol_step(segment.coefficients, segment.span, places, least))
    if knots.size:
        usual = min(
            usual, stretches.measured_step(segment.coefficients, np.union1d(segment.span, knots), places, length)
        )
    return replace(stepping, usual=usual)
