"""Formulas as people type them, read into SymPy. The text is parsed here, and never executed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate

import sympy as sp

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.descent import TOKEN, Descent
from symentropy.formulas.ingredients import (
    FUNCTION_NAMES,
    JOINS,
    KNOWN_CONSTANTS,
    KNOWN_FUNCTIONS,
    MAX_DEPTH,
    MAX_LENGTH,
    MAX_SYMPY_TERMS,
    TIME,
    checked,
    is_coordinate,
    piecewise,
    raised,
    rational,
    switch,
    symbol_named,
)
from symentropy.formulas.measured_nodes import node_of
from symentropy.problem.measured_protocol import MeasuredProtocol

_NODES = (sp.Add, sp.Mul, sp.Pow, *(f for f in KNOWN_FUNCTIONS.values() if isinstance(f, type)))
_FILE = re.compile(r"(?i)\w\.(csv|tsv|txt|dat|xvg|npy|npz|mat|xlsx)\b")
_SPELLINGS = str.maketrans("−–·×⋅∗÷[]{}₀₁₂₃₄₅₆₇₈₉", "--****/()()0123456789")


def read(
    name: str,
    given: object,
    values: Mapping[str, object] | None = None,
    free: bool = False,
    variables: Sequence[sp.Symbol] = (),
) -> list[sp.Expr]:
    """The formulas in a text, a SymPy expression, or a list of either.

    In text, commas part the components of a vector, and a part such as "a = 2" gives a parameter its
    value. With `free`, a name that has no value stays a symbol. The names of the `variables` always do.
    """
    known = {str(key): _value(str(key), value) for key, value in (values or {}).items()}
    known |= {variable.name: variable for variable in variables}
    items = list(given) if isinstance(given, list | tuple | sp.MatrixBase) else [given]
    formulas: list[sp.Expr] = []
    for item in items:
        if isinstance(item, str):
            formulas += _from_text(name, item, known, free)
        else:
            formulas.append(_from_sympy(name, item, known, free))
    if not formulas:
        raise ParameterError(f"{name} is empty")
    return formulas


def _value(name: str, given: object) -> sp.Expr:
    return node_of(given, TIME) if isinstance(given, MeasuredProtocol) else rational(inputs.number(name, given))


def names_in(given: object) -> set[str]:
    """Every name that a formula, or a list of them, mentions."""
    if isinstance(given, list | tuple):
        return {name for item in given for name in names_in(item)}
    if isinstance(given, str):
        tokens = TOKEN.finditer(given[: MAX_LENGTH + 1].translate(_SPELLINGS))
        return {token["name"] for token in tokens if token["name"]}
    return {str(symbol) for symbol in getattr(given, "free_symbols", ())}


def is_set_in(name: str, given: object) -> bool:
    """Whether a formula, or a list of them, gives this name its value, as in "-k y, k = 2"."""
    if isinstance(given, list | tuple):
        return any(is_set_in(name, item) for item in given)
    return isinstance(given, str) and bool(re.search(rf"\b{re.escape(name)}\s*=", given[: MAX_LENGTH + 1]))


def check_is_no_file(name: str, given: object) -> None:
    """Refuse text that names a file of numbers, where nothing has read that file."""
    if isinstance(given, str) and _FILE.search(given[: MAX_LENGTH + 1]):
        raise ParameterError(
            f"{name} names a file, which only the commands law and compare read, for a potential, a temperature or a "
            "parameter; in Python give its table. Reference tables and closed forms need formulas"
        )


def _from_text(name: str, text: str, known: dict[str, sp.Expr], free: bool) -> list[sp.Expr]:
    if len(text) > MAX_LENGTH:
        raise ParameterError(f"{name} is past the limit of {MAX_LENGTH} characters")
    check_is_no_file(name, text)
    text = text.translate(_SPELLINGS).strip()
    if "," in text and re.fullmatch(r"\([^()]*(\([^()]*(\([^()]*\)[^()]*)*\)[^()]*)*\)", text):
        text = text[1:-1]
    parts = _components(name, text)
    for part in parts:
        if setting := re.fullmatch(r"\s*([^\W\d]\w*)\s*=(.*)", part, re.DOTALL):
            if setting[1] in known:
                raise ParameterError(f"{name}: {setting[1]} is given a value twice")
            known[setting[1]] = Descent(name, setting[2], known, False).formula()
            if known[setting[1]].free_symbols:
                raise ParameterError(f"{name}: the value of {setting[1]} must be a number")
    for key in known:
        if is_coordinate(key) or key.lower() in KNOWN_FUNCTIONS:
            raise ParameterError(f"{name}: {key} cannot be a parameter, because it is a coordinate or a function")
    return [Descent(name, part, known, free).formula() for part in parts if not re.match(r"\s*[^\W\d]\w*\s*=", part)]


def _components(name: str, text: str) -> list[str]:
    """The parts between the commas and semicolons that are outside min(…), max(…), mod(…) and Piecewise(…)."""
    parts, start = [], 0
    #: For each open bracket: the commas in it so far, or None if it is not that of min, max or mod.
    brackets: list[list[int] | None] = []
    for mark in re.finditer(r"(?i)(?<![a-z_])(min|max|mod)\s*\(|[(),;]", _without_piecewise(text)):
        if mark[0].endswith("("):
            brackets.append([] if mark[1] else None)
        elif mark[0] == ")":
            commas = (brackets.pop() if brackets else None) or []
            for place in commas if len(commas) > 1 else []:
                _check_no_decimal_comma(name, text, place)
        elif brackets and brackets[-1] is not None:
            brackets[-1].append(mark.start())
        else:
            _check_no_decimal_comma(name, text, mark.start())
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [part for part in [*parts, text[start:]] if part.strip()]


def _without_piecewise(text: str) -> str:
    """The text, with blanks in place of each call of Piecewise."""
    while call := re.search(r"(?i)(?<![a-z_])piecewise\s*\(", text):
        depths = accumulate((character == "(") - (character == ")") for character in text[call.end() - 1 :])
        end = call.end() + next((place for place, depth in enumerate(depths) if not depth), len(text) - call.end())
        text = text[: call.start()] + " " * (end - call.start()) + text[end:]
    return text


def _check_no_decimal_comma(name: str, text: str, place: int) -> None:
    if decimal := re.search(r"(?<![\w.^*])\d+,\d$", text[: place + 2]):
        both = decimal[0] + re.split(r"\D", text[place + 2 :])[0]
        number, pair = both.replace(",", "."), both.replace(",", ", ")
        raise ParameterError(
            f"{name}: {both!r} is ambiguous; write {number!r} for a decimal, or {pair!r} for two parts"
        )


def _from_sympy(name: str, given: object, known: dict[str, sp.Expr], free: bool) -> sp.Expr:
    if isinstance(given, MeasuredProtocol):
        return _value(name, given)
    if callable(given) and not isinstance(given, sp.Basic):
        raise ParameterError(f"{name} must be text, such as 'y - y^3', or a SymPy expression; not a Python function")
    if not isinstance(given, sp.Basic):
        return rational(inputs.number(name, given))

    def rebuilt(node: sp.Basic, depth: int) -> sp.Expr:
        if depth > 3 * MAX_DEPTH:
            raise ParameterError(f"{name} is past the limit of {MAX_DEPTH} on nesting")
        if node.is_Symbol:
            if (symbol := symbol_named(node.name, known, free)) is None:
                raise ParameterError(f"{name} has the unknown name {inputs.brief(node.name)}; give it a value")
            return symbol
        if node.is_Rational or node.is_Float or node in KNOWN_CONSTANTS.values():
            return checked(name, sp.Rational(node) if node.is_Float else node)
        if isinstance(node, sp.sech):
            return 1 / sp.cosh(rebuilt(node.args[0], depth + 1))
        if isinstance(node, sp.Min | sp.Max | sp.Heaviside | sp.Mod):
            arguments = node.args[:1] if isinstance(node, sp.Heaviside) else node.args
            return switch(name, type(node).__name__.lower(), [rebuilt(part, depth + 1) for part in arguments])
        if isinstance(node, sp.Piecewise):
            return piecewise(name, [(rebuilt(value, depth + 1), test(holds, depth + 1)) for value, holds in node.args])
        if node.func not in _NODES:
            raise ParameterError(f"{name} cannot use {type(node).__name__}; the functions are {FUNCTION_NAMES}")
        parts = [rebuilt(part, depth + 1) for part in node.args]
        return checked(name, raised(name, *parts) if node.is_Pow else node.func(*parts))

    def test(condition: sp.Basic, depth: int) -> sp.Expr:
        if isinstance(condition, sp.And | sp.Or):
            return switch(
                name, JOINS[type(condition).__name__.lower()], [test(part, depth + 1) for part in condition.args]
            )
        if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return rebuilt(condition.gts, depth + 1) - rebuilt(condition.lts, depth + 1)
        if condition is not sp.true:
            raise ParameterError(f"{name}: a condition may use only <, <=, >, >=, & and |")
        return sp.S.One

    if sum(1 for _ in zip(sp.preorder_traversal(given), range(MAX_SYMPY_TERMS + 1))) > MAX_SYMPY_TERMS:
        raise ParameterError(f"{name} is past the limit of {MAX_SYMPY_TERMS} terms")
    return rebuilt(given, 0)
