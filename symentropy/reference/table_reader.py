"""Opening a reference table, as we wrote it or as an editor or a spreadsheet saved it again.

A table that any release wrote must open in every later one, so the readers here only ever grow. For the same
reason they follow the written format, and use none of the guesses about layout that other people's files need.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from symentropy import inputs
from symentropy.data.numerals import is_number, significant_digits
from symentropy.data.text import decoded, filled_lines, read_bytes, split_cells
from symentropy.errors import ParameterError
from symentropy.models.catalogue import TEXTS
from symentropy.models.spellings import NUMBERS_OR_FORMULAS, is_a_formula
from symentropy.numerics.multiprecision.arithmetic import private_mpmath
from symentropy.reference.rows import Row, checked_quantities, values
from symentropy.reference.table_format import BOUND_DIGITS, FORMAT, FORMAT_VERSION, METHODS, ROW_DIGITS, Table

#: A field of the heading. A spreadsheet may quote it, cut it at its comma, and pad it with empty cells.
_FIELD = re.compile(r'[ "]*# *(\w+): *(.*)')
_PADDING = ' \t,;"'
#: A tolerance: so many digits tell a value from what is left when it is cut short.
_CHECKED_DIGITS = 3

#: A table's fields, and its rows by the names of their columns.
_Contents = tuple[Mapping[str, object], Sequence[Mapping[str, str]]]


class _Damaged(Exception):
    """What is wrong with a file that says it is a table."""


def read_table(path: str | Path) -> Table:
    """Open a table of reference values that this or any earlier release wrote.

    Parameters
    ----------
    path
        A file in any of the three styles: CSV, JSON or a C header. It may have been saved again by a spreadsheet.

    Returns
    -------
    Table
        A file that is damaged or cut short raises ParameterError, and values that were rounded bring a warning.

    Examples
    --------
    >>> import tempfile
    >>> import symentropy as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = se.reference_table("bessel-k", {"nu": 0}, 1, digits=10, out=f"{folder}/k.csv")
    ...     se.read_table(f"{folder}/k.csv").records()[0]["k"]
    '0.4210244382'
    """
    if not isinstance(path, str | Path) and not hasattr(path, "__fspath__"):
        raise ParameterError(f"path must be the name of a file, not {inputs.brief(path)}")
    table = parse_table(decoded(read_bytes(Path(path)), str(path)), str(path))
    for record in table.records():
        digits, cells = _digits_of(record, table), (record.get(name, "") for name in table.outputs)
        if short := next((cell for cell in cells if 0 < significant_digits(cell) < digits), None):
            message = f"{path} should have {digits} digits, but {short} has fewer; a spreadsheet may have rounded it"
            warnings.warn(message, stacklevel=2)
            break
    return table


def _digits_of(record: Mapping[str, str], table: Table) -> int:
    return int(record.get(ROW_DIGITS, table.digits))


def parse_table(text: str, name: str) -> Table:
    """A table from the text of its file. Errors call it by `name`."""
    if FORMAT not in text:
        raise ParameterError(f"{name} is not a symentropy table")
    start = text.lstrip()
    read = _from_json if start.startswith("{") else _from_c if start.startswith("/*") else _from_csv
    try:
        table = _table(*read(text))
        if read is _from_csv and not text.rstrip(" ").endswith(("\n", "\r")):
            _check_last_row(table)
    except _Damaged as damage:
        raise ParameterError(f"{name} {damage}") from None
    return table


def _table(fields: Mapping[str, object], records: Sequence[Mapping[str, str]]) -> Table:
    given, found = _columns(fields)
    count = _whole(fields, "row_count", 0, 2**53)
    if len(records) != count:
        raise _Damaged(f"is incomplete or damaged: it should have {count} rows, but has {len(records)}")
    rows = tuple(tuple(record.get(column, "") for column in given + found) for record in records)
    for number, row in enumerate(rows, 1):
        _check_cells(number, dict(zip(given + found, row)), found)
    digits, format_version = _whole(fields, "digits", 1, 2**53), _whole(fields, "format_version", 1, FORMAT_VERSION)
    if (ROW_DIGITS in given) != (format_version == 2):
        raise _Damaged(f"is a damaged table: format version 2, and no other, has an input named {ROW_DIGITS}")
    return Table(digits, _method(fields), _text(fields, "version"), given, found, rows, format_version)


def _check_cells(number: int, record: Mapping[str, str], outputs: Sequence[str]) -> None:
    if not (record.get("model") and record.get("at") and any(record.get(name) for name in outputs)):
        raise _Damaged(f"is incomplete or damaged: row {number} must have a model, a point and a value")
    if not re.fullmatch(r"([1-9][0-9]{0,8})?", digits := record.get(ROW_DIGITS, "")):
        raise _Damaged(f"is incomplete or damaged: row {number} has {inputs.brief(digits)} for its digits")
    for name in ("at", *outputs):
        cell = record.get(name, "")
        parts = cell.split("/", 1) if name == "at" else [cell]
        if cell and not (all(map(is_number, parts)) and (name == "at" or len(cell) <= inputs.MAX_NUMBER_LENGTH)):
            raise _Damaged(f"is incomplete or damaged: in row {number}, {name} is {inputs.brief(cell)}, and no number")


def _columns(fields: Mapping[str, object]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the inputs and of the outputs, once the format is known to be one that can be read."""
    if fields.get("format") != FORMAT:
        raise _Damaged("is not a symentropy table")
    if (version := _whole(fields, "format_version", 1, 2**53)) > FORMAT_VERSION:
        raise _Damaged(f"has format version {version}: upgrade symentropy to read it")
    given, found = (tuple(re.findall(r"\w+", _text(fields, name))) for name in ("inputs", "outputs"))
    if not ({"model", "at"} <= {*given} and found) or len({*given, *found}) < len(given + found):
        raise _Damaged("is a damaged table: it must name its inputs and its outputs, once each")
    return given, found


