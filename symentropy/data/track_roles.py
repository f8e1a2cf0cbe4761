"""Which columns are the time, the track and the coordinates: as the user says, or else as the header does."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.clocks import (
    LOOKED_AT,
    are_whole,
    begins_at_zero,
    clocks_among,
    is_a_clock,
    is_far_from_zero,
    runs_forward,
    ticks,
    times_named,
)
from symentropy.data.column_names import plain_name
from symentropy.data.number_table import Doubt
from symentropy.data.tables import NumberTable, listed
from symentropy.data.track_options import TrackOptions
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: Tolerances: so many columns are paths, and not measurements of one; and their clock may begin so many times its range
#: from zero, which is less than a bath that drifts by a few kelvin is.
_MANY_PATHS, _LATE = 10, 30
_LABELS = f"{known.INDEX_NAMES}|{known.PARTICLE_NAMES}"


def column_given(table: NumberTable, flag: str, name: str) -> int:
    """The column that the user means: by its name as it is written, by its plain name, or by its place from 1."""
    header, width = table.header or [], len(table.names)
    found = [k for k, each in enumerate(header) if each == name][-1:]
    found = found or [k for k, each in enumerate(table.names) if each and each == plain_name(name)]
    found = found or [k for k in range(width) if name == str(k + 1)]
    if len(found) != 1:
        have = listed([header[k] for k in found] or header, 12) or f"numbered from 1 to {width}"
        raise ParameterError(f"{flag} names {brief(name)}, but the columns are {have}")
    return found[0]


def named_clock(table: NumberTable, options: TrackOptions) -> tuple[int | None, list[str]]:
    """The column that is named as the time, or as the frame if there is no time or the user gives the frames' step.

    Of several that differ it is the last, with a note, unless that one is too far from zero to count from the start.
    """
    if options.time_column:
        return column_given(table, "--time-column", options.time_column), []
    found = _named_clocks(table, options)
    if not found:
        return None, []
    clock, values = found[-1], table.doubles[:, found[-1]]
    doubts = _on_a_capital_t(table, clock, options) if known.is_a_capital_t(table.title(clock)) else []
    if all(np.array_equal(table.doubles[:, k], values, equal_nan=True) for k in found[:-1]):
        return clock, doubts
    choice = f"the time may be any of {table.called(*found)}"
    if is_far_from_zero(values) and not options.from_first_row:
        raise ParameterError(f"{choice}; choose with --time-column")
    return clock, [Doubt(f"{choice}, and the last is taken; --time-column chooses another")]


def _named_clocks(table: NumberTable, options: TrackOptions) -> list[int]:
    """The columns that have the surest of a clock's names."""
    patterns = known.TIMES_FIRST if options.dt is None else known.FRAMES_FIRST
    found = [k for k, name in enumerate(table.names) if re.fullmatch("|".join(patterns), name)]
    found = _preferred(found, lambda k: k not in table.words) if options.dt is None else table.numeric(found)
    if options.dt is not None:  # the clock then counts frames
        found = [k for k in found if not _is_like_a_temperature(table, k) or are_whole(table.doubles[:, k])]
    found = _preferred(found, lambda k: not is_constant(table.doubles[:, k]))
    found = _preferred(
        found, lambda k: re.fullmatch(known.TIME_NAMES, table.names[k]) or are_whole(table.doubles[:, k])
    )
    # pandas writes its index first, and trackpy's has the name of a column.
    found = [*{table.called(k): k for k in table.named(patterns, found)}.values()]
    return _preferred(found, lambda k: not known.is_a_capital_t(table.title(k)) or begins_at_zero(table.doubles[:, k]))


def _is_like_a_temperature(table: NumberTable, column: int) -> bool:
    return known.is_a_capital_t(table.title(column)) and is_far_from_zero(table.doubles[:, column])


def _on_a_capital_t(table: NumberTable, clock: int, options: TrackOptions) -> list[str]:
    """A note on a column T, unless it runs from zero as the only time. If it is likelier a temperature, a refusal."""
    values, others = table.doubles[:, clock], [k for k in range(len(table.names)) if k != clock]
    if clock in table.words or not np.isfinite(values).all():
        return []  # such a clock is refused when it is read
    times, frames = table.named([known.TIME_NAMES], others), table.named([known.FRAME_NAMES], others)
    rivals = times or frames or unnamed_clock(table, table.doubles, table.numeric(others), options._replace(dt=None))[0]
    is_from_zero, is_forward = begins_at_zero(values), runs_forward(values)
    if is_from_zero and not times and (is_forward or repeats(values)):
        return []
    counts_rows = not rivals or re.fullmatch(f"{known.FRAME_NAMES}|{known.INDEX_NAMES}", table.names[rivals[0]])
    other = ", or give --dt to count the frames or rows" if counts_rows else f", such as {table.called(rivals[0])}"
    readings = f"{table.called(clock)} may be the time or a temperature"
    has_a_better = frames or (rivals and not options.from_first_row)
    is_suspect = has_a_better and is_far_from_zero(values) and not _times_many_paths(table, clock)
    if is_suspect or not (is_forward or is_from_zero):
        raise ParameterError(f"{readings}; choose the time with --time-column{other}")
    return [Doubt(f"{readings}, and is read as the time; --time-column chooses")]


