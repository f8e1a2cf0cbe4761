"""A start in the caller's coordinate, as one on a line: checked against its walls, and moved to its coordinate."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Function, Span
from symentropy.methods.equilibrium.charts import Chart
from symentropy.methods.equilibrium.ends import SingularEnd
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.equilibrium.settings import Setting
from symentropy.methods.transitions.origins import TOO_HEAVY, Origin, PointOrigin, SpreadOrigin

#: So much of a start may lie beyond the walls, and is cut off. It is looked for down to exp(−_DEPTH).
_MOST_OUTSIDE, _DEPTH = 1e-10, 30
#: A start's tails are heavy if they reach so many times as far at a grid's usual depth as at exp(−_CUT_OFF). It is
#: refused if even the latter is so many widths.
_HEAVY, _USUAL_DEPTH, _CUT_OFF, _MOST_WIDTHS = 6, 42, 17, 3000
#: A start is the steady state if the logarithms of the two agree to this, times one plus their size.
_SAME = 2e-13


def placed(origin: Origin, setting: Setting) -> Origin:
    """The start in y."""
    line = setting.line
    if origin.is_a_point:
        setting.check_inside(np.array([origin.centre]))
        place = setting.to_y(np.array(origin.centre))
        with np.errstate(all="ignore"):
            if not (np.isfinite(line.log_stationary(place)) or place in line.bounds):
                raise ParameterError("y0 is so far out that the potential overflows")
        moved: Origin = PointOrigin(float(place))
    else:
        moved = _in_y(_within(origin.with_a_density(1, line.bounds), setting.walls), setting)
        moved = moved if line.period < math.inf else _without_heavy_tails(moved.with_a_density(1, line.bounds))
    return moved if line.period == math.inf else moved.on_a_ring(line.period)


def _within(origin: SpreadOrigin, walls: Span) -> SpreadOrigin:
    low, high = origin.support
    if walls[0] <= low and high <= walls[1]:
        return origin
    points, masses = origin.rule(walls, _DEPTH)
    if (outside := masses[(points < walls[0]) | (points > walls[1])].sum()) > _MOST_OUTSIDE:
        raise ParameterError(
            f"the start has a probability of {outside:.2g} outside the domain; "
            "give one that fits, such as SciPy's truncnorm"
        )
    support = max(low, walls[0]), min(high, walls[1])
    return replace(origin, support=support, marks=tuple(np.unique(np.clip(origin.marks, *support)).tolist()))


def _without_heavy_tails(origin: SpreadOrigin) -> SpreadOrigin:
    """Tails that fall as a power would need a grid without end, so they are cut off, and count as an error."""
    low, high = origin.span(_CUT_OFF)
    with suppress(AccuracyError):
        if np.ptp(origin.span(_USUAL_DEPTH)) < _HEAVY * (high - low):
            return origin
    if high - low > _MOST_WIDTHS * origin.width:
        raise AccuracyError(TOO_HEAVY)
    marks = tuple(np.unique([low, high, *np.clip(origin.marks, low, high)]).tolist())
    return replace(origin, support=(low, high), marks=marks, error=2 * math.exp(-_CUT_OFF), is_cut_off=True)


def _in_y(origin: SpreadOrigin, setting: Setting) -> SpreadOrigin:
    chart = setting.chart
    if type(chart) is Chart:
        return origin
    low, high = setting.to_y(np.array(origin.support)).tolist()
    marks = setting.to_y(np.array(origin.marks))
    densest = np.array(origin.marks)[
        np.argmax(np.nan_to_num(origin.log_density(np.array(origin.marks)), posinf=-np.inf))
    ]
    width = float(np.ptp(setting.to_y(np.clip(densest + origin.width * np.array([-0.5, 0.5]), *origin.support))))
    log_density = partial(_log_density_in_y, origin.log_density, chart, origin.support)
    ends = [end for end in setting.line.singular_ends if end.place in (low, high)]
    continued = _Continued(log_density, tuple(_with_its_power(end, log_density) for end in ends), (low, high))
    return SpreadOrigin(
        continued, (low, high), tuple(marks[np.isfinite(marks)].tolist()), min(width, float(np.ptp(marks)))
    )


@np.errstate(all="ignore")
def _log_density_in_y(log_density: Function, chart: Chart, support: Span, y: Floats) -> Floats:
    x = np.clip(chart.to_x(y), *support)
    return log_density(x) - chart.log_stretch(x)


def _with_its_power(end: SingularEnd, log_density: Function) -> SingularEnd:
    near, far = log_density(end.place + end.side * end.inset * np.array([1, 2]))
    return end._replace(power=float((far - near) / math.log(2)) if np.isfinite(near) else 0.0)


@dataclass(frozen=True)
class _Continued:
    """Next to a singular end, x has too few digits for the distance. So a density is continued there as a power."""

    log_density: Function
    ends: tuple[SingularEnd, ...]
    support: Span

    def __call__(self, y: Floats) -> Floats:
        inner = np.clip(y, *self.support)
        for end in self.ends:
            inner = np.where(end.side * (inner - end.edge) < 0, end.edge, inner)
        values = self.log_density(inner) + sum(end.log_factor(y) for end in self.ends)
        return np.where((self.support[0] <= y) & (y <= self.support[1]), values, -np.inf)


def is_steady(origin: Origin, line: Line) -> bool:
    """Whether a start is the line's own steady state, as far as doubles show."""
    if origin.is_a_point or not line.confines:
        return False
    panels, probabilities, _ = line.steady.rule
    places = panels.nodes[probabilities > math.exp(-_DEPTH / 2) * probabilities.max()]
    places = places[
        ~np.any([0 * places, *(np.abs(places - end.place) < 1e3 * end.inset for end in line.singular_ends)], axis=0)
    ]
    steady = line.steady.log_stationary(places)
    with np.errstate(all="ignore"):
        return bool((np.abs(origin.log_density_on(line.period, places) - steady) < _SAME * (1 + np.abs(steady))).all())
