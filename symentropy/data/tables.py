"""The table reader: a file of text, of arrays or of a spreadsheet, as exact cells of text or as doubles."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from statistics import mode
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symentropy.data import arrays, layouts, matlab, numerals, text, workbooks
from symentropy.data.arrays import Arrays
from symentropy.data.layouts import Layout, Row
from symentropy.data.number_reader import table_in
from symentropy.data.number_table import NumberTable as NumberTable
from symentropy.data.number_table import listed as listed
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS, Floats

#: A limit on the bytes of a file, and on those of its numbers as doubles.
MAX_DATA_BYTES = 1 << 30
#: A guess that only affects speed: so many bytes are read at a time. They fit a processor's cache, and one odd line
#: slows no more than those.
_AT_ONCE = 1 << 18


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


#: What a file of doubles holds: a table, or else named arrays that are not the columns of one.
Numbers: TypeAlias = NumberTable | dict[str, Floats]


def contents(data: bytes, name: str, limit: int) -> str | Arrays:
    """The text or the arrays that a file's bytes hold. `limit` is on the size of an archive once it is unpacked."""
    return arrays.named_arrays(data, limit) if arrays.holds_arrays(data) else text.decoded(data, name)


def text_table(source: str | Arrays, names: Sequence[str] | None, score: layouts.HeaderScore = len) -> TextTable:
    """The table whose columns have these names; or without names, the one under a header that `score` recognises."""
    if not isinstance(source, str):
        cells = arrays.text_columns(source, names)
        return TextTable([*(names or cells)], [Row(k, [*row]) for k, row in enumerate(zip(*cells.values()), 1)])
    lines = [line for line in text.filled_lines(source) if not text.is_decoration(line.text)]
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
    """The doubles in a file. `names` replace those of its columns, and `decimal` may be "point" or "comma".

    `limit` is on the bytes of the file and of its doubles. A `least_width` of 2 shows that 1,5 is two numbers.
    """
    limit, (path, sheet) = limit or MAX_DATA_BYTES, workbooks.file_and_sheet(path)
    chunks = text.chunks_of(path, limit, _AT_ONCE)
    start, width = next(chunks, b""), len(names) if names else least_width
    if arrays.holds_arrays(start) or matlab.is_matlab(start):
        named_arrays = arrays.named_arrays if arrays.holds_arrays(start) else matlab.named_arrays
        found = numbers_in(named_arrays(text.joined(chain([start], chunks)), limit), names)
    elif start.startswith(b"PK"):
        runs, notes = workbooks.sheet_as_text(text.joined(chain([start], chunks)), sheet, limit)
        found = table_in(runs, width, decimal, limit)
        found.notes += notes
    else:
        found = table_in(text.runs_of_lines(start, chunks, path), width, decimal, limit)
    return found.renamed(names) if isinstance(found, NumberTable) else found


def read_columns(path: str, names: Sequence[str] | None, decimal: str | None, limit: int) -> NumberTable:
    """A file of a function's values as a table of two columns or more, whichever way round an array holds them."""
    file = read_numbers(path, names, decimal, limit, least_width=2)
    if isinstance(file, NumberTable):
        if file.header == ["0", "1"]:
            raise ParameterError("the first line may be data, or a header of 0 and 1; name the columns in a header")
        return file
    first, *others = file.values()
    if first.ndim == 2 and not others:
        return NumberTable(None, first if first.shape[0] >= first.shape[1] else first.T)
    table = table_of_lists(file, mode([array.size for array in file.values() if array.ndim == 1] or [0]))
    if len(table.names) < 2:
        shapes = listed([f"{name} {array.shape}" for name, array in file.items()])
        raise ParameterError(f"the file must have one matrix, or lists of one length, but it has {shapes}")
    return table.renamed(names)


def numbers_in(named: Arrays, names: Sequence[str] | None) -> Numbers:
    """Arrays as a table, if they are lists of one length, the fields of a record, or a matrix that has `names`."""
    first, *others = named.values()
    if first.dtype.names and not others:
        named = {name: first[name].ravel() for name in first.dtype.names}
    if not (named := {name: array for name, array in named.items() if array.ndim}):
        raise ParameterError("the file has single numbers, and no list of them")
    first, *others = named.values()
    if names and not others and first.ndim == 2:
        return NumberTable(None, _real("the array", first if first.shape[1] == len(names) else first.T))
    if all(array.shape == (first.size,) for array in named.values()):
        return table_of_lists(named, first.size)
    numeric = {name: array for name, array in named.items() if array.dtype.kind not in "US"}
    return {name: _real(name, array) for name, array in (numeric or named).items()}


def table_of_lists(named: Arrays, length: int) -> NumberTable:
    """The table whose columns are the lists of this length, with a note on the other arrays."""
    lists = {name: array for name, array in named.items() if array.shape == (length,)}
    table = NumberTable(None if [*lists] == ["arr_0"] else [*lists], np.empty((length, len(lists)), order="F"))
    for k, (name, array) in enumerate(lists.items()):
        if array.dtype.kind in "US":
            words, array = np.unique(array, return_inverse=True)
            table.words[k] = {str(word): code for code, word in enumerate(words.tolist())}
        table.doubles[:, k] = _real(name, array)
    if ignored := [name for name in named if name not in lists]:
        table.notes.append(f"arrays ignored: {listed(ignored)}")
    return table


def _real(name: str, array: NDArray[np.generic]) -> Floats:
    if array.dtype.kind not in "fiub":
        raise ParameterError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(float, copy=False)
