"""The rate of entropy at one time, under a force that does not change: the mean square of the slope of ln g."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats
from symentropy.numerics.end_elements import EndElement, in_end_elements
from symentropy.numerics.panels import NODES, TRANSFORM, Panels
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.origins import Origin, SpreadOrigin
from symentropy.solvers.fokker_planck.placing import is_steady
from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

#: The rate may come from the top of a barrier, where the density is small, so it is followed down to exp(−_DEPTH).
_DEPTH = 70
#: Meshes of these finenesses must agree on it to this part.
_FINENESS, _AGREE = (1.0, 1.5), 1e-6
#: A density jumps if it differs by this part of its peak across a mark, looked at from this part of its width.
_JUMP, _BESIDE = 1e-6, 1e-9
#: A density that falls to an end no faster than this power of the distance has an infinite rate.
_LEAST_POWER = 1 + 1e-6


def entropy_rate(potential: Potential1D, initial: Origin, tau: float) -> float:
    """In the time τ."""
    if is_steady(initial, potential):
        return potential.entropy_rate
    if not tau:
        return _at_first(potential, initial.with_a_density(1, potential.bounds))
    span = ExactDensity(potential).span(initial, tau, _DEPTH)
    coarse, fine = (
        Evolution(potential, initial, tau, (span, span), _DEPTH, each).rate_after(tau) for each in _FINENESS
    )
    if not abs(coarse - fine) <= _AGREE * fine:
        raise AccuracyError("the rate of entropy is past the limit of what the solver resolves; try an earlier time")
    return fine


@np.errstate(all="ignore")
def _at_first(potential: Potential1D, initial: SpreadOrigin) -> float:
    """It is infinite if the start has a jump, or a singular end."""
    span = initial.span(_DEPTH)
    panels, end_elements = initial.panels(potential.landmarks(*span), _DEPTH)
    panels = panels.halved(slice(None)).halved(slice(None))
    if _jumps(potential, initial):
        return math.inf
    panels = panels.chosen(~in_end_elements(end_elements, panels))
    log_f = initial.log_density(panels.nodes)
    slopes = potential.force(panels.nodes) - _slopes(log_f, panels)
    on_end_elements = sum(_on_an_end_element(potential, initial, end_element) for end_element in end_elements)
    return float(np.nansum(np.exp(log_f) * slopes**2 * panels.weights)) + on_end_elements


def _on_an_end_element(potential: Potential1D, initial: SpreadOrigin, end_element: EndElement) -> float:
    """There both f and g are powers of the distance."""
    places = end_element.place + end_element.side * end_element.width * np.array([0.5, 1])
    log_f, log_weight = initial.log_density(places), potential.log_shape(places)
    of_f, of_g = (float(np.diff(logs)[0]) / math.log(2) for logs in (log_f, log_f - log_weight))
    if not abs(of_g) > _JUMP:
        return 0.0
    return math.inf if of_f < _LEAST_POWER else math.exp(log_f[1]) * of_g**2 / (end_element.width * (of_f - 1))


def _jumps(potential: Potential1D, initial: SpreadOrigin) -> bool:
    singular = [end for end, _ in initial.singular_ends]
    marks = np.array([mark for mark in initial.marks if mark not in (*potential.bounds, *singular)])
    below, above = np.exp(
        initial.log_density_on(potential.period, marks + _BESIDE * initial.width * np.array([[-1], [1]]))
    )
    return bool((np.abs(above - below) * initial.width > _JUMP).any())


def _slopes(values: Floats, panels: Panels) -> Floats:
    derivative = chebyshev.chebder((values - values[:, :1]) @ TRANSFORM, axis=1)
    return np.asarray(chebyshev.chebval(NODES, derivative.T) / panels.half[:, None])
