"""A sum of chi-square terms, rounded to float64."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import gmpy2
import numpy as np

from symentropy.generated.numpy_kernels import chi_square as kernels
from symentropy.inputs import Floats
from symentropy.inversion.terms import Terms
from symentropy.numerics.multiprecision.arithmetic import MPFR

#: A weight below this, in standard deviations, would overflow the contour. Its term counts as normal.
_SMALLEST_WEIGHT = 1e-280
#: Terms whose degrees and non-centralities add up to this are nearly normal, and smooth all that follow them.
_SMOOTHING = 100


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

    @property
    def vertex(self) -> float:
        """The last centre, in the law's own units."""
        return float(self.unscaled(self.centres[0, -1]))

    @property
    def log_unit(self) -> float:
        """ln of the unit of these terms."""
        return self.exponent * math.log(2)

    @property
    def sharpest_centre(self) -> int:
        """The index of the centre next to which the density may change most quickly."""
        w, df, v = self.table[:, : self.curved]
        with np.errstate(all="ignore"):
            return int(np.count_nonzero(np.cumsum(df + kernels.noncentrality(w, v)) < _SMOOTHING))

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


def rounded_terms(terms: Terms) -> RoundedTerms:
    """Terms in MPFR, scaled and rounded."""
    exponent = MPFR.mag(terms.cumulant(2, MPFR)) // 2 if terms.terms else 0
    unit = gmpy2.exp2(-exponent)
    rows = [(float(w * unit), float(df), float(v * unit * unit)) for w, df, v in terms.terms]
    table = [row for row in rows if abs(row[0]) > _SMALLEST_WEIGHT]
    centres = [centre * unit for centre in terms.centres(MPFR)[: len(table) + 1]]
    normal_variance = sum(v for _, _, v in rows[len(table) :])
    if normal_variance > _SMALLEST_WEIGHT:
        table.append((0.0, 1.0, normal_variance))
    high = [float(centre) for centre in centres]
    low = [float(centre - part) for centre, part in zip(centres, high)]
    return RoundedTerms(np.array([*zip(*table)] or [(), (), ()]), np.array([high, low]), exponent)
