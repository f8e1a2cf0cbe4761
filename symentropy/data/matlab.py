"""Arrays as MATLAB saves them in a .mat file, by SciPy.

SciPy's reader trusts the sizes and the type codes in a file, so a damaged one can make it crash or ask for any amount
of memory. Each variable is therefore walked through first, a little at a time, and only sound ones are handed on.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symentropy.data.arrays import Arrays
from symentropy.errors import ParameterError

#: The length of a file's header, which ends in the version and in two letters that show the order of bytes.
_HEADER = 128
#: The types of a data element: the bytes of each that holds numbers or characters, and the two that hold an array.
_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_MATRIX, _COMPRESSED = 14, 15
#: The classes of an array, and the flag of a complex one.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _NUMERIC, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, range(6, 16), 16, 17
_COMPLEX = 0x800
#: Limits on how deep arrays may nest, and on the bytes of a shape or a name.
_DEEPEST, _LONGEST_LABEL = 16, 1 << 12
#: What an array within a cell or a struct counts for against the limit: about the bytes that SciPy spends on one.
_OVERHEAD = 512
#: Speed only: the bytes that are unpacked at a time.
_AT_ONCE = 1 << 16


class _SparseError(Exception):
    """A variable holds a sparse matrix, and is passed over."""


def is_matlab(start: bytes) -> bool:
    """Whether a file starts as one of MATLAB's from version 5 on."""
    return start[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI") or start[:11] == b"MATLAB 7.3 "


def named_arrays(data: bytes, limit: int) -> Arrays:
    """The arrays of real numbers in a file, with a struct's fields among them. A vector has one axis.

    `limit` is on their bytes as doubles.
    """
    from scipy.io import loadmat

    if b"\1" not in data[_HEADER - 4 : _HEADER - 2]:
        raise ParameterError(
            "this is a MATLAB v7.3 file, which SciPy cannot read; in MATLAB save it again with save(file, '-v7'), "
            "or read it with h5py and pass the arrays to observe"
        )
    try:
        sound = b"".join([data[:_HEADER], *_sound_variables(data, limit)])
        variables = loadmat(io.BytesIO(sound), chars_as_strings=False)
    except ParameterError:
        raise
    except (ValueError, TypeError, IndexError, OSError, OverflowError, zlib.error, struct.error) as error:
        raise ParameterError(f"this is a damaged MATLAB file ({error})") from None
    found = [each for name, value in variables.items() if name[:2] != "__" for each in _arrays_in([name], value)]
    if not found:
        raise ParameterError("the MATLAB file has no array of real numbers; write a table out with writetable")
    counts = Counter(path[-1] for path, _ in found)
    return {path[-1] if counts[path[-1]] == 1 else ".".join(path): array for path, array in found}


def _sound_variables(data: bytes, limit: int) -> Iterator[memoryview]:
    """The bytes of each variable that SciPy can be trusted with."""
    order, start, walk = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">", _HEADER, None
    while start < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        variable, start = memoryview(data)[start : start + 8 + length], start + 8 + length
        if start > len(data):
            raise ValueError("it is cut short")
        chunks = _inflated(variable[8:]) if kind == _COMPRESSED else _pieces(variable)
        walk = _Walk(chunks, order, limit, walk.size if walk else 0)
        try:
            kind = walk.array(0)
        except _SparseError:
            for chunk in chunks:  # so that the checksum tells whether it is only damaged
                walk.spend(len(chunk))
            continue
        if any(chunks):
            raise ValueError("a variable is longer than it says")
        if kind not in (None, _CHAR, _FUNCTION, _OPAQUE):
            yield variable


def _pieces(data: memoryview) -> Iterator[bytes]:
    return (bytes(data[k : k + _AT_ONCE]) for k in range(0, len(data), _AT_ONCE))


def _inflated(packed: memoryview) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    for piece in _pieces(packed):
        while piece and not unpacker.eof:
            yield unpacker.decompress(piece, _AT_ONCE)
            piece = unpacker.unconsumed_tail
    yield unpacker.flush()
    if not unpacker.eof:
        raise ValueError("it is cut short")


class _Walk:
    """A pass over one variable, which checks that each part is as long as its shape and its type say."""

    def __init__(self, chunks: Iterator[bytes], order: str, limit: int, size: int) -> None:
        self.chunks, self.order, self.limit = chunks, order, limit
        #: The bytes that the file's arrays so far will take, and those of this variable that have been passed.
        self.size, self.passed = size, 0
        self.chunk = io.BytesIO()

    def array(self, depth: int) -> int | None:
        """Pass over an array, and give its class unless it is empty."""
        kind, length = struct.unpack(f"{self.order}II", self._read(8))
        end = self.passed + length
        if kind != _MATRIX or depth > _DEEPEST:
            raise ValueError("an array is missing, or nested too deep")
        if not length:
            return None
        flags = struct.unpack(f"{self.order}4I", self._read(16))[2]
        self._contents(flags, depth)
        if self.passed != end:
            raise ValueError("an array is not as long as it says")
        return int(flags & 0xFF)

    def _contents(self, flags: int, depth: int) -> None:
        kind = flags & 0xFF
        if not _CELL <= kind <= _OPAQUE:
            raise ValueError("an array is of no known class")
        shape = self._label()  # an opaque array has three names, and any other a shape and a name
        lengths = () if kind == _OPAQUE else struct.unpack(f"{self.order}{len(shape) // 4}I", shape)
        for _ in range(2 if kind in (_OPAQUE, _OBJECT) else 1):
            self._label()
        if kind == _SPARSE:
            raise _SparseError
        count, room = math.prod(lengths), math.prod(max(length, 1) for length in lengths)
        if kind in (_CHAR, *_NUMERIC):
            for _ in range(2 if flags & _COMPLEX and kind != _CHAR else 1):
                self.spend(8 * room)
                self._numbers(count, kind == _CHAR)
            return
        fields = self._field_count() if kind in (_STRUCT, _OBJECT) else 1
        self.spend(_OVERHEAD * room * max(fields, 1))
        for _ in range(1 if kind == _FUNCTION else count * fields):
            self.array(depth + 1)

    def _field_count(self) -> int:
        (width,) = struct.unpack(f"{self.order}I", self._label())
        if not width:
            raise ValueError("a struct's fields have no names")
        return int(len(self._label(_LONGEST_LABEL**2)) // width)

    def _numbers(self, count: int, is_text: bool) -> None:
        kind, length, padded = self._tag()
        if length > 4 * count if is_text else (length != count * _ITEM_SIZES[kind] or kind > _MATRIX):
            raise ValueError("an array's numbers do not fit its shape")
        for start in range(0, padded, _AT_ONCE):
            self._read(min(padded - start, _AT_ONCE))

    def _label(self, most: int = _LONGEST_LABEL) -> bytes:
        _, length, padded = self._tag()
        if length > most:
            raise ValueError("a name or a shape is too long")
        return self._read(padded)[:length]

    def _tag(self) -> tuple[int, int, int]:
        """An element's type, its length, and that with its padding. A short one has both in a single word."""
        length, kind = divmod(struct.unpack(f"{self.order}I", self._read(4))[0], 1 << 16)
        if kind not in _ITEM_SIZES or length > 4:
            raise ValueError("an element is of no known type")
        if length:
            return kind, length, 4
        (length,) = struct.unpack(f"{self.order}I", self._read(4))
        return kind, length, length + -length % 8

    def _read(self, count: int) -> bytes:
        found = self.chunk.read(count)
        while len(found) < count:
            if (chunk := next(self.chunks, None)) is None:
                raise ValueError("it is cut short")
            self.chunk = io.BytesIO(chunk)
            found += self.chunk.read(count - len(found))
        self.passed += count
        return found

    def spend(self, size: int) -> None:
        """Count so many more bytes against the limit."""
        self.size += size
        if self.size > self.limit:
            raise ParameterError(f"the file is past the limit of {self.limit >> 20} MiB once it is unpacked")


def _arrays_in(path: list[str], value: NDArray[Any]) -> Iterator[tuple[list[str], NDArray[Any]]]:
    """The arrays in a variable, each with the names that lead to it. Each cell, or each of many structs, is a track."""
    if type(value) is not np.ndarray or not value.size:
        return
    if _is_real(value):
        yield from [(path, _squeezed(value))] if value.size > 1 else []
    elif value.dtype.names and value.size == 1:
        for name in value.dtype.names:
            yield from _arrays_in([*path, name], value[name].flat[0])
    elif value.dtype.names:
        fields = {name: [*value[name].ravel("F")] for name in value.dtype.names}
        yield from (([*path, name], array) for name, array in _stacked(fields).items())
    elif value.dtype == object and all(map(_is_real, cells := [*value.ravel("F")])):
        if len({cell.shape for cell in cells}) == 1 and _squeezed(cells[0]).ndim == 1:
            yield path, np.stack([cell.ravel() for cell in cells])
        else:
            yield from (([*path, name], array) for name, array in _stacked({"arr": cells}).items())


def _stacked(fields: dict[str, list[NDArray[Any]]]) -> Arrays:
    """The columns of a long table, from each track's own lists or matrices, whose rows are times."""
    parts = {name: [*map(_squeezed, each)] for name, each in fields.items() if all(map(_is_real, each))}
    if not parts:
        return {}
    lengths = max(([len(part) for part in each] for each in parts.values()), key=sum)
    columns: Arrays = {"track": np.repeat(np.arange(1, len(lengths) + 1), lengths)}
    for name, each in parts.items():
        widths = {part.shape[1:] for part in each if part.size}
        if [len(part) for part in each] == lengths and len(widths) == 1 and len(*widths) < 2:
            whole = np.concatenate([part for part in each if part.size])
            columns |= {name: whole} if whole.ndim == 1 else {f"{name}_{k + 1}": x for k, x in enumerate(whole.T)}
    return columns if len(columns) > 1 and max(lengths) > 1 else {}


def _is_real(value: object) -> bool:
    return type(value) is np.ndarray and value.dtype.kind in "fiub"


def _squeezed(array: NDArray[Any]) -> NDArray[Any]:
    return array.ravel() if array.ndim < 3 and min(array.shape, default=0) <= 1 else array
