"""Formulas as people type them, read into SymPy. The text is parsed here, and never executed."""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from functools import reduce
from itertools import accumulate, takewhile
from typing import NoReturn

import sympy as sp

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.pieces import Branch, Larger

#: Within these limits SymPy reads, differentiates and prints any formula in a second or so.
MAX_LENGTH, MAX_DEPTH, MAX_POWER, MAX_SYMPY_TERMS = 2000, 16, 64, 3000
#: The pieces of one call are nested in one another, so they are limited too.
MAX_PIECES = 16
_MAX_BITS = 2000

_FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "erf", "sign")},
    **{name: getattr(sp, name) for name in ("sinh", "cosh", "tanh", "asinh")},
    **{"ln": sp.log, "abs": sp.Abs, "sgn": sp.sign, "arctan": sp.atan, "arcsinh": sp.asinh},
    "sech": lambda x: 1 / sp.cosh(x),
}


#: The names of these may also be given values, and are then parameters.
_IN_PIECES = ("min", "max", "heaviside", "piecewise")
#: Each word that joins conditions, and what it makes of their tests.
_JOINS = {"or": "max", "and": "min"}
_COMPARISONS = {"<": -1, "<=": -1, "≤": -1, ">": 1, ">=": 1, "≥": 1}
_FUNCTION_NAMES = ", ".join([*_FUNCTIONS, *_IN_PIECES])
_NODES = (sp.Add, sp.Mul, sp.Pow, *(f for f in _FUNCTIONS.values() if isinstance(f, type)))
#: The name t is the time, unless it is given a value.
TIME = sp.Symbol("t", real=True)
_RESERVED = "the coordinates are y, x, or y1, y2, ..., and the time is t"
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "e": sp.E}
_SPELLINGS = str.maketrans("−–·×⋅∗÷[]{}₀₁₂₃₄₅₆₇₈₉", "--****/()()0123456789")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<raised>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<name>[A-Za-zα-ωΑ-Ω][A-Za-zα-ωΑ-Ω0-9_]*)|(?P<sign>\*\*|[<>]=|\S))"
)
_COORDINATE = re.compile(r"[yY]_?([1-9][0-9]?)?|[xX]")


def is_coordinate(name: str) -> bool:
    """Whether a name is one of the coordinates."""
    return bool(_COORDINATE.fullmatch(name))


def coordinate(name: str) -> sp.Symbol:
    """The real symbol y, x, y1, y2 and so on."""
    return sp.Symbol(name.lower().replace("_", ""), real=True)


def read(name: str, given: object, values: Mapping[str, object] | None = None, free: bool = False) -> list[sp.Expr]:
    """The formulas in a text, a SymPy expression, or a list of either.

    In text, commas part the components of a vector, and a part such as "a = 2" gives a parameter its
    value. With `free`, a name that has no value stays a symbol.
    """
    known = {str(key): rational(inputs.number(str(key), value)) for key, value in (values or {}).items()}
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


def names_in(given: object) -> set[str]:
    """Every name that a formula, or a list of them, mentions."""
    if isinstance(given, list | tuple):
        return {name for item in given for name in names_in(item)}
    if isinstance(given, str):
        tokens = _TOKEN.finditer(given[: MAX_LENGTH + 1].translate(_SPELLINGS))
        return {token["name"] for token in tokens if token["name"]}
    return {str(symbol) for symbol in getattr(given, "free_symbols", ())}


def is_set_in(name: str, given: object) -> bool:
    """Whether a formula, or a list of them, gives this name its value, as in "-k y, k = 2"."""
    if isinstance(given, list | tuple):
        return any(is_set_in(name, item) for item in given)
    return isinstance(given, str) and bool(re.search(rf"\b{re.escape(name)}\s*=", given[: MAX_LENGTH + 1]))


def rational(value: inputs.Exact) -> sp.Rational:
    """An exact number, in SymPy."""
    return sp.Rational(*Fraction(value).as_integer_ratio())


def _from_text(name: str, text: str, known: dict[str, sp.Expr], free: bool) -> list[sp.Expr]:
    if len(text) > MAX_LENGTH:
        raise ParameterError(f"{name} is past the limit of {MAX_LENGTH} characters")
    text = text.translate(_SPELLINGS).strip()
    if "," in text and re.fullmatch(r"\([^()]*(\([^()]*(\([^()]*\)[^()]*)*\)[^()]*)*\)", text):
        text = text[1:-1]
    parts = _components(name, text)
    for part in parts:
        if setting := re.fullmatch(r"\s*([^\W\d]\w*)\s*=(.*)", part, re.DOTALL):
            if setting[1] in known:
                raise ParameterError(f"{name}: {setting[1]} is given a value twice")
            known[setting[1]] = _Parser(name, setting[2], known, False).formula()
            if known[setting[1]].free_symbols:
                raise ParameterError(f"{name}: the value of {setting[1]} must be a number")
    for key in known:
        if is_coordinate(key) or key.lower() in _FUNCTIONS:
            raise ParameterError(f"{name}: {key} cannot be a parameter, because it is a coordinate or a function")
    return [_Parser(name, part, known, free).formula() for part in parts if not re.match(r"\s*[^\W\d]\w*\s*=", part)]


