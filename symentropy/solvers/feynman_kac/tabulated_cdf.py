"""A distribution from a piecewise Chebyshev series for its cdf, as Gil-Pelaez inversion and convolution give it."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.expectation import PAST_THE_TAILS
from symentropy.numerics.panels import Assessment, Panels, between, bisect, truncation_error

#: Tolerance: each panel may err by this part of an integral. Limit: so many more panels allow a hundred jumps.
_INTEGRAL_ERROR, _MORE_PANELS = 1e-11, 5000
#: Limit: an integral is refused if the law's error, times the function at the ends, could be this part of it.
_DOUBTFUL = 1e-3


class TabulatedCdf:
    """A cdf with a row of Chebyshev coefficients for each panel. It is zero below the panels, and one above them."""

    def __init__(self, panels: Panels, coefficients: Floats) -> None:
        self._panels, self._cdf, self.span = panels, PiecewiseChebyshev(panels, coefficients), panels.span
        self._pdf = self._cdf.derivative()
        #: The cdf at the lower end, which would be zero if no probability lay outside.
        self.leak = abs(float(self._cdf.at_ends[0]))

    def cdf(self, points: Floats) -> Floats:
        """The cdf, kept within [0, 1]."""
        return np.asarray(np.clip(self._cdf.padded(points, (0, 1)), 0, 1))

    def pdf(self, points: Floats) -> Floats:
        """The pdf, kept from being negative."""
        return np.asarray(np.maximum(self._pdf.padded(points, (0, 0)), 0))

    def quantiles(self, logits: Floats) -> Floats:
        """The points at which the logit of the cdf takes these values."""
        return np.where(np.isfinite(logits), self._cdf.inverse(expit(logits)), logits)

    def integral(self, function: Function, bounds: Span, conditional: bool, error: float) -> float:
        """The integral of a function times the pdf; if `conditional`, over that of the pdf. `error` is the cdf's."""
        low, high = max(bounds[0], self.span[0]), min(bounds[1], self.span[1])
        mass = float(np.ptp(self.cdf(np.array([low, high])))) if low < high else 0.0
        if conditional and not error < _DOUBTFUL * mass:
            raise AccuracyError("the probability between the bounds is past the limit of what the law resolves")
        if not low < high:
            return 0.0

        def weighted(panels: Panels) -> Floats:
            return np.asarray(function(panels.nodes.ravel()).reshape(len(panels), -1) * self._pdf(panels.nodes))

        def assess(panels: Panels) -> Assessment:
            values = at_first if panels is coarse else weighted(panels)
            is_resolved = truncation_error(values) * panels.half <= _INTEGRAL_ERROR * size
            return is_resolved, ~is_resolved, values

        coarse = between(low, high, self._panels.low[:: max(1, len(self._panels) // _MORE_PANELS)])
        size = float(np.vdot(np.abs(at_first := weighted(coarse)), coarse.weights))
        failure = "the expectation diverges, or the function is too rough"
        panels, values = bisect(coarse, assess, len(self._panels) + _MORE_PANELS, failure)
        if size and np.abs(function(coarse.nodes[[0, -1], [0, -1]])).max() * error > _DOUBTFUL * size:
            raise AccuracyError(PAST_THE_TAILS)
        return float(np.vdot(values, panels.weights)) / (mass if conditional else 1)

    def entropy(self) -> float:
        """−∫ pdf ln pdf."""
        pdf = self.pdf(self._panels.nodes.ravel())
        return float(-np.vdot(pdf * np.log(np.where(pdf > 0, pdf, 1)), self._panels.weights))
