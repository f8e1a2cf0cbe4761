"""Arrays as numpy saves them in a .npy or .npz file, and as a table's columns. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Sequence
from fractions import Fraction
from tokenize import TokenError
from typing import Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from symentropy.data.archives import unpacked
from symentropy.data.numerals import exact_text
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS

_DAMAGE = (
    *(ValueError, TypeError, OverflowError, EOFError, RuntimeError, SyntaxError, TokenError, OSError),
    *(zipfile.BadZipFile, zlib.error, struct.error),
)
#: Limit: numpy refuses a header of more than 10,000 characters, and so many bytes hold any other.
_LONGEST_HEADER = 1 << 16
#: Arrays by their names.
Arrays: TypeAlias = dict[str, NDArray[Any]]


def holds_arrays(data: bytes) -> bool:
    """Whether these are the bytes of a .npy file, or of a zip archive that starts with one."""
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(npy.MAGIC_PREFIX)
    name_length = int.from_bytes(data[26:28], "little")
    return data[30 : 30 + name_length].endswith(b".npy")


def named_arrays(data: bytes, limit: int) -> Arrays:
    """The arrays of an archive; or the one array of a .npy file, which is named arr_0.

    `limit` is on their bytes, both as they are unpacked and once their numbers are doubles.
    """
    try:
        if data.startswith(b"PK"):
            return _archive(data, limit)
        array = _array(data)
    except ParameterError:
        raise
    except _DAMAGE as error:
        raise ParameterError(f"this is a damaged numpy file ({error})") from None
    _check_size(_size_in_doubles(array.shape, array.dtype), limit)
    return {"arr_0": array}


def _archive(data: bytes, limit: int) -> Arrays:
    """Only the headers are unpacked until the size of the whole is known."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not members:
        raise ValueError("it lists no arrays")
    _check_size(sum(member.file_size for member in members), limit)
    headers = (_header(io.BytesIO(unpacked(data, member, _LONGEST_HEADER))) for member in members)
    _check_size(sum(_size_in_doubles(*header) for header in headers), limit)
    return {member.filename.removesuffix(".npy"): _array(unpacked(data, member, limit)) for member in members}


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ParameterError(f"the file is past the limit of {limit >> 20} MiB once it is unpacked into doubles")


def _size_in_doubles(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> int:
    """The bytes of an array whose entries count as doubles at least, unless they are single floats, which only double.

    An empty axis does not hide a long one.
    """
    fields = [_size_in_doubles((), field[0]) for field in (dtype.base.fields or {}).values()]
    entry = 4 if dtype == np.float32 else max(sum(fields), dtype.base.itemsize, 8)
    return math.prod(max(length, 1) for length in (*shape, *dtype.shape)) * entry


def _header(stream: io.BytesIO) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def _array(data: bytes) -> NDArray[np.generic]:
    """The array of a .npy file. Its header is checked first, since numpy sets aside whatever memory that asks for."""
    shape, dtype = _header(stream := io.BytesIO(data))
    if dtype.hasobject:
        raise ParameterError("the file holds Python objects, which could run code if loaded; save arrays of numbers")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError("it is shorter than its header says")
    if stream.tell() + math.prod(shape) * dtype.itemsize < len(data):
        raise ParameterError("more follows the file's first array; save one array, or several with numpy.savez")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def text_columns(arrays: Arrays, names: Sequence[str] | None) -> dict[str, list[str]]:
    """The cells of each column: of a record's fields, an archive's arrays, or one matrix, which needs `names`."""
    columns = _columns_of(next(iter(arrays.values())), names) if len(arrays) == 1 else arrays
    if names and len(names) != len(columns):
        raise ParameterError(f"the file has {len(columns)} columns, but --columns names {len(names)}")
    if not names and all(name.startswith("arr_") for name in columns):
        raise ParameterError("the file does not name its columns; name them with --columns")
    count = _row_count(columns)
    return {name: _cells(name, np.broadcast_to(each, (count, *each.shape[1:]))) for name, each in columns.items()}


def _columns_of(array: NDArray[Any], names: Sequence[str] | None) -> Arrays:
    if array.dtype.names:
        return {name: array[name].reshape(array.size, *array.dtype[name].shape) for name in array.dtype.names}
    if not names:
        return {"arr_0": array}
    table = np.atleast_2d(array)
    if table.ndim > 2 or len(names) not in table.shape:
        raise ParameterError(f"an array of shape {array.shape} does not have the {len(names)} columns that are named")
    by_column = table.T if table.shape[1] == len(names) else table  # numpy.save([s, cdf]) has a column in each row
    return {f"arr_{k}": column for k, column in enumerate(by_column)}


def _row_count(columns: Arrays) -> int:
    """The common length of the columns. A single number serves every row."""
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len({*lengths.values()}) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ParameterError(f"the arrays must have one entry for each row, but {found}; give a list as a flag")
    count = max(lengths.values(), default=1)
    if not 0 < count <= MAX_ROWS:
        raise ParameterError(f"the file must have from 1 to the limit of {MAX_ROWS} rows, not {count}")
    return count


def _cells(name: str, column: NDArray[np.generic]) -> list[str]:
    if column.dtype.kind not in "fiuUSbmM" or column.ndim > 2:
        raise ParameterError(f"the array {name} must hold a real number, a word or a list for each row")
    if column.ndim == 2 and column.shape[1] != 1:
        return [f"[{' '.join(map(_entry_of_a_list, row))}]" for row in column]
    return [_cell(entry) for entry in column.ravel()]


def _entry_of_a_list(entry: object) -> str:
    return exact_text(float(entry)) if isinstance(entry, np.floating) else str(entry)


def _cell(entry: object) -> str:
    """An entry as text. A double is in hexadecimal, which is exact and yet shows that it is no more than a double."""
    if isinstance(entry, bytes):
        return entry.decode("utf-8", "replace")
    if not isinstance(entry, np.floating) or not np.isfinite(entry):
        return str(entry)
    return float(entry).hex() if entry.itemsize <= 8 else exact_text(Fraction(*entry.as_integer_ratio()))
