"""The exact transition density for any force on the line.

With u = f/√f∞ the Fokker–Planck equation is ∂u/∂τ = −Hu, where H = BᵀB and B = ∂ − A/2. Spectral
elements discretise it, with an edge at each jump of the force. The exponential of H is applied by
banded solves and by products, never by eigenvectors: rounding errors then stay local, and the tails
keep their relative accuracy as far out as the mesh resolves them.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse
from scipy.linalg import lapack

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.line import Line
from symentropy.numerics.panels import NODES, TRANSFORM, Panels, between, refined, tail

_DEGREE = 16
MAX_NODES, MAX_DENSE_NODES = 30_000, 3200
#: The transition matrix spans exp(±fall/2), which must stay within the range of its entries.
MAX_FALL = 1100
#: A solution starts this large, which doubles the range of tails that it can hold.
_START = 2.0**860
#: Beyond so many relaxation times, rounding would let the total probability drift.
_LONG = 20


@cache
def _element() -> tuple[Floats, Floats, Floats, Floats]:
    """Lobatto nodes and weights, the map from values to Legendre coefficients, and the derivative matrix."""
    highest = legendre.Legendre.basis(_DEGREE)
    inner = highest.deriv().roots().real
    nodes = np.concatenate([[-1], inner - highest.deriv()(inner) / highest.deriv(2)(inner), [1]])
    heights = highest(nodes)
    derivative = heights[:, None] / heights / (nodes[:, None] - nodes + np.eye(_DEGREE + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    weights = 2 / (_DEGREE * (_DEGREE + 1) * heights**2)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, _DEGREE)), derivative


@cache
def _pade() -> tuple[Any, Any, float]:
    """The (7, 8) Padé approximant of exp(−x) as scale × Π(x − zero)/Π(x − pole). It damps stiff modes."""
    top, bottom = (
        [math.comb(n, k) / math.perm(15, k) * sign**k for k in range(n, -1, -1)] for n, sign in [(7, -1), (8, 1)]
    )
    return np.roots(top), np.roots(bottom), top[0] / bottom[0]


class Mesh:
    """Elements on an interval, short enough for tails down to exp(−depth) after a time tau."""

    def __init__(
        self, line: Line, span: tuple[float, float], tau: float, depth: float, length: float, limit: int
    ) -> None:
        """An element is at most `length` times the distance over which the solution changes by a factor e."""

        def judge(panels: Panels) -> tuple[Any, Any]:
            force = line.force(panels.nodes)
            rate = np.sqrt(depth / tau + (force**2).max(axis=1) / 4)
            # At a cusp, elements shrink only so far: very short ones would make the operator too stiff.
            size = panels.half * math.sqrt(line.theta)
            share = np.where(size < 0.03, size / 10, 1)
            logs = line.log_shape(panels.nodes) / 2
            ripple = np.exp(logs - (logs @ TRANSFORM[:, :2]) @ [NODES**0, NODES])  # √f∞, less its exponential trend
            rough = (tail(force) * panels.half + tail(ripple)) * share > 1e-9 * (length / 8) ** 6
            return np.full(len(panels), True), ~(2 * panels.half * rate <= length) | rough

        failure = (
            f"the solver needs more than its limit of {limit} nodes here: the window is too narrow, the start or "
            "the tail too far out, or the force too rough; try density='product'"
        )
        cuts = between(*span, line.landmarks(*span, length / 8))
        # Halving alone would leave elements up to twice as short as they need be.
        counts = np.minimum(np.ceil(2 * cuts.half * math.sqrt(depth / tau) * 1.15 / length), limit).astype(int)
        edges = [x for low, high, n in zip(cuts.low, cuts.high, counts) for x in np.linspace(low, high, n + 1)]
        self.line, self.panels = line, refined(between(*span, edges), judge, limit // _DEGREE, failure)

        nodes, weights, _, derivative = _element()
        rows, half = np.arange(len(self.panels))[:, None], self.panels.half[:, None]
        self.index = _DEGREE * rows + np.arange(_DEGREE + 1)
        self.root_mass = np.sqrt(np.bincount(self.index.ravel(), (half * weights).ravel()))
        points = self.panels.place(rows, nodes)
        self.log_ground = np.zeros_like(self.root_mass)
        self.log_ground[self.index] = line.log_stationary(points) / 2
        # A jump belongs to neither neighbour, so each element takes the force from just inside itself.
        force = line.force(self.panels.place(rows, nodes * (1 - 1e-12)))
        factor = derivative / half[..., None] - force[..., None] / 2 * np.eye(_DEGREE + 1)
        # Where the force is still rough, B = √f∞ ∂ (1/√f∞) differentiates g, which is smoother than u.
        rough = tail(line.force(self.panels.nodes)) * self.panels.half > 1e-9
        logs = self.log_ground[self.index[rough]]
        factor[rough] = derivative / half[rough, None] * np.exp(logs[:, :, None] - logs[:, None, :])
        factor *= np.sqrt(half * weights)[..., None] / self.root_mass[self.index][:, None, :]
        blocks = factor.transpose(0, 2, 1) @ factor
        places = np.broadcast_arrays(self.index[:, :, None], self.index[:, None, :])
        self.operator = sparse.coo_array((blocks.ravel(), [each.ravel() for each in places])).tocsr()
        self.ground = np.exp(self.log_ground) * self.root_mass

    def sampler(self, points: Floats) -> Any:
        """The sparse matrix that takes a solution to its values at these points."""
        element, local = self.panels.locate(points)
        rows = legendre.legvander(local, _DEGREE) @ _element()[2] / self.root_mass[self.index[element]]
        starts = np.arange(points.size + 1) * (_DEGREE + 1)
        return sparse.csr_array((rows.ravel(), self.index[element].ravel(), starts), (points.size, self.ground.size))

    def stepper(self, step: float) -> Any:
        """A function that advances solutions by this time."""
        zeros, poles, scale = _pade()
        entries = self.operator.tocoo()
        band = np.zeros((3 * _DEGREE + 1, self.ground.size), complex)
        band[2 * _DEGREE + entries.row - entries.col, entries.col] = step * entries.data
        diagonal = (np.arange(len(band)) == 2 * _DEGREE)[:, None]
        factors = [lapack.zgbtrf(band - pole * diagonal, _DEGREE, _DEGREE)[:2] for pole in poles]

        def advance(state: Any) -> Floats:
            for k, (lu, pivots) in enumerate(factors):
                solved = lapack.zgbtrs(lu, _DEGREE, _DEGREE, state, pivots)[0]
                state = state + (poles[k] - zeros[k]) * solved if k < len(zeros) else scale * solved
            return np.where(np.abs(state.real) > 1e-290, state.real, 0)  # subnormals are slow

        return advance


class Solution:
    """ln g after a time tau from one starting point, as a function of y. NaN where it is unresolved."""

    def __init__(
        self, line: Line, tau: float, start: float, span: tuple[float, float], depth: float, fineness: float
    ) -> None:
        self.mesh = mesh = Mesh(line, span, tau, depth, 8 / fineness, MAX_NODES)
        self.at_start = float(line.log_stationary(np.array(start))) / 2
        fall, relaxations = 2 * (mesh.log_ground.max() - self.at_start), line.theta * tau
        if fall > MAX_FALL:
            raise AccuracyError(
                f"y0 is {fall:.0f} kT above where it falls to, past the solver's limit of {MAX_FALL}; "
                "try a nearer y0, or density='product'"
            )
        count = math.ceil(fineness * (8 + depth / 3 + math.sqrt(depth * max(fall, 0)) / 2 + min(relaxations, 300)))
        # At late times g − 1 is tiny, so it is followed on its own, with the stationary part taken out.
        self.late = bool(relaxations > 2 and abs(mesh.ground @ mesh.ground - 1) < 1e-11)
        unit = mesh.ground / np.linalg.norm(mesh.ground)
        state = np.repeat(mesh.sampler(np.array([start])).toarray().T * _START, 1 + self.late, axis=1)
        total, advance = unit @ state[:, 0], mesh.stepper(tau / count)
        for _ in range(count):
            state = advance(state)
            state[:, 0] *= total / (unit @ state[:, 0]) if relaxations > _LONG else 1
            state[:, 1:] -= np.outer(unit, unit @ state[:, 1:])
        self.state = state

    def __call__(self, y: Floats) -> Floats:
        panels = self.mesh.panels
        inside = np.clip(y, panels.low[0], panels.high[-1]).ravel()
        known = np.where(np.isnan(inside), panels.low[0], inside)
        values = self.mesh.sampler(known) @ self.state
        with np.errstate(all="ignore"):
            sizes = np.abs(values)
            sizes = np.where(sizes > 1e-30, np.log(sizes / _START), np.log(sizes) - math.log(_START))
            sizes -= self.at_start + self.mesh.line.log_stationary(known)[:, None] / 2
            logs = np.where(values[:, 0] > 1e-250, sizes[:, 0], np.nan)
            if self.late:
                excess = np.sign(values[:, 1]) * np.exp(sizes[:, 1])
                logs = np.where(np.abs(excess) < 0.5, np.log1p(excess), logs)
        return np.where(inside == y.ravel(), logs, np.nan).reshape(y.shape)


class Propagator:
    """The transition density over a time tau between any two points of an interval."""

    def __init__(self, line: Line, tau: float, span: tuple[float, float], depth: float, fineness: float) -> None:
        self.mesh = mesh = Mesh(line, span, tau, depth, 12 / fineness, MAX_DENSE_NODES)
        operator, unit = mesh.operator.toarray(), mesh.ground / np.linalg.norm(mesh.ground)
        squarings = max(0, math.ceil(math.log2(tau * np.abs(operator).sum(axis=0).max() / 2)))
        matrix = linalg.expm(-tau / 2**squarings * operator)
        for left in range(squarings - 1, -1, -1):
            matrix[np.abs(matrix) < 1e-150] = 0  # or their products would be subnormal, and slow
            matrix = matrix @ matrix
            if line.theta * tau > _LONG * 2**left:
                matrix /= unit @ matrix @ unit
        self.matrix = matrix

    def __call__(self, starts: Floats, ends: Floats) -> Floats:
        """The table of densities, with a row for each start."""
        mesh = self.mesh
        symmetric = mesh.sampler(starts) @ (mesh.sampler(ends) @ self.matrix).T
        first, second = (mesh.line.log_stationary(points) / 2 for points in (starts, ends))
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.maximum(symmetric, 0) * np.exp(second - first[:, None]))
