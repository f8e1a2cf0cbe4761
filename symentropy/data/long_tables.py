"""Tracks from a table with a row for each position. A column says which track it is of, or the tracks are stacked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symentropy.data import track_roles as roles
from symentropy.data.clocks import LOOKED_AT, frame_times, times_from
from symentropy.data.number_table import Doubt
from symentropy.data.tables import NumberTable
from symentropy.data.track_options import TrackOptions, Tracks
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices

#: A limit on the positions, counting those that are missing, which then take 800 MB.
MAX_POSITIONS = 10**8
#: Tolerances. If fewer than the first part of the positions would be known, the paths' clocks may differ by how they
#: were printed. Two times are then one if they differ by less than the second part of the usual step.
_SPARSE, _SAME_TIME = 0.75, 0.05
#: A tolerance: a clock runs on over a blank line unless it leaps by so many times its longest step elsewhere.
_LEAP = 1.5


class _Membership(NamedTuple):
    """The track of each row, by its place among the labels; what told that; and notes."""

    which: Indices
    labels: Sequence[object]
    source: str
    notes: list[str]


def by_track_column(table: NumberTable, keys: Sequence[int], clock: int | None, options: TrackOptions) -> Tracks:
    """The tracks of a table in which the columns `keys` name the track of each row."""
    if fault := next(filter(None, map(table.faults.get, keys)), None):
        raise ParameterError(fault)
    is_linked, notes = _linked(table, keys), list[str]()
    if count := is_linked.size - np.count_nonzero(is_linked):
        if count == is_linked.size:
            raise ParameterError(f"{table.called(*keys)} has no values")
        table = table.rows(is_linked)
        notes.append(Doubt(f"{count} of {is_linked.size} spots belong to no track, and are left out"))
    which, labels = _numbered(table, keys)
    if count and len(labels) == which.size:
        raise ParameterError(f"each track has one row, and {count} rows have none; fill in {table.called(*keys)}")
    clocks: list[int] = []
    if clock is None:
        rows = table.doubles[np.flatnonzero(which == np.bincount(which).argmax())[:LOOKED_AT]]
        columns = table.numeric([k for k in range(len(table.names)) if k not in keys and table.names[k] != "_"])
        clocks, _ = roles.unnamed_clock(table, rows, columns, options)
        clock = next(
            (k for k in clocks if roles.repeats(table.doubles[:, k]) or table.names[k].startswith("arr")), None
        )
        guess = "no column is a clock, so rows are taken in order" if clock is None else "the time's column is unnamed"
        notes.append(Doubt(f"{guess}; --time-column chooses one"))
    axes = roles.coordinates_of(table, roles.possible_positions(table, [*keys, clock, *clocks]), options)
    tracks = _arranged(table, _Membership(which, labels, table.called(*keys), [*notes]), clock, axes, options)
    return tracks._replace(notes=tracks.notes + roles.on_the_rest(table, [*keys, clock, *axes], options))


def _linked(table: NumberTable, keys: Sequence[int]) -> NDArray[np.bool_]:
    """Whether each row has a track. Trackers leave the cell empty, or give all unlinked spots the number −1."""
    is_linked = np.logical_and.reduce([~np.isnan(table.doubles[:, k]) for k in keys])
    is_marked = table.doubles[:, keys[-1]] == -1
    if is_marked.any() and not (table.doubles[:, keys[-1]] < -1).any():
        return np.asarray(is_linked & ~is_marked)
    return np.asarray(is_linked)


def _numbered(table: NumberTable, keys: Sequence[int]) -> tuple[Indices, list[str]]:
    """Each row's place among the distinct tracks, and the labels of those."""
    codes, which = _distinct(table.doubles[:, keys[0]], 0)
    words = [*table.words.get(keys[0], ())]
    labels = [words[int(code)] if words else f"{code:.15g}" for code in codes.tolist()]
    if len(keys) == 1:
        return which, labels
    inner, inner_labels = _numbered(table, keys[1:])
    pairs, which = np.unique(which * len(inner_labels) + inner, return_inverse=True)
    return which, [f"{labels[j]}/{inner_labels[k]}" for j, k in zip(*np.divmod(pairs, len(inner_labels)))]


