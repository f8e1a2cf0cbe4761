"""The wells of a force on the line, and whether it confines a particle at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Function
from symentropy.numerics.scan import ORIGIN, SCAN, zeros

#: Beyond this distance from the origin a formula may overflow, which is no fault of the force.
MODERATE = 16
_NOT_CONFINING = "the force has no stationary density: it must pull back from both sides, harder than -1/y"
#: The widths that a well may have, in stages, since a tabulated potential must be extended as far as it is asked for.
_WIDTHS = np.split(2.0 ** np.arange(-40, 60), range(42, 100, 2))
#: A change of sign is a pole if the force grows by _POLE_GROWTH between these two relative distances from it.
_BESIDE_A_ZERO, _POLE_GROWTH = (1e-7, 1e-14), 1e4
#: Those distances are relative to a zero's place, plus this, since the place may be the origin.
_LEAST_PLACE = 1e-3
#: A force that only oscillates may seem to pull over one stretch, but not over twenty of a thousand points each.
_FAR_STRETCHES = np.linspace(0.25, 1, 20_000).reshape(20, -1)
#: exp(∫A) is integrable if yA stays below −1. The margin keeps out the border, which rounding could let in.
_LEAST_PULL = 1.001


@dataclass(frozen=True)
class Well:
    """A local maximum of the stationary density, and the distance over which that falls by a factor e."""

    place: float
    width: float


def find_wells(force: Function, log_shape: Function) -> tuple[Well, ...]:
    """The wells that the scan can see. Raises ParameterError unless the force is finite and confines."""
    with np.errstate(all="ignore"):
        _check_finite(force)
        _check_pulls_back(force)
        places = zeros(force, falling_only=True)
        if not places:
            raise ParameterError(_NOT_CONFINING)
        return tuple(well_at(place, log_shape) for place in places)


def well_at(place: float, log_shape: Function) -> Well:
    """The well whose bottom is here."""
    level = log_shape(np.array(place))
    for distances in _WIDTHS:
        sides = log_shape(place + np.outer([-1, 1], distances)).min(axis=0)
        outside = distances[~(np.abs(level - sides) < 1)]
        if outside.size:
            return Well(place, float(outside[0] / 2))
    raise ParameterError(_NOT_CONFINING)


def _check_finite(force: Function) -> None:
    values, changes = force(SCAN), np.array(zeros(force))
    further, nearer = (np.abs(force(changes + step * (_LEAST_PLACE + np.abs(changes)))) for step in _BESIDE_A_ZERO)
    poles = changes[nearer > _POLE_GROWTH * np.maximum(further, 1)]
    faults = [*SCAN[(np.abs(SCAN) < MODERATE) & ~np.isfinite(values)], *poles]
    if faults:
        place = min(faults, key=abs)
        hint = "; for y/abs(y), write sign(y)" if place == 0 and np.isnan(values[ORIGIN]) else ""
        raise ParameterError(f"the force must be real and finite on the whole line, but it is not at {place:.3g}{hint}")


def _check_pulls_back(force: Function) -> None:
    defined = SCAN[~np.isnan(force(SCAN))]
    for end in (defined.min(), defined.max()):
        far = end * _FAR_STRETCHES
        if not (np.mean(far * force(far), axis=1) < -_LEAST_PULL).all():
            raise ParameterError(_NOT_CONFINING)
