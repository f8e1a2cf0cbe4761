"""The mean and the covariance under a driven linear force, step by step."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import PARAMETER_RANGE, Exact
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.stacked.collocation import rule_for, time_ordered
from symentropy.numerics.stacked.number_types import Numbers, NumberType, SoftwareFloats
from symentropy.numerics.stacked.stacks import bordered, stack
from symentropy.solvers.linear.gaussian_kernels import GaussianKernel, fastest_rate, free_part, kernel_of, noise_matrix
from symentropy.solvers.linear.segments import ForceTerms, LinearSegment, PanelSizes, Schedule, has_jump
from symentropy.solvers.linear.window import Moments, NormalOrigin

#: At so many steps, a law in one dimension takes a minute or two.
MAX_STEPS = 200_000
#: So many steps take a few minutes in MPFR with so many bits. The cost grows as the cube of the bits.
_MAX_STEPS_IN_MPFR, _USUAL_BITS = 1000, 160
#: A rate times a step, at most. A longer one loses digits, which MPFR has to spare.
#: There θ alone may take this part of it, since the nodes must follow exp(2θτ).
_SHARE_OF_THETA = 0.3
_STEP, _STEP_IN_MPFR = 1.0, 10.0
#: Entries of a step's propagator, times the steps that are worked on at once.
_ENTRIES_A_RUN = 1 << 12
_GUARD_BITS = 64
#: Jumps are looked for this far past the window, since its end may have been rounded.
_A_LITTLE_MORE = 1 + Fraction(1, 2**48)
#: And from time zero, this far.
_AN_INSTANT = Fraction(1, 10**100)
#: A double with such a numerator is taken for a rounded number, as 0.3 is and 0.5 is not.
_LONG_MANTISSA = 1 << 40


@dataclass(frozen=True)
class DrivenProblem:
    """A start, the phases up to the window, and those within it. There is at least one of the first kind."""

    origin: NormalOrigin
    before: Sequence[LinearSegment]
    within: Sequence[LinearSegment]

    @property
    def dimension(self) -> int:
        return len(self.origin.mean)

    @property
    def is_still(self) -> bool:
        """Whether U neither changes nor jumps within the window."""
        segments = [self.before[-1], *self.within]
        return not any(after.force.does_work or has_jump(before, after) for before, after in pairwise(segments))

    def moments(self, numbers: NumberType) -> list[Moments]:
        """At the start of each phase of the window, and at its end."""
        changing = (segment for segment in self.before[1:] if not segment.force.is_constant)
        counts = (step_counts(segment.sizes, 0, longest_step(numbers)) for segment in (*changing, *self.within))
        check_effort(sum(each.sum() for each in counts), numbers)
        with precision(numbers.bits + _GUARD_BITS):
            mean, covariance = self.origin.in_mpfr()
        with numbers.scope():
            found = [
                Moments(stack(numbers.convert(np.append(mean, 1)[:, None])), bordered(numbers.convert(covariance)))
            ]
            for segment in (*self.before[1:], *self.within):
                found.append(_moments_after(segment, found[-1], numbers))
        kept = found[len(self.before) - 1 :]
        return [Moments(np.asarray(mean)[:-1, 0], np.asarray(spread)[:-1, :-1]) for mean, spread in kept]


def driven_problem(schedule: Schedule, origin: NormalOrigin, times: tuple[Exact, Exact], kappa: Exact) -> DrivenProblem:
    """A jump at the start of the window falls within it, and one at its end does not."""
    segments = schedule.segments(Fraction(times[1]) * Fraction(kappa) * _A_LITTLE_MORE)
    tau1, tau2 = (_as_meant(time, segments, Fraction(kappa)) for time in times)
    before, within = _clipped(segments, Fraction(0), tau1), _clipped(segments, tau1, tau2)
    if sum(step_counts(segment.sizes, 0, _STEP).sum() for segment in (*before, *within)) > MAX_STEPS:
        raise ParameterError(f"the protocol is past the limit of {MAX_STEPS} of its shortest relaxation times")
    return DrivenProblem(origin, [segments[0], *before], within)


def segment_from(schedule: Schedule, time: Exact, kappa: Exact) -> LinearSegment:
    """The phase that holds just after a time, from then on."""
    segments = schedule.segments(Fraction(time) * Fraction(kappa) * _A_LITTLE_MORE or _AN_INSTANT)
    return _clipped(segments, _as_meant(time, segments, Fraction(kappa)), segments[-1].end)[0]


def _as_meant(time: Exact, segments: Sequence[LinearSegment], kappa: Fraction) -> Fraction:
    """A time, as τ. If it and the time of a jump differ only in that one was rounded to a double, they are the same."""
    for before, after in pairwise(segments):
        cut = after.start / kappa
        is_rounded = isinstance(time, float) or (float(cut) == cut and cut.numerator > _LONG_MANTISSA)
        if is_rounded and float(cut) == float(time) and has_jump(before, after):
            return after.start
    return Fraction(time) * kappa


def _clipped(segments: Sequence[LinearSegment], start: Fraction, end: Fraction) -> list[LinearSegment]:
    parts = (replace(segment, start=max(segment.start, start), end=min(segment.end, end)) for segment in segments)
    return [part for part in parts if part.start < part.end]


def check_effort(steps: int, numbers: NumberType) -> None:
    """Refuse what would take too long."""
    most = MAX_STEPS
    if isinstance(numbers, SoftwareFloats):
        most = int(_MAX_STEPS_IN_MPFR * (_USUAL_BITS / numbers.bits) ** 3)
    if steps > most:
        raise AccuracyError(f"this needs more than the limit of {most} steps of time, in {numbers.bits} bits")


def longest_step(numbers: NumberType) -> float:
    return _STEP_IN_MPFR if isinstance(numbers, SoftwareFloats) else _STEP


def steps_a_run(dimension: int) -> int:
    return max(_ENTRIES_A_RUN // (2 * dimension + 2) ** 2, 1)


def step_counts(sizes: PanelSizes, tilt: float, longest: float) -> Any:
    """Into how many steps each panel must be cut, for values of λ up to this size."""
    lengths, theta, field, form = sizes
    with np.errstate(over="ignore"):
        rates = np.maximum(
            fastest_rate(tilt, theta, field, form) / longest, theta / max(_STEP, _SHARE_OF_THETA * longest)
        )
    return np.ceil(np.clip(lengths * rates, 1, 4.0 * MAX_STEPS)).astype(int)


class Steps(NamedTuple):
    """A run of steps. In each, the nodes run backwards in time, as the Riccati system does."""

    widths: Numbers
    times: Numbers
    #: ∫ tr θ, the propagator of that system at λ = 0, and the leg that it gives.
    contraction: Numbers
    free: Numbers
    gaussians: GaussianKernel


def steps_of(segment: LinearSegment, counts: Any, numbers: NumberType) -> Iterator[Steps]:
    """The phase, with each panel cut into so many steps."""
    edges, rule, stride = segment.resolution.edges, rule_for(numbers), steps_a_run(segment.force.dimension)
    panels = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(panels)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
    start, length = numbers.convert(segment.start), numbers.convert(segment.end - segment.start)
    for at in range(0, len(panels), stride):
        panel, rank = panels[at : at + stride], ranks[at : at + stride]
        widths = length * numbers.convert(edges[panel + 1] - edges[panel]) / numbers.convert(counts[panel])
        ends = start + length * numbers.convert(edges[panel]) + widths * numbers.convert(rank)
        times = ends - widths * rule.nodes[:, None]
        if segment.force.is_constant and len(counts) == 1:  # all the steps are the same
            one, each = _steps_at(segment, widths[:1], times[:, :1], numbers), 0 * panel
            yield Steps(widths, times, one.contraction[each], stack(one.free[:, each]), one.gaussians.at(each))
        else:
            yield _steps_at(segment, widths, times, numbers)


def _steps_at(segment: LinearSegment, widths: Numbers, times: Numbers, numbers: NumberType) -> Steps:
    size = segment.force.dimension
    terms = segment.force.terms(times, numbers.convert(np.zeros(size)), numbers)
    theta = bordered(terms.theta, column=-terms.pull[..., 0])
    free = time_ordered(free_part(theta, noise_matrix(size, size + 1, numbers)) * widths[:, None, None], numbers)
    contraction = widths * rule_for(numbers).integrated(np.trace(np.asarray(terms.theta), axis1=-2, axis2=-1))[-1]
    return Steps(widths, times, contraction, free, kernel_of(free[-1], contraction, numbers))


def _moments_after(segment: LinearSegment, moments: Moments, numbers: NumberType) -> Moments:
    """The mean is a column that ends in a one, and the covariance has a border of zeros."""
    for steps in steps_of(segment, step_counts(segment.sizes, 0, longest_step(numbers)), numbers):
        for decay, noise, times in zip(steps.gaussians.decay, steps.gaussians.spread, steps.times.T):
            moments = moments.after(decay, noise)
            if not max(np.abs(np.asarray(part)).max() for part in moments) < PARAMETER_RANGE:
                raise ParameterError(
                    f"the particle runs away: its mean or its variance blows up, past {PARAMETER_RANGE:g}, "
                    f"at about {segment.time_text(float(times[0]))}"
                )
    return moments


def along_the_mean(
    segment: LinearSegment, counts: Any, mean: Numbers, numbers: NumberType
) -> Iterator[tuple[Steps, ForceTerms]]:
    """Runs of steps, each with the force's terms on the mean path. That begins at `mean`."""
    size = segment.force.dimension + 1
    place = np.append(mean, numbers.convert(1))
    for steps in steps_of(segment, counts, numbers):
        ends = []
        for decay in np.asarray(steps.gaussians.decay):
            place = decay @ place
            ends.append(place)
        places = steps.free[:-1, :, :size, :size] @ np.array(ends)[:, :, None]
        yield steps, segment.force.terms(steps.times, np.asarray(places)[..., :-1, 0], numbers)
