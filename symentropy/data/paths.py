"""`read_paths`: tracks from a file or a DataFrame, as `observe` takes them."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Sequence

from symentropy import inputs
from symentropy.data.dataframes import is_a_frame, table_of
from symentropy.data.number_table import Doubt
from symentropy.data.tables import read_numbers
from symentropy.data.track_options import TrackOptions
from symentropy.data.tracks import tracks_in
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: A flag in a message, with the value that may follow it.
_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)*)(?: (rows or columns|rows|columns|split|skip|comma|point|particle t x)\b)?")


def read_paths(
    file: object,
    *,
    dt: float | str | None = None,
    columns: str | Sequence[str] | None = None,
    coordinates: str | Sequence[str] | None = None,
    time_column: str | None = None,
    track_column: str | Sequence[str] | None = None,
    time_along: str | None = None,
    from_first_row: bool = False,
    blank_lines: str | None = None,
    decimal: str | None = None,
    dimension: int | None = None,
) -> tuple[Floats, Floats]:
    r"""The times and the paths in a file of tracks, or in a pandas DataFrame.

    The columns are found by their names, as by ``symentropy compare --paths``. A warning tells of a layout that was
    inferred from the numbers, and of rows that are left out.

    Parameters
    ----------
    file
        A DataFrame; or the path of a text, .npy, .npz, .mat or .xlsx file. "book.xlsx:Sheet2" chooses a sheet.
    dt
        The time between frames, if the file has frame numbers or no times.
    columns
        Names for all the columns, in order, in place of the file's own. "_" ignores one.
    coordinates
        The columns of the position, and with a mass then of the velocity. By default they are x, y and z, less a
        constant z. Here and in the next two, a column is given by its name or by its place from 1.
    time_column
        The column of the times, or of the frames.
    track_column
        The column that says which track a row is of, or several that do so together.
    time_along
        "rows" if each row is a path, and "columns" if each column is.
    from_first_row
        Whether each track's time counts from its own first row.
    blank_lines
        "split" if a blank line ends a track, and "skip" if it means nothing.
    decimal
        The decimal mark, "point" or "comma", where the file leaves it open.
    dimension
        The number of coordinates, where the file leaves it open.

    Returns
    -------
    times, paths
        The paths have the shape (size, len(times)), with a last axis for the coordinates if there are several. A
        missing position is NaN, and a single long record is one path.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("tracks.csv").write_text("x,frame,particle\n1.5,0,7\n1.25,1,7\n2.5,0,9\n2.75,1,9\n")
    >>> times, paths = read_paths("tracks.csv", dt=0.5)
    >>> times.tolist(), paths.tolist()
    ([0.0, 0.5], [[1.5, 1.25], [2.5, 2.75]])
    """
    options = track_options(
        None if dimension is None else inputs.whole("dimension", dimension, 1, inputs.MAX_ROWS),
        dt=dt,
        coordinates=coordinates,
        time_column=time_column,
        track_column=track_column,
        time_along=time_along,
        from_first_row=from_first_row,
        blank_lines=blank_lines,
    )
    mark = None if decimal is None else inputs.choice("decimal", decimal, ["point", "comma"])
    return _paths_in(file, options, _names("columns", columns), mark)


def track_options(
    dimension: int | None,
    *,
    dt: object = None,
    coordinates: object = None,
    time_column: object = None,
    track_column: object = None,
    time_along: object = None,
    from_first_row: object = False,
    blank_lines: object = None,
    has_mass: bool = False,
) -> TrackOptions:
    """The options of `read_paths`, checked."""
    return TrackOptions(
        dimension,
        None if dt is None else float(inputs.positive("dt", dt)),
        _names("coordinates", coordinates),
        None if time_along is None else inputs.choice("time_along", time_along, ["rows", "columns"]),
        inputs.switch("from_first_row", from_first_row),
        None if time_column is None else str(time_column),
        _names("track_column", track_column),
        None if blank_lines is None else inputs.choice("blank_lines", blank_lines, ["split", "skip"]),
        has_mass,
    )


def _names(option: str, given: object) -> list[str] | None:
    if given is None:
        return None
    names = [str(given)] if isinstance(given, str) or not isinstance(given, Iterable) else [*map(str, given)]
    if option != "columns" and len({*names}) < len(names):
        raise ParameterError(f"{option} must not name a column twice")
    return names


def _paths_in(
    file: object, options: TrackOptions, columns: Sequence[str] | None, decimal: str | None
) -> tuple[Floats, Floats]:
    """The times and the paths, for a caller in Python: doubts are warnings, and messages name keywords for flags."""
    if not (is_a_frame(file) or isinstance(file, str | os.PathLike)):
        raise ParameterError(f"file must be a path or a pandas DataFrame, not a {brief(type(file).__name__)}")
    try:
        if isinstance(file, str | os.PathLike):
            tracks = tracks_in(read_numbers(os.fsdecode(file), columns, decimal), options)
        else:
            tracks = tracks_in(table_of(file).renamed(columns), options)
    except ParameterError as error:
        raise ParameterError(_FLAG.sub(_as_keyword, str(error))) from None
    for note in tracks.notes:
        if isinstance(note, Doubt):
            warnings.warn(_FLAG.sub(_as_keyword, note), stacklevel=3)
    return tracks.times, tracks.positions[..., 0] if tracks.positions.shape[2] == 1 else tracks.positions


def _as_keyword(flag: re.Match[str]) -> str:
    name, words = flag[1].replace("-", "_"), (flag[2] or "").split()
    if name == "from_first_row":
        return f"{name}=True"
    if name == "columns" and words:
        return f"{name}={words}"
    return f"{name}=" + " or ".join(repr(word) for word in words if word != "or")
