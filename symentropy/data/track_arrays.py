"""Tracks from named arrays: one of paths, or one for each coordinate, with or without an array of times."""

from __future__ import annotations

import re

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.clocks import frame_times, is_far_from_zero, time_direction, times_from
from symentropy.data.column_names import plain_name
from symentropy.data.number_table import Doubt
from symentropy.data.tables import listed
from symentropy.data.track_options import TrackOptions, Tracks
from symentropy.data.track_roles import is_a_filler
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief


def tracks_in_arrays(named: dict[str, Floats], options: TrackOptions) -> Tracks:
    """The tracks in arrays whose first two axes are the path and the time, in either order."""
    arrays = {_name_of(name, named, options): array for name, array in named.items()}
    clocks, chosen = _clocks(arrays, options), _paths(arrays, options)
    clock = clocks[0] if clocks else None
    array = np.stack([arrays[name] for name in chosen], axis=-1) if len(chosen) > 1 else arrays[chosen[0]]
    if {*map(plain_name, options.coordinates or ())} <= {*chosen}:
        options = options._replace(coordinates=None)
    times, notes = times_from(arrays[clock], clock, options) if clock else (None, [])
    along = options.time_along
    if times is not None:
        fitting = [name for name, length in zip(("columns", "rows"), array.shape) if length == times.size]
        if not fitting or along not in (None, *fitting):
            raise ParameterError(f"there are {times.size} times, but the paths have the shape {array.shape}")
        along = fitting[0] if len(fitting) == 1 else along
    along, more = time_direction(array, along)
    positions = with_coordinate_axis(array if along == "rows" else array.swapaxes(0, 1), options)
    times = frame_times(positions.shape[1], options) if times is None else times
    time = f"the array {brief(clock)}" if clock else "the count of frames"
    notes = [f"the time is {time}; the tracks are the {along} of {listed([*map(brief, chosen)])}", *notes, *more]
    if any(not np.array_equal(arrays[name], arrays[clocks[0]]) for name in clocks[1:]):
        notes.append(Doubt(f"the time may be any of the arrays {listed(clocks)}; --time-column chooses another"))
    if ignored := [name for name in arrays if name not in (clock, *chosen)]:
        notes.append(f"arrays ignored: {listed(ignored)}")
    return Tracks(times, positions, range(len(positions)), notes)


def _name_of(name: str, named: dict[str, Floats], options: TrackOptions) -> str:
    """An array's plain name. Beside another clock, a T that stays far from zero is a temperature."""
    if not known.is_a_capital_t(name) or options.time_column == name or not is_far_from_zero(named[name]):
        return plain_name(name)
    clocks = [each for each in named if re.fullmatch(f"{known.TIME_NAMES}|{known.FRAME_NAMES}", plain_name(each))]
    return "temperature" if len(clocks) > 1 else plain_name(name)


def _clocks(arrays: dict[str, Floats], options: TrackOptions) -> list[str]:
    """The arrays that may be the times, of which the first is taken."""
    lists = [name for name, array in arrays.items() if array.ndim == 1]
    if options.time_column:
        if plain_name(options.time_column) not in lists:
            raise ParameterError(
                f"--time-column names {brief(options.time_column)}, but the file has {_shapes(arrays)}"
            )
        return [plain_name(options.time_column)]
    patterns = known.TIMES_FIRST if options.dt is None else known.FRAMES_FIRST
    named = ([name for name in lists if re.fullmatch(pattern, name)] for pattern in (*patterns, known.UNNAMED_ARRAYS))
    return next(filter(None, named), [])


def _paths(arrays: dict[str, Floats], options: TrackOptions) -> list[str]:
    """The name of the array of paths, or the names of one for each coordinate."""
    blocks = [name for name, array in arrays.items() if array.ndim > 1]
    axes = [*map(plain_name, options.coordinates or ())] or [axis for axis in "xyz" if axis in blocks]
    if not options.coordinates and len(axes) != options.dimension:
        axes = [axis for axis in axes if not is_a_filler(arrays[axis], axis, options)]
    is_by_axis = axes and {*axes} <= {*blocks} and options.dimension in (None, len(axes))
    if is_by_axis and len({arrays[name].shape for name in axes}) == 1 and arrays[axes[0]].ndim == 2:
        return axes
    found = axes if options.coordinates and len(axes) == 1 and axes[0] in blocks else []
    found = found or [name for name in blocks if re.fullmatch(known.PATHS_NAMES, name)] or blocks
    if len(found) != 1:
        raise ParameterError(
            f"the file must have one array of paths, named paths, and their times, named t; it has {_shapes(arrays)}; "
            "choose with --coordinates"
        )
    return found


def _shapes(arrays: dict[str, Floats]) -> str:
    return listed([f"{name} {array.shape}" for name, array in arrays.items()])


def with_coordinate_axis(array: Floats, options: TrackOptions) -> Floats:
    """Positions by path and time, with the coordinates along a third axis, on which they are called x, y and z.

    A matrix with a row for each of a model's several coordinates is a single path.
    """
    if array.ndim == 2:
        array = array.T[None] if len(array) == options.dimension != 1 else array[..., None]
    if options.coordinates and array.ndim == 3 and array.shape[2] > len(options.coordinates):
        axes = [*"xyz"[: array.shape[2]]]
        array = array[..., [axes.index(name) for name in options.coordinates if name in axes]]
    if array.ndim != 3 or not array.size or options.dimension not in (None, array.shape[2]):
        model = f"the model has dimension {options.dimension}, but " if options.dimension else ""
        raise ParameterError(
            f"{model}the paths have the shape {array.shape}; choose among more coordinates with --coordinates"
        )
    return array