def _components(name: str, text: str) -> list[str]:
    """The parts between the commas and semicolons that are outside min(…), max(…) and Piecewise(…)."""
    parts, start = [], 0
    #: For each open bracket: the commas in it so far, or None if it is not that of min or max.
    brackets: list[list[int] | None] = []
    for mark in re.finditer(r"(?i)(?<![a-z_])(min|max)\s*\(|[(),;]", _without_piecewise(text)):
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
        raise ParameterError(
            f"{name}: {decimal[0]!r} is ambiguous; write decimals with a point, or a space after a comma"
        )


def _switch(name: str, function: str, parts: list[sp.Expr]) -> sp.Expr:
    """min, max or Heaviside."""
    if (len(parts) == 1) != (function == "heaviside"):
        raise ParameterError(
            f"{name}: {function} takes {'one argument' if len(parts) > 1 else 'two arguments or more'}"
        )
    if function == "heaviside":
        return _checked(name, (1 + sp.sign(parts[0])) / 2)
    if any(is_coordinate(symbol.name) for symbol in sp.Tuple(*parts).free_symbols):
        _check_few(name, parts)
        sign = 1 if function == "max" else -1
        return _checked(name, sign * reduce(Larger, (sign * part for part in parts)))
    call = (sp.Max if function == "max" else sp.Min)(*parts, evaluate=False)
    return _checked(name, call if call.has(TIME) else call.doit())


