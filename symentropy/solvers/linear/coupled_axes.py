"""The entropy of OU processes that do not split into scalar ones, and the heat under detailed balance.

Either theta is not symmetric, or the start couples the axes. The small weights of such a law are differences
of large numbers, so it is always built in MPFR.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import coupled_ou as kernels
from symentropy.inputs import Floats
from symentropy.inversion.terms import Term, Terms, gather, shared_bits
from symentropy.numerics.matrices import dense, mapped
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.solvers.linear.window import (
    MAX_COUPLED,
    LinearProblem,
    NormalStep,
    covariance_factor,
    propagate,
    stationary_precision,
)

#: The most bits spent on weights that decay with time.
_MAX_DECAY_BITS = 4096


@dataclass(frozen=True)
class _Form:
    """Δs = constant + gradient·u + u·matrix·u, where u = (y₁, y₂) − centre has the covariance factor·factorᵀ."""

    spike: Number
    constant: Number
    centre: Matrix
    gradient: Matrix
    matrix: Matrix
    factor: Matrix


class CoupledAxes:
    """A quantity of the two ends, for any stable OU process and any normal start.

    `kind` is "total" or "excess" for the entropy, or "heat" for the rise of ln f∞.
    """

    certifiable = False
    max_digits = inputs.MAX_DIGITS

    def __init__(self, problem: LinearProblem, kind: str) -> None:
        if len(problem.theta) > MAX_COUPLED:
            raise ParameterError(f"this law of coupled axes is past the limit of {MAX_COUPLED} on the dimension")
        self.problem, self.kind = problem, kind
        self.theta, self.start, self.spread = (
            dense(problem.theta),
            problem.origin.mean,
            dense(problem.origin.covariance),
        )
        self._known: dict[int, Terms] = {}

    def in_float64(self) -> CoupledAxes:
        return self

    def _scale_bits(self) -> tuple[int, bool]:
        """How many bits below one a true weight may lie, and whether that estimate had to be capped."""
        rounded = self.theta.astype(float)
        rates, norm = np.linalg.eigvals(rounded).real, np.abs(rounded).sum(axis=1).max()
        times = [inputs.to_float(t) for t in (self.problem.tau1, self.problem.window) if 0 < t < math.inf]
        # The weights of the heat do not fade with time, but its mean does.
        decay = 3 * rates.max() * (inputs.to_float(self.problem.tau1) if self.kind == "heat" else sum(times))
        sizes = np.abs([*(norm * t for t in times), norm / rates.min(), norm * self.spread.astype(float).max() or 1])
        # A departure from equilibrium may be as slight as the finest detail of an entry, squared.
        scaled = [(self.theta, 1 / norm), (self.spread, norm), (self.start, math.sqrt(norm))]
        details = [
            abs(math.log2(abs(x)) + math.log2(unit))
            + (0 if isinstance(x, float) else min(x.denominator.bit_length(), 600))
            for entries, unit in scaled
            for x in entries[entries != 0].tolist()
        ]
        bits = min(decay, _MAX_DECAY_BITS) + 2 * np.abs(np.log2(sizes)).sum() + max(0, 2 * max(details) - 32)
        return int(bits), bool(decay > _MAX_DECAY_BITS and self.kind != "heat")

    def _form(self) -> _Form:
        theta, first = la.rounded(self.theta), self.problem.first_moments()
        decay, noise = propagate(theta, self.problem.window)
        zero, noise_factor = 0 * theta, covariance_factor(noise)
        if self.kind == "total":
            n11, n12, n22 = kernels.total_form(decay, la.inverse_from_factor(noise_factor))
        else:
            n12 = zero
            n11, n22 = kernels.excess_form(stationary_precision(theta))
        matrix = medium = np.block([[n11, n12], [n12.T, n22]])
        if self.kind == "heat":
            spike, first_factor = mpfr(0), la.semidefinite_factor(first.covariance)
        else:
            first_factor, last_factor = (covariance_factor(m.covariance) for m in (first, first.after(decay, noise)))
            system = kernels.system_form(*map(la.inverse_from_factor, (first_factor, last_factor)))
            spike = gmpy2.fsum(map(gmpy2.log, last_factor.diagonal() / first_factor.diagonal()))
            matrix = medium + np.block([[system[0], zero], [zero, system[1]]])
        centre = np.concatenate([first.mean, decay @ first.mean])
        factor = np.block([[first_factor, zero], [decay @ first_factor, noise_factor]])
        return _Form(spike, spike + centre @ medium @ centre, centre, 2 * (medium @ centre), matrix, factor)

    def terms(self, mp: Any) -> Terms:
        target = shared_bits(mp.prec)
        if target not in self._known:
            self._known[target] = self._terms(target)
        return self._known[target]

    def _terms(self, target: int) -> Terms:
        scale, truncated = self._scale_bits()
        with precision(target + 2 * scale + 64):
            form = self._form()
            # What lies below this is rounding error on an exact zero.
            floor = mpfr(2) ** -(target + scale)
            whitened = form.factor.T @ form.matrix @ form.factor
            rows, mean = diagonalised(whitened, form.gradient @ form.factor, form.constant, floor)
            if truncated and not any(abs(row.w) > floor * 2**target for row in rows):
                raise ParameterError(
                    f"t1 is past the limit of {_MAX_DECAY_BITS // 3} relaxation times for coupled axes"
                )
            if self.kind == "heat":
                return about_their_vertex(rows, mean, floor)
            return gather(rows, MPFR, mean, _above(floor, form.spike), truncated=truncated)

    @cached_property
    def _rounded_form(self) -> tuple[float, Floats, Floats, Floats]:
        with precision(128 + 2 * self._scale_bits()[0]):
            form = self._form()
        return (
            float(form.constant),
            form.centre.astype(float),
            form.gradient.astype(float),
            form.matrix.astype(float),
        )

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        constant, centre, gradient, matrix = self._rounded_form
        u = np.concatenate([mapped(self.problem.frame, y1), mapped(self.problem.frame, y2)], axis=-1) - centre
        return np.asarray(constant + ((u @ matrix + gradient) * u).sum(axis=-1))

    def step(self) -> NormalStep:
        return self.problem.step()


def diagonalised(matrix: Matrix, gradient: Matrix, constant: Number, floor: Number) -> tuple[list[Term], Number]:
    """The terms and the mean of constant + gradient·ξ + ξ·matrix ξ, for standard normal ξ.

    Below `floor` lies rounding.
    """
    weights, slopes = la.eigen((matrix + matrix.T) / 2, gradient)
    rows = [Term(_above(floor, w), 1.0, _above(floor, b) ** 2) for w, b in zip(weights, slopes)]
    return rows, _above(floor, constant + gmpy2.fsum(weights))


def about_their_vertex(rows: Sequence[Term], mean: Number, floor: Number) -> Terms:
    """Terms whose spike is their vertex. That is often exactly zero, and it matters to know it."""
    terms = gather(rows, MPFR, mean, None)
    is_zero = abs(terms.vertex) <= floor
    return replace(terms, vertex=Fraction(0) if is_zero else terms.vertex, spike=mpfr(0) if is_zero else terms.vertex)


def _above(floor: Number, value: Number) -> Number:
    return value if abs(value) > floor else mpfr(0)
