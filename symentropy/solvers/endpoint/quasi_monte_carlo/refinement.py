"""Which to refine next, the lattice or the sample, until a law is within its tolerance; and when to give up."""

from __future__ import annotations

import math

from symentropy.errors import AccuracyError
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import BothEnds, ByMemory, ByPaths, GridProblem
from symentropy.solvers.endpoint.quasi_monte_carlo.trial_samples import GAP_SAFETY, MAX_EXACT_PAIRS, TrialSample
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import REFINEMENT, Itinerary
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import Effort, TooFine

#: The boxes leave out less than exp(−this) of the density, and less than the second figure times the tolerance.
_LEAST_DEPTH, _LEFT_OUT = 15, 1e-3
#: The lattice may use this part of the tolerance, and the smoothing of the cdf the second.
_LATTICE_SHARE, SMOOTHING_SHARE = 0.55, 0.08
#: Paths are tried if the memory changes the cdf by more than this, and by more than the second times the tolerance.
_POOR_MEMORY, _POOR_FOR_THE_TOLERANCE = 3e-3, 2
#: Their steps, for each relaxation time, are this over the root of the tolerance; and are at first at most so many.
_STEP_FACTOR, _MOST_STEPS = 0.5, 256
#: A refinement divides the change by at most so much, as far as a refusal cares; and is counted on for the second.
_BEST_GAIN, _SURE_GAIN = REFINEMENT**4, REFINEMENT**1.5
#: The first run serves only to judge the second, so it may be coarser than the trial's lattice.
_FIRST_FINENESS = 0.75
#: A point of the sample takes as long as the next run would take for so many updates of a cell in this one.
_UPDATES_IN_A_POINT = 30
#: With fewer points than this, a bin may be uneven by chance.
_ENOUGH_TO_SEE_A_STEP = 1 << 18
#: A greater change than this may come from something that is not yet resolved, and no gain is counted on.
_CONVERGING = 5e-4
#: No tolerance is offered that is as great as this.
_USELESS = 0.3


class Ladder:
    """Runs on finer and finer lattices, of which the last two are kept."""

    def __init__(self, problem: GridProblem, tolerance: float) -> None:
        self._problem, self._tolerance, self._effort = problem, tolerance, Effort()
        depth = max(_LEAST_DEPTH, -math.log(_LEFT_OUT * max(tolerance, 1e-6)))
        self._itinerary = Itinerary(problem.potential, problem.initial, (problem.tau1, problem.window), depth)
        self._steps = 0
        self._runs: tuple[BothEnds, ...] = (self._run(_FIRST_FINENESS),)

    def _run(self, fineness: float) -> BothEnds:
        before = self._effort.spent
        run = BothEnds(self._problem, self._itinerary, fineness, not self._steps, self._effort)
        self._fineness, self._last_work = fineness, self._effort.spent - before
        return run

    def _refined(self) -> TrialSample:
        self._runs = self._run(self._fineness * REFINEMENT), self._runs[0]
        return self._trial(2 * self._steps)

    def _trial(self, steps: int) -> TrialSample:
        potential, window = self._problem.potential, self._problem.window
        return TrialSample(
            ByPaths(potential, self._runs, steps, window) if steps else ByMemory(potential, self._runs), self._tolerance
        )

    def _by_paths(self) -> TrialSample | None:
        """If they are not yet in use, and few enough steps will do."""
        relaxations = self._problem.window * self._itinerary.fastest_rate
        wanted = max(2, _STEP_FACTOR * relaxations / math.sqrt(self._tolerance))
        return None if self._steps or not wanted <= _MOST_STEPS else self._trial(2 ** math.ceil(math.log2(wanted)))

    def _first_trial(self) -> TrialSample:
        """In a short window the later position remembers more than a few knots can hold."""
        trial = self._refined()
        is_poor = trial.gap > max(_POOR_MEMORY, _POOR_FOR_THE_TOLERANCE * self._tolerance)
        other = self._by_paths() if is_poor else None
        return other if other and other.gap < trial.gap / 2 else trial

    def climbed(self) -> TrialSample:
        """The first trial that is within the tolerance."""
        trial, gain = self._first_trial(), _BEST_GAIN
        while trial.error > (1 - SMOOTHING_SHARE) * self._tolerance:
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

    def _refined_in_hope(self, trial: TrialSample, gain: float) -> TrialSample:
        if trial.bias / gain ** self._refinements_left() > _LATTICE_SHARE * self._tolerance:
            raise TooFine("it would be too fine, past the limit on cells or on work")
        return self._refined()

    def _last_resort(self, trial: TrialSample, cause: TooFine) -> TrialSample:
        """Paths need no columns, which are most of the work of a lattice."""
        other = self._by_paths()
        if other is None or other.bias >= trial.bias or self._is_too_noisy(other):
            raise self._refusal(f"no lattice will do: {cause}", self._reach(trial, self._refinements_left())) from None
        return other

    def _is_too_noisy(self, trial: TrialSample) -> bool:
        bias = min(max(trial.bias, 0), _LATTICE_SHARE / 2 * self._tolerance)
        return trial.noise_at_the_limit() + bias > (1 - 2 * SMOOTHING_SHARE) * self._tolerance or trial.is_full

    def _needs_a_finer_lattice(self, trial: TrialSample) -> bool:
        """It is also taken if it would leave more room for the noise, and costs less than the sample already has."""
        if trial.bias > _LATTICE_SHARE * self._tolerance:
            return True
        is_cheap = self._last_work < _UPDATES_IN_A_POINT * trial.tally.count and self._refinements_left() > 0
        return is_cheap and trial.bias > _LATTICE_SHARE / 2 * self._tolerance

    def _refinements_left(self) -> int:
        return self._itinerary.refinements_left(self._fineness, self._last_work, self._effort, not self._steps)

    def _check_the_sample(self, trial: TrialSample) -> None:
        if trial.roughness > self._tolerance and trial.tally.count > _ENOUGH_TO_SEE_A_STEP:
            cause = "the cdf is all but a step at some point, past the limit of the bins"
        elif self._is_too_noisy(trial):
            cause = f"it would need more than the limit of {MAX_EXACT_PAIRS} pairs"
        else:
            return
        raise self._refusal(cause, self._reach(trial, self._refinements_left()))

    def _reach(self, trial: TrialSample, refinements: int) -> float:
        """A tolerance that can be met."""
        sure_gain = _SURE_GAIN**refinements if trial.gap < _CONVERGING else 1 / GAP_SAFETY
        of_lattice = trial.gap * GAP_SAFETY / sure_gain / _LATTICE_SHARE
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
