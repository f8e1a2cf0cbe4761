"""The roots of a polynomial with exact coefficients, to the last bit of a double however they cluster."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

#: Tolerance: the roots are isolated to so many bits, a few more than a double has.
_BITS = 64


def complex_roots(coefficients: Sequence[Fraction]) -> list[tuple[complex, int]]:
    """Each root with its multiplicity, from the coefficients, lowest first. A real root has no imaginary part."""
    from symentropy.numerics.multiprecision.balls import balls, flint  # python-flint is slow to import

    polynomial = flint.fmpq_poly([flint.fmpq(each.numerator, each.denominator) for each in coefficients])
    with balls(_BITS):
        return [(complex(root), int(count)) for root, count in polynomial.complex_roots()]
