"""A user's real formulas, which may be in pieces, with their derivatives and integrals in a bounded time.

SymPy's own pieces would be simplified at every step, in no bounded time, so the classes here stand in for them.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from symentropy.codegen import log_cosh

#: A formula with fewer operations than this, and of a lower degree, is quick to expand or to cancel.
_SMALL = 12
#: Limit: a quotient is cancelled only if its two degrees come to no more than this.
_MOST_CANCELLED = 128
#: These functions change most where their argument is of order one, and are flat, or negligible, far from there.
SATURATING = (sp.exp, sp.tanh, sp.cosh, sp.erf)
#: The integral of each function, with respect to its argument.
_PRIMITIVES: dict[object, Callable[[sp.Expr], sp.Expr]] = {
    sp.exp: sp.exp,
    sp.cos: sp.sin,
    sp.sin: lambda x: -sp.cos(x),
    sp.cosh: sp.sinh,
    sp.sinh: sp.cosh,
    sp.tanh: log_cosh,
    sp.sign: sp.Abs,
    sp.Abs: lambda x: x * sp.Abs(x) / 2,
}


class Branch(sp.Function):  # type: ignore[misc]
    """Branch(test, a, b) is a where the test is positive, and otherwise b."""

    is_real = True

    @classmethod
    def eval(cls, test: sp.Expr, positive: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if test.is_number and test.is_comparable:
            return positive if test > 0 else otherwise
        return positive if positive == otherwise else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        test, positive, otherwise = self.args
        return Branch(test, positive.diff(variable), otherwise.diff(variable))


class Larger(sp.Function):  # type: ignore[misc]
    """The larger of two."""

    is_real = True

    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        return sp.Max(first, second) if first.is_comparable and second.is_comparable else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        first, second = self.args
        return Branch(first - second, first.diff(variable), second.diff(variable))


def tests_of(formula: sp.Basic) -> list[sp.Expr]:
    """The formulas whose changes of sign are the places where this one may have a corner or a jump."""
    tests = [node.args[0] for node in formula.atoms(sp.sign, sp.Abs, Branch)]
    return tests + [node.args[0] - node.args[1] for node in formula.atoms(Larger)]


def in_sympy(formula: sp.Expr) -> sp.Expr:
    """A formula in SymPy's own functions, for the generator."""
    formula = formula.replace(Larger, lambda *parts: sp.Max(*parts, evaluate=False))
    return formula.replace(
        Branch, lambda test, a, b: sp.Piecewise((a, sp.Gt(test, 0, evaluate=False)), (b, True), evaluate=False)
    )


class _Size(sp.Function):  # type: ignore[misc]
    """A stand-in for Abs, inside which SymPy would allow for complex arguments."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _Side(self.args[0])


class _Side(sp.Function):  # type: ignore[misc]
    """A stand-in for sign, whose slope SymPy would make a delta function."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


def real_derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative of a real formula, between its corners and jumps."""
    slope = expression.replace(sp.Abs, _Size).replace(sp.sign, _Side).diff(variable)
    return slope.replace(_Size, sp.Abs).replace(_Side, sp.sign)


def linear_slope(expression: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """The slope of an expression that is linear in y, or else None."""
    if not expression.is_polynomial(y):
        return None
    slope = expression.diff(y)
    return None if slope.has(y) or slope == 0 else slope


def antiderivative(force: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """∫ force dy if every term is of a few simple kinds, or else None. SymPy's own search has no time bound."""
    if force.is_polynomial(y) and sp.count_ops(force) < _SMALL and degree_bound(force) < _SMALL:
        force = sp.expand(force)
    total = sp.S.Zero
    for term in sp.Add.make_args(force):
        constant, part = term.as_independent(y, as_Add=False)
        primitive = antiderivative(part, y) if part.is_Add else _of_one_term(part, y)
        if primitive is None:
            return None
        total += constant * primitive
    return total


def _of_one_term(term: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """One, a power or a known function of something linear, or a logarithmic derivative."""
    if term == 1:
        return y
    base, exponent = term.as_base_exp()
    if exponent.is_Integer and exponent > 0 and (slope := linear_slope(base, y)) is not None:
        return base ** (exponent + 1) / ((exponent + 1) * slope)
    if term.func in _PRIMITIVES and (slope := linear_slope(term.args[0], y)) is not None:
        return _PRIMITIVES[term.func](term.args[0]) / slope
    top, bottom = sp.fraction(term)
    is_small = term.is_rational_function(y) and sp.count_ops(term) < _SMALL and degree_bound(term) <= _MOST_CANCELLED
    if is_small and bottom.has(y) and bottom.is_positive:
        ratio = sp.cancel(top / bottom.diff(y))
        return None if ratio.has(y) else ratio * sp.log(bottom)
    return None


def degree_bound(polynomial: sp.Expr) -> int:
    """A bound on the total degree, found without expanding. A denominator counts as a factor."""
    if not polynomial.free_symbols:
        return 0
    if polynomial.is_Pow and polynomial.exp.is_Integer:
        return degree_bound(polynomial.base) * abs(int(polynomial.exp))
    if not (polynomial.is_Add or polynomial.is_Mul):
        return 1
    degrees = [degree_bound(part) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees)
