"""A file of values of a quantity."""

from __future__ import annotations

import re

import numpy as np

from symentropy.data.column_names import QUANTITY_NAMES, VALUE_NAMES, plain_name
from symentropy.data.columns import DataFile, listed
from symentropy.data.number_tables import NumberTable
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: A column with such a name labels its row.
_LABELS = r"_|index|idx|row|unnamed_\d+|id|run|trial|seed|particle|path|track|trajectory"


def values_in(file: DataFile, quantity: str) -> tuple[Floats, list[str]]:
    """The values, and notes on what else there was."""
    if file.table is None:
        return _of_arrays(file, quantity), []
    table = file.table
    if len(table.values) == 1 and not table.words:
        return table.values[0], table.notes
    chosen = _column(table, quantity)
    ignored = [name or "(no name)" for k, name in enumerate(table.header or []) if k != chosen and name != "_"]
    return table.values[:, chosen], [*table.notes, *([f"columns ignored: {listed(ignored)}"] if ignored else [])]


def _column(table: NumberTable, quantity: str) -> int:
    names = [plain_name(name) for name in table.header or [""] * table.values.shape[1]]
    possible = [k for k, name in enumerate(names) if k not in table.words and not re.fullmatch(_LABELS, name)]
    if len(possible) > 1:
        possible = [k for k in possible if not (np.diff(table.values[:, k]) == 1).all()]
    for pattern in (QUANTITY_NAMES[quantity], VALUE_NAMES):
        if len(named := [k for k in possible if re.fullmatch(pattern, names[k])]) == 1:
            return named[0]
    if len(possible) != 1:
        found = f"the columns {listed(table.header)}" if table.header else f"{len(names)} columns"
        raise ParameterError(
            f"the file has {found}, and it is not clear which holds the {quantity}; "
            "name them with --columns, as in --columns _ value, or use --paths if they are positions"
        )
    if (other := names[possible[0]]) in QUANTITY_NAMES:
        raise ParameterError(f"the column holds {other}, but the law is of the {quantity}; give --of {other}")
    return possible[0]


def _of_arrays(file: DataFile, quantity: str) -> Floats:
    named = [
        array
        for name, array in file.arrays.items()
        if re.fullmatch(f"{QUANTITY_NAMES[quantity]}|{VALUE_NAMES}", plain_name(name))
    ]
    found = named or [*file.arrays.values()]
    if len(found) != 1 or sum(length > 1 for length in found[0].shape) > 1:
        shapes = listed([f"{name} {array.shape}" for name, array in file.arrays.items()])
        raise ParameterError(f"the values must be one list, or be named {quantity}, but the file has {shapes}")
    return found[0].ravel()
