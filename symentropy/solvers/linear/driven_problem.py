"""A problem under any linear equation, cut into the segments of time on which all its formulas are smooth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import NumberType, in_mpfr
from symentropy.problem.distributions import History, Normal
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional, Window
from symentropy.problem.linear_system import LinearPiece
from symentropy.problem.protocol import AT_A_CUT, differ_by_a_rounding
from symentropy.progress import forecast, watched
from symentropy.solvers.linear.collocation import MAX_STEPS, check_work, least_steps, moments_after, step_seconds
from symentropy.solvers.linear.knots import KnottedSegment
from symentropy.solvers.linear.propagator import Moments
from symentropy.solvers.linear.segments import LinearSegment, has_jump, jump_between
from symentropy.solvers.linear.settling import stationary_moments

#: A margin: two runs often round a moment alike, so the second moves each mean and variance by this factor.
_NUDGE = 1 + 2.0**-51
#: The moments are carried over constant segments with so many bits to spare, and then rounded.
_GUARD_BITS = 96
#: Jumps are looked for this far past the window, since its end may have been rounded.
_A_LITTLE_MORE = 1 + Fraction(1, 2**48)
#: And from time zero, this far.
_AN_INSTANT = Fraction(1, 10**100)
#: The time of a cut is known to this part of itself, so an exact time that is as near to it is that of the cut.
_SAME_TIME = Fraction(1, 10**110)
#: A double with such a numerator is taken for a rounded number, as 0.3 is and 0.5 is not.
_LONG_MANTISSA = 1 << 40
#: Speed only: among other segments, a constant one is doubled, and not stepped, if it lasts so many relaxation times.
_LONG = 64
#: A pivot of a stationary covariance that is within so many roundings of zero is that of a direction with no noise.
_SINGULAR = 2**200


@dataclass(frozen=True)
class DrivenProblem:
    """The segments up to the window, of which the first has no length; those within it; and the one just after it."""

    initial: Normal
    before: Sequence[LinearSegment]
    within: Sequence[LinearSegment]
    after: LinearSegment
    #: Whether the initial distribution is the stationary state under the first segment.
    begins_stationary: bool = False

    @classmethod
    def of(cls, equation: Equation, initial: Normal, asked: Functional | Window) -> DrivenProblem:
        """For a functional; or for a window, if only the states are wanted."""
        functional, window = (asked, asked.window) if isinstance(asked, Functional) else (None, asked)
        segments = _segments_past(equation, window.t2, functional)
        tau1, tau2 = (_as_meant(time, segments, equation) for time in window)
        before, inside = [segments[0], *_within(segments, Fraction(0), tau1)], _within(segments, tau1, tau2)
        after, *_ = _within(segments, tau2, segments[-1].end)
        problem = cls(initial, before, inside, after, initial.history == History(equation))
        problem._check(functional, equation.is_only_a_system)
        return problem

    @classmethod
    def alone(cls, segment: LinearSegment, first: Moments) -> DrivenProblem:
        """One segment as the whole window, from these moments."""
        return cls(Normal(*first), [replace(segment, end=segment.start)], [segment], segment)

    @property
    def dimension(self) -> int:
        """The number of coordinates of the state."""
        return self.initial.dimension

    @property
    def crossed(self) -> list[LinearSegment]:
        """The segments from time zero to the end of the window. Before the window nothing is integrated."""
        return [*(segment.bare for segment in self.before[1:]), *self.within]

    def _check(self, functional: Functional | None, has_own_temperatures: bool) -> None:
        is_an_entropy = functional is not None and bool(functional.force and functional.over_temperature)
        needs_a_state = functional is not None and bool(functional.log_stationary)
        if has_own_temperatures:  # what an integrand cannot do without is checked on the equation alone
            for segment in self.crossed:
                check_temperatures(segment.bare if is_an_entropy or needs_a_state else segment)
        for segment in self.within:
            if has_own_temperatures and is_an_entropy:
                check_warm(segment.bare)
            if needs_a_state:
                _check_stationary_states(segment.bare)
        stepped = (segment for segment in self.crossed if not self.is_doubled(segment))
        if sum(least_steps(segment).sum() for segment in stepped) > MAX_STEPS:
            raise ParameterError(f"the protocol is past the limit of {MAX_STEPS} of its shortest relaxation times")

    def is_doubled(self, segment: LinearSegment) -> bool:
        """Whether a segment is crossed by scaling and squaring, and not step by step."""
        if segment.integrand is None:
            return segment.dynamics.is_constant
        return segment.is_constant and (len(self.within) == 1 or segment.relaxations > _LONG)

    def is_zero(self, functional: Functional) -> bool:
        """Whether the functional vanishes on every path."""
        if functional.log_density or any(each.shape.has_field or each.shape.has_rate for each in self.within):
            return False
        return not any(jump.any() for jump in self.jumps(functional))

    def weighted_cuts(self, functional: Functional) -> Iterator[tuple[float, LinearSegment, LinearSegment]]:
        """Each cut at which a jump of U would count: its weight, and the segments on its two sides."""
        first, last = functional.jump_weights
        weights = [first, *[functional.jumps] * (len(self.within) - 1), last]
        cuts = pairwise([self.before[-1], *self.within, self.after])
        return ((weight, before, after) for weight, (before, after) in zip(weights, cuts) if weight)

    def jumps(self, functional: Functional) -> Iterator[Matrix]:
        """The jumps of U that count, as forms."""
        origin = np.zeros(self.dimension)
        return (jump_between(before, after, origin) for _, before, after in self.weighted_cuts(functional))

    def first_moments(self, numbers: NumberType) -> Moments:
        """The moments at time zero, in MPFR. Those of a computed state are found afresh, in this type of number."""
        return Moments(*self.initial.recipe(numbers)) if self.initial.recipe else Moments.of(self.initial)

    def check_work(self, numbers: NumberType) -> None:
        """Refuse a mean path that would take too long in this type of number, and forecast any other."""
        steps = sum(least_steps(each, numbers).sum() for each in self.crossed if not each.dynamics.is_constant)
        check_work(steps, numbers)
        forecast("the mean path", steps * step_seconds(self.dimension, numbers))

    @watched()
    def moments(self, numbers: NumberType) -> list[Moments]:
        """The moments at the start of each segment of the window, and at its end. The covariances are in MPFR."""
        self.check_work(numbers)
        with precision(numbers.bits + _GUARD_BITS):
            found = [self.first_moments(numbers)]
            for segment in self.crossed:
                found.append(moments_after(segment, found[-1], numbers))
            kept = [Moments(numbers.convert(mean), covariance) for mean, covariance in found]
            if numbers.is_a_second_run:
                nudges = in_mpfr(_NUDGE ** np.eye(self.dimension))
                kept[1:] = [Moments(mean * _NUDGE, covariance * nudges) for mean, covariance in kept[1:]]
        return kept[len(self.before) - 1 :]


def check_temperatures(segment: LinearSegment) -> None:
    """Refuse a temperature that goes below zero."""
    if cold := segment.first_cold_bath(counts_zero=False):
        raise ParameterError("temperature cannot be negative, but that of bath {} is, at {}".format(*cold))


def check_warm(segment: LinearSegment) -> None:
    """Refuse a temperature of zero, at which heat has no entropy."""
    if cold := segment.first_cold_bath(counts_zero=True):
        raise ParameterError(
            "bath {} is at the temperature 0 at {}, so its entropy, which is its heat over its temperature, "
            "has no value; heat(bath=...) and kind='excess' need no temperature".format(*cold)
        )


def _check_stationary_states(segment: LinearSegment) -> None:
    needs = "the excess and the housekeeping entropy need a stationary density at each time"
    if time := segment.first_unstable_time():
        raise ParameterError(f"{needs}, but the force does not confine at {time}")
    for tau in (segment.start, segment.end):
        with AT_A_CUT.scope():
            moments = stationary_moments(segment.terms_at(tau, np.zeros(segment.dimension)), AT_A_CUT)
            if (
                moments is None
                or not la.semidefinite_factor(np.asarray(moments.covariance), _SINGULAR).diagonal().all()
            ):
                raise ParameterError(
                    f"{needs}, but the noise does not reach every direction at {segment.time_text(float(tau))}"
                )


def potential_jumps_at_the_end(equation: Equation, work: Functional) -> bool:
    """Whether U just after a functional's window differs from U just before its end."""
    segments = _segments_past(equation, work.window.t2, work)
    end, origin = _as_meant(work.window.t2, segments, equation), np.zeros(equation.dimension)
    return any(after.start == end and jump_between(before, after, origin).any() for before, after in pairwise(segments))


