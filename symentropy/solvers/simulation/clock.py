"""The change of time s = ∫D dτ, which turns dY = DA dτ + √(2D) dW into dY = A ds + √2 dW."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from symentropy.inputs import Floats, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import Assessment, Panels, between, bisect, truncation_error
from symentropy.numerics.programs import Table, rows_of

#: Tolerance: the relative error of D, far below what any sample of paths could show.
_ERROR = 1e-9
#: Limits: a D that changes is first looked at on so many panels, and is resolved on at most so many.
_FIRST_PANELS, _MOST_PANELS = 128, 100_000
_UNRESOLVED = f"the temperature changes too often for the limit of {_MOST_PANELS} panels of time"


class Clock:
    """The time s since the start of a span of τ, for a diffusivity that is positive, and smooth between any knots."""

    def __init__(self, diffusivity: Callable[[Floats], Floats | float], span: Span, knots: Floats) -> None:
        def assess(panels: Panels) -> Assessment:
            values = diffusivity(panels.nodes) + np.zeros_like(panels.nodes)
            fits = truncation_error(values) <= _ERROR * values.max(axis=1)
            return fits, ~fits, values

        is_constant = np.ndim(diffusivity(np.array(span))) == 0
        self._has_knots = not is_constant and knots.size > _FIRST_PANELS
        cuts = knots if self._has_knots else np.append(np.linspace(*span, _FIRST_PANELS + 1), knots)
        fitted = bisect(between(*span, [] if is_constant else cuts), assess, _MOST_PANELS + knots.size, _UNRESOLVED)
        self._elapsed = PiecewiseChebyshev.through(*fitted).integral()
        self._diffusivity = diffusivity

    def elapsed(self, taus: Floats) -> Floats:
        """s at some increasing times τ."""
        return np.maximum.accumulate(np.maximum(self._elapsed(taus), 0))

    def tau(self, s: Floats) -> Floats:
        """τ at some times s."""
        return self._elapsed.inverse(s)

    @cached_property
    def rows(self) -> Floats:
        """The rows of a table of τ, for the loop in C."""
        edges = self.elapsed(self._elapsed.panels.edges)
        if self._has_knots:  # panels are then short, and the cubic with the right ends and slopes will do
            taus = self._elapsed.panels.edges
            (kept,) = np.nonzero(np.diff(edges, prepend=-1) > 0)
            edges, taus, thirds = edges[kept], taus[kept], np.diff(edges[kept]) / 3
            slopes = np.asarray(1 / self._diffusivity(taus))
            inner = taus[:-1] + thirds * slopes[:-1], taus[1:] - thirds * slopes[1:]
            edges[-1] = np.nextafter(edges[-1], np.inf)
            return rows_of(edges, np.array([taus[:-1], *inner, taus[1:]]))
        table = Table(self.tau, (0.0, edges[-1]), edges[-1], lambda low, high: edges)
        table.extend_to(0.0)
        return table.rows
