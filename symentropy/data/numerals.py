"""Numbers as programs print them (C, Fortran, Mathematica, R, spreadsheets), and exact numbers as text."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import gmpy2

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, brief

_MARKS = {"point": ".", "comma": ","}
_MANTISSA = r"(?P<mantissa>[+-]?(?:\d+[.,]?\d*|[.,]\d+))"
#: Mathematica follows a number with its precision, after one or two backticks.
_PRECISION = r"(?:``?-?[\d.]*)?"
#: Fortran writes D or Q for E, and leaves the letter out of a three-digit exponent. Mathematica writes *^.
_EXPONENT = r"(?:(?:[edq]|\*\^)(?P<exponent>[+-]?\d+)|(?P<bare>[+-]\d{3,}))?"
_DECIMAL = re.compile(_MANTISSA + _PRECISION + _EXPONENT, re.IGNORECASE | re.ASCII)
#: C's %a. Five digits of exponent cover every hardware format.
_HEXADECIMAL = re.compile(
    r"([+-]?)0x(?=\.?[\da-f])([\da-f]{0,999})\.?([\da-f]{0,999})p([+-]?\d{1,5})", re.IGNORECASE | re.ASCII
)
_SPECIAL = re.compile(r"([+-]?)(?:(inf(?:inity)?|∞|1\.#inf0*)|[qs]?nan(?:\(\w*\))?|na|1\.#(?:qnan|ind)0*)", re.I)
#: Limits for legibility: a decimal with so many zeros after its point, or digits before it, takes an exponent.
_LEADING_ZEROS, _WHOLE_DIGITS = 6, 22


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any notation that is read."""
    cell = cell.replace("−", "-")
    return bool(_DECIMAL.fullmatch(cell) or _SPECIAL.fullmatch(cell) or _HEXADECIMAL.fullmatch(cell))


def decimal_mark(cells: Sequence[tuple[int, str]], chosen: str | None) -> str:
    """The decimal mark of these cells, each with its line. They must show it beyond doubt unless it was chosen."""
    if chosen:
        return _MARKS[chosen]
    numbers = [(line, cell) for line, cell in cells if _DECIMAL.fullmatch(cell.replace("−", "-"))]
    points, commas = ([(line, cell) for line, cell in numbers if mark in cell] for mark in ".,")
    if points and commas:
        line, cell = min(points, commas, key=len)[0]
        raise ParameterError(f"line {line}: {cell} has another decimal mark than the rest of the file")
    if commas and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        line, cell = commas[0]
        raise ParameterError(f"line {line}: the comma in {cell} may mark decimals or thousands; use --decimal comma")
    return "," if commas else "."


def plain_number(cell: str, mark: str) -> str | None:
    """A number in the usual notation, or None if the cell is not one."""
    cell = cell.replace("−", "-")
    if special := _SPECIAL.fullmatch(cell):
        return f"{special[1].strip('+')}inf" if special[2] else "nan"
    if binary := _HEXADECIMAL.fullmatch(cell):
        sign, whole, fraction, exponent = binary.groups()
        return exact_text(int(sign + whole + fraction, 16) * Fraction(2) ** (int(exponent) - 4 * len(fraction)))
    decimal = _DECIMAL.fullmatch(cell)
    if not decimal:
        return None
    if {".": ",", ",": "."}[mark] in cell:
        raise ParameterError(f"{brief(cell)} does not have the decimal mark {mark!r}")
    exponent = decimal["exponent"] or decimal["bare"]
    return decimal["mantissa"].replace(",", ".") + (f"e{exponent}" if exponent else "")


def significant_digits(cell: str) -> int:
    """How many decimal digits a number was printed with, or is worth. Zero, inf and NaN have none."""
    cell = cell.replace("−", "-")
    if binary := _HEXADECIMAL.fullmatch(cell):
        return math.ceil(int(binary[2] + binary[3], 16).bit_length() * math.log10(2))
    decimal = _DECIMAL.fullmatch(cell)
    return len(re.sub(r"\D", "", decimal["mantissa"]).lstrip("0")) if decimal else 0


def exact_text(value: Exact) -> str:
    """Text that reads back as exactly this number: a decimal if it has one, or else a fraction."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    top, bottom = map(gmpy2.mpz, value.as_integer_ratio())
    odd, twos = gmpy2.remove(bottom, 2)
    rest, fives = gmpy2.remove(odd, 5)
    if rest != 1:
        return f"{top}/{bottom}"
    places = max(twos, fives)
    whole = str(abs(top) * gmpy2.mpz(10) ** places // bottom)
    size, digits = len(whole) - places, whole.rstrip("0") or "0"
    if -_LEADING_ZEROS < size < _WHOLE_DIGITS:
        text = f"{whole[: max(size, 0)] or 0}.{'0' * -size}{whole[max(size, 0) :]}".rstrip("0").rstrip(".")
    else:
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{size - 1}"
    return f"-{text}" if top < 0 else text
