"""The exact law in two and three dimensions: lattices are refined, and pairs drawn, until it is within a tolerance."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.stats import qmc

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.histogram import Histogram
from symentropy.methods.importance_sampling.exact_pairs import BothEnds, ByMemory, ByPaths, Coupling, ExactPassage
from symentropy.methods.importance_sampling.tallies import Tally, edges_from, inner_points, standard_error
from symentropy.methods.lattices.itineraries import REFINEMENT, Itinerary
from symentropy.methods.lattices.marching import Effort, TooFine

#: The boxes leave out less than exp(−this) of the density, and less than the second figure times the tolerance.
_LEAST_DEPTH, _LEFT_OUT = 15, 1e-3
#: The error is so many standard errors, where those are greatest; so many times the change from the coarser run,
#: which is enough even at the second order that a kink leaves; and that of a straight line across a bin.
_COVERAGE, _SAFETY = 3.5, 1.5
#: The lattice may use this part of the tolerance, and the smoothing of the cdf the second.
_LATTICE_SHARE, _SMOOTHING_SHARE = 0.55, 0.08
#: Smoothing also keeps each tail to this part of itself.
_SMOOTHING_IN_A_TAIL = 0.05
#: Bins at first hold this part of the tolerance, within these limits on their number.
_BIN_SHARE, _FEWEST_BINS, _MOST_BINS = 0.25, 2000, 40_000
#: The points that choose the bins, and that a scramble draws at a time.
_PILOT, _BATCH = 1 << 14, 1 << 12
#: The most points, which take about two minutes; a path counts as one for every so many of its steps.
_MOST_POINTS, _STEPS_IN_A_POINT = 1 << 25, 32
#: The sampling error falls as this power of their number.
_SAMPLING_ORDER = 0.55
#: Paths are tried if the memory changes the cdf by more than this, and by more than the second times the tolerance.
_POOR_MEMORY, _POOR_FOR_THE_TOLERANCE = 3e-3, 2
#: Their steps, for each relaxation time, are this over the root of the tolerance; and are at first at most so many.
_STEP_FACTOR, _MOST_STEPS = 0.5, 256
#: A refinement divides the change by at most so much, as far as a refusal cares; and is counted on for the second.
_BEST_GAIN, _SURE_GAIN = REFINEMENT**4, REFINEMENT**1.5
#: The first run serves only to judge the second, so it may be coarser than the trial's lattice.
_FIRST_FINENESS = 0.75
#: The pdf is an average over about so many times the error of the cdf.
_PDF_STRETCH = 25
#: A point of the sample takes as long as the next run would take for so many updates of a cell in this one.
_UPDATES_IN_A_POINT = 30
#: With fewer points than this, a bin may be uneven by chance.
_ENOUGH_TO_SEE_A_STEP = 1 << 18
#: A greater change than this may come from something that is not yet resolved, and no gain is counted on.
_CONVERGING = 5e-4
#: No tolerance is offered that is as great as this.
_USELESS = 0.3
_ADVICE = "density='product' gives the paper's approximation to the entropy from a point"


class ExactHistogram(Histogram):
    """Its error covers the lattice, the box, the sampling and the bins."""

    floor = 1e-6

    def __init__(self, passage: ExactPassage, tolerance: float) -> None:
        try:
            trial = _Ladder(passage, tolerance).climbed()
        except TooFine as cause:
            raise AccuracyError(
                f"no lattice is within reach for this law, at any tolerance: {cause}; {_ADVICE}"
            ) from None
        self._is_entropy, self._mean = passage.is_entropy, trial.coupling.runs[0].mean
        cdf = _smoothed(trial.tally.edges, trial.cdf, _SMOOTHING_SHARE * min(tolerance, 1e-3))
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


class _Trial:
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
        if self._doubt < _SMOOTHING_SHARE * self._tolerance:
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
        return _SAFETY * (self.gap - self._doubt)

    @property
    def roughness(self) -> float:
        """What a straight line across a bin may miss. It is judged by one across two."""
        edges, cdf = self.tally.edges, self.cdf
        chords = cdf[:-2] + (cdf[2:] - cdf[:-2]) * np.diff(edges)[:-1] / (edges[2:] - edges[:-2])
        return float(min(2 * np.abs(chords - cdf[1:-1]).max(), np.diff(cdf).max()))

    @property
    def error(self) -> float:
        return self.noise + _SAFETY * self.gap + self.roughness

    def noise_at_the_limit(self) -> float:
        most = _MOST_POINTS / max(1, self.coupling.steps / _STEPS_IN_A_POINT)
        return self.noise * math.pow(min(1, self.tally.count / most), _SAMPLING_ORDER)

    @property
    def is_full(self) -> bool:
        return self.noise_at_the_limit() >= self.noise


class _Ladder:
    """Runs on finer and finer lattices, of which the last two are kept."""

    def __init__(self, passage: ExactPassage, tolerance: float) -> None:
        self._passage, self._tolerance, self._effort = passage, tolerance, Effort()
        depth = max(_LEAST_DEPTH, -math.log(_LEFT_OUT * max(tolerance, 1e-6)))
        self._itinerary = Itinerary(passage.space, passage.outset, (passage.tau1, passage.window), depth)
        self._steps = 0
        self._runs: tuple[BothEnds, ...] = (self._run(_FIRST_FINENESS),)

    def _run(self, fineness: float) -> BothEnds:
        before = self._effort.spent
        run = BothEnds(self._passage, self._itinerary, fineness, not self._steps, self._effort)
        self._fineness, self._last_work = fineness, self._effort.spent - before
        return run

    def _refined(self) -> _Trial:
        self._runs = self._run(self._fineness * REFINEMENT), self._runs[0]
        return self._trial(2 * self._steps)

    def _trial(self, steps: int) -> _Trial:
        space, window = self._passage.space, self._passage.window
        return _Trial(
            ByPaths(space, self._runs, steps, window) if steps else ByMemory(space, self._runs), self._tolerance
        )

    def _by_paths(self) -> _Trial | None:
        """If they are not yet in use, and few enough steps will do."""
        relaxations = self._passage.window * self._itinerary.fastest_rate
        wanted = max(2, _STEP_FACTOR * relaxations / math.sqrt(self._tolerance))
        return None if self._steps or not wanted <= _MOST_STEPS else self._trial(2 ** math.ceil(math.log2(wanted)))

    def _first_trial(self) -> _Trial:
        """In a short window the later position remembers more than a few knots can hold."""
        trial = self._refined()
        is_poor = trial.gap > max(_POOR_MEMORY, _POOR_FOR_THE_TOLERANCE * self._tolerance)
        other = self._by_paths() if is_poor else None
        return other if other and other.gap < trial.gap / 2 else trial

    def climbed(self) -> _Trial:
        """The first trial that is within the tolerance."""
        trial, gain = self._first_trial(), _BEST_GAIN
        while trial.error > (1 - _SMOOTHING_SHARE) * self._tolerance:
            self._steps = trial.coupling.steps
            self._check_the_sample(trial)
            if not self._needs_a_finer_lattice(trial):
                trial.double()
                continue
            try:
                finer = self._refined_in_hope(trial, gain)
            except TooFine as cause:
                trial = self._last_resort(trial, cause)
                continue
            trial, gain = finer, min(_BEST_GAIN, max(REFINEMENT**2, (trial.gap / finer.gap) ** 1.5))
        return trial

    def _refined_in_hope(self, trial: _Trial, gain: float) -> _Trial:
        if trial.bias / gain ** self._refinements_left() > _LATTICE_SHARE * self._tolerance:
            raise TooFine("it would be too fine, past the limit on cells or on work")
        return self._refined()

    def _last_resort(self, trial: _Trial, cause: TooFine) -> _Trial:
        """Paths need no columns, which are most of the work of a lattice."""
        other = self._by_paths()
        if other is None or other.bias >= trial.bias or self._is_too_noisy(other):
            raise self._refusal(f"no lattice will do: {cause}", self._reach(trial, self._refinements_left())) from None
        return other

    def _is_too_noisy(self, trial: _Trial) -> bool:
        bias = min(max(trial.bias, 0), _LATTICE_SHARE / 2 * self._tolerance)
        return trial.noise_at_the_limit() + bias > (1 - 2 * _SMOOTHING_SHARE) * self._tolerance or trial.is_full

    def _needs_a_finer_lattice(self, trial: _Trial) -> bool:
        """It is also taken if it would leave more room for the noise, and costs less than the sample already has."""
        if trial.bias > _LATTICE_SHARE * self._tolerance:
            return True
        is_cheap = self._last_work < _UPDATES_IN_A_POINT * trial.tally.count and self._refinements_left() > 0
        return is_cheap and trial.bias > _LATTICE_SHARE / 2 * self._tolerance

    def _refinements_left(self) -> int:
        return self._itinerary.refinements_left(self._fineness, self._last_work, self._effort, not self._steps)

    def _check_the_sample(self, trial: _Trial) -> None:
        if trial.roughness > self._tolerance and trial.tally.count > _ENOUGH_TO_SEE_A_STEP:
            cause = "the cdf is all but a step at some point, past the limit of the bins"
        elif self._is_too_noisy(trial):
            cause = f"it would need more than the limit of {_MOST_POINTS} pairs"
        else:
            return
        raise self._refusal(cause, self._reach(trial, self._refinements_left()))

    def _reach(self, trial: _Trial, refinements: int) -> float:
        """A tolerance that can be met."""
        sure_gain = _SURE_GAIN**refinements if trial.gap < _CONVERGING else 1 / _SAFETY
        of_lattice = _SAFETY * trial.gap / sure_gain / _LATTICE_SHARE
        of_bins = 2 * trial.roughness if trial.roughness > 1e-3 else 0
        return max(of_lattice, of_bins, 1.5 * trial.noise_at_the_limit() / (1 - _LATTICE_SHARE), 1.5 * self._tolerance)

    def _refusal(self, cause: str, reach: float) -> AccuracyError:
        unit = 10.0 ** math.floor(math.log10(reach))
        offer = (
            f"tolerance={math.ceil(reach / unit) * unit:.0e} is within reach"
            if reach < _USELESS
            else "none is within reach"
        )
        return AccuracyError(f"the cdf cannot be had to {self._tolerance:g}, since {cause}; {offer}")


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
