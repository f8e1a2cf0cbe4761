"""The rate of entropy production at one time, under a static force: ∫ f (∂ ln g)² dy, with g = f/f∞.

f comes from the Galerkin spectral elements, and the integral from Fejér quadrature. Both are spectrally accurate.
"""

from __future__ import annotations

import math

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.densities import Density
from symentropy.numerics.end_elements import EndElement, in_end_elements
from symentropy.numerics.refinement import refine
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.initial_condition import is_steady
from symentropy.solvers.fokker_planck.spectral_elements.evolution import Evolution

#: Tolerance: the rate may come from the top of a barrier, where f is small, so f is followed down to exp(−_DEPTH).
_DEPTH = 70
#: Tolerance: meshes of these finenesses must agree on the rate to this part of it.
_FINENESS, _AGREE = (1.0, 1.5), 1e-6
#: Tolerances: a density jumps if it differs by this part of its peak, at this part of its width to either side.
_JUMP, _BESIDE = 1e-6, 1e-9
#: Tolerance: for a narrow density far from the origin, a jump must also exceed so many times the effect of rounding.
_ROUNDINGS = 100
#: Tolerance: a density that falls to an end no faster than the first power of the distance has an infinite rate.
_LEAST_POWER = 1 + 1e-6


def entropy_rate(potential: Potential1D, initial: Density, tau: float) -> float:
    """The entropy produced per unit of τ, at the time tau after an initial distribution."""
    if is_steady(initial, potential):
        return potential.entropy_rate
    if not tau:
        return _at_first(potential, initial.with_a_density(1, potential.bounds))
    span = ExactDensity(potential).span(initial, tau, _DEPTH)
    rates = (Evolution(potential, initial, tau, (span, span), _DEPTH, each).rate_after(tau) for each in _FINENESS)
    rate, _, has_converged = refine(rates, lambda coarse, fine: abs(coarse - fine) - _AGREE * fine, 0)
    if not has_converged:
        raise AccuracyError("the rate of entropy is past the limit of what the solver resolves; try an earlier time")
    return rate


@np.errstate(all="ignore")
def _at_first(potential: Potential1D, initial: Density) -> float:
    """The rate at time zero, which is infinite if the initial density has a jump or a singular end."""
    span = initial.span(_DEPTH)
    panels, end_elements = initial.panels(potential.cut_points(*span), _DEPTH)
    panels = panels.halved(slice(None)).halved(slice(None))
    if _jumps(potential, initial):
        return math.inf
    panels = panels.chosen(~in_end_elements(end_elements, panels))
    log_f = initial.log_density(panels.nodes)
    slope_of_log_f = PiecewiseChebyshev.through(panels, log_f - log_f[:, :1]).derivative()
    slopes = potential.force(panels.nodes) - slope_of_log_f(panels.nodes)
    on_end_elements = sum(_on_an_end_element(potential, initial, end_element) for end_element in end_elements)
    return float(np.nansum(np.exp(log_f) * slopes**2 * panels.weights)) + on_end_elements


def _on_an_end_element(potential: Potential1D, initial: Density, end_element: EndElement) -> float:
    """The part of the rate on a singular end element, where both f and g are powers of the distance."""
    places = end_element.place + end_element.side * end_element.width * np.array([0.5, 1])
    log_f, log_weight = initial.log_density(places), potential.log_shape(places)
    of_f, of_g = (float(np.diff(logs)[0]) / math.log(2) for logs in (log_f, log_f - log_weight))
    if not abs(of_g) > _JUMP:
        return 0.0
    return math.inf if of_f < _LEAST_POWER else math.exp(log_f[1]) * of_g**2 / (end_element.width * (of_f - 1))


def _jumps(potential: Potential1D, initial: Density) -> bool:
    singular = [end for end, _ in initial.singular_ends]
    marks = np.array([mark for mark in initial.marks if mark not in (*potential.bounds, *singular)])
    beside = marks + max(_BESIDE, initial.rounding) * initial.width * np.array([[-1], [1]])
    below, above = np.exp(initial.log_density_on(potential.period, beside))
    return bool((np.abs(above - below) * initial.width > max(_JUMP, _ROUNDINGS * initial.rounding)).any())
