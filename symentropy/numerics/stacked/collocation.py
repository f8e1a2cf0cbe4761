"""Gauss–Legendre collocation over short steps: integrals, and the time-ordered exponential of a matrix.

An array of values has the nodes along its first axis, and the steps along its second.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.multiprecision.quadrature import gauss_legendre
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import embedded, in_use, stack

_WHOLE = np.frompyfunc(int, 1, 1)
#: Tolerance: 16 nodes a step give 45 bits on a resolved mesh. Convergence is geometric, so bits go as the nodes do.
_BITS_A_NODE = 2.8
#: Limit: the terms of a series fall as a factorial does, so this many are reached only if a step is far too long.
_MOST_TERMS = 400
_GUARD_BITS = 32


class FixedPointMatrix:
    """A matrix with entries of at most one in size, held as integers at the current precision."""

    def __init__(self, matrix: Matrix) -> None:
        from flint import fmpz_mat  # python-flint is slow to import

        self._bits, self._integers = MPFR.prec, fmpz_mat
        self._whole = fmpz_mat(_WHOLE(matrix * gmpy2.exp2(self._bits)).tolist())

    def dot(self, columns: Matrix) -> Matrix:
        """The product with columns that are not all zeros, each right beside its greatest entry."""
        sizes = map(MPFR.convert, np.abs(columns).max(axis=0))
        scales = np.array([gmpy2.exp2(self._bits - MPFR.mag(size)) for size in sizes], object)
        sums = self._whole * self._integers(_WHOLE(columns * scales).tolist())
        return _WHOLE(np.array(sums.tolist(), object)) * (gmpy2.exp2(-self._bits) / scales)


class GaussRule(NamedTuple):
    """Increasing nodes in (0, 1). Row i of `integrals` integrates up to node i, and the last row up to one."""

    nodes: Numbers
    integrals: Numbers
    #: The matrix `integrals`, in the form that multiplies quickest.
    multiplier: Numbers

    def integrated(self, values: Numbers) -> Numbers:
        """The integrals up to each node, and then up to the end, for steps of unit length."""
        flat = np.asarray(values).reshape(len(values), -1)
        if flat.dtype == float:
            return (self.integrals @ flat).reshape(-1, *values.shape[1:])
        # Without BLAS it pays to skip the zeros, and `dot` is quicker than `@`.
        sums, used = np.zeros((len(self.integrals), flat.shape[1]), flat.dtype), (flat != 0).any(axis=0)
        if used.any():
            sums[:, used] = self.multiplier.dot(flat[:, used])
        return sums.reshape(-1, *values.shape[1:])


@lru_cache(maxsize=64)
def rule_for(numbers: NumberType, nodes_a_step: int | None = None) -> GaussRule:
    """The rule with so many nodes; by default, that whose error on a resolved mesh is about one rounding."""
    with precision(numbers.bits + _GUARD_BITS):
        count = nodes_a_step or math.floor(numbers.bits / _BITS_A_NODE) - 2 + numbers.is_a_second_run
        nodes, weights = np.array(sorted(gauss_legendre(count))).T
        legendre = np.polynomial.legendre.legvander(2 * nodes - 1, count).T
        primitives = np.array([nodes, *((legendre[k + 1] - legendre[k - 1]) / mpfr(2) for k in range(1, count))])
        integrals = np.vstack([primitives.T @ (legendre[:count] * weights), weights])
        rounded = numbers.convert(integrals)
        return GaussRule(
            numbers.convert(nodes), rounded, FixedPointMatrix(integrals) if rounded.dtype == object else rounded
        )


def time_ordered(rates: Numbers, numbers: NumberType) -> Numbers:
    """The Z with Z′ = rates Z and Z(0) = I, at each node and then at the end, by Picard's series."""
    rule, used = rule_for(numbers, len(rates)), in_use(rates)
    one, rates = numbers.convert(np.eye(rates.shape[-1])), stack(rates[used])
    term = stack(rule.integrated(rates))
    total, tail = term + one[used], Convergence(numbers)
    while not tail.is_negligible(term[-1]):
        term = stack(rule.integrated(rates @ term[:-1]))
        total += term
    return embedded(total, used, one)


class Convergence:
    """The stopping test of a series of matrices: two terms in a row must be below the rounding of each entry."""

    def __init__(self, numbers: NumberType) -> None:
        self._epsilon, self._greatest, self._small, self._seen = numbers.epsilon, np.zeros(()), 0, 0

    def is_negligible(self, term: Numbers) -> bool:
        sizes = np.abs(np.asarray(term, float))
        self._greatest, self._seen = np.maximum(self._greatest, sizes), self._seen + 1
        self._small = 0 if (sizes > self._epsilon * self._greatest).any() else self._small + 1
        if self._seen > _MOST_TERMS:
            raise AccuracyError("a series over one step of time did not converge")
        return self._small == 2