def segments_until(equation: Equation, end: Fraction, functional: Functional | None = None) -> list[LinearSegment]:
    """The segments up to a time τ. The first has no length, and is what holds just before time zero."""
    return [_segment(piece, equation) for piece in equation.system.pieces(end, functional)]


def segment_at(equation: Equation, tau: Fraction, functional: Functional | None = None) -> LinearSegment:
    """What holds at one time τ, as a segment with no length."""
    return _segment(equation.system.piece_at(tau, functional), equation)


def _segment(piece: LinearPiece, equation: Equation) -> LinearSegment:
    is_measured = (piece.integrand or piece.dynamics).readings
    return (KnottedSegment if is_measured else LinearSegment)(*piece, equation.mobility)


def _segments_past(equation: Equation, time: Exact, functional: Functional | None) -> list[LinearSegment]:
    return segments_until(equation, equation.tau(time) * _A_LITTLE_MORE or _AN_INSTANT, functional)


def _within(segments: Sequence[LinearSegment], start: Fraction, end: Fraction) -> list[LinearSegment]:
    """The parts of the segments that lie between two times."""
    parts = [replace(segment, start=max(segment.start, start), end=min(segment.end, end)) for segment in segments]
    return [part for part in parts if part.start < part.end]


def _as_meant(time: Exact, segments: Sequence[LinearSegment], equation: Equation) -> Fraction:
    """A time, as τ. If it and the time of a jump differ only in that one was rounded to a double, they are the same."""
    for before, after in pairwise(segments):
        cut = after.start / Fraction(equation.mobility)
        is_rounded = isinstance(time, float) or (float(cut) == cut and cut.numerator > _LONG_MANTISSA)
        if abs(cut - Fraction(time)) <= _SAME_TIME * cut:
            return after.start
        if is_rounded and differ_by_a_rounding(cut, Fraction(time)) and has_jump(before, after):
            return after.start
    return equation.tau(time)
