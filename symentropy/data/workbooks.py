"""A sheet of an .xlsx workbook as lines of text, by openpyxl, which is an optional dependency.

openpyxl unpacks whatever it is given, so the archive is first measured, unpacked within those sizes, and packed anew.
"""

from __future__ import annotations

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from symentropy.data.archives import unpacked
from symentropy.data.number_table import listed
from symentropy.errors import ParameterError
from symentropy.inputs import brief

#: Limits on a workbook's bytes once it is unpacked. The first holds a full sheet of six columns. The second is for the
#: parts that are not sheets, which openpyxl holds whole, at some thirty times their size.
_MOST_BYTES, _MOST_OTHER_BYTES = 1 << 28, 1 << 24
#: A limit: a real workbook packs to a tenth or so, and one past the size given second may not pack to a hundredth.
_MOST_PACKING, _SMALL = 100, 1 << 20
#: Limits on the rows of a sheet, which is Excel's own, and on its cells with the empty ones.
_MOST_ROWS, _MOST_CELLS = 1 << 20, 1 << 24
#: A limit: a sheet holds a table if it has a number among so many first rows.
_HEAD = 300


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """The file and the sheet in a name such as book.xlsx:Sheet2."""
    found = re.fullmatch(r"(?is)(.+\.xlsx):(.+)", path)
    return (found[1], found[2]) if found and not os.path.lexists(path) else (path, None)


def sheet_as_text(data: bytes, name: str | None, limit: int) -> tuple[Iterator[str], list[str]]:
    """The rows of the named sheet, or of the only one with numbers, as lines with tabs between cells; and a note."""
    with _guarded():
        archive = _repacked(data, min(limit, _MOST_BYTES))
        try:
            from openpyxl import load_workbook
        except ImportError:
            raise ParameterError(
                'an .xlsx file needs openpyxl; run pip install "symentropy[xlsx]", or save the sheet as CSV'
            ) from None
        book = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        name = _chosen(sheets, name)
        rows = [*_lines(sheets[name])]
    width = max((row.count("\t") for row in rows), default=0)
    if (width + 1) * len(rows) > _MOST_CELLS:
        raise ParameterError(f"the sheet is past the limit of {_MOST_CELLS} cells")
    lines = (row + "\t" * (width - row.count("\t")) + "\n" if row else "\n" for row in rows)
    return iter(lambda: "".join(islice(lines, 10 * _HEAD)), ""), [f"the sheet is {brief(name)}"] * (len(sheets) > 1)


@contextmanager
def _guarded() -> Iterator[None]:
    """openpyxl has no one error for a damaged file, and warns of styles and the like, which are not read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ParameterError:
        raise
    except Exception as error:
        raise ParameterError(f"this is a damaged .xlsx file or zip archive ({error!s:.100})") from None


def _repacked(data: bytes, limit: int) -> io.BytesIO:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith((".xml", ".rels"))]
    if "xl/workbook.xml" not in [member.filename for member in members]:
        raise ParameterError("this is a zip archive, but not an .xlsx or .npz file; unpack it, or save it as CSV")
    size = sum(member.file_size for member in members)
    other = sum(member.file_size for member in members if not member.filename.startswith("xl/worksheets/"))
    if size > min(limit, max(_MOST_PACKING * len(data), _SMALL)) or other > _MOST_OTHER_BYTES:
        raise ParameterError(
            f"the workbook unpacks to {size >> 20} MiB, which is past the limit; save the sheet as CSV"
        )
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member in members:
            content = unpacked(data, member, limit)
            if b"<!DOCTYPE" in content or b"\0" in content:  # its entities could expand without end
                raise ValueError("a part is not plain XML")
            archive.writestr(member.filename, content)
    return packed


def _chosen(sheets: dict[str, Any], name: str | None) -> str:
    if name is not None and name not in sheets:
        raise ParameterError(f"the workbook has no sheet {brief(name)}, but {listed([*sheets], 12)}")
    if name is not None or len(sheets) == 1:
        return name or next(iter(sheets))
    filled = [title for title, sheet in sheets.items() if any(map(_has_a_number, islice(_rows(sheet), _HEAD)))]
    if len(filled) > 1:
        raise ParameterError(
            f"the sheets {listed(filled, 12)} all hold numbers; name one after the file, as in book.xlsx:{filled[0]}"
        )
    return next(iter(filled or sheets))


def _has_a_number(row: tuple[object, ...]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # what a sheet says of its own extent is often wrong
    yield from sheet.iter_rows(values_only=True)


def _lines(sheet: Any) -> Iterator[str]:
    """Each row with its cells parted by tabs, from the first column that has any."""
    rows, cells = list[str](), 0
    for row in _rows(sheet):
        cells += len(row)
        if cells > _MOST_CELLS or len(rows) >= _MOST_ROWS:
            raise ParameterError(f"the sheet is past the limit of {_MOST_ROWS} rows, or of {_MOST_CELLS} cells")
        rows.append("\t".join(map(_text, row)).rstrip("\t"))
    margin = min((len(row) - len(row.lstrip("\t")) for row in rows if row), default=0)
    return (row[margin:] for row in rows)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell[:_HEAD].replace('"', "'").split())
    return "" if cell is None else str(cell)
