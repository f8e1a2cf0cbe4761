"""The initial condition of the Fokker–Planck equation in one dimension.

The caller's distribution is checked against the walls, moved to the coordinate of unit noise, and wrapped round a ring.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.mapped_potential import CoordinateMap, MappedPotential
from symentropy.forces.potential_1d import Potential1D
from symentropy.forces.wells import SingularEnd
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.densities import TOO_HEAVY, Density, point_mass
from symentropy.problem.distributions import Distribution
from symentropy.solvers.fokker_planck.exact_density import ExactDensity

#: So much of a start may lie beyond the walls, and is cut off. It is looked for down to exp(−_DEPTH).
_MOST_OUTSIDE, _DEPTH = 1e-10, 30
#: A start's tails are heavy if they reach so many times as far at a grid's usual depth as at exp(−_CUT_OFF). Limits:
#: if the latter is many widths they are cut at the outermost marks, and if even that is the most they are refused.
_HEAVY, _USUAL_DEPTH, _CUT_OFF, _MANY_WIDTHS, _MOST_WIDTHS = 6, 42, 17, 200, 3000
#: A start is the steady state if the logarithms of the two agree to this, times one plus their size.
_SAME = 2e-13


def initial_condition(distribution: Distribution, mapped: MappedPotential) -> Density:
    """A distribution of the caller's position x, as one of y."""
    initial, potential = distribution.on_the_line, mapped.potential
    if initial.is_a_point:
        mapped.check_inside(np.array([initial.centre]))
        place = mapped.to_y(np.array(initial.centre))
        with np.errstate(all="ignore"):
            if not (np.isfinite(potential.log_stationary(place)) or place in potential.bounds):
                raise ParameterError("y0 is so far out that the potential overflows")
        moved = point_mass(float(place))
    else:
        moved = _in_y(_within(initial, mapped.walls), mapped)
        moved = moved if potential.period < math.inf else _without_heavy_tails(moved)
    return moved if potential.period == math.inf else moved.on_a_ring(potential.period)


def _within(initial: Density, walls: Span) -> Density:
    low, high = initial.support
    if walls[0] <= low and high <= walls[1]:
        return initial
    points, masses = initial.rule(walls, _DEPTH)
    if (outside := masses[(points < walls[0]) | (points > walls[1])].sum()) > _MOST_OUTSIDE:
        raise ParameterError(
            f"the start has a probability of {outside:.2g} outside the domain; "
            "give one that fits, such as SciPy's truncnorm"
        )
    support = max(low, walls[0]), min(high, walls[1])
    return replace(initial, support=support, marks=tuple(np.unique(np.clip(initial.marks, *support)).tolist()))


def _without_heavy_tails(initial: Density) -> Density:
    """Tails that fall as a power would need a grid without end, so they are cut off, and count as an error."""
    low, high = initial.span(_CUT_OFF)
    with suppress(AccuracyError):
        if np.ptp(initial.span(_USUAL_DEPTH)) < _HEAVY * (high - low):
            return initial
    return _cut_off(initial)


def within_reach(initial: Density, density: ExactDensity, tau: float) -> Density:
    """The start; but without its far tails, if at this time they are still too high up the potential for the solver."""
    has_tails = not initial.error and math.isinf(initial.support[1] - initial.support[0])
    return _cut_off(initial) if has_tails and not density.can_follow(initial, tau, _USUAL_DEPTH) else initial


def _cut_off(initial: Density) -> Density:
    """A start without its far tails, whose probability becomes its error."""
    low, high = initial.span(_CUT_OFF)
    if high - low > _MANY_WIDTHS * initial.width:
        low, high = min(initial.marks), max(initial.marks)
    if high - low > _MOST_WIDTHS * initial.width:
        raise AccuracyError(TOO_HEAVY)
    marks = tuple(np.unique([low, high, *np.clip(initial.marks, low, high)]).tolist())
    error = initial.error + float(np.exp(initial.logit(np.array([low, high])) * [1, -1]).sum()) + math.exp(-_CUT_OFF)
    return replace(
        initial, support=(low, high), marks=marks, error=error, is_cut_off=True, support_with_tails=initial.true_support
    )


def _in_y(initial: Density, mapped: MappedPotential) -> Density:
    coordinate_map = mapped.coordinate_map
    if type(coordinate_map) is CoordinateMap:
        return initial
    low, high = mapped.to_y(np.array(initial.support)).tolist()
    marks = mapped.to_y(np.array(initial.marks))
    densest = np.array(initial.marks)[
        np.argmax(np.nan_to_num(initial.log_density(np.array(initial.marks)), posinf=-np.inf))
    ]
    width = float(np.ptp(mapped.to_y(np.clip(densest + initial.width * np.array([-0.5, 0.5]), *initial.support))))
    log_density = partial(_log_density_in_y, initial.log_density, coordinate_map, initial.support)
    ends = [end for end in mapped.potential.singular_ends if end.place in (low, high)]
    continued = _Continued(log_density, tuple(_with_its_power(end, log_density) for end in ends), (low, high))
    finite = tuple(marks[np.isfinite(marks)].tolist())
    least, greatest = mapped.to_y(np.clip(initial.true_support, *mapped.walls)).tolist()
    poles = tuple(mapped.to_y(np.array(initial.poles, float)).tolist())
    moved = replace(initial, support=(low, high), support_with_tails=(least, greatest), poles=poles)
    return replace(moved, log_density=continued, marks=finite, width=min(width, float(np.ptp(marks))))


@np.errstate(all="ignore")
def _log_density_in_y(log_density: Function, coordinate_map: CoordinateMap, support: Span, y: Floats) -> Floats:
    x = np.clip(coordinate_map.to_x(y), *support)
    return log_density(x) - coordinate_map.log_stretch(x)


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


def is_steady(initial: Density, potential: Potential1D) -> bool:
    """Whether a start is the potential's own steady state, as far as doubles show."""
    if initial.is_a_point or not potential.confines:
        return False
    panels, probabilities, _ = potential.steady.rule
    places = panels.nodes[probabilities > math.exp(-_DEPTH / 2) * probabilities.max()]
    places = places[
        ~np.any(
            [0 * places, *(np.abs(places - end.place) < 1e3 * end.inset for end in potential.singular_ends)], axis=0
        )
    ]
    steady = potential.steady.log_stationary(places)
    with np.errstate(all="ignore"):
        return bool(
            (np.abs(initial.log_density_on(potential.period, places) - steady) < _SAME * (1 + np.abs(steady))).all()
        )
