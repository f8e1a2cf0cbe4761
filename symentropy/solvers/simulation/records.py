"""One long record, cut into windows that are like a law's own, and are far enough apart to be independent."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats, Indices, Mask, Span
from symentropy.points import rounded_points
from symentropy.problem.distributions import Distribution
from symentropy.problem.equation import Equation
from symentropy.progress import counted, watched
from symentropy.solvers.simulation.bends import bends
from symentropy.solvers.simulation.bridges import bridged
from symentropy.solvers.simulation.mixing import Mixing, mixing_of
from symentropy.solvers.simulation.observer import (
    HARMFUL_BIAS,
    MIN_SAMPLE,
    SAME_IN_THE_WINDOW,
    SAME_TIME,
    NoWindows,
    Observer,
    check_within_walls,
    harmful_bias,
    read_times,
    shaped,
)

#: Tolerances, in usual steps: an end of a window may lie only between two samples that follow each other. Within a
#: window four frames in a row may be missing; and up to the second number, if they last less than this part of it.
_AT_AN_END, _WITHIN, _OF_THE_WINDOW = 1.5, (5.5, 20.5), 0.02
#: Tolerances: a clock is even if more than this share of its steps are near their median. If not, the second quantile
#: of its steps serves as the usual one.
_EVEN, _UNEVEN_STEP = 0.6, 0.9
#: Tolerance: the turns of a ring are counted across a gap if the usual steps that it lasts add up to this part of one.
_SURE_TURN = 0.12
#: Tolerance: a time of the even grid gives way to a jump or an end that is within this part of a step.
_CROWDED = 0.3
#: Tolerance: a pause may be cut by this part, so that the rounding of a printed clock does not add a step to it.
_SHORTFALL = 1e-3
#: Speed only: the steps of time that are looked at for their median, and the numbers in one pass.
_LOOKED_AT, _AT_ONCE = 100_001, 1 << 18
#: Speed only: the bends of the bridges are found for about so many positions, but for at least so many windows.
_BENT_POSITIONS, _BENT_WINDOWS = 1 << 13, 3


class Windows(NamedTuple):
    """A value for each window; the windows that gaps have spoilt; and the times that describe the cutting."""

    values: Floats
    lost: int
    length: float
    spacing: float
    relaxation: float
    #: Whether positions between the samples had to be drawn.
    is_bridged: bool


@watched()
def observed_windows(observer: Observer, times: object, series: object, least: int) -> Windows:
    """A functional's value on each window of some records. They are refused unless they have at least so many."""
    equation, initial, functional = observer.problem
    if functional.window.t2 == math.inf:
        raise ParameterError("a window that never ends cannot be observed")
    cutter = _Cutter(equation, initial, functional.window, times, series)
    t1, t2 = map(float, functional.window)
    if t2 - t1 < (1 - SAME_TIME) * cutter.step:
        raise ParameterError(f"the window, of length {t2 - t1:g}, is shorter than the record's step, {cutter.step:g}")
    grid = np.array([t1, *observer.switches, t2])
    grid = _filled(grid, cutter.step) if observer.is_summed else grid
    return cutter.windows(grid, observer.is_summed, least, lambda paths: observer.of_windows(grid, paths))


@watched()
def observed_positions(
    equation: Equation, initial: Distribution, t: Exact, times: object, series: object, least: int
) -> Windows:
    """Independent positions in one dimension, each like that at the time t after the start."""
    cutter = _Cutter(equation, initial, (t, t), times, series)
    return cutter.windows(np.array([float(t)]), False, least, lambda paths: paths[:, 0, 0])


def _filled(marks: Floats, step: float) -> Floats:
    """Some times, and between the first and the last those of an even grid."""
    even = marks[0] + step * np.arange(1, math.ceil((marks[-1] - marks[0]) / step))
    after = np.searchsorted(marks, even).clip(1, marks.size - 1)
    is_clear = np.minimum(marks[after] - even, even - marks[after - 1]) > _CROWDED * step
    return np.sort(np.concatenate([marks, even[is_clear]]))


