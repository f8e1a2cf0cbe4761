"""Another code's file of values, read as the rows of reference values that will grade it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from symentropy import inputs
from symentropy.data import numerals
from symentropy.data.tables import TextTable, contents, text_table
from symentropy.data.text import read_bytes
from symentropy.errors import ParameterError
from symentropy.models.catalogue import MODELS, model_fitting
from symentropy.reference.rows import QUANTITIES, Row, checked_quantities, described, parameter_text
from symentropy.reference.table_format import FORMAT
from symentropy.reference.table_reader import parse_table

#: A limit on the file, which leaves some 600 characters for each of the most rows that it may have.
MAX_BYTES = 64 << 20
#: A limit: a value with more digits than this, which is what a long double needs, did not come from a double.
_DOUBLE_DIGITS = 21
#: A limit: one of our own tables names its format in its first field, and so within this many characters.
_OPENING = 200
#: A limit on the lines or columns that a note lists, so that it fits on a line.
_LISTED = 10

_PARAMETERS = {name for entry in MODELS.values() for name in entry.names}
_POINTS = ("s", "p", "lam", "n", "at")
_KNOWN = {*_POINTS, *QUANTITIES, *_PARAMETERS, "model"}
_POINT_OF = {"ppf": "p", "isf": "p", "mgf": "lam", "cumulant": "n"}
_ALIASES = {
    **dict.fromkeys(["x", "ds", "deltas", "δs"], "s"),
    **dict.fromkeys(["lambda", "λ"], "lam"),
    **dict.fromkeys(["quantile", "icdf"], "ppf"),
    **{"θ": "theta", "κ": "kappa", "ccdf": "sf", "logccdf": "logsf", "logdensity": "logpdf"},
    **{"besselk": "k", "logbesselk": "logk"},
}


class Reading(NamedTuple):
    """What the user has said about a file. None leaves a choice to the file itself."""

    columns: Sequence[str] | None
    decimal: str | None
    as_doubles: bool | None
    model: str | None
    parameters: Mapping[str, str]


class Submitted(NamedTuple):
    """Some of a line's values, as text by their names, and the row of reference values that grades them."""

    line: int
    values: Mapping[str, str]
    row: Row


class Submission(NamedTuple):
    """A whole file: its values, the most digits that one has, and a note on everything that was left aside."""

    items: list[Submitted]
    digits: int
    notes: list[str]
    doubtful_line: int | None


def read_submission(path: str, reading: Reading) -> Submission:
    """Every value in the file. A line that cannot be read raises ParameterError."""
    table, is_ours = _table_in(path, reading.columns)
    used = _used_columns(table)
    mark = _decimal_mark(table, used, reading.decimal)
    cells = [(line, row[i]) for line, row in table.rows for i, name in used.items() if name in QUANTITIES]
    digits = max((numerals.significant_digits(cell) for _, cell in cells), default=0)
    as_doubles = digits <= _DOUBLE_DIGITS and not is_ours if reading.as_doubles is None else reading.as_doubles
    items = []
    for line, row in table.rows:
        record = _record(table, line, row, used, mark)
        try:
            items += [Submitted(line, record, each) for each in _rows(record, reading, as_doubles)]
        except ParameterError as error:
            raise ParameterError(f"line {line}: {error}") from None
    if all(item.row.at == "nan" for item in items):
        raise ParameterError("no row has a point: every one is NaN or missing")
    notes = [f"inputs read as {'the nearest doubles' if as_doubles else 'exact decimals'}"]
    notes += _passed_over(table, used, [line for line, cell in cells if not cell])
    return Submission(items, digits, notes, table.doubtful_line)


def _table_in(path: str, columns: Sequence[str] | None) -> tuple[TextTable, bool]:
    """The table in a file, and whether it is one of our own."""
    source = contents(read_bytes(path, MAX_BYTES), path, MAX_BYTES)
    if isinstance(source, str) and source.lstrip().startswith(("{", "/*")) and FORMAT in source[:_OPENING]:
        source = parse_table(source, path).text("csv")
    is_ours = isinstance(source, str) and f"format: {FORMAT}" in source[:_OPENING]
    return text_table(source, columns, _recognised), is_ours


def _name(cell: str) -> str:
    plain = re.sub(r"[\s_\-*`$\\]|\(.*\)|\[.*\]", "", cell.lower())
    return _ALIASES.get(plain, plain)


