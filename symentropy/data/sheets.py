"""A sheet of numbers, as people and their programs save it as text.

Every line is a row, the header, a comment, a rule, or a title above the data. A line that might be
a row is never taken for anything else: it is passed on as a row, or refused by its number.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import mode
from typing import NamedTuple

from symentropy.data.cells import SEPARATORS, split_cells
from symentropy.data.numerals import is_number
from symentropy.data.text import TextLine, filled_lines
from symentropy.errors import ParameterError

#: A row of reference values takes some milliseconds, so this many take minutes.
MAX_ROWS = 100_000
#: So many first rows choose the separator, so that one odd row is blamed and not its neighbours.
_VOTERS = 10

#: What Fortran and spreadsheets print in place of a number. A spreadsheet's look like comments.
_FAULT = r"\*{2,}|#{5,}|#[A-ZÀ-Ü¡][A-ZÀ-Ü/0]*[!?]|#N/[AD]|#NV|Err:\d+"
_COMMENT = re.compile(r'[ \t"]*(?:#|%|!|//)')
_TRAILING_COMMENT = re.compile(rf"\s+(?!(?:{_FAULT})(?:[\s,;|]|$))[#!].*$")
#: A ruled line, or the fence of a block of code in Markdown.
_RULE = re.compile(r"[-=+|:_\s]{3,}|\s*(?:```|~~~)[\w ~`]*")
#: A cell that starts as a number or a list does, or that gives a name a number.
_NUMERIC = re.compile(r"[\[({<]*[-+−]?\.?\d|\w+\s*[=:]\s*[-+−]?\.?\d")


class SheetRow(NamedTuple):
    """A row's cells, and the number of its line."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """Named columns, and the rows under them."""

    columns: list[str]
    rows: list[SheetRow]
    #: The lines above the data that were read as titles.
    titles: list[int] = field(default_factory=list)
    #: Whether each row had a name before its cells, as R and pandas write.
    had_row_names: bool = False
    #: A first row of 0, 1, ..., which may be data or may be the header that pandas gives to unnamed columns.
    doubtful_line: int | None = None


class _Header(NamedTuple):
    cells: list[str]
    separator: str


def read_sheet(text: str, recognised: Callable[[Sequence[str]], int], names: Sequence[str] | None) -> Sheet:
    """Find the header and the separator, and split the rows.

    `recognised` scores a list of cells as a header, and gives 0 if it cannot be one. `names` replaces
    the header, which may then be missing.
    """
    lines = [line for line in filled_lines(text) if not _RULE.fullmatch(line.text)]
    return _under_names([*names], lines) if names else _under_a_header(recognised, lines)


def _under_a_header(recognised: Callable[[Sequence[str]], int], lines: list[TextLine]) -> Sheet:
    titles: list[TextLine] = []
    commented = None  # numpy and others write the header as a comment
    for index, line in enumerate(lines):
        if _is_comment(line.text):
            commented = _as_header(line.text.lstrip(" \t#%!/"), recognised) or commented
        elif commented and _may_be_a_row(line.text, len(commented.cells)):
            _check_no_row_among(titles, commented)
            return _sheet(commented, lines[index:], titles)
        elif header := _as_header(line.text, recognised):
            _check_no_row_among(titles, header)
            return _sheet(header, lines[index + 1 :], titles)
        elif len(words := _words(line.text)) > 1 and all(map(is_number, words)):
            raise ParameterError(
                f"line {line.number} is numbers, but no header above it names a point and a quantity, "
                "as in s,pdf,cdf; add one, or name the columns with --columns"
            )
        else:
            titles.append(line)
    raise ParameterError("found no data under a header that names a point and a quantity, as in s,pdf,cdf")


def _under_names(names: list[str], lines: list[TextLine]) -> Sheet:
    lines = [line for line in lines if not _is_comment(line.text)]
    first = next((index for index, line in enumerate(lines) if _may_be_a_row(line.text, len(names))), None)
    if first is None:
        raise ParameterError(f"found no data: no line has numbers in the {len(names)} columns that --columns names")
    doubtful_line = None
    if _counts_the_columns(lines[first].text) and lines[first + 1 :]:
        # Above a column of row names such a line is one cell short, and is surely the header.
        if len(_words(lines[first].text)) == len(_words(lines[first + 1].text)) - 1:
            first += 1
        else:
            doubtful_line = lines[first].number
    # The line above may be the header of rows that have names, and so one cell more.
    votes = [_separator_for(line.text, len(names)) for line in lines[max(first - 1, 0) : first + _VOTERS]]
    separator = mode([vote for vote in reversed(votes) if vote] or [""])
    if not separator:
        raise ParameterError(
            f"line {lines[first].number} does not have the {len(names)} columns that --columns names; "
            "if it is a title, start it with #"
        )
    return _sheet(_Header(names, separator), lines[first:], lines[:first], doubtful_line)


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s;,|\"']+", line)


