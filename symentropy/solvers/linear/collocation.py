"""The Gaussian propagator under a protocol, A = b(τ) − θ(τ)y, by Gauss–Legendre collocation.

The mean and the covariance obey dm/dτ = b − θm and Lyapunov's equation dC/dτ = 2I − θC − Cθᵀ. Both follow from the
linear system dZ/dτ = H₀(τ)Z, which is the Riccati system at λ = 0. It is solved on steps of at most a relaxation time.
With n nodes a step the order is 2n, and n grows with the precision, so that the error is about one rounding.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import PARAMETER_RANGE, Exact, Floats, Indices
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.stacked.collocation import rule_for, time_ordered
from symentropy.numerics.stacked.number_types import DOUBLE, Numbers, NumberType, SoftwareFloats, in_mpfr
from symentropy.numerics.stacked.stacks import bordered, product_seconds, stack
from symentropy.problem.distributions import History, Normal
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional, Window
from symentropy.problem.protocol import ForceTerms, Segment, differ_by_a_rounding, within
from symentropy.progress import forecast, report, watched
from symentropy.solvers.linear.gaussian_kernels import GaussianKernel, fastest_rate, free_part, kernel_of, noise_matrix
from symentropy.solvers.linear.propagator import GaussianTransition, Moments, propagate
from symentropy.solvers.linear.segments import LinearSegment, PanelSizes, has_jump
from symentropy.solvers.linear.zeros import under_a_protocol

#: At so many steps, a law in one dimension takes a minute or two.
MAX_STEPS = 200_000
#: So many steps take a few minutes in MPFR with so many bits. The cost grows as the cube of the bits.
_MAX_STEPS_IN_MPFR, _USUAL_BITS = 1000, 160
#: A rate times a step, at most. A longer one loses digits, which MPFR has to spare.
#: There θ alone may take this part of it, since the nodes must follow exp(2θτ).
_SHARE_OF_THETA = 0.3
_STEP, _STEP_IN_MPFR = 1.0, 10.0
#: A guess: a second run in doubles takes steps of this length, so that they end at other times.
_OTHER_STEP = 0.8
#: A margin: two runs often round a moment alike, so the second moves each mean and variance by this factor.
_NUDGE = 1 + 2.0**-51
#: Entries of a step's propagator, times the steps that are worked on at once.
_ENTRIES_A_RUN = 1 << 12
#: A guess for forecasts: a step takes as long as so many products of its matrices, for each squared bit.
_PRODUCTS_A_SQUARED_BIT = 0.25
#: The limit on the entries of all the transitions of a simulation.
_MOST_NUMBERS = 5_000_000
#: The initial moments are found with so many bits to spare, and then rounded.
_GUARD_BITS = 64
#: Jumps are looked for this far past the window, since its end may have been rounded.
_A_LITTLE_MORE = 1 + Fraction(1, 2**48)
#: And from time zero, this far.
_AN_INSTANT = Fraction(1, 10**100)
#: A double with such a numerator is taken for a rounded number, as 0.3 is and 0.5 is not.
_LONG_MANTISSA = 1 << 40


@dataclass(frozen=True)
class DrivenProblem:
    """The segments up to the window, of which the first has no length, and those within it."""

    initial: Normal
    before: Sequence[LinearSegment]
    within: Sequence[LinearSegment]
    #: Whether the initial distribution is the stationary state under the first segment.
    begins_stationary: bool = False

    @classmethod
    def of(cls, equation: Equation, initial: Normal, window: Window) -> DrivenProblem:
        """A jump at the start of the window falls within it, and one at its end does not."""
        segments = _segments_past(equation, window.t2)
        tau1, tau2 = (_as_meant(time, segments, equation) for time in window)
        before = _resolved([segments[0], *within(segments, Fraction(0), tau1)], equation)
        inside = _resolved(within(segments, tau1, tau2), equation)
        if sum(step_counts(segment.sizes, 0, _STEP).sum() for segment in (*before[1:], *inside)) > MAX_STEPS:
            raise ParameterError(f"the protocol is past the limit of {MAX_STEPS} of its shortest relaxation times")
        return cls(initial, before, inside, initial.history == History(equation))

    @classmethod
    def alone(cls, segment: LinearSegment, first: Moments) -> DrivenProblem:
        """One segment as the whole window, from these moments."""
        return cls(Normal(*first), [replace(segment, end=segment.start)], [segment])

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self.initial.dimension

    @property
    def is_still(self) -> bool:
        """Whether U neither changes nor jumps within the window."""
        segments = [self.before[-1], *self.within]
        return not any(after.force.does_work or has_jump(before, after) for before, after in pairwise(segments))

    def zeros(self, functional: Functional) -> KnownZeros:
        """The values of a functional's law that are known to vanish."""
        return under_a_protocol(self.before, self.within, self.begins_stationary, functional)

    @watched()
    def moments(self, numbers: NumberType) -> list[Moments]:
        """The moments at the start of each segment of the window, and at its end."""
        changing = (segment for segment in self.before[1:] if not segment.force.is_constant)
        counts = (step_counts(segment.sizes, 0, longest_step(numbers)) for segment in (*changing, *self.within))
        check_work(steps := sum(each.sum() for each in counts), numbers)
        forecast("the mean path", steps * step_seconds(self.dimension, numbers))
        with precision(numbers.bits + _GUARD_BITS):
            mean, covariance = Moments.of(self.initial)
        with numbers.scope():
            found = [
                Moments(stack(numbers.convert(np.append(mean, 1)[:, None])), bordered(numbers.convert(covariance)))
            ]
            for segment in (*self.before[1:], *self.within):
                found.append(_stepped(segment, found[-1], numbers))
        kept = [Moments(np.asarray(mean)[:-1, 0], np.asarray(spread)[:-1, :-1]) for mean, spread in found]
        if numbers.is_a_second_run:
            kept[1:] = [Moments(mean * _NUDGE, spread * _NUDGE ** np.eye(len(mean))) for mean, spread in kept[1:]]
        return kept[len(self.before) - 1 :]


