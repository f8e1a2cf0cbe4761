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
from symentropy.methods.quadratic_forms.linear_passage import Moments, NormalOrigin
from symentropy.methods.riccati.legs import Leg, fastest_rate, free_part, leg_of, noise_matrix
from symentropy.methods.riccati.schedule import ForceTerms, PanelSizes, Phase, Schedule, has_jump
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.stacked.collocation import rule_for, time_ordered
from symentropy.numerics.stacked.number_types import Numbers, NumberType, SoftwareFloats
from symentropy.numerics.stacked.stacks import bordered, stack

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
class DrivenPassage:
    """A start, the phases up to the window, and those within it. There is at least one of the first kind."""

    origin: NormalOrigin
    before: Sequence[Phase]
    within: Sequence[Phase]

    @property
    def dimension(self) -> int:
        return len(self.origin.mean)

    @property
    def is_still(self) -> bool:
        """Whether U neither changes nor jumps within the window."""
        phases = [self.before[-1], *self.within]
        return not any(after.force.does_work or has_jump(before, after) for before, after in pairwise(phases))

    def moments(self, numbers: NumberType) -> list[Moments]:
        """At the start of each phase of the window, and at its end."""
        changing = (phase for phase in self.before[1:] if not phase.force.is_constant)
        counts = (step_counts(phase.sizes, 0, longest_step(numbers)) for phase in (*changing, *self.within))
        check_effort(sum(each.sum() for each in counts), numbers)
        with precision(numbers.bits + _GUARD_BITS):
            mean, covariance = self.origin.in_mpfr()
        with numbers.scope():
            found = [
                Moments(stack(numbers.convert(np.append(mean, 1)[:, None])), bordered(numbers.convert(covariance)))
            ]
            for phase in (*self.before[1:], *self.within):
                found.append(_moments_after(phase, found[-1], numbers))
        kept = found[len(self.before) - 1 :]
        return [Moments(np.asarray(mean)[:-1, 0], np.asarray(spread)[:-1, :-1]) for mean, spread in kept]


def driven_passage(schedule: Schedule, origin: NormalOrigin, times: tuple[Exact, Exact], kappa: Exact) -> DrivenPassage:
    """A jump at the start of the window falls within it, and one at its end does not."""
    phases = schedule.phases(Fraction(times[1]) * Fraction(kappa) * _A_LITTLE_MORE)
    tau1, tau2 = (_as_meant(time, phases, Fraction(kappa)) for time in times)
    before, within = _clipped(phases, Fraction(0), tau1), _clipped(phases, tau1, tau2)
    if sum(step_counts(phase.sizes, 0, _STEP).sum() for phase in (*before, *within)) > MAX_STEPS:
        raise ParameterError(f"the protocol is past the limit of {MAX_STEPS} of its shortest relaxation times")
    return DrivenPassage(origin, [phases[0], *before], within)


def phase_from(schedule: Schedule, time: Exact, kappa: Exact) -> Phase:
    """The phase that holds just after a time, from then on."""
    phases = schedule.phases(Fraction(time) * Fraction(kappa) * _A_LITTLE_MORE or _AN_INSTANT)
    return _clipped(phases, _as_meant(time, phases, Fraction(kappa)), phases[-1].end)[0]


def _as_meant(time: Exact, phases: Sequence[Phase], kappa: Fraction) -> Fraction:
    """A time, as τ. If it and the time of a jump differ only in that one was rounded to a double, they are the same."""
    for before, after in pairwise(phases):
        cut = after.start / kappa
        is_rounded = isinstance(time, float) or (float(cut) == cut and cut.numerator > _LONG_MANTISSA)
        if is_rounded and float(cut) == float(time) and has_jump(before, after):
            return after.start
    return Fraction(time) * kappa


def _clipped(phases: Sequence[Phase], start: Fraction, end: Fraction) -> list[Phase]:
    parts = (replace(phase, start=max(phase.start, start), end=min(phase.end, end)) for phase in phases)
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
    legs: Leg


def steps_of(phase: Phase, counts: Any, numbers: NumberType) -> Iterator[Steps]:
    """The phase, with each panel cut into so many steps."""
    edges, rule, stride = phase.resolution.edges, rule_for(numbers), steps_a_run(phase.force.dimension)
    panels = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(panels)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
    start, length = numbers.convert(phase.start), numbers.convert(phase.end - phase.start)
    for at in range(0, len(panels), stride):
        panel, rank = panels[at : at + stride], ranks[at : at + stride]
        widths = length * numbers.convert(edges[panel + 1] - edges[panel]) / numbers.convert(counts[panel])
        ends = start + length * numbers.convert(edges[panel]) + widths * numbers.convert(rank)
        times = ends - widths * rule.nodes[:, None]
        if phase.force.is_constant and len(counts) == 1:  # all the steps are the same
            one, each = _steps_at(phase, widths[:1], times[:, :1], numbers), 0 * panel
            yield Steps(widths, times, one.contraction[each], stack(one.free[:, each]), one.legs.at(each))
        else:
            yield _steps_at(phase, widths, times, numbers)


def _steps_at(phase: Phase, widths: Numbers, times: Numbers, numbers: NumberType) -> Steps:
    size = phase.force.dimension
    terms = phase.force.terms(times, numbers.convert(np.zeros(size)), numbers)
    theta = bordered(terms.theta, column=-terms.pull[..., 0])
    free = time_ordered(free_part(theta, noise_matrix(size, size + 1, numbers)) * widths[:, None, None], numbers)
    contraction = widths * rule_for(numbers).integrated(np.trace(np.asarray(terms.theta), axis1=-2, axis2=-1))[-1]
    return Steps(widths, times, contraction, free, leg_of(free[-1], contraction, numbers))


def _moments_after(phase: Phase, moments: Moments, numbers: NumberType) -> Moments:
    """The mean is a column that ends in a one, and the covariance has a border of zeros."""
    for steps in steps_of(phase, step_counts(phase.sizes, 0, longest_step(numbers)), numbers):
        for decay, noise, times in zip(steps.legs.decay, steps.legs.spread, steps.times.T):
            moments = moments.after(decay, noise)
            if not max(np.abs(np.asarray(part)).max() for part in moments) < PARAMETER_RANGE:
                raise ParameterError(
                    f"the particle runs away: its mean or its variance blows up, past {PARAMETER_RANGE:g}, "
                    f"at about {phase.time_text(float(times[0]))}"
                )
    return moments


def along_the_mean(phase: Phase, counts: Any, mean: Numbers, numbers: NumberType) -> Iterator[tuple[Steps, ForceTerms]]:
    """Runs of steps, each with the force's terms on the mean path. That begins at `mean`."""
    size = phase.force.dimension + 1
    place = np.append(mean, numbers.convert(1))
    for steps in steps_of(phase, counts, numbers):
        ends = []
        for decay in np.asarray(steps.legs.decay):
            place = decay @ place
            ends.append(place)
        places = steps.free[:-1, :, :size, :size] @ np.array(ends)[:, :, None]
        yield steps, phase.force.terms(steps.times, np.asarray(places)[..., :-1, 0], numbers)
