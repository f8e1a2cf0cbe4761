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
from symentropy.inputs import MAX_ROWS

#: So many first rows choose the separator, so that one odd row is blamed and not its neighbours.
_VOTERS = 10

#: What Fortran and spreadsheets print in place of a number. A spreadsheet's look like comments.
_FAULT = r"\*{2,}|#{3,}|#[^\s\da-z!?,;#]{2}[^\sa-z!?,;]*[!?]|#[A-Z]/[A-Z]{1,2}|#NV|Err:\d+"
#: Fortran's fields run together when a number fills its own. A date has the same characters, and a year.
_RUN_TOGETHER = re.compile(r"(?!.*\b\d\d?\.\d\d?\.\d{4}\b)(?=.*\d\.\d)[-+\d.*EeDd\s]+")
_COMMENT = re.compile(r'[ \t"]*(?:#|%|!|//)')
_TRAILING_COMMENT = re.compile(rf"\s+(?!(?:{_FAULT})(?:[\s,;|]|$))[#!].*$")
#: A ruled line, or the fence of a block of code in Markdown.
_RULE = re.compile(r"[-=+|:_\s]{3,}|\s*(?:```|~~~)[\w ~`]*")
#: A cell that starts as a number or a list does, or that gives a name a number.
_NUMERIC = re.compile(r"[\[({<]*[-+−]?\.?\d|\w+\s*[=:]\s*[-+−]?\.?\d")


_Score = Callable[[Sequence[str]], int]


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
    #: The comments among the rows that have a row's shape.
    commented_rows: list[int] = field(default_factory=list)
    #: A first row of 0, 1, ..., which may be data or may be the header that pandas gives to unnamed columns.
    doubtful_line: int | None = None


class _Header(NamedTuple):
    cells: list[str]
    separator: str


def read_sheet(text: str, recognised: _Score, names: Sequence[str] | None) -> Sheet:
    """Find the header and the separator, and split the rows.

    `recognised` scores a list of cells as a header, and gives 0 if it cannot be one. `names` replaces
    the header, which may then be missing.
    """
    lines = [line for line in filled_lines(text) if not is_rule(line.text)]
    if names:
        return _under_names([*names], lines)
    header, titles, rest = _find_header(recognised, lines)
    _check_no_row_among(titles, header)
    _check_no_other_header(recognised, rest, header)
    return _sheet(header, rest, titles)


def _find_header(recognised: _Score, lines: list[TextLine]) -> tuple[_Header, list[TextLine], list[TextLine]]:
    """The header, the titles above it, and the lines below it."""
    titles: list[TextLine] = []
    commented: list[_Header] = []  # numpy and others write the header as a comment
    for index, line in enumerate(lines):
        if is_comment(line.text):
            commented += filter(None, [_as_header(without_its_mark(line.text), recognised)])
        elif fitting := [each for each in commented if _may_be_a_row(line.text, len(each.cells))]:
            exact = [each for each in fitting if _separator_for(line.text, len(each.cells))]
            return (exact or fitting)[-1], titles, lines[index:]
        elif (header := _as_header(line.text, recognised)) and not _is_a_header_next(recognised, lines, index):
            return header, titles, lines[index + 1 :]
        elif len(words := _words(line.text)) > 1 and all(map(is_number, words)):
            raise ParameterError(
                f"line {line.number} is numbers, but no header above it names a point and a quantity, "
                "as in s,pdf,cdf; add one, or name the columns with --columns, or give --samples or --paths"
            )
        else:
            titles.append(line)
    raise ParameterError(
        "found no data under a header that names a point and a quantity, as in s,pdf,cdf; "
        "a sample needs --samples, and paths need --paths"
    )


def _is_a_header_next(recognised: _Score, lines: list[TextLine], index: int) -> bool:
    """A title such as "K against x" has the names that a header has."""
    following = lines[index + 1 : index + 2]
    return any(_as_header(line.text, recognised) and not is_comment(line.text) for line in following)


def _check_no_other_header(recognised: _Score, lines: list[TextLine], header: _Header) -> None:
    for line in lines:
        other = is_comment(line.text) and _as_header(without_its_mark(line.text), recognised)
        if other and recognised(other.cells) == len(other.cells) == len(header.cells) and other.cells != header.cells:
            raise ParameterError(f"line {line.number} is a second header, with other names; grade each part by itself")


def _under_names(names: list[str], every_line: list[TextLine]) -> Sheet:
    lines = [line for line in every_line if not is_comment(line.text)]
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
    rest = every_line[every_line.index(lines[first]) :]
    return _sheet(_Header(names, separator), rest, lines[:first], doubtful_line)


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s;,|\"']+", line)


