"""A measured potential or a log that is given in pandas, read by its names as a file is."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.dataframes import is_a_frame, table_of, titles_of
from symentropy.data.energy_units import units_in
from symentropy.data.number_table import Doubt, NumberTable
from symentropy.data.potentials import Profile, profile_in
from symentropy.data.protocols import LOG_TIME_NAMES, Log, in_its_role, log_in
from symentropy.data.temperature_scales import scale_of
from symentropy.errors import ParameterError

#: The names of one of several baths' temperatures.
_BATH_NAMES = rf"t_?(\d+|[ch]|left|right)|bath\d+|{known.TEMPERATURE_NAMES}"


def is_labelled(given: object) -> bool:
    """Whether a value is a DataFrame or a Series, or a pair of columns of which one has a name."""
    if isinstance(given, tuple | list):
        return _is_a_pair(given) and any(map(_name_of, given))
    return _is_a_series(given) or (is_a_frame(given) and not _has_only_numbered_columns(given))


def lists_baths(given: Any) -> bool:
    """Whether a list for the temperature has an entry for each bath, with a table among them, and is not one table."""
    if not _is_a_pair(given):
        return any(map(is_labelled, given))
    first, name = given[0], _name_of(given[0])
    if not all(map(_is_a_series, given)) or _names_a_time(name) or re.fullmatch(r"t\d", name):
        return False
    if scale_of(name) in ("K", "C") or re.fullmatch(_BATH_NAMES, known.plain_name(name)):
        return True
    counts_rows = first.index.dtype.kind != "f" and not _names_a_time(str(first.index.name))
    if counts_rows or (first.name == first.index.name and np.array_equal(first, first.index)):
        return False
    if first.is_monotonic_increasing and first.nunique() > 1 and first.iloc[0] <= 0:
        raise ParameterError(
            "the two Series of the temperature may be its times and its values, or the logs of two baths; "
            "name the first t, or else name them T1 and T2"
        )
    return True


def _names_a_time(title: str) -> bool:
    return not known.is_a_capital_t(title) and bool(re.fullmatch("|".join(LOG_TIME_NAMES), known.plain_name(title)))


def _is_a_pair(given: Any) -> bool:
    return len(given) == 2 and all(map(_is_a_column, given))


def _is_a_column(given: object) -> bool:
    if isinstance(given, tuple | list | range):
        return all(map(np.isscalar, given[:1]))
    return getattr(given, "ndim", 0) == 1


def _name_of(column: Any) -> str:
    """The title of a Series or an Index, which is empty for any other column."""
    name = getattr(column, "name", None)
    return titles_of(column.to_frame())[0] if isinstance(name, tuple) else name if isinstance(name, str) else ""


def _is_a_series(given: object) -> bool:
    return isinstance(given, getattr(sys.modules.get("pandas"), "Series", ()))


def _has_only_numbered_columns(frame: Any) -> bool:
    return bool(frame.columns.size > 1 and frame.columns.dtype.kind in "iu")


def profile_of(given: object) -> tuple[Profile, list[str]]:
    """The potential in a value that `is_labelled`, and warnings."""
    try:
        profile = profile_in(_table(given, "y", "U"))
    except ParameterError as error:
        raise ParameterError(f"the table of the potential: {error}") from None
    return profile, [note for note in profile.notes if isinstance(note, Doubt)]


def log_of(given: object, name: str, baths: list[str], kelvin: float | None) -> tuple[Log, bool, list[str]]:
    """The log in a value that `is_labelled`; whether `kelvin` converted it; and warnings."""
    source = f"the table of {name}"
    try:
        log = log_in(_table(given, "t", name), name)
    except ParameterError as error:
        raise ParameterError(f"{source}: {error}") from None
    log, uses_kelvin = in_its_role(log, name, baths, source, kelvin)
    return log, uses_kelvin, [note for note in log.notes if isinstance(note, Doubt)]


def _table(given: Any, argument: str, name: str) -> NumberTable:
    """The columns of the function `name` of an `argument`.

    An index with no name is the argument, unless it only numbers the rows or one of several columns is named so.
    """
    if isinstance(given, tuple | list):
        return _of_a_pair(given[0], given[1], argument)
    frame = given.to_frame("values" if given.name is None else given.name) if _is_a_series(given) else given
    frame = _without_dates(frame.set_axis(titles_of(frame), axis=1), argument, name)
    if frame.index.names != [None]:
        return table_of(frame)
    if frame.columns.size == 1:
        if frame.index.dtype.kind in "iu":
            raise ParameterError(
                f"its index may only count the rows; name the index {argument}, or give a pair of columns"
            )
        return table_of(frame.rename_axis(argument))
    if frame.index.dtype.kind == "f" and not any(_names_the_argument(each, argument) for each in frame.columns):
        table = table_of(frame.rename_axis(argument))
        table.notes.append(Doubt(f"the index is read as {argument}; name it so, or else the column that is"))
        return table
    table = table_of(frame.reset_index(drop=True))
    words = {k - 1: each for k, each in table.words.items()}
    return NumberTable((table.header or [])[1:], table.doubles[:, 1:], words)


def _names_the_argument(title: str, argument: str) -> bool:
    if argument == "t":
        return _names_a_time(title)
    return bool(re.fullmatch(known.POINT_NAMES[0], known.plain_name(title)))


def _of_a_pair(first: Any, second: Any, argument: str) -> NumberTable:
    """Two columns, whose order says which is which, and whose names give units. They must not be against the order."""
    if len(first) != len(second):
        raise ParameterError(f"its two columns must have one length, and not {len(first)} and {len(second)}")
    own, names = known.TIME_NAMES if argument == "t" else "x|y|position", [_name_of(first), _name_of(second)]
    is_argument = [not known.is_a_capital_t(name) and bool(re.fullmatch(own, known.plain_name(name))) for name in names]
    if is_argument == [False, True] and names[0] and names[1] != "y":
        raise ParameterError(f"{names[1]!r} must be the first of the pair, or have another name")
    unit = known.time_unit(names[0]) if argument == "t" else None
    # A Series keeps its name through arithmetic, so z**2 is still called z, and -log(prob) prob.
    is_a_point = argument == "y" and _names_the_argument(names[1], "y")
    is_derived = argument == "y" and re.fullmatch(known.DERIVED_NAMES, known.plain_name(names[1]))
    is_inherited = (is_argument[1] or is_a_point or is_derived) and not units_in([names[1]])
    title = "values" if is_inherited or not names[1] else names[1]
    series = sys.modules["pandas"].Series
    frame = series(second).to_frame("values").set_axis(series(first).array).rename_axis(argument)
    table = table_of(_without_dates(frame, argument, "values"))
    if is_derived:
        table.notes.append(Doubt(f"{names[1]!r} is read as the energies; if it holds them, name it U"))
    return table.renamed([f"{argument} ({unit})" if unit else argument, title])


def _without_dates(frame: Any, argument: str, name: str) -> Any:
    """A frame without its dates and spans of time, which are refused unless other columns are named for the two roles.

    A date says nothing of when the model's time began, nor a span of time of its unit.
    """
    is_dated, has_a_dated_index = np.array([each.kind in "mM" for each in frame.dtypes]), frame.index.dtype.kind in "mM"
    if not (is_dated.any() or has_a_dated_index):
        return frame
    dated, rest = [*frame.columns[is_dated]], frame.loc[:, ~is_dated]
    rest = rest.reset_index(drop=True) if has_a_dated_index else rest
    has_the_argument = any(_names_the_argument(str(each), argument) for each in [*rest.columns, *rest.index.names])
    if name in dated or not has_the_argument:
        where = f"its column {dated[0]!r}" if dated else "its index, or the first of a pair,"
        raise ParameterError(f"{where} must hold real numbers, and not dates or spans of time")
    return rest
