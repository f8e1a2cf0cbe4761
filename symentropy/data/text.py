"""For the table reader: from a file to its text, from text to lines, and from a line to its cells.

Python's csv module is not used, since it refuses long cells and knows nothing of lists such as [1, 2].
"""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from symentropy.data.numerals import is_number
from symentropy.errors import ParameterError
from symentropy.progress import report

#: The separators, in the order in which they are tried. A space stands for any run of blanks.
SEPARATORS = ("\t", ";", ",", "|", " ")
#: A line of these characters alone is an empty row.
BLANK = ' \t,;|"\xa0'
#: Speed only: the bytes that are read from a pipe at a time.
_AT_ONCE = 1 << 22
#: The first bytes of Zip (and so .xlsx), gzip, the old Office format, MATLAB, HDF5 and Parquet.
_BINARY = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"MATLAB ", b"\x89HDF", b"PAR1")
#: The name of the handler of bytes that are not UTF-8.
_LEGACY = "symentropy.western"
#: A limit: UTF-16 with no byte-order mark must show itself by zeros among so many first bytes, as any ASCII in it does.
_SNIFFED = 200
#: A limit on a line, which holds a row of two million numbers with all their digits.
_LONGEST_LINE = 1 << 26

#: What Fortran and spreadsheets print in place of a number, such as **** and #NUM!. The latter looks like a comment.
_ERROR_VALUE = r"\*{2,}|#{3,}|#[^\s\da-z!?,;#]{2}[^\sa-z!?,;]*[!?]|#[A-Z]/[A-Z]{1,2}|#NV|Err:\d+"
_COMMENT = re.compile(r'[ \t"]*(?:#|%|!|//|@)')
_TRAILING_COMMENT = re.compile(rf"\s+(?!(?:{_ERROR_VALUE})(?:[\s,;|]|$))[#!].*$")
#: A ruled line, the fence of a block of code in Markdown, and the end of a set of Grace's.
_DECORATION = re.compile(r"[-=+|:_\s]{3,}|\s*(?:```|~~~)[\w ~`]*|&\s*")
#: A cell in quotes, a list, or a list of lists.
_ENCLOSED = r'"(?:[^"]|"")*+"|\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]'


class Line(NamedTuple):
    """A line, and its number in the file."""

    number: int
    text: str


def read_bytes(path: str | Path, limit: int | None = None) -> bytes:
    """The whole of a file, or of stdin for "-"."""
    return joined(chunks_of(path, limit, _AT_ONCE))


def joined(chunks: Iterable[bytes]) -> bytes:
    """Chunks as one. bytes.join would hold them all, and so twice the memory."""
    whole = io.BytesIO()
    whole.writelines(chunks)
    return whole.getvalue()


def chunks_of(path: str | Path, limit: int | None, length: int) -> Iterator[bytes]:
    """A file, or stdin for "-", so many bytes at a time. A file whose size is past the limit is not read at all."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            size, done = 0 if path == "-" else Path(path).stat().st_size, 0
            while limit is None or max(size, done) <= limit:
                if not (chunk := stream.read(length if done else max(length, _SNIFFED))):
                    return
                yield chunk
                done += len(chunk)
                report("MB", done >> 20, max(size, done) >> 20)
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    raise ParameterError(f"{path} is past the limit of {limit >> 20} MiB")


def decoded(data: bytes, name: str) -> str:
    """The text of a file, in the Unicode encoding that its first bytes show."""
    return _decoder(data, name).decode(data, True).replace("\ufeff", "").rstrip("\x1a")


def runs_of_lines(start: bytes, rest: Iterable[bytes], name: str) -> Iterator[str]:
    """The text of a file's chunks, cut after whole lines, each of which ends in a bare newline."""
    decoder, pending = _decoder(start, name), list[str]()
    for chunk in chain([start], rest):
        part = decoder.decode(chunk).replace("\ufeff", "")
        if "\0" in part:
            raise ParameterError(f"{name} has zero bytes, so it is damaged or binary; save it as CSV or plain text")
        if end := part.rfind("\n") + 1 or part.rstrip("\r").rfind("\r") + 1:
            yield with_newlines("".join([*pending, part[:end]]))
            pending = []
        pending.append(part[end:])
        if len(pending) * len(chunk) > _LONGEST_LINE:
            raise ParameterError(f"{name} has a line past the limit of {_LONGEST_LINE >> 20} MiB")
    if last := "".join([*pending, decoder.decode(b"", True)]).rstrip("\x1a"):
        yield with_newlines(last + "\n")


