"""Particle tracks as positions by path, time and axis.

They come from arrays of any orientation, from a long table with a row for each position, or from a wide one with a line
for each path.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symentropy.data import column_names as known
from symentropy.data import numerals
from symentropy.data.column_names import FRAME_NAMES, PATHS_NAMES, TIME_NAMES, plain_name
from symentropy.data.tables import Numbers, NumberTable, listed
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices

#: A tolerance: time runs along an axis if neighbours along it differ so many times less, in mean square, than along
#: the other. Independent values give about 1.
_SMOOTHER = 3
#: A limit on the rows and columns that are compared, which keeps that quick and is plenty for a mean square.
_LOOKED_AT = 1000
#: A limit on the positions, counting those that are missing, which then take 800 MB.
MAX_POSITIONS = 10**8
#: Tolerances. If fewer than the first part of the positions would be known, the paths' clocks may differ by how they
#: were printed. Two times are then one if they differ by less than the second part of the usual step.
_SPARSE, _SAME_TIME = 0.75, 0.05
#: Tolerances that tell a clock from a path, which never rises so many times running, nor by steps so nearly even.
_TOO_MANY_RISES, _EVEN = 20, 1e-3
#: A column of one coordinate of one path, such as x12 or bead_y.
_ONE_AXIS = re.compile(r"([xyz])_?(\d*)|(.*)_([xyz])")


class TrackOptions(NamedTuple):
    """The dimension of the model, and what the user has said of the file."""

    dimension: int
    dt: float | None = None
    coordinates: Sequence[str] | None = None
    time_along: str | None = None
    from_first_row: bool = False


class Tracks(NamedTuple):
    """Positions by path, time and axis, with NaN where there is none."""

    times: Floats
    positions: Floats
    labels: Sequence[object]
    notes: list[str]


def are_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def times_from(readings: Floats, are_frames: bool, options: TrackOptions) -> Floats:
    """The times of a clock's readings. Whole numbers are frames if the user has given the time between frames."""
    if not np.isfinite(readings).all():
        raise ParameterError(f"row {np.flatnonzero(~np.isfinite(readings))[0] + 1} of the data has no time")
    if are_frames and options.dt is None:
        raise ParameterError("the file gives no times, or only frame numbers; give the time between frames with --dt")
    if options.dt is not None and not are_frames and not are_whole(readings):
        raise ParameterError("--dt is for frame numbers, but the file has times; leave it out")
    return readings if options.dt is None else readings * options.dt


def tracks_in_arrays(named: dict[str, Floats], options: TrackOptions) -> Tracks:
    """The tracks in an array of paths, or in one for each coordinate, with or without an array of times."""
    arrays = {plain_name(name): array for name, array in named.items()}
    lists = [name for name, array in arrays.items() if array.ndim == 1]
    clocks = [name for pattern in (TIME_NAMES, FRAME_NAMES, r"arr_\d") for name in lists if re.fullmatch(pattern, name)]
    times = times_from(arrays[clocks[0]], bool(re.fullmatch(FRAME_NAMES, clocks[0])), options) if clocks else None
    blocks = {name: array for name, array in arrays.items() if array.ndim > 1}
    axes = [plain_name(name) for name in options.coordinates or "xyz"[: options.dimension]]
    is_by_axis = {*axes} <= {*blocks} and (options.coordinates or len({*blocks} & {*"xyz"}) == options.dimension)
    if is_by_axis and len({blocks[name].shape for name in axes}) == 1 and blocks[axes[0]].ndim == 2:
        return _in_an_array(np.stack([blocks[name] for name in axes], axis=-1), times, options)
    found = [array for name, array in blocks.items() if re.fullmatch(PATHS_NAMES, name)] or [*blocks.values()]
    if len(found) != 1:
        shapes = listed([f"{name} {array.shape}" for name, array in arrays.items()])
        raise ParameterError(
            f"the file must have one array of paths, named paths, and their times, named t; it has {shapes}"
        )
    return _in_an_array(found[0], times, options)


