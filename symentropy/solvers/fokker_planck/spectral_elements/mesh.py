"""The mesh of the Galerkin spectral-element method for the Fokker–Planck equation ∂f/∂τ = ∂(∂f − Af).

On each element f over a weight is a polynomial of degree 16, so the error is of order 17 in the element's length. The
weight is the stationary density f∞, except where advection dominates. A polynomial is stored as its values at the
Gauss–Lobatto nodes, and neighbours share their common end. Elements are bisected until they resolve the force. The
boundary condition is periodic on a ring. Otherwise it is the natural one, of zero flux.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.end_elements import EndElement, in_end_elements
from symentropy.numerics.panels import NODE_ERROR, NODES, TRANSFORM, Panels, between, refined, truncation_error
from symentropy.numerics.scan import WHOLE_LINE

#: Speed only: a higher degree needs fewer nodes, but stiffens the operator.
DEGREE = 16
#: Tolerance: a polynomial of that degree follows an exponential over so many e-foldings, to 3e-11 of its peak.
FULL_LENGTH = 8
#: Tolerance: a slope of U counts for this much of a slope of ln g, since g is flat wherever the particle has settled.
_FORCE_SHARE = 0.7
#: Limits: the scheme is unstable on a long slope if U falls by more than 8.5 across each element. What grows on a slope
#: no higher than _SHORT_SLOPE stays below rounding, so there the elements may be longer.
_STABLE_RISE, _SHORT_SLOPE = 8, 80
#: Tolerance: the error in the stationary density on an element of full length, which is that of the results.
_WEIGHT_ERROR = 1e-8
#: Tolerance: shorter elements must do better, by this power of their length, or two meshes would err alike.
_WEIGHT_ERROR_POWER = 6
#: Speed only: even elements are this much shorter than diffusion needs, so that a mild force does not halve them all.
_HEADROOM = 1.15
#: Tolerance: g is flat next to an end, so an end element of this part of the least length changes it by 1e-12.
_END_ELEMENT = 1e-6
#: Limit: LAPACK's tridiagonal solver needs a few rows.
_FEWEST_ELEMENTS = 4
#: Tolerance: an advection-dominated region ends this far, in kT, above all the places where the particle ends up.
_CLEARANCE = 8
#: Tolerance: advection dominates if the window is so many times 1/A², where A is the force at the region's edge.
_LONG_ENOUGH = 50
#: Tolerance: the time to cross an element there, in units of 1/A², is at most this part of the usual e-foldings.
_TIME_PER_LENGTH = 0.5
#: Tolerances: on such an element the force varies by less than this factor, and a polynomial follows it to this part.
_STEADY, _FORCE_ERROR = 2, 1e-9
#: Limit: ln of the weight changes by at most this across such an element, which keeps the scheme stable.
_GENTLE = 6
#: Tolerance: a jump belongs to neither neighbour, so each element takes the force from this far inside itself.
_INSIDE = 1e-12
#: Limit: a solution on so many nodes takes some seconds.
MAX_MESH_NODES = 60_000
_TOO_MANY_NODES = (
    f"the solver needs more than its limit of {MAX_MESH_NODES} nodes here: the window is too narrow, the start or "
    "its tails too far out, or the force too rough"
)


def _lobatto_rule() -> tuple[Floats, Floats, Floats]:
    """The Gauss–Lobatto nodes in [−1, 1], their weights, and the matrix from values there to slopes."""
    highest = legendre.Legendre.basis(DEGREE)
    inner = highest.deriv().roots().real
    polished = inner - highest.deriv()(inner) / highest.deriv(2)(inner)
    nodes = np.concatenate([[-1], polished, [1]])
    heights = highest(nodes)
    derivative = heights[:, None] / heights / (nodes[:, None] - nodes + np.eye(DEGREE + 1))
    derivative -= np.diag(derivative.sum(axis=1))  # so that a constant has no slope, even in rounding
    return nodes, 2 / (DEGREE * (DEGREE + 1) * heights**2), derivative


_LOBATTO_NODES, _LOBATTO_WEIGHTS, DERIVATIVE = _lobatto_rule()
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_LOBATTO_NODES, DEGREE))


class Mesh:
    """Elements with no gap between them. If it `is_closed`, it is a ring, and its last node is its first."""

    def __init__(self, elements: Panels, end_elements: Sequence[EndElement] = (), is_closed: bool = False) -> None:
        self.elements, self.end_elements, self.is_closed = elements, end_elements, is_closed
        self.size = DEGREE * len(elements) + (not is_closed)
        #: For each node of each element: its number, counted on past the end of a ring; its place; and its weight.
        self.index = DEGREE * np.arange(len(elements))[:, None] + np.arange(DEGREE + 1)
        self.places = np.column_stack([elements.points(_LOBATTO_NODES[:-1]), elements.high])
        self.weights = np.outer(elements.half, _LOBATTO_WEIGHTS)

    def basis(self, points: Floats, slopes: bool = False) -> tuple[Indices, Floats]:
        """The element of each point, and the value there, or the slope, of each of that element's polynomials."""
        which, local = self.elements.locate(points)
        values = legendre.legvander(local, DEGREE) @ _TO_LEGENDRE
        return which, values @ DERIVATIVE / self.elements.half[which, None] if slopes else values

    def state_of(self, points: Floats, masses: Floats) -> Floats:
        """The Galerkin projection of masses at points: the probability of each node."""
        which, values = self.basis(points)
        nodes, shares = self.index[which] % self.size, values * masses[:, None]
        return np.asarray(np.bincount(nodes.ravel(), shares.ravel(), self.size), float)


