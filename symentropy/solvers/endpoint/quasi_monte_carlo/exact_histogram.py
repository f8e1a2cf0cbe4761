"""The exact law in two and three dimensions, in bins."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.solvers.endpoint.histogram import Histogram
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import GridProblem
from symentropy.solvers.endpoint.quasi_monte_carlo.refinement import SMOOTHING_SHARE, Ladder
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TooFine

#: Smoothing also keeps each tail to this part of itself.
_SMOOTHING_IN_A_TAIL = 0.05
#: The pdf is an average over about so many times the error of the cdf.
_PDF_STRETCH = 25
_ADVICE = "density='product' gives the paper's approximation to the entropy from a point"


class ExactHistogram(Histogram):
    """Its error covers the lattice, the box, the sampling and the bins."""

    floor = 1e-6

    def __init__(self, problem: GridProblem, tolerance: float) -> None:
        try:
            trial = Ladder(problem, tolerance).climbed()
        except TooFine as cause:
            raise AccuracyError(
                f"no lattice is within reach for this law, at any tolerance: {cause}; {_ADVICE}"
            ) from None
        self._is_entropy, self._mean = problem.is_entropy, trial.coupling.runs[0].mean
        cdf = _smoothed(trial.tally.edges, trial.cdf, SMOOTHING_SHARE * min(tolerance, 1e-3))
        self._error = trial.error + float(np.abs(cdf - trial.cdf).max())
        super().__init__(trial.tally.edges, np.diff([0, *cdf, 1]), [self._mean, *trial.tally.cumulants[1:]])

    @property
    def error(self) -> float:
        return self._error

    def error_at(self, s: float) -> float:
        return self._error

    def pdf_error_at(self, s: float) -> float:
        """How it varies over the stretch within which the cdf cannot place a point, several times over."""
        cdf = math.exp(-np.logaddexp(0, -self.logit(np.array([s]))[0]))
        levels = np.clip(cdf + _PDF_STRETCH * self._error * np.linspace(-1, 1, 9), self.floor, 1 - self.floor)
        heights = np.exp(self.log_density(self.quantiles(np.log(levels / (1 - levels)))))
        return float(np.ptp(heights) + heights.max() / _PDF_STRETCH)

    def _mgf_at_minus_one(self) -> float | None:
        """That of the entropy is the mass of the reversed passages, which the fluxes keep."""
        return self.mass if self._is_entropy else None

    def mean_from_marginals(self) -> float:
        """It is also `mean`, since it has no sampling error."""
        return self._mean


def _smoothed(edges: Floats, cdf: Floats, allowed: float) -> Floats:
    """A rising spline through as few of the values as keep it near them all. Its slope has far less noise."""
    slack = np.minimum(allowed, _SMOOTHING_IN_A_TAIL * np.minimum(cdf, 1 - cdf)) + 4 * np.finfo(float).eps
    places, kept = edges / np.ptp(edges), np.array([0, edges.size - 1])
    while True:
        spline = PchipInterpolator(places[kept], cdf[kept])(places)
        is_missed = (np.maximum.reduceat(np.abs(spline - cdf) / slack, kept[:-1]) > 1) & (np.diff(kept) > 1)
        if not is_missed.any():
            return np.asarray(np.maximum.accumulate(np.clip(spline, 0, 1)))
        kept = np.union1d(kept, ((kept[:-1] + kept[1:]) // 2)[is_missed])
