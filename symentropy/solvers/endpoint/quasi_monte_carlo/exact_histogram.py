"""The law of b(t₁, Y₁) − b(t₂, Y₂) for dY = −∇U dt + √2 dW in two or three dimensions, in bins.

The density comes from finite volumes of order 8, and the cdf from randomised quasi-Monte Carlo over pairs of positions,
whose error falls about as n^(−0.55). The grid is refined, or the sample doubled, until the sum of the errors of the
grid, the sample and the bins is within the tolerance.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.interpolate import PchipInterpolator

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.numerics.atoms import Atom, probability_up_to
from symentropy.numerics.refinement import refine
from symentropy.progress import forecast
from symentropy.solvers.endpoint.histogram import Histogram
from symentropy.solvers.endpoint.quasi_monte_carlo.binned_sample import BinnedSample, standard_error
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import GridProblem, WindowSolution, draw_functional
from symentropy.solvers.fokker_planck.finite_volumes.grid import TooFine
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import REFINEMENT, RemeshingSchedule
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import WorkLimit

#: The error is so many standard errors, where those are greatest; so many times the change from the coarser run,
#: which is enough even at the second order that a kink leaves; and that of a straight line across a bin.
_COVERAGE, _GAP_SAFETY = 3.5, 1.5
#: Shares of the tolerance: for the grid; for smoothing the cdf; for what the boxes leave out; for what a bin holds;
#: and for the noise in the change from the coarser run, which is then known well enough.
_GRID_SHARE, _SMOOTHING_SHARE, _LEFT_OUT, _BIN_SHARE, _WELL_KNOWN = 0.55, 0.08, 1e-3, 0.25, 0.08
#: A tolerance: smoothing also keeps each tail to this part of itself.
_SMOOTHING_IN_A_TAIL = 0.05
#: The pdf is an average over about so many times the error of the cdf.
_PDF_STRETCH = 25
#: Limits on the depth of the boxes, so that the floor is resolved at any tolerance; and on the number of bins.
_LEAST_DEPTH, _FEWEST_BINS, _MOST_BINS = 15, 2000, 40_000
#: A limit on the points, which take about two minutes; a path counts as one for every so many of its steps.
_MAX_PAIRS, _STEPS_IN_A_POINT = 1 << 25, 32
#: Limits. With fewer points than this, a bin may be uneven by chance. No tolerance is offered as great as the second.
_ENOUGH_TO_SEE_A_STEP, _USELESS = 1 << 18, 0.3

# The rest are guesses that affect only speed, and how soon a refusal comes.
#: The points that a scramble draws at a time; and the power of their number as which the sampling error falls.
_BATCH, _SAMPLING_ORDER = 1 << 12, 0.55
#: Paths are tried if the low rank changes the cdf by more than this, and by more than the second times the tolerance.
_POOR_RANK, _POOR_FOR_THE_TOLERANCE = 3e-3, 2
#: The steps of a path, for each relaxation time, are this over the root of the tolerance; and at first at most so many.
_STEP_FACTOR, _MOST_STEPS = 0.5, 256
#: A refinement divides the change by at most so much; and is counted on for the second, once the change is below the
#: third. A greater change may come from something that is not yet resolved.
_BEST_GAIN, _SURE_GAIN, _CONVERGING = REFINEMENT**4, REFINEMENT**1.5, 5e-4
#: The first run serves only to judge the second, so it may be coarser than the pilot run.
_FIRST_FINENESS = 0.75
#: A point of the sample takes as long as the next run would take for so many updates of a cell in this one.
_UPDATES_IN_A_POINT = 30


class ExactHistogram(Histogram):
    """The law of a functional that is not `is_zero`. Its `error` covers the grid, the box, the sample and the bins."""

    error = math.inf

    def __init__(self, problem: GridProblem, tolerance: float) -> None:
        try:
            samples = _Refinement(problem, tolerance).samples()
            sample = refine(samples, lambda _, finer: finer.error, (1 - _SMOOTHING_SHARE) * tolerance).value
        except TooFine as cause:
            raise AccuracyError(
                f"no grid is within reach for this law, at any tolerance: {cause}; "
                "density='product' gives the paper's approximation to the entropy from a point"
            ) from None
        cdf = _smoothed(sample.edges, sample.cdf, _SMOOTHING_SHARE * min(tolerance, 1e-3), sample.ties)
        self.error = sample.error + float(np.abs(cdf - sample.cdf).max())
        self.takes_mgf_from_the_theorem = (problem.log_ratio, problem.energy) == (1, 0)
        super().__init__(sample.edges, np.diff([0, *cdf, 1]), [sample.runs[0].mean, *sample.cumulants[1:]], sample.ties)

    def error_at(self, s: float) -> float:
        return self.error

    def pdf_error_at(self, s: float) -> float:
        """How the pdf varies over the stretch within which the cdf cannot place a point, several times over."""
        cdf = math.exp(-np.logaddexp(0, -self.logit(np.array([s]))[0]))
        levels = np.clip(cdf + _PDF_STRETCH * self.error * np.linspace(-1, 1, 9), self.floor, 1 - self.floor)
        heights = np.exp(self.log_density(self.quantiles(np.log(levels / (1 - levels)))))
        return float(np.ptp(heights) + heights.max() / _PDF_STRETCH)

    @property
    def _mgf_at_minus_one(self) -> float | None:
        """The integral fluctuation theorem gives the mass. That is no check of the theorem, or of the histogram."""
        return self.mass if self.takes_mgf_from_the_theorem else None

    def mean_from_marginals(self) -> float:
        """The mean from the two marginals. It has no sampling error, so it is also `mean`."""
        return self.mean()


def _smoothed(edges: Floats, cdf: Floats, allowed: float, atoms: Floats) -> Floats:
    """A rising spline through as few of the values as keep it near them all. Its slope has far less noise."""
    slack = np.minimum(allowed, _SMOOTHING_IN_A_TAIL * np.minimum(cdf, 1 - cdf)) + 4 * np.finfo(float).eps
    places, steps = edges / np.ptp(edges), np.searchsorted(edges, atoms)
    kept = np.unique([0, edges.size - 1, *steps, *(steps - 1)])
    while True:
        spline = PchipInterpolator(places[kept], cdf[kept])(places)
        is_missed = (np.maximum.reduceat(np.abs(spline - cdf) / slack, kept[:-1]) > 1) & (np.diff(kept) > 1)
        if not is_missed.any():
            return np.asarray(np.maximum.accumulate(np.clip(spline, 0, 1)))
        kept = np.union1d(kept, ((kept[:-1] + kept[1:]) // 2)[is_missed])


class _ComparedSample(BinnedSample):
    """A growing sample from one run of the solver, and its `gap` from that of a coarser run."""

    def __init__(self, runs: Sequence[WindowSolution], steps: int, tolerance: float) -> None:
        self.runs, self.steps, self._tolerance, self._doubt = runs, steps, tolerance, math.inf
        dimension = (1 + max(steps, 1)) * runs[0].problem.potential.dimension
        bins = int(np.clip(1 / (_BIN_SHARE * tolerance), _FEWEST_BINS, _MOST_BINS))
        super().__init__(partial(draw_functional, runs[:1], steps), dimension, bins, _BATCH)
        self.double()

    def double(self) -> None:
        """Draw as many points again, and judge the errors. The coarser run is dropped once the gap is known well."""
        is_compared = not self._doubt < _WELL_KNOWN * self._tolerance
        self.draw = partial(draw_functional, self.runs if is_compared else self.runs[:1], self.steps)
        began, before = time.monotonic(), self.count
        super().double()
        self._seconds_a_point = (time.monotonic() - began) / (self.count - before)
        if is_compared:
            differences, (fine, coarse) = self.cdfs(0) - self.cdfs(1), self.runs
            of_the_mean = abs(fine.mean - coarse.mean) / math.sqrt(abs(self.cumulants[1]))
            self.gap = max(float(np.abs(differences.mean(axis=0)).max()), of_the_mean)
            self._doubt = _COVERAGE * standard_error(differences)
            #: The least that the grid's part of the error will come to, however many points are drawn.
            self.bias = _GAP_SAFETY * (self.gap - self._doubt)
        # A weight may be negative, so the cdf is made to rise.
        cdf, edges = np.clip(np.cumsum(self.masses)[:-1] / self.masses.sum(), 0, 1), self.edges
        lower, upper = np.split(cdf, [np.argmax(cdf > 0.5)])
        self.cdf = cdf = np.append(np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1])
        places = np.searchsorted(edges, self.ties)
        cdf = cdf - probability_up_to([*map(Atom, self.ties, cdf[places] - cdf[places - 1])], edges)
        # What a straight line across a bin may miss is judged by one across two.
        chords = cdf[:-2] + (cdf[2:] - cdf[:-2]) * np.diff(edges)[:-1] / (edges[2:] - edges[:-2])
        self.roughness = float(min(2 * np.abs(chords - cdf[1:-1]).max(), np.diff(cdf).max()))
        noise, most = _COVERAGE * standard_error(self.cdfs(0)), _MAX_PAIRS / max(1, self.steps / _STEPS_IN_A_POINT)
        self._most = most
        self.error = noise + _GAP_SAFETY * self.gap + self.roughness
        self.least_noise, self.is_full = noise * min(1, self.count / most) ** _SAMPLING_ORDER, self.count >= most

    def seconds_to_go(self) -> float:
        """About how long the points take that would bring the error within the tolerance: one doubling at least."""
        lasting = min(max(self.bias, 0), _GRID_SHARE * self._tolerance)  # a finer grid would see to any more
        excess = (self.error - max(self.bias, 0)) / ((1 - _SMOOTHING_SHARE) * self._tolerance - lasting)
        wanted = min(self.count * excess ** (1 / _SAMPLING_ORDER), self._most)
        return float(max(wanted - self.count, self.count) * self._seconds_a_point)


class _Refinement:
    """The choice of what to refine next, the grid or the sample; and of when to give up. Two runs are kept."""

    def __init__(self, problem: GridProblem, tolerance: float) -> None:
        self._problem, self._tolerance, self._work, self._steps = problem, tolerance, WorkLimit(), 0
        depth = max(_LEAST_DEPTH, -math.log(_LEFT_OUT * max(tolerance, 1e-6)))
        self._schedule = RemeshingSchedule(problem.potential, problem.initial, (problem.tau1, problem.window), depth)
        self._runs = [self._run(_FIRST_FINENESS)]

    def samples(self) -> Iterator[_ComparedSample]:
        """Better and better samples, until a limit raises AccuracyError."""
        sample, gain = self._on_a_finer_grid(), _BEST_GAIN
        yield sample
        # In a short window the two positions are too strongly correlated for a low rank.
        is_poor = sample.gap > max(_POOR_RANK, _POOR_FOR_THE_TOLERANCE * self._tolerance)
        if is_poor and (other := self._by_paths()) and other.gap < sample.gap / 2:
            sample = other
        while True:
            yield sample
            self._steps = sample.steps
            if sample.roughness > self._tolerance and sample.count > _ENOUGH_TO_SEE_A_STEP:
                raise self._refusal("the cdf is all but a step at some point, past the limit of the bins", sample)
            if self._is_too_noisy(sample):
                raise self._refusal(f"it would need more than the limit of {_MAX_PAIRS} pairs", sample)
            if not self._needs_a_finer_grid(sample):
                forecast("the sample", sample.seconds_to_go())
                sample.double()
                continue
            try:
                if sample.bias / gain ** self._refinements_left() > _GRID_SHARE * self._tolerance:
                    raise TooFine("it would be too fine, past the limit on cells or on work")
                finer = self._on_a_finer_grid()
                sample, gain = finer, min(_BEST_GAIN, max(REFINEMENT**2, (sample.gap / finer.gap) ** 1.5))
            except TooFine as cause:
                other = self._by_paths()  # paths need no columns, which are most of the work on a grid
                if other is None or other.bias >= sample.bias or self._is_too_noisy(other):
                    raise self._refusal(f"no grid will do: {cause}", sample) from None
                sample = other

    def _run(self, fineness: float) -> WindowSolution:
        before = self._work.spent
        with self._schedule.timed(fineness, not self._steps):
            run = WindowSolution(self._problem, self._schedule, fineness, not self._steps, self._work)
        self._fineness, self._last_work = fineness, self._work.spent - before
        return run

    def _on_a_finer_grid(self) -> _ComparedSample:
        self._runs = [self._run(self._fineness * REFINEMENT), self._runs[0]]
        return _ComparedSample(self._runs, 2 * self._steps, self._tolerance)

    def _by_paths(self) -> _ComparedSample | None:
        """A sample by paths, if they are not yet in use, and few enough steps will do."""
        relaxations = self._problem.window * self._schedule.fastest_rate
        wanted = max(2, _STEP_FACTOR * relaxations / math.sqrt(self._tolerance))
        if self._steps or not wanted <= _MOST_STEPS:
            return None
        return _ComparedSample(self._runs, 2 ** math.ceil(math.log2(wanted)), self._tolerance)

    def _is_too_noisy(self, sample: _ComparedSample) -> bool:
        bias = min(max(sample.bias, 0), _GRID_SHARE / 2 * self._tolerance)
        return sample.least_noise + bias > (1 - 2 * _SMOOTHING_SHARE) * self._tolerance or sample.is_full

    def _needs_a_finer_grid(self, sample: _ComparedSample) -> bool:
        """A finer grid is also taken if it would leave more room for the noise, and costs less than the sample has."""
        is_cheap = self._last_work < _UPDATES_IN_A_POINT * sample.count and self._refinements_left() > 0
        return sample.bias > _GRID_SHARE * self._tolerance / (2 if is_cheap else 1)

    def _refinements_left(self) -> int:
        return self._schedule.refinements_left(self._fineness, self._last_work, self._work.spent, not self._steps)

    def _refusal(self, cause: str, sample: _ComparedSample) -> AccuracyError:
        """The error to raise, which offers a tolerance that can be met."""
        sure_gain = _SURE_GAIN ** self._refinements_left() if sample.gap < _CONVERGING else 1 / _GAP_SAFETY
        of_grid = sample.gap * _GAP_SAFETY / sure_gain / _GRID_SHARE
        of_bins = 2 * sample.roughness if sample.roughness > 1e-3 else 0
        reach = max(of_grid, of_bins, 1.5 * sample.least_noise / (1 - _GRID_SHARE), 1.5 * self._tolerance)
        unit = 10.0 ** math.floor(math.log10(reach))
        offer = f"tolerance={math.ceil(reach / unit) * unit:.0e}" if reach < _USELESS else "none"
        return AccuracyError(f"the cdf cannot be had to {self._tolerance:g}, since {cause}; {offer} is within reach")
