"""A step next to a singular end, by Strang splitting about the exact step of a Bessel process.

At a distance r from the end the force is q(r)/r, where q tends to a power p. Then z = r² obeys

    dz = 2(1 + p) dτ + 2√(2z) dW + 2(q − p) dτ.

The first two terms are a squared Bessel process of dimension 1 + p, whose transition is a noncentral chi-square. It
reflects at the end, which it reaches if p < 1. Half a step of it comes before and after a midpoint step of the last
term. The weak order is two if q is smooth in z, as for the CIR and Jacobi processes. Otherwise steps shrink near
the end.
"""

from __future__ import annotations

import numpy as np

from symentropy.forces.wells import SingularEnd
from symentropy.inputs import Floats, Mask
from symentropy.solvers.simulation.step_rules import RULES, Stepping


def local_power(stepping: Stepping, end: SingularEnd, tau: Floats, reach: Floats, distance: Floats | float) -> Floats:
    """q at a distance from the end, but no nearer than a step that has this reach can tell."""
    y = end.place + end.side * np.maximum(np.maximum(end.inset, RULES.innermost * reach), distance)
    return np.asarray((y - end.place) * stepping.force(tau, y))


def is_near(stepping: Stepping, end: SingularEnd, now: Floats, y: Floats, longest: Floats) -> Mask:
    """Which particles are to take this end's step."""
    reach = np.sqrt(2 * longest)
    near = np.asarray(end.side * (y - end.place) < RULES.end_zone * reach)[:, 0]
    if near.any():
        near[near] = local_power(stepping, end, now[near], reach[near], 0)[:, 0] < RULES.greatest_power
    return near


def split_step(
    stepping: Stepping,
    end: SingularEnd,
    now: Floats,
    reach: Floats,
    step: Floats,
    z: Floats,
    generator: np.random.Generator,
) -> Floats:
    """The squared distances z from the end, a step later."""
    middle = now + step / 2
    power = np.fmax(RULES.least_dimension - 1, local_power(stepping, end, middle, reach, 0))
    z = step * generator.noncentral_chisquare(power + 1, z / step)
    halfway = np.abs(z + step * (local_power(stepping, end, middle, reach, np.sqrt(z)) - power))
    z = np.abs(z + 2 * step * (local_power(stepping, end, middle, reach, np.sqrt(halfway)) - power))
    return np.asarray(step * generator.noncentral_chisquare(power + 1, z / step))


def adaptive_step(
    stepping: Stepping,
    end: SingularEnd,
    now: Floats,
    y: Floats,
    left: Floats,
    longest: Floats,
    generator: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The new positions, the steps, and the bounds on the next steps. They go by the force without its pole."""
    reach, distance = np.sqrt(2 * longest), end.side * (y - end.place)
    here = np.maximum(distance, 2 * reach)
    there = here + np.copysign(reach, generator.standard_normal(y.shape))
    power, *others = (local_power(stepping, end, now, reach, each) for each in (0.0, here, there, reach))
    at_here, at_there, work = (each - power for each in others)
    stiffness = np.abs(at_there / there - at_here / here) / reach
    wanted = stepping.wanted_step(longest, stiffness, at_here / here, stepping.clearance(y, end.place))
    approaching = np.fmax(RULES.approach * left, longest * (RULES.last_work / work) ** 2)
    on_the_end = np.fmin(approaching, longest * (RULES.remainder_work / work) ** 2)
    at_the_end = np.fmax((distance / RULES.near) ** 2 / 2, on_the_end)
    step, longest = stepping.even_step(np.fmin(wanted, at_the_end), left, longest)
    z = split_step(stepping, end, now, reach, step, distance**2, generator)
    return end.place + end.side * np.sqrt(z), step, longest