def block_starts(table: NumberTable, clock: int | None, options: TrackOptions) -> tuple[Indices, list[str]]:
    """The rows at which a further track begins, in a table with the columns of one path; and a note."""
    breaks = table.breaks[:0] if options.blank_lines == "skip" else table.breaks
    if options.blank_lines is None and 2 * breaks.size > len(table.doubles):  # the file is double-spaced
        breaks = breaks[:0]
    if clock is None:
        if breaks.size and not options.blank_lines:
            raise ParameterError(
                f"a blank line or a comment follows row {breaks[0]} of the data; give --blank-lines split if a track "
                "ends there, or --blank-lines skip if it runs on; write NaN for a missing position"
            )
        return breaks, []
    readings = table.doubles[:, clock]
    falls = np.flatnonzero(readings[1:] <= readings[:-1]) + 1
    restarts = (readings[falls] == readings[0]).all() and (np.diff(falls, prepend=0) > 1).all()
    if not (restarts or np.isin(falls, breaks).all()):
        return breaks[:0], []
    rising = np.setdiff1d(breaks, falls)
    if options.blank_lines or not rising.size:
        return np.union1d(falls, rising), []
    steps = np.diff(readings)
    is_leap = steps[rising - 1] > _LEAP * np.delete(steps, breaks - 1).max(initial=0)
    ends = rising[is_leap] if falls.size or options.from_first_row else rising[:0]
    note = Doubt(
        "blank lines over which the clock runs on are passed over; if they end tracks, give --blank-lines split"
    )
    return np.union1d(falls, ends), [note] if ends.size < rising.size else []


def by_blocks(table: NumberTable, starts: Indices, clock: int | None, axes: list[int], options: TrackOptions) -> Tracks:
    """The tracks of a table in which each follows the last, and begins at one of these rows."""
    lengths = np.diff(starts, prepend=0, append=len(table.doubles))
    which = np.repeat(np.arange(lengths.size), lengths)
    source = "each block of rows, which ends at a blank line or where the clock goes back"
    tracks = _arranged(table, _Membership(which, range(1, lengths.size + 1), source, []), clock, axes, options)
    return tracks._replace(notes=tracks.notes + roles.on_the_rest(table, [clock, *axes], options))


def _arranged(
    table: NumberTable, members: _Membership, clock: int | None, axes: list[int], options: TrackOptions
) -> Tracks:
    which, count = members.which, len(members.labels)
    if clock is None:
        times, notes = frame_times(which.size, options)[_ranks(which)], list[str]()
    else:
        times, notes = times_from(table.column(clock), roles.clock_name(table, clock), options)
    origins: list[float] = []
    if options.from_first_row:
        firsts = np.full(count, np.inf)
        np.minimum.at(firsts, which, times)
        times, origins = times - firsts[which], firsts.tolist()
    moments, cells = _distinct(times, 0)
    if times.size < _SPARSE * count * moments.size:
        moments, cells = _distinct(times, _SAME_TIME)
    if count * moments.size * len(axes) > MAX_POSITIONS:
        raise ParameterError(
            f"{count} paths at {moments.size} distinct times are past the limit of {MAX_POSITIONS} positions; "
            "if each starts at its own time, give --from-first-row"
        )
    cells += which * moments.size
    _check_distinct(table, cells, moments, members)
    positions = np.full((count, moments.size, len(axes)), np.nan)
    positions.reshape(-1, len(axes))[cells] = roles.positions_in(table, axes)
    time = "the count of rows" if clock is None else table.called(clock)
    taken = f"the time is {time}; the track is {members.source}; the position is {table.called(*axes)}"
    return Tracks(moments, positions, members.labels, [taken, *members.notes, *notes], origins)


def _check_distinct(table: NumberTable, cells: Indices, moments: Floats, members: _Membership) -> None:
    is_filled = np.zeros(len(members.labels) * moments.size, bool)
    is_filled[cells] = True
    if np.count_nonzero(is_filled) == cells.size:
        return
    ordered = np.sort(cells)
    path, moment = divmod(int(ordered[1:][ordered[1:] == ordered[:-1]][0]), moments.size)
    name = members.source.removeprefix("column ").strip("'") if members.source.startswith("column ") else "track"
    raise ParameterError(
        f"{name} {members.labels[path]} has two rows for the time {moments[moment]:g}; "
        "if another column, or several together, tell the tracks apart, name them with --track-column"
    )


def _ranks(which: Indices) -> Indices:
    """For each row, how many earlier rows its track has."""
    order, counts = np.argsort(which, kind="stable"), np.bincount(which)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(which.size) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _distinct(values: Floats, tolerance: float) -> tuple[Floats, Indices]:
    """The distinct values in order, and each value's place among them. The tolerance is a part of the usual step."""
    distinct = np.unique(values)
    if tolerance and distinct.size > 1:
        steps = np.diff(distinct)
        usual = np.sort(steps)[np.searchsorted(np.cumsum(np.sort(steps)), steps.sum() / 10)]
        distinct = distinct[np.append(True, steps > tolerance * usual)]
    return distinct, np.searchsorted(distinct, values, "right") - 1
