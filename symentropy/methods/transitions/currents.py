"""The rate of entropy at one time, under a force that does not change: the mean square of the slope of ln g."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.ends import Sliver, in_slivers
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.transitions.origins import Origin, SpreadOrigin
from symentropy.methods.transitions.placing import is_steady
from symentropy.methods.transitions.solved import Solved
from symentropy.methods.transitions.solver.evolution import Evolution
from symentropy.numerics.panels import NODES, TRANSFORM, Panels

#: The rate may come from the top of a barrier, where the density is small, so it is followed down to exp(−_DEPTH).
_DEPTH = 70
#: Meshes of these finenesses must agree on it to this part.
_FINENESS, _AGREE = (1.0, 1.5), 1e-6
#: A density jumps if it differs by this part of its peak across a mark, looked at from this part of its width.
_JUMP, _BESIDE = 1e-6, 1e-9
#: A density that falls to an end no faster than this power of the distance has an infinite rate.
_LEAST_POWER = 1 + 1e-6


def entropy_rate(line: Line, origin: Origin, tau: float) -> float:
    """In the time τ."""
    if is_steady(origin, line):
        return line.entropy_rate
    if not tau:
        return _at_first(line, origin.with_a_density(1, line.bounds))
    span = Solved(line).span(origin, tau, _DEPTH)
    coarse, fine = (Evolution(line, origin, tau, (span, span), _DEPTH, each).rate_after(tau) for each in _FINENESS)
    if not abs(coarse - fine) <= _AGREE * fine:
        raise AccuracyError("the rate of entropy is past the limit of what the solver resolves; try an earlier time")
    return fine


@np.errstate(all="ignore")
def _at_first(line: Line, origin: SpreadOrigin) -> float:
    """It is infinite if the start has a jump, or a singular end."""
    span = origin.span(_DEPTH)
    panels, slivers = origin.panels(line.landmarks(*span), _DEPTH)
    panels = panels.halved(slice(None)).halved(slice(None))
    if _jumps(line, origin):
        return math.inf
    panels = panels.chosen(~in_slivers(slivers, panels))
    log_f = origin.log_density(panels.nodes)
    slopes = line.force(panels.nodes) - _slopes(log_f, panels)
    on_slivers = sum(_on_a_sliver(line, origin, sliver) for sliver in slivers)
    return float(np.nansum(np.exp(log_f) * slopes**2 * panels.weights)) + on_slivers


def _on_a_sliver(line: Line, origin: SpreadOrigin, sliver: Sliver) -> float:
    """There both f and g are powers of the distance."""
    places = sliver.place + sliver.side * sliver.width * np.array([0.5, 1])
    log_f, log_weight = origin.log_density(places), line.log_shape(places)
    of_f, of_g = (float(np.diff(logs)[0]) / math.log(2) for logs in (log_f, log_f - log_weight))
    if not abs(of_g) > _JUMP:
        return 0.0
    return math.inf if of_f < _LEAST_POWER else math.exp(log_f[1]) * of_g**2 / (sliver.width * (of_f - 1))


def _jumps(line: Line, origin: SpreadOrigin) -> bool:
    singular = [end for end, _ in origin.singular_ends]
    marks = np.array([mark for mark in origin.marks if mark not in (*line.bounds, *singular)])
    below, above = np.exp(origin.log_density_on(line.period, marks + _BESIDE * origin.width * np.array([[-1], [1]])))
    return bool((np.abs(above - below) * origin.width > _JUMP).any())


def _slopes(values: Floats, panels: Panels) -> Floats:
    derivative = chebyshev.chebder((values - values[:, :1]) @ TRANSFORM, axis=1)
    return np.asarray(chebyshev.chebval(NODES, derivative.T) / panels.half[:, None])
