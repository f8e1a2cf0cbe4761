"""For the table reader: finding a table's header, its separator and its first row among lines of text.

The layout is found from the most that the caller knows: the columns' names, the names that a header may have, or
nothing. With names, a line that might be a row is never taken for a title, since a grader must not skip a wrong value.
With none, the table is the block of lines that are mostly numbers, and may have rows of units above it.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from statistics import median_low, mode
from typing import NamedTuple, TypeAlias

from symentropy.data.column_names import REMARK_NAMES, is_a_known_name, plain_name
from symentropy.data.headers import declared_names, joined_levels, spaced_names
from symentropy.data.numerals import is_number
from symentropy.data.text import (
    BLANK,
    SEPARATORS,
    Line,
    is_comment,
    is_value,
    row_cells,
    split_cells,
    uncommented,
    words_in,
)
from symentropy.errors import ParameterError

#: What programs write for a value that they do not have, besides NaN.
MISSING = {"", "n/a", "#n/a", "null", "none", "<na>", "missing", "-", "--", "?", "."}
#: A limit: so many rows choose the separator. That is enough for one odd row to be blamed, and not its neighbours.
_VOTERS = 10
#: Fortran's fields run together when a number fills its own. A date has the same characters, and a year.
_RUN_TOGETHER = re.compile(r"(?!.*\b\d\d?\.\d\d?\.\d{4}\b)(?=.*\d\.\d)[-+\d.*EeDd\s]+")
#: A cell that starts as a number or a list does, or that gives a name a number.
_NUMERIC = re.compile(r"[\[({<]*[-+−]?\.?\d|\w+\s*[=:]\s*[-+−]?\.?\d")
#: A word of a comment under the header that may be a unit: it is in brackets, or is short, or is a ratio.
_SHORT_UNIT = re.compile(r"[(\[].*[)\]]|\S{0,2}|deg\w*|\w+/\w+")

#: A function that scores a line's cells as a header, and gives 0 if they cannot be one.
HeaderScore: TypeAlias = Callable[[Sequence[str]], int]


class Row(NamedTuple):
    """A line's number in the file, and its cells."""

    line: int
    cells: list[str]


@dataclass
class Layout:
    """Where a table stands in its text, and how its lines are cut into cells."""

    header: list[str]
    separator: str
    width: int
    first_line: int = 1
    #: The numbers of the lines above the table that were read as titles.
    titles: Sequence[int] = ()
    #: A first row of 0, 1, ..., which may be data or may be the header that pandas gives to unnamed columns.
    doubtful_line: int | None = None
    #: The first rows, if the layout was found from them and not from names.
    sample: Sequence[Row] = ()
    #: The cells of a row between the header and the data, which may be units.
    units: Sequence[str] = ()

    def row(self, line: Line) -> Row | None:
        """The line as a row, unless it is a comment or repeats the header."""
        if is_comment(line.text):
            return None
        cells = (_normal_cells if self.sample else row_cells)(line.text, self.separator)
        return None if cells[: self.width] == self.header[: self.width] else Row(line.number, cells)

    def fitted(self, row: Row) -> list[str]:
        """A row's cells, one for each column. Only empty ones may follow those."""
        line, cells = row
        if len(cells) >= self.width and not any(cells[self.width :]):
            return cells[: self.width]
        problem = f"the table has {self.width} columns" if self.sample else f"the header has {self.width}"
        if self.separator == "," and len(cells) > self.width:
            problem += f"; with decimal commas, {'part them' if self.sample else 'separate the columns'} by semicolons"
        raise ParameterError(f"line {line} has {len(cells)} cells, but {problem}")


def layout_from_names(lines: Sequence[Line], names: Sequence[str]) -> Layout:
    """The layout of a table whose columns the caller has named, so that any header is only a title."""
    lines = [line for line in lines if not is_comment(line.text)]
    first = next((index for index, line in enumerate(lines) if _may_be_a_row(line.text, len(names))), None)
    if first is None:
        raise ParameterError(f"found no data: no line has numbers in the {len(names)} columns that --columns names")
    doubtful_line, words = None, words_in(lines[first].text)
    if len(words) > 1 and _count_from_zero(words) and lines[first + 1 :]:
        # Above a column of row names such a line is one cell short, and is surely the header.
        if len(words) == len(words_in(lines[first + 1].text)) - 1:
            first += 1
        else:
            doubtful_line = lines[first].number
    # The line above may be the header of rows that have names, and so one cell more.
    voters = reversed(lines[max(first - 1, 0) : first + _VOTERS])
    if not (votes := [vote for line in voters if (vote := separator_for(line.text, len(names)))]):
        raise ParameterError(
            f"line {lines[first].number} does not have the {len(names)} columns that --columns names; "
            "if it is a title, start it with #"
        )
    titles = [line.number for line in lines[:first]]
    return Layout([*names], mode(votes), len(names), lines[first].number, titles, doubtful_line)


