"""The values of a law that an exact argument shows to be zero. No precision can show that of a computed number."""

from __future__ import annotations

from typing import NamedTuple

from symentropy.inputs import Exact


class KnownZeros(NamedTuple):
    """What is known exactly of a law. False and None stand for what is not known, and may yet be true."""

    mean: Exact | None = None
    #: Whether it is its own mirror image about its mean; and whether it is normal, and so that too.
    is_symmetric: bool = False
    is_normal: bool = False
    has_spike_at_zero: bool = False
    #: Whether the mean of exp(−S) is one, as the integral fluctuation theorem says of an entropy.
    has_unit_mgf_at_minus_one: bool = False

    @property
    def has_mean_for_median(self) -> bool:
        """Whether half of the probability lies on each side of the mean."""
        return self.is_symmetric or self.is_normal

    def has_zero_cumulant(self, n: int) -> bool:
        """Whether the n-th cumulant vanishes."""
        return self.mean == 0 if n == 1 else n > 2 and (self.is_normal or (self.is_symmetric and n % 2 == 1))
