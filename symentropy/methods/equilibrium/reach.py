"""How far a particle can get: either free diffusion is too slow, or the barrier on the way is too high."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function
from symentropy.methods.equilibrium.wells import Well

#: The distances tried run from 2⁻⁸ to 2³³⁰ (1e99) of the least length in the problem.
_FIRST_BINADE, _LAST_BINADE = -8, 330
#: They come a few binades at a time, since a potential may overflow or be costly far out; and so many to each.
_BINADES_AT_ONCE, _PER_BINADE = 4, 16


@dataclass(frozen=True)
class Terrain:
    """ln of the stationary density up to a constant, and its wells."""

    log_shape: Function
    wells: Sequence[Well]

    def frontier(self, tau: float, start: float, side: int, depth: float) -> float:
        """The nearest point on that side which is reached within a time tau with a chance below exp(−depth)."""
        narrowest = min(well.width for well in self.wells)
        to_wells = np.array([side * (well.place - start) for well in self.wells])
        summit = level = float(self.log_shape(np.array(start)))
        if tau == math.inf:  # every barrier is crossed in the end, so only a well's own depth can rule it out
            heights = self.log_shape(start + side * to_wells)
            summit, last_well = heights.max(), to_wells[heights > heights.max() - depth].max()

        for distances in _outwards(min(narrowest, math.sqrt(tau)), to_wells):
            logs = self.log_shape(start + side * distances)
            summits = np.fmax.accumulate(np.fmax(logs, summit))
            # A barrier is offset by the room beyond it, or by the number of attempts on it.
            barrier, room = summits - logs, np.log1p(distances / narrowest)
            if tau == math.inf:
                cost = np.where(distances > last_well, barrier - room, 0)
            else:
                diffusing = distances**2 / (4 * tau) - (logs - level) / 2
                cost = np.maximum(diffusing, barrier - np.maximum(room, math.log1p(tau / narrowest**2)))
            if (beyond := distances[cost > depth]).size:
                return float(start + side * beyond[0])
            summit = summits[-1]
        raise AccuracyError("the stationary density's tails reach past the limit of 1e99 widths; try a finite t2")


def _outwards(unit: float, to_wells: Floats) -> Iterator[Floats]:
    """Blocks of increasing distances, which step over no well."""
    for binade in range(_FIRST_BINADE, _LAST_BINADE, _BINADES_AT_ONCE):
        distances = unit * 2.0 ** (binade + np.arange(_BINADES_AT_ONCE * _PER_BINADE + 1) / _PER_BINADE)
        yield np.union1d(distances, to_wells[(to_wells > distances[0]) & (to_wells < distances[-1])])
