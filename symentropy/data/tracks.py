"""A file of paths: a long table with a row for each position, a wide one with a line for each path, or arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symentropy.data import numerals
from symentropy.data.column_names import (
    COORDINATE_NAMES,
    FRAME_NAMES,
    PARTICLE_NAMES,
    PATHS_NAMES,
    TIME_NAMES,
    plain_name,
)
from symentropy.data.columns import DataFile, listed, only_counts
from symentropy.data.number_tables import NumberTable
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices

#: The most positions, counting those that are missing, which take 800 MB.
MAX_POSITIONS = 10**8
#: Two times are one if they differ by less than this part of the usual step, as two printings of it may.
_SAME_TIME = 1e-3
#: Time runs along an axis of an array if neighbours along it differ, in mean square, so many times less.
_SMOOTHER = 3
#: No path rises at each of so many steps, or by the same amount at each of a few.
_TOO_MANY_RISES = 20
#: So many rows and columns are enough to see that.
_LOOKED_AT = 1000


class TrackOptions(NamedTuple):
    """What the caller has said of the file, and the dimension of the model."""

    dimension: int
    dt: float | None = None
    coordinates: Sequence[str] | None = None
    time_along: str | None = None
    from_first_row: bool = False


@dataclass
class Tracks:
    """Positions by path, time and axis, with NaN where there is none."""

    times: Floats
    positions: Floats
    labels: Sequence[object]
    notes: list[str]


def tracks_in(file: DataFile, options: TrackOptions) -> Tracks:
    """In order of time."""
    if file.table is None:
        return _of_arrays(file, options)
    names = [plain_name(name) for name in file.table.header or [""] * file.table.values.shape[1]]
    is_long = _find(PARTICLE_NAMES, names) is not None and _clock_column(names) is not None
    tracks = (_of_a_long_table if is_long else _of_a_wide_table)(file.table, names, options)
    tracks.notes[:0] = file.table.notes
    return tracks


def _find(pattern: str, names: Sequence[str]) -> int | None:
    """The last, since pandas writes its index first, and trackpy's has the name of a column."""
    return next((k for k in reversed(range(len(names))) if re.fullmatch(pattern, names[k])), None)


def _clock_column(names: Sequence[str]) -> int | None:
    return next((k for k in (_find(TIME_NAMES, names), _find(FRAME_NAMES, names)) if k is not None), None)


def _times(readings: Floats, are_frames: bool, options: TrackOptions) -> Floats:
    if not np.isfinite(readings).all():
        raise ParameterError(f"row {np.flatnonzero(~np.isfinite(readings))[0] + 1} of the data has no time")
    if are_frames and options.dt is None:
        raise ParameterError("the file has frame numbers and no times; give the time between frames with --dt")
    if options.dt is not None and not are_frames and (readings != np.round(readings)).any():
        raise ParameterError("--dt is for frame numbers, but the file has times; leave it out")
    return readings if options.dt is None else readings * options.dt


def _of_a_long_table(table: NumberTable, names: Sequence[str], options: TrackOptions) -> Tracks:
    particle, clock = _find(PARTICLE_NAMES, names), _clock_column(names)
    assert particle is not None and clock is not None and table.header
    if options.dt is not None and (frame := _find(FRAME_NAMES, names)) is not None:
        clock = frame
    axes = _coordinates(table, names, options, {particle, clock})
    if words := [table.header[k] for k in (clock, *axes) if k in table.words]:
        raise ParameterError(f"the column {words[0]} holds words, and not numbers")
    if empty := [table.header[k] for k in axes if np.isnan(table.values[:, k]).all()]:
        raise ParameterError(f"the column {empty[0]} has no values")
    if (unnamed := np.flatnonzero(np.isnan(table.values[:, particle]))).size:
        raise ParameterError(f"row {unnamed[0] + 1} of the data has no {table.header[particle]}")
    codes, which = _distinct(table.values[:, particle], 0)
    labels = [*table.words[particle]] if particle in table.words else [f"{code:.15g}" for code in codes]
    times = _times(table.values[:, clock], bool(re.fullmatch(FRAME_NAMES, names[clock])), options)
    if options.from_first_row:
        firsts = np.full(len(codes), np.inf)
        np.minimum.at(firsts, which, times)
        times = times - firsts[which]
    moments, when = _distinct(times, _SAME_TIME)
    if codes.size * moments.size * len(axes) > MAX_POSITIONS:
        raise ParameterError(
            f"{codes.size} paths at {moments.size} distinct times are past the limit of {MAX_POSITIONS} positions; "
            "if each starts at its own time, give --from-first-row"
        )
    cells = which * moments.size + when
    if (twice := np.flatnonzero(np.bincount(cells) > 1)).size:
        path, moment = divmod(int(twice[0]), moments.size)
        raise ParameterError(f"{table.header[particle]} {labels[path]} has two rows for the time {moments[moment]:g}")
    positions = np.full((codes.size * moments.size, len(axes)), np.nan)
    positions[cells] = table.values[:, axes]
    ignored = [
        name or "(no name)" for k, name in enumerate(table.header) if k not in (particle, clock, *axes) and name != "_"
    ]
    notes = [f"columns ignored: {listed(ignored)}"] if ignored else []
    return Tracks(moments, positions.reshape(codes.size, moments.size, -1), labels, notes)