def layout_from_header(lines: Sequence[Line], score: HeaderScore) -> Layout:
    """The layout of a table under a header that `score` recognises."""
    layout = _under_the_header(lines, score)
    titles = {*layout.titles}
    for number, text in lines:
        if number in titles and _looks_like_a_row(text, layout):
            raise ParameterError(
                f"line {number} looks like a row, but is above the header; move it, or start it with #"
            )
        other = number >= layout.first_line and is_comment(text) and _as_header(uncommented(text), score)
        if other and score(other.header) == len(other.header) == len(layout.header) and other.header != layout.header:
            raise ParameterError(f"line {number} is a second header, with other names; grade each part by itself")
    return layout


def _under_the_header(lines: Sequence[Line], score: HeaderScore) -> Layout:
    titles: list[int] = []
    commented: list[Layout] = []  # numpy and others write the header as a comment
    for (number, text), following in zip(lines, [*(line.text for line in lines[1:]), ""]):
        if is_comment(text):
            commented += filter(None, [_as_header(uncommented(text), score)])
        elif fitting := [each for each in commented if _may_be_a_row(text, len(each.header))]:
            exact = [each for each in fitting if separator_for(text, len(each.header))]
            return replace((exact or fitting)[-1], first_line=number, titles=titles)
        # A title such as "K against x" has a header's names, and is known by the header that follows it.
        elif (layout := _as_header(text, score)) and (is_comment(following) or not _as_header(following, score)):
            return replace(layout, first_line=number + 1, titles=titles)
        elif len(words := words_in(text)) > 1 and all(map(is_number, words)):
            raise ParameterError(
                f"line {number} is numbers, but no header above it names a point and a quantity, "
                "as in s,pdf,cdf; add one, or name the columns with --columns, or give --samples or --paths"
            )
        else:
            titles.append(number)
    raise ParameterError(
        "found no data under a header that names a point and a quantity, as in s,pdf,cdf; "
        "a sample needs --samples, and paths need --paths"
    )


def _as_header(line: str, score: HeaderScore) -> Layout | None:
    separator = max(SEPARATORS, key=lambda each: score(split_cells(line, each)))
    cells = split_cells(line, separator)
    return Layout(cells, separator, len(_trimmed(cells))) if score(cells) else None


def _looks_like_a_row(title: str, layout: Layout) -> bool:
    cells = split_cells(title, layout.separator)
    numeric = sum(bool(is_value(cell) or _NUMERIC.match(cell)) for cell in cells)
    return len(layout.header) == len(cells) < 2 * numeric or bool(_RUN_TOGETHER.fullmatch(title))


def _may_be_a_row(line: str, width: int) -> bool:
    """Whether a line starts with a number, has a row's worth of them, or has a row's shape and something numeric."""
    if _RUN_TOGETHER.fullmatch(line):
        return True
    words = words_in(line)
    numbers = [word for word in words if is_number(word) or re.fullmatch(r"[-+]?[\d.]+/[\d.]+", word)]
    if numbers and (numbers[0] == words[0] or (len(numbers) >= width and "." in "".join(numbers))):
        return True
    separator = separator_for(line, width)
    cells = split_cells(line, separator) if separator else []
    has_only_errors = bool(cells) and not numbers and all(map(is_value, words))
    return has_only_errors or any(is_number(cell) or _NUMERIC.match(cell) for cell in cells)


def separator_for(line: str, width: int) -> str | None:
    """The first separator that cuts a line into so many cells, with or without those that are empty at its end."""
    texts = line.rstrip(",;"), line
    return next((each for text in texts for each in SEPARATORS if len(row_cells(text, each)) == width), None)


