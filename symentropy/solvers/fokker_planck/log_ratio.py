"""ln g = ln(f/f∞) at one time, split so that a small difference between two times keeps its digits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symentropy.inputs import Floats, Function

#: Tolerance: after so many relaxation times g is nearly constant in each basin, and its departure is followed apart.
LATE = 2
#: Tolerance: two wells are in one basin unless the barrier between them is this high, in kT, from both sides.
_BARRIER = 8
#: Limit: each basin that is followed on its own costs as much as the solution itself.
_MOST_BASINS = 12


def _no_levels(y: Floats) -> Floats:
    return np.zeros((*np.shape(y), 2))


@dataclass(frozen=True)
class LogRatio:
    """The sum of a `fine` part and of two `levels`, along a last axis, which are constant between the `cuts`.

    Behind a high barrier ln g is constant to many digits in each *basin*. Its first level is that constant, and is the
    same at both ends of a window; its second is the small change between them.
    """

    fine: Function
    levels: Callable[[Floats], Floats] = _no_levels
    cuts: tuple[float, ...] = ()
    #: Whether the fine part is right only to a rounding of one, and not of itself.
    is_noisy: bool = False

    def __call__(self, y: Floats) -> Floats:
        return np.asarray(self.levels(y).sum(axis=-1) + self.fine(y))

    def times(self, weight: float) -> LogRatio:
        """A multiple of this function."""
        if weight == 1:
            return self
        return replace(self, fine=partial(_times, weight, self.fine), levels=partial(_times, weight, self.levels))

    def plus(self, function: Function) -> LogRatio:
        """This function plus another, which joins its fine part."""
        return replace(self, fine=partial(_sum, self.fine, function))


def _times(weight: float, function: Function, y: Floats) -> Floats:
    return weight * function(y)


def _sum(first: Function, second: Function, y: Floats) -> Floats:
    return first(y) + second(y)


def basins(logs: list[float], barrier: float = _BARRIER) -> tuple[list[int], list[int]]:
    """In a row of values of ln f∞: the bottom of each basin, and the top of each barrier between two."""
    bottoms, tops, lowest = [0], [], 0
    for index, value in enumerate(logs):
        if min(logs[bottoms[-1]], value) - logs[lowest] > barrier:
            bottoms.append(index)
            tops.append(lowest)
            lowest = index
        elif value > logs[bottoms[-1]]:
            bottoms[-1] = lowest = index
        elif value < logs[lowest]:
            lowest = index
    return (bottoms, tops) if len(bottoms) <= _MOST_BASINS else basins(logs, 2 * barrier)