def _in_an_array(array: Floats, times: Floats | None, options: TrackOptions) -> Tracks:
    """The tracks in an array whose first two axes are the path and the time, in either order."""
    array = with_coordinate_axis(array, options)
    along = options.time_along
    if times is not None:
        fitting = [name for name, length in zip(("columns", "rows"), array.shape) if length == times.size]
        if not fitting or along not in (None, *fitting):
            raise ParameterError(f"there are {times.size} times, but the paths have the shape {array.shape}")
        along = fitting[0] if len(fitting) == 1 else along
    along, notes = time_direction(array, along)
    positions = array if along == "rows" else array.swapaxes(0, 1)
    times = times_from(np.arange(positions.shape[1], dtype=float), True, options) if times is None else times
    return Tracks(times, positions, range(len(positions)), notes)


def with_coordinate_axis(array: Floats, options: TrackOptions) -> Floats:
    """The array with the coordinates along a third axis, on which --coordinates calls them x, y and z."""
    array = array[..., None] if array.ndim == 2 else array
    if options.coordinates and array.ndim == 3 and array.shape[2] > options.dimension:
        axes = [*"xyz"[: array.shape[2]]]
        array = array[..., [axes.index(name) for name in options.coordinates if name in axes]]
    if array.shape[2:] != (options.dimension,):
        raise ParameterError(
            f"the model has dimension {options.dimension}, but the paths have the shape {array.shape}; "
            "choose among more coordinates with --coordinates"
        )
    return array


def time_direction(array: Floats, known: str | None) -> tuple[str, list[str]]:
    """Whether time runs along the rows or the columns; with a note, if that was not `known` and had to be inferred."""
    if known:
        return known, []
    steps = (np.diff(array[:_LOOKED_AT, :_LOOKED_AT], axis=axis) for axis in (0, 1))
    down, across = (np.mean(each[np.isfinite(each)] ** 2) if np.isfinite(each).any() else np.inf for each in steps)
    if not max(down, across) > _SMOOTHER * min(down, across):
        raise ParameterError(
            "it is not clear whether each row is a path, or each column; say so with --time-along rows or columns"
        )
    line = "row" if across < down else "column"
    return f"{line}s", [f"each {line} is read as one path, since it changes little from step to step"]


def tracks_in(file: Numbers, options: TrackOptions) -> Tracks:
    """The tracks in a file of any layout that is known."""
    if isinstance(file, dict):
        if [array.ndim for array in file.values()] != [2]:
            return tracks_in_arrays(file, options)
        file = NumberTable(None, next(iter(file.values())))
    if not file.values.size:
        raise ParameterError("found no line of numbers")
    particle, clock, frame = map(file.column_named, (known.PARTICLE_NAMES, known.TIME_NAMES, known.FRAME_NAMES))
    clock = frame if clock is None else clock
    if particle is None or clock is None:
        tracks = _in_a_wide_table(file, clock, options)
    else:
        tracks = _in_a_long_table(file, particle, clock if options.dt is None or frame is None else frame, options)
    return tracks._replace(notes=file.notes + tracks.notes)


def _times_in(table: NumberTable, clock: int, options: TrackOptions) -> Floats:
    return times_from(table.values[:, clock], bool(re.fullmatch(known.FRAME_NAMES, table.names[clock])), options)


def _in_a_long_table(table: NumberTable, particle: int, clock: int, options: TrackOptions) -> Tracks:
    assert table.header
    axes = _coordinates(table, options, {particle, clock})
    if words := [table.header[k] for k in (clock, *axes) if k in table.words]:
        raise ParameterError(f"the column {words[0]} holds words, and not numbers")
    if empty := [table.header[k] for k in axes if np.isnan(table.values[:, k]).all()]:
        raise ParameterError(f"the column {empty[0]} has no values")
    if (unnamed := np.flatnonzero(np.isnan(table.values[:, particle]))).size:
        raise ParameterError(f"row {unnamed[0] + 1} of the data has no {table.header[particle]}")
    codes, which = _distinct(table.values[:, particle], 0)
    labels = [*table.words[particle]] if particle in table.words else [f"{code:.15g}" for code in codes]
    times = _times_in(table, clock, options)
    if options.from_first_row:
        firsts = np.full(len(codes), np.inf)
        np.minimum.at(firsts, which, times)
        times = times - firsts[which]
    moments, when = _distinct(times, 0)
    if times.size < _SPARSE * codes.size * moments.size:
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
    positions = np.full((codes.size, moments.size, len(axes)), np.nan)
    positions.reshape(-1, len(axes))[cells] = table.values[:, axes]
    return Tracks(moments, positions, labels, table.ignored([particle, clock, *axes]))


