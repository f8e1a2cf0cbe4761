"""A window of a protocol, restated for the level sets if two positions fix its quantity, and else for the steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.level_sets.restating import passage_of
from symentropy.methods.stepped.densities_in_time import density_after
from symentropy.methods.stepped.drives import Landscape, Stage, at_a_switch, just_before, within
from symentropy.methods.stepped.stepped_estimate import DrivenLinePassage
from symentropy.methods.stepped.weighted_paths import Additions
from symentropy.methods.transitions.origins import Origin
from symentropy.methods.transitions.passages import LinePassage, TwoTerms
from symentropy.methods.transitions.placing import is_steady
from symentropy.methods.transitions.solved import Solved

#: A ring's tilt is compared at these parts of each stage, and must stay the same to this.
_MOMENTS, _SAME_TILT = (0.0, 0.31, 0.73, 1.0), 1e-9
#: Two forces are compared at these distances from each well, in its widths, and are the same if they agree to this.
_AROUND_A_WELL, _SAME_FORCE = np.sinh(np.linspace(-5.01, 5.03, 1001)), 1e-13


class DrivenWindow:
    """It runs from `start` to the end of the last stage. `word` is "work", "heat" or "path"."""

    def __init__(self, stages: Sequence[Stage], origin: Origin, start: Fraction, word: str) -> None:
        start = at_a_switch(stages, start)
        self._all, self._start, self._word = stages, start, word
        self._inside, self._before = within(stages, start, stages[-1].end), just_before(stages, start)
        #: The particle is followed from here: time zero, or as long after as it stays in a steady state.
        self._origin, self._since = origin, Fraction(0)
        for stage in stages[1:]:
            if not (stage.landscape.is_constant and is_steady(origin, _line(stage))):
                break
            self._since = stage.end
        if word == "work":
            self._check_one_tilt()

    def _check_one_tilt(self) -> None:
        period = _line(self._all[0]).period
        if period == math.inf:
            return
        moments = [(self._before, float(self._start))]
        moments += [
            (each.landscape, float(each.start + Fraction(part) * (each.end - each.start)))
            for each in self._inside
            for part in _MOMENTS
        ]
        tilts = [np.diff(_potential(*moment)(np.array([0, period])))[0] for moment in moments]
        if np.ptp(tilts) > _SAME_TILT * (1 + np.abs(tilts).max()):
            raise ParameterError(
                "on a ring whose tilt changes, ∂U/∂t differs from turn to turn, and so there is no work; "
                "the heat and the entropy are well defined"
            )

    def _origin_at(self, time: Fraction) -> Origin:
        earlier = within(self._all, self._since, time)
        return density_after(earlier, self._origin) if earlier else self._origin

    @cached_property
    def _jumps(self) -> list[tuple[Landscape, Stage]]:
        """Each change of formula in the window, with the force before it."""
        befores = [self._before, *(stage.landscape for stage in self._inside)]
        return [
            (before, stage)
            for before, stage in zip(befores, self._inside)
            if before is not stage.landscape and self._is_a_jump(before, stage)
        ]

    def _is_a_jump(self, before: Landscape, stage: Stage) -> bool:
        """Whether the force changes, and not only its formula."""
        line = _line(stage)
        places = np.clip(np.ravel([well.place + well.width * _AROUND_A_WELL for well in line.wells]), *line.bounds)
        old, new = (each.force(float(stage.start), places) for each in (before, stage.landscape))
        with np.errstate(all="ignore"):
            return bool((np.abs(old - new) > _SAME_FORCE * (np.abs(old) + np.abs(new))).any())

    @property
    def _is_still(self) -> bool:
        """Whether the force changes only by jumps."""
        return all(stage.landscape.is_constant for stage in self._inside)

    def _certain_work(self) -> float:
        """What the potential gains as a whole, apart from at the jumps of the force."""
        place = np.array(_line(self._inside[0]).wells[0].place)
        jumping = [stage for _, stage in self._jumps]
        befores, total = [self._before, *(stage.landscape for stage in self._inside)], 0.0
        for before, stage in zip(befores, self._inside):
            first = _potential(stage.landscape if stage in jumping else before, float(stage.start))
            total += float(_potential(stage.landscape, float(stage.end))(place) - first(place))
        return total

    def certain_value(self) -> float | None:
        """The work, if the force never changes in the window."""
        return self._certain_work() if self._word == "work" and self._is_still and not self._jumps else None

    def between_two_ends(self) -> LinePassage | None:
        """The heat or the entropy under one force; or the work of one or two jumps."""
        if not self._is_still:
            return None
        if self._word == "work":
            return self._work_of_jumps() if len(self._jumps) <= 2 else None
        if any(stage.start > self._start for _, stage in self._jumps):
            return None
        stage = self._inside[0]
        since = max(self._since, next(each.start for each in self._all[1:] if each.end > self._start))
        since = min(since, self._start)
        times = float(self._start - since), float(self._all[-1].end - self._start)
        return passage_of(Solved(_line(stage)), self._origin_at(since), times, self._word)

    def _work_of_jumps(self) -> LinePassage:
        """With one jump, any second position will do, since nothing depends on it."""
        (_, stage), *later = self._jumps
        line, first = _line(stage), partial(_plus, _work_of(*self._jumps[0]), self._certain_work())
        breaks = tuple(place for jump in self._jumps for place in _breaks_of(*jump))
        if later:
            window, second = later[0][1].start - stage.start, partial(_difference, np.zeros_like, _work_of(*later[0]))
            terms = TwoTerms(False, first, second, breaks=breaks)
        else:
            window, terms = min(Fraction(line.width**2), stage.end - stage.start), TwoTerms(False, first, breaks=breaks)
        return LinePassage(Solved(line), self._origin_at(stage.start), 0.0, float(window), terms)

    def stepped(self) -> DrivenLinePassage:
        """For any protocol."""
        origin, line = self._origin_at(self._start), _line(self._inside[0])
        if self._word != "path":
            if (
                self._word == "heat"
                and origin.is_a_point
                and any(end.place == origin.centre for end in line.singular_ends)
            ):
                raise ParameterError("the potential is infinite at y0, and so is the heat from t1 = 0")
            return DrivenLinePassage(
                self._inside, origin, Additions(self._before if self._word == "work" else None), origin.error
            )
        last = density_after(self._inside, origin)
        logs = partial(origin.log_density_on, line.period), partial(last.log_density_on, line.period)
        low, high = origin.with_a_density(1, line.bounds).support
        is_everywhere = self._start > 0 or (low, high) == line.bounds or high - low >= line.period * (1 - _SAME_TILT)
        return DrivenLinePassage(
            self._inside, origin, Additions(None, logs), last.error, 1.0 if is_everywhere else None
        )


def _line(stage: Stage) -> Line:
    return stage.landscape.frozen(float(stage.start)).line


def _work_of(before: Landscape, stage: Stage) -> Function:
    """That of the jump into a stage."""
    return partial(_difference, _potential(stage.landscape, float(stage.start)), _potential(before, float(stage.start)))


def _breaks_of(before: Landscape, stage: Stage) -> Iterator[float]:
    """Those of the forces on both sides of it."""
    for line in (before.frozen(float(stage.start)).line, _line(stage)):
        yield from (
            line.landmarks(-line.period, 2 * line.period) if line.period < math.inf else line.breaks + line.narrows
        )


def _potential(landscape: Landscape, tau: float) -> Function:
    return landscape.potential(tau) or np.zeros_like


def _difference(first: Function, second: Function, y: Floats) -> Floats:
    return first(y) - second(y)


def _plus(function: Function, constant: float, y: Floats) -> Floats:
    return function(y) + constant
