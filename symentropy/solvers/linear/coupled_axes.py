"""The law of an endpoint functional of any stable Ornstein–Uhlenbeck process, by diagonalising a quadratic form.

The two positions are jointly normal, and the functional is quadratic in them. So it is exactly a sum of independent
chi-square terms, one for each eigenvalue of the whitened form. The small weights are differences of large numbers, so
they are always found in MPFR.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.forces.linear import MAX_COUPLED
from symentropy.generated.mpmath_kernels import coupled_ou as kernels
from symentropy.generated.numpy_kernels.worked_systems import still_trap_heat
from symentropy.inputs import Exact, Floats
from symentropy.inversion.terms import Term, Terms, gather, shared_bits
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.matrices import covariance_factor, dense
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.problem.distributions import Normal
from symentropy.problem.functional import Functional
from symentropy.progress import counted, forecast, watched
from symentropy.solvers.linear.constant_force import LinearProblem
from symentropy.solvers.linear.propagator import propagate, seconds_to_propagate, stationary_precision
from symentropy.solvers.linear.zeros import in_a_trap

#: The most bits spent on weights that decay with time.
_MAX_DECAY_BITS = 4096
#: A guess for forecasts: the terms take as long as so many propagators.
_PROPAGATIONS = 3.5


@dataclass(frozen=True)
class _Form:
    """X = constant + gradient·u + u·matrix·u, where u = (y₁, y₂) − centre has the covariance factor·factorᵀ."""

    spike: Number
    constant: Number
    centre: Matrix
    gradient: Matrix
    matrix: Matrix
    factor: Matrix


class CoupledAxes:
    """The chi-square terms of an endpoint functional in a trap of coupled axes. ∫A∘dY needs a symmetric θ."""

    certifiable = False
    max_digits = inputs.MAX_DIGITS

    def __init__(self, problem: LinearProblem, functional: Functional) -> None:
        if len(problem.theta) > MAX_COUPLED:
            raise ParameterError(f"this law of coupled axes is past the limit of {MAX_COUPLED} on the dimension")
        self.problem, self.functional = problem, functional
        self.theta, self.spread = dense(problem.theta), dense(problem.initial.covariance)
        self._known: dict[int, Terms] = {}

    @property
    def zeros(self) -> KnownZeros:
        return in_a_trap(self.problem, self.functional)

    def _scale_bits(self) -> tuple[int, bool]:
        """How many bits below one a true weight may lie, and whether that estimate had to be capped."""
        rounded = self.theta.astype(float)
        rates, norm = np.linalg.eigvals(rounded).real, np.abs(rounded).sum(axis=1).max()
        times = [inputs.to_float(t) for t in (self.problem.tau1, self.problem.window) if 0 < t < math.inf]
        # The weights of a difference of U do not fade with time, but its mean does.
        fades = not self.functional.energy
        decay = 3 * rates.max() * (sum(times) if fades else inputs.to_float(self.problem.tau1))
        sizes = np.abs([*(norm * t for t in times), norm / rates.min(), norm * self.spread.astype(float).max() or 1])
        # A departure from equilibrium may be as slight as the finest detail of an entry, squared.
        scaled = [(self.theta, 1 / norm), (self.spread, norm), (self.problem.initial.mean, math.sqrt(norm))]
        details = [
            abs(math.log2(abs(x)) + math.log2(unit))
            + (0 if isinstance(x, float) else min(x.denominator.bit_length(), 600))
            for entries, unit in scaled
            for x in entries[entries != 0].tolist()
        ]
        bits = min(decay, _MAX_DECAY_BITS) + 2 * np.abs(np.log2(sizes)).sum() + max(0, 2 * max(details) - 32)
        return int(bits), bool(decay > _MAX_DECAY_BITS and fades)

    def _form(self) -> _Form:
        theta, first = la.rounded(self.theta), self.problem.first_moments()
        weight, step = self.functional.log_density, propagate(theta, self.problem.window)
        decay, zero, noise_factor = step.decay, 0 * theta, covariance_factor(step.noise)
        matrix = medium = self._medium(theta, decay, noise_factor)
        if weight:
            first_factor, last_factor = (covariance_factor(each.covariance) for each in (first, step.applied(first)))
            n11, n22 = kernels.system_form(*map(la.inverse_from_factor, (first_factor, last_factor)))
            spike = weight * gmpy2.fsum(map(gmpy2.log, last_factor.diagonal() / first_factor.diagonal()))
            matrix = medium + weight * np.block([[n11, zero], [zero, n22]])
        else:
            spike, first_factor = mpfr(0), la.semidefinite_factor(first.covariance)
        centre = np.concatenate([first.mean, decay @ first.mean])
        factor = np.block([[first_factor, zero], [decay @ first_factor, noise_factor]])
        return _Form(spike, spike + centre @ medium @ centre, centre, 2 * (medium @ centre), matrix, factor)

    def _medium(self, theta: Matrix, decay: Matrix, noise_factor: Matrix) -> Matrix:
        """The form of the terms other than ln f: the transition ratio, and the rise of ln f∞."""
        functional, zero = self.functional, 0 * theta
        form = np.block([[zero, zero], [zero, zero]])
        if functional.transition_ratio:
            n11, n12, n22 = kernels.total_form(decay, la.inverse_from_factor(noise_factor))
            form += functional.transition_ratio * np.block([[n11, n12], [n12.T, n22]])
        if rise := functional.force - functional.log_stationary:
            n11, n22 = kernels.excess_form(stationary_precision(theta))
            form += rise * np.block([[n11, zero], [zero, n22]])
        return form

    def terms(self, mp: Any) -> Terms:
        target = shared_bits(mp.prec)
        if target not in self._known:
            self._known[target] = self._terms(target)
        return self._known[target]

    def _terms(self, target: int) -> Terms:
        scale, truncated = self._scale_bits()
        with precision(target + 2 * scale + 64 + math.isqrt(target)):  # the propagator's doublings lose the last
            forecast("the terms of coupled axes", _PROPAGATIONS * seconds_to_propagate(len(self.theta)))
            form = self._form()
            # What lies below this is rounding error on an exact zero.
            floor = mpfr(2) ** -(target + scale)
            whitened = form.factor.T @ form.matrix @ form.factor
            rows, mean = diagonalised(whitened, form.gradient @ form.factor, form.constant, floor)
            if truncated and not any(abs(row.w) > floor * 2**target for row in rows):
                raise ParameterError(
                    f"t1 is past the limit of {_MAX_DECAY_BITS // 3} relaxation times for coupled axes"
                )
            if not self.functional.log_density:
                return about_their_vertex(rows, mean, floor)
            return gather(rows, MPFR, mean, _above(floor, form.spike), truncated=truncated)

    @cached_property
    @watched()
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
        """The functional, for pairs of positions."""
        constant, centre, gradient, matrix = self._rounded_form
        u = np.concatenate([y1, y2], axis=-1) - centre
        return np.asarray(constant + ((u @ matrix + gradient) * u).sum(axis=-1))


class SeparateAxes:
    """The terms of a multiple of U(Y₁) − U(Y₂), for any number of independent axes. Equal axes are found once."""

    certifiable = False
    max_digits = inputs.MAX_DIGITS

    def __init__(self, problem: LinearProblem, functional: Functional) -> None:
        self._problem, self._functional = problem, functional
        self._rates, self._weight = problem.theta.astype(float), functional.energy
        axes = Counter(zip(problem.theta.tolist(), problem.initial.mean.tolist(), problem.initial.covariance.tolist()))
        self._axes = [(CoupledAxes(_one_axis(problem, *axis), functional), count) for axis, count in axes.items()]

    @property
    def zeros(self) -> KnownZeros:
        return in_a_trap(self._problem, self._functional)

    def terms(self, mp: Any) -> Terms:
        parts = [(axis.terms(mp), count) for axis, count in counted("axes", self._axes)]
        rows = [Term(w, count * df, count * v) for part, count in parts for w, df, v in part.terms]
        mean = gmpy2.fsum([count * part.mean for part, count in parts])
        spike = gmpy2.fsum([count * part.spike for part, count in parts])
        return gather(rows, mp, mean, spike, spike or Fraction(0))

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The functional, for pairs of positions."""
        return np.asarray(self._weight * still_trap_heat(y1, y2, self._rates).sum(axis=-1))


