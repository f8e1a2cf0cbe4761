"""Which column or array of a file holds a sample of a quantity."""

from __future__ import annotations

import re

import numpy as np

from symentropy.data.column_names import QUANTITY_NAMES, VALUE_NAMES, plain_name
from symentropy.data.tables import Numbers, NumberTable, listed
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: A column with such a name labels its row.
_LABELS = r"_|index|idx|row|unnamed_\d+|id|run|trial|seed|particle|path|track|trajectory"


@np.errstate(all="ignore")  # any column may hold inf
def values_in(file: Numbers, quantity: str) -> tuple[Floats, list[str]]:
    """The sample in a file, and notes on what else there was."""
    if isinstance(file, dict):
        return _array(file, quantity), []
    if len(file.doubles) == 1 and not file.words:
        return file.numbers(range(len(file.names)))[0], file.notes
    chosen = _column(file, quantity)
    return file.column(chosen), file.notes + file.ignored([chosen])


def _column(table: NumberTable, quantity: str) -> int:
    names = table.names
    possible = [k for k, name in enumerate(names) if k not in table.words and not re.fullmatch(_LABELS, name)]
    if len(possible) > 1:
        possible = [k for k in possible if not (np.diff(table.doubles[:, k]) == 1).all()]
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


def _array(arrays: dict[str, Floats], quantity: str) -> Floats:
    pattern = f"{QUANTITY_NAMES[quantity]}|{VALUE_NAMES}"
    found = [array for name, array in arrays.items() if re.fullmatch(pattern, plain_name(name))] or [*arrays.values()]
    if len(found) != 1 or sum(length > 1 for length in found[0].shape) > 1:
        shapes = listed([f"{name} {array.shape}" for name, array in arrays.items()])
        raise ParameterError(f"the values must be one list, or be named {quantity}, but the file has {shapes}")
    return found[0].ravel()
