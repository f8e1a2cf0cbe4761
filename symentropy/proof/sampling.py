"""Numerical evidence: both sides of a relation at seeded points of its domain."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import MpmathPrinter

from symentropy.proof.statements import Relation

AGREED_DIGITS = 30
_UNDEFINED = (ZeroDivisionError, ValueError, OverflowError)


@dataclass(frozen=True)
class Witness:
    """A point at which a relation fails, and the values of its two sides there."""

    point: dict[str, str]
    left: str
    right: str

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value}" for name, value in self.point.items())
        return f"{f'at {place}: ' if place else ''}left side {self.left}, right side {self.right}"


def sample(relation: Relation, tries: int) -> Witness | int:
    """A witness against the relation, or else the number of seeded points at which it held."""
    sides = sp.Tuple(relation.resolve(relation.left), relation.resolve(relation.right))
    examples = {call.func: _example(call) for call in sorted(sides.atoms(AppliedUndef), key=str)}
    if examples:
        sides = sides.replace(sp.Derivative, _by_symbols)
        for function, example in examples.items():
            sides = sides.replace(function, example)
        sides = sides.doit(integrals=False)
    sides = sides.replace(expm1, lambda x: sp.exp(x) - 1).replace(log1p, lambda x: sp.log(1 + x))
    sides = sides.xreplace({number: sp.Rational(number) for number in sides.atoms(sp.Float)})
    shown = sorted(sp.Tuple(relation.left, relation.right).free_symbols, key=str)
    coordinates = sp.Tuple(*map(relation.resolve, shown))
    free = sorted(sides.free_symbols | coordinates.free_symbols, key=str)
    # To put terms in order, the printer would evaluate every integral.
    printer = MpmathPrinter({"order": "none", "fully_qualified_modules": False, "allow_unknown_functions": True})
    evaluate = sp.lambdify(free, list(sides), "mpmath", printer=printer, dummify=True, docstring_limit=0)
    digits = 20 if relation.operator == "~" else 36 if sides.has(sp.Integral) else 100
    held, generator = 0, random.Random(0)
    for attempt in range(1 if not free else tries):
        point = [_draw(symbol, attempt, generator) for symbol in free]
        try:
            holds, left, right = _compare(relation, evaluate, point, digits)
        except _UNDEFINED:
            continue
        if holds is False:
            values = coordinates.xreplace(dict(zip(free, point)))
            place = {str(name): str(value) for name, value in [*zip(shown, values), *examples.items()]}
            return Witness(place, *_told_apart(left, right, sp.Tuple(relation.left, relation.right)))
        held += holds is True
    return (free and _at_ties(relation, sides, free, dict(zip(shown, coordinates)))) or held


def _at_ties(
    relation: Relation, sides: sp.Tuple, free: list[sp.Symbol], coordinates: dict[sp.Symbol, sp.Expr]
) -> Witness | None:
    """Try zeros and ones, exactly: that is where strict inequalities and signs fail, and no random point falls."""
    if sides.has(sp.Integral) or not (relation.operator == "<" or (relation.operator == "=" and sides.has(sp.sign))):
        return None
    for value in (sp.S.Zero, sp.S.One):
        point = {symbol: value if value or symbol.is_zero is None else sp.S.One for symbol in free}
        point = {symbol: -x if symbol.is_nonpositive else x for symbol, x in point.items() if not symbol.is_integer}
        left, right = sides.xreplace(point)
        gap = right - left
        if gap.is_Rational and left.is_finite and (gap == 0) == (relation.operator == "<"):
            return Witness({str(s): str(x.xreplace(point)) for s, x in coordinates.items()}, str(left), str(right))
    return None


def _by_symbols(function: sp.Expr, *orders: sp.Tuple) -> sp.Expr:
    """A derivative with respect to a function's value, as one with respect to a symbol that then takes it."""
    symbols = {variable: sp.Dummy() for variable, _ in orders if not variable.is_Symbol}
    derivative = sp.Derivative(function.xreplace(symbols), *(order.xreplace(symbols) for order in orders))
    return sp.Subs(derivative, tuple(symbols.values()), tuple(symbols)) if symbols else derivative


def _example(call: sp.Expr) -> sp.Expr:
    """A particular function, with no symmetry, to stand for an arbitrary one."""
    generator = random.Random(str(call.func))
    variables = sp.symbols(f"x1:{len(call.args) + 1}", real=True)
    first, second = (
        sp.Rational(generator.randint(1, 9), 7) + sum(sp.Rational(generator.randint(1, 9), 11) * x for x in variables)
        for _ in range(2)
    )
    return sp.Lambda(tuple(variables), sp.exp(first / 3) + second**4 + first**2)


def _draw(symbol: sp.Symbol, attempt: int, generator: random.Random) -> sp.Rational:
    """Early points are simple fractions, to make a readable witness; later ones range from 1e-3 to 1e7."""
    value = sp.Rational(generator.choice([2, 3, 4, 6, 8, 9]), generator.choice([5, 7]))
    if attempt >= 4:
        value = sp.Rational(generator.randint(100, 999), 311) * sp.Integer(10) ** (
            generator.randint(-3, 2) if attempt < 44 else 7
        )
    if symbol.is_integer:
        value = sp.Integer(generator.randint(1, 12))
        value += bool(symbol.is_even and value % 2) or bool(symbol.is_odd and not value % 2)
    if symbol.is_nonnegative:
        return value
    # The first two points have all signs alike; the rest mix them.
    negative = symbol.is_nonpositive or attempt == 1 or (attempt > 1 and generator.random() < 0.5)
    return -value if negative else value


def _compare(
    relation: Relation, evaluate: Callable[..., Any], point: list[sp.Rational], digits: int
) -> tuple[bool | None, Any, Any]:
    """Whether the relation holds at the point. A failure counts only if more digits confirm it."""
    earlier = None
    for working in (digits, digits + digits // 2):
        with mpmath.workdps(working):
            left, right = map(mpmath.mpmathify, evaluate(*(mpmath.mpf(x.p) / x.q for x in point)))
            gap = right - left
            if not mpmath.isfinite(gap):
                return None, left, right
            noise = max(abs(left), abs(right)) * mpmath.mpf(10) ** -max(AGREED_DIGITS, digits - 20)
            if relation.operator in ("=", "~"):
                if abs(gap) <= noise + mpmath.mpf(relation.tolerance.p) / relation.tolerance.q:
                    return True, left, right
            elif abs(gap) <= noise:
                return True if relation.operator == "<=" else False if _tied(relation) else None, left, right
            elif mpmath.im(gap) == 0 and mpmath.re(gap) > 0:
                return True, left, right
            if earlier is not None and abs(gap - earlier) < abs(gap) / 1000:
                return False, left, right
            if earlier is not None and abs(gap) < abs(earlier) * mpmath.mpf(10) ** -(digits // 3):
                # Rounding error alone, as when both sides are zero.
                return (relation.operator == "=" and abs(gap) < 10**-AGREED_DIGITS) or None, left, right
            earlier = gap
    return None, left, right


def _tied(relation: Relation) -> bool:
    return bool(sp.expand(relation.left - relation.right) == 0)


def _told_apart(left: Any, right: Any, sides: sp.Tuple) -> tuple[str, str]:
    """The two values, to enough digits that they differ, and to no more than a measured input has."""
    known = min((len(str(x).replace(".", "").strip("-0")) for x in sides.atoms(sp.Float)), default=10)
    for digits in (min(max(known, 3), 10), 20, 40, 90):
        texts = mpmath.nstr(left, digits), mpmath.nstr(right, digits)
        if texts[0] != texts[1]:
            break
    return texts
