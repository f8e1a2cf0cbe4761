"""The one way in which numbers, vectors and matrices are read, from Python or from text."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from symentropy.errors import ParameterError

#: A number held exactly. A float stands for its binary value.
Exact: TypeAlias = Fraction | float
#: Arrays of float64, of complex numbers or float64, of truth values, and of places in another array.
Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.inexact[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]
#: An array of float64, or else of Exact objects.
ExactArray: TypeAlias = NDArray[Any]
#: A function that works on each element of an array.
Function: TypeAlias = Callable[[Floats], Floats]
#: The two ends of an interval.
Span: TypeAlias = tuple[float, float]

#: Limits that keep one call from running for hours: on digits, and on the order of a cumulant.
MAX_DIGITS = 1000
MAX_CUMULANT = 1000
#: Limits on a number as text, below Python's own of 4300 digits, and on its exponent, which a Fraction writes out.
MAX_NUMBER_LENGTH = 4000
MAX_EXPONENT = 10**6
#: A limit on a parameter's size and on its reciprocal, so that the product of two is still a double.
PARAMETER_RANGE = 1e150
_LEAST_PARAMETER = 1 / PARAMETER_RANGE
#: A limit on a table. A row of reference values takes some milliseconds, so this many take minutes.
MAX_ROWS = 100_000

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def brief(value: object) -> str:
    """A value as an error message may quote it: on one short line."""
    if isinstance(value, Fraction | int) and max(map(abs, value.as_integer_ratio())) > 10**20:
        size = math.log10(abs(value.numerator)) - math.log10(value.denominator)
        return f"{'-' if value < 0 else ''}{10 ** (size % 1):.6g}e{math.floor(size)}"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    text = " ".join((repr(value) if isinstance(value, str) else str(value)).split())
    return text if len(text) <= 40 else f"{text[:37]}..."


def exact(name: str, value: object) -> Exact:
    """Any real number, infinity or NaN, without rounding."""
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    if _holds_one_number(value):
        return exact(name, np.asarray(value)[()])
    if isinstance(value, str | Decimal):
        return _from_text(name, str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool | np.timedelta64):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, np.floating):
        return Fraction(*value.as_integer_ratio()) if np.isfinite(value) else float(value)
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        if not mantissa:
            return float(value)  # type: ignore[arg-type]
        if abs(exponent) > MAX_EXPONENT * math.log2(10) + 4 * MAX_NUMBER_LENGTH:
            raise ParameterError(f"{name} is past the limit of 1e±{MAX_EXPONENT} on a number's size")
        return Fraction(-int(mantissa) if sign else int(mantissa)) * Fraction(2) ** int(exponent)
    raise ParameterError(f"{name} must be a real number, not {brief(value)}")


def _holds_one_number(value: object) -> bool:
    """Whether a value is an array with no axes, such as xarray's. A unit or a mask must not be dropped in silence."""
    if isinstance(value, np.generic) or not hasattr(value, "__array__") or hasattr(type(value), "units"):
        return False
    return getattr(value, "ndim", None) == 0 and not (has_mask(value) and np.ma.is_masked(value))


def has_mask(value: object) -> TypeGuard[NDArray[Any]]:
    """Whether a value is a masked array. Asking numpy.ma would import that module, which is slow."""
    return isinstance(value, np.ndarray) and hasattr(value, "mask")


