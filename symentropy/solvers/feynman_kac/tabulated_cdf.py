"""A distribution from a piecewise Chebyshev series for its cdf, as Gil-Pelaez inversion and convolution give it."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from symentropy.inputs import Floats
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import Panels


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

    def entropy(self) -> float:
        """−∫ pdf ln pdf."""
        pdf = self.pdf(self._panels.nodes.ravel())
        return float(-np.vdot(pdf * np.log(np.where(pdf > 0, pdf, 1)), self._panels.weights))
