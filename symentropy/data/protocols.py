"""A log of a parameter in time: which of a file's columns are its times and its values."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.number_table import NumberTable
from symentropy.data.tables import read_columns
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: A limit on the file, far above the size of the longest log that a protocol may have, with dozens of columns.
_MAX_BYTES = 1 << 26
_TIME_NAMES = (known.TIME_NAMES, r"(time|t)_\w+|\w+_time|timestamp|seconds")
_TEMPERATURE_NAMES = r"(\w+_)?(temp(erature)?)(_\w+)?|t(_[kc])?"


class Log(NamedTuple):
    """The values of a parameter at some times, the header of their column, and notes on how the file was read."""

    times: Floats
    values: Floats
    title: str
    notes: list[str]


def read_log(path: str, name: str, column: str | None = None) -> Log:
    """The log of the parameter that has this name. `column` is the header of its values, or their place from 1.

    Without it they are in the column of the parameter's own name, or in the only one besides the times.
    """
    try:
        table = read_columns(path, None, None, _MAX_BYTES)
        usable = table.numeric(range(len(table.names)))
        if len(usable) < 2:
            raise ParameterError(f"a log needs two columns of numbers, the times and {name}, but it has {len(usable)}")
        chosen = None if column is None else _chosen(table, column, usable)
        time = _time_column(table, [k for k in usable if k != chosen])
        others = [k for k in usable if k != time]
        value = _value_column(table, name, others, path) if chosen is None else chosen
        times, values = table.column(time), table.column(value)
    except ParameterError as error:
        raise ParameterError(str(error) if path in str(error) else f"{path}: {error}") from None
    taken = f"the times are {table.called(time)}, and {name} is {table.called(value)}"
    title = table.header[value] if table.header else ""
    return Log(times, values, title, [taken, *table.notes, *table.ignored([time, value])])


def _titled(table: NumberTable, title: str, among: list[int]) -> list[int]:
    """The columns that have a header: to the letter; or else but for a unit; or else in any case."""
    headers = table.header or [""] * len(table.names)
    exact = [k for k in among if headers[k].strip() == title]
    bare = [k for k in among if re.sub(r"\s*[(\[].*", "", headers[k]).strip() == title]
    return exact or bare or [k for k in among if table.names[k] and table.names[k] == known.plain_name(title)]


def _chosen(table: NumberTable, column: str, usable: list[int]) -> int:
    found = _titled(table, column, usable) or [k for k in usable if str(k + 1) == column]
    if len(found) != 1:
        how_many = "more than one column" if found else "no column of numbers"
        raise ParameterError(f"there is {how_many} called {brief(column)}, among {table.called(*usable)}")
    return found[0]


def _time_column(table: NumberTable, among: list[int]) -> int:
    """The column that is named as a time; or else the first, if it alone never falls."""
    named = table.named(_TIME_NAMES, among)
    rising = [k for k in named or among if not (np.diff(table.doubles[:, k]) < 0).any() and np.ptp(table.doubles[:, k])]
    if len(named) > 1:  # T may be the temperature
        named = [k for k in rising if not re.match(r"T\b", (table.header or [])[k])] or named
    if len(named) == 1:
        return named[0]
    first = among[0]
    if not named and table.header and re.fullmatch(f"{known.FRAME_NAMES}|{known.INDEX_NAMES}", table.names[first]):
        raise ParameterError(f"{table.called(first)} only counts the rows; a log needs a column of times, named t")
    if named or (rising and first not in rising):
        raise ParameterError(f"the times may be any of {table.called(*named or [first, *rising])}; name only one t")
    return first


def _value_column(table: NumberTable, name: str, among: list[int], path: str) -> int:
    named = _titled(table, name, among) or (table.named([_TEMPERATURE_NAMES], among) if name == "temperature" else [])
    others = [k for k in among if not (table.header and re.fullmatch(known.INDEX_NAMES, table.names[k]))]
    if len(found := named or others or among) > 1:
        prefix = f"{path}:" if path.lower().endswith(".xlsx") else path  # a sheet's name comes first
        example = table.header[found[0]] if table.header else found[0] + 1
        raise ParameterError(
            f"{name} may be any of {table.called(*found)} of {path}; choose one, as in {prefix}:{example}"
        )
    return found[0]
