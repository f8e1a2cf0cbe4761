"""A file of a measured potential: points y and values U."""

from __future__ import annotations

import numpy as np

from symentropy import inputs
from symentropy.data import numerals
from symentropy.data.tables import contents, text_table
from symentropy.data.text import read_bytes
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: A limit on the file, far above the size of the longest table that a potential may have.
_MAX_BYTES = 1 << 24


def read_potential(path: str) -> Floats:
    """The rows (y, U) of a file. The columns are taken in their order, whatever a header calls them."""
    data = read_bytes(path, _MAX_BYTES)
    try:
        table = text_table(contents(data, path, _MAX_BYTES), ("y", "U"))
    except ParameterError as error:
        raise ParameterError(f"{path}: {str(error).replace('--columns names', 'a potential has')}") from None
    if line := table.doubtful_line:
        raise ParameterError(f"{path}: line {line} may be data, or a header of 0 and 1; name the columns")
    mark = numerals.decimal_mark([(row.line, cell) for row in table.rows for cell in row.cells], None)
    rows = []
    for line, cells in table.rows:
        if None in (numbers := [numerals.plain_number(cell, mark) for cell in cells]):
            raise ParameterError(f"{path}: line {line} is not two numbers, y and U")
        rows.append([inputs.to_float(inputs.exact(f"line {line}", number)) for number in numbers])
    return np.array(rows)
