"""A measured potential: a table of points, or one of SciPy's splines."""

from __future__ import annotations

import math

import numpy as np
from scipy import interpolate

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Span
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.numerics.splines import as_polynomials, is_a_spline

#: Limits: a cubic spline needs four points, and a longer noisy table is past the limits of the level sets.
MIN_TABLE_POINTS, MAX_TABLE_POINTS = 4, 10_000
#: Tolerance: a domain may reach this part of its length beyond the table, for the sake of printed digits.
_OVERHANG = 1e-5
#: Tolerance: a jump in the potential, or in its slope, below this part of the range of that is rounding.
_SAME = 1e-9
#: Tolerance: a table of one turn may lack its last point, and so stop short by this many of its greatest steps.
_LAST_STEP = 1.5
#: Tolerance: a last point within this part of a step of the end of the turn is at the end, and has been rounded.
_SAME_PLACE = 0.3
#: Tolerance: the step that closes a turn may bend the curve so many times as much as any other; more is a tilt.
_SUDDEN = 2


class MeasuredPotential(Potential1D):
    """A piecewise polynomial between walls, which are at its own ends unless a domain within those is given.

    It is `scale` times the given potential less `force` times y.
    """

    def __init__(
        self, given: object, bounds: Span = WHOLE_LINE, period: float = math.inf, scale: float = 1, force: float = 0
    ) -> None:
        spline = _spline(given, period)
        powers = np.pad(spline.c, [(max(2 - len(spline.c), 0), 0), (0, 0)])
        powers[-2:] -= force * np.array([np.ones(spline.x.size - 1), spline.x[:-1]])
        spline = interpolate.PPoly(scale * powers, spline.x)
        first, last = float(spline.x[0]), float(spline.x[-1])
        self._potential, self._slope = spline, spline.derivative()
        #: On a ring the cell runs from zero, wherever the measurement began.
        self._first, self._period = first, period
        self.knots = np.unique(spline.x)
        _check_covers(first, last, bounds, period)
        self.bounds = (first, last) if bounds == WHOLE_LINE else bounds
        if _jumps(spline).size:
            raise ParameterError(f"potential must be continuous, but it jumps at {_jumps(spline)[0]:.6g}")
        self.breaks = tuple(_jumps(self._slope).tolist())
        if period < math.inf:
            self.bounds, self.knots = (0.0, period), np.unique([0, *np.mod(self.knots[:-1], period), period])
            self.breaks = tuple(np.mod([first, *self.breaks], period).tolist())

    @property
    def range(self) -> float:
        """The greatest value of the potential at its knots, less the least."""
        return float(np.ptp(self.log_shape(self.knots)))

    def _turns(self, y: Floats) -> tuple[Floats | float, Floats]:
        if self._period == math.inf:
            return 0.0, np.asarray(np.clip(y, *self.bounds))
        turns, places = np.divmod(y - self._first, self._period)
        return turns, places + self._first

    def force(self, y: Floats) -> Floats:
        return np.asarray(-self._slope(self._turns(y)[1]))

    def log_shape(self, y: Floats) -> Floats:
        turns, places = self._turns(y)
        ends = self._potential(self._potential.x[[0, -1]])
        return np.asarray(turns * (ends[0] - ends[1]) - self._potential(places))


def _check_covers(first: float, last: float, bounds: Span, period: float) -> None:
    slack = _OVERHANG * (last - first)
    if period < math.inf and abs(last - first - period) > slack:
        raise ParameterError(f"the potential must span one period, {period:g}, but it runs from {first:g} to {last:g}")
    if bounds != WHOLE_LINE and (bounds[0] < first - slack or bounds[1] > last + slack):
        raise ParameterError(f"the domain must lie where the potential was measured, from {first:g} to {last:g}")


def _spline(given: object, period: float) -> interpolate.PPoly:
    """A table, or any of SciPy's splines, as a PPoly with increasing knots."""
    if is_a_spline(given):
        return as_polynomials("potential", given, MAX_TABLE_POINTS)
    return _through(*_columns(given), period)


def _columns(given: object) -> tuple[Floats, Floats]:
    """A table's places, in increasing order, and its values."""
    shape = "a table of the potential must be two columns of numbers, y and U, as a pair of arrays or as rows"
    if any(map(inputs.has_mask, [given, *(given if isinstance(given, tuple | list) else ())])):
        raise ParameterError("the table of the potential has masked values; leave those points out")
    try:
        table = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ParameterError(shape) from None
    if table.ndim != 2 or 2 not in table.shape:
        raise ParameterError(shape)
    table = table if len(table) == 2 else table.T
    if not MIN_TABLE_POINTS <= table.shape[1] <= MAX_TABLE_POINTS:
        raise ParameterError(f"a table needs from {MIN_TABLE_POINTS} points to the limit of {MAX_TABLE_POINTS}")
    if (wrong := np.flatnonzero(~np.isfinite(table).all(axis=0))).size:
        raise ParameterError(f"point {wrong[0] + 1} of the table is not finite; leave out the bins that were empty")
    places, values = table[:, np.argsort(table[0], kind="stable")]
    if (twice := places[1:][np.diff(places) == 0]).size:
        raise ParameterError(f"the table has two values of the potential at y = {twice[0]:g}")
    return places, values


def _through(places: Floats, values: Floats, period: float) -> interpolate.PPoly:
    """The cubic spline of a table. On a ring its slope is periodic, and a table a step short of a turn has no tilt."""
    if period == math.inf:
        return interpolate.CubicSpline(places, values)
    gap, steps = places[0] + period - places[-1], np.diff(places)
    if _SAME_PLACE * steps[-1] < gap < _LAST_STEP * steps.max():
        places, values = np.append(places, places[0] + period), np.append(values, values[0])
        _check_closes(places, values)
    elif abs(gap) > _SAME_PLACE * steps[-1]:
        _check_covers(places[0], places[-1], WHOLE_LINE, period)
    places[-1], slope = places[0] + period, (values[-1] - values[0]) / period
    level = values - slope * (places - places[0])
    spline = interpolate.CubicSpline(places, np.append(level[:-1], level[0]), bc_type="periodic")
    spline.c[-2:] += [np.full(places.size - 1, slope), slope * (places[:-1] - places[0])]
    return interpolate.PPoly(spline.c, spline.x)


def _check_closes(places: Floats, values: Floats) -> None:
    """The last step, back to the first value, must bend the curve no more than the others do."""
    slopes = np.diff(values) / np.diff(places)
    if abs(slopes[-1] - (slopes[0] + slopes[-2]) / 2) > _SUDDEN * np.abs(np.diff(slopes[:-1])).max():
        raise ParameterError(
            "the table stops short of one period, and does not lead back to its first value; "
            f"if the ring is tilted, add the point at y = {places[-1]:.12g}"
        )


def _jumps(spline: interpolate.PPoly) -> Floats:
    """The knots at which a piecewise polynomial is not continuous."""
    ends = np.polyval(spline.c, np.diff(spline.x))
    starts = spline.c[-1]
    return np.asarray(spline.x[1:-1][np.abs(ends[:-1] - starts[1:]) > _SAME * np.abs(starts).max()])