def _times_many_paths(table: NumberTable, column: int) -> bool:
    """Whether a column has the same even ticks for each of many paths, as a clock that begins late has."""
    moments, counts = np.unique(table.doubles[:, column], return_counts=True)
    has_tracks = table.named([known.PARTICLE_NAMES], range(len(table.names))) and counts.min() > 1
    is_near = moments[0] < _LATE * np.ptp(moments)
    return bool((has_tracks or len(table.names) > _MANY_PATHS) and is_near and is_a_clock(moments))


def clock_name(table: NumberTable, clock: int) -> str | None:
    """The name by which a clock is judged. What Imaris calls Time numbers the images from 1, as ImageJ's slice does."""
    if {"category", "collection"} <= {*table.names} and table.names[clock] == "time":
        return "slice" if are_whole(table.doubles[:, clock]) else "time"
    return table.header[clock] if table.header else None


def unnamed_clock(
    table: NumberTable, rows: Floats, columns: Sequence[int], options: TrackOptions
) -> tuple[list[int], list[str]]:
    """The columns that rise as clocks in these rows of one path, with the one to be used first; and a note."""
    chosen = [k for k in columns if re.fullmatch(known.COORDINATE_NAMES, table.names[k]) and not ticks(rows[:, k])]
    chosen += [k for k in columns if {table.names[k], str(k + 1)} & {*map(plain_name, options.coordinates or ())}]
    has_a_position = bool(chosen)
    chosen += [k for k in columns if re.fullmatch(known.TEMPERATURE_NAMES, table.names[k])]
    clocks = clocks_among(rows, [k for k in columns if k not in chosen]) if len(columns) > 1 else []
    if table.header and has_a_position and options.dt is not None:  # such a column may be a ramp of the protocol
        clocks = [k for k in clocks if re.fullmatch(known.INDEX_NAMES, table.names[k])]
    clocks.sort(key=lambda k: are_whole(rows[:, k]) == (options.dt is None))
    if not clocks or (clocks == [0] and re.fullmatch(known.INDEX_NAMES, table.names[0])):
        return clocks, []
    return clocks, [Doubt(f"{table.called(clocks[0])} rises as a clock does; --time-column chooses another")]


def track_columns(table: NumberTable, clock: int | None, options: TrackOptions) -> list[int]:
    """The columns that say which path a row is of. There are none unless some rows share a path and others do not."""
    if options.track_column:
        return [column_given(table, "--track-column", name) for name in options.track_column]
    if clock is None and len(table.names) > 3 and times_named((table.header or [])[-3:]) is not None:
        return []
    has_coordinates = table.named([known.COORDINATE_NAMES], range(len(table.names)))
    found = table.named([known.PARTICLE_NAMES], range(len(table.names)))
    found = [k for k in found if k != clock and not is_constant(table.doubles[:, k])]
    found = [k for k in found if has_coordinates or are_whole(table.doubles[:, k])]
    is_one_time = clock is not None and is_constant(table.doubles[:, clock])
    found = [k for k in found if is_one_time or repeats(table.doubles[:, k])]
    if clock is not None:
        found = _preferred(found, lambda k: not _shares_a_time(table.doubles[: LOOKED_AT**2, [k, clock]]))
    return table.named(known.TRACK_NAMES, found)[-1:]


def _shares_a_time(rows: Floats) -> bool:
    """Whether two of these pairs of a track and a time are the same, apart from those of unlinked spots."""
    tracks, times = rows[rows[:, 0] >= 0].T
    return bool(np.unique(tracks + 1j * times).size < tracks.size)


def possible_positions(table: NumberTable, used: Collection[int | None]) -> list[int]:
    """The columns of numbers that are not used already, and whose names do not say that they are something else."""
    others = f"_|{known.TIME_NAMES}|{known.FRAME_NAMES}|{known.SUMMARY_NAMES}"
    columns = [k for k, name in enumerate(table.names) if k not in used and not re.fullmatch(others, name)]
    labels = [k for k in columns if table.header and re.fullmatch(_LABELS, table.names[k])]
    labels = [k for k in labels if are_whole(table.doubles[:, k])]
    named = table.named([known.COORDINATE_NAMES], columns)
    return [k for k in columns if k in named or (k not in labels and k not in table.words)]


