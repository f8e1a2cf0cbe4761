"""Tracks from a table with no column of tracks: a single record, or a column or a row for each path."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from symentropy.data import column_names as known
from symentropy.data import track_roles as roles
from symentropy.data.clocks import (
    LOOKED_AT,
    are_whole,
    frame_times,
    is_a_clock,
    time_direction,
    times_from,
    times_named,
)
from symentropy.data.long_tables import block_starts, by_blocks
from symentropy.data.path_columns import has_axes, is_one_path, path_columns
from symentropy.data.tables import NumberTable
from symentropy.data.track_arrays import with_coordinate_axis
from symentropy.data.track_options import TrackOptions, Tracks
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: A limit: a long table has no more columns than this, if it has no names for them.
_NARROW = 12
_NAME_THEM = "name them with --track-column and --time-column, or all with --columns, as in --columns particle t x"


def in_a_wide_table(table: NumberTable, clock: int | None, options: TrackOptions) -> Tracks:
    """The tracks of a table, given the column that is named as its clock if there is one."""
    if clock is not None:
        return _by_columns(table, clock, roles.possible_positions(table, [clock]), options)
    numeric = table.numeric([k for k, name in enumerate(table.names) if name != "_"])
    clocks, notes = roles.unnamed_clock(table, table.doubles, numeric, options)
    if not clocks and table.breaks.size:
        clocks, notes = roles.unnamed_clock(table, _longest_block(table), numeric, options)
    if len(clocks) > 2 and (table.doubles[:, clocks[1:]] != table.doubles[:, clocks[1:2]]).any():
        raise ParameterError(
            f"{table.called(*clocks)} are clocks that differ; choose one for all with --time-column, "
            "or save the paths as a long table"
        )
    index = clocks[0] if clocks else _labels_of_rows(table, options)
    columns = roles.possible_positions(table, [index, *clocks])
    if not columns:
        raise ParameterError("no column is left for the position; choose it with --coordinates")
    is_one = is_one_path(table, columns, options) and len(table.doubles) > 1
    if not is_one:
        _refuse_a_long_table(table, columns, bool(clocks or options.time_along))
    is_by_rows = options.time_along == "rows" or (index == 0 and re.fullmatch(known.PARTICLE_NAMES, table.names[0]))
    if is_one or (has_axes(table, columns) and not is_by_rows):
        tracks = _by_columns(table, index if clocks else None, columns, options)
    else:
        tracks = _either_way(table, index, columns, options)
    return tracks._replace(notes=tracks.notes + notes)


def _longest_block(table: NumberTable) -> Floats:
    """The longest run of rows with no blank line in it."""
    edges = np.concatenate([[0], table.breaks, [len(table.doubles)]])
    k = np.diff(edges).argmax()
    return table.doubles[edges[k] : edges[k + 1]]


def _labels_of_rows(table: NumberTable, options: TrackOptions) -> int | None:
    """The first column, if it labels the rows: by its name, or with no header by holding distinct whole numbers."""
    first = table.doubles[:, 0]
    if table.header:
        is_named = re.fullmatch(f"{known.INDEX_NAMES}|{known.PARTICLE_NAMES}", table.names[0])
        return 0 if is_named and 0 not in table.words and len(table.names) > 1 and are_whole(first) else None
    if len(table.names) <= (options.dimension or 1) or first.size == 1 or is_a_clock(table.doubles[0]):
        return None
    return 0 if are_whole(first) and not roles.repeats(first) else None


def _refuse_a_long_table(table: NumberTable, columns: Sequence[int], may_be_pixels: bool) -> None:
    """A long table's column of particles or of frames repeats whole numbers, and one of the two is mostly in order."""
    for k in columns if len(columns) <= _NARROW else columns[:2]:
        values = table.doubles[:, k]
        # Under a row of times, a column that is constant is the paths' common start.
        if are_whole(values) and roles.repeats(values) and not roles.is_constant(values[1:]):
            is_in_order = values.size > _NARROW and (values[1:] >= values[:-1]).all()
            if is_in_order or (not may_be_pixels and np.unique(values[: LOOKED_AT**2]).size > 2):
                raise ParameterError(
                    f"this looks like a long table, whose columns of particles and of times are not both named so; "
                    f"{_NAME_THEM}; or if it is of whole pixels, give --time-along or --coordinates"
                )