def _distinct(values: Floats, tolerance: float) -> tuple[Floats, Indices]:
    """In order, with the place of each value among them. The tolerance is a part of the usual step."""
    distinct = np.unique(values)
    if tolerance and distinct.size > 1:
        steps = np.diff(distinct)
        usual = np.sort(steps)[np.searchsorted(np.cumsum(np.sort(steps)), steps.sum() / 10)]
        distinct = distinct[np.append(True, steps > tolerance * usual)]
    return distinct, np.searchsorted(distinct, values, "right") - 1


def _coordinates(table: NumberTable, names: Sequence[str], options: TrackOptions, used: set[int]) -> list[int]:
    """The columns of the position, in the order x, y, z, whichever order they stand in."""
    header = table.header or []
    if options.coordinates:
        wanted = [plain_name(name) for name in options.coordinates]
        if missing := [name for name in wanted if name not in names]:
            raise ParameterError(f"--coordinates names {missing[0]}, but the columns are {listed(header, 12)}")
        axes = [names.index(name) for name in wanted]
    else:
        found = {k: match for k, name in enumerate(names) if (match := re.fullmatch(COORDINATE_NAMES, name))}
        axes = sorted(found, key=lambda k: found[k][found[k].lastindex or 0])
        rest = [
            k
            for k, name in enumerate(names)
            if k not in used and name != "_" and not only_counts(name, table.values[:, k])
        ]
        axes = axes or [k for k in rest if not re.fullmatch(f"{FRAME_NAMES}|{TIME_NAMES}", names[k])]
    if len(axes) != options.dimension:
        have = listed([header[k] for k in axes]) or "not named"
        raise ParameterError(
            f"the model has dimension {options.dimension}, but the coordinates are {have}; choose with --coordinates"
        )
    return axes


def _of_a_wide_table(table: NumberTable, names: Sequence[str], options: TrackOptions) -> Tracks:
    header = table.header or [""] * len(names)
    kept = [k for k, name in enumerate(names) if name != "_" and k not in table.words]
    if (clock := _clock_column(names)) is not None:
        kept = [
            k
            for k in kept
            if not re.fullmatch(f"{FRAME_NAMES}|{TIME_NAMES}", names[k])
            and not only_counts(names[k], table.values[:, k])
        ]
        times = _times(table.values[:, clock], bool(re.fullmatch(FRAME_NAMES, names[clock])), options)
        return _by_column(times, table, kept, options)
    first = table.values[:, kept[0]] if kept else np.empty(0)
    is_a_label = bool(kept) and (_counts(first) or bool(re.fullmatch(PARTICLE_NAMES, names[kept[0]])))
    is_a_clock = not is_a_label and _is_a_clock(first)
    rest = kept[1:] if is_a_label or is_a_clock else kept
    if not rest or any(_repeats_whole_numbers(table.values[:, k]) for k in rest[:2]):
        raise ParameterError(
            "the columns have no names that are known; name them with --columns, as in --columns particle t x"
        )
    if is_a_clock:
        return _by_column(_times(first, False, options), table, rest, options)
    row, values = _header_times([header[k] for k in rest]), table.values[:, rest]
    if row is None and _is_a_clock(values[0]):
        row, values = values[0], values[1:]
    if row is not None and (not _counts(row) or re.fullmatch(PARTICLE_NAMES, names[0])):
        return _of_an_array(values, _times(row, _counts(row), options), options._replace(time_along="rows"))
    if options.dimension > 1 and table.header:
        return _by_column(_times(np.arange(len(values), dtype=float), True, options), table, rest, options)
    return _of_an_array(values, None, options, first_frame=first[0] if is_a_label and _counts(first) else 0)


def _counts(values: Floats) -> bool:
    return values.size > 1 and values[0] == round(values[0]) and bool((np.diff(values) == 1).all())


def _repeats_whole_numbers(values: Floats) -> bool:
    """As the particles or the frames of a long table do, and no positions would."""
    return bool((values == np.round(values)).all()) and 2 < np.unique(values).size < values.size


def _is_a_clock(values: Floats) -> bool:
    steps = np.diff(values)
    is_even = steps.size > 1 and np.ptp(steps) < _SAME_TIME * steps[0]
    return bool(steps.size and (steps > 0).all() and (is_even or steps.size >= _TOO_MANY_RISES))