def _one_axis(problem: LinearProblem, rate: Exact, mean: Exact, variance: Exact) -> LinearProblem:
    return problem._replace(theta=np.array([rate]), initial=Normal(np.array([mean]), np.array([variance])))


def diagonalised(matrix: Matrix, gradient: Matrix, constant: Number, floor: Number) -> tuple[list[Term], Number]:
    """The terms and the mean of constant + gradient·ξ + ξ·matrix ξ, for standard normal ξ.

    Below `floor` lies rounding.
    """
    weights, slopes = la.eigen((matrix + matrix.T) / 2, gradient)
    rows = [Term(_above(floor, w), 1.0, _above(floor, b) ** 2) for w, b in zip(weights, slopes)]
    return rows, _above(floor, constant + gmpy2.fsum(weights))


def about_their_vertex(rows: Sequence[Term], mean: Number, floor: Number) -> Terms:
    """Terms that are singular where all their squares vanish. That place is often exactly zero, and is kept so."""
    terms = gather(rows, MPFR, mean, None)
    is_zero = abs(terms.vertex) <= floor
    return terms._replace(vertex=Fraction(0) if is_zero else terms.vertex, spike=mpfr(0) if is_zero else terms.vertex)


def _above(floor: Number, value: Number) -> Number:
    return value if abs(value) > floor else mpfr(0)
