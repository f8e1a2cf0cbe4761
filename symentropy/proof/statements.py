"""What a claim may assert: equations and inequalities over a stated domain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Literal

import sympy as sp

from symentropy.errors import ParameterError

#: Writes constrained symbols in free ones: {q: 1/(1 + u)}, with u positive, says 0 < q < 1.
Domain = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Relation:
    """One scalar comparison. "~" means equal to within `tolerance`."""

    left: sp.Expr
    operator: Literal["=", "<", "<=", "~"]
    right: sp.Expr
    given: Domain = field(default_factory=dict)
    tolerance: sp.Expr = sp.S.Zero

    def resolve(self, expression: sp.Expr) -> sp.Expr:
        """The expression in the domain's free symbols alone."""
        for _ in range(len(self.given) + 1):
            present = {key: value for key, value in self.given.items() if expression.has(key)}
            if not present:
                return expression
            expression = expression.subs(present, simultaneous=True)
        raise ParameterError("given defines a symbol in terms of itself")


@dataclass(frozen=True)
class Statement:
    """Relations that must all hold. Join statements with `&`."""

    relations: tuple[Relation, ...]

    def __and__(self, other: Statement) -> Statement:
        return Statement(self.relations + other.relations)


def all_of(statements: Iterable[Statement]) -> Statement:
    """Every one of the statements holds."""
    return Statement(tuple(relation for each in statements for relation in each.relations))


def equal(left: sp.Expr, right: sp.Expr, given: Domain | None = None) -> Statement:
    """Two expressions, or two matrices entry by entry, are identical on the domain."""
    if not isinstance(left, sp.MatrixBase):
        return Statement((Relation(expression(left), "=", expression(right), given or {}),))
    if left.shape != getattr(right, "shape", None):
        raise ParameterError(f"a matrix of shape {left.shape} can only equal one of the same shape")
    return all_of(equal(ours, theirs, given) for ours, theirs in zip(left, right))


def increasing(*chain: sp.Expr, given: Domain | None = None) -> Statement:
    """Each expression is strictly less than the next."""
    pairs = pairwise(map(expression, chain))
    return Statement(tuple(Relation(low, "<", high, given or {}) for low, high in pairs))


def at_most(left: sp.Expr, right: sp.Expr, given: Domain | None = None) -> Statement:
    """The left expression never exceeds the right."""
    return Statement((Relation(expression(left), "<=", expression(right), given or {}),))


def rounds_to(value: sp.Expr, figure: str) -> Statement:
    """A number, rounded to as many places as the printed figure has, is that figure."""
    half_unit = sp.Integer(10) ** Decimal(figure).as_tuple().exponent / 2
    return Statement((Relation(expression(value), "~", sp.Rational(figure), {}, half_unit),))


def misprint(
    derived: sp.Expr, *, printed: sp.Expr, corrected: sp.Expr, given: Domain | None = None
) -> tuple[Statement, Statement]:
    """The two statements of an erratum in a formula."""
    return equal(derived, printed, given), equal(derived, corrected, given)


def expression(value: object) -> sp.Expr:
    """A SymPy expression from itself or a Python number. Text is refused: SymPy would execute it."""
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return sp.Number(value)
    raise ParameterError(f"expected a SymPy expression or a number, not {type(value).__name__}")
