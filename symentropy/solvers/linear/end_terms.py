"""What a quantity owes to the two ends of its window, in MPFR.

A form F has a constant last coordinate, and is ½xᵀFx.
"""

from __future__ import annotations

from typing import NamedTuple

import gmpy2

from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import bordered, stack
from symentropy.solvers.linear.window import Moments, covariance_factor


class EndTerms(NamedTuple):
    """The first position is `start` times standard normal coordinates, and `opening` is a form in those."""

    start: Numbers
    opening: Numbers
    closing: Numbers

    def rounded(self, numbers: NumberType) -> EndTerms:
        return EndTerms(*(stack(numbers.convert(part)) for part in self))

    def whitened(self, weight: Numbers) -> Numbers:
        """A form in the first position, as one in those coordinates."""
        return self.start.T @ weight @ self.start


def form_from(matrix: Matrix, slope: Numbers = 0, constant: Numbers = 0) -> Matrix:
    """½ y·matrix y + slope·y + constant."""
    return bordered(matrix, slope, slope, 2 * constant)


def end_terms(first: Moments, last: Moments, forms: tuple[Matrix, Matrix], with_entropy: bool) -> EndTerms:
    """These two forms; and, if it is wanted, ln f(τ₁, Y₁) − ln f(τ₂, Y₂)."""
    factor = covariance_factor(first.covariance) if with_entropy else la.semidefinite_factor(first.covariance)
    start = bordered(factor, column=first.mean, corner=1)
    opening, closing = forms
    if with_entropy:
        last_factor = covariance_factor(last.covariance)
        spreading = gmpy2.fsum(map(gmpy2.log, last_factor.diagonal() / factor.diagonal()))
        opening = opening - _surprise(first.mean, factor)
        closing = closing + _surprise(last.mean, last_factor) + form_from(0 * factor, constant=spreading)
    return EndTerms(start, start.T @ opening @ start, closing)


def _surprise(mean: Matrix, factor: Matrix) -> Matrix:
    """Minus the exponent of a normal density."""
    precision = la.inverse_from_factor(factor)
    return form_from(precision, -precision @ mean, mean @ precision @ mean / 2)