def _header_times(header: Sequence[str]) -> Floats | None:
    numbers = [re.sub(r"(?i)^t(ime)?\s*[=_]?\s*", "", name).replace(",", ".") for name in header]
    if not all(map(numerals.is_number, numbers)):
        return None
    times = np.array([float(numerals.plain_number(number, ".") or "nan") for number in numbers])
    return times if (np.diff(times) > 0).all() else None


def _by_column(times: Floats, table: NumberTable, columns: Sequence[int], options: TrackOptions) -> Tracks:
    """Each path has a column; or one for each coordinate, named as x1, y1, x2, y2 are."""
    header, paths = table.header or [str(k + 1) for k in range(table.values.shape[1])], dict[str, dict[str, int]]()
    if np.unique(times).size < times.size:
        raise ParameterError(
            "a time stands in two rows, but no column says which path each is of; name it particle, with --columns"
        )
    for k in columns:
        parts = re.fullmatch(r"([xyz])_?(.*)|(.*)_([xyz])", plain_name(header[k])) if options.dimension > 1 else None
        axis, label = (
            (parts[1] or parts[4], parts[2] or parts[3] or "")
            if parts
            else ("x", f"{header[k]} " * (options.dimension > 1) + str(k))
        )
        paths.setdefault(label, {})[axis] = k
    if not paths or any(len(axes) != options.dimension for axes in paths.values()):
        raise ParameterError(
            f"each path needs {options.dimension} columns beside the time, with names such as x1, y1, x2, y2"
        )
    order, grouped = np.argsort(times), [[axes[axis] for axis in sorted(axes)] for axes in paths.values()]
    return Tracks(
        times[order], table.values[order][:, grouped].swapaxes(0, 1), [header[each[0]] for each in grouped], []
    )


def _of_arrays(file: DataFile, options: TrackOptions) -> Tracks:
    arrays = {plain_name(name): array for name, array in file.arrays.items()}
    lists = [name for name, array in arrays.items() if array.ndim == 1]
    clock = next(
        (name for pattern in (TIME_NAMES, FRAME_NAMES, r"arr_\d") for name in lists if re.fullmatch(pattern, name)),
        None,
    )
    times = None if clock is None else _times(arrays[clock], bool(re.fullmatch(FRAME_NAMES, clock)), options)
    blocks = {name: array for name, array in arrays.items() if array.ndim > 1}
    axes = [plain_name(name) for name in options.coordinates or "xyz"[: options.dimension]]
    is_by_axis = {*axes} <= {*blocks} and (options.coordinates or len({*blocks} & {*"xyz"}) == options.dimension)
    if is_by_axis and len({blocks[name].shape for name in axes}) == 1 and blocks[axes[0]].ndim == 2:
        return _of_an_array(np.stack([blocks[name] for name in axes], axis=-1), times, options)
    found = [array for name, array in blocks.items() if re.fullmatch(PATHS_NAMES, name)] or [*blocks.values()]
    if len(found) != 1:
        shapes = listed([f"{name} {array.shape}" for name, array in arrays.items()])
        raise ParameterError(
            f"the file must have one array of paths, named paths, and their times, named t; it has {shapes}"
        )
    return _of_an_array(found[0], times, options)


def _of_an_array(array: Floats, times: Floats | None, options: TrackOptions, first_frame: float = 0) -> Tracks:
    """Its first two axes are the path and the time, in either order."""
    if array.shape[2:] != (options.dimension,) and (array.ndim, options.dimension) != (2, 1):
        raise ParameterError(f"an array of shape {array.shape} is not of paths with {options.dimension} coordinates")
    array, notes = array.reshape(*array.shape[:2], -1), []
    fitting = [axis for axis in (0, 1) if times is None or array.shape[axis] == times.size]
    if options.time_along:
        fitting = [axis for axis in fitting if axis == (options.time_along == "rows")]
    if times is not None and not fitting:
        raise ParameterError(f"there are {times.size} times, but the paths have the shape {array.shape}")
    if len(fitting) > 1:
        fitting = [_smoother_axis(array)]
        notes.append(
            f"each {'row' if fitting[0] else 'column'} is read as one path, since it changes little from step to step"
        )
    positions = array if fitting[0] else array.swapaxes(0, 1)
    if times is None:
        times = _times(np.arange(positions.shape[1]) + (0.0 if fitting[0] else first_frame), True, options)
    return Tracks(times, positions, range(len(positions)), notes)


def _smoother_axis(array: Floats) -> int:
    steps = (np.diff(array[:_LOOKED_AT, :_LOOKED_AT], axis=axis) for axis in (0, 1))
    down, across = (np.mean(each[np.isfinite(each)] ** 2) if np.isfinite(each).any() else np.inf for each in steps)
    if not max(down, across) > _SMOOTHER * min(down, across):
        raise ParameterError(
            "it is not clear whether each row is a path, or each column; say so with --time-along rows or columns"
        )
    return int(across < down)
