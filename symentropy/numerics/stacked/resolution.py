"""Legendre series on panels that resolve some functions of one variable, to nearly the accuracy of a double."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Mask
from symentropy.numerics.panels import Assessment, Panels, between, bisect
from symentropy.numerics.stacked.number_types import EXTENDED, Numbers

#: A sampler gives the functions, and then the arguments of those of their parts that saturate far from zero, as tanh
#: does. Each has the shape of the points, and one more axis.
Sampled = Callable[[Numbers], tuple[Numbers, Numbers]]

PANEL_NODES = legendre.leggauss(16)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(PANEL_NODES, PANEL_NODES.size - 1))
_AT_THE_ENDS = legendre.legvander([-1, 1], PANEL_NODES.size - 1)
#: Tolerances: a panel's error as a part of a function's size there; or its integral as a part of that over all panels.
_LOCAL, _OVERALL = 1e-13, 1e-15
#: Tolerance: an error this small is always allowed, since a value near underflow has few digits.
UNDERFLOW = 1e-290
#: Tolerance: a series magnifies the error at its nodes by about this factor at the ends of its panel.
_END_SLACK = 30
#: Tolerance: a point is rounded, so the functions are as noisy as they change over so many roundings.
_ROUNDINGS = 64
#: Tolerance: tanh and its like vary only within ±_SATURATED, so there an argument may move by _SWING on one panel.
_SATURATED, _SWING = 45, 8
#: Limits: a panel that is unresolved at this part of its distance from zero, or of the whole length, is singular.
_NARROWEST, _NARROWEST_AT_ZERO = 1e-13, 1e-60
#: Limit: so many panels take some seconds.
MAX_TIME_PANELS = 100_000
#: Tolerance: a triple root of a series is known to this part of a panel.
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
    """The series of the sampled functions between two points, by adaptive bisection. Raises Unresolved."""
    integrals = np.zeros(())  # of each function's size, over the panels accepted so far

    def assess(panels: Panels) -> Assessment:
        nonlocal integrals
        places, values, arguments = _sampled(sample, start, end, panels)
        series, shares = _TO_SERIES @ values[:, 1:-1], 2 * panels.half
        width, distance = shares * float(end - start), np.abs(places).max(axis=1)
        noise = _ROUNDINGS * EXTENDED.epsilon * distance / width
        is_good = _is_smooth(values, series, noise, _OVERALL * integrals / shares[:, None] + UNDERFLOW)
        is_good &= ~_may_hide_a_feature(arguments)
        is_singular = ~is_good & ((width < _NARROWEST * distance) | (shares < _NARROWEST_AT_ZERO))
        if is_singular.any():
            raise Unresolved(float(places[is_singular, 0].min()))
        integrals = integrals + shares[is_good] @ np.abs(values[is_good, 1:-1]).mean(axis=1)
        # Nothing is needed beyond the first panel on which, at every node, some function has no finite value.
        is_undefined = np.all((~np.isfinite(values[:, 1:-1])).any(axis=2), axis=1)
        return is_good, ~is_good & (panels.low <= panels.low[is_undefined].min(initial=1)), series

    try:
        panels, series = bisect(between(0.0, 1.0, []), assess, MAX_TIME_PANELS)
    except AccuracyError:
        raise Unresolved(None) from None
    return PanelSeries(panels.edges, series)


def _sampled(sample: Sampled, start: Fraction, end: Fraction, panels: Panels) -> tuple[Floats, Floats, Floats]:
    """The places, the functions and the arguments, at the ends and the nodes of each panel."""
    with EXTENDED.scope():
        across = EXTENDED.convert(np.concatenate([[0], (PANEL_NODES + 1) / 2, [1]]))
        parts = EXTENDED.convert(panels.low)[:, None] + EXTENDED.convert(2 * panels.half)[:, None] * across
        places = EXTENDED.convert(start) + EXTENDED.convert(end - start) * parts
        values, arguments = sample(places)
        return places.astype(float), values.astype(float), arguments.astype(float)


def _is_smooth(values: Floats, series: Floats, noise: Floats, negligible: Floats) -> Mask:
    """A series must have converged, and must meet the function at the ends, where a sharp step could hide."""
    inner, ends = values[:, 1:-1], values[:, [0, -1]]
    miss = np.where(np.isfinite(ends), np.abs(_AT_THE_ENDS @ series - ends), 0).max(axis=1)
    error = np.maximum(np.abs(series[:, -2:]).max(axis=1), miss / _END_SLACK)
    allowed = _LOCAL * np.abs(inner).max(axis=1) + noise[:, None] * np.ptp(inner, axis=1) + negligible
    return np.asarray(((error <= allowed) & np.isfinite(allowed)).all(axis=1))


def _may_hide_a_feature(arguments: Floats) -> Numbers:
    inner = arguments[:, 1:-1]
    swing = np.ptp(inner, axis=1)
    return ((swing > _SWING) & (np.abs(inner).min(axis=1) < _SATURATED + swing) & np.isfinite(swing)).any(axis=1)


def sign_changes(resolution: PanelSeries) -> Floats:
    """Every place at which the first function may change sign, as parts of the interval."""
    edges, series = resolution.edges, resolution.series[:, :, 0]
    places = []
    for panel in np.flatnonzero(np.abs(series[:, 0]) <= (1 + _SLACK) * np.abs(series[:, 1:]).sum(axis=1)):
        roots = legendre.legroots(legendre.legtrim(series[panel], _LOCAL * np.abs(series[panel]).max()))
        inside = roots.real[(np.abs(roots.imag) < _SLACK) & (np.abs(roots.real) <= 1 + _SLACK)]
        places += [*(edges[panel] + (edges[panel + 1] - edges[panel]) * (inside + 1) / 2)]
    return np.sort(places)
