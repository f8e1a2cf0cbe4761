"""Grading another code's file of values by their relative errors, against reference values of more digits."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from symentropy import inputs
from symentropy.data import numerals
from symentropy.data.numerals import significant_digits
from symentropy.data.tables import TextTable, contents, text_table
from symentropy.data.text import read_bytes
from symentropy.errors import AccuracyError, ParameterError
from symentropy.models.catalogue import MODELS, model_fitting
from symentropy.models.questions import with_defaults
from symentropy.numerics.multiprecision.arithmetic import Digits, private_mpmath
from symentropy.reference.rows import QUANTITIES, Row, checked_quantities, described, parameter_text, values
from symentropy.reference.table_format import FORMAT, ROW_DIGITS
from symentropy.reference.table_reader import parse_table
from symentropy.workers import mapped

#: A limit on the file, which leaves some 600 characters for each of the most rows that it may have.
MAX_BYTES = 64 << 20
#: A limit: a value with more digits than this, which is what a long double needs, did not come from a double.
_DOUBLE_DIGITS = 21
#: A limit: one of our own tables names its format in its first field, and so within this many characters.
_OPENING = 200
#: A limit on the lines or columns that a note lists, so that it fits on a line.
_LISTED = 10

_PARAMETERS = {name for entry in MODELS.values() for name in entry.names}
_POINTS = ("s", "y", "p", "lam", "n", "at")
_KNOWN = {*_POINTS, *QUANTITIES, *_PARAMETERS, "model"}
_POINT_OF = {"ppf": "p", "isf": "p", "mgf": "lam", "cgf": "lam", "scgf": "lam", "cumulant": "n", "moment": "n"}
_ALIASES = {
    **dict.fromkeys(["x", "ds", "deltas", "δs"], "s"),
    **dict.fromkeys(["lambda", "λ"], "lam"),
    **dict.fromkeys(["quantile", "icdf"], "ppf"),
    **{"θ": "theta", "κ": "kappa", "ccdf": "sf", "logccdf": "logsf", "logdensity": "logpdf"},
    **{"besselk": "k", "logbesselk": "logk", "ratefunction": "rate_function", "longtime": "long_time"},
}
#: Other codes print columns of these names for reasons of their own. Each counts only beside one of the others.
_ONLY_BESIDE = {
    **dict.fromkeys(["temperature", "mass"], ("force", "potential", "drift")),
    **dict.fromkeys(["bath", "field", "rate"], ("of",)),
    "cycle": ("long_time",),
    "cgf": ("lam", "model"),
    **dict.fromkeys(["y", "moment"], ("of",)),
}
#: Tolerances: a reference value has so many digits more than the other code printed, and enough to count ulps.
_MORE_DIGITS, _LEAST_DIGITS = 3, 20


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
    used = _used_columns(table, reading.parameters)
    used |= {i: name for i, name in enumerate(table.columns) if is_ours and name == ROW_DIGITS}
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


def _used_columns(table: TextTable, flags: Mapping[str, str]) -> dict[int, str]:
    """What each column that matters is, by its place."""
    names = [*map(_name, table.columns)]
    for i, name in enumerate(names):
        if name == "density" and any(numerals.is_number(cells[i]) for _, cells in table.rows):
            names[i] = "pdf"  # the parameter of that name is a word
        elif not {*_ONLY_BESIDE.get(name, [name])} & {*names, *flags}:
            names[i] = ""
        elif name in ("scgf", "rate_function") and "long_time" not in {*names, *flags}:
            raise ParameterError(f"the column {table.columns[i]} is of the long-time limit; give --long-time")
    if "y" in names:
        names[names.index("y")] = "" if {"s", "at"} & {*names} else "s"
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
    model = record.get("model", reading.model or "").lower() or model_fitting(with_defaults(given))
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
    most = inputs.whole(ROW_DIGITS, record.get(ROW_DIGITS, inputs.MAX_DIGITS), 1, inputs.MAX_DIGITS) + _MORE_DIGITS
    return [Row(model, parameters, at, checked_quantities(model, given, names), most) for at, names in by_point.items()]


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


class Graded(NamedTuple):
    """One of the other code's values, beside ours: its relative error, its right digits, and its error in ulps."""

    line: int
    quantity: str
    at: str
    theirs: str
    ours: Digits
    error: float
    digits: float
    ulps: float


def graded_values(submission: Submission, rtol: float, jobs: object) -> list[Graded]:
    """Every value of a file, in the order of its lines."""
    digits = min(max(submission.digits + _MORE_DIGITS, _LEAST_DIGITS), inputs.MAX_DIGITS)
    found = mapped(partial(_graded, digits=digits), submission.items, jobs, "rows")
    graded = [result for results in found for result in results]
    # If a doubtful line is right as a row it does no harm, and if it is wrong their code must not be blamed.
    if any(result.line == submission.doubtful_line and result.error > rtol for result in graded):
        raise ParameterError(
            f"line {submission.doubtful_line} is ambiguous: 0, 1, ... may be the header that pandas writes, or a row "
            "that is wrong; start a header with #, or write a row's numbers as 0.0 and 1.0"
        )
    return graded


def _graded(item: Submitted, digits: int) -> list[Graded]:
    try:
        truths = values(item.row, digits)
    except (ParameterError, AccuracyError) as error:
        raise type(error)(f"line {item.line}: {error}") from None
    return [
        Graded(item.line, name, item.row.at, _shortest(item.values[name]), ours, *_errors(item.values[name], ours))
        for name, ours in truths.items()
    ]


def _shortest(number: str) -> str:
    """A double that was read exactly, from hexadecimal or from an array, is shown as Python would print it."""
    rounded = float(number)
    is_double = (
        significant_digits(number) > _LEAST_DIGITS and 0 < abs(rounded) < math.inf and Fraction(number) == rounded
    )
    return repr(rounded) if is_double else number


def _errors(theirs: str, ours: Digits) -> tuple[float, float, float]:
    """The relative error, right digits and ulps. Underflow and overflow are right where a double could do no better."""
    with private_mpmath(ours.digits + 10) as mp:
        value, truth = mp.mpf(theirs), mp.make_mpf(ours._mpf_)
        overflowed = mp.isinf(value) and value * truth > 0 and abs(truth) > sys.float_info.max
        if value == truth or overflowed or (mp.isnan(value) and mp.isnan(truth)):
            return 0.0, ours.digits, 0.0
        if not (mp.isfinite(value) and mp.isfinite(truth)):
            return math.inf, 0.0, math.inf
        miss = abs(value - truth)
        is_double = value == 0 or abs(value) >= math.ulp(0) / 2
        error = miss / (max(abs(truth), sys.float_info.min) if is_double or not truth else abs(truth))
        spacing = math.ulp(min(float(abs(truth)), sys.float_info.max))
        return float(error), float(max(0, min(ours.digits, -mp.log10(error)))), float(miss / spacing)