def is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line))


def is_fault(word: str) -> bool:
    return bool(re.fullmatch(_FAULT, word))


def is_comment(line: str) -> bool:
    if not _COMMENT.match(line):
        return False
    first, *rest = _words(line)
    if first.startswith("##") or line.lstrip().startswith(f'"{first}"'):  # a banner, or a row's quoted label
        return first == "##" or not _are_cells(rest, bool(re.match(r"\s*[^\s,;]+[,;\t]", line)))
    return not is_fault(first)


def _are_cells(words: Sequence[str], is_separated: bool) -> bool:
    """Whether the words that follow the first of a line are the rest of a row."""
    if is_separated:
        return any(is_number(word) or is_fault(word) for word in words)
    return bool(words) and all(map(is_number, words))


def without_its_mark(comment: str) -> str:
    return re.sub(r"(?i)^columns?: *", "", comment.lstrip(" \t#%!/"))


def _as_header(line: str, recognised: _Score) -> _Header | None:
    best = max((_Header(split_cells(line, each), each) for each in SEPARATORS), key=lambda each: recognised(each.cells))
    return best if recognised(best.cells) else None


def _may_be_a_row(line: str, columns: int) -> bool:
    """Whether a line starts with a number, has a row's worth of them, or has a row's shape and something numeric."""
    if _RUN_TOGETHER.fullmatch(line):
        return True
    words = _words(line)
    numbers = [word for word in words if is_number(word) or re.fullmatch(r"[-+]?[\d.]+/[\d.]+", word)]
    if numbers and (numbers[0] == words[0] or (len(numbers) >= columns and "." in "".join(numbers))):
        return True
    separator = _separator_for(line, columns)
    cells = split_cells(line, separator) if separator else []
    return any(is_number(cell) or _NUMERIC.match(cell) for cell in cells) or (bool(cells) and all(map(is_fault, words)))


def _check_no_row_among(titles: Sequence[TextLine], header: _Header) -> None:
    for line in titles:
        cells = split_cells(line.text, header.separator)
        is_numeric = [bool(is_number(cell) or is_fault(cell) or _NUMERIC.match(cell)) for cell in cells]
        is_shaped = len(cells) == len(header.cells) and 2 * sum(is_numeric) > len(cells)
        if is_shaped or _RUN_TOGETHER.fullmatch(line.text):
            raise ParameterError(
                f"line {line.number} looks like a row, but is above the header; move it, or start it with #"
            )


def _has_a_rows_shape(line: str, columns: int) -> bool:
    separator = _separator_for(line, columns)
    return separator is not None and 2 * sum(map(is_number, row_cells(line, separator))) >= columns


def _counts_the_columns(line: str) -> bool:
    words = _words(line)
    return len(words) > 1 and words == [str(k) for k in range(len(words))]


def _separator_for(line: str, count: int) -> str | None:
    """The first that cuts a line into so many cells, with or without those that are empty at its end."""
    for text in (line.rstrip(",;"), line):
        for separator in SEPARATORS:
            if len(row_cells(text, separator)) == count:
                return separator
    return None


def row_cells(line: str, separator: str) -> list[str]:
    return split_cells(_TRAILING_COMMENT.sub("", line), separator)


def _sheet(header: _Header, lines: list[TextLine], titles: list[TextLine], doubtful_line: int | None = None) -> Sheet:
    columns, separator = [*header.cells], header.separator
    while not columns[-1]:
        columns.pop()
    comments = [line for line in lines if is_comment(line.text)]
    commented_rows = [line.number for line in comments if _has_a_rows_shape(without_its_mark(line.text), len(columns))]
    lines = [line for line in lines if not is_comment(line.text)]
    if len(lines) > MAX_ROWS:
        raise ParameterError(f"the file is past the limit of {MAX_ROWS} rows")
    if lines and len(row_cells(lines[0].text, separator)) < len(columns):  # a header is often typed, and data printed
        separator = _separator_for(lines[0].text, len(columns)) or separator
    rows = [SheetRow(line.number, row_cells(line.text, separator)) for line in lines]
    rows = [row for row in rows if row.cells[: len(columns)] != columns]  # a header may be repeated
    if not rows:
        raise ParameterError("there are no rows under the header")
    had_row_names = columns == header.cells and _have_names(rows, len(columns), separator)
    if had_row_names:
        rows = [SheetRow(line, cells[1:]) for line, cells in rows]
    fitted = [_fitted(row, len(columns), separator) for row in rows]
    return Sheet(columns, fitted, [line.number for line in titles], had_row_names, commented_rows, doubtful_line)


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
