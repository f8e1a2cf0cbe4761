"""A function that is never negative, as polynomials on runs of doubles; and the adaptive fit that finds them.

Each polynomial interpolates the function, or its logarithm, at Chebyshev nodes. Next to a singular point its variable
is the logarithm of the distance, in which a power or a logarithm is smooth. The nodes are rounded to doubles before the
fit, and bisection may go on down to one double. So a jump, or a function that few doubles resolve, is held exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.numerics.chebyshev import polynomials, powers
from symentropy.numerics.panels import NODES, ORDER, Assessment, Panels, between, bisect

#: The local coordinates at which a piece is sampled: its two ends, the nodes, and points midway between some of those.
_SAMPLES = np.concatenate([[-1, 1], NODES, (NODES[1:] + NODES[:-1])[::2] / 2])
_FITTED = slice(2, 2 + ORDER)
_POWERS = powers(ORDER)
#: Tolerance: at its samples a piece may have this part of the allowed error, which leaves room for the points between.
#: One that is narrower than the function's resolution has only noise to follow, and may have the second part.
MARGIN, _NOISY_MARGIN = 0.05, 0.5
#: Speed only: logarithmic pieces begin so many doubles from a singular point, where rounding leaves the nodes distinct.
_NEAREST = 32
#: Speed only: they end at this part of the law's width, and are first cut at so many e-foldings from there.
_FARTHEST, _DEPTHS = 1 / 32, (3, 5.5, 8, 11, 15, 20, 26, 40, 100)
#: Speed only: a rough logarithmic piece of fewer e-foldings than this is left to plain ones, which can find a jump.
_SHORTEST = 1.5
#: Limit: bisection adds some tens of pieces for each jump that it has to find. With more than the first number, and the
#: second for each singular point, it is chasing noise.
_MOST_ADDED, _FOR_A_POINT = 2000, 40
#: A row of a table has these columns, and then the coefficients of the powers.
START, ORIGIN, UNIT, STRETCH, IS_LOGARITHM, CONSTANT = range(6)


@dataclass(frozen=True)
class Pieces:
    """A row for each piece, which runs from its start to just before the next, or to the point `last`.

    Its variable is t = (x − origin) / unit; or, if the stretch is not zero, the stretch times the logarithm of that.
    """

    rows: Floats
    last: float

    @property
    def span(self) -> Span:
        """The least and the greatest point."""
        return float(self.rows[0, START]), self.last

    def __call__(self, points: Floats) -> Floats:
        """The values at a flat array of points within the span, as law.c finds them."""
        rows = self.rows[np.searchsorted(self.rows[1:, START], points, side="right")]
        return _values(rows, points[:, None])[:, 0]

    def points(self, local: Floats) -> Floats:
        """For each piece, a row of its points, at about these places from −1 to 1 in its own variable."""
        ends = np.append(np.nextafter(self.rows[1:, START], -np.inf), self.last)
        return _placed(self.rows, ends, local)


@dataclass(frozen=True)
class Target:
    """A function by its logarithm, and the error that is allowed: `tolerance` times its value, plus `floor`.

    Where the function is noisy, more is allowed. Each of the `excuses` gives such an error at some points, from the
    values there. They are costly, and so are asked in turn, and only where the error is otherwise too great.
    """

    logarithm: Function
    tolerance: float
    floor: float
    excuses: Sequence[Callable[[Floats, Floats], Floats]] = ()
    #: The distance below which its changes may be all noise.
    resolution: float = 0.0

    def excess(self, values: Floats, errors: Floats) -> Floats:
        """The errors, over what is allowed with no excuse."""
        return np.where(errors == 0, 0, np.nan_to_num(errors / (self.tolerance * values + self.floor), nan=np.inf))

    def allows(self, points: Floats, values: Floats, errors: Floats) -> Mask:
        """Whether each error is allowed."""
        is_allowed = self.excess(values, errors) <= 1
        for excuse in self.excuses:
            if (rest := ~is_allowed & np.isfinite(errors)).any():
                is_allowed[rest] = errors[rest] <= excuse(points[rest], values[rest])
        return is_allowed


def gaps(first: Floats, second: Floats) -> Floats:
    """The distances between values, of which two like infinities have none."""
    return np.where(first == second, 0, np.abs(first - second))


@np.errstate(all="ignore")
def fitted(target: Target, span: Span, cuts: Iterable[float], singular_points: Iterable[float], width: float) -> Pieces:
    """Pieces for a function on a closed interval. It may jump at the cuts, and changes over about the given width."""
    low, high = span[0], math.nextafter(span[1], math.inf)
    anchors = np.unique([point for point in singular_points if math.isfinite(point)])
    rows: list[Floats] = []
    covered: list[Floats] = [np.empty((0, 2))]
    for anchor, side, distances in _rays(anchors, span, _FARTHEST * width):
        assess = partial(_assess_on_a_ray, target, anchor, side)
        nearest, farthest = np.log(distances)
        logs, found = bisect(between(nearest, farthest, farthest - np.array(_DEPTHS)), assess)
        rows.append(found)
        covered.append(_on_a_ray(anchor, side, logs).T)
    taken = np.concatenate(covered)
    cuts = np.array([*cuts])
    cuts = cuts[~_is_within(taken, cuts)]
    plain = between(low, high, [*cuts, *anchors, *np.nextafter(anchors, np.inf), *taken.ravel()])
    plain = plain.chosen(~_is_within(taken, plain.low))
    limit = len(plain) + _MOST_ADDED + _FOR_A_POINT * anchors.size
    failure = f"this law is too rough or too noisy to be written in C within the limit of {limit} pieces"
    table = np.concatenate([*rows, bisect(plain, partial(_assess, target), limit, failure)[1]])
    return Pieces(table[np.argsort(table[:, START])], span[1])


def _is_within(intervals: Floats, points: Floats) -> Mask:
    """Whether each point lies in one of some half-open intervals that do not overlap."""
    begun, ended = (np.searchsorted(np.sort(ends), points, side="right") for ends in intervals.T)
    return np.asarray(begun > ended)


def _rays(anchors: Floats, span: Span, reach: float) -> Iterable[tuple[float, int, Span]]:
    """Each singular point, a side of it, and the distances there that may have logarithmic pieces."""
    neighbours = np.array([-math.inf, *anchors, math.inf])
    for k, anchor in enumerate(anchors, 1):
        for side in (-1, 1):
            entry, exit = sorted(side * (end - anchor) for end in span)
            nearest = max(_NEAREST * math.ulp(anchor), 2 * entry)
            farthest = min(reach, exit / 2, abs(neighbours[k + side] - anchor) / 3)
            if farthest > _NEAREST * nearest:
                yield anchor, side, (nearest, farthest)


def _on_a_ray(anchor: float, side: int, logs: Panels) -> Floats:
    """Rows of the lower and the upper edges of pieces, from the logarithms of their distances."""
    return np.asarray(anchor + side * np.exp([logs.low, logs.high][::side]))


def _assess_on_a_ray(target: Target, anchor: float, side: int, logs: Panels) -> Assessment:
    low, high = _on_a_ray(anchor, side, logs)
    frames = np.column_stack([low, np.full(len(logs), anchor), side * np.exp(logs.middle), side / logs.half])
    is_good, rows = _best_fits(target, frames, np.nextafter(high, -np.inf))
    return is_good, ~is_good & (2 * logs.half > _SHORTEST), rows


def _assess(target: Target, panels: Panels) -> Assessment:
    unit = np.maximum(panels.half, math.ulp(0))
    frames = np.column_stack([panels.low, panels.middle, unit, np.zeros(len(panels))])
    is_good, rows = _best_fits(target, frames, np.nextafter(panels.high, -np.inf))
    return is_good, ~is_good, rows


def _best_fits(target: Target, frames: Floats, ends: Floats) -> tuple[Mask, Floats]:
    """Whether each piece can be fitted, and its row. A frame has a row's columns up to the stretch."""
    points = _placed(frames, ends, _SAMPLES)
    points[:, 0], points[:, 1] = frames[:, START], ends
    distinct, places = np.unique(points, return_inverse=True)
    logs = target.logarithm(distinct)[places].reshape(points.shape)
    values, t = np.exp(logs), _local(frames, points)
    rows, errors = np.zeros((len(frames), CONSTANT + ORDER)), np.full(points.shape, np.inf)
    for fit, is_logarithm in [(_constant, False), (_line, False), (_line, True), (_series, True), (_series, False)]:
        excess = target.excess(values, errors).max(axis=1)
        rest = np.flatnonzero(excess > MARGIN)
        coefficients = fit(t[rest], (logs if is_logarithm else values)[rest])
        tried = np.column_stack([frames[rest], np.full(rest.size, is_logarithm), coefficients])
        misses = gaps(_values(tried, points[rest]), values[rest])
        is_better = target.excess(values[rest], misses).max(axis=1) <= excess[rest]
        is_better &= ~np.isnan(misses).any(axis=1)
        rows[rest[is_better]], errors[rest[is_better]] = tried[is_better], misses[is_better]
    margins = np.where(ends - frames[:, START] < target.resolution, _NOISY_MARGIN, MARGIN)
    return _are_allowed(target, points, values, errors / margins[:, None]), rows


