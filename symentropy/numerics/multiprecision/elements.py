"""Spectral elements in high precision: intervals that each carry the nodes of one Gauss–Lobatto–Legendre rule.

A function is an array of MPFR numbers with a row of nodal values for each element. Products of matrices are Arb's.
A function that is analytic within the Bernstein ellipse of parameter ρ is interpolated to O(ρ⁻ᵖ) by the degree p.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import legendre
from numpy.typing import NDArray

from symentropy.inputs import Mask
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.balls import balls, flint, from_matrix, to_matrix

Values: TypeAlias = NDArray[np.object_]
exp, log, sqrt = (np.frompyfunc(function, 1, 1) for function in (gmpy2.exp, gmpy2.log, gmpy2.sqrt))

#: Tolerance: so many of the last Legendre coefficients stand for the error, since a symmetry can hide every other one.
_LAST_TERMS = 2
#: Tolerance: an end node is moved inwards by so many bits more than a rounding, to be on one side of a jump.
_INWARD_BITS = 24


class TooManyElements(ArithmeticError):
    """Bisection reached its limit. The one argument is the place of the narrowest element."""


class LobattoRule:
    """The nodes and weights of one degree on [−1, 1], and the matrices that act on a row of nodal values."""

    def __init__(self, degree: int, bits: int) -> None:
        self.degree, self._bits = degree, bits
        with precision(bits):
            self.nodes = _lobatto_nodes(degree)
            self._legendre = _legendre_polynomials(self.nodes, degree + 1)
            self.weights = 2 / (degree * (degree + 1) * self._legendre[degree] ** 2)
            halved_norms = np.array([*range(1, 2 * degree, 2), degree], object) / mpfr(2)
            coefficients = self._legendre[:-1].T * self.weights[:, None] * halved_norms
        self.to_legendre, self.to_last_terms = to_matrix(coefficients), to_matrix(coefficients[:, -_LAST_TERMS:])

    @cached_property
    def derivative(self) -> Values:
        """The matrix that takes a column of values to the slopes at the nodes."""
        with precision(self._bits):
            last, gaps = self._legendre[self.degree], np.subtract.outer(self.nodes, self.nodes)
            np.fill_diagonal(gaps, np.inf)
            matrix = np.divide.outer(last, last) / gaps
            np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return np.asarray(matrix)

    @cached_property
    def to_primitive(self) -> flint.arb_mat:
        """From values to the integrals up to each node."""
        with precision(self._bits), balls(self._bits):
            odd = np.arange(3, 2 * self.degree + 2, 2).astype(object)[:, None]
            primitives = np.vstack([self.nodes + 1, (self._legendre[2:] - self._legendre[:-2]) / odd])
            return (self.to_legendre * to_matrix(primitives)).mid()

    @cached_property
    def legendre_to_powers(self) -> flint.arb_mat:
        """From Legendre coefficients to those of the powers. Its entries are large, but those it meets are small."""
        rows = [flint.fmpq_poly.legendre_p(n).coeffs() + [0] * (self.degree - n) for n in range(self.degree + 1)]
        with balls(self._bits + 2 * self.degree):
            return flint.arb_mat(rows).mid()


def lobatto_rule(degree: int) -> LobattoRule:
    """The rule of a degree, good to the current precision."""
    return _rule(degree, -(-MPFR.prec // 64) * 64 + 32)


_rule = lru_cache(maxsize=16)(LobattoRule)


def _legendre_polynomials(x: Values, highest: int) -> Values:
    rows = [x**0, x]
    for n in range(1, highest):
        rows.append(((2 * n + 1) * x * rows[n] - n * rows[n - 1]) / (n + 1))
    return np.array(rows)


def _lobatto_nodes(degree: int) -> Values:
    """The zeros of (1 − x²) P′(x), by Newton's method from doubles, which have at least 32 bits right."""
    inner = np.sort(legendre.Legendre.basis(degree).deriv().roots().real)
    nodes = np.array([mpfr(x) for x in (-1.0, *inner.tolist(), 1.0)])
    for _ in range((MPFR.prec // 32).bit_length()):
        *_, before, last = _legendre_polynomials(nodes, degree)
        nodes = nodes - (nodes * last - before) / ((degree + 1) * last)
    return nodes


def times(values: Values, *matrices: flint.arb_mat) -> Values:
    """The product of rows of values with some matrices, at the current precision."""
    with balls(MPFR.prec):
        product = to_matrix(values)
        for matrix in matrices:
            product = (product * matrix).mid()
        return from_matrix(product)


def horner(coefficients: Sequence[Number], x: Number) -> Number:
    """The value of a polynomial whose constant term comes first."""
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


class Elements:
    """Intervals in increasing order. A primitive or an interpolant needs them to leave no gaps."""

    def __init__(self, intervals: Iterable[tuple[Number, Number]], rule: LobattoRule) -> None:
        self.intervals, self.rule = [*intervals], rule
        self.lows, self.highs = np.array(self.intervals, object).T
        self.half = ((self.highs - self.lows) / 2)[:, None]

    @classmethod
    def between(cls, edges: Iterable[Number], degree: int) -> Elements:
        """The elements between edges, which may be in any order."""
        return cls(pairwise(sorted({*edges})), lobatto_rule(degree))

    def __len__(self) -> int:
        return len(self.intervals)

    @cached_property
    def nodes(self) -> Values:
        """The nodes of each element, with the two ends a little inside."""
        nodes = self.lows[:, None] + self.half * (1 + self.rule.nodes)
        inward = (np.abs(self.lows) + np.abs(self.highs)) * mpfr(2) ** (_INWARD_BITS - MPFR.prec)
        nodes[:, 0], nodes[:, -1] = self.lows + inward, self.highs - inward
        return np.asarray(nodes)

    @cached_property
    def weights(self) -> Values:
        """The weights of the quadrature."""
        return np.asarray(self.half * self.rule.weights)

    def integral(self, values: Values) -> Number:
        """The integral over all the elements."""
        return (values * self.weights).sum()

    def primitive(self, values: Values) -> Values:
        """The integral from the lowest edge to each node."""
        own = times(values, self.rule.to_primitive) * self.half
        own[:, 0] = mpfr(0)
        return np.asarray(own + np.append(0, np.cumsum(own[:-1, -1]))[:, None])

    def remainder(self, values: Values) -> Values:
        """The integral from each node to the highest edge. No tail is found as a difference."""
        mirrored = Elements(((-high, -low) for low, high in reversed(self.intervals)), self.rule)
        return mirrored.primitive(values[::-1, ::-1])[::-1, ::-1]

    def errors(self, values: Values) -> Values:
        """An estimate of the error of the interpolant on each element."""
        return np.asarray(np.abs(times(values, self.rule.to_last_terms)).sum(axis=1))

    def powers(self, values: Values) -> Values:
        """The coefficients of each element's polynomial, in its own coordinate from −1 to 1."""
        return times(values, self.rule.to_legendre, self.rule.legendre_to_powers)

    def locate(self, point: Number) -> tuple[int, Number]:
        """The element that holds a point, or is nearest to it; and the point in that element's own coordinate."""
        index = max(bisect_right(self.lows, point) - 1, 0)
        return index, min(max((point - self.lows[index]) / self.half[index, 0] - 1, -1), 1)

    def interpolant(self, values: Values) -> Callable[[Number], Number]:
        """The piecewise polynomial through the values, as a function of a point or of an array of them."""
        polynomials = self.powers(values).tolist()

        def at(point: Number) -> Number:
            index, local = self.locate(point)
            return horner(polynomials[index], local)

        return np.frompyfunc(at, 1, 1)

    def halved(self, chosen: Mask) -> Elements:
        """The elements, with each of those chosen cut in two."""
        middles = (self.lows + self.half[:, 0])[chosen]
        return Elements(pairwise(sorted([*self.lows, *middles, self.highs[-1]])), self.rule)

    def bisected(self, is_resolved: Callable[[Elements], Mask], most: int) -> Elements:
        """The elements, halved until each passes a test that looks at it alone. There may be at most so many."""
        passed, pending = [], self
        while True:
            verdicts = is_resolved(pending)
            passed += [each for each, verdict in zip(pending.intervals, verdicts) if verdict]
            failed = [each for each, verdict in zip(pending.intervals, verdicts) if not verdict]
            if not failed:
                return Elements(sorted(passed), self.rule)
            narrowest = min(failed, key=lambda each: each[1] - each[0])
            if len(passed) + 2 * len(failed) > most or sum(narrowest) / 2 in narrowest:
                raise TooManyElements(narrowest[0])
            halves = (half for low, high in failed for half in pairwise((low, (low + high) / 2, high)))
            pending = Elements(halves, self.rule)
