"""The integral of a function from an origin, as a piecewise Chebyshev series that grows as far as it is asked for.

It grows by dyadic shells, each reaching twice as far from the origin as the last. A shell is always fitted on its own,
so no value depends on what was asked for earlier, or on what another thread is asking.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import Assessment, Panels, between, bisect, truncation_error
from symentropy.numerics.scan import Scan

#: Limit: the panels on each side of the origin, which allow some thousands of oscillations.
_MAX_PANELS = 10_000
#: Tolerances: a hundred roundings of the function's greatest value on a panel; and a few of a node's place.
_RELATIVE_ERROR, _ROUNDING = 2e-14, 1e-15
#: Limit: the inverse is sought within so many units, since a bounded integral would be followed for ever.
_FARTHEST = 1e100


class Primitive:
    """The integral of `function`, which is smooth between the `breaks`. Error messages call it by `name`.

    It is constant beyond the scan's bounds, and the origin lies strictly between them. The first shell is one of the
    scan's units wide, and `size` is that of an integral over it that would matter.
    """

    def __init__(
        self, function: Function, breaks: Iterable[float], name: str, origin: float, scan: Scan, size: float = 1.0
    ) -> None:
        self.function, self.breaks, self.name, self.origin = function, tuple(breaks), name, origin
        self.scan, self.size = scan, size
        self._table = _joined(*(self._shell(side, origin, scan.unit, _MAX_PANELS) for side in (-1, 1)))

    def __call__(self, points: Floats) -> Floats:
        points, table = np.asarray(np.clip(points, *self.scan.bounds), float), self._table
        is_finite = np.isfinite(points)
        points = np.where(is_finite, points, self.origin)
        for side in (-1, 1):
            while side * table.panels.span[side > 0] < np.max(side * points, initial=-np.inf):
                table = self._grown(table, side)
        # An edge belongs to its inner panel, which is there however far the table has grown.
        index = np.searchsorted(table.panels.low[1:], np.nextafter(points, self.origin), side="right")
        local = (points - table.panels.low[index]) / table.panels.half[index] - 1
        return np.where(is_finite, table.at(index, local), np.nan)

    def inverse(self, values: Floats) -> Floats:
        """For a positive function, the points at which its integral takes these values."""
        wanted, table = np.where(np.isfinite(values), values, 0), self._table
        for side, bound in zip((-1, 1), self.scan.bounds):
            last = min(side * bound, side * self.origin + _FARTHEST * self.scan.unit)
            end, most = int(side > 0), np.max(side * wanted, initial=0)
            while side * table.at_ends[end] <= most and side * table.panels.span[end] < last:
                table = self._grown(table, side)
        return np.where(np.isfinite(values), table.inverse(wanted), values)

    def _grown(self, table: PiecewiseChebyshev, side: int) -> PiecewiseChebyshev:
        """The table with one more shell on a side. It is also kept for later calls."""
        edge, used = table.panels.span[side > 0], int((side * (table.panels.middle - self.origin) > 0).sum())
        shell = self._shell(side, edge, 2 * abs(edge - self.origin), _MAX_PANELS - used)
        shell.coefficients[:, 0] += table.at_ends[int(side > 0)]
        self._table = table = _joined(*(table, shell)[::side])
        return table

    def _shell(self, side: int, edge: float, distance: float, limit: int) -> PiecewiseChebyshev:
        """The integral from an edge, out to a distance from the origin."""
        low, high = np.clip(sorted([edge, self.origin + side * distance]), *self.scan.bounds)
        failure = f"{self.name} is singular, or oscillates past the limit of {_MAX_PANELS} panels, "
        failure += f"between {low:g} and {high:g}"
        if not np.isfinite(high - low):
            raise AccuracyError(failure)
        fitted = bisect(between(low, high, self.breaks), self._assess, limit, failure)
        return PiecewiseChebyshev.through(*fitted).integral(side)

    def _assess(self, panels: Panels) -> Assessment:
        values = self.function(panels.nodes)
        from_nodes = _ROUNDING * np.abs(panels.low) * np.ptp(values, axis=1) / panels.half
        relative = _RELATIVE_ERROR * np.abs(values).max(axis=1) + from_nodes
        # Next to a point where the function is not smooth, only the error in its integral can shrink.
        is_resolved = truncation_error(values) <= np.maximum(relative, _ROUNDING * self.size / panels.half)
        return is_resolved, ~is_resolved, values


def _joined(left: PiecewiseChebyshev, right: PiecewiseChebyshev) -> PiecewiseChebyshev:
    panels = Panels(np.append(left.panels.low, right.panels.low), np.append(left.panels.high, right.panels.high))
    return PiecewiseChebyshev(panels, np.concatenate([left.coefficients, right.coefficients]))
