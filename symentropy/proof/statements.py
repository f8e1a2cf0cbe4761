"""What a claim may assert: equations and inequalities over a stated domain."""

from __future__ import annotations

import numbers
import re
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
    """One comparison of scalars, or one equation between matrix expressions. "~" means equal to within `tolerance`."""

    left: sp.Expr
    operator: Literal["=", "<", "<=", "~"]
    right: sp.Expr
    given: Domain = field(default_factory=dict)
    tolerance: sp.Expr = sp.S.Zero

    @property
    def sides(self) -> sp.Tuple:
        return sp.Tuple(self.left, self.right)

    def resolve(self, expression: sp.Expr) -> sp.Expr:
        """The expression in the domain's free symbols alone."""
        for _ in range(len(self.given) + 1):
            present = {key: value for key, value in self.given.items() if expression.has(key)}
            if not present:
                return expression
            expression = _substituted(expression, present)
        raise ParameterError("given defines a symbol in terms of itself")


def _substituted(expression: sp.Expr, values: Domain) -> sp.Expr:
    """`subs` respects bound symbols. But it is slow, and puts scalars in the place of matrices on the way."""
    binds = expression.has(sp.Derivative, sp.Subs, sp.Integral, sp.Sum, sp.Product) and not expression.has(
        sp.MatrixExpr
    )
    return expression.subs(values, simultaneous=True) if binds else expression.xreplace(values)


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
    shapes = [getattr(side, "shape", None) if getattr(side, "is_Matrix", False) else None for side in (left, right)]
    if shapes[0] != shapes[1]:
        raise ParameterError(f"a matrix of shape {shapes[0] or shapes[1]} can only equal one of the same shape")
    if isinstance(left, sp.MatrixBase) and isinstance(right, sp.MatrixBase):
        return all_of(equal(ours, theirs, given) for ours, theirs in zip(left, right))
    sides = (sp.ImmutableMatrix(side) if isinstance(side, sp.MatrixBase) else side for side in (left, right))
    return _relation(next(sides), "=", next(sides), given)


def _relation(left: object, operator: Literal["=", "<", "<="], right: object, given: Domain | None) -> Statement:
    if not isinstance(given, Mapping | None) or not all(isinstance(key, sp.Expr) for key in given or {}):
        raise ParameterError("given must map symbols to the expressions that they stand for")
    values = {key: expression(value) for key, value in (given or {}).items()}
    return Statement((Relation(expression(left), operator, expression(right), values),))


def increasing(*chain: sp.Expr, given: Domain | None = None) -> Statement:
    """Each expression is strictly less than the next."""
    return all_of(_relation(low, "<", high, given) for low, high in pairwise(chain))


def at_most(left: sp.Expr, right: sp.Expr, given: Domain | None = None) -> Statement:
    """The left expression never exceeds the right."""
    return _relation(left, "<=", right, given)


def rounds_to(value: sp.Expr, figure: str) -> Statement:
    """A number, rounded to as many places as the printed figure has, is that figure."""
    if not isinstance(figure, str) or not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?\s*", figure):
        raise ParameterError(f"a figure is a decimal number, as text such as '1.557', unlike {figure!r}")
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
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return sp.sympify(value, strict=True)
    raise ParameterError(f"expected a SymPy expression or a number, not {type(value).__name__}")
