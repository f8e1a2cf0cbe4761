"""The tilted generator on a mesh, and its resolvent, by Galerkin's method with Gauss–Lobatto quadrature.

    ∂ψ/∂t = Lψ = −B*DBψ + λrψ,    B = ∂ − (√m)′/√m,    and on a ring ψ(ξ + period) = exp(−twist) ψ(ξ).

The slope of √m is that of its interpolant, so that probability is conserved exactly. The natural boundary condition is
a reflecting wall. Each element is solved on its own, and the fluxes between them then make ψ continuous, so the work
grows only as the number of elements.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TypeAlias

import gmpy2
import numpy as np

from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.multiprecision.balls import balls, flint, from_matrix, to_ball, to_matrix
from symentropy.numerics.multiprecision.elements import Values
from symentropy.solvers.many_digits.mesh import Mesh

#: Some functions: for each element, a matrix that has the nodal values of each in a column.
Columns: TypeAlias = list[Number]
#: Guesses for forecasts and limits: a multiplication in Arb's matrices takes so many seconds, up to so many bits.
_SECONDS_A_PRODUCT, _BITS_OF_THAT = 4e-8, 200


def columns_of(*functions: Values) -> Columns:
    """Functions as columns."""
    return [to_matrix(each) for each in np.stack(functions, axis=-1)]


def functions_in(columns: Columns) -> list[Values]:
    """Columns as functions."""
    return [*np.moveaxis(np.array([from_matrix(each) for each in columns]), -1, 0)]


def _diagonal(entries: Sequence[Number]) -> Number:
    balls_ = [*map(to_ball, entries)]
    matrix = (flint.acb_mat if isinstance(balls_[0], flint.acb) else flint.arb_mat)(len(balls_), len(balls_))
    for k, entry in enumerate(balls_):
        matrix[k, k] = entry
    return matrix


class Generator:
    """The part of L that does not depend on λ, for times up to the longest, with some digits to spare."""

    def __init__(self, mesh: Mesh, longest: Number, spare_bits: int = 0) -> None:
        self.mesh, elements = mesh, mesh.elements
        fastest = (mesh.diffusivity.max(axis=1) / elements.half[:, 0] ** 2).max()
        # A slow mode is a small difference between quick rates.
        self.bits = mesh.bits + spare_bits + max(int(gmpy2.log2(fastest * longest)), 0)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The precision of the work on matrices."""
        with precision(self.bits), balls(self.bits):
            yield

    @cached_property
    def stiffness(self) -> list[Number]:
        """The matrix of B*DB on each element."""
        mesh, derivative = self.mesh, to_matrix(self.mesh.elements.rule.derivative)
        slopes = from_matrix(to_matrix(mesh.root_m) * derivative.transpose()) / mesh.root_m
        conductances = mesh.diffusivity * mesh.elements.rule.weights / mesh.elements.half
        factors = [(derivative - _diagonal(each)).mid() for each in slopes]
        return [(b.transpose() * (_diagonal(each) * b).mid()).mid() for b, each in zip(factors, conductances)]

    def twist(self, lam: Number) -> Number:
        """On a ring, the fall of ln ψ in a turn, with each turn weighted by exp(λ∮g)."""
        mesh = self.mesh
        return mesh.rise_in_a_turn(mesh.log_m) / 2 + lam * mesh.rise_in_a_turn(mesh.potential_of_the_field)

    def bound(self, lam: Number) -> Number:
        """A number that the real part of no eigenvalue passes."""
        length = self.mesh.distance[-1, -1]
        return (lam.real * self.mesh.rate).max() + (self.twist(lam.real) / length) ** 2


class Resolvent:
    """(z − L)⁻¹. If `turns` is given, a ring is cut open, and unrolled so many times between two walls."""

    def __init__(self, generator: Generator, lam: Number, z: Number, turns: int = 0) -> None:
        mesh = generator.mesh
        masses = mesh.elements.weights
        diagonals = masses * (z - lam * mesh.rate if mesh.problem.terms.rate else z)
        self._inverses, self._responses = [], []
        for stiffness, diagonal, mass in zip(generator.stiffness, diagonals, masses):
            matrix = (_diagonal(diagonal) + stiffness).mid()
            inverse = matrix.solve(type(matrix)(_diagonal(mass)), algorithm="approx").mid()
            ends = [(0, 1 / to_ball(mass[0])), (len(mass) - 1, -1 / to_ball(mass[-1]))]
            self._inverses.append(inverse)
            self._responses.append(type(matrix)([[inverse[i, j] * c for j, c in ends] for i in range(len(mass))]).mid())
        self._inverses, self._responses = self._inverses * (turns or 1), self._responses * (turns or 1)
        # At the seam of a ring, ψ and the flux at the end of the turn are this times those at its start.
        is_closed = mesh.problem.equation.is_a_ring and not turns
        self._seam = to_ball(gmpy2.exp(-generator.twist(lam))) if is_closed else None
        self._joints = range(0 if is_closed else 1, len(self._inverses))
        self._to_fluxes = self._coupling()

    def _coupling(self) -> Number:
        """The matrix from the gaps between the elements' own solutions to the fluxes that close them."""
        count, first = len(self._inverses), self._joints[0]
        rows = [[flint.arb(0)] * len(self._joints) for _ in self._joints]
        for element, response in enumerate(self._responses):
            last, seam = response.nrows() - 1, self._seam if element == count - 1 else 1
            left, right = element - first, (element + 1) % count - first
            sides = [(left, 0, -1, 1)] * (left >= 0) + ([] if seam is None else [(right, 1, 1 / seam, seam)])
            for row, end, weight, _ in sides:
                for column, flux, _, factor in sides:
                    rows[row][column] += weight * response[end * last, flux] * factor
        kind = type(self._responses[0]) if not isinstance(self._seam, flint.acb) else flint.acb_mat
        return kind(rows).mid().solve(kind(_diagonal([1] * len(rows))), algorithm="approx").mid()

    def __call__(self, columns: Columns) -> Columns:
        own = [inverse * each for inverse, each in zip(self._inverses, columns)]
        last, width, kind = own[0].nrows() - 1, own[0].ncols(), type(self._to_fluxes)
        kind = flint.acb_mat if isinstance(own[0], flint.acb_mat) else kind
        gaps = [
            own[j][0, k] - own[j - 1][last, k] / (1 if j else self._seam) for j in self._joints for k in range(width)
        ]
        fluxes = (self._to_fluxes * kind(len(self._joints), width, gaps).mid()).mid().entries()
        nothing = [0] * width
        fluxes = nothing + fluxes + nothing if self._seam is None else fluxes + [x * self._seam for x in fluxes[:width]]
        return [
            (each + response * kind(2, width, fluxes[k * width : (k + 2) * width])).mid()
            for k, (each, response) in enumerate(zip(own, self._responses))
        ]


def seconds_for(mesh: Mesh, solves: float, factorisations: float = 1) -> float:
    """About how long so many solves and factorisations take on an ordinary machine."""
    degree = mesh.elements.rule.degree
    multiplications = len(mesh.elements) * degree**2 * (solves + 2 * factorisations * degree)
    return multiplications * _SECONDS_A_PRODUCT * max(1.0, math.pow(mesh.bits / _BITS_OF_THAT, 1.2))
