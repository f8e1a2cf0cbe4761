"""A pandas DataFrame as a table of doubles. pandas is never imported: whoever has a frame has done that."""

from __future__ import annotations

import re
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.headers import joined_levels
from symentropy.data.tables import NumberTable
from symentropy.errors import ParameterError
from symentropy.inputs import Floats


def is_a_frame(given: object) -> bool:
    """Whether something is a pandas DataFrame."""
    return isinstance(given, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def table_of(frame: Any) -> NumberTable:
    """The levels of a frame's index, and then its columns. A level that has the name of a column is left out."""
    if frame.empty:
        raise ParameterError("the DataFrame is empty")
    names = titles_of(frame)
    levels = [("" if name is None else str(name), k) for k, name in enumerate(frame.index.names)]
    columns = [(name, frame.index.get_level_values(k)) for name, k in levels if name not in names]
    columns += [(name, column) for name, (_, column) in zip(names, frame.items())]
    table = NumberTable([name for name, _ in columns], np.empty((len(frame), len(columns)), order="F"))
    for k, (_, column) in enumerate(columns):
        table.doubles[:, k], words = _doubles(column)
        if words:
            table.words[k] = words
    return table


def titles_of(frame: Any) -> list[str]:
    """One title for each column. Of two rows of labels the lower may give units, which are then put in brackets."""
    levels = [[*map(str, frame.columns.get_level_values(k))] for k in range(frame.columns.nlevels)]
    if len(levels) != 2 or not _are_names_and_units(*levels):
        return joined_levels(levels)
    units = ["" if unit.startswith("Unnamed:") else unit.strip("()[] ") for unit in levels[1]]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(levels[0], units)]


def _are_names_and_units(upper: list[str], lower: list[str]) -> bool:
    roles = f"{known.TIME_NAMES}|{known.FRAME_NAMES}|{known.COORDINATE_NAMES}|u"
    are_names = any(re.fullmatch(roles, known.plain_name(each)) and each != "seconds" for each in lower)
    has_a_hint = any(map(known.is_a_known_name, upper)) or any(known.time_unit(f"t ({each})") for each in lower)
    return len({*upper}) == len(upper) and has_a_hint and not are_names


def _doubles(column: Any) -> tuple[Floats, dict[str, int]]:
    """A column's numbers, with spans of time in seconds; or else a number for each of its words, and those."""
    if column.dtype.kind in "mM":
        spans = column - column.min() if column.dtype.kind == "M" else column
        return np.asarray(spans / np.timedelta64(1, "s"), float), {}
    if column.dtype.kind != "c":
        with suppress(TypeError, ValueError):
            return column.astype("Float64" if column.dtype.kind == "O" else float).to_numpy(float, na_value=np.nan), {}
    codes, words = column.astype(str).factorize()
    return np.where(column.isna(), np.nan, codes), {word: k for k, word in enumerate(words)}
