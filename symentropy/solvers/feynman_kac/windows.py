"""A window of a protocol, restated for the level sets if two positions fix its quantity, and else for the steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from symentropy.errors import ParameterError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Function
from symentropy.solvers.endpoint.end_terms import EndpointProblem, TwoTerms
from symentropy.solvers.endpoint.level_sets.restating import passage_of
from symentropy.solvers.feynman_kac.densities_in_time import density_after
from symentropy.solvers.feynman_kac.drives import ForceField, Segment, at_a_switch, just_before, within
from symentropy.solvers.feynman_kac.estimate import TiltedProblem
from symentropy.solvers.feynman_kac.splitting import Additions
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.origins import Origin
from symentropy.solvers.fokker_planck.placing import is_steady

#: A ring's tilt is compared at these parts of each stage, and must stay the same to this.
_MOMENTS, _SAME_TILT = (0.0, 0.31, 0.73, 1.0), 1e-9
#: Two forces are compared at these distances from each well, in its widths, and are the same if they agree to this.
_AROUND_A_WELL, _SAME_FORCE = np.sinh(np.linspace(-5.01, 5.03, 1001)), 1e-13


class DrivenWindow:
    """It runs from `start` to the end of the last stage. `word` is "work", "heat" or "path"."""

    def __init__(self, segments: Sequence[Segment], initial: Origin, start: Fraction, word: str) -> None:
        start = at_a_switch(segments, start)
        self._all, self._start, self._word = segments, start, word
        self._inside, self._before = within(segments, start, segments[-1].end), just_before(segments, start)
        #: The particle is followed from here: time zero, or as long after as it stays in a steady state.
        self._initial, self._since = initial, Fraction(0)
        for segment in segments[1:]:
            if not (segment.field.is_constant and is_steady(initial, _frozen(segment))):
                break
            self._since = segment.end
        if word == "work":
            self._check_one_tilt()

    def _check_one_tilt(self) -> None:
        period = _frozen(self._all[0]).period
        if period == math.inf:
            return
        moments = [(self._before, float(self._start))]
        moments += [
            (each.field, float(each.start + Fraction(part) * (each.end - each.start)))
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
        return density_after(earlier, self._initial) if earlier else self._initial

    @cached_property
    def _jumps(self) -> list[tuple[ForceField, Segment]]:
        """Each change of formula in the window, with the force before it."""
        befores = [self._before, *(segment.field for segment in self._inside)]
        return [
            (before, segment)
            for before, segment in zip(befores, self._inside)
            if before is not segment.field and self._is_a_jump(before, segment)
        ]

    def _is_a_jump(self, before: ForceField, segment: Segment) -> bool:
        """Whether the force changes, and not only its formula."""
        potential = _frozen(segment)
        places = np.clip(
            np.ravel([well.place + well.width * _AROUND_A_WELL for well in potential.wells]), *potential.bounds
        )
        old, new = (each.force(float(segment.start), places) for each in (before, segment.field))
        with np.errstate(all="ignore"):
            return bool((np.abs(old - new) > _SAME_FORCE * (np.abs(old) + np.abs(new))).any())

    @property
    def _is_still(self) -> bool:
        """Whether the force changes only by jumps."""
        return all(segment.field.is_constant for segment in self._inside)

    def _certain_work(self) -> float:
        """What the potential gains as a whole, apart from at the jumps of the force."""
        place = np.array(_frozen(self._inside[0]).wells[0].place)
        jumping = [segment for _, segment in self._jumps]
        befores, total = [self._before, *(segment.field for segment in self._inside)], 0.0
        for before, segment in zip(befores, self._inside):
            first = _potential(segment.field if segment in jumping else before, float(segment.start))
            total += float(_potential(segment.field, float(segment.end))(place) - first(place))
        return total

    def certain_value(self) -> float | None:
        """The work, if the force never changes in the window."""
        return self._certain_work() if self._word == "work" and self._is_still and not self._jumps else None

    def between_two_ends(self) -> EndpointProblem | None:
        """The heat or the entropy under one force; or the work of one or two jumps."""
        if not self._is_still:
            return None
        if self._word == "work":
            return self._work_of_jumps() if len(self._jumps) <= 2 else None
        if any(segment.start > self._start for _, segment in self._jumps):
            return None
        segment = self._inside[0]
        since = max(self._since, next(each.start for each in self._all[1:] if each.end > self._start))
        since = min(since, self._start)
        times = float(self._start - since), float(self._all[-1].end - self._start)
        return passage_of(ExactDensity(_frozen(segment)), self._origin_at(since), times, self._word)

    def _work_of_jumps(self) -> EndpointProblem:
        """With one jump, any second position will do, since nothing depends on it."""
        (_, segment), *later = self._jumps
        potential, first = _frozen(segment), partial(_plus, _work_of(*self._jumps[0]), self._certain_work())
        breaks = tuple(place for jump in self._jumps for place in _breaks_of(*jump))
        if later:
            window, second = later[0][1].start - segment.start, partial(_difference, np.zeros_like, _work_of(*later[0]))
            terms = TwoTerms(False, first, second, breaks=breaks)
        else:
            window, terms = (
                min(Fraction(potential.width**2), segment.end - segment.start),
                TwoTerms(False, first, breaks=breaks),
            )
        return EndpointProblem(ExactDensity(potential), self._origin_at(segment.start), 0.0, float(window), terms)

    def stepped(self) -> TiltedProblem:
        """For any protocol."""
        initial, potential = self._origin_at(self._start), _frozen(self._inside[0])
        if self._word != "path":
            if (
                self._word == "heat"
                and initial.is_a_point
                and any(end.place == initial.centre for end in potential.singular_ends)
            ):
                raise ParameterError("the potential is infinite at y0, and so is the heat from t1 = 0")
            return TiltedProblem(
                self._inside, initial, Additions(self._before if self._word == "work" else None), initial.error
            )
        last = density_after(self._inside, initial)
        logs = partial(initial.log_density_on, potential.period), partial(last.log_density_on, potential.period)
        low, high = initial.with_a_density(1, potential.bounds).support
        is_everywhere = (
            self._start > 0 or (low, high) == potential.bounds or high - low >= potential.period * (1 - _SAME_TILT)
        )
        return TiltedProblem(self._inside, initial, Additions(None, logs), last.error, 1.0 if is_everywhere else None)


def _frozen(segment: Segment) -> Potential1D:
    return segment.field.frozen(float(segment.start)).potential


def _work_of(before: ForceField, segment: Segment) -> Function:
    """That of the jump into a stage."""
    return partial(
        _difference, _potential(segment.field, float(segment.start)), _potential(before, float(segment.start))
    )


def _breaks_of(before: ForceField, segment: Segment) -> Iterator[float]:
    """Those of the forces on both sides of it."""
    for potential in (before.frozen(float(segment.start)).potential, _frozen(segment)):
        yield from (
            potential.landmarks(-potential.period, 2 * potential.period)
            if potential.period < math.inf
            else potential.breaks + potential.narrows
        )


def _potential(field: ForceField, tau: float) -> Function:
    return field.potential(tau) or np.zeros_like


def _difference(first: Function, second: Function, y: Floats) -> Floats:
    return first(y) - second(y)


def _plus(function: Function, constant: float, y: Floats) -> Floats:
    return function(y) + constant
