"""The one way in which numbers, vectors and matrices are read, from Python or from text."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symentropy.errors import ParameterError

#: A number held exactly. A float stands for its binary value.
Exact: TypeAlias = Fraction | float
#: An array of float64.
Floats: TypeAlias = NDArray[np.floating[Any]]
#: An array of float64, or else of Exact objects.
ExactArray: TypeAlias = NDArray[Any]

MAX_DIGITS = 1000
MAX_CUMULANT = 1000
MAX_NUMBER_LENGTH = 4000
MAX_EXPONENT = 10**6
PARAMETER_RANGE = 1e150

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def brief(value: object) -> str:
    """A value as an error message may quote it: on one short line."""
    if isinstance(value, Fraction | int) and max(map(abs, value.as_integer_ratio())) > 10**20:
        size = math.log10(abs(value.numerator)) - math.log10(value.denominator)
        return f"{'-' * (value < 0)}{10 ** (size % 1):.6g}e{math.floor(size)}"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    text = " ".join((repr(value) if isinstance(value, str) else str(value)).split())
    return text if len(text) <= 40 else f"{text[:37]}..."


def exact(name: str, value: object) -> Exact:
    """Any real number, infinity or NaN, without rounding."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    if isinstance(value, str | Decimal):
        return _from_text(name, str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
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
    read = exact(name, value)
    if infinite and read == math.inf:
        return read
    if isinstance(read, float) and not math.isfinite(read):
        raise ParameterError(f"{name} must be a finite number{' or inf' * infinite}, not {read}")
    if read and not 1 / PARAMETER_RANGE <= abs(to_float(read)) <= PARAMETER_RANGE:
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
    """On or off."""
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if str(value).lower() not in words:
        raise ParameterError(f"{name} must be true or false, not {brief(value)}")
    return words[str(value).lower()]


def times(t1: object, t2: object, *, spread_start: bool = False) -> tuple[Exact, Exact]:
    """The two ends of a window of time."""
    first, second = number("t1", t1), number("t2", t2, infinite=True)
    if first < 0 or (first == 0 and not spread_start):
        allowed = "zero or positive" if spread_start else "positive when the start is a point"
        raise ParameterError(f"t1 must be {allowed}, not {brief(t1)}")
    if second <= first:
        raise ParameterError(f"t2 must be later than t1 = {brief(t1)}, not {brief(t2)}")
    return first, second


def elapsed(kappa: Exact, start: Exact, end: Exact) -> Exact:
    """κ(end − start), without rounding."""
    return end if end == math.inf else Fraction(kappa) * (Fraction(end) - Fraction(start))


def window_label(model: str, start: Iterable[Exact], t1: Exact, t2: Exact) -> str:
    """A few words on a law, for its repr and for a legend."""
    coordinates = [f"{float(y):g}" for y in islice(start, 5)]
    place = (
        coordinates[0] if len(coordinates) == 1 else f"({', '.join(coordinates[:4] + ['...'] * len(coordinates[4:]))})"
    )
    return f"{model}, y0 = {place}, t in [{float(t1):g}, {float(t2):g}]"


def array(name: str, value: object, limit: int, matrix_limit: int | None = None) -> ExactArray:
    """A number, a vector or a matrix of parameters, within the limits on its length.

    In text, commas or spaces part the entries, and semicolons or brackets the rows.
    """
    nested: Any = _split(name, value) if isinstance(value, str) else value
    nested = nested.tolist() if hasattr(nested, "is_Matrix") and nested.is_Matrix else nested
    if _is_row(nested):
        lengths = {len(row) if _is_row(row) else -1 for row in nested[: limit + 1]}
        limit = limit if matrix_limit is None or max(lengths, default=-1) < 0 else matrix_limit
        if max([len(nested), *lengths]) > limit:
            raise ParameterError(f"{name} is past the limit of {limit} on the dimension")
        if len(lengths) > 1:
            raise ParameterError(f"{name} is ragged: its rows must have the same length")
    if isinstance(nested, np.ndarray) and nested.dtype.kind == "f" and nested.itemsize <= 8:
        entries = np.array(nested, dtype=float)
        sizes = np.abs(entries)
        for entry in entries[~((sizes == 0) | ((sizes >= 1 / PARAMETER_RANGE) & (sizes <= PARAMETER_RANGE)))][:1]:
            number(name, entry)
    else:
        try:
            entries = np.array(nested, dtype=object)
        except ValueError:
            raise ParameterError(f"{name} is ragged: its rows must have the same length") from None
        if entries.ndim <= 2:
            entries = np.array([number(name, x) for x in entries.flat], object).reshape(entries.shape)
    if entries.ndim > 2 or not entries.size:
        raise ParameterError(f"{name} must be a number, a vector or a matrix, not of shape {entries.shape}")
    return entries


def _is_row(value: object) -> bool:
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
        got = f"{entries.size} number{'s' * (entries.size != 1)}" if entries.ndim < 2 else "a matrix"
        raise ParameterError(f"{name} must be {wanted}, to match the dimension, not {got}")
    return entries.reshape(length)


def diagonal_or_square(name: str, value: object, limit: int, matrix_limit: int | None = None) -> ExactArray:
    """A square matrix, kept as the vector of its diagonal if that is all that it has."""
    entries = np.atleast_1d(array(name, value, limit, matrix_limit))
    if entries.ndim == 1:
        return entries
    if entries.shape[0] != entries.shape[1]:
        raise ParameterError(f"{name} must be a square matrix, not {entries.shape[0]}×{entries.shape[1]}")
    diagonal = np.diagonal(entries).copy()
    return diagonal if np.count_nonzero(entries) == np.count_nonzero(diagonal) else entries


def symmetrised(name: str, matrix: ExactArray) -> ExactArray:
    """A matrix that must be symmetric, with an asymmetry of the size of rounding averaged out."""
    rounded = matrix.astype(float)
    if np.abs(rounded - rounded.T).max() > 1e-14 * np.abs(rounded).max():
        raise ParameterError(f"{name} must be a symmetric matrix")
    return matrix if (matrix == matrix.T).all() else (rounded + rounded.T) / 2


def dense(matrix: ExactArray) -> ExactArray:
    """The whole of a matrix that may be held as its diagonal."""
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def fractions(entries: ExactArray) -> ExactArray:
    """The same numbers as Fractions, in which sums and products are exact."""
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(entries))


def mapped(matrix: ExactArray | None, places: Floats) -> Floats:
    """Points of phase space under a linear map, if there is one."""
    if matrix is None:
        return places
    return np.asarray(places * matrix.astype(float) if matrix.ndim == 1 else places @ matrix.astype(float).T)


def points(name: str, value: object) -> Floats:
    """Evaluation points of any shape, in float64."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ParameterError(f"{name} is ragged: its rows must have the same length") from None
    if given.dtype.kind in "fiu":
        return given.astype(np.float64, copy=False)
    return np.array([to_float(exact(name, entry)) for entry in given.flat]).reshape(given.shape)


def positions(dimension: int, **named: object) -> list[Floats]:
    """Points of phase space, broadcast together. The coordinates lie along a last axis, added if d = 1."""
    arrays = [points(name, value) for name, value in named.items()]
    for name, entries in zip(named, arrays):
        if dimension > 1 and entries.shape[-1:] != (dimension,):
            raise ParameterError(f"{name} must have a last axis of length {dimension}, not shape {entries.shape}")
    try:
        return list(np.broadcast_arrays(*(each if dimension > 1 else each[..., None] for each in arrays)))
    except ValueError:
        raise ParameterError(f"the shapes of {' and '.join(named)} do not match") from None
