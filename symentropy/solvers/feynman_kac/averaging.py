"""Splitting steps that each cross many knots of a measured protocol, by the method of averaging.

On a panel of time a protocol is a polynomial *trend* plus a *remainder*, such as noise. A remainder that changes far
faster than the particle relaxes acts through the mean of the tilted generator. That is quadratic in the force, so noise
does work however fast it is, and to smooth it away would be wrong. A step is therefore split into parts, in which the
remainder is held at values that have its mean, its first moment in time, its covariance, and its third and fourth
moments. The parts are in a symmetric order, so Richardson extrapolation still applies. What averaging leaves out goes
as the square of the remainder's running integral, and is added to the error.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.inputs import Floats, Indices
from symentropy.numerics.panels import Panels
from symentropy.problem.measured_protocol import HeldTimes, Reading, knots_within

#: Speed only: the degree of a trend; and the most panels, past which the error is left to grow.
_DEGREE, _MOST_PANELS = 5, 1200
#: Speed only: with up to so many knots in a segment, or in a panel that is too rough, steps end at each of them.
_FEW_KNOTS, _FEW_IN_A_PANEL = 100, 8
#: Tolerance: the remainder's running integral may be this part of the protocol's swing times the time of relaxation.
_DRIFT = 6e-3
#: Tolerances: a remainder is smooth, and so belongs in the trend, if its running integral is the first part of its size
#: times the panel's length; unless it is below the second part of the swing.
_SMOOTH, _FAINT = 1 / 30, 1e-4
#: Speed only: noise may seem smooth on fewer knots than this. A term of a trend that is below so many times what noise
#: gives by chance is left in the remainder, so that steps need not follow it.
_ENOUGH_NOISE, _TELLING = 150, 4
#: Tolerances: a remainder has an edge if it reaches so many times its median, and this part of the protocol's range.
_OUTLYING, _AN_EDGE = 12, 0.05
#: A margin: the fastest mode that matters to a law relaxes so many times as fast as the narrowest well does.
_FASTEST_MODE = 6
#: A margin: at a wall or a kink, this multiple of √(step / time of relaxation) of the remainder's effect is in doubt.
_AT_A_WALL = 0.5
#: Tolerance: two times that differ by this part of themselves are the same.
_ROUNDING = 1e-13
#: Limits, which leave every part a length: the scatter's share of a step, and how far into the rest it may move.
_MOST_SCATTERED, _FURTHEST = 0.9, 0.8
#: Tolerance: below this part of the swing, a remainder is given a normal distribution's higher moments.
_NOISE, _NORMAL_FOURTH = 2e-3, 3
#: Added to a size that may be zero, before anything is divided by it.
_TINY = 1e-150
#: This rule is exact for the square of a cubic.
_NODES, _WEIGHTS = legendre.leggauss(4)

_is_scattered = ContextVar("is_scattered", default=True)


@contextmanager
def without_scatter() -> Iterator[None]:
    """Within this context, steps leave out the covariance of a remainder. The change shows how much it matters."""
    token = _is_scattered.set(False)
    try:
        yield
    finally:
        _is_scattered.reset(token)


class Scatter(NamedTuple):
    """For each protocol, the integral of the square that a level's steps scatter; and how much of it is in doubt."""

    whole: Floats
    in_doubt: Floats


class _Moments(NamedTuple):
    """The moments of the remainders on each step. The slope is against a time that runs from −1/2 to 1/2."""

    mean: Floats
    slope: Floats
    #: The covariance of what the mean and the slope leave, and the mean square of its running integral.
    covariance: Floats
    drift: Floats
    #: The third and the fourth moment of that, in units of its standard deviation.
    third: Floats
    fourth: Floats
    #: The time about which its variance is centred.
    centre: Floats


