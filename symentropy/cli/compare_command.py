"""`symentropy compare`."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.data import sheets
from symentropy.errors import AccuracyError, ParameterError
from symentropy.models.catalogue import MODELS
from symentropy.numerics.multiprecision.arithmetic import Digits
from symentropy.reference import rows as reference_rows
from symentropy.reference import tables
from symentropy.reference.grading import Grade, grade
from symentropy.reference.rows import QUANTITIES, Row
from symentropy.reference.table_format import FORMAT, parse_table

_PARAMETERS = {name for entry in MODELS.values() for name in entry.names}
_POINTS = ("s", "p", "lam", "n", "at")
_POINT_OF = {"ppf": "p", "isf": "p", "mgf": "lam", "cumulant": "n"}
_ALIASES = {
    "x": "s",
    "ds": "s",
    "deltas": "s",
    "δs": "s",
    "lambda": "lam",
    "λ": "lam",
    "θ": "theta",
    "κ": "kappa",
}
_ALIASES |= {
    "ccdf": "sf",
    "logccdf": "logsf",
    "quantile": "ppf",
    "icdf": "ppf",
    "besselk": "k",
    "logbesselk": "logk",
}
#: A value with more digits than this did not come from a double.
_DOUBLE_DIGITS = 21


@dataclass(frozen=True)
class _Result:
    line: int
    quantity: str
    at: str
    theirs: str
    ours: Digits
    grade: Grade


def _name(cell: str) -> str:
    plain = re.sub(r"[\s_\-]|\(.*\)|\[.*\]", "", cell.lower())
    return _ALIASES.get(plain, plain)


def _recognised(cells: Sequence[str]) -> int:
    names = {*map(_name, cells)}
    known = names & {*_POINTS, *QUANTITIES, *_PARAMETERS, "model"}
    return len(known) if names & {*_POINTS} and names & {*QUANTITIES} and 3 * len(known) >= len(names) - 4 else 0


def run(options: Namespace) -> int:
    """Exit 1 if any value is further than --rtol from the reference."""
    rtol, worst = (
        float(inputs.non_negative("rtol", options.rtol)),
        inputs.whole("worst", options.worst, 0, tables.MAX_ROWS),
    )
    text = sheets.read_text(options.file)
    if text.lstrip().startswith(("{", "/*")) and FORMAT in text[:200]:
        text = parse_table(text, options.file).text("csv")
    names = options.columns and " ".join(options.columns).replace(",", " ").split()
    sheet = sheets.read_sheet(text, _recognised, names)
    records, notes = _records(sheet, options.decimal)
    values = [cell for _, record in records for name, cell in record.items() if name in QUANTITIES]
    printed = max((len(re.sub(r"e.*|\D", "", cell).lstrip("0")) for cell in values), default=0)
    is_ours = f"format: {FORMAT}" in text[:200]
    as_doubles = options.inputs == "double" if options.inputs else printed <= _DOUBLE_DIGITS and not is_ours
    notes.insert(0, "inputs read as " + ("the nearest doubles" if as_doubles else "exact decimals"))
    work = [(line, record, row) for line, record in records for row in _rows(line, record, options, as_doubles)]
    digits = min(max(printed + 3, 20), inputs.MAX_DIGITS)
    results: list[_Result] = []
    with output.workers(options.jobs) as executor, output.progress("rows") as show:
        numbered = [(index, (line, row)) for index, (line, _, row) in enumerate(work)]
        for done, (index, truths) in enumerate(tables.evaluated(_truths, numbered, (digits,), executor), 1):
            line, record, row = work[index]
            results += [_Result(line, q, row.at, record[q], t, grade(record[q], t)) for q, t in truths.items()]
            show(done, len(work))
    return _report(sorted(results, key=lambda result: result.line), rtol, worst, notes, options.format)


def _truths(numbered: tuple[int, Row], digits: int) -> dict[str, Digits]:
    try:
        return reference_rows.values(numbered[1], digits)
    except (ParameterError, AccuracyError) as error:
        raise type(error)(f"line {numbered[0]}: {error}") from None


def _records(sheet: sheets.Sheet, decimal: str | None) -> tuple[list[tuple[int, dict[str, str]]], list[str]]:
    """Each row's usable cells in plain notation, and a note on everything that was left aside."""
    names = [*map(_name, sheet.columns)]
    used = {i: name for i, name in enumerate(names) if name in {*_POINTS, *QUANTITIES, *_PARAMETERS, "model"}}
    if repeated := [name for name in used.values() if names.count(name) > 1]:
        raise ParameterError(f"two columns are both {repeated[0]}; rename one, or use --columns")
    wanted = {"at", *(_POINT_OF.get(name, "s") for name in used.values() if name in QUANTITIES)}
    used = {i: name for i, name in used.items() if name not in _POINTS or name in wanted}
    # A comma in a parameter may part a list, so the other columns decide the mark if they can.
    deciding = [(line, cells[i]) for line, cells in sheet.rows for i in used if used[i] not in _PARAMETERS]
    if not any("." in cell for _, cell in deciding):
        deciding = [(line, cells[i]) for line, cells in sheet.rows for i in used]
    mark = sheets.decimal_mark(deciding, decimal)
    records, empty = [], []
    for line, cells in sheet.rows:
        record: dict[str, str] = {}
        for i, name in used.items():
            try:
                is_list = name in _PARAMETERS and mark == "." and "," in cells[i]
                number = None if is_list else sheets.plain_number(cells[i], mark)
                if cells[i] and name in QUANTITIES and (number is None or len(number) > inputs.MAX_NUMBER_LENGTH):
                    raise ParameterError(f"{inputs.brief(cells[i])} is not a number")
                if number is None and mark == "," and "," in cells[i]:
                    raise ParameterError(f"{inputs.brief(cells[i])} may be a list or have decimal commas")
            except ParameterError as error:
                raise ParameterError(f"line {line}, column {sheet.columns[i]}: {error}") from None
            record |= {name: number or cells[i]} if cells[i] else {}
            empty += [line] * (name in QUANTITIES and not cells[i])
        records.append((line, record))
    ignored = [column or "(no name)" for i, column in enumerate(sheet.columns) if i not in used and column != "_"]
    asides: dict[str, Sequence[object]] = {
        "columns ignored": ignored,
        "lines read as titles": sheet.titles,
        "lines with empty values": empty,
    }
    shown = {what: [*map(str, dict.fromkeys(items))] for what, items in asides.items() if items}
    return records, [f"{what} ({len(items)}): {', '.join(items[:10])}" for what, items in shown.items()]


