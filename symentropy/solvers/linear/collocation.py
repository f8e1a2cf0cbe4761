"""The Gaussian propagator of dz = (b − θz) dτ + √(2D) dW under a protocol, by Gauss–Legendre collocation.

The mean and the covariance obey dm/dτ = b − θm and Lyapunov's equation dC/dτ = 2D − θC − Cθᵀ. Both follow from the
linear system dZ/dτ = H₀(τ)Z, which is the Riccati system at λ = 0. It is solved on steps of at most a relaxation time.
With n nodes a step the order is 2n, and n grows with the precision, so that the error is about one rounding.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.generated.mpmath_kernels.coupled_ou import covariance_after
from symentropy.inputs import PARAMETER_RANGE, Floats, Indices
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.stacked.collocation import rule_for, time_ordered
from symentropy.numerics.stacked.number_types import DOUBLE, Numbers, NumberType, SoftwareFloats, in_mpfr
from symentropy.numerics.stacked.stacks import bordered, product_seconds, stack
from symentropy.progress import report
from symentropy.solvers.linear.gaussian_kernels import GaussianKernel, Sizes, free_part, kernel_of
from symentropy.solvers.linear.knots import KnottedSegment, multiplied
from symentropy.solvers.linear.propagator import GaussianTransition, Moments, propagate
from symentropy.solvers.linear.segments import LinearSegment

#: At so many steps, a law in one dimension takes a minute or two.
MAX_STEPS = 200_000
#: So many steps take a few minutes in MPFR with so many bits. The cost grows as the cube of the bits.
_MAX_STEPS_IN_MPFR, _USUAL_BITS = 1000, 160
#: A rate times a step, at most. A longer one loses digits, which MPFR has to spare. In hardware it must also stay below
#: π/2, so that no singularity of the mgf falls within one step.
_STEP, _STEP_IN_MPFR = 1.5, 10.0
#: θ alone may take only this much of it, since the nodes must follow exp(2θτ).
_OF_THETA, _OF_THETA_IN_MPFR = 1.0, 3.0
#: A guess: a second run in doubles takes steps of this part of the length, so that they end at other times.
_OTHER_STEP = 0.8
#: Entries of a step's propagator, times the steps that are worked on at once.
_ENTRIES_A_RUN = 1 << 12
#: A guess for forecasts: a step takes as long as so many products of its matrices, for each squared bit.
_PRODUCTS_A_SQUARED_BIT = 0.25
#: The limit on the entries of all the transitions of a simulation.
_MOST_NUMBERS = 5_000_000
#: Tolerances: a step between two knots that is at most this part of an ordinary step needs so many nodes more than its
#: coefficients do. Its error is then below 1e-14 for each ordinary step.
_SPARE_NODES = ((1 / 150, 1), (1 / 25, 2), (1 / 5, 4))
#: Speed only: a run has so many times as many of those short steps.
_SHORT_STEPS_A_STEP = 8


def check_work(steps: int, numbers: NumberType) -> None:
    """Refuse what would take too long."""
    most = MAX_STEPS
    if isinstance(numbers, SoftwareFloats):
        most = int(_MAX_STEPS_IN_MPFR * (_USUAL_BITS / numbers.bits) ** 3)
    if steps > most / (_OTHER_STEP if numbers.is_a_second_run else 1):
        raise AccuracyError(f"this needs more than the limit of {most} steps of time, in {numbers.bits} bits")


def step_seconds(dimension: int, numbers: NumberType) -> float:
    """About how long the propagator of one step takes. Its nodes and the terms of its series grow with the bits."""
    return _PRODUCTS_A_SQUARED_BIT * numbers.bits**2 * product_seconds(2 * dimension + 2, numbers)


def steps_a_run(dimension: int) -> int:
    """How many steps are worked on at once."""
    return max(_ENTRIES_A_RUN // (2 * dimension + 2) ** 2, 1)


def step_counts(lengths: Floats, sizes: Sizes, tilt: float, numbers: NumberType) -> Indices:
    """Into how many steps panels of these lengths and sizes must be cut, for values of λ up to a size."""
    is_wide = isinstance(numbers, SoftwareFloats)
    rates = sizes.fastest_rate(0) / (_OF_THETA_IN_MPFR if is_wide else _OF_THETA)
    if tilt:
        rates = np.maximum(rates, sizes.fastest_rate(tilt) / (_STEP_IN_MPFR if is_wide else _STEP))
    with np.errstate(over="ignore"):
        steps = lengths * rates / (_OTHER_STEP if numbers.is_a_second_run else 1)
        return np.asarray(np.ceil(np.clip(steps, 1, 4.0 * MAX_STEPS)), int)


def least_steps(segment: LinearSegment, numbers: NumberType = DOUBLE) -> Indices:
    """Into how many steps each panel of a segment must be cut at λ = 0."""
    return step_counts(segment.lengths, segment.sizes, 0, numbers)


class Steps(NamedTuple):
    """A run of steps. In each, the nodes run backwards in time, as the Riccati system does."""

    widths: Numbers
    times: Numbers
    #: ∫ tr θ, the propagator of that system at λ = 0, and the kernel that it gives.
    contraction: Numbers
    free: Numbers
    kernels: GaussianKernel
    #: If the steps end at knots, the number of the ordinary step that each is a part of.
    groups: Indices | None = None

    def joined(self, numbers: NumberType) -> tuple[Indices, GaussianKernel]:
        """The index of the last part of each ordinary step, and the kernels of those steps."""
        if self.groups is None:
            return np.arange(len(self.widths)), self.kernels
        free = multiplied(self.free[-1][:, None], self.groups, numbers)[:, 0]
        return np.flatnonzero(np.diff(self.groups, append=-1)), kernel_of(free, self.contractions, numbers)

    @property
    def contractions(self) -> Numbers:
        """∫ tr θ over each ordinary step."""
        if self.groups is None:
            return self.contraction
        return np.add.reduceat(self.contraction, np.flatnonzero(np.diff(self.groups, prepend=-1)))


def steps_of(segment: LinearSegment, counts: Indices, numbers: NumberType) -> Iterator[Steps]:
    """The steps of a segment, with each of its panels cut into so many."""
    edges, rule, stride = segment.edges, rule_for(numbers), steps_a_run(segment.dimension)
    panels = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(panels)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
    start, length = numbers.convert(segment.start), numbers.convert(segment.end - segment.start)
    if isinstance(segment, KnottedSegment):
        parts = edges[panels] + np.diff(edges)[panels] * ranks / counts[panels]
        cuts = np.append(start + length * numbers.convert(np.append(0, parts[:-1])), numbers.convert(segment.end))
        yield from _steps_to_the_knots(segment, cuts, cuts, numbers)
        return
    for at in range(0, len(panels), stride):
        report("steps of time", at, len(panels))
        panel, rank = panels[at : at + stride], ranks[at : at + stride]
        widths = length * numbers.convert(edges[panel + 1] - edges[panel]) / numbers.convert(counts[panel])
        ends = start + length * numbers.convert(edges[panel]) + widths * numbers.convert(rank)
        times = ends - widths * rule.nodes[:, None]
        if segment.dynamics.is_constant and len(counts) == 1:  # all the steps are the same
            one, each = _steps_at(segment, widths[:1], times[:, :1], numbers), 0 * panel
            yield Steps(widths, times, one.contraction[each], stack(one.free[:, each]), one.kernels.at(each))
        else:
            yield _steps_at(segment, widths, times, numbers)


def _steps_to_the_knots(
    segment: KnottedSegment, ordinary: Numbers, cuts: Numbers, numbers: NumberType
) -> Iterator[Steps]:
    """The steps between the knots, in groups between some cuts, which include the edges of the `ordinary` steps."""
    is_wide = isinstance(numbers, SoftwareFloats)
    check_work(segment.knot_count * is_wide, numbers)
    edges = np.unique(np.concatenate([cuts, segment.knots(numbers).clip(cuts[0], cuts[-1])]))
    groups, widths = np.searchsorted(cuts, edges[1:]), np.diff(edges)
    shares = widths / np.diff(ordinary)[np.searchsorted(ordinary, edges[1:]) - 1]
    least = None if is_wide else segment.survey.nodes
    stride = steps_a_run(segment.dimension) * (_SHORT_STEPS_A_STEP if least else 1)
    for at in range(0, len(widths), stride):
        report("steps of time", at, len(widths))
        run = slice(at, at + stride)
        counts = (least + spare for share, spare in _SPARE_NODES if least and shares[run].max() <= share)
        times = edges[1:][run] - widths[run] * rule_for(numbers, next(counts, None)).nodes[:, None]
        yield _steps_at(segment, widths[run], times, numbers)._replace(groups=groups[run])


def _steps_at(segment: LinearSegment, widths: Numbers, times: Numbers, numbers: NumberType) -> Steps:
    theta, pull, diffusion = segment.dynamics.terms(times, numbers.convert(np.zeros(segment.dimension)), numbers)
    generator = free_part(bordered(theta, column=-pull[..., 0]), bordered(diffusion))
    free = time_ordered(generator * widths[:, None, None], numbers)
    trace = np.trace(np.asarray(theta), axis1=-2, axis2=-1)
    contraction = widths * rule_for(numbers, len(times)).integrated(trace)[-1]
    return Steps(widths, times, contraction, free, kernel_of(free[-1], contraction, numbers))


def along_the_mean(
    segment: LinearSegment, counts: Indices, mean: Numbers, numbers: NumberType
) -> Iterator[tuple[Steps, Numbers]]:
    """Runs of steps, each with the mean path at its nodes. That begins at `mean`."""
    size = segment.dimension + 1
    place = np.append(mean, numbers.convert(1))
    for steps in steps_of(segment, counts, numbers):
        ends = []
        for decay in np.asarray(steps.kernels.decay):
            place = decay @ place
            ends.append(place)
        places = steps.free[:-1, :, :size, :size] @ np.array(ends)[:, :, None]
        yield steps, np.asarray(places)[..., :-1, 0]


def moments_after(segment: LinearSegment, first: Moments, numbers: NumberType) -> Moments:
    """The moments at the end of a segment, in MPFR. Only what changes in time is stepped, in this type of number."""
    last = transition_over(segment, numbers).applied(first)
    if not max(map(la.largest, last)) < PARAMETER_RANGE:
        raise _runaway(segment, float(segment.end))
    return last


def transition_over(segment: LinearSegment, numbers: NumberType) -> GaussianTransition:
    """The transition over a segment, in MPFR. Only what changes in time is stepped, in this type of number."""
    if segment.dynamics.changes_the_spread:
        return _stepped(segment, numbers)
    theta, pull, diffusion = (
        in_mpfr(np.asarray(part)) for part in segment.terms_at(segment.end, np.zeros(segment.dimension))
    )
    generator, noise = (np.asarray(each) for each in (bordered(theta, column=-pull[:, 0]), bordered(diffusion)))
    whole = _without_the_constant(*propagate(generator, segment.end - segment.start, noise)[:2])
    if segment.dynamics.is_constant and max(map(la.largest, whole)) < PARAMETER_RANGE:
        return whole
    return whole._replace(drift=_stepped(segment, numbers).drift)  # or else this finds when the particle ran away


def _without_the_constant(decay: Numbers, noise: Numbers) -> GaussianTransition:
    """A transition, from that of the state with a 1 appended."""
    return GaussianTransition(decay[..., :-1, :-1], noise[..., :-1, :-1], decay[..., :-1, -1])


def _stepped(segment: LinearSegment, numbers: NumberType) -> GaussianTransition:
    with numbers.scope():
        decay = numbers.convert(np.eye(segment.dimension + 1))
        noise = 0 * decay
        for steps in steps_of(segment, least_steps(segment, numbers), numbers):
            lasts, kernels = steps.joined(numbers)
            for step, kick, times in zip(kernels.decay, kernels.spread, steps.times.T[lasts]):
                decay, noise = np.asarray(step) @ decay, np.asarray(covariance_after(stack(noise), step, kick))
                if not max(np.abs(decay).max(), np.abs(noise).max()) < PARAMETER_RANGE:
                    raise _runaway(segment, float(times[0]))
    return _without_the_constant(in_mpfr(decay), in_mpfr(noise))


def _runaway(segment: LinearSegment, tau: float) -> ParameterError:
    return ParameterError(
        f"the particle runs away: its mean or its variance blows up, past {PARAMETER_RANGE:g}, "
        f"at about {segment.time_text(tau)}"
    )


def transitions(segments: Sequence[LinearSegment], taus: Floats) -> Iterator[GaussianTransition]:
    """In doubles, the transitions from time zero to the first of some times, and from each to the next."""
    size, reached = segments[0].dimension, 0.0
    steps = (step for segment in segments[1:] for step in _short_transitions(segment, taus))
    for tau in taus:
        whole = None
        while reached < tau:
            reached, step = next(steps)
            whole = step if whole is None else whole.then(step)
        yield whole or GaussianTransition(np.eye(size), np.zeros((size, size)))


def _short_transitions(segment: LinearSegment, taus: Floats) -> Iterator[tuple[float, GaussianTransition]]:
    """The segment's own steps, also cut at the times; each with its end."""
    start, end, size = float(segment.start), float(segment.end), segment.dimension
    edges = start + (end - start) * segment.edges
    counts = np.maximum(np.ceil(segment.lengths * segment.sizes.fastest_rate(0) / _OF_THETA), 1)
    if (counts.sum() + taus.size) * size**2 > _MOST_NUMBERS:
        raise ParameterError(f"the steps of this protocol are past the limit of {_MOST_NUMBERS} numbers")
    own = np.concatenate([*map(np.linspace, edges[:-1], edges[1:], counts.astype(int) + 1)])
    ordinary, cuts = (np.union1d([start, end], each.clip(start, end)) for each in (own, np.append(own, taus)))
    if isinstance(segment, KnottedSegment) and start < end:
        with DOUBLE.scope():
            runs = [_with_their_ends(steps, cuts) for steps in _steps_to_the_knots(segment, ordinary, cuts, DOUBLE)]
        for (ends, decays, noises), following in zip(runs, [*runs[1:], None]):
            if following and following[0][0] == ends[-1]:  # the run ends within a step, which is not yet reached
                ends[-1] = -math.inf
            yield from zip(ends, map(GaussianTransition, *_without_the_constant(decays, noises)))
        return
    for at in range(0, cuts.size - 1, steps_a_run(size)):
        part = cuts[at : at + steps_a_run(size) + 1]
        with DOUBLE.scope():
            times = part[1:] - np.diff(part) * rule_for(DOUBLE).nodes[:, None]
            _, decays, noises, _ = map(np.asarray, _steps_at(segment, np.diff(part), times, DOUBLE).kernels)
        yield from zip(part[1:], map(GaussianTransition, *_without_the_constant(decays, noises)))


def _with_their_ends(steps: Steps, cuts: Floats) -> tuple[Floats, Floats, Floats]:
    """For each group of steps between knots: the cut that it leads to, its decay and its noise."""
    assert steps.groups is not None
    lasts, kernels = steps.joined(DOUBLE)
    return cuts[steps.groups[lasts]], np.asarray(kernels.decay), np.asarray(kernels.spread)
