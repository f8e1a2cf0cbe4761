"""A log of a parameter in time: which of a file's columns are its times and its values."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.clocks import is_far_from_zero
from symentropy.data.energy_units import units_in
from symentropy.data.number_table import Doubt, NumberTable
from symentropy.data.tables import read_columns
from symentropy.data.temperature_scales import is_called_reduced, scale_declared, scale_of, subscript_scale
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: A limit on the file, far above the size of the longest log that a protocol may have, with dozens of columns.
_MAX_BYTES = 1 << 26
LOG_TIME_NAMES = (known.TIME_NAMES, r"(time|t)_\w+|\w+_time|timestamp|seconds")
_TEMPERATURE_NAMES = r"(\w+_)?(temp(erature)?)(_\w+)?|t|temp(erature)?[kcf]"
#: The zero of Celsius, in kelvin.
_ZERO_CELSIUS = 273.15
#: A tolerance: a bath that stays below this part of the reference temperature was likely divided by it already.
_TOO_COLD = 0.05


class Log(NamedTuple):
    """The values of a parameter at some times, the titles of the two columns, and notes on how they were read."""

    times: Floats
    values: Floats
    title: str
    notes: list[str]
    time_title: str = ""
    #: The scale that the text above the table gives to temperatures.
    declared_scale: str | None = None


def read_log(path: str, name: str, column: str | None = None) -> Log:
    """The log of the parameter that has this name. `column` is the header of its values, or their place from 1.

    Without it they are in the column of the parameter's own name, or in the only one besides the times.
    """
    try:
        return log_in(read_columns(path, None, None, _MAX_BYTES), name, column, path)
    except ParameterError as error:
        raise ParameterError(str(error) if path in str(error) else f"{path}: {error}") from None


def log_in(table: NumberTable, name: str, column: str | None = None, path: str | None = None) -> Log:
    """The log in a table, which is that of the file at `path`, or else of a DataFrame."""
    usable = table.numeric(range(len(table.names)))
    if len(usable) < 2:
        raise ParameterError(f"a log needs two columns of numbers, the times and {name}, but it has {len(usable)}")
    chosen = None if column is None else _chosen(table, column, usable)
    time = _time_column(table, [k for k in usable if k != chosen], name)
    value = _value_column(table, name, [k for k in usable if k != time], path) if chosen is None else chosen
    taken = f"the times are {table.called(time)}, and {name} is {table.called(value)}"
    notes = [
        taken if table.named(LOG_TIME_NAMES, [time]) else Doubt(taken),
        *table.notes,
        *table.ignored([time, value]),
    ]
    if units := [unit for unit in units_in([table.title(value)]) if unit != "kT"]:
        notes.append(Doubt(f"{name} is in {units[0]} and is not converted, though a formula's energies are in kT"))
    comments = [line for line in table.heading if not _is_the_header(line, table)]
    titles = table.title(value), table.title(time)
    return Log(table.column(time), table.column(value), titles[0], notes, titles[1], scale_declared(comments))


def _is_the_header(line: str, table: NumberTable) -> bool:
    names = r"\W*".join(map(re.escape, table.header or []))
    return bool(names and re.fullmatch(rf"\W*{names}\W*", unicodedata.normalize("NFKC", line)))


def _with_its_scale(log: Log, has_kelvin: bool) -> Log:
    """A log of a temperature, under a title that shows any scale which a comment or a subscript gives to it."""
    if is_called_reduced(log.title):
        return log
    letter = subscript_scale(log.title)
    if log.declared_scale and (letter or not scale_of(log.title)):
        return log._replace(title=f"{log.title} ({log.declared_scale})")
    if not letter:
        return log
    title = f"{log.title} ({letter if has_kelvin else 'reduced'})"
    doubt = Doubt(
        f"{brief(log.title)} may be in degrees {letter} or in units of the reference temperature, and is read as "
        f"{brief(title)}; name it T ({letter}) and give the reference in kelvin, or name it T (reduced)"
    )
    return log._replace(title=title, notes=[*log.notes, doubt])


def _as_a_temperature(log: Log, source: str, kelvin: float | None) -> Log:
    """A log in units of the reference temperature, which is so many kelvin. `source` names the log in a refusal."""
    if (scale := scale_of(log.title)) is None:
        return log
    given = f"{source} gives the temperature as {brief(log.title)}"
    ratio = "If it is in units of the reference temperature already, name it T (reduced)"
    if scale not in ("K", "C"):
        raise ParameterError(f"{given}; convert it to kelvin or Celsius, and name it T (K) or T (C). {ratio}")
    if kelvin is None:
        raise ParameterError(
            f"{given}, but a model's is in units of a reference one; add that, as kelvin=300 or --kelvin 300. {ratio}"
        )
    values = (log.values + _ZERO_CELSIUS * (scale == "C")) / kelvin
    notes = [*log.notes, f"1 stands for {kelvin:.10g} kelvin"]
    if (values < _TOO_COLD).all():
        notes.append(Doubt(f"{brief(log.title)} stays below {_TOO_COLD} of {kelvin:.10g} kelvin. {ratio}"))
    return log._replace(values=values, notes=notes)


def in_its_role(log: Log, name: str, baths: list[str], source: str, kelvin: float | None) -> tuple[Log, bool]:
    """The log of a parameter, converted if it is the temperature of one of the baths; and whether `kelvin` served."""
    if name == "temperature" or name in baths:
        log = _with_its_scale(log, kelvin is not None)
        return _as_a_temperature(log, source, kelvin), scale_of(log.title) is not None
    has_a_scale = scale_of(log.title) or log.declared_scale
    if has_a_scale and any(re.search(rf"(?<![^\W\d]){re.escape(name)}\b", each) for each in baths):
        doubt = Doubt(f"{brief(log.title)} is not converted, so the formula of the temperature must make it a ratio")
        return log._replace(notes=[*log.notes, doubt]), False
    return log, False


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


def _time_column(table: NumberTable, among: list[int], name: str) -> int:
    """The column that is named as a time; or else the first, if it alone never falls."""
    own = "T" if name == "temperature" else name
    among = [k for k in among if own == "t" or table.title(k) != own] or among
    among = [k for k in among if table.names[k] != "temperature"] or among
    among = [k for k in among if not _is_a_temperature(table, k, among, name)] or among
    named = table.named(LOG_TIME_NAMES, among)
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


def _is_a_temperature(table: NumberTable, column: int, among: list[int], name: str) -> bool:
    """Whether a column is a capital T that stays far from zero, and follows one that could be the times."""
    if not (known.is_a_capital_t(table.title(column)) and is_far_from_zero(table.doubles[:, column])):
        return False
    earlier = [k for k in among if k < column and k not in _titled(table, name, among)]
    earlier = [k for k in earlier if not (table.header and re.fullmatch(known.INDEX_NAMES, table.names[k]))]
    return any((np.diff(table.doubles[:, k]) >= 0).all() and np.ptp(table.doubles[:, k]) for k in earlier)


def _value_column(table: NumberTable, name: str, among: list[int], path: str | None) -> int:
    named = _titled(table, name, among) or (table.named([_TEMPERATURE_NAMES], among) if name == "temperature" else [])
    others = [k for k in among if not (table.header and re.fullmatch(known.INDEX_NAMES, table.names[k]))]
    if len(found := named or others or among) > 1:
        if path is None:
            raise ParameterError(f"{name} may be any of {table.called(*found)}; give only the times and one of them")
        prefix = f"{path}:" if path.lower().endswith(".xlsx") else path  # a sheet's name comes first
        example = table.header[found[0]] if table.header else found[0] + 1
        raise ParameterError(
            f"{name} may be any of {table.called(*found)} of {path}; choose one, as in {prefix}:{example}"
        )
    return found[0]
