"""A file of points and values, such as a measured potential."""

from __future__ import annotations

import numpy as np

from symentropy import inputs
from symentropy.data import arrays, numerals
from symentropy.data.sheets import Sheet, read_sheet
from symentropy.data.text import decoded, read_bytes
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: Far more than the longest table that is allowed.
_MAX_BYTES = 1 << 24
_NAMES = ("y", "U")


def read_two_columns(path: str) -> Floats:
    """Its rows. The columns are taken in their order, whatever a header calls them."""
    sheet = _sheet_of(path)
    if sheet.doubtful_line is not None:
        raise ParameterError(
            f"{path}: line {sheet.doubtful_line} may be data, or a header of 0 and 1; name the columns"
        )
    mark = numerals.decimal_mark([(row.line, cell) for row in sheet.rows for cell in row.cells], None)
    table = []
    for line, cells in sheet.rows:
        numbers = [numerals.plain_number(cell, mark) for cell in cells]
        if len(numbers) != len(_NAMES) or None in numbers:
            raise ParameterError(f"{path}: line {line} is not two numbers, y and U")
        table.append([inputs.to_float(inputs.exact(f"line {line}", number)) for number in numbers])
    return np.array(table)


def _sheet_of(path: str) -> Sheet:
    data = read_bytes(path, _MAX_BYTES)
    try:
        if arrays.holds_arrays(data):
            return arrays.read_arrays(data, _NAMES, _MAX_BYTES)
        return read_sheet(decoded(data, path), len, _NAMES)
    except ParameterError as error:
        raise ParameterError(f"{path}: {str(error).replace('--columns names', 'a potential has')}") from None
