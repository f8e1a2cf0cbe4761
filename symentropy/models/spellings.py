"""Parameters that text may give as numbers or as formulas: times, the values of the baths, and a field."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from symentropy.errors import ParameterError

#: Each has one value for all the coordinates, or a list of them.
BATHS = ("kappa", "temperature", "mass")
TIMES = ("t1", "t2", "cycle")
NUMBERS_OR_FORMULAS = (*BATHS, *TIMES, "field")
_NUMERAL = re.compile(r"(?i)[-+−]?(?:[\d.]+(?:e[-+]?\d+)?|inf(?:inity)?|nan|∞)")


def is_a_formula(value: object) -> bool:
    """Whether a value holds a formula, and is more than a number or a list of numbers."""
    if isinstance(value, list | tuple):
        return any(map(is_a_formula, value))
    if not isinstance(value, str):
        return hasattr(value, "free_symbols") and not getattr(value, "is_Number", False)
    return not all(map(_NUMERAL.fullmatch, re.findall(r"[^\s,;/\[\]()]+", value)))


def with_a_list_read(name: str, value: object) -> object:
    """The numbers of a text such as "1 3" or "[1 3]", which a formula's grammar would not take for a list."""
    from symentropy import inputs
    from symentropy.forces.linear import MAX_COUPLED

    if not isinstance(value, str) or is_a_formula(value):
        return value
    entries = inputs.array(name, value, MAX_COUPLED)
    if entries.ndim > 1:
        raise ParameterError(f"{name} must be one value, or one for each coordinate, and not a matrix")
    return entries.item() if entries.size == 1 else entries.tolist()


def time_of(name: str, value: object, values: Mapping[str, Any]) -> object:
    """A time. A formula such as "2 pi", which may use these values, is read to more digits than any reference has."""
    if not is_a_formula(value):
        return value
    from symentropy.formulas.domains import read_constant
    from symentropy.formulas.typed_linear import exact_value

    return exact_value(read_constant(name, value, values))


def check_is_no_table(name: str, value: object) -> None:
    """Refuse a measured potential or protocol as a parameter of a reference table, whose rows are exact text."""
    if isinstance(value, str) or name not in ("potential", "temperature", "parameters"):
        return
    from symentropy.formulas.protocol_tables import is_a_protocol

    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    if any(map(is_a_protocol, [value, *parts])):
        raise ParameterError(f"{name} holds a table or a spline, but a reference table needs numbers and formulas")