def _text(fields: Mapping[str, object], name: str) -> str:
    value = fields.get(name)
    words = value if isinstance(value, list) else [value]
    if not all(isinstance(word, str) for word in words):
        raise _Damaged(f"is a damaged table: its field {name} is missing, or is not text")
    return " ".join(map(str, words))


def _whole(fields: Mapping[str, object], name: str, least: int, most: int) -> int:
    try:
        return inputs.whole(name, _text(fields, name), least, most)
    except ParameterError:
        raise _Damaged(f"is a damaged table: its field {name} must be a whole number of at least {least}") from None


def _method(fields: Mapping[str, object]) -> str:
    """The table's method, known by its words, since saving with another separator changes its punctuation."""
    text = _text(fields, "method")
    return next((method for method in METHODS if re.findall(r"\w+", method) == re.findall(r"\w+", text)), text)


def _from_json(text: str) -> _Contents:
    try:
        fields = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)  # so that no digit is lost
    except (ValueError, RecursionError) as error:
        raise _Damaged(f"is a damaged table ({error})") from None
    given, found = _columns(fields)
    records = fields.get("rows")
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise _Damaged("is a damaged table: its rows must be a list of objects")
    for number, record in enumerate(records, 1):
        for column, cell in record.items():
            if column in given + found and not isinstance(cell, str):
                raise _Damaged(f"is a damaged table: in row {number}, {inputs.brief(column)} is not text")
    return fields, records


def _fields(lines: Sequence[str]) -> dict[str, str]:
    matches = filter(None, map(_FIELD.fullmatch, lines))
    return {match[1]: match[2].rstrip(_PADDING) for match in matches}


def _from_c(text: str) -> _Contents:
    lines = [line.text.strip() for line in filled_lines(text)]
    fields = _fields(lines)
    given, found = _columns(fields)
    by_constant = {name.upper(): name for name in given + found}
    header = [by_constant.get(name, name) for name in re.findall(r"\bSYMENTROPY_COLUMN_(\w+),", text)]
    rows = [
        [*map(_c_text, re.findall(r'"([^"]*)"', line))]
        for line in lines
        if line.startswith('{"') and line.endswith("},")
    ]
    return fields, _records(header, given + found, rows)


def _c_text(literal: str) -> str:
    data = re.sub(rb"\\([0-3][0-7]{2})", lambda octal: bytes([int(octal[1], 8)]), literal.encode())
    return data.decode("utf-8", "replace")


