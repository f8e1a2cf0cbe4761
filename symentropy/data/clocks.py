"""The times of tracks: which numbers are a clock, whether it counts frames, and along which axis it runs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from symentropy.data import column_names as known
from symentropy.data import numerals
from symentropy.data.column_names import plain_name
from symentropy.data.number_table import Doubt
from symentropy.data.track_options import TrackOptions, Tracks
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: A tolerance: time runs along an axis if neighbours along it differ so many times less, in mean square, than along
#: the other. Independent values give about 1.
_SMOOTHER = 3
#: A limit on the rows and columns that are compared, which keeps that quick and is plenty for a mean square.
LOOKED_AT = 1000
#: Tolerances that tell a clock from a path, which never rises so many times running, nor by steps so nearly even.
_TOO_MANY_RISES, _EVEN = 20, 1e-3
#: A tolerance: so many paths are not all at one point by chance, even if they are measured in whole pixels.
_TOO_MANY_TO_MEET = 8


def are_whole(values: Floats) -> bool:
    """Whether every number but NaN is whole. The first few settle it for most long columns."""
    return all(not (np.abs(part - np.round(part)) > 0).any() for part in (values[:LOOKED_AT], values))


def times_from(readings: Floats, name: str | None, options: TrackOptions) -> tuple[Floats, list[str]]:
    """The times of a clock's readings, and notes. The clock's name, if it has one, may say that it counts frames."""
    if not np.isfinite(readings).all():
        raise ParameterError(f"row {np.flatnonzero(~np.isfinite(readings))[0] + 1} of the data has no time")
    if re.fullmatch(known.FRAME_NAMES, plain_name(name or "")):
        counts_from_one = re.fullmatch(known.SLICE_NAMES, plain_name(name or "")) and readings.min() >= 1
        notes = ["this program counts its frames from 1, so frame 1 is time zero"] if counts_from_one else []
        return (readings - 1 if counts_from_one else readings) * _time_step(options), notes
    has_a_unit = bool(re.fullmatch(known.TIMES_WITH_A_UNIT, re.sub(r"[\W_]+", "_", name or "").lower().strip("_")))
    if are_whole(readings) and not (has_a_unit and options.dt is None):
        steps = np.abs(np.diff(readings[:LOOKED_AT]))
        step = float(steps[steps > 0].min()) if steps.any() else 1.0
        if has_a_unit and options.dt not in (None, step):
            note = f"the clock {brief(name)} has a unit, but with --dt its whole numbers are read as frames"
            return readings * _time_step(options), [Doubt(note)]
        return _whole_times(readings, step, name, options)
    if options.dt is not None:
        raise ParameterError("--dt is for frame numbers, but the file has times; leave it out")
    return readings, []


def _whole_times(readings: Floats, step: float, name: str | None, options: TrackOptions) -> tuple[Floats, list[str]]:
    """Whole numbers, which may be times or frames."""
    if step == options.dt != 1:
        return readings, [
            Doubt(
                f"the clock's step of {step:g} equals --dt, so it is read as times; "
                "if it counts frames, name it frame with --columns"
            )
        ]
    if options.dt is not None:
        return readings * options.dt, ["the clock's whole numbers are read as frames; without --dt they are times"]
    note = "the clock's whole numbers are read as times; if they count frames, give --dt"
    if re.fullmatch(known.TIME_NAMES, plain_name(name or "")):
        return readings, [note]
    is_an_index = name is not None and re.fullmatch(known.INDEX_NAMES, plain_name(name))
    if is_an_index or (step == 1 and not re.fullmatch(known.UNNAMED_ARRAYS, name or "")):
        raise ParameterError(
            "the clock's whole numbers may be frames or times; give the time between frames with --dt, "
            "which is 1 if they are times"
        )
    return readings, [Doubt(note)]


def frame_times(count: int, options: TrackOptions) -> Floats:
    """The times of so many frames that the file does not number."""
    return np.arange(count, dtype=float) * _time_step(options)


def _time_step(options: TrackOptions) -> float:
    if options.dt is None:
        raise ParameterError(
            "the file gives no times, or only frame numbers; give the time between frames with --dt, "
            "or name a column of times with --time-column"
        )
    return options.dt


def from_time_zero(tracks: Tracks, options: TrackOptions) -> Tracks:
    """The tracks with time counted from their start, which is in doubt if the first frame is number 1."""
    times, first = tracks.times, tracks.positions[:, 0]
    if options.from_first_row:
        origins = () if options.dt else tracks.origins or (float(times[0]),)
        return tracks._replace(times=times - times[0] if times[0] else times, origins=origins)
    if times[0] != options.dt:
        return tracks
    if len(first) >= _TOO_MANY_TO_MEET and (first == first[0]).all():
        note = "all paths are at one point in the first frame, so that frame is time zero"
        return tracks._replace(times=times - times[0], notes=[*tracks.notes, note])
    note = f"the first frame is at the time {times[0]:g}; if it is at time zero, give --from-first-row"
    return tracks._replace(notes=[*tracks.notes, Doubt(note)])


def is_a_clock(values: Floats) -> bool:
    """Whether some numbers rise as no diffusing path does."""
    steps = np.diff(values[:LOOKED_AT])
    return bool(steps.size and (steps > 0).all() and (steps.size >= _TOO_MANY_RISES or _are_even(steps)))


def is_far_from_zero(values: Floats) -> bool:
    """Whether some numbers stay further from zero than they range, as a temperature or a wall clock does."""
    return bool(np.abs(values).min() > np.ptp(values))


def runs_forward(values: Floats) -> bool:
    """Whether some numbers rise twice as often as they fall, apart from new starts. Noise does each as often."""
    values = values[: LOOKED_AT**2]
    steps = np.diff(values)
    return bool(np.sum(steps > 0) >= 2 * np.sum((steps < 0) & (values[1:] > values.min())))


def begins_at_zero(values: Floats) -> bool:
    """Whether the least of some numbers is zero, or else is their first step."""
    first, second = np.unique(values[: LOOKED_AT**2])[:2] if np.ptp(values[: LOOKED_AT**2]) > 0 else (values[0], 0)
    return bool(first == 0 or abs(second - 2 * first) < _EVEN * first)


def ticks(values: Floats) -> bool:
    """Whether some numbers rise so long and so evenly that they are no path, whatever they are called."""
    return values.size > _TOO_MANY_RISES and _are_even(np.diff(values[:LOOKED_AT]))


def _are_even(steps: Floats) -> bool:
    return bool(steps.size > 1 and np.isfinite(steps).all() and np.ptp(steps) < _EVEN * steps[0])


def clocks_among(rows: Floats, columns: Sequence[int]) -> list[int]:
    """The columns that are clocks. All but the first need more evidence, since paths that drift fast rise too."""
    rows = rows[:LOOKED_AT]
    rising = {*np.flatnonzero((rows[1:] > rows[:-1]).all(axis=0)).tolist()}
    clocks = [k for k in columns if k in rising and is_a_clock(rows[:, k])]

    def is_sure(k: int) -> bool:
        steps = np.diff(rows[:, k])
        if k == columns[-1] or len(columns) < _TOO_MANY_RISES:
            return _are_even(steps) or len(clocks) == 1
        return _are_even(steps) and (rows[0, k] in (0, steps[0]) or steps.size >= _TOO_MANY_RISES)

    return [k for k in clocks if k == columns[0] or is_sure(k)]


def times_named(header: Sequence[str]) -> Floats | None:
    """The numbers in a header such as 0.0, 0.1 or t=0.0, t=0.1, if they rise."""
    cells = [re.sub(r"(?i)^t(ime)?\s*[=_]?\s*", "", name).replace(",", ".") for name in header]
    if not cells or not all(map(numerals.is_number, cells)):
        return None
    numbers = np.array([float(numerals.plain_number(cell, ".") or "nan") for cell in cells])
    return numbers if (numbers[1:] > numbers[:-1]).all() else None


def time_direction(array: Floats, given: str | None) -> tuple[str, list[str]]:
    """Whether time runs along the rows or the columns; with a note, if that was not `given` and had to be inferred."""
    if given or 1 in array.shape[:2]:
        return given or ("columns" if array.shape[1] == 1 else "rows"), []
    steps = (np.diff(array[:LOOKED_AT, :LOOKED_AT], axis=axis) for axis in (0, 1))
    down, across = (np.mean(each[np.isfinite(each)] ** 2) if np.isfinite(each).any() else np.inf for each in steps)
    if not max(down, across) > _SMOOTHER * min(down, across):
        raise ParameterError(
            "it is not clear whether each row is a path, or each column; say so with --time-along rows or columns"
        )
    line = "row" if across < down else "column"
    return f"{line}s", [Doubt(f"each {line} is read as one path, since it changes little from step to step")]
