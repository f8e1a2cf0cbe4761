"""A file's bytes, and its lines of text in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import re
import sys
from pathlib import Path
from typing import NamedTuple

from symentropy.errors import ParameterError

#: Zip (and so .xlsx), gzip, the old Office format, MATLAB, HDF5 and Parquet.
_BINARY = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"MATLAB ", b"\x89HDF", b"PAR1")
#: UTF-16 with no byte-order mark shows itself by zeros among so many first bytes.
_SNIFFED = 200


class TextLine(NamedTuple):
    """A line, and its number in the file."""

    number: int
    text: str


def read_bytes(path: str | Path, limit: int | None = None) -> bytes:
    """The whole of a file, or of stdin for "-"."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            is_too_long = limit is not None and path != "-" and Path(path).stat().st_size > limit
            data = b"" if is_too_long else stream.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    if limit is not None and (is_too_long or len(data) > limit):
        raise ParameterError(f"{path} is past the limit of {limit >> 20} MiB")
    return data


def decoded(data: bytes, name: str) -> str:
    """The text of a file, in the Unicode encoding that its first bytes show."""
    if data.startswith(_BINARY):
        raise ParameterError(f"{name} is a binary or compressed file; save it as CSV or plain text")
    # Numbers are ASCII, so a legacy code page can spoil only a title, or a cell that is then refused.
    return data.decode(_encoding(data[:_SNIFFED]), "replace").replace("\ufeff", "").rstrip("\x1a")


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def filled_lines(text: str) -> list[TextLine]:
    """The lines that hold more than separators, whatever ends them."""
    lines = enumerate(re.split(r"\r*\n|\r", text), 1)
    return [TextLine(number, line) for number, line in lines if line.strip(' \t,;"\xa0')]
