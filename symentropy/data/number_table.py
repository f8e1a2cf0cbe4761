"""A table of doubles, with what is known of its columns."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symentropy.data.column_names import plain_name
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices, brief


class Doubt(str):
    """A note on a choice between two readings, or on rows that are left out. Python, which has no report, warns."""


@dataclass
class NumberTable:
    """A table of doubles, with NaN for a missing value. A column of words has a number for each, given in `words`."""

    header: list[str] | None
    doubles: Floats
    words: dict[int, dict[str, int]] = field(default_factory=dict)
    #: What was passed over.
    notes: list[str] = field(default_factory=list)
    #: The lines above the table, which may name its units.
    heading: list[str] = field(default_factory=list)
    #: The rows that follow a blank line, a comment or a repeated header, within the table.
    breaks: Indices = field(default_factory=lambda: np.zeros(0, int))
    #: For a column of numbers, the message on its first cell that is not one.
    faults: dict[int, str] = field(default_factory=dict)
    #: The row under the header, if it may give the unit of each column.
    units: Sequence[str] = ()

    @property
    def values(self) -> Floats:
        """All the numbers, provided that every cell could be read. In `doubles` one that could not is NaN."""
        if self.faults:
            raise ParameterError(next(iter(self.faults.values())))
        return self.doubles

    @cached_property
    def names(self) -> list[str]:
        """The plain name of each column, which is empty if there is no header."""
        names = [plain_name(name) for name in self.header or [""] * self.doubles.shape[1]]
        return [plain_name(self.title(k)) if name == "t" else name for k, name in enumerate(names)]

    def title(self, column: int) -> str:
        """A column's header, with any unit from the row under it in brackets."""
        name = self.header[column] if self.header else ""
        unit = self.units[column].strip("()[] ") if column < len(self.units) else ""
        return f"{name} ({unit})" if unit else name

    def renamed(self, names: Sequence[str] | None) -> NumberTable:
        """The table with the user's names for its columns, if there are any."""
        if names and len(names) != (count := self.doubles.shape[1]):
            raise ParameterError(f"the file has {count} columns, but --columns names {len(names)}")
        return replace(self, header=[*names]) if names else self

    def rows(self, chosen: NDArray[np.bool_]) -> NumberTable:
        """The table of some rows."""
        return replace(self, doubles=self.doubles[chosen], breaks=self.breaks[:0])

    def numeric(self, columns: Sequence[int]) -> list[int]:
        """The columns among these that do not hold words."""
        return [k for k in columns if k not in self.words]

    def column(self, column: int) -> Floats:
        """The numbers of one column. Only a column that is asked for has to be readable."""
        if column in self.words:
            raise ParameterError(f"{self.called(column)} holds words, and not numbers")
        if column in self.faults:
            raise ParameterError(self.faults[column])
        return self.doubles[:, column]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The numbers of several columns, each of which has to be readable."""
        for k in {*columns} & {*self.words, *self.faults}:
            self.column(k)
        return self.column(columns[0])[:, None] if len(columns) == 1 else self.doubles[:, columns]

    def named(self, patterns: Sequence[str], among: Sequence[int]) -> list[int]:
        """The columns whose names match the first of these patterns that any of them does."""
        matching = ([k for k in among if re.fullmatch(pattern, self.names[k])] for pattern in patterns)
        return next(filter(None, matching), [])

    def called(self, *columns: int) -> str:
        """Some columns, for a message: by their names, or by their places if they have none."""
        names = [(self.header[k] if self.header else "") or k + 1 for k in columns]
        return f"column{'s' * (len(names) > 1)} {listed([brief(each) for each in names])}"

    def ignored(self, used: Container[int | None]) -> list[str]:
        """A note on the columns that are not used, if there are any but those that the user has named _."""
        header = self.header or [str(k + 1) for k in range(len(self.names))]
        names = [name or "(no name)" for k, name in enumerate(header) if k not in used and name != "_"]
        return [f"columns ignored: {listed(names)}"] if names else []


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items, for a message."""
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")
