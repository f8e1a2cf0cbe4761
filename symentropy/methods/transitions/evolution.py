"""exp(−Hτ) on a mesh: applied to one start, or as a whole matrix.

It is applied by banded solves and by products, never by eigenvectors. Rounding errors then stay
local, and the tails keep their relative accuracy as far out as the mesh resolves them.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Span
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.transitions.mesh import DEGREE, FULL_LENGTH, Mesh, Resolution

#: The most nodes for one start, whose cost is linear in them; and for a whole matrix, whose cost is cubic.
MAX_MESH_NODES, MAX_DENSE_NODES = 30_000, 3200
#: For that reason a whole matrix has longer elements. It is only integrated over, which hides their error.
_DENSE_LENGTH = 12
#: The transition matrix spans exp(±fall/2), which must stay within the range of its entries.
MAX_FALL = 1100

#: A solution starts this large, which doubles the range of tails that it can hold.
_START = 2.0**860
#: Subnormal numbers are slow, so a state's entries are zeroed below the first, and a matrix's below the second.
_LEAST_IN_A_STATE, _LEAST_IN_A_MATRIX = 1e-290, 1e-150
#: A value is trusted if it is well above those that were zeroed.
_LEAST_TRUSTED = 1e-250
#: A value above this can be divided by _START and stay normal, which keeps the last bits of its logarithm.
_DIVISIBLE = 1e-30

#: The degrees of the Padé approximant of exp(−x). With the lower one on top it damps stiff modes.
_PADE_TOP, _PADE_BOTTOM = 7, 8
#: So many steps turn a delta function into the bulk of a density; and each further one resolves so much more depth.
_LEAST_STEPS, _DEPTH_PER_STEP = 8, 3
#: There is also a step for each relaxation time, up to so many; by then the decaying part has gone.
_MOST_RELAXATIONS = 300
#: Beyond so many relaxation times, rounding would let the total probability drift.
_LONG = 20
#: After so many, g − 1 is followed on its own, if the mesh holds all but _MASS_OFF_THE_MESH of f∞.
_LATE, _MASS_OFF_THE_MESH = 2, 1e-11


@cache
def _pade() -> tuple[Complexes, Complexes, float]:
    """The zeros, the poles and the scale of the approximant, which is scale × Π(x − zero)/Π(x − pole)."""

    def coefficients(degree: int, sign: int) -> list[float]:
        total = _PADE_TOP + _PADE_BOTTOM
        return [math.comb(degree, k) / math.perm(total, k) * sign**k for k in range(degree, -1, -1)]

    top, bottom = coefficients(_PADE_TOP, -1), coefficients(_PADE_BOTTOM, 1)
    return np.roots(top), np.roots(bottom), top[0] / bottom[0]


class _Stepper:
    """Advances states by a fixed time, with one banded solve for each pole of the approximant."""

    def __init__(self, mesh: Mesh, step: float) -> None:
        entries = mesh.operator.tocoo()
        band = np.zeros((3 * DEGREE + 1, mesh.ground.size), complex)  # LAPACK's layout, with room for pivoting
        band[2 * DEGREE + entries.row - entries.col, entries.col] = step * entries.data
        diagonal = (np.arange(len(band)) == 2 * DEGREE)[:, None]
        self._factors = [lapack.zgbtrf(band - pole * diagonal, DEGREE, DEGREE)[:2] for pole in _pade()[1]]

    def _solved(self, pole: int, states: Complexes) -> Complexes:
        factor, pivots = self._factors[pole]
        return np.asarray(lapack.zgbtrs(factor, DEGREE, DEGREE, states, pivots)[0])

    def __call__(self, states: Complexes) -> Floats:
        zeros, poles, scale = _pade()
        for k, zero in enumerate(zeros):
            states = states + (poles[k] - zero) * self._solved(k, states)
        advanced = (scale * self._solved(len(zeros), states)).real
        return np.where(np.abs(advanced) > _LEAST_IN_A_STATE, advanced, 0)


class Solution:
    """ln g after a time tau from one starting point, as a function of y. NaN where it is unresolved."""

    def __init__(self, line: Line, tau: float, start: float, span: Span, depth: float, fineness: float) -> None:
        self.mesh = mesh = Mesh(
            line, Resolution(line, tau, depth, FULL_LENGTH / fineness).elements(span, MAX_MESH_NODES)
        )
        self.log_ground_at_start = float(line.log_stationary(np.array(start))) / 2
        relaxations = line.theta * tau
        self.is_late = bool(relaxations > _LATE and abs(mesh.ground @ mesh.ground - 1) < _MASS_OFF_THE_MESH)
        steps = math.ceil(fineness * self._steps_needed(depth, relaxations))
        self.states = self._advanced(start, tau, steps, relaxations > _LONG)

    def _steps_needed(self, depth: float, relaxations: float) -> float:
        """A start high up the potential slides as well as spreading, which steepens its tails."""
        fall = 2 * (self.mesh.log_ground.max() - self.log_ground_at_start)
        if fall > MAX_FALL:
            raise AccuracyError(
                f"y0 is {fall:.0f} kT above where it falls to, past the solver's limit of {MAX_FALL}; "
                "try a nearer y0, or density='product'"
            )
        for_sliding = math.sqrt(depth * max(fall, 0)) / 2
        return _LEAST_STEPS + depth / _DEPTH_PER_STEP + for_sliding + min(relaxations, _MOST_RELAXATIONS)

    def _advanced(self, start: float, tau: float, steps: int, is_long: bool) -> Floats:
        """The solution as a column. At late times a second holds it less its stationary part, which is g − 1."""
        delta = self.mesh.interpolation(np.array([start])).toarray().T * _START
        states = np.repeat(delta, 2 if self.is_late else 1, axis=1)
        ground, advance = self.mesh.unit_ground, _Stepper(self.mesh, tau / steps)
        probability = ground @ states[:, 0]
        for _ in range(steps):
            states = advance(states)
            if is_long:
                states[:, 0] *= probability / (ground @ states[:, 0])
            states[:, 1:] -= np.outer(ground, ground @ states[:, 1:])
        return states

    def __call__(self, y: Floats) -> Floats:
        elements, flat = self.mesh.elements, np.ravel(y)
        is_inside = (elements.low[0] <= flat) & (flat <= elements.high[-1])
        points = np.where(is_inside, flat, elements.low[0])
        values = self.mesh.interpolation(points) @ self.states
        with np.errstate(all="ignore"):
            sizes = np.abs(values)
            logs = np.where(sizes > _DIVISIBLE, np.log(sizes / _START), np.log(sizes) - math.log(_START))
            logs -= self.log_ground_at_start + self.mesh.line.log_stationary(points)[:, None] / 2
            log_g = np.where(values[:, 0] > _LEAST_TRUSTED, logs[:, 0], np.nan)
            if self.is_late:
                excess = np.sign(values[:, 1]) * np.exp(logs[:, 1])
                log_g = np.where(np.abs(excess) < 0.5, np.log1p(excess), log_g)
        return np.where(is_inside, log_g, np.nan).reshape(y.shape)


class Propagator:
    """The transition density over a time tau between any two points of an interval, by repeated squaring."""

    def __init__(self, line: Line, tau: float, span: Span, depth: float, fineness: float) -> None:
        self.mesh = Mesh(line, Resolution(line, tau, depth, _DENSE_LENGTH / fineness).elements(span, MAX_DENSE_NODES))
        operator, ground = self.mesh.operator.toarray(), self.mesh.unit_ground
        norm = np.abs(operator).sum(axis=0).max()
        squarings = max(0, math.ceil(math.log2(tau * norm / 2)))  # so that expm has no squaring of its own to do
        time = tau / 2**squarings
        matrix = linalg.expm(-time * operator)
        for _ in range(squarings):
            matrix[np.abs(matrix) < _LEAST_IN_A_MATRIX] = 0
            matrix, time = matrix @ matrix, 2 * time
            if line.theta * time > _LONG:
                matrix /= ground @ matrix @ ground
        self.matrix = matrix

    def __call__(self, starts: Floats, ends: Floats) -> Floats:
        """The table of densities, with a row for each start."""
        mesh = self.mesh
        symmetric = mesh.interpolation(starts) @ (mesh.interpolation(ends) @ self.matrix).T
        first, second = (mesh.line.log_stationary(points) / 2 for points in (starts, ends))
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.maximum(symmetric, 0) * np.exp(second - first[:, None]))
