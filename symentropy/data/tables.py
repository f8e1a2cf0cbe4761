"""The table reader: a file of text or of numpy's arrays, as exact cells of text or as doubles.

`layouts` finds where the table stands in a text. For doubles, numpy.loadtxt then reads every part of the text that is
plain, and the rest is read a line at a time. A line that cannot be read is refused by its number.
"""

from __future__ import annotations

import math
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symentropy.data import arrays, layouts, numerals, text
from symentropy.data.arrays import Arrays
from symentropy.data.column_names import plain_name
from symentropy.data.layouts import MISSING, Layout, Row
from symentropy.data.text import Line
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS, Floats, brief
from symentropy.progress import report

#: A limit on a file of doubles, which takes about three times as much memory while it is read.
MAX_DATA_BYTES = 1 << 30
#: Limits on the first lines from which a layout is found: enough to pass any titles, and fewer if they are very long.
_HEAD, _SHORTEST_HEAD = 300, 21
#: A guess that only affects speed: so many characters are read at a time, and one odd line slows no more than those.
_AT_ONCE = 1 << 21
#: A line that starts with one of these words sums up the table, and is not a row of it.
_FOOTER = re.compile(r"(?i)(grand )?total|sum|mean|average|count")


class TextTable(NamedTuple):
    """A table whose cells are text, so that no digit is lost."""

    columns: list[str]
    rows: list[Row]
    #: The lines above the table that were read as titles, and the comments in it that have a row's shape.
    titles: Sequence[int] = ()
    commented_rows: Sequence[int] = ()
    #: Whether each row had a name before its cells, as R and pandas write.
    had_row_names: bool = False
    #: The number of a first line that may be a row or a header.
    doubtful_line: int | None = None


@dataclass
class NumberTable:
    """A table of doubles, with NaN for a missing value. A column of words has a number for each, given in `words`."""

    header: list[str] | None
    values: Floats
    words: dict[int, dict[str, int]] = field(default_factory=dict)
    #: What was passed over.
    notes: list[str] = field(default_factory=list)
    #: The lines above the table, which may name its units.
    heading: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        """The plain name of each column, which is empty if there is no header."""
        return [plain_name(name) for name in self.header or [""] * self.values.shape[1]]

    def column_named(self, pattern: str) -> int | None:
        """The last column that matches, since pandas writes its index first, and trackpy's has the name of a column."""
        return max((k for k, name in enumerate(self.names) if re.fullmatch(pattern, name)), default=None)

    def named(self, patterns: Sequence[str], among: Sequence[int]) -> list[int]:
        """The columns whose names match the first of these patterns that any of them does."""
        matching = ([k for k in among if re.fullmatch(pattern, self.names[k])] for pattern in patterns)
        return next(filter(None, matching), [])

    def called(self, *columns: int) -> str:
        """Some columns, for a message: by their names, or by their places if they have none."""
        names = [(self.header[k] if self.header else "") or k + 1 for k in columns]
        return f"column{'s' * (len(names) > 1)} {listed([brief(each) for each in names])}"

    def ignored(self, used: Container[int]) -> list[str]:
        """A note on the columns that are not used, if there are any but those that the user has named _."""
        names = [name or "(no name)" for k, name in enumerate(self.header or []) if k not in used and name != "_"]
        return [f"columns ignored: {listed(names)}"] if names else []


#: What a file of doubles holds: a table, or else named arrays that are not the columns of one.
Numbers: TypeAlias = NumberTable | dict[str, Floats]


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items, for a message."""
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")


def contents(data: bytes, name: str, limit: int) -> str | Arrays:
    """The text or the arrays that a file's bytes hold. `limit` is on the size of an archive once it is unpacked."""
    return arrays.named_arrays(data, limit) if arrays.holds_arrays(data) else text.decoded(data, name)


def text_table(source: str | Arrays, names: Sequence[str] | None, score: layouts.HeaderScore = len) -> TextTable:
    """The table whose columns have these names; or without names, the one under a header that `score` recognises."""
    if not isinstance(source, str):
        cells = arrays.text_columns(source, names)
        return TextTable([*(names or cells)], [Row(k, [*row]) for k, row in enumerate(zip(*cells.values()), 1)])
    lines = [line for line in text.filled_lines(source) if not _is_decoration(line)]
    layout = layouts.layout_from_names(lines, names) if names else layouts.layout_from_header(lines, score)
    lines = [line for line in lines if line.number >= layout.first_line]
    body = [line for line in lines if not text.is_comment(line.text)]
    if len(body) > MAX_ROWS:
        raise ParameterError(f"the file is past the limit of {MAX_ROWS} rows")
    if body and len(text.row_cells(body[0].text, layout.separator)) < layout.width:  # a header typed, over data printed
        layout.separator = layouts.separator_for(body[0].text, layout.width) or layout.separator
    if not (rows := [*filter(None, map(layout.row, body))]):
        raise ParameterError("there are no rows under the header")
    if had_row_names := _have_names(rows, layout):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    rows = [Row(row.line, layout.fitted(row)) for row in rows]
    commented = [line.number for line in lines if _is_a_commented_row(line.text, layout.width)]
    return TextTable(layout.header[: layout.width], rows, layout.titles, commented, had_row_names, layout.doubtful_line)