def _distinct(values: Floats, tolerance: float) -> tuple[Floats, Indices]:
    """The distinct values in order, and each value's place among them. The tolerance is a part of the usual step."""
    distinct = np.unique(values)
    if tolerance and distinct.size > 1:
        steps = np.diff(distinct)
        usual = np.sort(steps)[np.searchsorted(np.cumsum(np.sort(steps)), steps.sum() / 10)]
        distinct = distinct[np.append(True, steps > tolerance * usual)]
    return distinct, np.searchsorted(distinct, values, "right") - 1


def _coordinates(table: NumberTable, options: TrackOptions, used: set[int]) -> list[int]:
    """The columns of the position, in the order x, y, z, whichever order they stand in."""
    header, names = table.header or [], table.names
    if options.coordinates:
        wanted = [plain_name(name) for name in options.coordinates]
        if missing := [name for name in wanted if name not in names]:
            raise ParameterError(f"--coordinates names {missing[0]}, but the columns are {listed(header, 12)}")
        axes = [names.index(name) for name in wanted]
    else:
        found = {k: match for k, name in enumerate(names) if (match := re.fullmatch(known.COORDINATE_NAMES, name))}
        axes = sorted(found, key=lambda k: found[k][found[k].lastindex or 0])
        others = f"_|{known.FRAME_NAMES}|{known.TIME_NAMES}"
        rest = [k for k, name in enumerate(names) if k not in used and not re.fullmatch(others, name)]
        axes = axes or [k for k in rest if not _only_counts(names[k], table.values[:, k])]
    if len(axes) != options.dimension:
        have = listed([header[k] for k in axes]) or "not named"
        raise ParameterError(
            f"the model has dimension {options.dimension}, but the coordinates are {have}; choose with --coordinates"
        )
    return axes


def _only_counts(name: str, column: Floats) -> bool:
    """Whether a column is no more than the numbers of the rows."""
    may_count = bool(re.fullmatch(known.INDEX_NAMES, name)) and column.size > 1 and column[0] in (0, 1)
    return may_count and bool((np.diff(column) == 1).all())


def _in_a_wide_table(table: NumberTable, clock: int | None, options: TrackOptions) -> Tracks:
    index, others = _index_column(table), f"_|{known.TIME_NAMES}|{known.FRAME_NAMES}|{known.SUMMARY_NAMES}"
    paths = [k for k, name in enumerate(table.names) if k != index and not re.fullmatch(others, name)]
    paths = [k for k in paths if k not in table.words]
    if not paths or any(_repeats_whole_numbers(table.values[:, k]) for k in paths[:2]):
        raise ParameterError(
            "this looks like a long table, whose columns of particles and of times are not both named so; "
            "name them with --columns, as in --columns particle t x"
        )
    if clock is None:
        tracks = _with_no_named_clock(table, index, paths, options)
    else:
        tracks = _by_column(_times_in(table, clock, options), table, paths, options)
    if ignored := [name for name in table.names if re.fullmatch(known.SUMMARY_NAMES, name)]:
        tracks.notes.append(f"columns ignored: {listed(ignored)}")
    return tracks


def _index_column(table: NumberTable) -> int | None:
    """The first column, if it labels the rows: by its name, or with no header by holding whole numbers or a clock."""
    first = table.values[:, 0]
    if table.header:
        return (
            0
            if re.fullmatch(f"{known.INDEX_NAMES}|{known.PARTICLE_NAMES}", table.names[0]) and 0 not in table.words
            else None
        )
    is_numbered = are_whole(first) and np.unique(first).size == first.size
    return 0 if is_numbered or _is_a_clock(first) else None