def segment_from(equation: Equation, time: Exact) -> LinearSegment:
    """The segment that holds just after a time, from then on."""
    segments = _segments_past(equation, time)
    return _resolved(within(segments, _as_meant(time, segments, equation), segments[-1].end), equation)[0]


def _segments_past(equation: Equation, time: Exact) -> list[Segment]:
    assert equation.protocol is not None
    return equation.protocol.segments(equation.tau(time) * _A_LITTLE_MORE or _AN_INSTANT)


def _resolved(segments: Sequence[Segment], equation: Equation) -> list[LinearSegment]:
    return [
        LinearSegment(field.linear, start, end, equation.mobility) for field, start, end in segments if field.linear
    ]


def _as_meant(time: Exact, segments: Sequence[Segment], equation: Equation) -> Fraction:
    """A time, as τ. If it and the time of a jump differ only in that one was rounded to a double, they are the same."""
    for before, after in pairwise(_resolved(segments, equation)):
        cut = after.start / Fraction(equation.mobility)
        is_rounded = isinstance(time, float) or (float(cut) == cut and cut.numerator > _LONG_MANTISSA)
        if is_rounded and differ_by_a_rounding(cut, Fraction(time)) and has_jump(before, after):
            return after.start
    return equation.tau(time)


def check_work(steps: int, numbers: NumberType) -> None:
    """Refuse what would take too long."""
    most = MAX_STEPS
    if isinstance(numbers, SoftwareFloats):
        most = int(_MAX_STEPS_IN_MPFR * (_USUAL_BITS / numbers.bits) ** 3)
    if steps > most / (_OTHER_STEP if numbers.is_a_second_run else 1):
        raise AccuracyError(f"this needs more than the limit of {most} steps of time, in {numbers.bits} bits")