def _is_decoration(line: Line) -> bool:
    return bool(text.RULE.fullmatch(line.text) or text.FENCE.fullmatch(line.text))


def _have_names(rows: Sequence[Row], layout: Layout) -> bool:
    """Whether every row has one cell more than the header, and starts with a word or a whole number."""
    lines = [row.cells for row in rows]
    if not layout.header[-1] or any(len(cells) != layout.width + 1 for cells in lines):
        return False
    if any(numerals.is_number(cells[0]) and not cells[0].isdigit() for cells in lines):
        return False
    # The extra cell could also come of a separator that ends each line, or be half of a number with a decimal comma.
    has_no_halves = layout.separator != "," or any("." in cell for cells in lines for cell in cells)
    return has_no_halves and any(cells[-1] for cells in lines)


def _is_a_commented_row(line: str, width: int) -> bool:
    separator = text.is_comment(line) and layouts.separator_for(row := text.uncommented(line), width)
    return bool(separator and 2 * sum(map(numerals.is_number, text.row_cells(row, separator))) >= width)


def read_numbers(
    path: str, names: Sequence[str] | None, decimal: str | None, limit: int | None = None, least_width: int = 1
) -> Numbers:
    """The doubles in a file. `names` replace those of its columns, and `decimal` may be "point" or "comma"."""
    limit = limit or MAX_DATA_BYTES
    source = contents(text.read_bytes(path, limit), path, limit)
    if isinstance(source, str):
        file = Path(path).resolve()
        # numpy can open a file in ASCII by itself, which is quicker, but would count doubled line ends twice.
        is_plain = path != "-" and file.is_file() and file.stat().st_size == len(source)
        is_plain = is_plain and "\r\r" not in source[:_AT_ONCE]
        source = text.with_newlines(source)
        layout = layouts.layout_from_rows(head := _head(source), len(names) if names else least_width, decimal)
        table = _NumberReader(layout, decimal).table(source, file if is_plain else None)
        table.heading = [line.text for line in head if line.number < layout.first_line or text.is_comment(line.text)]
        found: Numbers = table
    else:
        found = numbers_in(source, names)
    if names and isinstance(found, NumberTable):
        if len(names) != (count := found.values.shape[1]):
            raise ParameterError(f"the file has {count} columns, but --columns names {len(names)}")
        found.header = [*names]
    return found


def numbers_in(named: Arrays, names: Sequence[str] | None) -> Numbers:
    """Arrays as a table, if they are lists of one length, the fields of a record, or a matrix that has `names`."""
    first, *others = named.values()
    if first.dtype.names and not others:
        named = {name: first[name].ravel() for name in first.dtype.names}
    elif names and not others and first.ndim == 2:
        return NumberTable(None, _real("the array", first if first.shape[1] == len(names) else first.T))
    lists = {name: array for name, array in named.items() if array.ndim}
    if len({array.shape for array in lists.values()}) != 1 or any(array.ndim > 1 for array in lists.values()):
        return {name: _real(name, array) for name, array in lists.items()}
    codes = [np.unique(each, return_inverse=True)[1] if each.dtype.kind in "US" else each for each in lists.values()]
    return NumberTable(None if [*lists] == ["arr_0"] else [*lists], np.column_stack([*map(_real, lists, codes)]))


def _real(name: str, array: NDArray[np.generic]) -> Floats:
    if array.dtype.kind not in "fiub":
        raise ParameterError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(float, copy=False)


def _head(source: str) -> list[Line]:
    head, size = [], 0
    for line in (each for each in text.filled_lines(source) if not text.RULE.fullmatch(each.text)):
        head.append(line)
        size += len(line.text) + 1
        if len(head) >= (_SHORTEST_HEAD if size > _AT_ONCE else _HEAD):
            break
    return head


