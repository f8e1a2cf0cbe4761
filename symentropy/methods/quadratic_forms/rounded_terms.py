"""A sum of chi-square terms, rounded to float64."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from symentropy.inputs import Floats


@dataclass(frozen=True)
class RoundedTerms:
    """The terms of a law that was divided by 2**exponent, to make its spread about one.

    `table` has the rows w, df and v, in order of falling |w|, and perhaps a last term with w = 0.
    `centres` holds, as high and low parts, the mean less the offsets of the first k terms.
    """

    table: Floats
    centres: Floats
    exponent: int

    @property
    def curved(self) -> int:
        """The number of terms with w ≠ 0."""
        return int(self.centres.shape[1]) - 1

    @property
    def has_vertex(self) -> bool:
        """Whether there is no normal term to smooth the point at which all the terms start."""
        return bool(self.curved == self.table.shape[1])

    @property
    def power(self) -> float:
        """Far from the real axis |M(λ)| falls like |λ| to minus this power, unless there is a normal term."""
        return float(self.table[1, : self.curved].sum() / 2)

    def scaled(self, points: Floats) -> Floats:
        """Points of the law, in the units of these terms."""
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(points, -self.exponent)

    def unscaled(self, points: Floats | float) -> Floats:
        """The inverse of `scaled`."""
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(points, self.exponent))

    def from_centre(self, k: int) -> RoundedTerms:
        """The same law, with its origin moved to centre k."""
        high, low = self.centres
        pieces = [(a, b, -high[k], -low[k]) for a, b in zip(high, low)]
        moved = [math.fsum(parts) for parts in pieces]
        return replace(self, centres=np.array([moved, [math.fsum((*p, -m)) for p, m in zip(pieces, moved)]]))