def _from_csv(text: str) -> _Contents:
    lines = [line.text for line in filled_lines(text)]
    fields = _fields(lines)
    given, found = _columns(fields)
    body = iter(line for line in lines if not line.lstrip(' "').startswith("#"))
    header, separator = _header(body)
    rows = [split_cells(line, separator) for line in _whole_rows(body)]
    records = _records(header, given + found, rows)
    has_commas = any("," in record[name] for record in records for name in found)
    return fields, [_with_decimal_points(record, has_commas) for record in records]


def _header(lines: Iterator[str]) -> tuple[list[str], str]:
    """The cells and the separator of the first line that has a column named model. Lines up to it are used up."""
    for line in lines:
        for separator in ",;\t|":
            cells = [cell.lower() for cell in split_cells(line, separator)]
            if "model" in cells:
                return cells, separator
    raise _Damaged("is incomplete or damaged: it has no header with a column named model")


def _whole_rows(lines: Iterator[str]) -> Iterator[str]:
    """The text of each row, which has several lines if a quoted formula does."""
    for line in lines:
        parts, is_open = [line], line.count('"') % 2
        while is_open and (following := next(lines, None)) is not None:
            parts.append(following)
            is_open = (is_open + following.count('"')) % 2
        yield "\n".join(parts)


def _records(header: Sequence[str], columns: Sequence[str], rows: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    """Each row's cells by the names in the header. A column that is not the table's own is left aside."""
    for column in columns:
        if header.count(column) != 1:
            raise _Damaged(f"is incomplete or damaged: its header must have one column named {column}")
    places = {column: header.index(column) for column in columns}
    for number, row in enumerate(rows, 1):
        if len(row) <= max(places.values()) or any(row[len(header) :]):
            raise _Damaged(f"is incomplete or damaged: row {number} has {len(row)} cells, not {len(header)}")
    return [{column: row[place] for column, place in places.items()} for row in rows]


def _with_decimal_points(record: Mapping[str, str], values_have_commas: bool) -> dict[str, str]:
    """A row with points for its decimal commas. A formula keeps its commas, as does a list if the values have none."""

    def is_text(column: str, cell: str) -> bool:
        return column in TEXTS or (column in NUMBERS_OR_FORMULAS and is_a_formula(cell))

    return {
        column: cell.replace(",", ".")
        if not is_text(column, cell) and (values_have_commas or is_number(cell))
        else cell
        for column, cell in record.items()
    }


def _check_last_row(table: Table) -> None:
    """Refuse a file with no last newline if it was cut in its last cell, even within an exponent."""
    if not table.rows:
        return
    *earlier, last = table.records()
    if len(last) < len(table.columns) and not any(record.keys() == last.keys() for record in earlier):
        raise _Damaged("is incomplete: its last row lacks a value")
    for name in table.outputs:
        if name in last and not _is_whole(name, last, table):
            raise _Damaged(f"is incomplete: its last row is cut short, at {inputs.brief(last[name])}")


def _is_whole(name: str, record: Mapping[str, str], table: Table) -> bool:
    """Whether a value has all its digits. Unless it is plainly a fraction, it is computed again for its exponent."""
    cell = record[name]
    digits = _digits_of(record, table) + (BOUND_DIGITS if name.endswith(("_lower", "_upper")) else 0)
    if not is_number(cell) or 0 < significant_digits(cell) < digits:
        return False
    if re.fullmatch(r"-?0\.\d*[1-9]\d*", cell):
        return True
    names = (key for key in table.inputs if key in record and key not in ("model", ROW_DIGITS, "at"))
    parameters = tuple((key, record[key]) for key in names)
    quantity = name.removesuffix("_lower").removesuffix("_upper")
    row = Row(record["model"], parameters, record["at"], checked_quantities(record["model"], record, quantity))
    truth = values(row, _CHECKED_DIGITS)[quantity]
    with private_mpmath(_CHECKED_DIGITS + 2) as mp:
        # Even one digit is right to within a half, and a cut changes a value tenfold or makes it zero.
        return cell == str(truth) or bool(truth and abs(mp.mpf(cell) / truth - 1) < 0.6)
