"""The Fokker–Planck operator of any force on the line, on spectral elements.

With u = f/√f∞ the equation is ∂u/∂τ = −Hu, where H = BᵀB and B = ∂ − A/2. On each element u is a
polynomial, held as its values at the Lobatto nodes, and neighbours share their common end. A state
is u times the square root of each node's quadrature weight, in which H is a symmetric matrix.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from symentropy.inputs import Floats, Mask, Span
from symentropy.methods.equilibrium.line import Line
from symentropy.numerics.panels import NODES, TRANSFORM, Panels, between, refined, tail

#: A higher degree needs fewer nodes, but widens the band of every solve and stiffens the operator.
DEGREE = 16
#: A polynomial of that degree follows an exponential over so many e-foldings, to 3e-11 of its greatest value.
FULL_LENGTH = 8
#: The error allowed in the integral of the force over an element of that length.
_FORCE_ERROR = 1e-9
#: Shorter elements must follow the force better, by this power of their length, or two meshes would err alike.
_FORCE_ERROR_POWER = 6
#: At a cusp of the force no polynomial ever fits, and endless halving would make the operator too stiff. So once an
#: element's half-length, in units of 1/√θ, is below _CUSP_SIZE, its error is discounted: times _CUSP_SHARE × that size.
_CUSP_SIZE, _CUSP_SHARE = 0.03, 0.1
#: Even elements are laid this much shorter than free diffusion needs, so that a mild force does not halve them all.
_HEADROOM = 1.15
#: A jump belongs to neither neighbour, so each element takes the force from this far inside itself.
_INSIDE = 1e-12


class _Element(NamedTuple):
    """The interval [−1, 1]: its Lobatto rule, and the matrices from values to coefficients and to slopes."""

    nodes: Floats
    weights: Floats
    to_legendre: Floats
    derivative: Floats


@cache
def _element() -> _Element:
    highest = legendre.Legendre.basis(DEGREE)
    inner = highest.deriv().roots().real
    polished = inner - highest.deriv()(inner) / highest.deriv(2)(inner)
    nodes = np.concatenate([[-1], polished, [1]])
    heights = highest(nodes)
    derivative = heights[:, None] / heights / (nodes[:, None] - nodes + np.eye(DEGREE + 1))
    derivative -= np.diag(derivative.sum(axis=1))  # so that a constant has no slope, even in rounding
    weights = 2 / (DEGREE * (DEGREE + 1) * heights**2)
    return _Element(nodes, weights, np.linalg.inv(legendre.legvander(nodes, DEGREE)), derivative)


@dataclass(frozen=True)
class Resolution:
    """Elements must follow tails down to exp(−depth) after a time tau, and span at most `length` e-foldings each."""

    line: Line
    tau: float
    depth: float
    length: float

    def elements(self, span: Span, max_nodes: int) -> Panels:
        """Elements that cover the span, with an edge at each jump of the force."""
        failure = (
            f"the solver needs more than its limit of {max_nodes} nodes here: the window is too narrow, the start or "
            "the tail too far out, or the force too rough; try density='product'"
        )
        return refined(self._even_elements(span, max_nodes), self._must_be_halved, max_nodes // DEGREE, failure)

    def _even_elements(self, span: Span, most: int) -> Panels:
        """Those that free diffusion needs. Halving alone would leave them up to twice as short as need be."""
        pieces = between(*span, self.line.landmarks(*span, self.length / FULL_LENGTH))
        e_foldings = 2 * pieces.half * math.sqrt(self.depth / self.tau)
        counts = np.minimum(np.ceil(e_foldings * _HEADROOM / self.length), most).astype(int)
        edges = [np.linspace(low, high, count + 1) for low, high, count in zip(pieces.low, pieces.high, counts)]
        return between(*span, np.concatenate(edges))

    def _must_be_halved(self, elements: Panels) -> Mask:
        force = self.line.force(elements.nodes)
        return self._is_too_long(elements, force) | self._misses_the_force(elements, force)

    def _is_too_long(self, elements: Panels, force: Floats) -> Mask:
        """u changes at a rate to which the tail of the diffusion and the force both add."""
        rate = np.sqrt(self.depth / self.tau + (force**2).max(axis=1) / 4)
        return np.asarray(~(2 * elements.half * rate <= self.length))

    def _misses_the_force(self, elements: Panels, force: Floats) -> Mask:
        """Whether a polynomial cannot follow the force, or the ripple of √f∞ about its exponential trend."""
        logs = self.line.log_shape(elements.nodes) / 2
        trend = (logs @ TRANSFORM[:, :2]) @ [np.ones_like(NODES), NODES]
        error = tail(force) * elements.half + tail(np.exp(logs - trend))
        size = elements.half * math.sqrt(self.line.theta)
        share = np.where(size < _CUSP_SIZE, _CUSP_SHARE * size, 1)
        return np.asarray(error * share > _FORCE_ERROR * (self.length / FULL_LENGTH) ** _FORCE_ERROR_POWER)


class Mesh:
    """H on some elements, as the sparse matrix `operator`; and `ground`, the state √f∞ that it leaves alone."""

    def __init__(self, line: Line, elements: Panels) -> None:
        self.line, self.elements = line, elements
        #: The place in a state of each node of each element.
        self._index = DEGREE * np.arange(len(elements))[:, None] + np.arange(DEGREE + 1)
        self._weights = np.outer(elements.half, _element().weights)
        self._root_mass = np.sqrt(np.bincount(self._index.ravel(), self._weights.ravel()))
        self.log_ground = np.zeros_like(self._root_mass)
        self.log_ground[self._index] = line.log_stationary(self._places(_element().nodes)) / 2
        self.ground = np.exp(self.log_ground) * self._root_mass
        self.operator = self._assembled(self._first_order_blocks())

    def _places(self, local: Floats) -> Floats:
        return self.elements.place(np.arange(len(self.elements))[:, None], local)

    def _first_order_blocks(self) -> Floats:
        """The matrix of B on each element, acting on the values of u."""
        element, half = _element(), self.elements.half
        derivative = element.derivative / half[:, None, None]
        force = self.line.force(self._places(element.nodes * (1 - _INSIDE)))
        blocks = derivative - force[..., None] / 2 * np.eye(DEGREE + 1)
        # Where the force is still rough, B = √f∞ ∂ (1/√f∞) differentiates g = f/f∞, which is smoother than u.
        rough = tail(self.line.force(self.elements.nodes)) * half > _FORCE_ERROR
        logs = self.log_ground[self._index[rough]]
        blocks[rough] = derivative[rough] * np.exp(logs[:, :, None] - logs[:, None, :])
        return np.asarray(blocks)

    def _assembled(self, first_order: Floats) -> sparse.csr_array:
        """BᵀB, summed over the elements."""
        on_states = first_order * (np.sqrt(self._weights)[:, :, None] / self._root_mass[self._index][:, None, :])
        blocks = on_states.transpose(0, 2, 1) @ on_states
        rows, columns = np.broadcast_arrays(self._index[:, :, None], self._index[:, None, :])
        return sparse.coo_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocsr()

    @property
    def unit_ground(self) -> Floats:
        """The ground state, of length one."""
        return np.asarray(self.ground / np.linalg.norm(self.ground))

    def interpolation(self, points: Floats) -> sparse.csr_array:
        """The matrix that takes a state to u at these points. Each row is also the state of a delta function there."""
        element, local = self.elements.locate(points)
        index = self._index[element]
        rows = legendre.legvander(local, DEGREE) @ _element().to_legendre / self._root_mass[index]
        row_starts = np.arange(points.size + 1) * (DEGREE + 1)
        return sparse.csr_array((rows.ravel(), index.ravel(), row_starts), (points.size, self.ground.size))
