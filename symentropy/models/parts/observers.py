"""From observed paths to each one's value of a quantity."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.laws.model_law import OfPairs
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.quantities import Quantity
from symentropy.models.parts.starts import Start
from symentropy.points import rounded_points
from symentropy.progress import report, watched

if TYPE_CHECKING:
    from symentropy.solvers.simulation.regimes import Regime

#: An end of the window is one of the times if it is within this part of the step to the next, as printed times are.
_SAME_TIME = 0.05
#: Or within this part of the window, if that is less.
_SAME_IN_THE_WINDOW = 2e-3
#: Paths are too coarse if leaving out every other time moves the values by more than this part of their spread.
_COARSE = 0.25
#: A step across a jump of the protocol is harmless if it is below this part of the window.
_ACROSS_A_JUMP = 0.005
#: Numbers in one pass, which bounds the memory.
_AT_ONCE = 1 << 18


def read_times(times: object) -> Floats:
    """Times that increase."""
    values = rounded_points("times", times)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ParameterError("times must be a list of finite numbers")
    if (wrong := np.flatnonzero(np.diff(values) <= 0)).size:
        raise ParameterError(f"times must increase, but {values[wrong[0] + 1]:g} follows {values[wrong[0]]:g}")
    return values


@dataclass(frozen=True)
class Observer:
    """`of_pairs` gives the quantity if the two ends of a path fix it."""

    dynamics: Dynamics
    start: Start
    quantity: Quantity
    of_pairs: OfPairs | None

    @watched()
    def __call__(self, times: object, paths: object) -> Floats:
        all_times = read_times(times)
        places = self._shaped(rounded_points("paths", paths), all_times.size)
        first, last = (self._index(all_times, name, float(t)) for name, t in zip(("t1", "t2"), self.quantity.window))
        within = np.array([self.quantity.window.t1, *all_times[first + 1 : last], self.quantity.window.t2], float)
        seen = self.dynamics.unrolled(places.reshape(-1, *places.shape[-2:])[:, first : last + 1])
        needed = seen if self.of_pairs is None else seen[:, [0, -1]]
        values, is_whole = np.full(len(seen), np.nan), np.isfinite(needed).all(axis=(1, 2))
        if is_whole.any():
            whole = needed if is_whole.all() else needed[is_whole]
            values[is_whole] = self._values(within, whole)
        return values.reshape(places.shape[:-2])[()]

    def _values(self, times: Floats, paths: Floats) -> Floats:
        try:
            return self.of_pairs(paths[:, 0], paths[:, 1]) if self.of_pairs else self._along(times, paths)
        except AccuracyError as cause:
            raise AccuracyError(
                f"the paths, which run from {paths.min():.3g} to {paths.max():.3g}, go further than the density "
                f"is known; are their units and their origin right? The cause: {cause}"
            ) from None

    def _shaped(self, paths: Floats, count: int) -> Floats:
        d = self.dynamics.dimension
        if d == 1 and paths.shape[-1:] == (count,):
            return paths[..., None]
        if paths.shape[-2:] != (count, d):
            wanted = f"(size, {count})" if d == 1 else f"(size, {count}, {d})"
            raise ParameterError(
                f"paths must have the shape {wanted}, with one position for each time, not {paths.shape}"
            )
        return paths

    def _index(self, times: Floats, name: str, t: float) -> int:
        t1, t2 = map(float, self.quantity.window)
        if t == math.inf:
            raise ParameterError("a window that never ends cannot be observed")
        k = int(np.abs(times - t).argmin())
        step = np.diff(times[max(k - 1, 0) : k + 2]).min(initial=np.inf)
        if abs(times[k] - t) > min(_SAME_TIME * step, _SAME_IN_THE_WINDOW * (t2 - t1)):
            raise ParameterError(
                f"the paths have no position at {name} = {t:g}: their times run from {times[0]:g} to {times[-1]:g}, "
                f"and the nearest is {times[k]:.9g}"
            )
        return k

    def _along(self, times: Floats, paths: Floats) -> Floats:
        """The heat, and what the two ends add to it."""
        from symentropy.solvers.simulation.regimes import energy_before

        dynamics, (t1, t2) = self.dynamics, self.quantity.window
        regimes, y = dynamics.regimes(t2), dynamics.in_unit_noise(paths)
        taus = _snapped(dynamics.rate * times, regimes)
        ends = np.zeros(len(y))
        if self.quantity.measures == "work":
            ends = energy_before(regimes, taus[-1], y[:, -1]) - energy_before(regimes, taus[0], y[:, 0])
        if self.quantity.measures == "entropy":
            ends = dynamics.log_density(self.start, t1, y[:, 0]) - dynamics.log_density(self.start, t2, y[:, -1])
        values = _heat(regimes, taus, y) + ends
        _check_jumps_are_seen(regimes, taus, y[:1])
        during = [regime for regime in regimes if regime.start < taus[-1] and regime.end > taus[0]]
        if not all(regime.is_conservative and (regime.start in taus or regime.start < taus[0]) for regime in during):
            _check_fine_enough(regimes, taus, y[: _AT_ONCE // taus.size + 20], ends, values)
        return values


def _snapped(taus: Floats, regimes: Sequence[Regime]) -> Floats:
    """A time that differs from a jump only by roundings is that of the jump."""
    for regime in regimes:
        taus = np.where(np.isclose(taus, regime.end, rtol=1e-12, atol=0), regime.end, taus)
    return taus


def _heat(regimes: Sequence[Regime], taus: Floats, y: Floats) -> Floats:
    from symentropy.solvers.simulation.regimes import heat_along

    parts, heats = np.array_split(y, min(len(y), y.size // _AT_ONCE + 1)), []
    for done, part in enumerate(parts):
        report("parts of the paths", done, len(parts))
        heats.append(heat_along(regimes, taus, part))
    return np.concatenate(heats)


def _check_jumps_are_seen(regimes: Sequence[Regime], taus: Floats, path: Floats) -> None:
    for before, after in pairwise(regimes):
        k, moment = int(np.searchsorted(taus, after.start)), np.array([[after.start]])
        if 0 < k < taus.size and taus[k] != after.start and taus[k] - taus[k - 1] > _ACROSS_A_JUMP * np.ptp(taus):
            old, new = (regime.force(moment, path[:, k : k + 1]) for regime in (before, after))
            if not np.allclose(old, new, rtol=1e-9, atol=0):
                warnings.warn("the protocol jumps between two of the times; sample the paths at the jump", stacklevel=2)
                return


def _check_fine_enough(regimes: Sequence[Regime], taus: Floats, y: Floats, ends: Floats, values: Floats) -> None:
    if taus.size < 3:
        raise ParameterError("this quantity depends on the whole path, so it needs positions between t1 and t2")
    kept, count = np.unique([*range(0, taus.size, 2), taus.size - 1]), len(y)
    is_finite = np.isfinite(values[:count])
    changes = (_heat(regimes, taus[kept], y[:, kept]) + ends[:count])[is_finite] - values[:count][is_finite]
    if changes.size > 1 and (moved := np.sqrt(np.mean(changes**2))) > _COARSE * (
        spread := values[:count][is_finite].std()
    ):
        warnings.warn(
            f"the paths are too coarse for this quantity: without every other time its values move by {moved:.2g}, "
            f"and their spread is {spread:.2g}",
            stacklevel=2,
        )
