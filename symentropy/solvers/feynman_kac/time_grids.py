"""The steps in time of the Feynman–Kac solver.

Each segment of a protocol is cut into panels on which a polynomial follows its coefficients. A panel's steps go by how
much those change, and by the time in which the particle relaxes. Steps cross the knots of a measured protocol by
averaging (averaging.py).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.numerics.panels import TRANSFORM, Panels, between, refined, truncation_error
from symentropy.problem.integrands import Integrand
from symentropy.problem.protocol import ForceField, Segment
from symentropy.solvers.feynman_kac.averaging import Averaging, averaging_of
from symentropy.solvers.feynman_kac.potentials import capped_chain, log_shape_of
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Mesh
from symentropy.solvers.fokker_planck.spectral_elements.pade import PadeStep

#: Limit: the steps at the first level of extrapolation. The last has ten to a hundred times as many.
MAX_STEPS = 20_000
#: Limit: the panels of time on one segment, on each of which the force is sampled at once.
_MAX_PANELS = 5000
_TOO_ROUGH = f"the protocol needs more than the limit of {_MAX_PANELS} panels of steps: it is too rough, or not finite"
_TOO_LONG = f"the protocol needs more than the limit of {MAX_STEPS} steps: it is too long, too rough, or not finite"
#: Tolerance: the force is sampled at so many places, some to each element of a usual mesh.
_PLACES = 101
#: Tolerance: on a panel of time a polynomial follows the force to this, times the segment's length over the panel's.
_FORCE_ERROR = 1e-6
#: Tolerance: an argument of exp or tanh may change by this much on a panel on which it nears zero, or a step could
#: hide.
_SWEEP = 12
#: Speed only: a panel has a step for each Chebyshev coefficient above this size, and for so many relaxation times.
_TELLING, _RELAXATIONS_PER_STEP = 1e-2, 6
#: Speed only: a step that is split into parts follows the force about as well as so many plain steps.
_PARTS_THAT_FOLLOW = 3
#: Limits: the fewest steps on a panel, on a segment, and in all. Fewer would not smooth away an initial point.
_FEWEST = (1, 3, 8)
#: Tolerance: under a twist, modes turn and grow with the drift. So many steps for each standard deviation that a
#: particle drifts keep all that matter well short of the Padé approximant's poles.
_PER_DEVIATION = 2


class TimeGrid(NamedTuple):
    """A segment of a protocol in panels, with the number of steps on each at the first level."""

    field: ForceField
    panels: Panels
    steps: list[int]
    #: If it has measured protocols, how steps cross their knots; and `Averaging.bend` under its force.
    averaging: Averaging | None = None
    bend: float = 0

    def splitting_steps(self, level: int) -> Iterator[tuple[float, float]]:
        """The midpoint and the length of each step, at a level with so many times the steps of the first."""
        if self.averaging is not None:
            yield from self.averaging.steps(self.panels, self.steps, level)
            return
        for low, half, steps in zip(self.panels.low, self.panels.half, self.steps):
            length = float(2 * half / (level * steps))
            yield from ((float(low + (k + 0.5) * length), length) for k in range(level * steps))


def diffused_time(segment: Segment) -> float:
    """About ∫D dτ over a segment."""
    whole = between(*segment.span, [])
    return float(np.sum(segment.field.diffusivity(whole.nodes) * whole.weights))


def time_grids(
    segments: Sequence[Segment],
    span: Span,
    width: float | Floats,
    cuts: Iterable[float] = (),
    integrands: Sequence[Integrand] = (),
    is_twisted: bool = False,
) -> list[TimeGrid]:
    """A time grid for each segment, for a particle that stays within a span, in wells of about this width.

    Each segment may have a width of its own. Steps also end at the `cuts`, and follow each segment's integrands, if
    there are any. If the span is one turn of a ring whose boundary condition `is_twisted`, they follow the drift too.
    """
    places = np.linspace(*span, _PLACES + 2)[1:-1]
    duration = float(segments[-1].end - segments[0].start)
    time_grids = [
        _time_grid(segment, integrand, places, (float(own), duration), cuts, is_twisted)
        for segment, integrand, own in zip_longest(segments, integrands, np.broadcast_to(width, len(segments)))
    ]
    if step_count(time_grids) > MAX_STEPS:
        raise ParameterError(_TOO_LONG)
    return time_grids


def step_count(time_grids: Sequence[TimeGrid]) -> int:
    """The number of steps at the first level."""
    return sum(sum(segment.steps) for segment in time_grids)


@np.errstate(all="ignore")
def _coefficients(
    field: ForceField, integrand: Integrand | None, times: Floats, places: Floats, width: float
) -> Floats:
    """What steps must follow, by panel, place and node in time. It is compressed, so that no steep wall dominates."""
    y = places[:, None]
    rows = [width * field.force(times, y)]
    if not field.has_unit_temperature:
        rows += [
            np.log(field.diffusivity(times)) + 0 * (times + y),
            width * field.conservative_force(times, y) / field.temperature(times),
        ]
    if integrand is not None and integrand.formulas:
        given = np.concatenate([width * integrand.typed_field(times, y), width**2 * integrand.rate(times, y)], axis=1)
        rows.append(given / (np.median(np.abs(given[given != 0])) if given.any() else 1))
    return np.asarray(np.arcsinh(np.concatenate(rows, axis=1)))


@np.errstate(all="ignore")
def _time_grid(
    segment: Segment,
    integrand: Integrand | None,
    places: Floats,
    scales: tuple[float, float],
    cuts: Iterable[float],
    is_twisted: bool,
) -> TimeGrid:
    """`scales` are the width of the wells, and the duration of all the segments."""
    field, whole, (width, duration) = segment.field, between(*segment.span, []), scales
    is_constant = (integrand or field).is_constant
    readings = (integrand or field).readings
    averaging = averaging_of(readings, segment.start, segment.end, width**2) if readings else None

    def at_nodes(panels: Panels) -> Floats:
        return panels.nodes[:, None, :] if averaging is None else averaging.trend(panels.nodes[:, None, :])

    def forces(panels: Panels) -> Floats:
        return _coefficients(field, integrand, at_nodes(panels), places, width)

    def is_rough(panels: Panels) -> Mask:
        arguments = (integrand or field).sharp_arguments(panels.nodes)
        sweeps = np.ptp(arguments, axis=-1)
        is_sharp = ((sweeps > _SWEEP) & (np.abs(arguments).min(axis=-1) < sweeps)).any(axis=0)
        return np.asarray(
            is_sharp | ~(truncation_error(forces(panels)).mean(axis=1) * panels.half / whole.half < _FORCE_ERROR)
        )

    first = whole if averaging is None else averaging.panels
    panels = first if is_constant else refined(first, is_rough, _MAX_PANELS, _TOO_ROUGH)
    coefficients = np.abs(forces(panels) @ TRANSFORM[:, 1:]).mean(axis=1)
    for_the_force = (coefficients > _TELLING * coefficients.max()).sum(axis=1) * (not is_constant)
    if averaging is not None:  # the parts of a step follow the force too
        for_the_force = for_the_force * (coefficients.max(axis=1) > _FORCE_ERROR * _TELLING)  # a level trend needs none
        for_the_force = for_the_force / np.minimum(averaging.parts_of_a_step(panels), _PARTS_THAT_FOLLOW)
    for_relaxing = (field.diffusivity(panels.nodes) * panels.weights).sum(axis=1) / (_RELAXATIONS_PER_STEP * width**2)
    if is_constant and not (integrand and integrand.given_rate):  # the splitting is then exact
        for_relaxing = np.minimum(for_relaxing, _FEWEST[2])
    least = np.maximum(_FEWEST[1] * panels.half / whole.half, _FEWEST[2] * 2 * panels.half / duration)
    if is_twisted:
        least += _PER_DEVIATION * _drift_in_deviations(field, panels, places, duration)
    steps = np.max([for_the_force, for_relaxing, least], axis=0)
    pieces = between(*panels.span, [*panels.low, *cuts])
    within, _ = panels.locate(pieces.middle)
    steps = steps[within] * (pieces.half / panels.half[within])
    counts = [max(_FEWEST[0], math.ceil(min(each, MAX_STEPS + 1))) for each in steps]
    if averaging is None:
        return TimeGrid(field, pieces, counts)
    terms = [field.force, *([integrand.typed_field, integrand.rate] if integrand else [])]
    bend = max(averaging.bend(partial(_at_places, term, places)) for term in terms)
    return TimeGrid(field, pieces, (averaging.parts_of_a_step(pieces) * counts).tolist(), averaging, bend)


def _at_places(term: Callable[[Floats, Floats], Floats], places: Floats, times: Floats) -> Floats:
    return np.asarray(term(times, places))


def share_in_doubt(grids: Sequence[TimeGrid], level: int, finest: int, has_walls: bool) -> float:
    """What averaging leaves out at the finest level, as a part of the effect of what it scatters at another."""
    whole, in_doubt = defaultdict[str, float](float), defaultdict[str, float](float)
    for _, panels, steps, averaging, bend in grids:
        if averaging is not None:
            first, last = (averaging.scatter(panels, steps, each, has_walls, bend) for each in (level, finest))
            for name, square, doubt in zip(averaging.names, first.whole, last.in_doubt):
                whole[name], in_doubt[name] = whole[name] + square, in_doubt[name] + doubt
    return max((in_doubt[name] / square for name, square in whole.items() if square), default=0)


def _drift_in_deviations(field: ForceField, panels: Panels, places: Floats, duration: float) -> Floats:
    """On a ring, about the most that a particle drifts on each panel, in standard deviations of the whole distance.

    By the thermodynamic uncertainty relation, a mean force F gives at most F √(τ/2) of them in a time τ.
    """
    forces = np.abs(np.nan_to_num(field.force(panels.nodes[:, None, :], places[:, None])).mean(axis=1))
    return np.asarray((forces * np.sqrt(field.diffusivity(panels.nodes) / (2 * duration)) * panels.weights).sum(axis=1))


def steppers(grid: TimeGrid, mesh: Mesh, level: int, core: Span) -> Iterator[tuple[Function, PadeStep]]:
    """For each splitting step of a segment: −U at its midpoint, and the Padé step that advances a state."""
    stepper, last_length = None, 0.0
    for tau, length in grid.splitting_steps(level):
        log_shape = log_shape_of(grid.field, tau, mesh)
        if stepper is None or not grid.field.is_constant or length != last_length:
            with np.errstate(all="ignore"):
                chain = capped_chain(mesh, node_logs(mesh, log_shape), core)
                stepper, last_length = PadeStep(chain, length * float(grid.field.diffusivity(tau))), length
        yield log_shape, stepper
