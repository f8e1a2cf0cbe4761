"""The tails of a start that lie far up a steep wall, and come down it at once.

Advection dominates there, so what becomes of a particle is a smooth function of where it was. Elements may therefore be
far longer than the stationary density would allow, as under a static force, and they grow as the probability falls. The
steps in time shrink geometrically towards the beginning, since the descent is quickest then.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.densities import Density
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.solvers.feynman_kac.potentials import MOST_RISE
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.spectral_elements.mesh import AdvectionRegions

#: Speed only: ordinary elements serve a tail that reaches no more than so many kT above where the particle stays.
_HIGH = 300
#: Tolerance: the potential may rise across an element by the usual limit, over this power of the probability beyond it.
_POWER = 0.7
#: Tolerance: the steps grow by this factor, from the time in which the force changes along the way of a particle that
#: starts at this part of the depth.
_GROWTH, _TIMED_DEPTH = 2.0, 0.5
#: Tolerance: the slope of the force is a difference over this part of the way back to the core.
_NUDGE = 1e-3


@np.errstate(all="ignore")
def core_span(potentials: Sequence[Potential1D], initial: Density, tau: float, depth: float) -> Span:
    """An interval beyond which there are only such tails, which have left within the time tau under each potential."""
    first, ends = potentials[0], np.array(initial.span(depth))
    if initial.is_a_point or first.period < math.inf:
        return WHOLE_LINE
    if not first.log_shape(np.array(first.wells[0].place)) - first.log_shape(ends).min() > _HIGH:
        return WHOLE_LINE
    if not all(each.confines for each in potentials):
        return WHOLE_LINE
    edges = [
        AdvectionRegions.above(each, ExactDensity(each).span(initial, tau, depth), tau).edges for each in potentials
    ]
    core = np.array([np.min(edges), np.max(edges)])
    is_high = ((ends - core) * [-1, 1] > 0) & (first.log_shape(core) - first.log_shape(ends) > _HIGH)
    low, high = np.where(is_high, core, WHOLE_LINE).tolist()
    return low, high


def allowed_rises(masses: Floats, is_below: Mask) -> Floats:
    """How far the potential may rise across each element, from the start's masses, and which lie below the core."""
    beyond = np.where(is_below, np.cumsum(masses), np.cumsum(masses[::-1])[::-1])
    return np.asarray(MOST_RISE / beyond**_POWER)


def early_times(potential: Potential1D, initial: Density, core: Span, depth: float, tau: float) -> Floats:
    """The times, counted from the beginning and short of tau, at which steps must end."""
    ends = np.array(initial.span(_TIMED_DEPTH * depth))
    if not (distances := ends - np.clip(ends, *core)).any():
        return np.empty(0)
    ends, nudges = ends[distances != 0], _NUDGE * distances[distances != 0]
    quickest = np.abs((potential.force(ends) - potential.force(ends - nudges)) / nudges).max()
    return np.asarray(tau / _GROWTH ** np.arange(1, math.log(max(tau * quickest, 1), _GROWTH) + 1))
