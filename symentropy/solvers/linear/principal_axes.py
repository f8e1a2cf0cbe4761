"""The law of ln g(t₁, Y₁) − ln g(t₂, Y₂) for an Ornstein–Uhlenbeck process that splits into independent scalar ones.

This is the paper's Proposition 3. Each axis gives two chi-square terms in closed form, from derivations/ou_terms.py.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels.changes_of_variable import start_departure
from symentropy.generated.mpmath_kernels.ou_terms import ou_terms
from symentropy.generated.numpy_kernels import changes_of_variable as rounded_changes
from symentropy.generated.numpy_kernels.ou_terms import ou_delta_s
from symentropy.inputs import Exact, Floats
from symentropy.inversion.terms import Term, Terms, gather, shared_bits
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.matrices import RATIONALS, is_symmetric
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.problem.functional import Window
from symentropy.problem.problem import later_by
from symentropy.problem.quantities import excess_entropy
from symentropy.solvers.linear.constant_force import LinearProblem

#: Beyond so many relaxation times, exp(−2θτ) leaves the range of MPFR.
MAX_LATENESS = 1e8
#: Up to this dimension a float64 law finds the axes of a full matrix in high precision too.
_EXTENDED = 64
#: The limit on the dimension of a full matrix whose axes are found for a reference value.
MAX_REFERENCE_MATRIX = 200
#: These cover the condition number, and the growth of an error in θ by θτ in exp(−2θτ).
_GUARD_BITS = 128
#: What lies so many bits below the working precision is rounding error on an exact zero.
_NOISE_BITS = 60


#: Axes that share a rate and a variance, turned so that the start's mean lies along the first: the rate, that mean,
#: the variance, its departure from equilibrium, and the number of axes.
_EqualAxes: TypeAlias = tuple[Number, Number, Number, Number, int]


def has_principal_axes(problem: LinearProblem) -> bool:
    """Whether θ and the initial covariance are both diagonal, or θ is symmetric and the covariance isotropic."""
    theta, covariance = problem.theta, problem.initial.covariance
    if covariance.ndim > 1:
        return False
    return theta.ndim == 1 or (is_symmetric(theta) and bool((covariance == covariance[0]).all()))


class PrincipalAxes:
    """The chi-square terms of ln g₁ − ln g₂, two for each distinct axis of the trap."""

    max_digits = inputs.MAX_DIGITS

    def __init__(self, problem: LinearProblem) -> None:
        self.problem = problem
        self.is_diagonal = self.certifiable = problem.theta.ndim == 1
        self._spectra: dict[int, tuple[list[Number], list[Number]]] = {}

    @property
    def zeros(self) -> KnownZeros:
        from symentropy.solvers.linear.zeros import in_a_trap

        problem = self.problem
        return in_a_trap(problem, excess_entropy(Window(problem.tau1, later_by(problem.tau1, problem.window))))

    @cached_property
    def _rounded_axes(self) -> tuple[Floats, Floats | None]:
        """The rates in float64, and the rotation to their axes."""
        theta = self.problem.theta.astype(float)
        if self.is_diagonal:
            return theta, None
        rates, rotation = np.linalg.eigh(theta)
        return rates, rotation

    def in_float64(self) -> PrincipalAxes:
        """A large full matrix is turned to its axes by LAPACK, which is exact for a matrix within rounding of it."""
        if self.is_diagonal or len(self.problem.theta) <= _EXTENDED:
            return self
        rates, rotation = self._rounded_axes
        mean = self.problem.initial.mean.astype(float) @ rotation
        return PrincipalAxes(self.problem._replace(theta=rates, initial=replace(self.problem.initial, mean=mean)))

    def _given_axes(self, mp: Any) -> list[_EqualAxes]:
        problem = self.problem
        pooled: dict[tuple[Exact, Exact], list[Exact]] = defaultdict(list)
        for rate, y0, cov0 in zip(
            problem.theta.tolist(), problem.initial.mean.tolist(), problem.initial.covariance.tolist()
        ):
            pooled[rate, cov0].append(y0)
        groups = []
        for (rate, cov0), means in pooled.items():
            # Fractions are slow, and a point start needs none to be exact.
            departure = start_departure(rate, cov0, RATIONALS if cov0 else mp)
            groups.append((rate, _length(means, mp), cov0, departure, len(means)))
        return groups

    def _found_axes(self, mp: Any) -> list[_EqualAxes]:
        problem = self.problem
        if len(problem.theta) > MAX_REFERENCE_MATRIX:
            raise ParameterError(
                f"reference values for a full theta are past the limit of {MAX_REFERENCE_MATRIX} on the dimension"
            )
        cov0, bits = problem.initial.covariance.tolist()[0], shared_bits(mp.prec) + _GUARD_BITS
        with precision(bits):
            if bits not in self._spectra:
                self._spectra[bits] = la.eigen(la.rounded(problem.theta), la.rounded(problem.initial.mean))
            rates, means = self._spectra[bits]
            departures = [start_departure(rate, cov0, MPFR) for rate in rates]
        noise, reach = mp.convert(2) ** -(mp.prec + _NOISE_BITS), max(map(abs, means))
        return [
            (rate, y0 if abs(y0) > noise * reach else 0, cov0, e if abs(e) > noise else 0, 1)
            for rate, y0, e in zip(rates, means, departures)
        ]

    def terms(self, mp: Any) -> Terms:
        times = self.problem.tau1, self.problem.window
        rows, has_all_terms = [], True
        spike = mean = mp.convert(0)
        for rate, y0, cov0, e, count in self._given_axes(mp) if self.is_diagonal else self._found_axes(mp):
            own_spike, own_mean, w_plus, v_plus, w_minus, v_minus = ou_terms(rate, y0, cov0, e, *times, mp)
            spike += count * own_spike
            mean += own_mean
            if count > 1:
                mean += (count - 1) * ou_terms(rate, 0, cov0, e, *times, mp)[1]
            rows += [Term(w_plus, float(count), v_plus), Term(w_minus, float(count), v_minus)]
            has_all_terms &= (w_plus == 0) == (w_minus == 0)
        # An endless window loses one term of each pair, and with it the vertex moves off the spike.
        return gather(rows, mp, mean, spike, spike if has_all_terms else None, self._is_truncated())

    def _is_truncated(self) -> bool:
        """Whether the fastest axis has decayed out of the range of MPFR."""
        theta = self.problem.theta
        fastest = max(theta.tolist()) if self.is_diagonal else np.abs(theta.astype(float)).sum(axis=1).max()
        tau2 = inputs.to_float(self.problem.tau1) + inputs.to_float(self.problem.window)
        return bool(MAX_LATENESS < float(fastest) * tau2 < math.inf)

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The functional, for pairs of positions."""
        problem, (rates, rotation) = self.problem, self._rounded_axes
        places = [y1, y2, problem.initial.mean.astype(float)]
        y1, y2, y0 = places if rotation is None else (place @ rotation for place in places)
        cov0 = problem.initial.covariance.astype(float)
        e = rounded_changes.start_departure(rates, cov0)
        by_axis = ou_delta_s(y1, y2, rates, y0, cov0, e, float(problem.tau1), float(problem.window))
        return np.asarray(by_axis.sum(axis=-1))


def _length(coordinates: list[Exact], mp: Any) -> Number:
    if len(coordinates) == 1:
        return coordinates[0]
    return mp.sqrt(mp.convert(sum(Fraction(y) ** 2 for y in coordinates)))