def _is_fault(word: str) -> bool:
    return bool(re.fullmatch(_FAULT, word))


def _is_comment(line: str) -> bool:
    if not _COMMENT.match(line):
        return False
    first, *rest = _words(line)
    is_banner = first.startswith("##") and not (rest and all(map(is_number, rest)))
    return is_banner or not _is_fault(first)


def _as_header(line: str, recognised: Callable[[Sequence[str]], int]) -> _Header | None:
    best = max((_Header(split_cells(line, each), each) for each in SEPARATORS), key=lambda each: recognised(each.cells))
    return best if recognised(best.cells) else None


def _may_be_a_row(line: str, columns: int) -> bool:
    """Whether a line starts with a number, has a row's worth of them, or has a row's shape and something numeric."""
    words = _words(line)
    numbers = [word for word in words if is_number(word) or re.fullmatch(r"[-+]?[\d.]+/[\d.]+", word)]
    if numbers and (numbers[0] == words[0] or (len(numbers) >= columns and "." in "".join(numbers))):
        return True
    separator = _separator_for(line, columns)
    cells = split_cells(line, separator) if separator else []
    return any(is_number(cell) or _NUMERIC.match(cell) for cell in cells) or (
        bool(cells) and all(map(_is_fault, words))
    )


def _check_no_row_among(titles: Sequence[TextLine], header: _Header) -> None:
    for line in titles:
        cells = split_cells(line.text, header.separator)
        is_numeric = [bool(is_number(cell) or _is_fault(cell) or _NUMERIC.match(cell)) for cell in cells]
        if len(cells) == len(header.cells) and all(is_numeric):
            raise ParameterError(
                f"line {line.number} looks like a row, but is above the header; move it, or start it with #"
            )


def _counts_the_columns(line: str) -> bool:
    words = _words(line)
    return len(words) > 1 and words == [str(k) for k in range(len(words))]


def _separator_for(line: str, count: int) -> str | None:
    """The first that cuts a line into so many cells, with or without those that are empty at its end."""
    for text in (line.rstrip(",;"), line):
        for separator in SEPARATORS:
            if len(_row_cells(text, separator)) == count:
                return separator
    return None


def _row_cells(line: str, separator: str) -> list[str]:
    return split_cells(_TRAILING_COMMENT.sub("", line), separator)


def _sheet(header: _Header, lines: list[TextLine], titles: list[TextLine], doubtful_line: int | None = None) -> Sheet:
    columns, separator = [*header.cells], header.separator
    while not columns[-1]:
        columns.pop()
    lines = [line for line in lines if not _is_comment(line.text)]
    if len(lines) > MAX_ROWS:
        raise ParameterError(f"the file is past the limit of {MAX_ROWS} rows")
    if lines and len(_row_cells(lines[0].text, separator)) < len(columns):  # a header is often typed, and data printed
        separator = _separator_for(lines[0].text, len(columns)) or separator
    rows = [SheetRow(line.number, _row_cells(line.text, separator)) for line in lines]
    rows = [row for row in rows if row.cells[: len(columns)] != columns]  # a header may be repeated
    if not rows:
        raise ParameterError("there are no rows under the header")
    had_row_names = columns == header.cells and _have_names(rows, len(columns), separator)
    if had_row_names:
        rows = [SheetRow(line, cells[1:]) for line, cells in rows]
    fitted = [_fitted(row, len(columns), separator) for row in rows]
    return Sheet(columns, fitted, [line.number for line in titles], had_row_names, doubtful_line)


def _have_names(rows: Sequence[SheetRow], columns: int, separator: str) -> bool:
    """Whether every row has one cell more than the header, and starts with a word or a whole number."""
    if not all(len(cells) == columns + 1 and (cells[0].isdigit() or not is_number(cells[0])) for _, cells in rows):
        return False
    if not any(cells[-1] for _, cells in rows):  # a separator ends each line
        return False
    # Between commas, the extra cell could be the second half of a number with a decimal comma.
    return separator != "," or any("." in cell for _, cells in rows for cell in cells)


def _fitted(row: SheetRow, columns: int, separator: str) -> SheetRow:
    line, cells = row
    if len(cells) < columns or any(cells[columns:]):
        has_halves = separator == "," and len(cells) > columns
        hint = "; with decimal commas, separate the columns by semicolons" if has_halves else ""
        raise ParameterError(f"line {line} has {len(cells)} cells, but the header has {columns}{hint}")
    return SheetRow(line, cells[:columns])
