"""Paths that each fill a row or a column, of a table or of an array."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from symentropy.data import numerals
from symentropy.data.column_names import FRAME_NAMES, INDEX_NAMES, PARTICLE_NAMES, SUMMARY_NAMES, TIME_NAMES, plain_name
from symentropy.data.columns import listed
from symentropy.data.number_tables import NumberTable
from symentropy.data.track_parts import TrackOptions, Tracks, are_whole, clock_column, times_from
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: Time runs along an axis of an array if neighbours along it differ, in mean square, so many times less.
_SMOOTHER = 3
#: So many rows and columns are enough to see that.
_LOOKED_AT = 1000
#: No path rises at each of so many steps; or at each of a few by the same amount, to this part of it.
_TOO_MANY_RISES, _EVEN = 20, 1e-3
#: A column of one coordinate of one path, such as x12 or bead_y.
_ONE_AXIS = re.compile(r"([xyz])_?(\d*)|(.*)_([xyz])")


def of_a_wide_table(table: NumberTable, names: Sequence[str], options: TrackOptions) -> Tracks:
    """`names` are those of its header, made plain."""
    index = _index_column(table, names)
    others = f"_|{TIME_NAMES}|{FRAME_NAMES}|{SUMMARY_NAMES}"
    paths = [
        k for k, name in enumerate(names) if k != index and k not in table.words and not re.fullmatch(others, name)
    ]
    if not paths or any(_repeats_whole_numbers(table.values[:, k]) for k in paths[:2]):
        raise ParameterError(
            "this looks like a long table, whose columns of particles and of times are not both named so; "
            "name them with --columns, as in --columns particle t x"
        )
    if (clock := clock_column(names)) is None:
        tracks = _with_no_named_clock(table, names, index, paths, options)
    else:
        times = times_from(table.values[:, clock], bool(re.fullmatch(FRAME_NAMES, names[clock])), options)
        tracks = _by_column(times, table, paths, options)
    if ignored := [name for name in names if re.fullmatch(SUMMARY_NAMES, name)]:
        tracks.notes.append(f"columns ignored: {listed(ignored)}")
    return tracks


def _index_column(table: NumberTable, names: Sequence[str]) -> int | None:
    """The first column, if it labels the rows: by its name, or with no header by holding whole numbers or a clock."""
    first = table.values[:, 0]
    if table.header:
        return 0 if re.fullmatch(f"{INDEX_NAMES}|{PARTICLE_NAMES}", names[0]) and 0 not in table.words else None
    is_numbered = are_whole(first) and np.unique(first).size == first.size
    return 0 if is_numbered or _is_a_clock(first) else None


def _with_no_named_clock(
    table: NumberTable, names: Sequence[str], index: int | None, paths: Sequence[int], options: TrackOptions
) -> Tracks:
    """The times run down the index, or along the header. Whole numbers may be frames there, or only labels."""
    header = [table.header[k] for k in paths] if table.header else []
    values, down, across = (
        table.values[:, paths],
        None if index is None else table.values[:, index],
        _numbers_in(header),
    )
    if not header and _is_a_clock(values[0]):
        values, down, across = values[1:], None if down is None else down[1:], values[0]
    is_timed_down = down is not None and not are_whole(down)
    is_timed_across = across is not None and not (are_whole(across) and all(map(str.isdigit, header)))
    if options.time_along is None and (is_timed_down != is_timed_across or re.fullmatch(PARTICLE_NAMES, names[0])):
        options = options._replace(time_along="columns" if is_timed_down else "rows")
    if options.time_along is None and header and across is None and _ONE_AXIS.fullmatch(plain_name(header[-1])):
        options = options._replace(time_along="columns")
    along, notes = _direction(values, options)
    if along == "rows":
        times = times_from(
            np.arange(len(paths), dtype=float) if across is None else across, not is_timed_across, options
        )
        labels = range(len(values)) if down is None else [f"{each:.15g}" for each in down]
        return Tracks(times, _with_their_axes(values, options), labels, notes)
    times = times_from(
        np.arange(len(table.values), dtype=float) if index is None else table.values[:, index],
        not is_timed_down,
        options,
    )
    tracks = _by_column(times, table, paths, options)
    tracks.notes += notes
    return tracks


def _repeats_whole_numbers(values: Floats) -> bool:
    """As the particles or the frames of a long table do, and no positions would."""
    return are_whole(values) and 2 < np.unique(values).size < values.size


def _is_a_clock(values: Floats) -> bool:
    steps = np.diff(values)
    is_even = steps.size > 1 and np.ptp(steps) < _EVEN * steps[0]
    return bool(steps.size and (steps > 0).all() and (is_even or steps.size >= _TOO_MANY_RISES))


def _numbers_in(header: Sequence[str]) -> Floats | None:
    """Those of a header such as 0.0, 0.1 or t=0.0, t=0.1, if they rise."""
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


def of_an_array(array: Floats, times: Floats | None, options: TrackOptions) -> Tracks:
    """Its first two axes are the path and the time, in either order."""
    array = _with_their_axes(array, options)
    if times is not None:
        fitting = [name for name, length in zip(("columns", "rows"), array.shape) if length == times.size]
        if not fitting or options.time_along not in (None, *fitting):
            raise ParameterError(f"there are {times.size} times, but the paths have the shape {array.shape}")
        options = options._replace(time_along=fitting[0]) if len(fitting) == 1 else options
    along, notes = _direction(array, options)
    positions = array if along == "rows" else array.swapaxes(0, 1)
    times = times_from(np.arange(positions.shape[1], dtype=float), True, options) if times is None else times
    return Tracks(times, positions, range(len(positions)), notes)


def _with_their_axes(array: Floats, options: TrackOptions) -> Floats:
    """With the coordinates along a third axis, on which --coordinates calls them x, y and z."""
    array = array[..., None] if array.ndim == 2 else array
    if options.coordinates and array.ndim == 3 and array.shape[2] > options.dimension:
        array = array[
            ..., [k for name in options.coordinates for k, axis in enumerate("xyz"[: array.shape[2]]) if name == axis]
        ]
    if array.shape[2:] != (options.dimension,):
        raise ParameterError(
            f"the model has dimension {options.dimension}, but the paths have the shape {array.shape}; "
            "choose among more coordinates with --coordinates"
        )
    return array


def _direction(array: Floats, options: TrackOptions) -> tuple[str, list[str]]:
    """Whether time runs along the rows or the columns; with a note, if that had to be inferred."""
    if options.time_along:
        return options.time_along, []
    steps = (np.diff(array[:_LOOKED_AT, :_LOOKED_AT], axis=axis) for axis in (0, 1))
    down, across = (np.mean(each[np.isfinite(each)] ** 2) if np.isfinite(each).any() else np.inf for each in steps)
    if not max(down, across) > _SMOOTHER * min(down, across):
        raise ParameterError(
            "it is not clear whether each row is a path, or each column; say so with --time-along rows or columns"
        )
    line = "row" if across < down else "column"
    return f"{line}s", [f"each {line} is read as one path, since it changes little from step to step"]