def longest_step(numbers: NumberType) -> float:
    """The greatest product of a rate and a step."""
    if isinstance(numbers, SoftwareFloats):
        return _STEP_IN_MPFR
    return _OTHER_STEP if numbers.is_a_second_run else _STEP


def step_seconds(dimension: int, numbers: NumberType) -> float:
    """About how long the propagator of one step takes. Its nodes and the terms of its series grow with the bits."""
    return _PRODUCTS_A_SQUARED_BIT * numbers.bits**2 * product_seconds(2 * dimension + 2, numbers)


def steps_a_run(dimension: int) -> int:
    """How many steps are worked on at once."""
    return max(_ENTRIES_A_RUN // (2 * dimension + 2) ** 2, 1)


def step_counts(sizes: PanelSizes, tilt: float, longest: float) -> Indices:
    """Into how many steps each panel must be cut, for values of λ up to this size."""
    lengths, theta, field, form = sizes
    with np.errstate(over="ignore"):
        rates = np.maximum(
            fastest_rate(tilt, theta, field, form) / longest, theta / max(_STEP, _SHARE_OF_THETA * longest)
        )
    return np.asarray(np.ceil(np.clip(lengths * rates, 1, 4.0 * MAX_STEPS)), int)


class Steps(NamedTuple):
    """A run of steps. In each, the nodes run backwards in time, as the Riccati system does."""

    widths: Numbers
    times: Numbers
    #: ∫ tr θ, the propagator of that system at λ = 0, and the kernel that it gives.
    contraction: Numbers
    free: Numbers
    kernels: GaussianKernel


def steps_of(segment: LinearSegment, counts: Indices, numbers: NumberType) -> Iterator[Steps]:
    """The steps of a segment, with each of its panels cut into so many."""
    edges, rule, stride = segment.resolution.edges, rule_for(numbers), steps_a_run(segment.force.dimension)
    panels = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(panels)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
    start, length = numbers.convert(segment.start), numbers.convert(segment.end - segment.start)
    for at in range(0, len(panels), stride):
        report("steps of time", at, len(panels))
        panel, rank = panels[at : at + stride], ranks[at : at + stride]
        widths = length * numbers.convert(edges[panel + 1] - edges[panel]) / numbers.convert(counts[panel])
        ends = start + length * numbers.convert(edges[panel]) + widths * numbers.convert(rank)
        times = ends - widths * rule.nodes[:, None]
        if segment.force.is_constant and len(counts) == 1:  # all the steps are the same
            one, each = _steps_at(segment, widths[:1], times[:, :1], numbers), 0 * panel
            yield Steps(widths, times, one.contraction[each], stack(one.free[:, each]), one.kernels.at(each))
        else:
            yield _steps_at(segment, widths, times, numbers)


def _steps_at(segment: LinearSegment, widths: Numbers, times: Numbers, numbers: NumberType) -> Steps:
    size = segment.force.dimension
    terms = segment.force.terms(times, numbers.convert(np.zeros(size)), numbers)
    theta = bordered(terms.theta, column=-terms.pull[..., 0])
    free = time_ordered(free_part(theta, noise_matrix(size, size + 1, numbers)) * widths[:, None, None], numbers)
    contraction = widths * rule_for(numbers).integrated(np.trace(np.asarray(terms.theta), axis1=-2, axis2=-1))[-1]
    return Steps(widths, times, contraction, free, kernel_of(free[-1], contraction, numbers))


def _stepped(segment: LinearSegment, moments: Moments, numbers: NumberType) -> Moments:
    """The moments after a segment. The mean is a column that ends in a one, and the covariance a bordered matrix."""
    for steps in steps_of(segment, step_counts(segment.sizes, 0, longest_step(numbers)), numbers):
        for decay, noise, times in zip(steps.kernels.decay, steps.kernels.spread, steps.times.T):
            moments = GaussianTransition(decay, noise).applied(moments)
            if not max(np.abs(np.asarray(part)).max() for part in moments) < PARAMETER_RANGE:
                raise ParameterError(
                    f"the particle runs away: its mean or its variance blows up, past {PARAMETER_RANGE:g}, "
                    f"at about {segment.time_text(float(times[0]))}"
                )
    return moments


def along_the_mean(
    segment: LinearSegment, counts: Indices, mean: Numbers, numbers: NumberType
) -> Iterator[tuple[Steps, ForceTerms]]:
    """Runs of steps, each with the force's terms on the mean path. That begins at `mean`."""
    size = segment.force.dimension + 1
    place = np.append(mean, numbers.convert(1))
    for steps in steps_of(segment, counts, numbers):
        ends = []
        for decay in np.asarray(steps.kernels.decay):
            place = decay @ place
            ends.append(place)
        places = steps.free[:-1, :, :size, :size] @ np.array(ends)[:, :, None]
        yield steps, segment.force.terms(steps.times, np.asarray(places)[..., :-1, 0], numbers)


def moments_after(segment: LinearSegment, first: Moments, numbers: NumberType) -> Moments:
    """The moments at the end of a segment, in MPFR. Only what changes in time is stepped, in this type of number."""
    if segment.force.is_constant:
        terms = segment.terms_at(segment.end, first.mean)
        pulled = propagate(in_mpfr(bordered(terms.theta, column=-terms.pull[:, 0])), segment.end - segment.start)
        mean = first.mean + pulled.decay[:-1, -1]
    else:
        mean, covariance = map(in_mpfr, DrivenProblem.alone(segment, first).moments(numbers)[-1])
    return Moments(mean, covariance if segment.force.stiffens else relaxation(segment).applied(first).covariance)


def relaxation(segment: LinearSegment) -> GaussianTransition:
    """The transition of the distance from the mean, in MPFR, over a segment whose stiffness is constant."""
    theta = segment.terms_at(segment.end, np.zeros(segment.force.dimension)).theta
    return propagate(in_mpfr(theta), segment.end - segment.start)


def transitions(equation: Equation, taus: Floats) -> Iterator[GaussianTransition]:
    """In doubles, the transitions from time zero to the first of some times, and from each to the next."""
    assert equation.protocol is not None
    size, reached = equation.dimension, 0.0
    segments = _resolved(equation.protocol.segments(Fraction(taus[-1]))[1:], equation)
    steps = (step for segment in segments for step in _short_transitions(segment, taus))
    for tau in taus:
        whole = None
        while reached < tau:
            reached, step = next(steps)
            whole = step if whole is None else whole.then(step)
        yield whole or GaussianTransition(np.eye(size), np.zeros((size, size)))


def _short_transitions(segment: LinearSegment, taus: Floats) -> Iterator[tuple[float, GaussianTransition]]:
    """The segment's own steps, also cut at the times; each with its end."""
    start, end, size = float(segment.start), float(segment.end), segment.force.dimension
    edges = start + (end - start) * segment.resolution.edges
    counts = np.maximum(np.ceil(segment.sizes.lengths * segment.sizes.theta / _STEP), 1)
    if (counts.sum() + taus.size) * size**2 > _MOST_NUMBERS:
        raise ParameterError(f"the steps of this protocol are past the limit of {_MOST_NUMBERS} numbers")
    inner = np.concatenate([*map(np.linspace, edges[:-1], edges[1:], counts.astype(int) + 1), taus])
    cuts = np.unique([start, end, *inner[(start < inner) & (inner < end)]])
    for at in range(0, cuts.size - 1, steps_a_run(size)):
        part = cuts[at : at + steps_a_run(size) + 1]
        with DOUBLE.scope():
            times = part[1:] - np.diff(part) * rule_for(DOUBLE).nodes[:, None]
            _, decays, noises, _ = map(np.asarray, _steps_at(segment, np.diff(part), times, DOUBLE).kernels)
        steps = map(GaussianTransition, decays[:, :-1, :-1], noises[:, :-1, :-1], decays[:, :-1, -1])
        yield from zip(part[1:], steps)
