"""A large-deviation bound on how far a particle gets: free diffusion is too slow, or a barrier is too high."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.wells import Well
from symentropy.inputs import Floats, Function, Span

#: Limit: the distances tried run from 2⁻⁸ to 2³³⁰ (1e99) of the least length in the problem.
_FIRST_BINADE, _LAST_BINADE = -8, 330
#: Speed only: they come a few binades at a time, since a potential may be costly far out; and so many to each.
_BINADES_AT_ONCE, _PER_BINADE = 4, 16
#: An end may repel over a short range, so these parts of the way to it are tried too.
_TOWARDS_AN_END = 1 - 2.0 ** -np.arange(1, 30, 1 / 8)
#: Speed only: the energies, in units of depth/τ, at which the action is bounded. Any of them gives a valid bound.
_ENERGIES = 4.0 ** np.arange(-6, 2)[:, None]


@dataclass(frozen=True)
class ActionBound:
    """The bound for a potential: ln of its stationary density, its wells, its walls, and whether it confines."""

    log_shape: Function
    wells: Sequence[Well]
    bounds: Span
    confines: bool

    @np.errstate(all="ignore")
    def farthest(self, tau: float, start: float, side: int, depth: float) -> float:
        """The nearest point on that side which is reached within a time tau with a chance below exp(−depth)."""
        wall = self.bounds[side > 0]
        narrowest = min(well.width for well in self.wells)
        to_wells = np.array([side * (well.place - start) for well in self.wells])
        highest = level = float(self.log_shape(np.array(start)))
        if tau == math.inf:  # every barrier is crossed in the end, so only a well's own depth can rule it out
            heights = self.log_shape(start + side * to_wells)
            highest, last_well = heights.max(), to_wells[heights > heights.max() - depth].max()

        least_action = _LeastAction(tau, depth)
        for distances in _outwards(min(narrowest, math.sqrt(tau)), to_wells, side * (wall - start)):
            logs = self.log_shape(start + side * distances)
            maxima = np.fmax.accumulate(np.fmax(logs, highest))
            # A barrier is offset by the room beyond it, or by the number of attempts on it.
            barrier, room = maxima - logs, np.log1p(distances / narrowest)
            if tau == math.inf:
                cost = np.where(distances > last_well, barrier - room, 0)
            else:
                diffusing = distances**2 / (4 * tau) - (logs - level) / 2
                cost = np.maximum(diffusing, barrier - np.maximum(room, math.log1p(tau / narrowest**2)))
                cost = cost if self.confines else np.maximum(cost, least_action.actions(distances, logs))
            if (beyond := distances[cost > depth]).size:
                return float(start + side * beyond[0])
            highest = maxima[-1]
        if math.isfinite(wall):
            return wall
        if not self.confines:
            raise AccuracyError("the force drives the particle past the limit of 1e99 widths; try a shorter time")
        raise AccuracyError("the stationary density's tails reach past the limit of 1e99 widths; try a finite t2")


class _LeastAction:
    """A particle gets no further than it would if the force never weakened. For any energy E, a path under such a
    force A has an action ∫(ẏ − A)²/4 dτ of at least ∫(√(A² + 4E) − A)/2 dy − Eτ."""

    def __init__(self, tau: float, depth: float) -> None:
        self._energies = _ENERGIES * depth / tau
        self._actions, self._push = -_ENERGIES * depth, 0.0

    def actions(self, distances: Floats, logs: Floats) -> Floats:
        """The bound on the action at distances that go on from those of the last call."""
        steps = np.diff(distances, prepend=distances[0])
        pushes = np.fmax.accumulate(np.fmax(np.diff(logs, prepend=logs[0]) / steps, self._push))
        momenta = 2 * self._energies / (np.sqrt(pushes**2 + 4 * self._energies) + pushes)
        actions = self._actions + np.cumsum(momenta * steps, axis=1)
        self._actions, self._push = actions[:, -1:], pushes[-1]
        return np.asarray(actions.max(axis=0))


def _outwards(unit: float, to_wells: Floats, to_wall: float) -> Iterator[Floats]:
    """Blocks of increasing distances short of a wall, which step over no well."""
    marks = np.append(to_wells, to_wall * _TOWARDS_AN_END)
    for binade in range(_FIRST_BINADE, _LAST_BINADE, _BINADES_AT_ONCE):
        distances = unit * 2.0 ** (binade + np.arange(_BINADES_AT_ONCE * _PER_BINADE + 1) / _PER_BINADE)
        if distances[0] >= to_wall:
            return
        distances = np.union1d(distances, marks[(marks > distances[0]) & (marks < distances[-1])])
        yield distances[distances < to_wall]
