"""A file of paths: a long table with a row for each position, a wide one with a line for each path, or arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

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
from symentropy.data.track_parts import TrackOptions, Tracks, clock_column, column_named, times_from
from symentropy.data.wide_tracks import of_a_wide_table, of_an_array
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices

#: The most positions, counting those that are missing, which take 800 MB.
MAX_POSITIONS = 10**8
#: If fewer than this part of the positions would be known, the paths' clocks may differ by how they were printed.
#: Two times are then one if they differ by less than the second part of the usual step.
_SPARSE, _SAME_TIME = 0.75, 0.05


def tracks_in(file: DataFile, options: TrackOptions) -> Tracks:
    """In order of time."""
    table = file.table
    if table is None and [array.ndim for array in file.arrays.values()] == [2]:
        table = NumberTable(None, next(iter(file.arrays.values())))
    if table is None:
        return _of_arrays(file, options)
    names = [plain_name(name) for name in table.header or [""] * table.values.shape[1]]
    is_long = column_named(PARTICLE_NAMES, names) is not None and clock_column(names) is not None
    tracks = (_of_a_long_table if is_long else of_a_wide_table)(table, names, options)
    tracks.notes[:0] = table.notes
    return tracks


def _of_a_long_table(table: NumberTable, names: Sequence[str], options: TrackOptions) -> Tracks:
    particle, clock = column_named(PARTICLE_NAMES, names), clock_column(names)
    assert particle is not None and clock is not None and table.header
    if options.dt is not None and (frame := column_named(FRAME_NAMES, names)) is not None:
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
    times = times_from(table.values[:, clock], bool(re.fullmatch(FRAME_NAMES, names[clock])), options)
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


def _of_arrays(file: DataFile, options: TrackOptions) -> Tracks:
    arrays = {plain_name(name): array for name, array in file.arrays.items()}
    lists = [name for name, array in arrays.items() if array.ndim == 1]
    clock = next(
        (name for pattern in (TIME_NAMES, FRAME_NAMES, r"arr_\d") for name in lists if re.fullmatch(pattern, name)),
        None,
    )
    times = None if clock is None else times_from(arrays[clock], bool(re.fullmatch(FRAME_NAMES, clock)), options)
    blocks = {name: array for name, array in arrays.items() if array.ndim > 1}
    axes = [plain_name(name) for name in options.coordinates or "xyz"[: options.dimension]]
    is_by_axis = {*axes} <= {*blocks} and (options.coordinates or len({*blocks} & {*"xyz"}) == options.dimension)
    if is_by_axis and len({blocks[name].shape for name in axes}) == 1 and blocks[axes[0]].ndim == 2:
        return of_an_array(np.stack([blocks[name] for name in axes], axis=-1), times, options)
    found = [array for name, array in blocks.items() if re.fullmatch(PATHS_NAMES, name)] or [*blocks.values()]
    if len(found) != 1:
        shapes = listed([f"{name} {array.shape}" for name, array in arrays.items()])
        raise ParameterError(
            f"the file must have one array of paths, named paths, and their times, named t; it has {shapes}"
        )
    return of_an_array(found[0], times, options)
