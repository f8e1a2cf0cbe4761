"""A segment whose coefficients follow measured protocols, and so have a kink at each of very many knots.

Steps end at every knot, so that collocation keeps its order, and being short they need few nodes. Their propagators are
multiplied together into those of ordinary steps. So the knots cost one pass, and each value of λ costs nothing more.
The panels of such a segment are blocks of knots, which serve only to size the ordinary steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from symentropy.inputs import Floats, Indices, Mask
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, Numbers, NumberType
from symentropy.numerics.stacked.resolution import Unresolved, resolved
from symentropy.numerics.stacked.stacks import embedded, in_use, stack
from symentropy.problem.measured_protocol import knots_within
from symentropy.problem.protocol import refusal
from symentropy.solvers.linear.gaussian_kernels import Sizes
from symentropy.solvers.linear.segments import SERIES_ERROR, LinearSegment

#: Speed only: the blocks of a segment. An interval that is so many times shorter than most is a block of its own.
_BLOCKS, _SHORT = 48, 100
#: Speed only: up to so many intervals, each takes all the nodes of an ordinary step, and is tested with the second.
_FEW_INTERVALS, _MOST_NODES = 500, 8
#: Speed only: the numbers that are worked on at once; and the share of intervals that may need to be halved.
_AT_ONCE, _HALVED = 1 << 15, 0.05
#: Tolerances: an interval is smooth if one more node changes its integrals by this part of the values; or by the second
#: part of the greatest of all the terms; or by what so many roundings of a time do. The steps take that node too.
_SMOOTH, _NEGLIGIBLE, _ROUNDINGS = 1e-11, 1e-15, 64
#: Limits: the halvings of an interval, and the intervals that halving may add.
_MOST_HALVINGS, _MOST_ADDED = 40, 1_000_000
#: A margin: the remainder that is moved into the field counts so many times, as it also appears at a step's two ends.
_TWO_ENDS = 2


class _Survey(NamedTuple):
    """What one pass over the knots finds."""

    #: The times, besides the knots, at which steps must end; and the nodes that integrate the coefficients on a step.
    cuts: Floats
    nodes: int | None
    #: The edges of the blocks, as times; their sizes; and those with the rough part of the form moved into the field.
    edges: Floats
    sizes: Sizes
    smoothed: Sizes
    #: The least and the greatest eigenvalue of the running form, as parts of its size.
    curvatures: tuple[float, float]


@dataclass(frozen=True)
class KnottedSegment(LinearSegment):
    """A segment that is smooth between the knots of its measured protocols."""

    def knots(self, numbers: NumberType) -> Numbers:
        """The times at which a step must end."""
        return np.concatenate([self._own_knots(numbers), numbers.convert(self.survey.cuts)])

    def _own_knots(self, numbers: NumberType) -> Numbers:
        return knots_within((self.integrand or self.dynamics).readings, self.start, self.end, numbers)

    @cached_property
    def survey(self) -> _Survey:
        """What one pass over the knots finds."""
        try:
            return _surveyed(self)
        except Unresolved as failure:
            raise refusal(failure, self.kappa) from None

    @cached_property
    def edges(self) -> Floats:
        inner = (self.survey.edges[1:-1] - float(self.start)) / float(self.end - self.start)
        return np.concatenate([[0], inner.clip(0, 1), [1]])

    @cached_property
    def sizes(self) -> Sizes:
        return self.survey.sizes

    @property
    def smoothed_sizes(self) -> Sizes:
        return self.survey.smoothed

    @cached_property
    def knot_count(self) -> int:
        return len(self.knots(DOUBLE))

    def is_convex(self, sign: int) -> bool:
        return min(sign * each for each in self.survey.curvatures) >= -SERIES_ERROR

    def _coefficients(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Runs of times, at the knots and between them, with θ and D."""
        edges = np.unique([float(self.start), *self.knots(DOUBLE), float(self.end)])
        count = 2 if edges.size > _FEW_INTERVALS else 2 * _MOST_NODES
        times = np.append(np.linspace(edges[:-1], edges[1:], count, endpoint=False, axis=1), edges[-1])
        for run in np.array_split(times, times.size * self.dimension**2 // _AT_ONCE + 1):
            with DOUBLE.scope():
                theta, _, diffusion = self.dynamics.terms(run, np.zeros(self.dimension), DOUBLE)
            yield run, np.asarray(theta), np.asarray(diffusion)

    def first_cold_bath(self, counts_zero: bool) -> tuple[int, str] | None:
        baths = np.s_[..., self.dimension - self.dynamics.baths :]
        bounds = SERIES_ERROR * self.sizes.diffusion.max(axis=0).diagonal()[baths]
        for times, _, diffusion in self._coefficients():
            noises = diffusion.diagonal(axis1=-2, axis2=-1)[baths]
            moments, cold = np.nonzero(noises <= bounds if counts_zero else noises < -bounds)
            if moments.size:
                return int(cold[0]) + 1, self.time_text(times[moments[0]])
        return None

    def first_unstable_time(self) -> str | None:
        for times, theta, _ in self._coefficients():
            least = np.linalg.eigvals(theta).real.min(axis=-1)
            if (is_unstable := least <= SERIES_ERROR * self.sizes.fastest_rate(0).max()).any():
                return self.time_text(times[is_unstable][0])
        return None


@lru_cache(maxsize=8)
def _surveyed(segment: KnottedSegment) -> _Survey:
    readings, ends = (segment.integrand or segment.dynamics).readings, [float(segment.start), float(segment.end)]
    cuts = _sharp_cuts(segment)
    edges = np.sort(np.concatenate([ends, np.union1d(segment._own_knots(DOUBLE), cuts)]))
    nodes = _MOST_NODES
    if edges.size > _FEW_INTERVALS:
        some = np.linspace(0, edges.size - 2, _FEW_INTERVALS).astype(int)
        counts = range(max(reading.protocol.degree for reading in readings) + 1, _MOST_NODES)
        fitting = (n for n in counts if np.mean(_sampled(segment, edges[some], edges[some + 1], n)[1]) < _HALVED)
        nodes = next(fitting, _MOST_NODES)
    blocks, found = _block_edges(edges), []
    for first, last in pairwise(blocks):
        block = _Block(segment, edges[first : last + 1], nodes)
        found.append((block.sizes, block.smoothed, block.curvatures))
        cuts = np.append(cuts, block.cuts)
        if cuts.size > _MOST_ADDED:
            raise Unresolved(None)
    sizes, smoothed, curvatures = (np.array(each) for each in zip(*found))
    extremes = np.array([curvatures.min(), curvatures.max()]) / (sizes[:, -1].max() or 1)
    nodes_of_a_step = nodes if edges.size > _FEW_INTERVALS else None
    both = Sizes(*sizes.swapaxes(0, 1)), Sizes(*smoothed.swapaxes(0, 1))
    return _Survey(cuts, nodes_of_a_step, edges[blocks], *both, (extremes[0], extremes[1]))


def _sharp_cuts(segment: LinearSegment) -> Floats:
    """Times that leave no room between them for a pulse of the typed formulas to hide."""

    def sample(tau: Numbers) -> tuple[Numbers, Numbers]:
        return 0 * tau[..., None], (segment.integrand or segment.dynamics).sharp_arguments(tau, EXTENDED)

    parts = resolved(sample, segment.start, segment.end).edges[1:-1]
    return float(segment.start) + float(segment.end - segment.start) * parts


def _block_edges(edges: Floats) -> Indices:
    """The indices of the edges of the blocks."""
    widths = np.diff(edges)
    shortest = np.argsort(widths)[:_BLOCKS]
    short = shortest[widths[shortest] * _SHORT < np.median(widths)]
    return np.unique([*np.linspace(0, widths.size, _BLOCKS + 1).round().astype(int), *short, *(short + 1)])


def _sampled(segment: LinearSegment, lows: Floats, highs: Floats, nodes: int) -> tuple[Floats, Mask]:
    """The terms by node, interval and entry, with one node more; and the intervals on which that changes a mean."""
    (few, few_weights), (more, weights) = leggauss(nodes), leggauss(nodes + 1)
    times = lows + (highs - lows) * (np.append(few, more)[:, None] + 1) / 2
    with DOUBLE.scope():
        values = segment.entries(times, DOUBLE)
        if not np.isfinite(values).all():
            raise Unresolved(float(times[~np.isfinite(values).all(axis=-1)].min()))
        sizes = np.abs(values).max(axis=(0, 1))
        is_used = sizes > _NEGLIGIBLE * sizes.max()
        scaled = values[..., is_used] / sizes[is_used]
        noise = _ROUNDINGS * DOUBLE.epsilon * (1 + np.abs(highs) / (highs - lows))[:, None] * np.ptp(scaled, axis=0)
        allowed = _SMOOTH + noise + _NEGLIGIBLE * sizes.max() / sizes[is_used]
        changes = (np.abs(np.tensordot(np.append(few_weights, -weights), each, 1)) for each in (scaled, scaled**2))
        return values[nodes:], np.asarray((np.maximum(*changes) > allowed).any(axis=-1))


class _Block:
    """The sizes of the terms on some adjacent intervals, and the `cuts` that make each of those smooth.

    A rough form c is c̄ + dδ/dτ, where c̄ is its mean. By parts, it acts as the form c̄ and the field δ, which is small.
    """

    def __init__(self, segment: LinearSegment, edges: Floats, nodes: int) -> None:
        size, stride = segment.dimension, max(_AT_ONCE // segment.dimension**2 // nodes, 1)
        self.sizes, self.cuts = np.zeros((len(Sizes._fields), size, size)), np.empty(0)
        self.curvatures = np.zeros(2)
        self._segment, self._nodes = segment, nodes
        means = np.concatenate([self._means(edges[at : at + stride + 1]) for at in range(0, edges.size - 1, stride)])
        widths = np.diff(edges)[:, None, None]
        mean = (means * widths).sum(axis=0) / (widths.sum() or 1)
        remainder = np.abs(np.cumsum((means - mean) * widths, axis=0)).max(axis=0) + widths.max() * self.sizes[-1]
        self.smoothed = np.array([*self.sizes[:2], self.sizes[2] + _TWO_ENDS * remainder, np.abs(mean)])

    def _means(self, edges: Floats) -> Floats:
        """The mean of the form on each interval."""
        lows, highs, size, means = edges[:-1], edges[1:], self._segment.dimension, None
        for _ in range(_MOST_HALVINGS):
            values, is_rough = _sampled(self._segment, lows, highs, self._nodes)
            matrices = values[..., : self.sizes.size].reshape(*values.shape[:2], *self.sizes.shape)
            self.sizes = np.maximum(self.sizes, np.abs(matrices).max(axis=(0, 1)))
            forms = matrices[:, :, -1]
            self._widen_the_curvatures(forms.reshape(-1, size, size))
            means = np.tensordot(leggauss(self._nodes + 1)[1] / 2, forms, 1) if means is None else means
            if not is_rough.any():
                return means
            middles = (lows + highs)[is_rough] / 2
            self.cuts = np.append(self.cuts, middles)
            lows, highs = np.append(lows[is_rough], middles), np.append(middles, highs[is_rough])
            if self.cuts.size > _MOST_ADDED // _BLOCKS:
                raise Unresolved(None)
        raise Unresolved(float(lows.min()))

    def _widen_the_curvatures(self, forms: Floats) -> None:
        """The diagonal most often shows that a form has both signs, which spares its eigenvalues."""
        values = forms.diagonal(axis1=-2, axis2=-1)
        if (
            forms.shape[-1] > 1
            and forms.any()
            and min(-values.min(), values.max()) <= SERIES_ERROR * self.sizes[-1].max()
        ):
            values = np.linalg.eigvalsh(forms)
        self.curvatures = np.array([min(self.curvatures[0], values.min()), max(self.curvatures[1], values.max())])


def multiplied(series: Numbers, groups: Indices, numbers: NumberType) -> Numbers:
    """The product of each group of adjacent steps' propagators, which are power series, by step and by power."""
    one = numbers.convert(np.eye(series.shape[-1]))
    used = in_use(series[:, 0] - one, series[:, 1:])
    terms = np.asarray(series)[used]
    while (is_joined := groups[:-1] == groups[1:]).any():
        starts = np.maximum.accumulate(np.where(np.append(False, is_joined), 0, np.arange(groups.size)))
        leads = np.flatnonzero((np.arange(groups.size) - starts) % 2 == 0)
        has_a_partner = np.append(is_joined, False)[leads]
        products = _product(terms[leads[has_a_partner]], terms[leads[has_a_partner] + 1], numbers)
        joined = np.zeros((leads.size, max(products.shape[1], terms.shape[1]), *terms.shape[2:]), terms.dtype)
        joined[has_a_partner, : products.shape[1]] = products
        joined[~has_a_partner, : terms.shape[1]] = terms[leads[~has_a_partner]]
        terms, groups = joined, groups[leads]
    whole = np.array(embedded(terms, used, 0 * one))
    whole[:, 0] = embedded(terms[:, 0], used, one)
    return whole


def _product(first: Numbers, second: Numbers, numbers: NumberType) -> Numbers:
    """The products of two stacks of series, up to the last power that is more than a rounding of some entry."""
    count, terms, greatest = first.shape[1], [], np.zeros(())
    left, right = ([stack(each[:, k]) for k in range(count)] for each in (first, second))
    negligible = 0
    for power in range(2 * count - 1):
        pairs = range(max(power - count + 1, 0), min(power, count - 1) + 1)
        terms.append(np.asarray(sum(left[k] @ right[power - k] for k in pairs)))
        sizes = np.abs(np.asarray(terms[-1], float))
        greatest = np.maximum(greatest, sizes)
        negligible = 0 if (sizes > numbers.epsilon * greatest).any() else negligible + 1
        if negligible == 2:
            break
    return np.stack(terms[: len(terms) - negligible], axis=1)