def _either_way(table: NumberTable, index: int | None, columns: Sequence[int], options: TrackOptions) -> Tracks:
    """The times run down the index, or along the header. Whole numbers may be frames there, or only labels."""
    across, dated, rows = _times_across(table, columns)
    is_timed_down = index is not None and not are_whole(table.doubles[rows, index])
    are_digits = all(table.header[k].isdigit() for k in dated) if table.header else False
    is_timed_across = across is not None and not are_digits
    along = options.time_along
    if along is None and (is_timed_down != is_timed_across or re.fullmatch(known.PARTICLE_NAMES, table.names[0])):
        along = "columns" if is_timed_down else "rows"
    along, notes = time_direction(table.doubles[rows][:LOOKED_AT, dated[:LOOKED_AT]], along)
    if along == "columns":
        tracks = _by_columns(table, index, columns, options)
        return tracks._replace(notes=tracks.notes + notes)
    if across is None:
        times, source = frame_times(len(dated), options), "the count of columns"
    else:
        times, more = times_from(across, "t" if is_timed_across else "", options)
        notes, source = notes + more, "the header" if table.header else f"the {'first' if rows.start else 'last'} row"
    positions = with_coordinate_axis(table.numbers(dated)[rows], options)
    is_labelled = index is not None and len(positions) == len(table.doubles[rows])
    labels = [f"{each:.15g}" for each in table.doubles[rows, index]] if is_labelled else range(len(positions))
    taken = f"the time is {source}; each {'path' if positions.shape[2] == 1 else 'coordinate'} is a row"
    return Tracks(times, positions, labels, [taken, *notes, *table.ignored({index, *dated})])


def _times_across(table: NumberTable, columns: Sequence[int]) -> tuple[Floats | None, list[int], slice]:
    """The times that the header or an outer row gives, if any; the columns that have one; and the other rows."""
    if table.header:
        dated = [k for k in columns if times_named([table.header[k]]) is not None]
        times = times_named([table.header[k] for k in dated]) if 2 * len(dated) > len(columns) else None
        return times, [*columns] if times is None else dated, slice(None)
    for row, others in [(0, slice(1, None)), (-1, slice(None, -1))] if len(table.doubles) > 1 else []:
        if is_a_clock(table.doubles[row, columns]) and not (row and is_a_clock(table.doubles[-2, columns])):
            return table.doubles[row, columns], [*columns], others
    return None, [*columns], slice(None)


def _by_columns(table: NumberTable, clock: int | None, columns: Sequence[int], options: TrackOptions) -> Tracks:
    """The tracks of a table whose rows are times."""
    starts, notes = np.zeros(0, int), list[str]()
    if is_one_path(table, columns, options):
        starts, notes = block_starts(table, clock, options)
    if clock is None:
        times = frame_times(len(table.doubles), options)
    else:
        times, more = times_from(table.column(clock), roles.clock_name(table, clock), options)
        notes += [] if starts.size else more
        if not starts.size and roles.repeats(times):
            moments, counts = np.unique(times, return_counts=True)
            raise ParameterError(
                f"the time {moments[counts.argmax()]:g} stands in {counts.max()} rows; "
                "if a column says which path a row is of, name it with --track-column"
            )
    paths, more = path_columns(table, columns, options)
    if starts.size:
        tracks = by_blocks(table, starts, clock, paths[0], options)
        return tracks._replace(notes=tracks.notes + notes)
    used = [k for path in paths for k in path]
    values = roles.positions_in(table, used) if len(paths) == 1 else table.numbers(used)
    if not (times[1:] > times[:-1]).all():
        order = np.argsort(times)
        times, values = times[order], values[order]
    time = "the count of rows" if clock is None else table.called(clock)
    count = "there is one track; the position is" if len(paths) == 1 else f"the {len(paths)} tracks are"
    rest = roles.on_the_rest(table, {clock, *used}, options) if len(paths) == 1 else table.ignored({clock, *used})
    notes = [f"the time is {time}; {count} {table.called(*used)}", *notes, *more, *rest]
    labels = [table.header[path[0]] if table.header else str(path[0] + 1) for path in paths]
    return Tracks(times, values.reshape(times.size, len(paths), -1).swapaxes(0, 1), labels, notes)