class Averaging:
    """The trends of the measured protocols in one segment, for a particle that relaxes in a given time."""

    def __init__(self, readings: Sequence[Reading], start: Fraction, end: Fraction, relaxation: float) -> None:
        self._readings = [*{each.protocol.name: each for each in readings}.values()]
        self._edges = _apart(float(start), knots_within(readings, start, end), float(end))
        self._relaxation = min(relaxation, float(end - start))
        self._known: dict[bytes, _Moments] = {}
        self._times, self._weights = _rule(self._edges)
        self._values = self._at(self._times)
        self._ranges = np.ptp(self._values, axis=(0, 1))
        fits = self._fits()
        firsts = sorted(fits)
        self.panels = Panels(self._edges[firsts], self._edges[[*firsts[1:], -1]])
        self._is_averaged = np.diff([*firsts, self._edges.size - 1]) > 1
        self._trends = np.array([fits[first] for first in firsts])

    def _at(self, times: Floats) -> Floats:
        return np.stack([each(times) for each in self._readings], axis=-1)

    def _fits(self) -> dict[int, Floats]:
        """The Legendre series of the trends, by the index of each panel's first knot. One interval needs none."""
        count, swings, fits = self._edges.size - 1, self._swings(), dict[int, Floats]()
        waiting = deque([(0, count)] if count > _FEW_KNOTS else pairwise(range(count + 1)))
        while waiting:
            first, last = waiting.popleft()
            fits[first] = np.zeros((_DEGREE + 1, len(self._readings)))
            if last - first > 1:
                fits[first], cuts = self._fit(first, last, swings)
                if cuts and len(fits) + len(waiting) + len(cuts) <= _MOST_PANELS:
                    waiting.extend(pairwise([first, *cuts, last]))
        return fits

    @property
    def names(self) -> list[str]:
        """The names of the protocols, in the order of the last axis of their values."""
        return [each.protocol.name for each in self._readings]

    @property
    def crosses_knots(self) -> bool:
        """Whether any panel has knots inside it."""
        return bool(self._is_averaged.any())

    @cached_property
    def crosses_noise(self) -> bool:
        """Whether some remainder is more than faint, as that of noise or of a quick oscillation is."""
        rest = (self._values - self._trend_values(self._times)).reshape(self._times.size, -1)
        return bool((np.average(rest**2, 0, self._weights.ravel()) > (_NOISE * self._swings()) ** 2).any())

    def _swings(self) -> Floats:
        """How much each protocol changes within a time of relaxation, as a root mean square."""
        windows = np.unique((self._times - self._edges[0]) // self._relaxation, return_inverse=True)[1].ravel()
        weights, values = self._weights.ravel(), self._values.reshape(windows.size, -1)
        means = np.stack([np.bincount(windows, weights * each) for each in values.T], axis=-1)
        deviations = values - (means / np.bincount(windows, weights)[:, None])[windows]
        return np.asarray(np.sqrt(weights @ deviations**2 / weights.sum()) + _ROUNDING * np.abs(values).max(axis=0))

    def _fit(self, first: int, last: int, swings: Floats) -> tuple[Floats, list[int]]:
        """The trends between two knots, by least squares; and the knots at which to cut, if they leave too much."""
        low, length = self._edges[first], self._edges[last] - self._edges[first]
        weights, values = self._weights[first:last].ravel(), self._values[first:last].reshape(-1, swings.size)
        basis = legendre.legvander(2 * (self._times[first:last].ravel() - low) / length - 1, _DEGREE)
        series = np.linalg.lstsq(basis.T * weights @ basis, basis.T * weights @ values)[0]
        rest = values - basis @ series
        running = np.cumsum(weights[:, None] * rest, axis=0) - weights[:, None] * rest / 2
        size, drift = (np.sqrt(weights @ each**2 / length) for each in (rest, running))
        is_rough = drift > _DRIFT * swings * self._relaxation
        is_noise = np.array([each.protocol.is_noisy for each in self._readings])
        is_smooth = (drift > _SMOOTH * size * length) & (~is_noise | (last - first > _ENOUGH_NOISE))
        is_rough |= is_smooth & (size > _FAINT * swings)
        noise = np.sqrt(np.mean((self._values[first:last, -1] - self._values[first:last, 0]) ** 2, axis=0))
        chance = np.maximum(size, noise) * np.sqrt((2 * np.arange(_DEGREE + 1)[:, None] + 1) / (last - first))
        series[is_noise & (np.abs(series) < _TELLING * chance)] = 0
        is_sharp = np.abs(rest).max(axis=0) > np.maximum(
            _OUTLYING * np.median(np.abs(rest), axis=0), _AN_EDGE * self._ranges
        )
        if not (is_rough | is_sharp).any():
            return series, []
        if last - first <= _FEW_IN_A_PANEL:
            return series, [*range(first + 1, last)]
        changes = np.abs(self._values[first:last, -1] - self._values[first:last, 0]) / swings
        steepest = first + int(changes.max(axis=1).argmax())
        if changes.max() > _OUTLYING * np.median(changes.max(axis=1)):
            return series, [cut for cut in (steepest, steepest + 1) if first < cut < last]
        return series, [(first + last) // 2]

    def _trend_values(self, times: Floats) -> Floats:
        """The trends along a last axis. On a panel of one interval they are the protocols themselves."""
        index, local = self.panels.locate(times)
        basis = legendre.legvander(local, _DEGREE)
        trends = sum(basis[..., k, None] * self._trends[index, k] for k in range(_DEGREE + 1))
        return np.where(self._is_averaged[index, None], trends, self._at(times))

    def _held(self, times: Floats | float, values: Floats) -> HeldTimes:
        return HeldTimes(times, {each.protocol.name: values[..., k] for k, each in enumerate(self._readings)})

    def trend(self, times: Floats) -> HeldTimes:
        """The times, with each protocol held at its trend."""
        return self._held(times, self._trend_values(times))

    def parts_of_a_step(self, panels: Panels) -> Indices:
        """Into how many parts a step is split, on each of some panels that lie within those of the trends."""
        return np.where(self._is_averaged[self.panels.locate(panels.middle)[0]], 4 * len(self._readings) + 1, 1)

    def _step_edges(self, panels: Panels, steps: Sequence[int], level: int) -> Floats:
        counts = level * np.array(steps) // self.parts_of_a_step(panels)
        edges = (np.linspace(*each, endpoint=False) for each in zip(panels.low, panels.high, counts))
        return np.append(np.concatenate([*edges]), panels.high[-1])

    def steps(self, panels: Panels, steps: Sequence[int], level: int) -> Iterator[tuple[float, float]]:
        """The midpoint and the length of each part of each step. `steps` counts the parts at the first level."""
        edges = self._step_edges(panels, steps, level)
        moments = self._moments(edges)
        if not self.crosses_noise:  # parts of ever other lengths would spoil the extrapolation of the trend
            zeros = np.zeros_like(moments.third)
            moments = moments._replace(third=zeros, fourth=zeros + _NORMAL_FOURTH, centre=zeros)
        shares, pattern = _pattern(moments.third, moments.fourth)
        shift = moments.centre.mean(axis=1).clip(-_FURTHEST * shares[:, 0], _FURTHEST * shares[:, 0])
        shares[:, [0, -1]] += shift[:, None] * [1, -1]
        lengths, middles = np.diff(edges), np.cumsum(shares, axis=1) - shares / 2
        times = edges[:-1, None] + lengths[:, None] * middles
        values = self._trend_values(times) + _remainders(moments, middles - 1 / 2, shares, pattern)
        for k, parts in enumerate(self.parts_of_a_step(Panels(edges[:-1], edges[1:]))):
            if parts == 1:
                yield float(edges[k] + lengths[k] / 2), float(lengths[k])
            else:
                yield from zip(map(self._held, times[k], values[k]), (lengths[k] * shares[k]).tolist())

    def _moments(self, edges: Floats) -> _Moments:
        if (key := edges.tobytes()) not in self._known:
            cuts = np.union1d(edges, self._edges)
            times, weights = (each.ravel() for each in _rule(cuts))
            step = np.repeat(np.searchsorted(edges, cuts[:-1], "right") - 1, _NODES.size)
            firsts, lengths = np.flatnonzero(np.diff(step, prepend=-1)), np.diff(edges)[step]
            local, shares = ((times - edges[step]) / lengths - 1 / 2)[:, None], (weights / lengths)[:, None]
            rest = self._at(times) - self._trend_values(times)
            mean, slope = (np.add.reduceat(shares * each, firsts) for each in (rest, 12 * local * rest))
            rest -= mean[step] + slope[step] * local
            running = np.cumsum(weights[:, None] * rest, axis=0) - weights[:, None] * rest / 2
            covariance = np.add.reduceat((shares * rest)[:, :, None] * rest[:, None, :], firsts)
            scaled = rest / (sizes := np.sqrt(covariance.diagonal(axis1=1, axis2=2))[step] + _TINY)
            leaning = local * scaled * (scaled + 2 * local * slope[step] / sizes)
            others = (np.add.reduceat(shares * each, firsts) for each in (running**2, scaled**3, scaled**4, leaning))
            self._known[key] = _Moments(mean, slope, covariance, *others)
        return self._known[key]

    def scatter(self, panels: Panels, steps: Sequence[int], level: int, has_walls: bool, bend: float) -> Scatter:
        """What the steps of one level scatter. `bend` is the part of that which is in doubt at any level."""
        edges = self._step_edges(panels, steps, level)
        moments, lengths = self._moments(edges), np.diff(edges)
        squares = lengths[:, None] * moments.covariance.diagonal(axis1=1, axis2=2)
        in_doubt = lengths @ moments.drift * (_FASTEST_MODE / self._relaxation) ** 2 + bend * squares.sum(axis=0)
        in_doubt += has_walls * _AT_A_WALL * np.sqrt(lengths / self._relaxation) @ squares
        return Scatter(squares.sum(axis=0), in_doubt)

    def bend(self, terms: Callable[[Floats], Floats]) -> float:
        """The part of the remainders' effect that may come from the moments which the steps do not match.

        `terms` gives a force, or the like, at some times. If that is linear in the protocols, they have no effect.
        """
        rest = (self._values - self._trend_values(self._times)).reshape(self._times.size, -1)
        second, sixth = (np.average(rest**k, 0, self._weights.ravel()) for k in (2, 6))
        times = np.linspace(*self.panels.span, 2 * _DEGREE + 1)[1::2, None]
        trends, sizes = self._trend_values(times), np.sqrt(second)

        def differences(shift: Floats) -> Floats:
            """The sizes of the terms' second and first differences, where they are mild, as the particle mostly is."""
            below, at, above = (terms(self._held(times, trends + way * shift)) for way in (-1, 0, 1))
            is_mild = np.abs(at) <= np.nanmedian(np.abs(at))
            return np.array([np.nansum(np.abs(each)[is_mild]) for each in (above + below - 2 * at, above - below)])

        curves, slopes = np.transpose([*map(differences, np.diag(sizes))])
        slope = np.linalg.norm(slopes) + _TINY
        own = ((curves / slope) ** 2 * (curves / (slopes + _TINY)) ** 2 * sixth / (second**3 + _TINY**2)).max()
        mixed = differences(sizes)[0] / slope if np.count_nonzero(sizes) > 1 else 0
        return float(own + mixed**2)


#: The search for a mesh asks again and again.
averaging_of = lru_cache(maxsize=4)(Averaging)


def _apart(start: float, knots: Floats, end: float) -> Floats:
    """Two ends, and the knots between them that more than rounding parts from the last knot, and from the end."""
    least = _ROUNDING * end
    return np.concatenate([[start], knots[(np.diff(knots, prepend=start) > least) & (end - knots > least)], [end]])


def _rule(edges: Floats) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss's rule, by interval."""
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (_NODES + 1), halves * _WEIGHTS


def _pattern(third: Floats, fourth: Floats) -> tuple[Floats, Floats]:
    """By step, the share of each part; and its values, one for each protocol, which have the mean 0, the covariance I,
    and these third and fourth moments. A step begins and ends at zero, and each protocol in turn goes up and down."""
    count, products = third.shape[1], np.maximum(fourth - third**2, 1)
    products *= np.maximum((1 / products).sum(axis=1, keepdims=True) / _MOST_SCATTERED, 1)
    gaps = np.sqrt(third**2 + 4 * products)[..., None]
    values = (third[..., None] + gaps * [1, -1]) / 2
    shares = (1 / (np.abs(values) * gaps)).reshape(len(third), -1)
    shares = np.column_stack([1 - shares.sum(axis=1), shares]) / 2
    shares[:, -1] *= 2
    values = np.pad(values.reshape(len(third), -1, 1) * np.repeat(np.eye(count), 2, axis=0), [(0, 0), (1, 0), (0, 0)])
    return np.hstack([shares, shares[:, -2::-1]]), np.hstack([values, values[:, -2::-1]])


def _remainders(moments: _Moments, local: Floats, shares: Floats, pattern: Floats) -> Floats:
    """The values that stand for the remainders, by step, part and protocol.

    A staircase with the right first moment has too great a variance. The excess is taken from the scatter, as far as
    there is any.
    """
    mean, slope, covariance, *_ = moments
    sizes = np.sqrt(covariance.diagonal(axis1=1, axis2=2) + slope**2) + _TINY
    slopes, scaled = slope / sizes, covariance / sizes[:, :, None] / sizes[:, None, :]
    reach = np.linalg.solve(scaled + _ROUNDING * np.eye(sizes.shape[1]), slopes[..., None])[..., 0] * slopes
    spread = (shares * local**2).sum(axis=1)
    excess = 1 / np.maximum(1 / (1 / (144 * spread) - 1 / 12), reach.sum(axis=1))
    squares, axes = np.linalg.eigh(scaled - excess[:, None, None] * slopes[:, :, None] * slopes[:, None, :])
    root = axes * np.sqrt(squares.clip(0))[:, None, :] @ axes.mT
    steepened = np.sqrt((1 / 12 + excess) / spread)[:, None] * slope
    scatter = pattern @ root * sizes[:, None, :] * _is_scattered.get()
    return np.asarray(mean[:, None, :] + steepened[:, None, :] * local[..., None] + scatter)
