"""A long table of numbers, as people and their programs save it as text. numpy reads the parts that are plain."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from symentropy.data import numerals
from symentropy.data.cells import SEPARATORS
from symentropy.data.column_names import is_a_known_name
from symentropy.data.sheets import is_comment, is_fault, is_rule, row_cells, without_its_mark
from symentropy.data.text import TextLine
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief
from symentropy.progress import report

#: The shape of a table is found from so many first lines; and it is read so many characters at a time.
_HEAD, _AT_ONCE = 300, 1 << 21
#: What programs write for a value that they do not have, besides NaN.
_MISSING = {"", "n/a", "#n/a", "null", "none", "<na>", "missing", "-", "--", "?", "."}
#: The last line of a table may be a sum or the like, by one of these names.
_FOOTER = re.compile(r"(?i)(grand )?total|sum|mean|average|count")
_BLANK = ' \t,;"\xa0'

#: A line's number, and its cells.
_Line: TypeAlias = tuple[int, list[str]]


@dataclass
class NumberTable:
    """A row for each line of data. A column of words has a number for each distinct one, and those in `words`."""

    header: list[str] | None
    values: Floats
    words: dict[int, dict[str, int]] = field(default_factory=dict)
    #: What was passed over.
    notes: list[str] = field(default_factory=list)


def read_number_table(text: str, decimal: str | None, count: int | None, path: Path | None) -> NumberTable:
    """`count` is that of the columns, if the caller has named them. A missing value is NaN.

    If the text is that of a file in ASCII, `path` lets numpy try the whole of it at once, which is quicker.
    """
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    head = _first_lines(text)
    separator = _separator_of([line.text for line in head if not is_comment(line.text)], count, decimal)
    shape = _Shape(head, separator)
    mark = numerals.decimal_mark([(line, cell) for line, cells in shape.rows for cell in cells], decimal)
    reader = _Reader(shape, mark)
    if path and len(text) > _AT_ONCE and (rows := reader.rows_in(path, text)) is not None:
        return NumberTable(shape.header, rows, reader.words, shape.notes)
    parts = [reader.rows_of(part, number) for part, number in _parts(text, shape.first_line)]
    return NumberTable(shape.header, np.concatenate(parts), reader.words, shape.notes + reader.notes)


def _first_lines(text: str) -> list[TextLine]:
    lines = []
    for number, found in enumerate(re.finditer(r"[^\n]*+\n?", text), 1):
        if found[0].strip(_BLANK + "\n") and not is_rule(found[0]):
            lines.append(TextLine(number, found[0].rstrip("\n")))
        if len(lines) >= _HEAD or (len(lines) > 20 and found.end() > _AT_ONCE):
            break
    return lines


def _parts(text: str, first_line: int) -> Iterator[tuple[str, int]]:
    """Stretches of whole lines, each with the number of its first."""
    start, number = 0, first_line
    for _ in range(first_line - 1):
        start = text.index("\n", start) + 1
    while start < len(text):
        report("MB", start >> 20, len(text) >> 20)
        end = text.find("\n", start + _AT_ONCE) + 1 or len(text)
        yield text[start:end], number
        start, number = end, number + text.count("\n", start, end)


def _cells(line: str, separator: str) -> list[str]:
    """With no separator, a line is one cell."""
    return row_cells(line if line.isascii() else unicodedata.normalize("NFKC", line), separator or "\t")


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _MISSING]
    return bool(filled) and 2 * sum(numerals.is_number(cell) or is_fault(cell) for cell in filled) >= len(filled)


def _separator_of(lines: Sequence[str], count: int | None, decimal: str | None) -> str:
    """The one that leaves the fewest cells which are not numbers, among the last lines that were looked at."""
    last = lines[-10:]
    titles = [line for line in lines if not numerals.is_number(line.strip(_BLANK))]
    is_one_column = len(titles) < len(lines) / 2 and not any("," in line.strip(",") for line in titles[-1:])
    if (
        is_one_column
        and not any(line.rstrip()[-1] in ",;" for line in last)
        and (count or 1) == 1
        and decimal != "point"
    ):
        return ""

    def score(separator: str) -> tuple[bool, float]:
        cells = [cell for line in last for cell in _cells(line, separator)]
        numbers = sum(map(numerals.is_number, cells))
        is_used = any(len(_cells(line, separator)) > 1 for line in last)
        return is_used and numbers > 0, numbers / max(1, sum(cell.lower() not in _MISSING for cell in cells))

    scores = {separator: score(separator) for separator in SEPARATORS}
    # Numbers with decimal commas, and a word, would give more numbers if they were cut at their commas too.
    if firm := [each for each in "\t;" if scores[each][0] and scores[each][1] >= 0.5]:
        return firm[0]
    return max(SEPARATORS, key=scores.__getitem__)


class _Shape:
    """What the first lines show: the header, the first rows, and which columns hold words."""

    def __init__(self, head: Sequence[TextLine], separator: str) -> None:
        self.separator, self.notes = separator, list[str]()
        lines = [(line.number, _cells(line.text, separator)) for line in head if not is_comment(line.text)]
        data = [(number, cells) for number, cells in lines if _is_data(cells)]
        if not data:
            raise ParameterError("found no line of numbers")
        lengths = [len(cells) for _, cells in data]
        self.length = max(lengths[::-1], key=lengths.count)
        first = self._first_row(lines)
        self.rows = [(number, cells) for number, cells in lines[first:] if _is_data(cells)]
        self.width = max(len(_without_empty_ends(cells)) for _, cells in self.rows if len(cells) <= self.length)
        above = [
            (number, cells) for number, cells in lines[:first] if self.width > 1 or cells[0].lower() not in _MISSING
        ]
        #: The rows begin here. In a single column, the first few may be missing values.
        self.first_line = above[-1][0] + 1 if above else 1
        self.header = self._header(above, [line for line in head if line.number < lines[first][0]])
        self.word_columns = [k for k in range(self.width) if self._holds_words(k)]

    def _first_row(self, lines: Sequence[_Line]) -> int:
        first = next(k for k, (_, cells) in enumerate(lines) if _is_data(cells) and self._is_as_long(cells))
        cells, later = lines[first][1], [cells for _, cells in lines[first + 1 :] if len(cells) == self.length]
        above = len(_without_empty_ends(lines[first - 1][1])) if first else 0
        has_a_header = above >= len(_without_empty_ends(cells)) - 1 > 0 and not is_a_known_name(cells[0])
        if has_a_header or not later or not _names_its_columns(cells, later):
            return first
        return next(k for k, (_, each) in enumerate(lines) if k > first and not is_a_known_name(each[0]))

    def _is_as_long(self, cells: Sequence[str]) -> bool:
        """A title may have a year or a count in it. A row may lack its last cells, which are then missing."""
        words = sum(not numerals.is_number(cell) for cell in cells if cell)
        return len(cells) == self.length or not words

    def _header(self, above: Sequence[_Line], every_line: Sequence[TextLine]) -> list[str] | None:
        """Of the lines above the rows that have their width, and such comments: the last with a name that is known."""
        comments = [line for line in every_line if is_comment(line.text)]
        lines = [*((line.number, self._names_in(without_its_mark(line.text))) for line in comments), *above]
        named = [(number, _without_empty_ends(cells)) for number, cells in lines]
        fitting = [(number, names) for number, names in named if self.width <= len(names) <= self.length]
        if above and len(named[-1][1]) == self.width - 1 > 0:  # R leaves out the name of its rows, with its separator
            number, names = named[-1]
            fitting.append((number, [*names, ""] if len(above[-1][1]) == self.length else ["", *names]))
        known = [(number, names) for number, names in fitting if any(map(is_a_known_name, names))]
        chosen, names = (known or fitting or [(0, [])])[-1]
        for number, cells in above:
            if number > chosen > 0 and any(re.search(r"\d[.,]\d", cell) for cell in cells):
                raise ParameterError(f"line {number} is under the header, but is not a row of numbers")
        if names and above and above[-1][0] > chosen and len(corner := named[-1][1]) == 1 < len(names):
            names = [*corner, *names[1:]]  # under a header of several rows, pandas names its index in a row of its own
        if titles := [str(number) for number, _ in above if number != chosen]:
            self.notes.append(f"lines read as titles: {', '.join(titles)}")
        self.width = max(self.width, len(names))
        return names or None

    def _names_in(self, comment: str) -> list[str]:
        splits = [_cells(comment, separator) for separator in (self.separator, *SEPARATORS)]
        return next((cells for cells in splits if len(cells) == self.width), [])

    def _holds_words(self, column: int) -> bool:
        cells = [
            cells[column] for _, cells in self.rows if column < len(cells) and cells[column].lower() not in _MISSING
        ]
        return 2 * sum(map(numerals.is_number, cells)) < len(cells)


def _names_its_columns(cells: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """Whether a first line that is mostly numbers is a header: of times, or of the 0, 1, … that pandas gives."""
    names, corner = _without_empty_ends(cells), cells[0]
    if names == [str(k) for k in range(len(names))]:
        return not any(cell.isdigit() for cell in later[0][1:] or later[0])
    if len(cells) == 1 or numerals.is_number(corner) or corner.lower() in _MISSING - {""}:
        return False
    return not corner or is_a_known_name(corner) or all(numerals.is_number(each[0]) for each in later)


def _without_empty_ends(cells: Sequence[str]) -> list[str]:
    return [*cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]]


class _Reader:
    """It tries numpy on each part, and reads a line at a time any that numpy refuses."""

    def __init__(self, shape: _Shape, mark: str) -> None:
        self._shape, self._mark, self.notes = shape, mark, list[str]()
        self.words: dict[int, dict[str, int]] = {column: {} for column in shape.word_columns}

    def rows_in(self, path: Path, text: str) -> Floats | None:
        """Those of a whole file, if they are all plain."""
        with suppress(ValueError, OSError):
            return self._plain_rows(text, path) if self._mark == "." else None
        self.words = {column: {} for column in self.words}
        return None

    def rows_of(self, part: str, first_line: int) -> Floats:
        if self._mark == "." or ("." not in part and self._shape.separator != ","):
            plain = part if self._mark == "." else part.replace(",", ".")
            with suppress(ValueError):
                return self._plain_rows(plain)
            with suppress(ValueError):
                return self._plain_rows(_with_its_blanks_filled(plain, self._shape.separator))
        lines = (TextLine(*each) for each in enumerate(part.split("\n"), first_line))
        rows = [row for line in lines if (row := self._row(line)) is not None]
        return np.array(rows, float).reshape(len(rows), self._shape.width)

    def _plain_rows(self, part: str, path: Path | None = None) -> Floats:
        separator = self._shape.separator
        if ('"' in part and '""' in part) or part.isspace() or (self.words and "#" in part):
            raise ValueError
        converters = {column: partial(self._code, column) for column in self.words} or None
        form = {"comments": None, "delimiter": separator.strip(" ") or None, "quotechar": '"', "converters": converters}
        skipped = self._shape.first_line - 1 if path else 0
        rows: Floats = np.loadtxt(path or part.split("\n"), skiprows=skipped, ndmin=2, **form)  # type: ignore[call-overload]
        if rows.shape[1] < self._shape.width or not np.isnan(rows[:, self._shape.width :]).all():
            raise ValueError
        if separator and np.isnan(rows[np.isnan(rows[:, 0])]).all(axis=1).any():  # a line of bare separators is no row
            raise ValueError
        return rows[:, : self._shape.width]

    def _code(self, column: int, word: str) -> float:
        word = word.strip()
        return math.nan if word in ("", "nan") else self.words[column].setdefault(word, len(self.words[column]))

    def _row(self, line: TextLine) -> list[float] | None:
        if line.text.strip() == '""':  # which is how pandas writes a NaN that is alone in its row
            return [math.nan] * self._shape.width
        if not line.text.strip(_BLANK) or is_rule(line.text) or is_comment(line.text):
            return None
        cells, width = _cells(line.text, self._shape.separator), self._shape.width
        if _without_empty_ends(cells) == self._shape.header:
            return None
        if _FOOTER.fullmatch(cells[0].rstrip(":")):
            self.notes.append(f"line {line.number} is a summary, and is left out")
            return None
        if len(cells) < width or any(cells[width:]):
            problem = f"line {line.number} has {len(cells)} cells, but the table has {width} columns"
            has_halves = self._shape.separator == "," and len(cells) > width
            raise ParameterError(f"{problem}; with decimal commas, part them by semicolons" if has_halves else problem)
        return [
            self._code(k, cell) if k in self.words else self._number(cell, line.number)
            for k, cell in enumerate(cells[:width])
        ]

    def _number(self, cell: str, line: int) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        try:
            plain = numerals.plain_number(cell, self._mark)
        except ParameterError as error:
            raise ParameterError(f"line {line}: {error}; --decimal names the mark") from None
        if plain is None:
            raise ParameterError(f"line {line}: {brief(cell)} is not a number")
        return float(plain)


def _with_its_blanks_filled(part: str, separator: str) -> str:
    """numpy refuses an empty cell."""
    if separator not in (",", ";", "\t"):
        raise ValueError
    for blank in (2 * separator, 2 * separator, f"{separator}\n", f"\n{separator}"):
        part = part.replace(blank, f"{blank[0]}nan{blank[1]}")
    return part
