"""A measured potential or a log that is given in pandas, read by its names as a file is."""

from __future__ import annotations

import sys
from typing import Any

from symentropy.data import column_names as known
from symentropy.data.dataframes import is_a_frame, table_of
from symentropy.data.number_table import Doubt, NumberTable
from symentropy.data.potentials import Profile, profile_in
from symentropy.data.protocols import Log, in_its_role, log_in
from symentropy.errors import ParameterError


def is_labelled(given: object) -> bool:
    """Whether a value is a DataFrame or a Series, or a pair of Series whose second has a name."""
    if isinstance(given, tuple | list):
        return len(given) == 2 and all(map(_is_a_series, given)) and isinstance(given[1].name, str)
    return _is_a_series(given) or (is_a_frame(given) and not _has_only_numbered_columns(given))


def _is_a_series(given: object) -> bool:
    return isinstance(given, getattr(sys.modules.get("pandas"), "Series", ()))


def _has_only_numbered_columns(frame: Any) -> bool:
    return bool(frame.columns.size > 1 and frame.columns.dtype.kind in "iu")


def profile_of(given: object) -> tuple[Profile, list[str]]:
    """The potential in a value that `is_labelled`, and warnings."""
    try:
        profile = profile_in(_table(given, "y"))
    except ParameterError as error:
        raise ParameterError(f"the table of the potential: {error}") from None
    return profile, [note for note in profile.notes if isinstance(note, Doubt)]


def log_of(given: object, name: str, baths: list[str], kelvin: float | None) -> tuple[Log, bool, list[str]]:
    """The log in a value that `is_labelled`; whether `kelvin` converted it; and warnings."""
    source = f"the table of {name}"
    try:
        log = log_in(_table(given, "t"), name)
    except ParameterError as error:
        raise ParameterError(f"{source}: {error}") from None
    log, uses_kelvin = in_its_role(log, name, baths, source, kelvin)
    return log, uses_kelvin, [note for note in log.notes if isinstance(note, Doubt)]


def _table(given: Any, argument: str) -> NumberTable:
    """The columns. An index with no name is the `argument` of a lone column, unless it only numbers the rows."""
    if isinstance(given, tuple | list):
        return _of_a_pair(given[0], given[1], argument)
    frame = given.to_frame("values" if given.name is None else given.name) if _is_a_series(given) else given
    if frame.index.names != [None]:
        return _without_dates(frame)
    if frame.columns.size > 1:
        table = _without_dates(frame.reset_index(drop=True))
        words = {k - 1: each for k, each in table.words.items()}
        return NumberTable((table.header or [])[1:], table.doubles[:, 1:], words)
    if frame.index.dtype.kind in "iu":
        raise ParameterError(f"its index may only count the rows; name the index {argument}, or give a pair of columns")
    return _without_dates(frame.rename_axis(argument))


def _of_a_pair(first: Any, second: Any, argument: str) -> NumberTable:
    """Two Series, whose order says which is which. It must not be against their names."""
    if len(first) != len(second):
        raise ParameterError(f"its two columns must have one length, and not {len(first)} and {len(second)}")
    own = ("t", "time") if argument == "t" else ("x", "y", "position")
    is_argument = [name != "T" and known.plain_name(str(name)) in own for name in (first.name, second.name)]
    if is_argument == [False, True] and first.name is not None and second.name != "y":
        raise ParameterError(f"{second.name!r} must be the first of the pair, or have another name")
    table = _without_dates(second.to_frame().set_axis(first.array).rename_axis("_first"))
    return table.renamed([argument, second.name if not is_argument[1] else "values"])


def _without_dates(frame: Any) -> NumberTable:
    """The table of a frame. A date says nothing of when the model's time began, nor a span of time of its unit."""
    if any(each.kind in "mM" for each in [*frame.dtypes, frame.index.dtype]):
        raise ParameterError("it must hold real numbers, and not dates or spans of time")
    return table_of(frame)
