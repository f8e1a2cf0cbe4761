"""One row of a reference table: its exact inputs as text, and the work of filling it in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.data.numerals import exact_text
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact
from symentropy.inversion.precise_values import INVERTED
from symentropy.laws.approximate import knowing_the_product
from symentropy.laws.precise import CERTIFIED, ExactReference
from symentropy.models import catalogue
from symentropy.models.questions import WORDS, is_long_time
from symentropy.models.spellings import NUMBERS_OR_FORMULAS, check_is_no_table, is_a_formula
from symentropy.numerics.bessel_k import precise_bessel_k
from symentropy.numerics.multiprecision.arithmetic import Digits

BESSEL: tuple[str, ...] = ("k", "logk")
LONG_TIME: tuple[str, ...] = ("rate_function", "scgf", "cumulant")
#: What some law has values of. Which of them a given law has, its reference says.
_OF_A_LAW = tuple(dict.fromkeys([*ExactReference.functions, "cgf", "moment"]))
QUANTITIES = tuple(dict.fromkeys([*_OF_A_LAW, *BESSEL, *LONG_TIME]))
#: A limit on a parameter's length, which is that on the terms of a chi-square law.
_LONGEST_VECTOR = 20_000


def parameter_text(name: str, value: object, as_doubles: bool = False) -> str:
    """A parameter as one cell of a table. No cell starts in a way that a spreadsheet would run."""
    check_is_no_table(name, value)
    if name in WORDS:
        return inputs.choice(name, value, WORDS[name])
    if name == "long_time":
        return "yes" if inputs.switch(name, value) else "no"
    if name in catalogue.TEXTS or (name in NUMBERS_OR_FORMULAS and is_a_formula(value)):
        return _formula_text(value)
    if name == "y0" and isinstance(value, str) and value.strip().lower() == catalogue.STATIONARY:
        return catalogue.STATIONARY
    if name == "y0" and isinstance(value, str) and catalogue.DISTRIBUTION.fullmatch(value):
        return _formula_text(value)

    def text(entry: Exact) -> str:
        return exact_text(inputs.to_float(entry) if as_doubles else entry)

    if name in ("at", "t2"):
        return text(inputs.exact(name, value))
    entries = inputs.array(name, value, _LONGEST_VECTOR)
    rows = "; ".join(" ".join(map(text, row)) for row in np.atleast_2d(entries).tolist())
    return f"[{rows}]" if entries.size > 1 else rows


def _formula_text(value: object) -> str:
    if isinstance(value, Mapping):
        value = " ".join(f"{name}={exact_text(inputs.number(str(name), each))}" for name, each in value.items())
    words = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    formula = " ".join(words.split())
    return f"0{formula}" if formula.startswith(("+", "-")) else formula


@dataclass(frozen=True)
class Row:
    """A model's name, its parameters and a point, all as exact text, and the quantities wanted there."""

    model: str
    parameters: tuple[tuple[str, str], ...]
    at: str
    quantities: tuple[str, ...]
    #: A bound on this row's digits, whatever its table has.
    most_digits: int = inputs.MAX_DIGITS

    def __str__(self) -> str:
        pairs = [*self.parameters, ("at", self.at)]
        return ", ".join(f"{name} = {text if len(text) < 30 else text[:24] + '...'}" for name, text in pairs)


def checked_quantities(
    model: str, parameters: Mapping[str, object], quantities: Sequence[str] | str | None
) -> tuple[str, ...]:
    """The quantities asked for, or the usual ones for the model and its parameters."""
    allowed, usual = (BESSEL, BESSEL) if model == "bessel-k" else (_OF_A_LAW, CERTIFIED)
    if catalogue.entry(model).is_nonlinear and parameters.get("of") != "position":
        usual = ("cdf",)
    if is_long := is_long_time(parameters):
        allowed, usual = LONG_TIME, LONG_TIME[:1]
    wanted = [quantities] if isinstance(quantities, str) and quantities else quantities or usual
    if not is_long and (strays := [name for name in wanted if name in LONG_TIME and name != "cumulant"]):
        raise ParameterError(f"{strays[0]} is a quantity of the long-time limit; give --long-time, or long_time=True")
    name = "for long times, quantity" if is_long else "quantity"
    return tuple(dict.fromkeys(inputs.choice(name, quantity, allowed) for quantity in wanted))


def described(model: str, parameters: Mapping[str, object], as_doubles: bool = False) -> tuple[tuple[str, str], ...]:
    """A model's parameters as exact text, in the catalogue's order."""
    entry = catalogue.entry(model)
    entry.check(parameters)
    return tuple((n, parameter_text(n, parameters[n], as_doubles)) for n in entry.names if n in parameters)


@lru_cache(maxsize=8)
def reference_of(model: str, parameters: tuple[tuple[str, str], ...], digits: int) -> Any:
    """The reference law of a row. Neighbouring rows mostly share one."""
    with knowing_the_product():
        return catalogue.entry(model).law(dict(parameters)).reference(digits)


def values(row: Row, digits: int) -> dict[str, Digits]:
    """The values of a row's quantities, by their names."""
    digits = min(digits, row.most_digits)
    if row.model == "bessel-k":
        order = dict(row.parameters)["nu"]
        return {name: precise_bessel_k(order, row.at, digits, name == "logk") for name in row.quantities}
    law = reference_of(row.model, row.parameters, digits)
    if is_long_time(dict(row.parameters)):
        return {name: getattr(law, name)(row.at) for name in row.quantities}
    functions = [*dict.fromkeys([*law.functions, *["cgf"] * ("mgf" in law.functions)])]
    for name in row.quantities:
        inputs.choice("for this law, quantity", name, functions)
    together = [name for name in row.quantities if name in INVERTED and isinstance(law, ExactReference)]
    known = dict(zip(together, law.values(together, row.at))) if together else {}
    return {name: known[name] if name in known else getattr(law, name)(row.at) for name in row.quantities}


def cells(row: Row, digits: int, certify: bool) -> dict[str, str]:
    """The row's outputs as text. This is the function that an executor runs."""
    try:
        result = {name: str(value) for name, value in values(row, digits).items()}
        for name in (name for name in row.quantities if certify and name in CERTIFIED):
            enclosure = reference_of(row.model, row.parameters, digits).certify(row.at, name)
            result |= {f"{name}_lower": str(enclosure.lower), f"{name}_upper": str(enclosure.upper)}
    except (AccuracyError, ParameterError) as error:
        raise type(error)(f"{error} (in the row with {row})") from None
    return result
