"""The parser of one formula's text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from itertools import accumulate, takewhile
from typing import NoReturn

import sympy as sp

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.ingredients import (
    FUNCTION_NAMES,
    JOINS,
    KNOWN_FUNCTIONS,
    MAX_DEPTH,
    PIECE_FUNCTIONS,
    checked,
    piecewise,
    raised,
    rational,
    switch,
    symbol_named,
)

_RESERVED = "the coordinates are y, x, or y1, y2, ..., and the time is t"
_COMPARISONS = {"<": -1, "<=": -1, "≤": -1, ">": 1, ">=": 1, "≥": 1}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<raised>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<name>[A-Za-zα-ωΑ-Ω][A-Za-zα-ωΑ-Ω0-9_]*)|(?P<sign>\*\*|[<>]=|\S))"
)


class Descent:
    """Recursive descent. A sum is of products, a product of signed powers, and a power of atoms."""

    def __init__(self, name: str, text: str, known: Mapping[str, sp.Expr], free: bool) -> None:
        self.name, self.text, self.known, self.free = name, text, known, free
        self.tokens = [(m.lastgroup, m[m.lastgroup], m.start(m.lastgroup)) for m in TOKEN.finditer(text) if m.lastgroup]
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
        return checked(self.name, sp.Add(*terms))

    def juxtaposed(self) -> bool:
        kind, word, _ = self.tokens[self.index]
        if self.in_a_condition and (word in JOINS or (word == "|" and self.holds_a_comparison(self.index + 1))):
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
            result = checked(self.name, result / factor if divided else result * factor)
        return result

    def signed(self) -> sp.Expr:
        if sign := self.take("+", "-"):
            with self.nested():
                return self.signed() * (1 if sign == "+" else -1)
        base = self.atom()
        kind, word, _ = self.tokens[self.index]
        if kind == "raised":
            self.index += 1
            return checked(self.name, raised(self.name, base, sp.Integer(word.translate(_RAISED))))
        if not self.take("^", "**"):
            return base
        with self.nested():
            return checked(self.name, raised(self.name, base, self.signed()))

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
        return tests[0] if len(tests) == 1 else switch(self.name, JOINS[join], tests)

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
        return tests[0] if len(tests) == 1 else switch(self.name, "min", tests)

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
            return inner if word == "(" else checked(self.name, sp.Abs(inner))
        if kind not in ("number", "name"):
            self.fail("syntax error, expected a number, a name or '('")
        self.index += 1
        if kind == "number":
            return checked(self.name, rational(inputs.number(f"a number in {self.name}", word)))
        if word.lower() in KNOWN_FUNCTIONS:
            bracketed = self.tokens[self.index][1] == "("
            with self.nested() if not bracketed else nullcontext():
                argument = self.atom()
            following_kind, following, _ = self.tokens[self.index]
            if not bracketed and (self.juxtaposed() or following in ("^", "**") or following_kind == "raised"):
                self.fail(f"put the argument of {word} in parentheses")
            return checked(self.name, KNOWN_FUNCTIONS[word.lower()](argument))
        if word.lower() in PIECE_FUNCTIONS and word not in self.known and self.take("("):
            if word.lower() == "piecewise":
                return piecewise(self.name, self.pieces())
            return switch(self.name, word.lower(), self.arguments())
        is_call = self.tokens[self.index][1] == "(" and len(word) > 2 and word not in self.known
        if (named := symbol_named(word, self.known, self.free and not is_call)) is None:
            advice = (
                f"the functions are {FUNCTION_NAMES}"
                if is_call
                else f"give it a constant value, as in '{word[:20]} = 2'; {_RESERVED}"
            )
            self.fail(f"unknown name {inputs.brief(word)} ({advice})", back=1)
        return named