def layout_from_rows(head: Sequence[Line], count: int | None, decimal: str | None) -> Layout:
    """The layout that the first lines show by their numbers. The user may have given a count of columns, and a mark."""
    separator = _separator_of([line.text for line in head if not is_comment(line.text)], count, decimal)
    rows = [Row(number, _normal_cells(text, separator)) for number, text in head if not is_comment(text)]
    data = _under_any_header(rows, _data_among(rows))
    length = mode([len(cells) for _, cells in reversed(data)] or [0])
    first = _first_row(rows, {row.line for row in data}, length)
    sample = [row for row in data if first < len(rows) and row.line >= rows[first].line]
    width = max((len(_trimmed(cells)) for _, cells in sample if len(cells) <= length), default=0)
    if not width:
        raise ParameterError("found no line of numbers")
    # In a single column, the first few rows may be missing values.
    above = [row for row in rows[:first] if width > 1 or row.cells[0].lower() not in MISSING]
    texts = {number: text for number, text in head if number < rows[first].line}
    if separator == "," and decimal != "point" and not dict(head)[sample[0].line].startswith('"'):
        _check_commas_part_columns(texts, sample, width)
    if separator == " ":
        above = [row if width <= len(row.cells) <= length else _spaced(row, texts[row.line], width) for row in above]
    comments = {number: text for number, text in texts.items() if is_comment(text)}
    named = [Row(n, _names_in(uncommented(text), separator, width)) for n, text in comments.items() if text[0] != "@"]
    chosen, header = _header_among(named, above, width, length)
    levels = [row for row in above if row.line < chosen and len(row.cells) == length and any(row.cells[1:])]
    if len({*header}) < len(header) and levels:
        header = [header[0], *joined_levels([*(row.cells for row in levels), header])[1:]]
        titles = [row.line for row in above if row.line != chosen and row not in levels]
    else:
        titles = [row.line for row in above if row.line != chosen]
    if not chosen or chosen in comments:
        header = declared_names([*comments.values()], width) or header
    first_line = max(rows[first].line if width > 1 else 0, above[-1].line + 1 if above else 1)
    under = sorted([*above, *(row for row in named if all(map(_SHORT_UNIT.fullmatch, row.cells)))])
    units = next((cells for line, cells in under if line > chosen > 0 and len(cells) >= width > 1), [])
    return Layout(header, separator, max(width, len(header)), first_line, titles, sample=sample, units=units)


def _check_commas_part_columns(above: dict[int, str], sample: Sequence[Row], width: int) -> None:
    """Refuse rows with no decimal point that have more cells than their header, as decimal commas would give them."""
    if not all(re.fullmatch(r"[-+−]?\d*([eE][-+]?\d+)?", cell) for _, cells in sample for cell in cells):
        return
    lines = [_trimmed(_normal_cells(uncommented(text), ",")) for text in above.values()]
    # A column of remarks that holds only digits has caught what follows a decimal comma.
    remarks = [cell for cells in lines for cell in cells[1:] if re.fullmatch(REMARK_NAMES, plain_name(cell))]
    lines = [[cell for cell in cells if cell not in remarks] for cells in lines]
    count = max((len(cells) for cells in lines if any(map(is_a_known_name, cells))), default=0)
    if 1 < count < width <= 2 * count and all(len(cells) != width for cells in lines):
        besides = f" besides {remarks[0]!r}" if remarks else ""
        otherwise = "rename that column, or give --decimal point" if remarks else "name every column"
        raise ParameterError(
            f"line {sample[0].line} has {width} cells, but the header has {count}{besides}; with decimal commas, part "
            f"the columns by semicolons; otherwise {otherwise}"
        )


def _spaced(row: Row, line: str, width: int) -> Row:
    """A line above columns that blanks part, cut so as to name each, if one name is then known or has a unit."""
    names = _names_in(line, " ", width)
    return Row(row.line, names) if any(is_a_known_name(name) or name.endswith((")", "]")) for name in names) else row


def _separator_of(lines: Sequence[str], count: int | None, decimal: str | None) -> str:
    """The separator that leaves the fewest cells which are not numbers in the last lines; or "" for a single column."""
    last, titles = lines[-_VOTERS:], [line for line in lines if not is_number(line.strip(BLANK))]
    is_one_column = len(titles) < len(lines) / 2 and not any("," in line.strip(",") for line in titles[-1:])
    ends_in_separator = any(line.rstrip().endswith((",", ";")) for line in last)
    if is_one_column and not ends_in_separator and (count or 1) == 1 and decimal != "point":
        return ""

    def score(separator: str) -> tuple[bool, float]:
        rows = [_normal_cells(line, separator) for line in last]
        filled = [cell for cells in rows for cell in cells if cell.lower() not in MISSING]
        numbers = sum(map(is_number, filled))
        share = numbers / max(1, len(filled))
        return numbers > 0 and any(len(cells) > 1 for cells in rows), max(share, 0.5 * (numbers >= 2 * len(rows)))

    # Numbers with decimal commas, and a word, would give more numbers if they were cut at their commas too.
    return next((each for each in "\t;" if score(each) >= (True, 0.5)), None) or max(SEPARATORS, key=score)


