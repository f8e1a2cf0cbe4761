"""Particle tracks as positions by path, time and axis; and how arrays of any orientation are read as those."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symentropy.data.column_names import FRAME_NAMES, PATHS_NAMES, TIME_NAMES, plain_name
from symentropy.data.tables import listed
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: A tolerance: time runs along an axis if neighbours along it differ so many times less, in mean square, than along
#: the other. Independent values give about 1.
_SMOOTHER = 3
#: A limit on the rows and columns that are compared, which keeps that quick and is plenty for a mean square.
_LOOKED_AT = 1000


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