def _decoder(start: bytes, name: str) -> codecs.IncrementalDecoder:
    if start.startswith(_BINARY):
        raise ParameterError(f"{name} is a binary or compressed file; save it as CSV or plain text")
    # Numbers are ASCII, so another code page can spoil only a title, or a cell that is then refused.
    codecs.register_error(_LEGACY, _as_western)
    encoding = _encoding(start[:_SNIFFED])
    return codecs.getincrementaldecoder(encoding)(_LEGACY if encoding == "utf-8" else "replace")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8, as Windows' Western code page has them. A power must not pass for one more digit."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    text = error.object[error.start : error.end].decode("cp1252", "replace")
    follows_a_letter = error.object[max(error.start - 1, 0) : error.start].isalpha() if text.isnumeric() else True
    return text if follows_a_letter else "\ufffd", error.end


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def with_newlines(text: str) -> str:
    """The text with a bare newline at the end of each line, whatever ended it."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def filled_lines(text: str) -> Iterator[Line]:
    """The lines that hold more than separators. They are cut as they are asked for, since the text may be huge."""
    lines = enumerate(re.finditer(r"(?m)^.*", with_newlines(text)), 1)
    return (Line(number, line[0]) for number, line in lines if line[0].strip(BLANK))


def words_in(line: str) -> list[str]:
    """The pieces of a line between separators of any kind, for when its own separator is not yet known."""
    return re.findall(r"[^\s;,|\"']+", line)


def is_value(word: str) -> bool:
    """Whether a word is a number, or what a program prints when it fails to compute one."""
    return is_number(word) or bool(re.fullmatch(_ERROR_VALUE, word))


def is_decoration(line: str) -> bool:
    """Whether a line only sets a table off, or its parts."""
    return bool(_DECORATION.fullmatch(line))


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment's mark, and is not a row that starts with #NUM! or the like."""
    if not _COMMENT.match(line):
        return False
    first, *rest = words_in(line)
    if not (first.startswith("##") or line.lstrip().startswith(f'"{first}"')):
        return not is_value(first)
    # This is a banner, or else a row whose first cell is a quoted label or has overflowed.
    is_separated = re.match(r"\s*[^\s,;]+[,;\t]", line)
    is_row = any(map(is_value, rest)) if is_separated else rest and all(map(is_number, rest))
    return first == "##" or not is_row


def uncommented(comment: str) -> str:
    """A comment without its mark, and without the word "columns" that may introduce a header."""
    return re.sub(r"(?i)^columns?: *", "", comment.lstrip(" \t#%!/"))


def row_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, up to any comment that follows them."""
    return split_cells(_TRAILING_COMMENT.sub("", line), separator)


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without their padding and quotes. A separator within quotes or brackets parts nothing."""
    if separator == "|":  # Markdown has one at each end too
        line = line.strip().removeprefix("|").removesuffix("|")
    if line.startswith(separator) and separator != " ":
        line = f" {line}"  # or the empty first cell would take its neighbour's separator
    return [_unquoted(cell.strip()) for cell in _cell_pattern(separator).findall(line)]


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf"({_ENCLOSED}|\S+)" if separator == " " else rf"(?:^|{mark}) *+((?:{_ENCLOSED})?+[^{mark}]*+)")


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"')
    if cell.startswith('="') and cell.endswith('"'):  # how a spreadsheet is told to keep a number as text
        cell = cell[2:-1]
    return cell.strip().strip("'").strip()
