"""Reference tables as files: CSV, JSON or a C header. docs/reference.md specifies the format.

A table that any release wrote must open in every later one, so the readers here only ever grow.
"""

from __future__ import annotations

import ast
import csv
import io
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

from symentropy.errors import ParameterError
from symentropy.files import write_whole

FORMAT = "symentropy-table"
FORMAT_VERSION = 1
SUFFIXES = {".csv": "csv", ".json": "json", ".h": "c"}


@dataclass(frozen=True)
class Table:
    """Rows of text, so that no digit is lost. An empty cell does not apply to its row."""

    digits: int
    method: str
    version: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    format_version: int = FORMAT_VERSION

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
        """The table as "csv", "json" or "c"."""
        if style == "json":
            return json.dumps({**self._heading(), "rows": self.records()}, indent=1) + "\n"
        heading = [f"{k}: {' '.join(v) if isinstance(v, tuple) else v}" for k, v in self._heading().items()]
        if style == "c":
            return _c_header(self, heading)
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows([self.columns, *self.rows])
        return "".join(f"# {line}\n" for line in heading) + stream.getvalue()

    def write(self, path: str | Path) -> None:
        """Write the table, whole or not at all, in the style that the file's suffix names."""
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


def read_table(path: str | Path) -> Table:
    """Open a table that this or any earlier release wrote, in any of the three styles."""
    try:
        return parse_table(Path(path).read_text("utf-8-sig"), str(path))
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise ParameterError(f"{path} is not a symentropy table") from None


def parse_table(text: str, name: str) -> Table:
    """A table from the text of its file."""
    try:
        is_json = text.lstrip().startswith("{")
        heading = json.loads(text) if is_json else dict(re.findall(r"^# (\w+): (.*?)\r?$", text, re.MULTILINE))
        if heading.get("format") != FORMAT:
            raise ParameterError(f"{name} is not a symentropy table")
        if int(heading["format_version"]) > FORMAT_VERSION:
            raise ParameterError(
                f"{name} has format version {heading['format_version']}: upgrade symentropy to read it"
            )
        inputs, outputs = (tuple(heading[key] if is_json else heading[key].split()) for key in ("inputs", "outputs"))
        if is_json:
            rows = [tuple(str(record.get(column, "")) for column in inputs + outputs) for record in heading["rows"]]
        elif text.startswith("/*"):
            lines = re.findall(r'^    \{(".*")\},\r?$', text, re.MULTILINE)
            cells = (re.findall(r'"[^"]*"', line) for line in lines)
            rows = [tuple(ast.literal_eval(f"b{cell}").decode() for cell in row) for row in cells]
        else:
            rows = [*map(tuple, csv.reader(line for line in text.splitlines() if line and line[0] != "#"))][1:]
        widths = {len(row) for row in rows} - {len(inputs + outputs)}
        if widths or len(rows) != int(heading["row_count"]) or not (is_json or text.endswith("\n")):
            raise ParameterError(f"{name} is incomplete: it should have {heading['row_count']} whole rows")
        about = int(heading["digits"]), heading["method"], heading["version"]
        return Table(*about, inputs, outputs, tuple(rows), int(heading["format_version"]))
    except ParameterError:
        raise
    except (KeyError, ValueError, TypeError, AttributeError, SyntaxError, RecursionError, csv.Error) as error:
        raise ParameterError(f"{name} is a damaged table ({type(error).__name__}: {error})") from None
