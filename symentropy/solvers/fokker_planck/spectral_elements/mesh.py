"""Spectral elements for the Fokker–Planck equation of any force in one dimension.

On each element g = f/f∞ is a polynomial, held as its values at the Lobatto nodes, and neighbours share their common
end. No condition is imposed at the two outer ends, which makes them reflect.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import NODE_ERROR, Potential1D
from symentropy.inputs import Floats, Indices, Mask, Span
from symentropy.numerics.end_elements import EndElement, in_end_elements
from symentropy.numerics.panels import NODES, TRANSFORM, Panels, between, refined, tail
from symentropy.solvers.fokker_planck.spectral_elements.advection import AdvectionRegions

#: A higher degree needs fewer nodes, but stiffens the operator.
DEGREE = 16
#: A polynomial of that degree follows an exponential over so many e-foldings, to 3e-11 of its greatest value.
FULL_LENGTH = 8
#: A slope of the potential counts for this much of a slope of ln g, since g is flat wherever the particle has settled.
_FORCE_SHARE = 0.7
#: The chain is unstable on a long slope if the potential falls by more than 8.5 across each element. What grows on a
#: slope no higher than _SHORT_SLOPE stays below the rounding, and so there the elements may be longer.
_STABLE_RISE, _SHORT_SLOPE = 8, 80
#: The error allowed in the stationary density on an element of that length.
_WEIGHT_ERROR = 1e-8
#: Shorter elements must follow it better, by this power of their length, or two meshes would err alike.
_WEIGHT_ERROR_POWER = 6
#: Even elements are laid this much shorter than free diffusion needs, so that a mild force does not halve them all.
_HEADROOM = 1.15
#: g is flat next to an end, so a sliver this thin, in the least length of the problem, changes it by 1e-12.
_END_ELEMENT = 1e-6
#: The solver's tridiagonal systems need a few rows.
_FEWEST_ELEMENTS = 4
#: More elements than any limit allows, so that a hopeless mesh is refused before it is laid.
_MOST_AT_FIRST = 20_000


class Element(NamedTuple):
    """The interval [−1, 1]: its Lobatto rule, and the matrices from values to coefficients and to slopes."""

    nodes: Floats
    weights: Floats
    to_legendre: Floats
    derivative: Floats


@cache
def element() -> Element:
    """The one that every mesh uses."""
    highest = legendre.Legendre.basis(DEGREE)
    inner = highest.deriv().roots().real
    polished = inner - highest.deriv()(inner) / highest.deriv(2)(inner)
    nodes = np.concatenate([[-1], polished, [1]])
    heights = highest(nodes)
    derivative = heights[:, None] / heights / (nodes[:, None] - nodes + np.eye(DEGREE + 1))
    derivative -= np.diag(derivative.sum(axis=1))  # so that a constant has no slope, even in rounding
    weights = 2 / (DEGREE * (DEGREE + 1) * heights**2)
    return Element(nodes, weights, np.linalg.inv(legendre.legvander(nodes, DEGREE)), derivative)


class Mesh:
    """Elements with no gap between them. If it `is_closed`, it is a ring, and its last node is its first."""

    def __init__(self, elements: Panels, end_elements: Sequence[EndElement] = (), is_closed: bool = False) -> None:
        self.elements, self.end_elements, self.is_closed = elements, end_elements, is_closed
        self.size = DEGREE * len(elements) + (not is_closed)
        #: For each node of each element: its number, counted on past the end of a ring; its place; and its weight.
        self.index = DEGREE * np.arange(len(elements))[:, None] + np.arange(DEGREE + 1)
        self.places = elements.place(np.arange(len(elements))[:, None], element().nodes)
        self.places[:, -1] = elements.high
        self.weights = np.outer(elements.half, element().weights)

    def basis(self, points: Floats, slopes: bool = False) -> tuple[Indices, Floats]:
        """The element of each point, and the value there, or the slope, of each of that element's polynomials."""
        which, local = self.elements.locate(points)
        values = legendre.legvander(local, DEGREE) @ element().to_legendre
        return which, values @ element().derivative / self.elements.half[which, None] if slopes else values

    def state_of(self, points: Floats, masses: Floats) -> Floats:
        """The probability of each node, for these masses at these points."""
        which, values = self.basis(points)
        nodes, shares = self.index[which] % self.size, values * masses[:, None]
        return np.asarray(np.bincount(nodes.ravel(), shares.ravel(), self.size), float)


