"""The value of a functional on observed paths.

If the two ends fix it, the solver's own formula gives it. Otherwise it is summed along each path (path_sums.py).
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.points import rounded_points
from symentropy.problem.equation import Equation
from symentropy.problem.problem import Problem
from symentropy.progress import report, watched
from symentropy.solvers.simulation.path_sums import ForceSums, PathSums
from symentropy.solvers.solution import OfPairs

#: An end of the window is one of the times if it is within this part of the step to the next, as printed times are;
#: or within the second part of the window, if that is less.
SAME_TIME, SAME_IN_THE_WINDOW = 0.05, 2e-3
#: Paths are too coarse if leaving out every other time moves the values by more than this part of their spread.
_COARSE = 0.25
#: Tolerance: a value that is certain has no spread, but may move by this part of itself in rounding.
_ROUNDING = 1e-12
#: A step across a jump of the protocol is harmless if it is below this part of the window.
_ACROSS_A_JUMP = 0.005
#: Tolerance: a bias of this part of a standard error about doubles the chance of a false alarm.
HARMFUL_BIAS = 0.7
#: Tolerance: a change that is measured on the paths themselves counts only beyond so many of its standard errors.
_BY_CHANCE = 2
#: A time is put in at this part of each step. It is the golden section, with which no protocol keeps time.
_OFF_THE_BEAT = (3 - math.sqrt(5)) / 2
#: A limit: with fewer values no test could tell much.
MIN_SAMPLE = 10
#: Speed only: numbers in one pass, which bounds the memory; and those from which a bias is estimated.
_AT_ONCE, _FOR_A_BIAS = 1 << 18, 1 << 20

#: What warns of coarse paths, from their times τ, the paths, their sums, and their values with the terms at the ends.
_Check = Callable[[Floats, Floats, Floats, Floats], None]


class NoWindows(ParameterError):
    """A record cannot be cut into independent windows: it is too short, or the law's process is not steady."""


def read_times(times: object) -> Floats:
    """The caller's times, which must increase."""
    if getattr(getattr(times, "dtype", None), "kind", None) in ("m", "M"):
        raise ParameterError("times must be numbers in the model's unit, and not dates or spans of time")
    values = rounded_points("times", times)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ParameterError("times must be a list of finite numbers")
    if (wrong := np.flatnonzero(np.diff(values) <= 0)).size:
        raise ParameterError(f"times must increase, but {values[wrong[0] + 1]:g} follows {values[wrong[0]]:g}")
    return values


