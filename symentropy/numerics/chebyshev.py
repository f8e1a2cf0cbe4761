"""A piecewise Chebyshev series: the one way in which a function of one variable is held."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats
from symentropy.numerics.panels import TRANSFORM, Panels, series

#: Halving a panel so many times places a root to rounding.
_BISECTIONS = 52
#: Points in one pass, which bounds the memory.
_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class PiecewiseChebyshev:
    """Row k of `coefficients` is the series on panel k, in a local coordinate that runs from −1 to 1."""

    panels: Panels
    coefficients: Floats

    @classmethod
    def through(cls, panels: Panels, values: Floats) -> PiecewiseChebyshev:
        """The interpolant of values at the panels' nodes, a row for each panel."""
        return cls(panels, values @ TRANSFORM)

    def __call__(self, points: Floats) -> Floats:
        """The values at points of any shape that the panels cover."""
        parts = map(self.panels.locate, _in_parts(points))
        values = [series(self.coefficients[which], local) for which, local in parts]
        return np.concatenate(values).reshape(np.shape(points))

    def derivative(self) -> PiecewiseChebyshev:
        """The derivative, on the same panels."""
        return PiecewiseChebyshev(self.panels, chebyshev.chebder(self.coefficients, axis=1) / self.panels.half[:, None])

    def integral(self, side: int = 1) -> PiecewiseChebyshev:
        """The integral from the lowest point; or for side = −1 from the highest, which makes it negative."""
        coefficients = chebyshev.chebint(self.coefficients * self.panels.half[:, None], lbnd=-side, axis=1)
        whole = np.asarray(chebyshev.chebval(side, coefficients.T))[::side]
        coefficients[:, 0] += np.append(0, np.cumsum(whole[:-1]))[::side]
        return PiecewiseChebyshev(self.panels, coefficients)

    @cached_property
    def _at_lower_edges(self) -> Floats:
        return np.asarray(np.maximum.accumulate(chebyshev.chebval(-1, self.coefficients.T)))

    def inverse(self, values: Floats) -> Floats:
        """Where a rising function takes these values, or else its nearer end; by bisection."""
        places = []
        for wanted in _in_parts(values):
            which = np.clip(np.searchsorted(self._at_lower_edges, wanted) - 1, 0, len(self.panels) - 1)
            rows, local = self.coefficients[which], np.zeros(wanted.size)
            for halvings in range(1, _BISECTIONS + 1):
                local += np.where(series(rows, local) < wanted, 1, -1) / 2**halvings
            places.append(self.panels.place(which, local))
        return np.concatenate(places).reshape(np.shape(values))


def _in_parts(values: Floats) -> list[Floats]:
    return np.array_split(np.ravel(values), np.size(values) // _AT_ONCE + 1)
