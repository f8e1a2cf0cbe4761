"""The named columns of a file of samples or of paths, whether it is text or numpy's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symentropy.data import arrays
from symentropy.data.column_names import INDEX_NAMES
from symentropy.data.number_tables import NumberTable, read_number_table
from symentropy.data.text import decoded, read_bytes
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: The greatest file, which takes about three times as much memory while it is read.
MAX_DATA_BYTES = 1 << 30
#: Doubled ends of lines, which numpy would count twice, show within so many bytes.
_SNIFFED = 1 << 16


@dataclass
class DataFile:
    """A table, or else some arrays by their names."""

    table: NumberTable | None
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str, columns: Sequence[str] | None, decimal: str | None) -> DataFile:
        """`columns` replace the names that the file gives."""
        data = read_bytes(path, MAX_DATA_BYTES)
        if arrays.holds_arrays(data):
            found = _of_arrays(arrays.named_arrays(data, MAX_DATA_BYTES), columns)
        else:
            text, file = decoded(data, path), Path(path).resolve()
            is_plain = path != "-" and len(text) == len(data) and b"\r\r" not in data[:_SNIFFED] and file.is_file()
            del data
            found = cls(read_number_table(text, decimal, len(columns) if columns else None, file if is_plain else None))
        if columns and found.table:
            if len(columns) != (count := found.table.values.shape[1]):
                raise ParameterError(f"the file has {count} columns, but --columns names {len(columns)}")
            found.table.header = [*columns]
        return found


def _of_arrays(named: dict[str, NDArray[Any]], columns: Sequence[str] | None) -> DataFile:
    first, *others = named.values()
    if first.dtype.names and not others:
        named = {name: first[name].ravel() for name in first.dtype.names}
    elif columns and not others and first.ndim == 2:
        return DataFile(NumberTable(None, _real("the array", first if first.shape[1] == len(columns) else first.T)))
    lists = {name: array for name, array in named.items() if array.ndim}
    if lists and {array.shape for array in lists.values()} == {next(iter(lists.values())).shape[:1]}:
        codes = [
            np.unique(each, return_inverse=True)[1] if each.dtype.kind in "US" else each for each in lists.values()
        ]
        header = None if [*lists] == ["arr_0"] else [*lists]
        return DataFile(NumberTable(header, np.column_stack([*map(_real, lists, codes)])))
    return DataFile(None, {name: _real(name, array) for name, array in lists.items()})


def _real(name: str, array: NDArray[Any]) -> Floats:
    if array.dtype.kind not in "fiub":
        raise ParameterError(f"{name} must hold real numbers, not {array.dtype}")
    return array.astype(float, copy=False)


def only_counts(name: str, column: Floats) -> bool:
    """Whether a column is no more than the numbers of the rows."""
    may_count = bool(re.fullmatch(INDEX_NAMES, name)) and column.size > 1 and column[0] in (0, 1)
    return may_count and bool((np.diff(column) == 1).all())


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few."""
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")