def _usual_step(times: Floats, records: Floats) -> float:
    """The usual time between two samples that have a position. On an uneven clock it is one that few steps exceed."""
    each = [np.diff(times[np.isfinite(record).all(axis=1)]) for record in records]
    gaps = each[0] if len(each) == 1 else np.concatenate([np.empty(0), *each])
    if not gaps.size:
        raise NoWindows("the record is too short: it has fewer than two positions")
    median, long = np.quantile(gaps[:: gaps.size // _LOOKED_AT + 1], [0.5, _UNEVEN_STEP], method="lower")
    is_usual = np.abs(gaps - median) < median / 2
    return float(gaps.mean(where=is_usual) if is_usual.mean() > _EVEN else long)


class _Record(NamedTuple):
    """The samples that have a position, by time and coordinate; and the longest gap that can be bridged."""

    times: Floats
    positions: Floats
    longest_gap: float
    was_wrapped: bool


class _Part(NamedTuple):
    """Some windows; how far the protocol would bend the first of them; and what is known of their bridges."""

    paths: Floats
    moves: Floats
    coarseness: float
    is_bridged: bool


class _Cutter:
    """The records of a process, which share a clock."""

    def __init__(
        self, equation: Equation, initial: Distribution, window: tuple[Exact, Exact], times: object, series: object
    ) -> None:
        self._equation, self._initial, self._times = equation, initial, read_times(times)
        places = shaped(rounded_points("series", series), self._times.size, equation.dimension, "series")
        self._places, self._window = places.reshape(-1, *places.shape[-2:]), (float(window[0]), float(window[1]))
        self._mixing = mixing_of(equation, initial, window[0])
        self.step = _usual_step(self._times, self._places)
        self._is_general = equation.dimension == 1 and not equation.is_linear

    def _records(self) -> Iterator[_Record]:
        steps = np.clip(_OF_THE_WINDOW * (self._window[1] - self._window[0]) / self.step, *_WITHIN)
        for places in self._places:
            is_known = np.isfinite(places).all(axis=1)
            times, places = (self._times, places) if is_known.all() else (self._times[is_known], places[is_known])
            if times.size < 2:
                continue
            if self._is_general:
                check_within_walls(self._equation, places)
            record = _Record(times, places, self.step * float(steps), False)
            yield self._with_its_turns(record) if self._equation.is_on_a_ring else record

    def _with_its_turns(self, record: _Record) -> _Record:
        from symentropy.solvers.simulation.wrapping import unwrapped_record  # it brings in the whole simulator

        is_usual, (t1, t2) = np.diff(record.times) < _AT_AN_END * self.step, self._window
        one_step = np.array([t1, t1 + self.step]) if t1 < t2 else None
        turned = unwrapped_record(self._equation, record.positions, is_usual, one_step)
        if turned is record.positions or not is_usual.any():
            return record
        usual = math.sqrt(np.mean(np.diff(turned[:, 0])[is_usual] ** 2)) / self._equation.mapped.period
        steps = max(_SURE_TURN / usual, _AT_AN_END) if usual else math.inf
        return _Record(record.times, turned, min(steps * self.step, record.longest_gap), True)

    def windows(self, grid: Floats, is_summed: bool, least: int, value_of: Callable[[Floats], Floats]) -> Windows:
        """The values of the windows, from their positions at the times of a grid."""
        mixing, generator = self._mixing, np.random.default_rng(0)  # the seed is fixed, so that the values repeat
        lead = int(mixing.free is not None and grid[0] > 0)
        layout = _Layout(np.append(0.0, grid) if lead else grid, self.step, mixing)
        parts, room, longest = list[_Part](), 0, 0.0
        to_bend = max(_BENT_POSITIONS // grid.size, _BENT_WINDOWS) if mixing.period else 0
        for record in self._records():
            shifts = layout.shifts(record, is_summed or record.was_wrapped)
            room, longest = room + layout.room(record), max(longest, float(record.times[-1] - record.times[0]))
            count = min(shifts.size // 2, shifts.size * layout.grid.size * record.positions.shape[1] // _AT_ONCE)
            for some in counted("parts of the record", np.array_split(shifts, max(count, 1))):
                parts.append(self._part(record, layout, some, to_bend, generator))
                to_bend -= len(parts[-1].moves)
        if (count := sum(len(part.paths) for part in parts)) < least:
            raise NoWindows(layout.too_short(count, room, longest))
        self._check_ends(max(part.coarseness for part in parts), count)
        is_bridged, moves = any(part.is_bridged for part in parts), np.concatenate([part.moves for part in parts])
        paths = np.concatenate([part.paths[:, lead:] for part in parts])
        del parts  # a long record needs the memory
        values, length = value_of(paths), self._window[1] - self._window[0]
        if moves.any():
            self._check_bends(paths[: len(moves)], moves[:, lead:], values, value_of)
        return Windows(values, max(room - count, 0), length, layout.spacing, mixing.relaxation, is_bridged)

    def _part(
        self, record: _Record, layout: _Layout, shifts: Floats, to_bend: int, generator: np.random.Generator
    ) -> _Part:
        """The windows at some shifts, with the bends of so many of the first."""
        shifts, wanted, before, nearest, is_between = layout.located(record, shifts)
        paths, coarseness = record.positions[nearest], self._coarseness(record, shifts, before, is_between)
        moves = np.zeros_like(paths[:to_bend])
        if (columns := np.flatnonzero(is_between.any(axis=0))).size:
            chosen = np.s_[:, columns] if columns.size < layout.grid.size else np.s_[:, :]
            mapped = self._equation.mapped if self._is_general else None
            drawn = bridged(record[:2], wanted[chosen], before[chosen], is_between[chosen], mapped, generator)
            paths[chosen] = np.where(is_between[chosen][..., None], drawn, paths[chosen])
        if (where := is_between[:to_bend].nonzero())[0].size:
            left, right = before[where], before[where] + 1
            times = np.stack([record.times[left], wanted[where], record.times[right]])
            states = np.stack([record.positions[left], paths[where], record.positions[right]])
            moves[where] = bends(self._equation, self._mixing.period, times, states)
        return _Part(self._as_the_law_has_them(paths, shifts), moves, coarseness, bool(columns.size))

    def _check_bends(self, paths: Floats, moves: Floats, values: Floats, value_of: Callable[[Floats], Floats]) -> None:
        """Warn if the bends of the first windows move their values by enough for a test of all the values to see."""
        bent = paths + moves
        if self._is_general:
            bent = np.where(self._equation.mapped.is_outside(bent), paths, bent)
        with warnings.catch_warnings(action="ignore"):
            changes = value_of(bent) - values[: len(paths)]
        if harm := harmful_bias(changes, values[: len(paths)], values.size):
            warnings.warn(
                f"the record is too coarse for the protocol, which changes between its samples, {self.step:g} apart: "
                f"that {harm}; a right model may fail, so sample the record at each jump",
                stacklevel=2,
            )

    def _as_the_law_has_them(self, paths: Floats, shifts: Floats) -> Floats:
        """Windows, moved back with a dragged trap, along the free directions, or by whole turns of a ring."""
        velocity, free = self._mixing.velocity, self._mixing.free
        if velocity is not None:
            paths -= shifts[:, None, None] * velocity
        if free is not None:
            paths -= (paths[:, :1] - self._initial.mean_vector()) @ free @ free.T
        if self._equation.is_on_a_ring:
            paths -= self._equation.mapped.period * np.floor(paths[:, :1] / self._equation.mapped.period)
        return paths

    def _coarseness(self, record: _Record, shifts: Floats, before: Indices, is_between: Mask) -> float:
        """One less the correlation of two samples, where an end of the windows lies between them; or else zero."""
        ends, velocity = [end for end in (0, -1) if is_between[:, end].any()], self._mixing.velocity
        if len(shifts) < 2 or not ends:
            return 0.0
        left, right = record.positions[before[:, ends]], record.positions[before[:, ends] + 1]
        steps, left = right - left, left if velocity is None else left - shifts[:, None, None] * velocity
        spreads = left.var(axis=0) + (left + steps).var(axis=0)
        return float(np.max(steps.var(axis=0) / np.where(spreads > 0, spreads, np.inf)))

    def _check_ends(self, coarseness: float, count: int) -> None:
        """A bridge errs by an eighth of the square of the coarseness, in the correlation across a window."""
        steps = (self._window[1] - self._window[0]) / self.step
        bias = coarseness**2 / 8 / (min(coarseness * steps, 1) or 1)
        if bias > HARMFUL_BIAS * math.sqrt(2 / count):  # the least relative error of a variance
            warnings.warn(
                f"the record is too coarse for windows that end between its samples, which are {self.step:g} apart: "
                "a right model may fail; choose times, and any period, that are multiples of that step",
                stacklevel=2,
            )


@dataclass(frozen=True)
class _Layout:
    """Where the windows lie. Each has the times of the `grid`, plus its own shift of the clock."""

    grid: Floats
    step: float
    mixing: Mixing

    @property
    def _span(self) -> Span:
        return float(self.grid[0]), float(self.grid[-1])

    @property
    def _length(self) -> float:
        return float(self.grid[-1] - self.grid[0])

    @cached_property
    def spacing(self) -> float:
        """The time from the beginning of one window to that of the next. No two share a sample."""
        unit = self.mixing.period or self.step
        return unit * math.ceil((self._length + (1 - _SHORTFALL) * max(self.mixing.pause, self.step)) / unit)

    @cached_property
    def _tolerance(self) -> float:
        return min(SAME_TIME * self.step, SAME_IN_THE_WINDOW * self._length or math.inf)

    def _lattice(self, start: float, end: float) -> tuple[float, int]:
        """The first shift that puts a window between two times, and the number of windows that then fit."""
        (first, last), period = self._span, self.mixing.period
        shift = period * math.ceil((start - first - self._tolerance) / period) if period else start - first
        return shift, max(math.floor((end + self._tolerance - last - shift) / self.spacing) + 1, 0)

    def room(self, record: _Record) -> int:
        """The number of windows that a record would have without its gaps."""
        return self._lattice(record.times[0], record.times[-1])[1]

    def shifts(self, record: _Record, needs_every_step: bool) -> Floats:
        """The shift of each window. They begin afresh after a gap that no window can span."""
        times, lattices, earliest = record.times, [np.empty(0)], -math.inf
        longest = record.longest_gap if needs_every_step else max(record.longest_gap, self._length)
        breaks = np.flatnonzero(np.diff(times) > longest)
        starts, ends = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)]
        is_long = ends - starts + self._tolerance >= self._length
        for start, end in zip(starts[is_long].tolist(), ends[is_long].tolist()):
            shift, count = self._lattice(max(start, earliest), end)
            if count:
                lattices.append(shift + self.spacing * np.arange(count))
                earliest = shift + self.spacing * count + self._span[0]
        shifts = np.concatenate(lattices)
        if self.mixing.period:
            return shifts
        # Any shift will do, so each window begins on a sample, unless that was dropped.
        onto_a_sample = times[_neighbours(times, shifts + self._span[0])[1]] - self._span[0]
        return np.asarray(onto_a_sample[np.abs(onto_a_sample - shifts) < _AT_AN_END / 2 * self.step])

    def located(self, record: _Record, shifts: Floats) -> tuple[Floats, Floats, Indices, Indices, Mask]:
        """The shifts of the windows that no gap spoils; and for each of their times, that time, the sample before it,
        the nearest sample, and whether it lies between two."""
        times, wanted = record.times, shifts[:, None] + self.grid
        before, nearest = _neighbours(times, wanted)
        is_between = np.abs(times[nearest] - wanted) > self._tolerance
        allowed = np.full(self.grid.size, record.longest_gap)
        allowed[[0, -1]] = _AT_AN_END * self.step
        is_whole = ~(is_between & (times[before + 1] - times[before] > allowed)).any(axis=1)
        is_whole &= wanted[:, -1] <= times[-1] + self._tolerance
        kept = np.s_[:] if is_whole.all() else is_whole
        return shifts[kept], wanted[kept], before[kept], nearest[kept], is_between[kept]

    def too_short(self, count: int, room: int, longest: float) -> str:
        """The refusal of records that give so many windows, and have room for so many."""
        needed = (MIN_SAMPLE - 1) * self.spacing + self._length + self.mixing.period
        why = f", since the model relaxes in a time of {self.mixing.relaxation:.3g}" * bool(self.mixing.relaxation)
        lost = f", and its gaps spoil {room - count} more" * (room > count)
        return (
            f"the record is too short: it lasts {longest:g} and gives {count} independent window{'s' * (count != 1)}"
            f"{lost}; the {MIN_SAMPLE} that a test needs take a length of {needed:g}, with one every "
            f"{self.spacing:g}{why}"
        )


def _neighbours(times: Floats, wanted: Floats) -> tuple[Indices, Indices]:
    """For each wanted time, the first of the two samples about it, and the nearer of those."""
    before = np.searchsorted(times, wanted, "right").clip(1, times.size - 1) - 1
    return before, before + (times[before + 1] - wanted < wanted - times[before])
