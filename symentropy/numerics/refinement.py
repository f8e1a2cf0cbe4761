"""The one driver that refines a computation until two successive runs agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

_Run = TypeVar("_Run")


class Refined(NamedTuple, Generic[_Run]):
    """The last run, its difference from the run before it, and whether that is within the tolerance."""

    value: _Run
    difference: float
    has_converged: bool


def refine(runs: Iterable[_Run], difference: Callable[[_Run, _Run], float], tolerance: float) -> Refined[_Run]:
    """The first run whose difference(coarser, finer) from the run before it is within the tolerance; or else the last.

    `runs` should be lazy, since none is asked for after two agree. It must give at least one, and may stop at a limit
    on work. The difference of a single run is infinite, and a NaN never converges.
    """
    remaining = iter(runs)
    coarser, change = next(remaining), math.inf
    for finer in remaining:
        coarser, change = finer, difference(coarser, finer)
        if change <= tolerance:
            return Refined(finer, change, True)
    return Refined(coarser, change, False)