@dataclass(frozen=True)
class AdvectionRegions:
    """Advection-dominated regions: the walls beyond two `edges`, wherever the force is at least as strong as there.

    The tails of a wide initial distribution lie there. A transition density is smooth in its initial point there, since
    it depends on little but the time of the descent. So elements may be far longer than the stationary density would
    allow. Their Galerkin weight has a gentle slope, and the rest of the force is a plain advection term.
    """

    potential: Potential1D
    edges: Span = WHOLE_LINE

    @classmethod
    def above(cls, potential: Potential1D, arrivals: Span, tau: float) -> AdvectionRegions:
        """The regions for a window at whose end the particle is within the span `arrivals`."""
        if potential.period < math.inf:
            return cls(potential)
        edges = np.array(potential.reach(tau, *arrivals, _CLEARANCE))
        with np.errstate(all="ignore"):
            pulls = potential.force(edges) * [1, -1]
        is_steep = (pulls > 0) & (pulls**2 * tau > _LONG_ENOUGH) & ~np.isin(edges, potential.bounds)
        low, high = np.where(is_steep, edges, [-math.inf, math.inf]).tolist()
        return cls(potential, (low, high))

    def _pulls(self, elements: Panels) -> tuple[Floats, Floats]:
        """The inward force at the nodes; and at the edge that each element is beyond, or inf if there is none."""
        at_the_edges = np.full(len(elements), math.inf)
        inwards = np.where(elements.middle < self.edges[0], 1, -1)
        for edge, is_beyond in zip(self.edges, (elements.middle < self.edges[0], elements.middle > self.edges[1])):
            if is_beyond.any():
                at_the_edges[is_beyond] = abs(self.potential.force(np.array(edge)))
        return self.potential.force(elements.nodes) * inwards[:, None], at_the_edges

    def contain(self, elements: Panels) -> Mask:
        """Which elements lie in a region. An element at a singular end does not."""
        if not np.isfinite(self.edges).any():
            return np.full(len(elements), False)
        pulls, at_the_edges = self._pulls(elements)
        singular = [end.place for end in self.potential.singular_ends]
        is_at_an_end = np.isin(elements.low, singular) | np.isin(elements.high, singular)
        return np.asarray((pulls.min(axis=1) >= at_the_edges * (1 - _FORCE_ERROR)) & ~is_at_an_end)

    def are_too_long(self, elements: Panels, length: float) -> Mask:
        """Which of some elements in a region must be halved, if an ordinary one may span `length` e-foldings."""
        pulls, at_the_edges = self._pulls(elements)
        least = pulls.min(axis=1)
        is_slow = 2 * elements.half / least * at_the_edges**2 > _TIME_PER_LENGTH * length
        return np.asarray(
            is_slow | (pulls.max(axis=1) > _STEADY * least) | (truncation_error(pulls) > _FORCE_ERROR * least)
        )

    def weight_and_drift(self, elements: Panels, places: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """ln of the weight at the nodes, which is ln f∞ between the regions; and the force that it leaves out."""
        drifts, is_advective = np.zeros_like(logs), self.contain(elements)
        if not is_advective.any():
            return logs, drifts
        shares = np.where(is_advective, _GENTLE / np.maximum(np.ptp(logs, axis=1), _GENTLE), 1)[:, None]
        inner = places[is_advective] + (elements.middle[is_advective, None] - places[is_advective]) * _INSIDE
        drifts[is_advective] = (1 - shares[is_advective]) * self.potential.force(inner)
        removed = (1 - shares) * (logs - logs[:, :1])
        so_far = np.append(0, np.cumsum(removed[:-1, -1]))
        anchor = so_far[np.searchsorted(elements.middle, self.edges[0])]
        return logs - removed - (so_far - anchor)[:, None], drifts


def adapted_mesh(
    advection: AdvectionRegions, span: Span, tau: float, depth: float, length: float, core: Span = WHOLE_LINE
) -> Mesh:
    """A mesh of a span that follows tails down to exp(−depth) after a time tau, with an edge at each jump of the force.

    An element spans at most `length` e-foldings. It may be longer in an advection-dominated region, and at a distance
    from the `core`, where the particle arrives only later.
    """
    potential, least_length = advection.potential, min(advection.potential.width, math.sqrt(tau))
    end_elements = potential.end_elements(span, _END_ELEMENT * least_length)
    graded = [cut for each in end_elements for cut in each.cuts(least_length)]
    pieces = between(*span, [*potential.cut_points(*span, length / FULL_LENGTH), *advection.edges, *graded, *core])
    is_in_core = (core[0] < pieces.middle) & (pieces.middle < core[1]) & (not potential.knots.size)
    # Halving alone would leave the elements up to twice as short as free diffusion needs.
    coarse = _divided(pieces, 2 * pieces.half * math.sqrt(depth / tau) * _HEADROOM / length * is_in_core)
    is_long = potential.tilt or np.ptp(potential.log_shape(coarse.nodes)) > _SHORT_SLOPE

    def is_rough(elements: Panels) -> Mask:
        logs = potential.log_shape(elements.nodes)
        away = np.maximum(np.maximum(core[0] - elements.high, elements.low - core[1]), 0)
        spreading = 2 * elements.half * np.sqrt(depth / np.maximum(tau, away**2 / (4 * depth)))
        is_too_long = is_unresolved(elements, logs, spreading, length, least_length)
        is_too_long |= np.ptp(logs, axis=1) > (_STABLE_RISE if is_long else math.inf)
        if (is_advective := advection.contain(elements)).any():
            is_too_long[is_advective] = advection.are_too_long(elements.chosen(is_advective), length)
        return is_too_long & ~in_end_elements(end_elements, elements)

    elements = refined(coarse, is_rough, MAX_MESH_NODES // DEGREE, _TOO_MANY_NODES, potential.knots)
    return Mesh(elements, end_elements, math.isclose(span[1] - span[0], potential.period))


def _divided(pieces: Panels, wanted: Floats) -> Panels:
    """Each piece cut into at least the wanted number of even elements."""
    counts = np.maximum(np.ceil(wanted), _FEWEST_ELEMENTS // len(pieces) + 1)
    if counts.sum() > MAX_MESH_NODES // DEGREE:
        raise AccuracyError(_TOO_MANY_NODES)
    edges = [np.linspace(low, high, int(count) + 1) for low, high, count in zip(pieces.low, pieces.high, counts)]
    return between(*pieces.span, np.concatenate(edges))


def is_unresolved(
    elements: Panels, logs: Floats, spreading: Floats, length: Floats | float, least_length: float
) -> Mask:
    """Whether elements are too long for ln f∞ at their Chebyshev nodes, and for the e-foldings that diffusion adds.

    A polynomial must also follow the ripple of f∞ about its exponential trend. That matters less on a short element,
    so halving comes to an end even at a cusp.
    """
    rise = np.ptp(logs, axis=-1)
    trend = (logs @ TRANSFORM[:, :2]) @ np.array([np.ones_like(NODES), NODES])
    rounding = NODE_ERROR * (np.abs(logs).max(axis=-1) + np.abs(elements.low) / elements.half * rise)
    ripple = (truncation_error(np.exp(logs - trend)) - rounding) * np.minimum(1, 2 * elements.half / least_length)
    allowed = _WEIGHT_ERROR * (length / FULL_LENGTH) ** _WEIGHT_ERROR_POWER
    return np.asarray(~((np.hypot(spreading, _FORCE_SHARE * rise) <= length) & (ripple <= allowed)))