def _rows(line: int, record: Mapping[str, str], options: Namespace, as_doubles: bool) -> list[Row]:
    given = {name: cell for name, cell in record.items() if name in _PARAMETERS}
    try:
        if twice := [name for name in parameters(options) if name in given]:
            raise ParameterError(f"{twice[0]} is both a column and a flag")
        given |= parameters(options)
        model = record.get("model", options.model or "").lower() or _model_of(given)
        described = reference_rows.described(model, given, as_doubles)
        by_point: dict[str, list[str]] = {}
        for quantity in (name for name in record if name in QUANTITIES):
            point = record.get(_POINT_OF.get(quantity, "s"), record.get("at"))
            if point is None:
                raise ParameterError(f"{quantity} has no point: it needs a value of {_POINT_OF.get(quantity, 's')}")
            by_point.setdefault(reference_rows.parameter_text("at", point, as_doubles), []).append(quantity)
        if not by_point:
            raise ParameterError("the row has no value to grade")
        return [Row(model, described, at, reference_rows.checked_quantities(model, q)) for at, q in by_point.items()]
    except ParameterError as error:
        raise ParameterError(f"line {line}: {error}") from None


def _model_of(given: Mapping[str, str]) -> str:
    fitting = [
        name
        for name, entry in MODELS.items()
        if {*entry.required} <= {*given} <= {*entry.names} and bool(entry.options) == ("y0" in given)
    ]
    if len(fitting) != 1:
        raise ParameterError("the parameters do not single out a model: some may be missing, or else use --model")
    return fitting[0]


def _report(results: list[_Result], rtol: float, worst: int, notes: list[str], style: str) -> int:
    summary = {}
    for quantity in (name for name in QUANTITIES if any(result.quantity == name for result in results)):
        grades = [result.grade for result in results if result.quantity == quantity]
        summary[quantity] = {
            "rows": len(grades),
            "failed": sum(each.error > rtol for each in grades),
            "least_digits": round(min(each.digits for each in grades), 1),
            "median_digits": round(median(each.digits for each in grades), 1),
            "median_ulps": float(f"{median(each.ulps for each in grades):.3g}"),
            "most_ulps": float(f"{max(each.ulps for each in grades):.3g}"),
        }
    rows = [
        {
            "line": r.line,
            "quantity": r.quantity,
            "at": r.at if style == "json" else f"{inputs.points('at', r.at):.15g}",
        }
        | {"theirs": r.theirs, "reference": str(r.ours), "relative_error": float(f"{r.grade.error:.2g}")}
        for r in sorted(results, key=lambda result: -result.grade.error)[:worst]
    ]
    failed = sum(result.grade.error > rtol for result in results)
    if style == "json":
        output.print_json({"passed": not failed, "rtol": rtol, "quantities": summary, "worst": rows, "notes": notes})
        return int(failed > 0)
    for table in filter(None, [[{"quantity": name, **line} for name, line in summary.items()], rows]):
        heading = [name.replace("_", " ") for name in table[0]]
        output.print_aligned(
            [
                heading,
                *([f"{c:g}" if isinstance(c, float) else str(c) for c in line.values()] for line in table),
            ]
        )
        print()
    verdict = (
        f"FAILED: {failed} of {len(results)} values are past"
        if failed
        else f"passed: all {len(results)} values are within"
    )
    print(*notes, f"{verdict} rtol = {rtol:g}", sep="\n")
    return int(failed > 0)