@dataclass(frozen=True)
class Observer:
    """`of_pairs` gives the functional if the two ends of a path fix it.

    `log_density` gives ln f at a time and at the caller's positions.
    """

    problem: Problem
    of_pairs: OfPairs | None
    log_density: Callable[[Exact, Floats], Floats]

    @watched()
    def __call__(self, times: object, paths: object) -> Floats:
        equation, window, all_times = self.problem.equation, self.problem.functional.window, read_times(times)
        places = shaped(rounded_points("paths", paths), all_times.size, equation.dimension, "paths")
        first, last = (self._index(all_times, name, float(t)) for name, t in zip(("t1", "t2"), window))
        inside = np.array([window.t1, *all_times[first + 1 : last], window.t2], float)
        seen = places.reshape(-1, *places.shape[-2:])[:, first : last + 1]
        seen = seen if equation.is_linear or equation.dimension > 1 else _on_the_domain(equation, inside, seen)
        needed = seen if self.of_pairs is None else seen[:, [0, -1]]
        values, is_whole = np.full(len(seen), np.nan), np.isfinite(needed).all(axis=(1, 2))
        if is_whole.any():
            values[is_whole] = self._values(inside, needed if is_whole.all() else needed[is_whole], self._check_each)
        return values.reshape(places.shape[:-2])[()]

    def of_windows(self, times: Floats, paths: Floats) -> Floats:
        """The values of whole paths from t1 to t2, which will be tested together. On a ring they count their turns."""
        return self._values(times, paths, self._check_bias)

    @cached_property
    def is_summed(self) -> bool:
        """Whether it needs more of a path than its positions at the two ends and at the jumps of the protocol."""
        return self.of_pairs is None and not self._sums.is_exact(np.array(self._sums.cuts))

    @property
    def switches(self) -> list[float]:
        """The times within the window at which the protocol has a kink or a jump, and so a path should be seen."""
        t1, t2 = map(float, self.problem.functional.window)
        cuts = [] if self.of_pairs else self._sums.cuts[:-1]
        times = [cut / float(self.problem.equation.mobility) for cut in cuts]
        return [t for t in times if t1 < t * (1 - _ROUNDING) < t2]

    def _index(self, times: Floats, name: str, t: float) -> int:
        t1, t2 = map(float, self.problem.functional.window)
        if t == math.inf:
            raise ParameterError("a window that never ends cannot be observed")
        k = int(np.abs(times - t).argmin())
        step = np.diff(times[max(k - 1, 0) : k + 2]).min(initial=np.inf)
        if abs(times[k] - t) > min(SAME_TIME * step, SAME_IN_THE_WINDOW * (t2 - t1)):
            raise ParameterError(
                f"the paths have no position at {name} = {t:g}: their times run from {times[0]:g} to {times[-1]:g}, "
                f"and the nearest is {times[k]:.9g}"
            )
        return k

    def _values(self, times: Floats, paths: Floats, check: _Check) -> Floats:
        try:
            return self.of_pairs(paths[:, 0], paths[:, 1]) if self.of_pairs else self._along(times, paths, check)
        except AccuracyError as cause:
            raise AccuracyError(
                f"the paths, which run from {paths.min():.3g} to {paths.max():.3g}, go further than the density "
                f"is known; are their units and their origin right? The cause: {cause}"
            ) from None

    def _along(self, times: Floats, paths: Floats, check: _Check) -> Floats:
        equation, _, functional = self.problem
        sums, taus = self._sums, float(equation.mobility) * times
        cuts = np.array(sums.cuts)  # a time that differs from a jump only by roundings is that of the jump
        nearest = cuts[np.searchsorted((cuts[:-1] + cuts[1:]) / 2, taus)]
        taus = np.where(np.isclose(taus, nearest, rtol=_ROUNDING, atol=0), nearest, taus)
        ends = self._end_term(functional.window.t1, paths[:, 0]) - self._end_term(functional.window.t2, paths[:, -1])
        values = self._integrals(taus, paths) + ends
        _check_jumps_are_seen(sums, taus, paths[:1])
        if not sums.is_exact(taus):
            if taus.size < 3:
                raise ParameterError("this quantity depends on the whole path, so it needs positions between t1 and t2")
            check(taus, paths, values - ends, values)
        return values

    @cached_property
    def _sums(self) -> PathSums:
        equation, _, functional = self.problem
        is_plain = equation.linear is not None and not (
            functional.current or functional.bath or functional.log_stationary
        )
        if equation.is_linear and not (is_plain or functional.has_formulas):
            from symentropy.solvers.linear.along_paths import LinearSums

            return LinearSums(equation, functional)
        return ForceSums(equation, functional)

    def _end_term(self, t: Exact, x: Floats) -> Floats:
        """The term in ln f, with the density taken in the coordinates of unit noise, as the force is."""
        equation, _, functional = self.problem
        if not functional.log_density:
            return np.zeros(len(x))
        has_a_map = equation.dimension == 1 and not equation.is_linear
        log_stretch = equation.mapped.coordinate_map.log_stretch(x[:, 0]) if has_a_map else 0
        return np.asarray(functional.log_density * (self.log_density(t, x) - log_stretch))

    def _integrals(self, taus: Floats, paths: Floats) -> Floats:
        parts, sums = np.array_split(paths, min(len(paths), paths.size // _AT_ONCE + 1)), []
        for done, part in enumerate(parts):
            report("parts of the paths", done, len(parts))
            sums.append(self._sums(taus, part))
        return np.concatenate(sums)

    def _thinned(self, taus: Floats, paths: Floats, sums: Floats, values: Floats, most: int) -> tuple[Floats, Floats]:
        """How the first values move without every other time, and those values. They take about so many numbers."""
        few, is_kept = slice(most // taus.size + 20), np.arange(taus.size) % 2 == 0
        is_kept[-1] = True
        if np.count_nonzero(is_at_a_cut := np.isin(taus, self._sums.cuts) & ~is_kept) < np.count_nonzero(~is_kept) / 2:
            is_kept |= is_at_a_cut  # a jump is still seen, unless so many would leave little to thin
        changes, is_finite = self._integrals(taus[is_kept], paths[few, is_kept]) - sums[few], np.isfinite(values[few])
        return changes[is_finite], values[few][is_finite]

    def _resampled(
        self, taus: Floats, paths: Floats, sums: Floats, values: Floats, most: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """As `_thinned`; and then with a time put into each straight step, which shows a protocol that is aliased."""
        yield self._thinned(taus, paths, sums, values, most)
        if self.problem.equation.is_driven or self.problem.functional.has_formulas:
            few, places = slice(most // (8 * taus.size) + 20), np.arange(1, taus.size)
            finer = np.insert(taus, places, taus[:-1] + _OFF_THE_BEAT * np.diff(taus))
            between = paths[few, :-1] + _OFF_THE_BEAT * np.diff(paths[few], axis=1)
            changes = self._integrals(finer, np.insert(paths[few], places, between, axis=1)) - sums[few]
            yield changes[np.isfinite(values[few])], values[few][np.isfinite(values[few])]

    def _check_bias(self, taus: Floats, paths: Floats, sums: Floats, all_values: Floats) -> None:
        """Warn if the steps bias the mean or the variance by enough for a test of so many values to see.

        The bias is of first order at worst, and is then the change that twice the step brings. What the samples miss
        of a path is noise, so the variance also lacks as much as that change has.
        """
        for changes, values in self._resampled(taus, paths, sums, all_values, _FOR_A_BIAS):
            if harm := harmful_bias(changes, values, all_values.size):
                warnings.warn(
                    "the record is too coarse for this quantity, which is summed along the path: "
                    f"its steps {harm}; a right model may fail",
                    stacklevel=2,
                )
                return

    def _check_each(self, taus: Floats, paths: Floats, sums: Floats, all_values: Floats) -> None:
        """Warn if the steps leave the value of each path uncertain."""
        ways = "without every other time", "with the protocol seen between the times"
        for way, (changes, values) in zip(ways, self._resampled(taus, paths, sums, all_values, _AT_ONCE)):
            if changes.size < 2:
                return
            moved, spread = np.sqrt(np.mean(changes**2)), values.std()
            if moved > max(_COARSE * spread, _ROUNDING * (1 + np.abs(values).max())):
                warnings.warn(
                    f"the paths are too coarse for this quantity: {way} its values move by {moved:.2g}, "
                    f"and their spread is {spread:.2g}",
                    stacklevel=2,
                )
                return


def harmful_bias(changes: Floats, values: Floats, count: int) -> str:
    """Words for what changes such as these would do to a test of so many values; or none if they are harmless."""
    for name, (bias, spread) in _biases(changes, values).items():
        if bias > HARMFUL_BIAS * (error := spread / math.sqrt(count)):
            return f"may bias the {name} by {bias:.2g}, while the standard error of {count} windows is {error:.2g}"
    return ""


def _biases(changes: Floats, values: Floats) -> dict[str, tuple[float, float]]:
    """What some changes of the values do to their mean and their variance, each with the spread to judge it by."""
    if changes.size < 2 or np.abs(changes).max() <= _ROUNDING * (1 + np.abs(values).max()):
        return {}
    squares, changed = ((each - each.mean()) ** 2 for each in (values, values + changes))
    return {
        "mean": (_beyond_chance(changes), values.std()),
        "variance": (max(_beyond_chance(changed - squares), changes.var()), max(squares.std(), values.var())),
    }


def _beyond_chance(changes: Floats) -> float:
    """The size of a mean, less what chance could explain."""
    return float(abs(changes.mean()) - _BY_CHANCE * changes.std(ddof=1) / math.sqrt(changes.size))


def shaped(paths: Floats, count: int, dimension: int, name: str) -> Floats:
    """The paths with a last axis for the coordinates."""
    if dimension == 1 and paths.shape[-1:] == (count,):
        return paths[..., None]
    if paths.shape[-2:] != (count, dimension):
        axes = ["size"] * (name == "paths") + [str(count)] + [str(dimension)] * (dimension > 1)
        raise ParameterError(
            f"{name} must have the shape ({', '.join(axes)}), with one position for each time, not {paths.shape}"
        )
    return paths


def check_within_walls(equation: Equation, paths: Floats) -> None:
    """Refuse a position in one dimension that is beyond a wall."""
    if (outside := paths[equation.mapped.is_outside(paths) & np.isfinite(paths)]).size:
        low, high = equation.mapped.walls
        raise ParameterError(f"a path is at {outside[0]:g}, outside the domain from {low:g} to {high:g}")


def _on_the_domain(equation: Equation, times: Floats, paths: Floats) -> Floats:
    """Paths in one dimension, checked against the walls; and on a ring with their turns."""
    check_within_walls(equation, paths)
    if not equation.is_on_a_ring:
        return paths
    from symentropy.solvers.simulation.wrapping import unwrapped  # it brings in the whole simulator

    return unwrapped(equation, times, paths)


def _check_jumps_are_seen(sums: PathSums, taus: Floats, path: Floats) -> None:
    for index, cut in enumerate(sums.cuts[:-1]):
        k = int(np.searchsorted(taus, cut))
        is_missed = 0 < k < taus.size and taus[k] != cut and taus[k] - taus[k - 1] > _ACROSS_A_JUMP * np.ptp(taus)
        if is_missed and sums.jumps_after(index, path[:, k : k + 1]):
            warnings.warn("the protocol jumps between two of the times; sample the paths at the jump", stacklevel=2)
            return