def _with_no_named_clock(table: NumberTable, index: int | None, paths: Sequence[int], options: TrackOptions) -> Tracks:
    """The times run down the index, or along the header. Whole numbers may be frames there, or only labels."""
    header = [table.header[k] for k in paths] if table.header else []
    rows = table.values
    down = np.arange(len(rows), dtype=float) if index is None else rows[:, index]
    across, top = _times_named(header), 0
    if not header and _is_a_clock(rows[0, paths]):
        across, top = rows[0, paths], 1
    values = rows[top:, paths]
    is_timed_down = not are_whole(down[top:])
    is_timed_across = across is not None and not (are_whole(across) and all(map(str.isdigit, header)))
    along = options.time_along
    if along is None and (is_timed_down != is_timed_across or re.fullmatch(known.PARTICLE_NAMES, table.names[0])):
        along = "columns" if is_timed_down else "rows"
    if along is None and header and across is None and _ONE_AXIS.fullmatch(plain_name(header[-1])):
        along = "columns"
    along, notes = time_direction(values, along)
    if along == "columns":
        return _by_column(times_from(down, not is_timed_down, options), table, paths, options)._replace(notes=notes)
    times = times_from(np.arange(len(paths), dtype=float) if across is None else across, not is_timed_across, options)
    labels = range(len(values)) if index is None else [f"{each:.15g}" for each in down[top:]]
    return Tracks(times, with_coordinate_axis(values, options), labels, notes)


def _repeats_whole_numbers(values: Floats) -> bool:
    """Whether a column repeats whole numbers, as the particles or frames of a long table do and no path would."""
    return are_whole(values) and 2 < np.unique(values).size < values.size


def _is_a_clock(values: Floats) -> bool:
    steps = np.diff(values)
    is_even = steps.size > 1 and np.ptp(steps) < _EVEN * steps[0]
    return bool(steps.size and (steps > 0).all() and (is_even or steps.size >= _TOO_MANY_RISES))


def _times_named(header: Sequence[str]) -> Floats | None:
    """The numbers in a header such as 0.0, 0.1 or t=0.0, t=0.1, if they rise."""
    cells = [re.sub(r"(?i)^t(ime)?\s*[=_]?\s*", "", name).replace(",", ".") for name in header]
    if not cells or not all(map(numerals.is_number, cells)):
        return None
    numbers = np.array([float(numerals.plain_number(cell, ".") or "nan") for cell in cells])
    return numbers if (np.diff(numbers) > 0).all() else None


def _by_column(times: Floats, table: NumberTable, columns: Sequence[int], options: TrackOptions) -> Tracks:
    header = table.header or [str(k + 1) for k in range(table.values.shape[1])]
    if np.unique(times).size < times.size:
        raise ParameterError("a time stands in two rows; if a column says which path a row is of, name it particle")
    if len({header[k] for k in columns}) < len(columns):
        raise ParameterError("two columns have the same name; for coordinates, use names such as x1, y1, x2, y2")
    order, grouped = np.argsort(times), _grouped(header, columns, options)
    positions = table.values[order][:, grouped].swapaxes(0, 1)
    return Tracks(times[order], positions, [header[each[0]] for each in grouped], [])


def _grouped(header: Sequence[str], columns: Sequence[int], options: TrackOptions) -> list[list[int]]:
    """The columns of each path: one, or one for each coordinate."""
    matches = [_ONE_AXIS.fullmatch(plain_name(header[k])) for k in columns]
    paths: dict[str | int, dict[str, int]] = {}
    for k, found in zip(columns, matches):
        label, axis = (found[2] or found[3] or "", found[1] or found[4]) if found and all(matches) else (k, "x")
        paths.setdefault(label, {})[axis] = k
    axes = [*map(plain_name, options.coordinates or sorted({axis for each in paths.values() for axis in each}))]
    if len(axes) != options.dimension or any(axis not in each for each in paths.values() for axis in axes):
        raise ParameterError(
            f"the model has dimension {options.dimension}, so each path needs that many columns, with names such as "
            "x1, y1, x2, y2; choose among more with --coordinates"
        )
    return [[each[axis] for axis in axes] for each in paths.values()]
