"""For the table reader: a text of any length as doubles, with no more than a few of its lines in memory.

`layouts` finds where the table stands. numpy.loadtxt then reads every run of lines that is plain, and the rest is read
a line at a time. A line that cannot be read is refused by its number.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np

from symentropy.data import layouts, numerals, text
from symentropy.data.layouts import MISSING, Layout
from symentropy.data.number_table import Doubt, NumberTable
from symentropy.data.text import Line
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, brief

#: Limits on the first lines from which a layout is found: enough to pass any titles, and fewer if they are very long.
_HEAD, _SHORTEST_HEAD, _HEAD_SIZE = 300, 21, 1 << 21
#: Limits on the lines and the characters up to the last of those, with comments, of which GROMACS has one a column.
_MOST_LINES, _MOST_CHARACTERS = 20_000, 1 << 26
#: A line that starts with one of these words sums up the table, and is not a row of it.
_FOOTER = re.compile(r"(?i)(grand )?total|sum|mean|average|count")
_NO_WORD = {*MISSING, "nan", "na"}


def table_in(runs: Iterator[str], least_width: int, decimal: str | None, limit: int) -> NumberTable:
    """The table in some runs of whole lines. `limit` is on the bytes of its doubles."""
    head, seen = _head(runs)
    layout = layouts.layout_from_rows(head, least_width, decimal)
    body = "".join(seen).split("\n", layout.first_line - 1)[-1]
    table = _Reader(layout, decimal).table(chain([body], runs), limit)
    table.units = layout.units
    table.heading = [line.text for line in head if line.number < layout.first_line or text.is_comment(line.text)]
    return table


def _head(runs: Iterable[str]) -> tuple[list[Line], list[str]]:
    """The first filled lines, and the runs that were read to find them."""
    head, seen, number, rows, size = list[Line](), list[str](), 0, 0, 0
    for run in runs:
        seen.append(run)
        for line in run.split("\n")[:-1]:
            number, size = number + 1, size + len(line)
            if line.strip(text.BLANK) and not text.is_decoration(line):
                head.append(Line(number, line))
                rows += not text.is_comment(line)
            is_enough = rows >= (_SHORTEST_HEAD if size > _HEAD_SIZE else _HEAD)
            if is_enough or number > _MOST_LINES or size > _MOST_CHARACTERS:
                return head, seen
    return head, seen


def _on_commas(cells: Sequence[str]) -> Doubt:
    """The note on lines such as 3,25. If what stands before the comma counts the lines, they are refused."""
    wholes = [int(found[1]) for cell in cells if (found := re.fullmatch(r"(\d{1,15}),\d+", cell))]
    if len(wholes) == len(cells) > 2 and np.ptp(np.diff(wholes)) == 0 < wholes[1] - wholes[0]:
        raise ParameterError(
            f"{cells[-1]} may be one number, or a frame and a position; give --decimal comma, or --decimal point"
        )
    return Doubt("the commas are read as decimal marks; if they part two columns, give --decimal point")


class _Reader:
    """The rows of a layout as doubles, by numpy where it can and otherwise a line at a time."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self.layout = layout
        self.words: dict[int, dict[str, int]] = {k: {} for k in range(layout.width) if self._holds_words(k)}
        cells = [(line, cell) for line, row in layout.sample for k, cell in enumerate(row) if k not in self.words]
        self.mark = numerals.decimal_mark(cells, decimal)
        self.faults: dict[int, str] = {}
        self.notes = [f"lines read as titles: {', '.join(map(str, layout.titles))}"] if layout.titles else []
        if layout.width == 1 and self.mark == "," and not decimal:
            self.notes.append(_on_commas([cell for _, cell in cells]))
        if layout.header == ["0", "1"]:
            self.notes.append(Doubt("0 and 1 are read as the header that pandas writes; if they are data, write 0.0"))

    def _holds_words(self, column: int) -> bool:
        filled = [
            cell for _, row in self.layout.sample for cell in row[column : column + 1] if cell.lower() not in MISSING
        ]
        return 2 * sum(map(numerals.is_number, filled)) < len(filled)

    def table(self, runs: Iterable[str], limit: int) -> NumberTable:
        """The whole table. Its doubles grow in one buffer, since joining parts would take twice the memory."""
        doubles, breaks, count, number = bytearray(), [np.zeros(0, int)], 0, self.layout.first_line
        for run in filter(None, runs):
            rows, passed = self._rows(run, number)
            doubles += rows.tobytes()
            if len(doubles) > limit:
                raise ParameterError(f"the file is past the limit of {limit >> 20} MiB once it is read into doubles")
            breaks.append(np.unique(count + np.array(passed, int) - np.arange(len(passed))))
            count, number = count + len(rows), number + len(rows) + len(passed)
        values, inner = (
            np.frombuffer(doubles).reshape(-1, self.layout.width),
            np.setdiff1d(np.hstack(breaks), [0, count]),
        )
        return NumberTable(self.layout.header or None, values, self.words, self.notes, [], inner, self.faults)

    def _rows(self, run: str, first_line: int) -> tuple[Floats, list[int]]:
        """The rows of a run of lines, and the places in it of the lines that are not rows."""
        separator = self.layout.separator
        if self.mark == "." or ("." not in run and separator != ","):
            plain = run.replace(self.mark, ".")
            if self.layout.width == 1 and not (separator or self.words or "," in plain or plain == "\n"):
                with suppress(ValueError):  # a column is read half as fast again when it is made one line
                    return np.loadtxt([plain[:-1].replace("\n", ",")], delimiter=",", comments=None, ndmin=2).T, []
            with suppress(ValueError):
                return self._by_numpy(plain)
            if separator in (",", ";", "\t"):
                plain = f"\n{plain}"
                for gap in (2 * separator, 2 * separator, f"{separator}\n", f"\n{separator}"):
                    plain = plain.replace(gap, f"{gap[0]}nan{gap[1]}")  # numpy refuses an empty cell
                with suppress(ValueError):
                    return self._by_numpy(plain[1:])
        rows = [self._row(Line(*each)) for each in enumerate(run.split("\n")[:-1], first_line)]
        passed = [k for k, row in enumerate(rows) if not row]
        return np.array([*filter(None, rows)], float).reshape(-1, self.layout.width), passed

    def _by_numpy(self, run: str) -> tuple[Floats, list[int]]:
        """As `_rows`. ValueError means that the lines are not all plain."""
        separator, width = self.layout.separator, self.layout.width
        if ('"' in run and '""' in run) or run.isspace() or ((self.words or self.faults) and "#" in run):
            raise ValueError
        converters: dict[int | str, Callable[[str], float]] = dict.fromkeys(self.faults, lambda _: math.nan)
        converters.update((k, partial(self._code, k)) for k in self.words)
        lines = run.split("\n")[:-1]
        delimiter = separator.strip(" ") or None
        rows: Floats = np.loadtxt(
            lines, comments=None, delimiter=delimiter, converters=converters or None, ndmin=2, quotechar='"'
        )
        passed = [k for k, line in enumerate(lines) if not line.strip()] if len(rows) < len(lines) else []
        if len(rows) + len(passed) != len(lines) or rows.shape[1] < width or not np.isnan(rows[:, width:]).all():
            raise ValueError
        if separator and np.isnan(rows[np.isnan(rows[:, 0])]).all(axis=1).any():  # a line of bare separators is no row
            raise ValueError
        return rows[:, :width], passed

    def _row(self, line: Line) -> list[float] | None:
        if line.text.strip() == '""':  # which is how pandas writes a NaN that is alone in its row
            return [math.nan] * self.layout.width
        if not line.text.strip(text.BLANK) or text.is_decoration(line.text) or not (row := self.layout.row(line)):
            return None
        if row.cells and _FOOTER.fullmatch(row.cells[0].rstrip(":")):
            self.notes.append(f"line {row.line} is a summary, and is left out")
            return None
        cells = enumerate(self.layout.fitted(row))
        return [self._code(k, cell) if k in self.words else self._number(k, cell, row.line) for k, cell in cells]

    def _code(self, column: int, word: str) -> float:
        word = word.strip()
        known = self.words[column]
        return math.nan if word.lower() in _NO_WORD else known.setdefault(word, len(known))

    def _number(self, column: int, cell: str, line: int) -> float:
        """A cell's number. If it has none, that is held against its column, which may not be needed."""
        try:
            if plain := "nan" if cell.lower() in MISSING else numerals.plain_number(cell, self.mark):
                return float(plain)
            fault = f"line {line}: {brief(cell)} is not a number"
        except ParameterError as error:
            fault = f"line {line}: {error}; --decimal names the mark"
        self.faults.setdefault(column, fault)
        if len(self.faults) + len(self.words) == self.layout.width:
            raise ParameterError(next(iter(self.faults.values())))
        return math.nan
