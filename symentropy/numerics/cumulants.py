"""From moments to cumulants and back, in the arithmetic of the numbers given. Both lists start at order zero."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from symentropy.numerics.multiprecision.arithmetic import Number


def cumulants_from(moments: Sequence[Number]) -> list[Number]:
    """The cumulants that go with these moments."""
    cumulants: list[Number] = [0]
    for n in range(1, len(moments)):
        cumulants.append(moments[n] - _lower_orders(n, cumulants, moments))
    return cumulants


def moments_from(cumulants: Sequence[Number]) -> list[Number]:
    """The moments that go with these cumulants."""
    moments: list[Number] = [1]
    for n in range(1, len(cumulants)):
        moments.append(cumulants[n] + _lower_orders(n, cumulants, moments))
    return moments


def _lower_orders(n: int, cumulants: Sequence[Number], moments: Sequence[Number]) -> Number:
    """The n-th moment less the n-th cumulant, from M′ = K′M."""
    return sum(comb(n - 1, k - 1) * cumulants[k] * moments[n - k] for k in range(1, n))
