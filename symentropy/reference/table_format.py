"""Reference tables as files: CSV, JSON or a C header. docs/reference.md specifies the format."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path

from symentropy.errors import ParameterError
from symentropy.files import csv_text, write_whole

FORMAT = "symentropy-table"
#: The latest version. A table is written in the first that can hold it, so that earlier releases open what they can.
FORMAT_VERSION = 2
#: What version 2 adds: an input that gives the digits of a row which has fewer than its table.
ROW_DIGITS = "digits"
_AGREEMENT = "two independent evaluations in raised precision, agreeing to two digits more than shown"
#: How the values were found: without certified bounds, and with them.
METHODS = (_AGREEMENT, f"{_AGREEMENT}; bounds by ball arithmetic")
#: Part of the format: a certified bound has so many digits more than its value.
BOUND_DIGITS = 3
SUFFIXES = {".csv": "csv", ".json": "json", ".h": "c"}


@dataclass(frozen=True)
class Table:
    """A table of reference values, as `reference_table` and `read_table` give it.

    Parameters
    ----------
    digits, method, version
        How many significant digits are right, how they were found, and by which release.
    inputs, outputs
        The names of the columns: "model", the parameters and "at"; and the quantities.
    rows
        The cells, as text so that no digit is lost. An empty cell does not apply to its row.
    format_version
        The version of the file format. In version 2, a row with fewer digits gives them in the input "digits".

    Examples
    --------
    >>> import symentropy as se
    >>> table = se.reference_table("bessel-k", {"nu": 0}, 1, quantities=["k"], digits=10)
    >>> table.columns, table.rows
    (('model', 'nu', 'at', 'k'), (('bessel-k', '0', '1', '0.4210244382'),))
    >>> table.text("csv").splitlines()[-1]
    'bessel-k,0,1,0.4210244382'
    """

    digits: int
    method: str
    version: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    format_version: int = 1

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the inputs, which start with "model" and end with "at", and then of the outputs."""
        return self.inputs + self.outputs

    def records(self) -> list[dict[str, str]]:
        """Each row's cells by the names of their columns, without the empty ones."""
        return [{name: cell for name, cell in zip(self.columns, row) if cell} for row in self.rows]

    def _heading(self) -> dict[str, object]:
        return {
            "format": FORMAT,
            "format_version": self.format_version,
            "version": self.version,
            "digits": self.digits,
            "method": self.method,
            "inputs": self.inputs,
            "outputs": self.outputs,
            "row_count": len(self.rows),
        }

    def text(self, style: str) -> str:
        """The text of the table's file, in the `style` "csv", "json" or "c"."""
        if style == "json":
            return json.dumps({**self._heading(), "rows": self.records()}, indent=1) + "\n"
        heading = [f"{k}: {' '.join(v) if isinstance(v, tuple) else v}" for k, v in self._heading().items()]
        if style == "c":
            return _c_header(self, heading)
        return "".join(f"# {line}\n" for line in heading) + csv_text([self.columns, *self.rows])

    def write(self, path: str | Path) -> None:
        """Write the table, whole or not at all, to a `path` whose suffix names the style: .csv, .json or .h."""
        write_whole(path, self.text(style_of(path)))


def style_of(path: str | Path) -> str:
    """The style of table that a file's name asks for."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise ParameterError(f"a table's file must end in .csv, .json or .h, unlike {path}")
    return SUFFIXES[Path(path).suffix.lower()]


def _c_string(text: str) -> str:
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'


def _c_double(text: str) -> str:
    try:
        top, _, bottom = text.partition("/")
        value = int(top) / int(bottom) if bottom else float(top)
    except (ValueError, OverflowError):
        return "NAN"
    return repr(value) if math.isfinite(value) else {"inf": "INFINITY", "-inf": "-INFINITY"}.get(str(value), "NAN")


def _c_header(table: Table, heading: list[str]) -> str:
    shape = "[SYMENTROPY_TABLE_ROWS][SYMENTROPY_TABLE_COLUMNS]"
    lines = [
        "/*",
        *(f"# {line}" for line in heading),
        "*/\n#ifndef SYMENTROPY_TABLE_H\n#define SYMENTROPY_TABLE_H\n\n#include <math.h>\n",
        f"enum {{ SYMENTROPY_TABLE_ROWS = {len(table.rows)} }};\nenum {{",
        *(f"    SYMENTROPY_COLUMN_{name.upper()}," for name in table.columns),
        "    SYMENTROPY_TABLE_COLUMNS\n};\n\n/* The nearest doubles. NAN marks a cell that is not one number. */",
        f"static const double symentropy_table{shape} = {{",
        *(f"    {{{', '.join(map(_c_double, row))}}}," for row in table.rows),
        f"}};\n\n/* Every digit. */\nstatic const char *const symentropy_table_text{shape} = {{",
        *(f"    {{{', '.join(map(_c_string, row))}}}," for row in table.rows),
        "};\n\n#endif\n",
    ]
    return "\n".join(lines)
