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
    """A substitution. SymPy's `subs` respects bound symbols, but is slow, and turns matrices to scalars on the way."""
    binds = expression.has(sp.Derivative, sp.Subs, sp.Integral, sp.Sum, sp.Product) and not expression.has(
        sp.MatrixExpr
    )
    return expression.subs(values, simultaneous=True) if binds else expression.xreplace(values)


@dataclass(frozen=True)
class Statement:
    """Relations that must all hold. Join statements with `&`.

    A statement is about every point of its domain: every value of its symbols that their assumptions and `given` allow,
    at which both sides are finite. So x/x = 1 holds. A symbol with no assumptions is complex, a `MatrixSymbol` is real,
    and an undefined function is any smooth function with its assumptions. Roots, logarithms and inverse functions take
    their principal values. A `Sum` or a `Product` whose range runs backwards follows SymPy's convention, which is
    Karr's: the sum from 5 to 2 is minus that from 3 to 4.
    """

    relations: tuple[Relation, ...]

    def __and__(self, other: Statement) -> Statement:
        return Statement(self.relations + other.relations)


def all_of(statements: Iterable[Statement]) -> Statement:
    """The statement that several statements all hold.

    Parameters
    ----------
    statements : iterable of Statement

    Examples
    --------
    >>> len(all_of(at_most(k, k**2) for k in range(3)).relations)
    3
    """
    return Statement(tuple(relation for each in statements for relation in each.relations))


def equal(left: sp.Expr, right: sp.Expr, given: Domain | None = None) -> Statement:
    """The statement that two expressions, or two matrices entry by entry, are identical on the domain.

    Parameters
    ----------
    left, right : SymPy expression, matrix or number
    given : dict, optional
        Constrained symbols, written in free ones: {q: 1/(1 + u)}, with u positive, says that 0 < q < 1.

    Examples
    --------
    >>> from symentropy.proof import judge
    >>> x = sp.Symbol("x", real=True)
    >>> judge(equal(sp.cosh(x) ** 2, 1 + sp.sinh(x) ** 2)).verdict
    'proved'
    """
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
    """The statement that each expression is strictly less than the next.

    Parameters
    ----------
    *chain : real SymPy expressions or numbers
    given : dict, optional
        The domain, as for `equal`.

    Examples
    --------
    >>> from symentropy.proof import judge
    >>> q, u = sp.symbols("q u", positive=True)
    >>> judge(increasing(0, q**2, q, given={q: 1 / (1 + u)})).verdict
    'proved'
    """
    return all_of(_relation(low, "<", high, given) for low, high in pairwise(chain))


def at_most(left: sp.Expr, right: sp.Expr, given: Domain | None = None) -> Statement:
    """The statement that the left expression never exceeds the right.

    Parameters
    ----------
    left, right : real SymPy expression or number
    given : dict, optional
        The domain, as for `equal`.

    Examples
    --------
    >>> from symentropy.proof import judge
    >>> judge(at_most(sp.pi, 3)).verdict
    'refuted'
    """
    return _relation(left, "<=", right, given)


def rounds_to(value: sp.Expr, figure: str) -> Statement:
    """The statement that a number, rounded to as many places as a printed figure has, is that figure.

    Parameters
    ----------
    value : SymPy expression or number
    figure : str
        A decimal number, as it was printed.

    The best verdict that this can get is "checked".

    Examples
    --------
    >>> from symentropy.proof import judge
    >>> judge(rounds_to(sp.pi, "3.1416")).verdict
    'checked'
    """
    if not isinstance(figure, str) or not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?\s*", figure):
        raise ParameterError(f"a figure is a decimal number, as text such as '1.557', unlike {figure!r}")
    half_unit = sp.Integer(10) ** Decimal(figure).as_tuple().exponent / 2
    return Statement((Relation(expression(value), "~", sp.Rational(figure), {}, half_unit),))


def misprint(
    derived: sp.Expr, *, printed: sp.Expr, corrected: sp.Expr, given: Domain | None = None
) -> tuple[Statement, Statement]:
    """The two statements of an erratum in a formula: that it is as printed, and that it is as corrected.

    Parameters
    ----------
    derived, printed, corrected : SymPy expression or matrix
    given : dict, optional
        The domain, as for `equal`.

    Examples
    --------
    >>> from symentropy.proof import judge
    >>> [judge(each).verdict for each in misprint(sp.gamma(4), printed=24, corrected=6)]
    ['refuted', 'proved']
    """
    return equal(derived, printed, given), equal(derived, corrected, given)


def expression(value: object) -> sp.Expr:
    """A SymPy expression from itself or a Python number. Text is refused: SymPy would execute it."""
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return sp.sympify(value, strict=True)
    raise ParameterError(f"expected a SymPy expression or a number, not {type(value).__name__}")
