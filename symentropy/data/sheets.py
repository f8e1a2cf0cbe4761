"""Reading a sheet of numbers as people and their programs save it."""

from __future__ import annotations

import codecs
import csv
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from symentropy.errors import ParameterError
from symentropy.inputs import brief
from symentropy.reference.tables import MAX_ROWS

MAX_BYTES = 64 << 20
_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r"#|%|!|//")
_RULE = re.compile(r"[-=+|:_\s]{3,}")
_MARKS = {"point": ".", "comma": ","}
_MANTISSA = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)"
#: Fortran writes D or Q for E, and leaves the letter out of a three-digit exponent.
_NUMBER = re.compile(rf"({_MANTISSA})(?:(?:[edq]|\*\^)([+-]?\d+)|([+-]\d{{3,}}))?", re.IGNORECASE | re.ASCII)
_SPECIAL = re.compile(r"([+-]?)(?:(inf(?:inity)?|∞|1\.#inf0*)|[qs]?nan(?:\(\w*\))?|na|1\.#(?:qnan|ind)0*)", re.I)


@dataclass(frozen=True)
class Sheet:
    """Named columns, rows by their line numbers, and the lines above the data that were read as titles."""

    columns: list[str]
    rows: list[tuple[int, list[str]]]
    titles: list[int]


def read_text(path: str) -> str:
    """A file's text, in whichever Unicode encoding its first bytes show."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise ParameterError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB")
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"MATLAB ")):
        raise ParameterError(f"{path} is a binary or compressed file; save it as CSV or plain text")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    # Numbers are ASCII, so a legacy code page can spoil only a title, or a cell that is then refused.
    return data.decode(encoding, "replace").replace("\ufeff", "").rstrip("\x1a")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip("\"'") for cell in re.findall(r'"[^"]*"|\[.*?\]+|\S+', line)]
    try:
        cells = next(
            csv.reader(
                [line.strip().strip("|") if separator == "|" else line],
                delimiter=separator,
                skipinitialspace=True,
            )
        )
    except csv.Error:
        return [line]
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()).strip("'").strip() for cell in cells]


def _is_number(cell: str) -> bool:
    cell = cell.replace("−", "-")
    return bool(_NUMBER.fullmatch(cell) or _SPECIAL.fullmatch(cell))


def _looks_like_data(line: str) -> bool:
    words = [word for word in re.split(r"[\s;,|\"']+", line) if word]
    return len(words) > 1 and all(map(_is_number, words))


def read_sheet(text: str, recognised: Callable[[Sequence[str]], int], names: Sequence[str] | None) -> Sheet:
    """Find the header and the separator, and split the rows.

    `recognised` scores a list of cells as a header, and gives 0 if it cannot be one. `names` replaces
    the header, which may then be missing.
    """
    numbered = [(n, line) for n, line in enumerate(re.split(r"\r*\n|\r", text), 1) if line.strip(' \t,;"\xa0')]
    lines = [(n, line) for n, line in numbered if not _RULE.fullmatch(line)]
    titles: list[int] = []
    commented = None  # numpy and others write the header as a comment
    for index, (number, line) in enumerate(lines):
        comment = _COMMENT.match(line.lstrip(' \t"'))
        bare = line.lstrip(" \t#%!/") if comment else line
        score, separator = max(((recognised(_cells(bare, s)), s) for s in _SEPARATORS), key=lambda pair: pair[0])
        if score and not names:
            if not comment:
                return _split(_cells(bare, separator), separator, lines[index + 1 :], titles)
            commented = _cells(bare, separator), separator
        elif not comment and (_looks_like_data(line) or (commented and _fits(line, *commented))):
            if names:
                return _split([*names], _separator_for(line, number, len(names)), lines[index:], titles)
            if commented:
                return _split(*commented, lines[index:], titles)
            raise ParameterError(
                f"line {number} is numbers, but no header above it names a point and a quantity, "
                "as in s,pdf,cdf; add one, or name the columns with --columns"
            )
        elif not comment:
            titles.append(number)
    raise ParameterError("found no data under a header that names a point and a quantity, as in s,pdf,cdf")


def _fits(line: str, header: list[str], separator: str) -> bool:
    cells = _cells(line, separator)
    return len(cells) == len(header) and any(map(_is_number, cells))


def _separator_for(line: str, number: int, count: int) -> str:
    for separator in _SEPARATORS:
        if len(_cells(line.rstrip(",;"), separator)) == count:
            return separator
    raise ParameterError(f"line {number} does not have the {count} columns that --columns names")


def _split(header: list[str], separator: str, lines: list[tuple[int, str]], titles: list[int]) -> Sheet:
    if len(lines) > MAX_ROWS and sum(not _COMMENT.match(line) for _, line in lines) > MAX_ROWS:
        raise ParameterError(f"the file is past the limit of {MAX_ROWS} rows")
    while not header[-1]:
        header.pop()
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        cells = _cells(line, separator)
        if _COMMENT.match(line.lstrip(' \t"')) or cells[: len(header)] == header:
            continue
        if len(cells) < len(header) and not rows:  # a header is often typed, and its data printed
            separator = next((s for s in _SEPARATORS if len(_cells(line, s)) == len(header)), separator)
        cells = _cells(re.sub(r"\s+[#!].*$", "", line), separator)
        if len(cells) < len(header) or any(cells[len(header) :]):
            hint = "; with decimal commas, separate the columns by semicolons" * (
                separator == "," and len(cells) > len(header)
            )
            raise ParameterError(f"line {number} has {len(cells)} cells, but the header has {len(header)}{hint}")
        rows.append((number, cells[: len(header)]))
    if not rows:
        raise ParameterError("there are no rows under the header")
    return Sheet(header, rows, titles)


def decimal_mark(cells: Sequence[tuple[int, str]], chosen: str | None) -> str:
    """The decimal mark of these cells, which must show it beyond doubt unless it was chosen."""
    if chosen:
        return _MARKS[chosen]
    numbers = [(line, cell) for line, cell in cells if _NUMBER.fullmatch(cell.replace("−", "-"))]
    points, commas = ([(line, cell) for line, cell in numbers if mark in cell] for mark in ".,")
    if points and commas:
        line, cell = min(points, commas, key=len)[0]
        raise ParameterError(f"line {line}: {cell} has another decimal mark than the rest of the file")
    if commas and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        line, cell = commas[0]
        raise ParameterError(f"line {line}: the comma in {cell} may mark decimals or thousands; use --decimal comma")
    return "," if commas else "."


def plain_number(cell: str, mark: str) -> str | None:
    """A number in the usual notation, or None if the cell is not one."""
    cell = cell.replace("−", "-")
    if special := _SPECIAL.fullmatch(cell):
        return f"{special[1].strip('+')}inf" if special[2] else "nan"
    match = _NUMBER.fullmatch(cell)
    if not match:
        return None
    if {".": ",", ",": "."}[mark] in cell:
        raise ParameterError(f"{brief(cell)} does not have the decimal mark {mark!r}")
    exponent = match[2] or match[3]
    return match[1].replace(",", ".") + (f"e{exponent}" if exponent else "")