@dataclass(frozen=True)
class Resolution:
    """Elements must follow tails down to exp(−depth) after a time tau, and span at most `length` e-foldings each.

    They may be longer at a distance from the `core`, where the particle arrives only later; and on `slides`.
    """

    potential: Potential1D
    tau: float
    depth: float
    length: float
    core: Span = (-math.inf, math.inf)
    advection: AdvectionRegions | None = None

    def mesh(self, span: Span, max_nodes: int) -> Mesh:
        """One that covers the span, with an edge at each jump of the force."""
        failure = (
            f"the solver needs more than its limit of {max_nodes} nodes here: the window is too narrow, the start or "
            "its tails too far out, or the force too rough"
        )
        advection = self.advection or AdvectionRegions(self.potential)
        ends = [end for end in self.potential.singular_ends if end.place in span]
        end_elements = [EndElement.at(end.place, end.side, _END_ELEMENT * self._least_length) for end in ends]

        def is_rough(elements: Panels) -> Mask:
            must_be_halved = self._must_be_halved(elements, most_rise)
            if (is_a_slide := advection.hold(elements)).any():
                must_be_halved[is_a_slide] = advection.are_too_long(elements.chosen(is_a_slide), self.length)
            return must_be_halved & ~in_end_elements(end_elements, elements)

        most = max_nodes // DEGREE
        coarse = self._even_elements(
            span, [*advection.feet, *(cut for each in end_elements for cut in each.cuts(self._least_length))]
        )
        if len(coarse) > most:
            raise AccuracyError(failure)
        is_long = self.potential.tilt or np.ptp(self.potential.log_shape(coarse.nodes)) > _SHORT_SLOPE
        most_rise = _STABLE_RISE if is_long else math.inf
        elements = refined(coarse, is_rough, most, failure, self.potential.knots)
        return Mesh(elements, end_elements, fills_a_ring(self.potential, span))

    @property
    def _least_length(self) -> float:
        return min(self.potential.width, math.sqrt(self.tau))

    def _even_elements(self, span: Span, cuts: list[float]) -> Panels:
        """Those that free diffusion needs. Halving alone would leave them up to twice as short as need be."""
        pieces = between(*span, [*self.potential.landmarks(*span, self.length / FULL_LENGTH), *cuts, *self.core])
        is_in_core = (self.core[0] < pieces.middle) & (pieces.middle < self.core[1]) & (not self.potential.knots.size)
        wanted = 2 * pieces.half * math.sqrt(self.depth / self.tau) * _HEADROOM / self.length * is_in_core
        counts = np.clip(np.ceil(wanted), _FEWEST_ELEMENTS // len(pieces) + 1, _MOST_AT_FIRST).astype(int)
        edges = [np.linspace(low, high, count + 1) for low, high, count in zip(pieces.low, pieces.high, counts)]
        return between(*span, np.concatenate(edges))

    def _must_be_halved(self, elements: Panels, most_rise: float) -> Mask:
        logs = self.potential.log_shape(elements.nodes)
        away = np.maximum(np.maximum(self.core[0] - elements.high, elements.low - self.core[1]), 0)
        arrival = np.maximum(self.tau, away**2 / (4 * self.depth))
        spreading = 2 * elements.half * np.sqrt(self.depth / arrival)
        is_steep = np.ptp(logs, axis=1) > most_rise
        return np.asarray(is_steep | is_unresolved(elements, logs, spreading, self.length, self._least_length))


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
    ripple = (tail(np.exp(logs - trend)) - rounding) * np.minimum(1, 2 * elements.half / least_length)
    allowed = _WEIGHT_ERROR * (length / FULL_LENGTH) ** _WEIGHT_ERROR_POWER
    return np.asarray(~((np.hypot(spreading, _FORCE_SHARE * rise) <= length) & (ripple <= allowed)))


def fills_a_ring(potential: Potential1D, span: Span) -> bool:
    """Whether the span is one whole turn."""
    return math.isclose(span[1] - span[0], potential.period)