def _from_text(name: str, given: str) -> Exact:
    text = given.strip().replace("−", "-").replace("∞", "inf")
    if len(text) > MAX_NUMBER_LENGTH:
        raise ParameterError(f"{name} is past the limit of {MAX_NUMBER_LENGTH} characters for a number")
    if re.fullmatch(r"[+-]?(inf|infinity|nan)", text, re.IGNORECASE | re.ASCII):
        return float(text)
    match = re.fullmatch(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", text, re.ASCII)
    if not match:
        raise ParameterError(f"{name} must be a number such as 0.25, 1e-3 or 1/3, not {brief(given)}")
    parts = [match[1], match[2] or "1"]
    if any(abs(int(part.lower().partition("e")[2] or 0)) > MAX_EXPONENT for part in parts):
        raise ParameterError(f"{name} is past the limit of 1e±{MAX_EXPONENT} on a number's size")
    top, bottom = map(Fraction, parts)
    if not bottom:
        raise ParameterError(f"{name} divides by zero: {brief(given)}")
    return top / bottom


def to_float(value: Exact) -> float:
    """The nearest double, which may be infinite."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def number(name: str, value: object, *, infinite: bool = False) -> Exact:
    """A parameter: a number of moderate size, or +inf if that is allowed."""
    read = value if type(value) is float else exact(name, value)
    if type(read) is float and _LEAST_PARAMETER <= abs(read) <= PARAMETER_RANGE:
        return read
    if infinite and read == math.inf:
        return read
    if isinstance(read, float) and not math.isfinite(read):
        raise ParameterError(f"{name} must be a finite number{' or inf' if infinite else ''}, not {read}")
    if read and not _LEAST_PARAMETER <= abs(to_float(read)) <= PARAMETER_RANGE:
        raise ParameterError(f"{name} = {brief(read)} is past the limit of 1e±150 on a parameter's size")
    return read


def positive(name: str, value: object) -> Exact:
    """A parameter above zero."""
    read = number(name, value)
    if read <= 0:
        raise ParameterError(f"{name} must be positive, not {brief(value)}")
    return read


def non_negative(name: str, value: object) -> Exact:
    """A parameter that is zero or more."""
    read = number(name, value)
    if read < 0:
        raise ParameterError(f"{name} must be zero or positive, not {brief(value)}")
    return read


def whole(name: str, value: object, lowest: int, highest: int) -> int:
    """An integer within its limits."""
    read = exact(name, value)
    if not lowest <= read <= highest or read != int(read):
        raise ParameterError(
            f"{name} must be a whole number from {lowest} to the limit of {highest}, not {brief(read)}"
        )
    return int(read)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise ParameterError(f"{name} must be {' or '.join(map(repr, options))}, not {brief(value)}")
    return value


def switch(name: str, value: object) -> bool:
    """A truth value, given as one or as a word such as yes or no."""
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if str(value).lower() not in words:
        raise ParameterError(f"{name} must be true or false, not {brief(value)}")
    return words[str(value).lower()]


def span(name: str, value: object) -> Span:
    """The two ends of an interval."""
    low, high = map(float, vector(name, value, 2))
    if not low < high:
        raise ParameterError(f"{name} must be (low, high), with low < high")
    return low, high


def array(name: str, value: object, limit: int, matrix_limit: int | None = None) -> ExactArray:
    """A number, a vector or a matrix of parameters, within the limits on its length.

    In text, commas or spaces part the entries, and semicolons or brackets the rows.
    """
    if isinstance(value, (float, int)):
        return np.array(number(name, value), object)
    if has_mask(value) and np.ma.is_masked(value):
        raise ParameterError(f"{name} must have no masked entry")
    nested = _split(name, value) if isinstance(value, str) else value
    if getattr(nested, "is_Matrix", False) and hasattr(nested, "tolist"):
        nested = nested.tolist()
    if _is_row(nested):
        _check_lengths(name, nested, limit, matrix_limit or limit)
    is_rounded = isinstance(nested, np.ndarray) and nested.dtype.kind == "f" and nested.itemsize <= 8
    entries: ExactArray = _rounded_entries(name, nested) if is_rounded else _exact_entries(name, nested)
    if entries.ndim > 2 or not entries.size:
        raise ParameterError(f"{name} must be a number, a vector or a matrix, not of shape {entries.shape}")
    return entries


def _check_lengths(name: str, rows: Sequence[object], limit: int, matrix_limit: int) -> None:
    """Refuse an array that is too long or ragged before any entry is read, so that the refusal is quick."""
    lengths = {len(row) if _is_row(row) else -1 for row in rows[: limit + 1]}
    if max(lengths, default=-1) >= 0:
        limit = matrix_limit
    if max([len(rows), *lengths]) > limit:
        raise ParameterError(f"{name} is past the limit of {limit} on the dimension")
    if len(lengths) > 1:
        raise ParameterError(f"{name} is ragged: its rows must have the same length")


def _rounded_entries(name: str, given: object) -> Floats:
    entries = np.array(given, dtype=float)
    sizes = np.abs(entries)
    allowed = (sizes == 0) | ((sizes >= _LEAST_PARAMETER) & (sizes <= PARAMETER_RANGE))
    if not allowed.all():
        number(name, entries[~allowed][0])  # it raises, and names the cause
    return entries


def _exact_entries(name: str, nested: object) -> ExactArray:
    try:
        entries = np.array(nested, dtype=object)
    except ValueError:
        raise ParameterError(f"{name} is ragged: its rows must have the same length") from None
    if entries.ndim > 2:
        return entries
    return np.array([number(name, entry) for entry in entries.flat], object).reshape(entries.shape)


def _is_row(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _split(name: str, text: str) -> object:
    if text.count("[") != text.count("]") or text.count("(") != text.count(")"):
        raise ParameterError(f"{name} has unbalanced brackets: {brief(text)}")
    flat = re.sub(r"[\])]\s*,?\s*[\[(]", ";", re.sub(r"\s*/\s*", "/", text))
    rows = [re.split(r"\s*,\s*|\s+", row.strip(" \t\n[]()")) for row in flat.split(";")]
    if len(rows) > 1 or re.match(r"\s*\[\s*\[", text):
        return rows
    return rows[0] if len(rows[0]) > 1 or "[" in text else rows[0][0]


def vector(name: str, value: object, length: int) -> ExactArray:
    """A vector of a given length. In one dimension a bare number will do."""
    entries = array(name, value, sys.maxsize - 1)
    if entries.ndim == 2 or entries.size != length:
        wanted = "a single number" if length == 1 else f"a vector of length {length}"
        got = "a matrix" if entries.ndim == 2 else "1 number" if entries.size == 1 else f"{entries.size} numbers"
        raise ParameterError(f"{name} must be {wanted}, to match the dimension, not {got}")
    return entries.reshape(length)


def diagonal_or_square(name: str, value: object, limit: int, matrix_limit: int | None = None) -> ExactArray:
    """A square matrix, kept as the vector of its diagonal if that is all that it has."""
    entries = array(name, value, limit, matrix_limit)
    if entries.ndim < 2:
        return entries.ravel()
    if entries.shape[0] != entries.shape[1]:
        raise ParameterError(f"{name} must be a square matrix, not {entries.shape[0]}×{entries.shape[1]}")
    diagonal = np.diagonal(entries).copy()
    return diagonal if np.count_nonzero(entries) == np.count_nonzero(diagonal) else entries


def listed(name: str, given: object) -> list[object]:
    """A value or a list of them, in which each text LOW:HIGH:COUNT has been written out as a grid."""
    items: list[object] = []
    single = isinstance(given, str) or getattr(given, "ndim", 1) == 0
    for item in given if isinstance(given, Iterable) and not single else [given]:
        is_grid = isinstance(item, str) and ":" in item
        items += _grid(name, str(item)) if is_grid else [item]
        if len(items) > MAX_ROWS:
            raise ParameterError(f"the list for {name} is past the limit of {MAX_ROWS} values")
    return items


def _grid(name: str, text: str) -> list[Exact]:
    """LOW:HIGH:COUNT, or LOW:HIGH:COUNT:log, as exact doubles."""
    parts = text.split(":")
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise ParameterError(f"a grid for {name} is LOW:HIGH:COUNT or LOW:HIGH:COUNT:log, not {brief(text)}")
    low, high = (exact(name, part) for part in parts[:2])
    count = whole(f"the count of a grid for {name}", parts[2], 2, MAX_ROWS)
    if not all(math.isfinite(to_float(end)) for end in (low, high)):
        raise ParameterError(f"the ends of a grid for {name} must be finite doubles")
    if not parts[3:]:
        first, step = Fraction(low), (Fraction(high) - Fraction(low)) / (count - 1)
        return [float(first + i * step) for i in range(count)]
    if np.sign(float(low)) * np.sign(float(high)) <= 0:
        raise ParameterError(f"the ends of a logarithmic grid for {name} must have the same sign")
    return [float(x) for x in np.geomspace(float(low), float(high), count)]
