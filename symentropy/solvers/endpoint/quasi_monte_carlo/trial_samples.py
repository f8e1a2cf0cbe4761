"""A sample of the exact law in space, with the three parts of its error."""

from __future__ import annotations

import math

import numpy as np
from scipy.stats import qmc

from symentropy.inputs import Floats
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import Coupling
from symentropy.solvers.endpoint.quasi_monte_carlo.tallies import Tally, edges_from, inner_points, standard_error

#: The error is so many standard errors, where those are greatest; so many times the change from the coarser run,
#: which is enough even at the second order that a kink leaves; and that of a straight line across a bin.
_COVERAGE, GAP_SAFETY = 3.5, 1.5
#: Bins at first hold this part of the tolerance, within these limits on their number.
_BIN_SHARE, _FEWEST_BINS, _MOST_BINS = 0.25, 2000, 40_000
#: The points that choose the bins, and that a scramble draws at a time.
_PILOT, _BATCH = 1 << 14, 1 << 12
#: The most points, which take about two minutes; a path counts as one for every so many of its steps.
MAX_EXACT_PAIRS, _STEPS_IN_A_POINT = 1 << 25, 32
#: The sampling error falls as this power of their number.
_SAMPLING_ORDER = 0.55
#: The change from the coarser run is known well enough once its own noise is this part of the tolerance.
_WELL_KNOWN = 0.08


class TrialSample:
    """A growing sample from one run, and how it differs from that of a coarser."""

    def __init__(self, coupling: Coupling, tolerance: float) -> None:
        self.coupling = coupling
        with np.errstate(all="ignore"):
            (pilot,) = coupling.alone()(inner_points(qmc.Sobol(coupling.dimension, rng=1), _PILOT))
        bins = int(np.clip(1 / (_BIN_SHARE * tolerance), _FEWEST_BINS, _MOST_BINS))
        self.tally, self._tolerance = Tally(coupling.dimension, edges_from(pilot, bins), _BATCH), tolerance
        self.gap, self._doubt = math.inf, math.inf
        self.double()

    def double(self) -> None:
        """The coarser run is dropped once its difference is known well. That of the mean counts too."""
        if self._doubt < _WELL_KNOWN * self._tolerance:
            self.tally.double(self.coupling.alone())
            return
        self.tally.double(self.coupling)
        differences = self.tally.cdfs(0) - self.tally.cdfs(1)
        self.gap, self._doubt = float(np.abs(differences.mean(axis=0)).max()), _COVERAGE * standard_error(differences)
        fine, coarse = self.coupling.runs
        self.gap = max(self.gap, abs(fine.mean - coarse.mean) / math.sqrt(abs(self.tally.cumulants[1])))

    @property
    def cdf(self) -> Floats:
        """A weight may be negative, so it is made to rise."""
        cdf = np.clip(np.cumsum(self.tally.masses)[:-1] / self.tally.masses.sum(), 0, 1)
        middle = int(np.argmax(cdf > 0.5))
        return np.append(np.maximum.accumulate(cdf[:middle]), np.minimum.accumulate(cdf[middle:][::-1])[::-1])

    @property
    def noise(self) -> float:
        return _COVERAGE * standard_error(self.tally.cdfs(0))

    @property
    def bias(self) -> float:
        """The least that the lattice's part of the error will come to, however many points are drawn."""
        return GAP_SAFETY * (self.gap - self._doubt)

    @property
    def roughness(self) -> float:
        """What a straight line across a bin may miss. It is judged by one across two."""
        edges, cdf = self.tally.edges, self.cdf
        chords = cdf[:-2] + (cdf[2:] - cdf[:-2]) * np.diff(edges)[:-1] / (edges[2:] - edges[:-2])
        return float(min(2 * np.abs(chords - cdf[1:-1]).max(), np.diff(cdf).max()))

    @property
    def error(self) -> float:
        return self.noise + GAP_SAFETY * self.gap + self.roughness

    def noise_at_the_limit(self) -> float:
        most = MAX_EXACT_PAIRS / max(1, self.coupling.steps / _STEPS_IN_A_POINT)
        return self.noise * math.pow(min(1, self.tally.count / most), _SAMPLING_ORDER)

    @property
    def is_full(self) -> bool:
        return self.noise_at_the_limit() >= self.noise
