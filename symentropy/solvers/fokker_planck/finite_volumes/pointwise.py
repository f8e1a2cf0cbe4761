"""The solution of the Fokker–Planck equation ∂f/∂t = ∇·(f∇U + ∇f) at given points, by finite volumes.

Their order is 8, or 7 where upwinded. The grids are refined until two agree on ln f at those points.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.numerics.refinement import refine
from symentropy.progress import watched
from symentropy.solvers.fokker_planck.finite_volumes.grid import TooFine
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import REFINEMENT, InitialDistribution, RemeshingSchedule
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TimeIntegrator, WorkLimit

#: Tolerances. Two grids must agree on ln f to the first in the bulk, where a cell has the second part of the greatest
#: mass. Beyond, a density may differ by as much as it may there, and a logarithm by up to the third times more.
_AGREEMENT, _BULK, _IN_THE_TAILS = 1e-4, 1e-4, 30
#: A limit: if two grids cannot be made to agree, up to so many times the tolerance brings only a warning.
_TOLERATED = 100
#: The boxes have the first of these depths that puts every point this far inside. The last depth is a limit.
_DEPTHS, _INSIDE = (22, 35, 55), 6
#: A limit: no finer grid is tried after one that took so many updates of a cell, which is some seconds.
ENOUGH_WORK = 2e8


class _Run(NamedTuple):
    """With a row for each time: ln f + U, as a constant and the rest; and the rarity of each point."""

    offsets: Floats
    log_g: Floats
    rarity: Floats


@watched()
def log_g_at(
    potential: ConfiningPotential,
    initial: InitialDistribution,
    durations: Sequence[float],
    points: Floats,
    may_underflow: bool,
) -> tuple[Floats, Floats]:
    """ln f + U at the ends of successive intervals of time, as a column of constants and the rest.

    `points` has a list of finite points for each time. With `may_underflow` only the density need be right, in
    absolute terms, and far out it is zero.
    """
    misses = np.empty(0)

    def worst_miss(coarse: _Run, fine: _Run) -> float:
        nonlocal misses
        with np.errstate(over="ignore"):
            leeway = np.clip(_BULK * np.exp(fine.rarity), 1, math.inf if may_underflow else _IN_THE_TAILS)
            misses = np.abs(fine.offsets - coarse.offsets + fine.log_g - coarse.log_g) / _AGREEMENT / leeway
        return float(misses.max(initial=0))

    try:
        for depth in _DEPTHS:
            runs = _runs(RemeshingSchedule(potential, initial, durations, depth), points)
            lost = points[(first := next(runs)).rarity > depth - _INSIDE]
            if may_underflow or not lost.size:
                break
        else:
            raise _too_far(lost[0])
        run, worst, has_converged = refine(itertools.chain([first], runs), worst_miss, 1)
    except TooFine as cause:
        raise AccuracyError(f"no grid is within reach for this density: {cause}") from None
    if worst > _TOLERATED:
        raise _too_far(points.reshape(misses.size, -1)[misses.argmax()])
    if not has_converged:
        warnings.warn(f"this density is {worst:.0f} times less certain than the usual {_AGREEMENT:g}", stacklevel=2)
    return run.offsets, np.where(run.rarity > depth + _INSIDE, -np.inf, run.log_g)


def _runs(schedule: RemeshingSchedule, points: Floats) -> Iterator[_Run]:
    """Runs on finer and finer grids: two at least, and then as many as the limits allow."""
    precision = math.exp(-schedule.depth) * _AGREEMENT
    for level in itertools.count(1):
        fineness, work = REFINEMENT**level, WorkLimit()
        densities = schedule.run(fineness, TimeIntegrator(precision, precision, work))
        log_g, rarity = zip(*(density.log_g_and_rarity(at, precision) for density, at in zip(densities, points)))
        yield _Run(np.array([[density.offset] for density in densities]), np.array(log_g), np.array(rarity))
        if level > 1 and (work.spent > ENOUGH_WORK or not schedule.refinements_left(fineness, work.spent, work.spent)):
            return


def _too_far(point: Floats) -> AccuracyError:
    place = ", ".join(f"{each:.6g}" for each in point)
    return AccuracyError(f"at ({place}) the density is past the limit of what a grid resolves, so it has no logarithm")