def coordinates_of(table: NumberTable, columns: Sequence[int], options: TrackOptions) -> list[int]:
    """Among these columns of one path, those of the position, in the order x, y, z whichever order they stand in."""
    if options.coordinates:
        axes = [column_given(table, "--coordinates", name) for name in options.coordinates]
    else:
        bare = table.named([known.BARE_COORDINATE_NAMES], columns)
        named = bare if len(bare) == options.dimension else table.named(known.AXIS_NAMES, columns)
        axes = sorted(named, key=lambda k: _axis(table.names[k]) or table.names[k]) or [*columns]
        if len(axes) != options.dimension:
            axes = _preferred(axes, lambda k: not is_a_filler(table.doubles[:, k], _axis(table.names[k]), options))
        letters = [letter for k in axes if (letter := _axis(table.names[k]))]
        if len({*letters}) < len(letters) or (options.dimension is None and len(axes) > 1 and not letters):
            raise ParameterError(f"the position may be any of {table.called(*axes)}; choose with --coordinates")
    if not axes or options.dimension not in (None, len(axes)):
        model = f"the model has dimension {options.dimension}, but " if options.dimension else ""
        have = table.called(*axes) if axes else "not named"
        raise ParameterError(f"{model}the coordinates are {have}; choose with --coordinates")
    return axes


def on_the_rest(table: NumberTable, used: Collection[int | None], options: TrackOptions) -> list[str]:
    """Notes on the columns of one path that are not used, and on any of those that could be the position."""
    rest = table.numeric([k for k in range(len(table.names)) if k not in used])
    others = [k for k in table.named(known.AXIS_NAMES[:1], rest) if not is_constant(table.doubles[:, k])]
    if options.coordinates or not others:
        return table.ignored(used)
    return [Doubt(f"the position may instead be {table.called(*others)}; --coordinates chooses"), *table.ignored(used)]


def _axis(name: str) -> str:
    """The letter or the number of the axis that a name gives, if it gives one."""
    found = re.fullmatch("|".join(known.AXIS_NAMES[:2]), name)
    return "".join(filter(None, found.groups())) if found else ""


def positions_in(table: NumberTable, columns: Sequence[int]) -> Floats:
    """The numbers of some columns, none of which may be empty."""
    values = table.numbers(columns)
    if empty := [k for k, each in zip(columns, values.T) if np.isnan(each[0]) and np.isnan(each).all()]:
        raise ParameterError(f"{table.called(empty[0])} has no values")
    return values


def state_columns(names: Collection[str], count: int) -> list[str]:
    """The names of so many positions and then of their velocities, without which a position could be taken for one."""
    for columns in _usual_states(count):
        if {*columns} <= {*names} and f"v{count + 1}" not in names:
            return columns
    raise ParameterError(
        f"with a mass the paths need velocities too: name the columns {', '.join(next(_usual_states(count)))}, "
        "or give the positions and then the velocities with --coordinates"
    )


def _usual_states(count: int) -> Iterator[list[str]]:
    numbers, axes = range(1, count + 1), "xyz"[:count]
    if count == 1:
        yield from ([position, velocity] for position in ("x", "y", "position") for velocity in ("v", "velocity"))
    if count == len(axes):
        yield from ([*axes, *(prefix + axis for axis in axes)] for prefix in ("v", "v_"))
    for letter in "yx":
        yield [*(f"{letter}{k}" for k in numbers), *(f"v{k}" for k in numbers)]


def is_constant(values: Floats) -> bool:
    """Whether a column holds one number, or nothing at all."""
    parts = values[:LOOKED_AT], values
    return all(np.isnan(part).all() if np.isnan(values.flat[0]) else (part == values.flat[0]).all() for part in parts)


def is_a_filler(values: Floats, axis: str, options: TrackOptions) -> bool:
    """Whether a column is constant, and no coordinate. An x or a y must also be zero, and the dimension known."""
    return is_constant(values) and (axis not in ("x", "y") or bool(options.dimension and values.flat[0] == 0))


def repeats(values: Floats) -> bool:
    """Whether some number stands twice in a column."""
    if (values[1:] > values[:-1]).all():
        return False
    return any(np.unique(part, equal_nan=False).size < part.size for part in (values[:LOOKED_AT], values))


def _preferred(columns: list[int], is_good: Callable[[int], object]) -> list[int]:
    """The good columns, or all of them if none is."""
    return [*filter(is_good, columns)] or columns if len(columns) > 1 else columns
