"""Paths of dY = A(Y, τ) dτ + √2 dW for any force, by the stochastic Heun scheme with adaptive steps.

The scheme has weak order two: averages err as the square of the step. Each particle chooses its step from where it is.
Walls reflect, by the method of images.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.problem.equation import Equation
from symentropy.problem.protocol import Segment

#: The force moves a particle by at most so many times the noise of a step. Further, it would overshoot a steep wall.
_LONGEST_MOVE = 4
#: A step is at most this part of the time in which the force relaxes a particle. Averages err by its square over four.
_STEP = 0.03
#: The force may move a particle by about as much as the noise does.
_DRIFT_STEP = 1.0
#: Heun's rule is of first order at a wall or a kink. Within so many deviations of a step from one, steps shrink with
#: the distance, down to this part of their usual length.
_NEAR, _AT_A_CORNER = 3, 1 / 16
#: No step is below this part of that, though next to a singular end a particle would ask for ever shorter ones.
_SHORTEST = 1e-5
#: A protocol is looked at so many times, and a step is at most this part of the time in which it swings.
_LOOKS, _PROTOCOL_STEP = 2000, 0.05
#: The most usual steps in one path, and in all of them together, which take some minutes.
MAX_INNER_STEPS, _MOST_IN_ALL = 2_000_000, 4e9
#: A force that does not confine has no well, so a path's steps go by how far it diffuses, over this.
_FREE_STEPS = 2


def heun_step(later_force: Function, y: Floats, force: Floats, step: Floats | float, normals: Floats) -> Floats:
    """Where the particles at y go, if they feel this force now, for these standard normal numbers."""
    noise = np.sqrt(2 * step)
    most, kicked = _LONGEST_MOVE * noise, y + noise * normals
    first = np.clip(step * force, -most, most)
    second = np.clip(step * later_force(kicked + first), -most, most)
    return np.asarray(kicked + (first + second) / 2)


def positions(equation: Equation, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """The positions at each time in turn, of particles that are at x at time zero, a row each."""
    if equation.axes:
        by_axis = (positions(axis, x[:, [k]], times, generator) for k, axis in enumerate(equation.axes))
        return map(np.hstack, zip(*by_axis))
    taus, segments = float(equation.mobility) * times, equation.segments(times[-1])
    if equation.dimension > 1:
        width = np.linalg.eigvalsh(equation.potential.wells.stiffness)[-1] ** -0.5
        return _HeunIntegrator(segments, width).positions(x, taus, generator)
    mapped, potential = equation.mapped, equation.mapped.potential
    mapped.check_inside(x)
    width = potential.width if potential.confines else max(potential.width, math.sqrt(taus[-1]) / _FREE_STEPS)
    integrator = _HeunIntegrator(segments, width, potential.bounds, potential.corners, potential.period)
    places = integrator.positions(mapped.to_y(x), taus, generator)
    return (np.clip(mapped.coordinate_map.to_x(y), *mapped.walls) for y in places)


@dataclass(frozen=True)
class _HeunIntegrator:
    """`width` is that of the narrowest well. The walls and the corners are for one dimension."""

    segments: Sequence[Segment]
    width: float
    walls: Span = WHOLE_LINE
    corners: tuple[float, ...] = ()
    period: float = math.inf

    def positions(self, y: Floats, taus: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        """The positions at each time in turn, for particles that are at y at time zero, a row each."""
        steps = [self._usual_step(segment, y) for segment in self.segments]
        count = sum(float(segment.end - segment.start) / step for segment, step in zip(self.segments, steps))
        if count > MAX_INNER_STEPS or count * y.size > _MOST_IN_ALL:
            raise ParameterError(
                f"{len(y)} paths of {count:.1e} inner steps are past the limit of {MAX_INNER_STEPS} steps a path, "
                f"and {_MOST_IN_ALL:.0e} in all"
            )
        for earlier, later in zip([0.0, *taus], taus):
            for segment, step in zip(self.segments, steps):
                if (span := (max(earlier, segment.span[0]), min(later, segment.span[1])))[0] < span[1]:
                    y = self._advanced(y, segment, span, step, generator)
            yield y

    def _usual_step(self, segment: Segment, y: Floats) -> float:
        step = _STEP * self.width**2
        if segment.field.is_constant or segment.start == segment.end or not len(y):
            return step
        times = np.linspace(*segment.span, _LOOKS + 2)[1:-1]
        places = self._reflected(np.median(y, axis=0) + self.width * np.array([[-1.7], [0.3], [1.3]]))
        with np.errstate(all="ignore"):
            forces = np.nan_to_num(segment.field.force(times[:, None, None], places))
        swings = np.abs(np.diff(forces, axis=0)).max(axis=0) / (np.ptp(forces, axis=0) + 1 / self.width)
        return min(step, _PROTOCOL_STEP * (times[1] - times[0]) / max(float(swings.max()), 1 / _LOOKS))

    def _advanced(
        self, y: Floats, segment: Segment, span: Span, usual: float, generator: np.random.Generator
    ) -> Floats:
        ends, active, left = y.copy(), np.arange(len(y)), np.full((len(y), 1), span[1] - span[0])
        force = partial(self._force, segment)
        while active.size:
            now = span[1] - left
            with np.errstate(all="ignore"):
                pull = force(now, y)
                wanted = self._wanted_step(
                    partial(force, now), y, pull, min(usual, span[1] - span[0]), usual, generator
                )
                steps = left / np.ceil(left / wanted)
                y = self._reflected(
                    heun_step(partial(force, now + steps), y, pull, steps, generator.standard_normal(y.shape))
                )
            if not np.isfinite(y).all():
                raise AccuracyError("a path ran away, or met a force that is not finite")
            left = left - steps
            if not (goes_on := left[:, 0] > 0).all():
                ends[active] = y
                y, left, active = y[goes_on], left[goes_on], active[goes_on]
        return ends

    def _force(self, segment: Segment, tau: Floats, y: Floats) -> Floats:
        """Beyond a wall the force is its mirror image, as the path is. On a singular end it is as great as can be."""
        if self.walls == WHOLE_LINE:
            return segment.field.force(tau, y)
        inside = self._reflected(y)
        forces = np.nan_to_num(segment.field.force(tau, inside), posinf=1e150, neginf=-1e150)
        return np.where(inside == y, forces, -forces)

    def _wanted_step(
        self,
        force: partial[Floats],
        y: Floats,
        pull: Floats,
        longest: float,
        usual: float,
        generator: np.random.Generator,
    ) -> Floats:
        """A step from how the force changes over a kick of noise, drawn apart so that the step's own is unbiased."""
        reach = math.sqrt(2 * longest)
        probes = self._reflected(y + reach * (2.0 * generator.integers(2, size=y.shape, dtype=np.int8) - 1))
        stiffness = np.abs(force(probes) - pull).max(axis=1, keepdims=True) / reach
        wanted = np.fmin(2 * _STEP / stiffness, _DRIFT_STEP / (pull**2).max(axis=1, keepdims=True))
        for corner in self.corners:
            distances = y - corner
            if self.period < math.inf:
                distances -= self.period * np.round(distances / self.period)
            near = (distances / _NEAR) ** 2 / 2
            wanted = np.fmin(wanted, np.maximum(near, np.fmin(_AT_A_CORNER * usual, _STEP / pull**2)))
        return np.asarray(np.clip(wanted, _SHORTEST * usual, usual))

    def _reflected(self, y: Floats) -> Floats:
        low, high = self.walls
        if self.walls == WHOLE_LINE:
            return y
        while ((y < low) | (y > high)).any():
            y = np.where(y < low, 2 * low - y, np.where(y > high, 2 * high - y, y))
        return y