def _recognised(cells: Sequence[str]) -> int:
    """How many cells are known names, if they make a header. A sentence may hold a few of the names by chance."""
    names = {*map(_name, cells)}
    known = names & _KNOWN
    is_header = names & {*_POINTS} and names & {*QUANTITIES, "density"} and 3 * len(known) >= len(names) - 4
    return len(known) if is_header else 0


def _used_columns(table: TextTable) -> dict[int, str]:
    """What each column that matters is, by its place."""
    names = [*map(_name, table.columns)]
    for i, name in enumerate(names):
        if name == "density" and any(numerals.is_number(cells[i]) for _, cells in table.rows):
            names[i] = "pdf"  # the parameter of that name is a word
    if repeated := [name for name in names if name in _KNOWN and names.count(name) > 1]:
        raise ParameterError(f"two columns are both {repeated[0]}; rename one, or use --columns")
    points = {"at", *(_POINT_OF.get(name, "s") for name in names if name in QUANTITIES)}
    return {i: name for i, name in enumerate(names) if name in _KNOWN and (name in points or name not in _POINTS)}


def _decimal_mark(table: TextTable, used: Mapping[int, str], chosen: str | None) -> str:
    """The table's decimal mark. A comma in a parameter may part a list, so the other columns decide if they can."""
    deciding = [(line, cells[i]) for line, cells in table.rows for i in used if used[i] not in _PARAMETERS]
    if not any("." in cell for _, cell in deciding):
        deciding = [(line, cells[i]) for line, cells in table.rows for i in used]
    return numerals.decimal_mark(deciding, chosen)


def _record(table: TextTable, line: int, cells: Sequence[str], used: Mapping[int, str], mark: str) -> dict[str, str]:
    """The row's filled cells by name, with numbers in plain notation."""
    record = {}
    for i, name in used.items():
        try:
            if cells[i]:
                record[name] = _plain(name, cells[i], mark)
        except ParameterError as error:
            raise ParameterError(f"line {line}, column {table.columns[i]}: {error}") from None
    return record


def _plain(name: str, cell: str, mark: str) -> str:
    is_list = name in _PARAMETERS and mark == "." and "," in cell
    number = None if is_list else numerals.plain_number(cell, mark)
    if name in QUANTITIES and (number is None or len(number) > inputs.MAX_NUMBER_LENGTH):
        raise ParameterError(f"{inputs.brief(cell)} is not a number")
    if name in _POINTS and cell.upper() == "NA":
        raise ParameterError("the point is missing")
    if number is None and mark == "," and "," in cell:
        raise ParameterError(f"{inputs.brief(cell)} may be a list or have decimal commas")
    return number or cell


def _rows(record: Mapping[str, str], reading: Reading, as_doubles: bool) -> list[Row]:
    """One row for each point that the record has values at."""
    given = {name: cell for name, cell in record.items() if name in _PARAMETERS}
    if twice := [name for name in reading.parameters if name in given]:
        raise ParameterError(f"{twice[0]} is both a column and a flag")
    given |= reading.parameters
    model = record.get("model", reading.model or "").lower() or model_fitting(given)
    parameters = described(model, given, as_doubles)
    by_point: dict[str, list[str]] = {}
    for quantity in (name for name in record if name in QUANTITIES):
        column = _POINT_OF.get(quantity, "s")
        point = record.get(column, record.get("at"))
        if point is None:
            raise ParameterError(f"{quantity} has no point: it needs a value of {column}")
        by_point.setdefault(parameter_text("at", point, as_doubles), []).append(quantity)
    if not by_point:
        raise ParameterError("the row has no value to grade")
    return [Row(model, parameters, at, checked_quantities(model, names)) for at, names in by_point.items()]


def _passed_over(table: TextTable, used: Mapping[int, str], empty: Sequence[int]) -> list[str]:
    ignored = [column or "(no name)" for i, column in enumerate(table.columns) if i not in used and column != "_"]
    kinds: dict[str, Sequence[object]] = {
        "columns ignored": ["(row names)", *ignored] if table.had_row_names else ignored,
        "lines read as titles": table.titles,
        "comments that look like rows": table.commented_rows,
        "lines with empty values": empty,
    }
    distinct = {what: [*map(str, dict.fromkeys(items))] for what, items in kinds.items() if items}
    return [f"{what} ({len(items)}): {', '.join(items[:_LISTED])}" for what, items in distinct.items()]
