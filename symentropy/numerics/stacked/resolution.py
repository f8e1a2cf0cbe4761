"""Panels on which some functions of one variable are polynomials, to nearly the accuracy of a double."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.inputs import Floats
from symentropy.numerics.stacked.number_types import EXTENDED, Numbers

#: It gives the functions, and then the arguments of those among their parts that are flat far from zero, as tanh is.
#: Each has the shape of the points, and one more axis.
Sampled = Callable[[Numbers], tuple[Numbers, Numbers]]

PANEL_NODES = legendre.leggauss(16)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(PANEL_NODES, PANEL_NODES.size - 1))
_AT_THE_ENDS = legendre.legvander([-1, 1], PANEL_NODES.size - 1)
#: A panel's error may be this part of a function's size there, or its integral this part of that over all panels.
_LOCAL, _OVERALL = 1e-13, 1e-15
#: Near underflow a value has few digits.
UNDERFLOW = 1e-290
#: The series at the ends of a panel magnifies the error at its nodes by about this.
_END_SLACK = 30
#: A point is rounded, so the functions are as noisy as they change over so many roundings.
_ROUNDINGS = 64
#: Such an argument changes its function within ±_SATURATED, and there it may move by _SWING on one panel.
_SATURATED, _SWING = 45, 8
#: A panel that is unresolved at this part of its distance from zero, or of the whole length, holds a singularity.
_NARROWEST, _NARROWEST_AT_ZERO = 1e-13, 1e-60
MAX_TIME_PANELS = 100_000
#: A triple root of a series is known to this part of a panel.
_SLACK = 1e-4


class Unresolved(Exception):
    """A function is singular or not finite at `place`; or, if that is None, needs too many panels."""

    def __init__(self, place: float | None) -> None:
        self.place = place


class PanelSeries(NamedTuple):
    """Edges from 0 to 1, as parts of the interval; and Legendre series by panel, order and function."""

    edges: Floats
    series: Floats


def resolved(sample: Sampled, start: Fraction, end: Fraction) -> PanelSeries:
    """Halve the panels until they serve."""
    low: Floats = np.zeros(1)
    high: Floats = np.ones(1)
    bulk, kept_edges, kept_series = np.zeros(()), list[Floats](), list[Floats]()
    while low.size:
        if low.size + sum(map(len, kept_edges)) > MAX_TIME_PANELS:
            raise Unresolved(None)
        places, values, arguments = _sampled(sample, start, end, low, high)
        series = _TO_SERIES @ values[:, 1:-1]
        width, distance = (high - low) * float(end - start), np.abs(places).max(axis=1)
        noise = _ROUNDINGS * EXTENDED.epsilon * distance / width
        is_good = _is_smooth(values, series, noise, _OVERALL * bulk / (high - low)[:, None] + UNDERFLOW)
        is_good &= ~_may_hide_a_feature(arguments)
        is_hopeless = (width < _NARROWEST * distance) | (high - low < _NARROWEST_AT_ZERO)
        if (wrong := places[~is_good & is_hopeless, 0]).size:
            raise Unresolved(float(wrong.min()))
        bulk = bulk + (high - low)[is_good] @ np.abs(values[is_good, 1:-1]).mean(axis=1)
        kept_edges.append(low[is_good])
        kept_series.append(series[is_good])
        low, high = _halves(low, high, is_good, values)
    edges = np.concatenate(kept_edges)
    order = np.argsort(edges)
    return PanelSeries(np.append(edges[order], 1), np.concatenate(kept_series)[order])


def _sampled(
    sample: Sampled, start: Fraction, end: Fraction, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats]:
    """The places, the functions and the arguments, at the ends and the nodes of each panel."""
    with EXTENDED.scope():
        across = EXTENDED.convert(np.concatenate([[0], (PANEL_NODES + 1) / 2, [1]]))
        parts = EXTENDED.convert(low)[:, None] + EXTENDED.convert(high - low)[:, None] * across
        places = EXTENDED.convert(start) + EXTENDED.convert(end - start) * parts
        values, arguments = sample(places)
        return places.astype(float), values.astype(float), arguments.astype(float)


@np.errstate(all="ignore")
def _is_smooth(values: Floats, series: Floats, noise: Floats, negligible: Floats) -> Numbers:
    """A series must have converged, and must meet the function at the ends, where a sharp step could hide."""
    inner, ends = values[:, 1:-1], values[:, [0, -1]]
    miss = np.where(np.isfinite(ends), np.abs(_AT_THE_ENDS @ series - ends), 0).max(axis=1)
    error = np.maximum(np.abs(series[:, -2:]).max(axis=1), miss / _END_SLACK)
    allowed = _LOCAL * np.abs(inner).max(axis=1) + noise[:, None] * np.ptp(inner, axis=1) + negligible
    return ((error <= allowed) & np.isfinite(allowed)).all(axis=1)


@np.errstate(all="ignore")
def _may_hide_a_feature(arguments: Floats) -> Numbers:
    inner = arguments[:, 1:-1]
    swing = np.ptp(inner, axis=1)
    return ((swing > _SWING) & (np.abs(inner).min(axis=1) < _SATURATED + swing) & np.isfinite(swing)).any(axis=1)


def _is_void(values: Numbers) -> Numbers:
    """Whether at every node of a panel some function has no finite value."""
    return (~np.isfinite(values[:, 1:-1])).any(axis=2).all(axis=1)


def _halves(low: Floats, high: Floats, is_good: Numbers, values: Floats) -> tuple[Floats, Floats]:
    """Those of the panels that did not serve. Nothing is needed beyond the first that has no finite value at all."""
    again = ~is_good & (low <= low[_is_void(values)].min(initial=1))
    middle = (low[again] + high[again]) / 2
    return np.append(low[again], middle), np.append(middle, high[again])


def sign_changes(resolution: PanelSeries) -> Floats:
    """Every place at which the first function may change sign, as parts of the interval."""
    edges, series = resolution.edges, resolution.series[:, :, 0]
    places = []
    for panel in np.flatnonzero(np.abs(series[:, 0]) <= (1 + _SLACK) * np.abs(series[:, 1:]).sum(axis=1)):
        roots = legendre.legroots(legendre.legtrim(series[panel], _LOCAL * np.abs(series[panel]).max()))
        inside = roots.real[(np.abs(roots.imag) < _SLACK) & (np.abs(roots.real) <= 1 + _SLACK)]
        places += [*(edges[panel] + (edges[panel + 1] - edges[panel]) * (inside + 1) / 2)]
    return np.sort(places)
