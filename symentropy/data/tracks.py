"""Particle tracks as positions by path, time and axis.

They come from arrays of any orientation, from a long table with a row for each position, or from a wide one with a line
for each path. The first note says which columns were taken for the time, the track and the position.
"""

from __future__ import annotations

import re

import numpy as np

from symentropy.data import column_names as known
from symentropy.data import track_roles as roles
from symentropy.data.clocks import from_time_zero
from symentropy.data.column_names import plain_name
from symentropy.data.long_tables import by_track_column
from symentropy.data.tables import Numbers, NumberTable, table_of_lists
from symentropy.data.track_arrays import tracks_in_arrays
from symentropy.data.track_options import TrackOptions as TrackOptions
from symentropy.data.track_options import Tracks as Tracks
from symentropy.data.wide_tables import in_a_wide_table
from symentropy.errors import ParameterError
from symentropy.inputs import Floats


@np.errstate(all="ignore")  # any column may hold inf, or numbers whose differences overflow
def tracks_in(file: Numbers, options: TrackOptions) -> Tracks:
    """The tracks in a file of any layout that is known."""
    if isinstance(file, dict):
        file = _as_table(file, options) or file
    if options.has_mass and options.dimension and not options.coordinates:
        options = options._replace(coordinates=_state(file, options.dimension // 2))
    if options.coordinates and options.dimension is None:
        options = options._replace(dimension=len(options.coordinates))
    tracks = tracks_in_arrays(file, options) if isinstance(file, dict) else _in_a_table(file, options)
    return from_time_zero(tracks, options)


def _as_table(arrays: dict[str, Floats], options: TrackOptions) -> NumberTable | None:
    """The table that some arrays are: a lone matrix, or lists of one length beside what is not a set of paths."""
    if not all(array.size for array in arrays.values()):
        raise ParameterError("the file has an array with no numbers")
    wanted = "|".join([known.PATHS_NAMES, known.COORDINATE_NAMES, *map(plain_name, options.coordinates or ())])
    named = [array for name, array in arrays.items() if re.fullmatch(wanted, plain_name(name))]
    if [array.ndim for array in arrays.values()] == [2]:
        is_chosen = [*map(plain_name, arrays)] == [*map(plain_name, options.coordinates or ())]
        return None if is_chosen else NumberTable(None, next(iter(arrays.values())))
    if all(array.ndim == 1 for array in named or arrays.values()):
        return table_of_lists(arrays, max(array.size for array in named or arrays.values()))
    return None


def _state(file: Numbers, count: int) -> list[str] | None:
    """The columns of the positions and the velocities; or None if one array holds them along its last axis."""
    if isinstance(file, dict) and any(array.ndim == 3 for array in file.values()):
        return None
    return roles.state_columns([*map(plain_name, file)] if isinstance(file, dict) else file.names, count)


def _in_a_table(table: NumberTable, options: TrackOptions) -> Tracks:
    if not table.doubles.size:
        raise ParameterError("found no line of numbers")
    clock, notes = roles.named_clock(table, options)
    keys = roles.track_columns(table, clock, options)
    tracks = by_track_column(table, keys, clock, options) if keys else in_a_wide_table(table, clock, options)
    return tracks._replace(notes=tracks.notes + notes + table.notes)