class _NumberReader:
    """The rows of a layout as doubles, by numpy where it can and otherwise a line at a time."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self.layout = layout
        self.mark = numerals.decimal_mark([(line, cell) for line, cells in layout.sample for cell in cells], decimal)
        self.words: dict[int, dict[str, int]] = {k: {} for k in range(layout.width) if self._holds_words(k)}
        self.notes = [f"lines read as titles: {', '.join(map(str, layout.titles))}"] if layout.titles else []

    def _holds_words(self, column: int) -> bool:
        filled = [
            cell for _, row in self.layout.sample for cell in row[column : column + 1] if cell.lower() not in MISSING
        ]
        return 2 * sum(map(numerals.is_number, filled)) < len(filled)

    def table(self, source: str, file: Path | None) -> NumberTable:
        """The whole table. `file`, if it is given, holds the same text."""
        header = self.layout.header or None
        if file and len(source) > _AT_ONCE and self.mark == ".":
            with suppress(ValueError, OSError):
                return NumberTable(header, self._by_numpy(source, file), self.words, self.notes)
            self.words = {column: {} for column in self.words}
        parts = [self._rows(part, number) for part, number in _parts(source, self.layout.first_line)]
        return NumberTable(header, np.concatenate(parts), self.words, self.notes)

    def _rows(self, part: str, first_line: int) -> Floats:
        separator = self.layout.separator
        if self.mark == "." or ("." not in part and separator != ","):
            plain = part.replace(self.mark, ".")
            with suppress(ValueError):
                return self._by_numpy(plain)
            if separator in (",", ";", "\t"):
                for gap in (2 * separator, 2 * separator, f"{separator}\n", f"\n{separator}"):
                    plain = plain.replace(gap, f"{gap[0]}nan{gap[1]}")  # numpy refuses an empty cell
                with suppress(ValueError):
                    return self._by_numpy(plain)
        rows = [self._row(Line(*each)) for each in enumerate(part.split("\n"), first_line)]
        return np.array([*filter(None, rows)], float).reshape(-1, self.layout.width)

    def _by_numpy(self, part: str, file: Path | None = None) -> Floats:
        """The rows of some lines, or of the whole file. ValueError means that they are not all plain."""
        separator, width = self.layout.separator, self.layout.width
        if ('"' in part and '""' in part) or part.isspace() or (self.words and "#" in part):
            raise ValueError
        rows: Floats = np.loadtxt(
            file or part.split("\n"),
            comments=None,
            delimiter=separator.strip(" ") or None,
            converters={column: partial(self._code, column) for column in self.words} or None,
            skiprows=self.layout.first_line - 1 if file else 0,
            ndmin=2,
            quotechar='"',
        )
        if rows.shape[1] < width or not np.isnan(rows[:, width:]).all():
            raise ValueError
        if separator and np.isnan(rows[np.isnan(rows[:, 0])]).all(axis=1).any():  # a line of bare separators is no row
            raise ValueError
        return rows[:, :width]

    def _row(self, line: Line) -> list[float] | None:
        if line.text.strip() == '""':  # which is how pandas writes a NaN that is alone in its row
            return [math.nan] * self.layout.width
        if not line.text.strip(text.BLANK) or _is_decoration(line) or not (row := self.layout.row(line)):
            return None
        if row.cells and _FOOTER.fullmatch(row.cells[0].rstrip(":")):
            self.notes.append(f"line {row.line} is a summary, and is left out")
            return None
        cells = enumerate(self.layout.fitted(row))
        return [self._code(k, cell) if k in self.words else self._number(cell, row.line) for k, cell in cells]

    def _code(self, column: int, word: str) -> float:
        word = word.strip()
        return math.nan if word in ("", "nan") else self.words[column].setdefault(word, len(self.words[column]))

    def _number(self, cell: str, line: int) -> float:
        try:
            plain = "nan" if cell.lower() in MISSING else numerals.plain_number(cell, self.mark)
        except ParameterError as error:
            raise ParameterError(f"line {line}: {error}; --decimal names the mark") from None
        if plain is None:
            raise ParameterError(f"line {line}: {brief(cell)} is not a number")
        return float(plain)


def _parts(source: str, first_line: int) -> Iterator[tuple[str, int]]:
    """Runs of whole lines, each with the number of its first line."""
    start, number = 0, first_line
    for _ in range(first_line - 1):
        start = source.index("\n", start) + 1
    while start < len(source):
        report("MB", start >> 20, len(source) >> 20)
        end = source.find("\n", start + _AT_ONCE) + 1 or len(source)
        yield source[start:end], number
        start, number = end, number + source.count("\n", start, end)