def _data_among(rows: Sequence[Row]) -> list[Row]:
    """The rows that are half numbers; or, where the last rows are mostly words, those with as many numbers as they."""
    filled = [[cell for cell in cells if cell.lower() not in MISSING] for _, cells in rows]
    counts = [sum(map(is_value, cells)) for cells in filled]
    is_data = [2 * count >= len(cells) > 0 for count, cells in zip(counts, filled)]
    if rows and (usual := median_low(counts[-_VOTERS:])) > 1 and 2 * sum(is_data[-_VOTERS:]) < len(rows[-_VOTERS:]):
        is_data = [each or count >= max(usual - 1, 2) for each, count in zip(is_data, counts)]
    return [row for row, each in zip(rows, is_data) if each]


def _under_any_header(rows: Sequence[Row], data: list[Row]) -> list[Row]:
    """The data, less lines such as "gain: 2.5" that stand above a header whose first column is of numbers."""
    if not data or not is_number(data[-1].cells[0]):
        return data
    first = next(row.line for row in data if is_value(row.cells[0]))
    above = [row for row in rows if row.line < first and row not in data and any(map(is_a_known_name, row.cells))]
    return [row for row in data if row.line > above[-1].line] if above else data


def _first_row(rows: Sequence[Row], data: Container[int], length: int) -> int:
    """The index of the first row of data, given the lines that may be data and the usual count of cells."""
    # A title may have a year or a count in it. A row may lack its last cells, which are then missing.
    is_row = (
        line in data and (len(cells) == length or all(map(is_number, filter(None, cells)))) for line, cells in rows
    )
    first = next((k for k, found in enumerate(is_row) if found), len(rows))
    if not (later := [cells for _, cells in rows[first + 1 :] if len(cells) == length]):
        return first
    cells, above = rows[first].cells, _trimmed(rows[first - 1].cells) if first else []
    has_a_header = len(above) >= len(_trimmed(cells)) - 1 > 0 and not is_a_known_name(cells[0])
    is_a_label = len(later) > _VOTERS and is_a_known_name(later[_VOTERS][0])  # no header has so many rows
    if has_a_header or is_a_label or not _names_its_columns(cells, later):
        return first
    following = (k for k in range(first + 1, len(rows)) if rows[k].line in data)
    return next((k for k in following if not is_a_known_name(rows[k].cells[0])), len(rows))


def _names_its_columns(cells: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """Whether a first line that is mostly numbers is a header: of times, or of the 0, 1, … that pandas gives."""
    corner = cells[0]
    if _count_from_zero(_trimmed(cells)):
        return not any(cell.isdigit() for cell in later[0][1:] or later[0])
    if len(cells) == 1 or is_number(corner) or corner.lower() in MISSING - {""}:
        return False
    return not corner or is_a_known_name(corner) or all(is_number(each[0]) for each in later)


def _header_among(comments: Sequence[Row], above: Sequence[Row], width: int, length: int) -> Row:
    """Of the comments and lines above a table that have its width, the last with a known name, or else the last."""
    named = [Row(number, _trimmed(cells)) for number, cells in (*comments, *above)]
    fitting = [row for row in named if width <= len(row.cells) <= length]
    last_line, last = named[-1] if above else Row(0, [])
    if len(last) == width - 1 > 0:  # R leaves out the name of its rows, with its separator
        fitting.append(Row(last_line, [*last, ""] if len(above[-1].cells) == length else ["", *last]))
    known = [row for row in fitting if any(map(is_a_known_name, row.cells))]
    chosen, names = (known or fitting or [Row(0, [])])[-1]
    for number, cells in above:
        if number > chosen > 0 and any(re.search(r"\d[.,]\d", cell) for cell in cells):
            raise ParameterError(f"line {number} is under the header, but is not a row of numbers")
    if last_line > chosen and len(last) == 1 < len(names):
        names = [*last, *names[1:]]  # under a header of several rows, pandas names its index in a row of its own
    return Row(chosen, names)


def _names_in(comment: str, separator: str, width: int) -> list[str]:
    splits = (_normal_cells(comment, each) for each in (separator, *SEPARATORS))
    return next((cells for cells in splits if len(cells) == width), None) or spaced_names(comment, width)


def _normal_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, with full-width digits made ASCII. That would spoil a formula, by making y² into y2."""
    return row_cells(unicodedata.normalize("NFKC", line), separator or "\t")


def _count_from_zero(cells: list[str]) -> bool:
    return cells == [str(k) for k in range(len(cells))]


def _trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without the empty ones at their end."""
    return [*cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]]