def _piecewise(name: str, pieces: list[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """From each value with its test, which is positive where it holds."""
    _check_few(name, pieces)
    *others, (formula, last_test) = pieces
    if last_test != 1:
        raise ParameterError(f"{name}: the last condition of Piecewise must be True, so that it has a value everywhere")
    for value, test in reversed(others):
        formula = Branch(test, value, formula)
    return _checked(name, formula)


def _check_few(name: str, pieces: Sized) -> None:
    if len(pieces) > MAX_PIECES:
        raise ParameterError(f"{name} is past the limit of {MAX_PIECES} pieces in one call")


def _from_sympy(name: str, given: object, known: dict[str, sp.Expr], free: bool) -> sp.Expr:
    if callable(given) and not isinstance(given, sp.Basic):
        raise ParameterError(f"{name} must be text, such as 'y - y^3', or a SymPy expression; not a Python function")
    if not isinstance(given, sp.Basic):
        return rational(inputs.number(name, given))

    def rebuilt(node: sp.Basic, depth: int) -> sp.Expr:
        if depth > 3 * MAX_DEPTH:
            raise ParameterError(f"{name} is past the limit of {MAX_DEPTH} on nesting")
        if node.is_Symbol:
            if (symbol := _named(node.name, known, free)) is None:
                raise ParameterError(f"{name} has the unknown name {inputs.brief(node.name)}; give it a value")
            return symbol
        if node.is_Rational or node.is_Float or node in _CONSTANTS.values():
            return _checked(name, sp.Rational(node) if node.is_Float else node)
        if isinstance(node, sp.sech):
            return 1 / sp.cosh(rebuilt(node.args[0], depth + 1))
        if isinstance(node, sp.Min | sp.Max | sp.Heaviside):
            arguments = node.args[:1] if isinstance(node, sp.Heaviside) else node.args
            return _switch(name, type(node).__name__.lower(), [rebuilt(part, depth + 1) for part in arguments])
        if isinstance(node, sp.Piecewise):
            return _piecewise(name, [(rebuilt(value, depth + 1), test(holds, depth + 1)) for value, holds in node.args])
        if node.func not in _NODES:
            raise ParameterError(f"{name} cannot use {type(node).__name__}; the functions are {_FUNCTION_NAMES}")
        parts = [rebuilt(part, depth + 1) for part in node.args]
        return _checked(name, _power(name, *parts) if node.is_Pow else node.func(*parts))

    def test(condition: sp.Basic, depth: int) -> sp.Expr:
        if isinstance(condition, sp.And | sp.Or):
            return _switch(
                name, _JOINS[type(condition).__name__.lower()], [test(part, depth + 1) for part in condition.args]
            )
        if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return rebuilt(condition.gts, depth + 1) - rebuilt(condition.lts, depth + 1)
        if condition is not sp.true:
            raise ParameterError(f"{name}: a condition may use only <, <=, >, >=, & and |")
        return sp.S.One

    if sum(1 for _ in zip(sp.preorder_traversal(given), range(MAX_SYMPY_TERMS + 1))) > MAX_SYMPY_TERMS:
        raise ParameterError(f"{name} is past the limit of {MAX_SYMPY_TERMS} terms")
    return rebuilt(given, 0)


def _named(word: str, known: Mapping[str, sp.Expr], free: bool) -> sp.Expr | None:
    if is_coordinate(word):
        return coordinate(word)
    unknown = sp.Symbol(word, real=True) if free or word == TIME.name else None
    return known.get(word, _CONSTANTS.get(word, unknown))


def _power(name: str, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number and abs(complex(exponent)) > MAX_POWER:
        raise ParameterError(f"{name} has a power past the limit of {MAX_POWER}")
    if exponent.is_Rational and exponent.q > 1000 and not base.is_Symbol:
        return sp.Pow(base, exponent, evaluate=False)  # SymPy would raise its numbers to that denominator
    return base**exponent


def _checked(name: str, node: sp.Expr) -> sp.Expr:
    """Every step is kept small, so that none can take long."""
    if node.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.re, sp.im, sp.arg):
        raise ParameterError(f"{name} divides by zero, or is not real")
    if any(max(abs(x.p), x.q).bit_length() > _MAX_BITS for x in node.atoms(sp.Rational)):
        raise ParameterError(f"{name} has a number past the limit of {_MAX_BITS} bits")
    for part in sp.preorder_traversal(node):
        if part.is_Pow and part.exp.is_Rational and abs(part.exp) > MAX_POWER:
            raise ParameterError(f"{name} has a power past the limit of {MAX_POWER}")
    if node.is_number:
        value = complex(node)
        if not cmath.isfinite(value) or abs(value) > inputs.PARAMETER_RANGE:
            raise ParameterError(f"{name} has a number past the limit of {inputs.PARAMETER_RANGE:g}")
        if value.imag:
            raise ParameterError(f"{name} is not real")
    return node


class _Parser:
    """Recursive descent. A sum is of products, a product of signed powers, and a power of atoms."""

    def __init__(self, name: str, text: str, known: Mapping[str, sp.Expr], free: bool) -> None:
        self.name, self.text, self.known, self.free = name, text, known, free
        self.tokens = [
            (m.lastgroup, m[m.lastgroup], m.start(m.lastgroup)) for m in _TOKEN.finditer(text) if m.lastgroup
        ]
        self.tokens.append(("end", "", len(text)))
        self.index = self.depth = self.bars = 0
        self.in_a_condition = False

    def fail(self, problem: str, back: int = 0) -> NoReturn:
        place = self.tokens[self.index - back][2]
        shown = f"{self.text[max(place - 20, 0) : place]}▸{self.text[place : place + 20]}"
        raise ParameterError(f"{self.name}: {problem}, at character {place + 1}: {shown!r}")

    def take(self, *words: str) -> str | None:
        kind, word, _ = self.tokens[self.index]
        if kind != "sign" or word not in words:
            return None
        self.index += 1
        return word

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"nesting is past the limit of {MAX_DEPTH}")
        yield
        self.depth -= 1

    def formula(self) -> sp.Expr:
        result = self.sum()
        if self.tokens[self.index][0] != "end":
            self.fail("syntax error, expected an operator")
        return result

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() * (1 if sign == "+" else -1))
        return _checked(self.name, sp.Add(*terms))

    def juxtaposed(self) -> bool:
        kind, word, _ = self.tokens[self.index]
        if self.in_a_condition and (word in _JOINS or (word == "|" and self.holds_a_comparison(self.index + 1))):
            return False
        return kind == "name" or word == "(" or (word == "|" and not self.bars)

    def product(self) -> sp.Expr:
        result, divided = self.signed(), False
        while (sign := self.take("*", "/")) or self.juxtaposed():
            # '1/2 y' can only mean half of y; '1/2y' and 'a/b c' could mean either.
            spaced = self.tokens[self.index - 1][0] == "number" and self.text[self.tokens[self.index][2] - 1].isspace()
            if divided and not sign and not spaced:
                self.fail("a/b c is ambiguous; write a/(b c) or (a/b) c")
            factor, divided = self.signed(), sign == "/"
            result = _checked(self.name, result / factor if divided else result * factor)
        return result

    def signed(self) -> sp.Expr:
        if sign := self.take("+", "-"):
            with self.nested():
                return self.signed() * (1 if sign == "+" else -1)
        base = self.atom()
        kind, word, _ = self.tokens[self.index]
        if kind == "raised":
            self.index += 1
            return _checked(self.name, _power(self.name, base, sp.Integer(word.translate(_RAISED))))
        if not self.take("^", "**"):
            return base
        with self.nested():
            return _checked(self.name, _power(self.name, base, self.signed()))

    def arguments(self) -> list[sp.Expr]:
        """Sums between commas, up to the closing bracket."""
        bars, self.bars = self.bars, False
        with self.nested():
            parts = [self.sum()]
            while self.take(","):
                parts.append(self.sum())
        if not self.take(")"):
            self.fail("syntax error, '(' is not closed")
        self.bars = bars
        return parts

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            self.fail(f"syntax error, expected {sign!r}, as in Piecewise((y^2, y < 0), (y^4, True))")

    def pieces(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Each value with its test, up to the closing bracket."""
        outer, self.bars = (self.bars, self.in_a_condition), False
        pieces: list[tuple[sp.Expr, sp.Expr]] = []
        with self.nested():
            while not pieces or self.take(","):
                self.expect("(")
                self.in_a_condition = False
                value = self.sum()
                self.expect(",")
                self.in_a_condition = True
                pieces.append((value, self.condition()))
                self.expect(")")
        self.expect(")")
        self.bars, self.in_a_condition = outer
        return pieces

    def condition(self, join: str = "or") -> sp.Expr:
        """A test that is positive where the condition holds. `and` binds more tightly than `or`."""
        tests: list[sp.Expr] = []
        while not tests or self.take_a_join(join):
            tests.append(self.condition("and") if join == "or" else self.comparison())
        return tests[0] if len(tests) == 1 else _switch(self.name, _JOINS[join], tests)

    def take_a_join(self, join: str) -> bool:
        is_next = self.tokens[self.index][1] in (join, "|" if join == "or" else "&")
        self.index += is_next
        return is_next

    def holds_a_comparison(self, index: int) -> bool:
        """Whether a bracket opens here, and has one inside it."""
        words = [word for _, word, _ in self.tokens[index:]]
        depths = accumulate((word == "(") - (word == ")") for word in words)
        inside = takewhile(lambda pair: pair[1] > 0, zip(words, depths))
        return any(word in _COMPARISONS for word, _ in inside)

    def comparison(self) -> sp.Expr:
        if self.tokens[self.index][1].lower() in ("true", "otherwise"):
            self.index += 1
            return sp.S.One
        if self.holds_a_comparison(self.index) and self.take("("):
            with self.nested():
                test = self.condition()
            self.expect(")")
            return test
        left, tests = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            tests.append(_COMPARISONS[sign] * (left - right))
            left = right
        if not tests:
            self.fail("syntax error, expected <, <=, > or >=")
        return tests[0] if len(tests) == 1 else _switch(self.name, "min", tests)

    def atom(self) -> sp.Expr:
        kind, word, _ = self.tokens[self.index]
        if word in ("(", "|"):
            self.index += 1
            bars, self.bars = self.bars, word == "|"
            with self.nested():
                inner = self.sum()
            if not self.take(")" if word == "(" else "|"):
                self.fail(f"syntax error, {word!r} is not closed")
            self.bars = bars
            return inner if word == "(" else _checked(self.name, sp.Abs(inner))
        if kind not in ("number", "name"):
            self.fail("syntax error, expected a number, a name or '('")
        self.index += 1
        if kind == "number":
            return _checked(self.name, rational(inputs.number(f"a number in {self.name}", word)))
        if word.lower() in _FUNCTIONS:
            bracketed = self.tokens[self.index][1] == "("
            with self.nested() if not bracketed else nullcontext():
                argument = self.atom()
            following_kind, following, _ = self.tokens[self.index]
            if not bracketed and (self.juxtaposed() or following in ("^", "**") or following_kind == "raised"):
                self.fail(f"put the argument of {word} in parentheses")
            return _checked(self.name, _FUNCTIONS[word.lower()](argument))
        if word.lower() in _IN_PIECES and word not in self.known and self.take("("):
            if word.lower() == "piecewise":
                return _piecewise(self.name, self.pieces())
            return _switch(self.name, word.lower(), self.arguments())
        is_call = self.tokens[self.index][1] == "(" and len(word) > 2 and word not in self.known
        if (named := _named(word, self.known, self.free and not is_call)) is None:
            advice = (
                f"the functions are {_FUNCTION_NAMES}"
                if is_call
                else f"give it a constant value, as in '{word[:20]} = 2'; {_RESERVED}"
            )
            self.fail(f"unknown name {inputs.brief(word)} ({advice})", back=1)
        return named