def _are_allowed(target: Target, points: Floats, values: Floats, errors: Floats) -> Mask:
    """Whether all the errors in each row are allowed. Its worst point is tried first, which spares most excuses."""
    worst = np.arange(len(points)), target.excess(values, errors).argmax(axis=1)
    is_good = target.allows(points[worst], values[worst], errors[worst])
    is_good[is_good] = target.allows(points[is_good], values[is_good], errors[is_good]).all(axis=1)
    return is_good


def _constant(t: Floats, values: Floats) -> Floats:
    return np.pad(values[:, :1], [(0, 0), (0, ORDER - 1)])


def _line(t: Floats, values: Floats) -> Floats:
    slopes = (values[:, 1] - values[:, 0]) / (t[:, 1] - t[:, 0])
    return np.pad(np.column_stack([values[:, 0] - slopes * t[:, 0], slopes]), [(0, 0), (0, ORDER - 2)])


def _series(t: Floats, values: Floats) -> Floats:
    """The coefficients of the powers in the interpolant; or NaN, if rounding has made two nodes one."""
    coefficients, nodes = np.full((len(t), ORDER), np.nan), t[:, _FITTED]
    usable = (np.diff(nodes, axis=1) > 0).all(axis=1)
    levels = values[usable, _FITTED][:, ORDER // 2, None]
    series = np.linalg.solve(polynomials(nodes[usable], ORDER), (values[usable, _FITTED] - levels)[..., None])
    coefficients[usable] = series[..., 0] @ _POWERS
    coefficients[usable, :1] += levels
    return coefficients


def _placed(rows: Floats, ends: Floats, local: Floats) -> Floats:
    start, origin, unit, stretch = rows.T[:IS_LOGARITHM, :, None]
    ratios = np.where(stretch == 0, local, np.exp(local / stretch))
    return np.asarray(np.clip(origin + unit * ratios, start, ends[:, None]))


def _local(rows: Floats, points: Floats) -> Floats:
    _, origin, unit, stretch = rows.T[:IS_LOGARITHM, :, None]
    ratios = (points - origin) / unit
    return np.asarray(np.where(stretch == 0, ratios, stretch * np.log(ratios)))


@np.errstate(all="ignore")
def _values(rows: Floats, points: Floats) -> Floats:
    """Each row's piece at a row of points."""
    t = _local(rows, points)
    even, odd = (np.polynomial.polynomial.polyval(t * t, rows.T[CONSTANT + k :: 2, :, None], False) for k in (0, 1))
    sums = even + t * odd
    return np.where(rows[:, IS_LOGARITHM, None] == 1, np.exp(sums), np.maximum(sums, 0))
