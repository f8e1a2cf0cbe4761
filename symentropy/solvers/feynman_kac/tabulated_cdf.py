"""A distribution on an interval, from a series for its cdf on each panel."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.panels import Panels, between, refined, series, tail

#: Halving a panel so many times places a quantile to rounding.
_BISECTIONS = 52
#: An integral is refined until its panels err by this part of it, in no more than so many panels beyond those.
_INTEGRAL_ERROR, _MORE_PANELS = 1e-11, 5000
#: It is refused if the error of the law, times the function at the ends, could be more than this part of it.
_DOUBTFUL = 1e-3
#: Points in one pass, which bounds the memory.
_AT_ONCE = 1 << 15


class TabulatedCdf:
    """It is zero below its panels, and one above them."""

    def __init__(self, panels: Panels, coefficients: Floats) -> None:
        self._panels, self._cdf, self.span = panels, coefficients, panels.span
        self._pdf = chebyshev.chebder(self._cdf, axis=1) / self._panels.half[:, None]
        self._at_edges = np.maximum.accumulate(chebyshev.chebval(-1, self._cdf.T))
        #: The cdf at the lower end, which would be zero if no probability lay outside.
        self.leak = abs(float(self._at_edges[0]))

    def _at(self, coefficients: Floats, points: Floats, below: float, above: float) -> Floats:
        low, high = self.span
        is_inside = (low < points) & (points < high)
        values = np.where(points <= low, below, np.where(points >= high, above, np.nan))
        which, local = self._panels.locate(points[is_inside])
        values[is_inside] = np.concatenate([series(coefficients[k], x) for k, x in zip(_split(which), _split(local))])
        return values

    def cdf(self, points: Floats) -> Floats:
        """Kept within [0, 1]."""
        return np.asarray(np.clip(self._at(self._cdf, points, 0, 1), 0, 1))

    def pdf(self, points: Floats) -> Floats:
        """Kept from being negative."""
        return np.asarray(np.maximum(self._at(self._pdf, points, 0, 0), 0))

    def quantiles(self, logits: Floats) -> Floats:
        """The points at which the logit of the cdf takes these values."""
        with np.errstate(over="ignore"):
            wanted = 1 / (1 + np.exp(-logits))
        which = np.clip(np.searchsorted(self._at_edges, wanted) - 1, 0, len(self._panels) - 1)
        places = [
            self._panels.place(part, _roots(self._cdf[part], each)) for part, each in zip(*map(_split, (which, wanted)))
        ]
        return np.where(np.isfinite(logits), np.concatenate(places), logits)

    def integral(self, function: Function, bounds: Span, conditional: bool, error: float) -> float:
        """That of a function times the pdf; if `conditional`, over that of the pdf. `error` is that of the cdf."""
        low, high = max(bounds[0], self.span[0]), min(bounds[1], self.span[1])
        mass = float(np.ptp(self.cdf(np.array([low, high])))) if low < high else 0.0
        if conditional and not error < _DOUBTFUL * mass:
            raise AccuracyError("the probability between the bounds is past the limit of what the law resolves")
        if not low < high:
            return 0.0
        coarse = between(low, high, self._panels.low[:: max(1, len(self._panels) // _MORE_PANELS)])

        def weighted(panels: Panels) -> Floats:
            nodes = panels.nodes.ravel()
            return np.asarray((function(nodes) * self._at(self._pdf, nodes, 0, 0)).reshape(len(panels), -1))

        size = float(np.vdot(np.abs(weighted(coarse)), coarse.weights))
        failure = "the expectation diverges, or the function is too rough"
        panels = refined(
            coarse,
            lambda each: ~(tail(weighted(each)) * each.half <= _INTEGRAL_ERROR * size),
            len(self._panels) + _MORE_PANELS,
            failure,
        )
        if size and np.abs(function(coarse.nodes[[0, -1], [0, -1]])).max() * error > _DOUBTFUL * size:
            raise AccuracyError(
                "this expectation rests on tails past the limit of what the law resolves; for exp(λs), try mgf"
            )
        return float(np.vdot(weighted(panels), panels.weights)) / (mass if conditional else 1)

    def entropy(self) -> float:
        """−∫ pdf ln pdf."""
        pdf = self.pdf(self._panels.nodes.ravel())
        return float(-np.vdot(pdf * np.log(np.where(pdf > 0, pdf, 1)), self._panels.weights))


def _split(values: NDArray[Any]) -> list[NDArray[Any]]:
    return np.array_split(values, values.size // _AT_ONCE + 1)


def _roots(coefficients: Floats, values: Floats) -> Floats:
    """Where each series rises through its value, in [−1, 1]."""
    local, step = np.zeros(values.size), 0.5
    for _ in range(_BISECTIONS):
        local += np.where(series(coefficients, local) < values, step, -step)
        step /= 2
    return local
